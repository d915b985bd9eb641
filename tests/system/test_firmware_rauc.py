"""Object 5 with the real RAUC: signed bundles, slots in files, and a script for a boot loader."""
import subprocess

import pytest

from harness import DEADLINE, wait_until
from harness.firmware import DOWNLOADED, IDLE, UPDATING, Box, noise
from harness.pki import Party

NAME = "de.pengutronix.rauc"
SYSTEM = noise(16384)

CONFIG = """
[system]
compatible=box
bootloader=custom
statusfile={0}/status
mountprefix={0}/mount
[keyring]
path={0}/ca.pem
[handlers]
bootloader-custom-backend={0}/bootloader
pre-install={0}/pre-install
[slot.rootfs.0]
device={0}/A
type=raw
bootname=A
[slot.rootfs.1]
device={0}/B
type=raw
bootname=B
"""

BOOTLOADER = """#!/bin/sh
cd "$(dirname "$0")"
case $1 in
    get-primary) cat primary ;;
    set-primary) echo "$2" >primary ;;
    get-state) echo good ;;
    set-state) echo "$3" >"state-$2" ;;
esac
"""

PRE_INSTALL = """#!/bin/sh
cd "$(dirname "$0")"
touch started
for i in $(seq 300); do [ -e hold ] || break; sleep 0.1; done
[ ! -e fail ]
"""


class Rauc:
    def __init__(self, directory, bus):
        self.directory, self.bus, self.process = directory, bus, None
        self.root = Party("Root", ca=True)
        (directory / "mount").mkdir(parents=True)
        files = {"system.conf": CONFIG.format(directory), "bootloader": BOOTLOADER,
                 "A": "", "B": "", "pre-install": PRE_INSTALL, "primary": "A\n",
                 "ca.pem": self.root.certificate().decode()}
        for name, text in files.items():
            (directory / name).write_text(text)
            (directory / name).chmod(0o755)

    def bundle(self, compatible="box", trusted=True):
        signer = Party("Signer", self.root if trusted else None)
        content = self.directory / "content"
        content.mkdir(exist_ok=True)
        (content / "system.img").write_bytes(SYSTEM)
        (content / "manifest.raucm").write_text(f"[update]\ncompatible={compatible}\nversion=2.0\n"
                                                "[image.rootfs]\nfilename=system.img\n")
        (self.directory / "key.pem").write_bytes(signer.private())
        (self.directory / "cert.pem").write_bytes(signer.certificate())
        (self.directory / "out.raucb").unlink(missing_ok=True)
        subprocess.run(["rauc", "bundle", "--cert=cert.pem", "--key=key.pem", "content",
                        "out.raucb"], cwd=self.directory, env=self.bus.env, check=True)
        return (self.directory / "out.raucb").read_bytes()

    def boot(self, slot):
        self.close()
        self.bus.wait_name(NAME, present=False)
        self.process = subprocess.Popen(
            ["unshare", "--mount", "rauc", "service", f"--conf={self.directory}/system.conf",
             f"--override-boot-slot={slot}"], env=self.bus.env)
        self.bus.wait_name(NAME)

    def close(self):
        (self.directory / "hold").unlink(missing_ok=True)
        if self.process:
            self.process.terminate()
            self.process.wait(DEADLINE)


@pytest.fixture
def rauc(lab, bus, tmp_path):
    made = lab.own(Rauc(tmp_path / "rauc", bus))
    made.boot("A")
    return made


@pytest.fixture
def box(lab, bus, rauc):
    made = Box(lab, firmware={"backend": "rauc", "install": None}, system_bus=bus).start()
    bus.wait_name("org.lwm2md.Agent1")
    return made


@pytest.mark.root
def test_a_signed_bundle_with_a_rollback_and_a_success(box, rauc):
    box.push(rauc.bundle())
    assert box.settle() == (DOWNLOADED, 0)
    assert (box.server.get("/5/0/6"), box.server.get("/5/0/7")) == ("box", "2.0")
    box.install()
    assert box.status == (UPDATING, 0)
    assert (rauc.directory / "B").read_bytes() == SYSTEM
    assert (rauc.directory / "primary").read_text() == "B\n"
    box.reboot("2")
    assert box.settle() == (DOWNLOADED, 8)

    box.install()
    rauc.close()
    box.reboot("2")
    assert box.status == (UPDATING, 0)
    assert (rauc.directory / "state-B").read_text() == "bad\n"
    rauc.boot("B")
    assert box.settle() == (IDLE, 1)
    assert (rauc.directory / "state-B").read_text() == "good\n"


@pytest.mark.root
def test_what_rauc_refuses(box, rauc):
    good = rauc.bundle()
    for image, result in [(noise(5000), 6), (rauc.bundle(trusted=False), 5),
                          (good[:2000] + noise(8) + good[2008:], 5)]:
        box.push(image)
        assert box.settle() == (IDLE, result)
    box.push(rauc.bundle(compatible="other"))
    box.update()
    assert box.settle() == (IDLE, 6)
    (rauc.directory / "fail").touch()
    box.push(good)
    box.update()
    assert box.settle() == (DOWNLOADED, 8)
    assert (rauc.directory / "B").read_bytes() == b""


@pytest.mark.root
def test_a_sigkill_while_rauc_installs(box, rauc):
    def crash_while_installing():
        (rauc.directory / "hold").touch()
        box.update()
        wait_until((rauc.directory / "started").exists, "RAUC to start")
        box.crash()
        assert box.status == (UPDATING, 0)
        for name in ("started", "hold"):
            (rauc.directory / name).unlink()

    box.push(rauc.bundle())
    (rauc.directory / "fail").touch()
    crash_while_installing()
    assert box.settle() == (DOWNLOADED, 8)
    (rauc.directory / "fail").unlink()
    crash_while_installing()
    box.agent.wait_log("runs after a reboot")
    rauc.boot("B")
    box.reboot("2")
    assert box.settle() == (IDLE, 1)
