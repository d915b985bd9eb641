"""A plugin that was built for the first release needs no rebuild."""
import re
import shutil
import subprocess

import pytest

from harness.agent import BUILD, SOURCE
from harness.first_release import FROZEN

OBJECT = "/31800/0"

# These carry their size, or reach a plugin only by a pointer to a single one.
MAY_GROW = {"Lwm2mdPluginDescriptor", "Lwm2mdObjectOps", "Lwm2mdEdit", "Lwm2mdPart",
            "Lwm2mdRecord", "Lwm2mdSendResult"}

HEADERS = re.sub(r"(?s)/\*.*?\*/", "", "".join(
    file.read_text() for file in sorted(FROZEN.glob("include/lwm2md/*.h"))))
FUNCTIONS = re.findall(r"(?m)^LWM2MD_API [^;]*;", HEADERS)


def field_names(body):
    body = re.sub(r"struct \{([^{}]*)\} (\w+);",
                  lambda inner: "".join(f"{inner[2]}.{name};" for name in field_names(inner[1])),
                  body)
    body = re.sub(r"\(\*(\w+)\)\([^)]*\)", r"\1", body)
    return re.findall(r"([\w.]+)(?:\[\w+\])?\s*[,;]", body)


def holds(condition, name):
    return f'_Static_assert({condition}, "{name} has changed");'


def struct_claims(body, name):
    yield f"typedef struct {{{body}}} First{name};"
    yield holds(f"sizeof({name}) {'>=' if name in MAY_GROW else '=='} sizeof(First{name})", name)
    for field in field_names(body):
        now, then = (f"__typeof__((({kind} *)0)->{field})" for kind in (name, f"First{name}"))
        yield holds(f"offsetof({name}, {field}) == offsetof(First{name}, {field}) && "
                    f"__builtin_types_compatible_p({now}, {then})", f"{name}.{field}")


def claims():
    """C that compiles only after headers which still say all that the first ones did."""
    yield "#include <lwm2md/lwm2md.h>"
    yield from FUNCTIONS
    yield from re.findall(r"(?m)^typedef [^;{]*;", HEADERS)
    for name, value in re.findall(r"(?m)^#define (\w+) (\d+)$", HEADERS):
        yield holds(f"{name} == {value}", name)
    for body in re.findall(r"(?s)typedef enum \{(.*?)\}", HEADERS):
        yield f"enum {{{body.replace('LWM2MD_', 'FIRST_')}}};"
        for name in re.findall(r"LWM2MD_(\w+)", body):
            yield holds(f"(int)LWM2MD_{name} == (int)FIRST_{name}", f"LWM2MD_{name}")
    for body, name in re.findall(r"(?ms)^typedef struct \{(.*?)^\} (\w+);", HEADERS):
        yield from struct_claims(body, name)


def complaints(include):
    glib = subprocess.check_output(["pkg-config", "--cflags", "glib-2.0"], text=True).split()
    result = subprocess.run(["cc", "-xc", "-fsyntax-only", f"-I{include}", *glib, "-"],
                            input="\n".join(claims()), capture_output=True, text=True)
    return result.stderr if result.returncode else ""


def test_layouts_values_and_signatures_are_as_they_were():
    assert complaints(SOURCE / "include") == ""


@pytest.mark.parametrize("header, old, new, named", [
    ("object.h", "    guint16 instance;\n", "    guint32 instance;\n", "Lwm2mdEdit.instance has"),
    ("definition.h", "} Lwm2mdResourceSpec;", "long more; } Lwm2mdResourceSpec;",
     "Lwm2mdResourceSpec has"),
    ("value.h", "LWM2MD_TYPE_TIME,", "LWM2MD_TYPE_NEW, LWM2MD_TYPE_TIME,", "LWM2MD_TYPE_TIME has"),
    ("value.h", "lwm2md_records_new(void)", "lwm2md_records_new(int)", "lwm2md_records_new"),
], ids=["field", "size", "enum", "signature"])
def test_the_guard_notices_a_change(tmp_path, header, old, new, named):
    file = shutil.copytree(SOURCE / "include", tmp_path / "include") / "lwm2md" / header
    file.write_text(file.read_text().replace(old, new))
    assert named in complaints(tmp_path / "include")


def test_every_function_is_still_exported():
    exported = subprocess.check_output(["nm", "--dynamic", "--defined-only",
                                        BUILD / "agent/lwm2md"], text=True).split()
    names = {re.search(r"(lwm2md_\w+)\(", function)[1] for function in FUNCTIONS}
    assert "lwm2md_plugin_add_object" in names
    assert names - set(exported) == set()


def test_the_plugin_works(lab):
    server = lab.registered(["first"], config={"plugins": {"first": {"greeting": "hi"}}}).server
    assert server.values(OBJECT) == {f"{OBJECT}/0": "hi", f"{OBJECT}/1": "none", f"{OBJECT}/2": 1}
    assert [server.put(f"{OBJECT}/1", note).code for note in ("new", "", "x" * 21)] == [
        "2.04", "4.05", "4.00"]
    assert server.execute(f"{OBJECT}/3", "0='a'").code == "2.04"
    assert server.values(OBJECT) == {f"{OBJECT}/0": "0='a'", f"{OBJECT}/1": "new", f"{OBJECT}/2": 2}
