"""The debs in dist/, in a clean Debian. `./dev package-test` runs this."""
import contextlib
import re
import shutil
import subprocess

import pytest
import yaml

from harness import wait_until
from harness.agent import config_for
from harness.dtls import DtlsLink, psk_account
from harness.root import DIST, Root, output_of

CONFIG, STATE = "/etc/lwm2md/lwm2md.yaml", "/var/lib/lwm2md"
BASE_PLUGINS = ["cellular", "connectivity", "custom", "device", "location", "statistics"]


def deb(name):
    (file,) = DIST.glob(f"{name}_*.deb")
    return file


def install(root, *packages):
    """Takes names and files. A question about a configuration file gets its default answer."""
    names = [package if isinstance(package, str)
             else "/tmp/" + shutil.copy(package, root / "tmp").rpartition("/")[2]
             for package in packages]
    root.check("apt-get", "install", "-qy", "--no-install-recommends",
               "-oDpkg::Options::=--force-confdef", *names)


def installed(root):
    return set(root.check("dpkg-query", "-W", "-f", "${Package}\n").split())


def next_release(directory):
    """The agent's deb with a higher version and another default configuration."""
    tree = directory / "next"
    output_of("dpkg-deb", "--raw-extract", deb("lwm2md"), tree)
    control = tree / "DEBIAN/control"
    control.write_text(re.sub(r"(?m)^Version: .*", r"\g<0>+next", control.read_text()))
    (tree / CONFIG[1:]).write_text("# The next release's.\n")
    output_of("dpkg-deb", "-Znone", "--build", tree, directory / "next.deb")
    return directory / "next.deb"


@contextlib.contextmanager
def registered(root, server):
    server.forget()
    with root.daemon("lwm2md", user="lwm2md"):
        server.wait_registered()
        yield


@pytest.fixture
def root(lab):
    """Has the agent's package, and nothing but what that depends on."""
    made = lab.own(Root())
    made.check("apt-get", "update")
    install(made, deb("lwm2md"))
    return made


def test_lintian_finds_no_error():
    result = subprocess.run(["lintian", "--allow-root", "--fail-on", "error", *DIST.glob("*.deb")],
                            capture_output=True, text=True)
    print(result.stdout)
    assert result.returncode == 0, result.stdout + result.stderr


def test_the_installed_agent_serves_a_server_and_a_local_app(lab, root, tmp_path):
    assert not {name for name in installed(root)
                if re.match("libcurl|modemmanager|network-manager|systemd$|dbus$", name)}
    assert root.describe(STATE) == "lwm2md:lwm2md 700"
    root.check("lwm2md", "--check", user="lwm2md")

    account, keys = psk_account(root / "tmp")
    key = account["psk"]["key-file"].removeprefix(str(root.path))
    account["psk"]["key-file"] = "/etc/lwm2md/psk.hex"
    root.check("install", "-m", "640", "-g", "lwm2md", key, "/etc/lwm2md/psk.hex")
    server = lab.server(link=DtlsLink(psk=keys))
    (root / CONFIG).write_text(yaml.safe_dump(
        config_for(server, account=account, plugins={"device": {"model": "GW-1"}})))
    with registered(root, server):
        assert server.get("/3/0/1") == "GW-1"
        assert server.get("/3/0/21", int) > 0

        install(root, "dbus")
        root.check("usermod", "-aG", "lwm2m", "nobody")
        assert root.run("cat", "/etc/lwm2md/psk.hex", user="nobody").returncode != 0
        (root / "run/dbus").mkdir(exist_ok=True)
        with root.daemon("dbus-daemon", "--system", "--nofork", "--nopidfile", "--nosyslog"):
            wait_until(lambda: "GW-1" in root.run("lwm2mctl", "read", "/3/0/1",
                                                  user="nobody").stdout, "the agent on the bus")
            status = root.check("lwm2mctl", "status", user="nobody")
            assert all(re.search(rf"{name}\s+running", status) for name in BASE_PLUGINS), status
            assert root.run("lwm2mctl", "write", "/1/0/1=99", user="nobody").returncode != 0

    install(root, deb("lwm2md-plugin-firmware"))
    (root / "etc/lwm2md/conf.d/50.yaml").write_text("plugins: {firmware: {install: [/bin/true]}}")
    with registered(root, server):
        assert server.get("/5/0/3", int) == 0
    assert "not found" not in root.check("ldd", "/usr/libexec/lwm2md/lwm2md-fetch")


def test_upgrade_and_removal_keep_what_purge_removes(lab, root, tmp_path):
    server = lab.server()
    text = yaml.safe_dump(config_for(server))
    (root / CONFIG).write_text(text)
    with registered(root, server):
        assert server.put("/1/0/1", 4242).code == "2.04"

    install(root, next_release(tmp_path))
    assert (root / CONFIG).read_text() == text
    root.check("apt-get", "remove", "-qy", "lwm2md")
    assert not (root / "usr/sbin/lwm2md").exists()
    install(root, deb("lwm2md"))
    with registered(root, server):
        assert server.get("/1/0/1", int) == 4242

    root.check("apt-get", "purge", "-qy", "lwm2md")
    assert root.check("find", "/etc", "/usr", "/var/lib", "-name", "*lwm2m*") == ""


def test_the_scripts_look_after_the_service():
    files = output_of("dpkg-deb", "--contents", deb("lwm2md"))
    for name in ("systemd/system/lwm2md.service", "rules.d/60-lwm2md.rules", "man8/lwm2md.8.gz",
                 "man5/lwm2md.yaml.5.gz", "man1/lwm2mctl.1.gz"):
        assert name in files
    for script, action in [("postinst", "restart"), ("prerm", "stop")]:
        text = output_of("dpkg-deb", "--info", deb("lwm2md"), script)
        assert action in text and re.search("deb-systemd-invoke .*lwm2md.service", text)


def test_the_development_package_builds_the_example(tmp_path):
    output_of("dpkg-deb", "--extract", deb("lwm2md-dev"), tmp_path)
    (description,) = tmp_path.rglob("lwm2md.pc")
    (source,) = tmp_path.rglob("temperature.c")
    flags = output_of("pkg-config", "--cflags", description).split()
    output_of("cc", "-shared", "-fPIC", "-Werror", f"-I{tmp_path}/usr/include", *flags, source,
              "-o", tmp_path / "temperature.so")
    plugins = output_of("pkg-config", "--variable=plugindir", description).strip()
    assert f".{plugins}/device.so" in output_of("dpkg-deb", "--contents", deb("lwm2md"))
