"""The installed headers and lwm2md.pc."""
from pathlib import Path

import pytest

from harness.agent import SOURCE
from harness.kit import Kit

HEADERS = sorted(path.name for path in (SOURCE / "include/lwm2md").iterdir())
STRICT = ["-Wall", "-Wextra", "-Werror"]

CPP_PLUGIN = """
#include <lwm2md/lwm2md.h>

static gboolean start(Lwm2mdPlugin *, const Lwm2mdConfig *, GError **)
{
    g_message("C++ runs in release %s", lwm2md_version());
    return TRUE;
}

LWM2MD_PLUGIN(.name = "cpp", .start = start);
"""


@pytest.fixture(scope="module")
def kit(tmp_path_factory):
    return Kit(tmp_path_factory.mktemp("kit"))


@pytest.mark.parametrize("compiler", [("cc", "-xc", "-std=c11", "-Wpedantic"), ("c++", "-xc++")],
                         ids=["c", "c++"])
def test_each_header_compiles_alone(kit, compiler):
    for header in HEADERS:
        kit.run(*compiler, *STRICT, *kit.ask("--cflags"), "-fsyntax-only", "-",
                input=f"#include <lwm2md/{header}>\n")


def test_plugindir_is_where_the_agent_looks(kit, lab, tmp_path):
    """With a plugin in C++, which is thus shown to export its descriptor."""
    directory = Path(kit.ask("--variable=plugindir")[0])
    directory.mkdir(parents=True, exist_ok=True)
    kit.run("c++", "-xc++", "-shared", "-fPIC", "-o", directory / "cpp.so", "-",
            *kit.ask("--cflags", "--libs"), input=CPP_PLUGIN)
    lab.agent(root=kit.root).start().wait_log(rf"runs in release {kit.ask('--modversion')[0]}$")
