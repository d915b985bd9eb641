"""The rpms in dist/: their contents, and their scripts, run in a clean Debian."""
import subprocess

from harness.root import DIST, Root, output_of

CONFIG, STATE = "/etc/lwm2md/lwm2md.yaml", "/var/lib/lwm2md"


def rpm(name):
    (file,) = set(DIST.glob(f"{name}-[0-9]*.rpm")) - set(DIST.glob("*.src.rpm"))
    return file


def query(name, *options):
    return output_of("rpm", "--query", "--package", *options, rpm(name))


def files(name):
    """Whether man pages are compressed is up to the distribution's rpm."""
    return [file.removesuffix(".gz") for file in query(name, "--list").splitlines()]


def test_each_package_has_its_files():
    for name, endings in {
        "lwm2md": ["bin/lwm2md", "bin/lwm2mctl", "plugins/device.so", "system/lwm2md.service",
                   "sysusers.d/lwm2md.conf", "rules.d/60-lwm2md.rules", "man8/lwm2md.8",
                   "system.d/org.lwm2md.Agent1.conf", "man5/lwm2md.yaml.5", "lwm2mctl.1"],
        "lwm2md-devel": ["include/lwm2md/lwm2md.h", "pkgconfig/lwm2md.pc"],
        "lwm2md-plugin-firmware": ["plugins/firmware.so", "lwm2md/lwm2md-fetch"],
    }.items():
        listed = files(name)
        assert not [end for end in endings if not any(file.endswith(end) for file in listed)]
    assert f"{CONFIG} cn\n" in query("lwm2md", "--qf", "[%{FILENAMES} %{FILEFLAGS:fflags}\n]")


def test_heavy_dependencies_stay_out_of_the_agents_package():
    needs = query("lwm2md", "--requires")
    assert "libcoap" in needs
    assert not any(name in needs for name in ("curl", "ModemManager", "NetworkManager"))
    assert "libcurl" in query("lwm2md-plugin-firmware", "--requires")
    assert "device.so" not in query("lwm2md", "--provides")


def test_the_scripts_are_shell_and_look_after_the_service():
    for script in ("POSTIN", "PREUN", "POSTUN"):
        text = query("lwm2md", "--qf", f"%{{{script}}}")
        assert "lwm2md.service" in text and "%" not in text
        subprocess.run(["shellcheck", "--shell=sh", "--severity=warning", "-"], input=text,
                       text=True, check=True)


def test_reinstalling_and_erasing_keep_the_configuration_and_the_state(lab):
    root = lab.own(Root())

    def run(*arguments):
        output_of("rpm", "--root", root.path, "--dbpath", "/var/lib/rpm", "--nodeps", *arguments)

    run("--install", rpm("lwm2md"))
    assert root.describe(STATE) == "lwm2md:lwm2md 700"
    root.check("getent", "group", "lwm2m")
    (root / CONFIG).write_text("endpoint: mine\n")
    (root / STATE / "accounts.state").write_text("kept")

    run("--reinstall", rpm("lwm2md"))
    assert (root / CONFIG).read_text() == "endpoint: mine\n"
    run("--erase", "lwm2md")
    assert not (root / "usr/bin/lwm2mctl").exists()
    assert (root / f"{CONFIG}.rpmsave").read_text() == "endpoint: mine\n"
    assert (root / STATE / "accounts.state").read_text() == "kept"
