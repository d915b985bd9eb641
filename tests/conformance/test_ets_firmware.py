"""Cases 751 to 779: the Firmware Update object."""
import os
import signal
import uuid
from pathlib import Path

import pytest

from harness import wait_until
from harness.firmware import (BOOT_ID, DOWNLOADED, DOWNLOADING, IDLE, PACKAGE, RESULT, STATE,
                              UPDATE, UPDATING, URI, WebServer, noise, shell)
from harness.leshan import OPAQUE, TEXT, TLV
from rig import changed, content, holds, notified

IMAGE = b"image" + noise(5000)

# An image starts with its type. The verifier knows the one good image.
VERIFY = '[ "$(head -c 5 "$1")" = image ] || exit 6; cmp -s "$1" {good}'


class Updater:
    """A client with the firmware plugin, whose installer copies the image to `slot`."""

    def __init__(self, rig, install=None, **options):
        self.rig, self.slot, good = rig, rig.lab.directory / "slot", rig.lab.directory / "good"
        good.write_bytes(IMAGE)
        section = {"install": shell(install or f'cp "$1" {self.slot}'), "retries": 0,
                   "verify": shell(VERIFY.format(good=good))}
        self.leshan = rig.leshan()
        # Stored notifications show each state, however short it is.
        self.agent = rig.agent(self.leshan, account={**rig.psk, "store-notifications": True},
                               plugins={"firmware": section}, **options)
        self.boot("1")
        self.seen = self.status
        assert self.seen == (IDLE, 0)

    def boot(self, version):
        self.agent.write_system_file(BOOT_ID, str(uuid.uuid4()))
        self.agent.write_system_file("/etc/os-release", f"VERSION_ID={version}\n")
        self.client = self.rig.register(self.agent, self.leshan)

    @property
    def status(self):
        values = content(self.client.read("/5/0"))
        return values[STATE], values[RESULT]

    def observe(self):
        content(self.client.observe("/5/0", TLV))

    def expect(self, *statuses):
        """The observation shows just these changes of state and result, and a Read the last."""
        for expected in statuses:
            before = self.seen
            while self.seen == before:
                values = content(notified(self.client, "/5/0"))
                self.seen = values[STATE], values[RESULT]
            assert self.seen == expected
        assert self.status == self.seen

    def push(self, image):
        changed(self.client.write(PACKAGE, image, OPAQUE))

    def point(self, uri):
        changed(self.client.write(URI, uri, TEXT))

    def site(self, image=IMAGE):
        return self.rig.lab.own(WebServer(image))

    def install_and_reboot(self):
        changed(self.client.execute(UPDATE))
        self.expect((UPDATING, 0))
        self.agent.wait_log("runs after a reboot")
        assert self.slot.read_bytes() == IMAGE
        self.agent.stop()
        self.boot("2")
        wait_until(lambda: self.status == (IDLE, 1), "the verdict")
        assert self.client.read("/3/0/3").value == "2"


@pytest.fixture
def box(rig):
    made = Updater(rig)
    made.observe()
    return made


def test_int_751_read(box):
    values = content(box.client.read("/5/0", TLV), TLV)
    holds(values, {STATE: IDLE, RESULT: 0, "/5/0/9": 2})
    assert [value for path, value in values.items() if path.startswith("/5/0/8/")] == [0, 1, 2, 3]


def test_int_755_write_the_package(box):
    box.push(b"\0")
    assert box.status == (IDLE, 0)
    box.push(IMAGE)
    box.expect((DOWNLOADING, 0), (DOWNLOADED, 0))


def test_int_756_write_the_uri(box):
    box.point("")
    assert box.status == (IDLE, 0)
    box.point(box.site().uri)
    box.expect((DOWNLOADING, 0), (DOWNLOADED, 0))


def test_int_760_observe_the_state(rig):
    box = Updater(rig)
    changed(box.client.write_attributes("/5/0", "pmin=1&pmax=2"))
    assert content(box.client.observe(STATE)) == {STATE: IDLE}
    box.push(IMAGE)
    notified(box.client, STATE, lambda values: values == {STATE: DOWNLOADED})


def test_int_770_update_by_push(box):
    box.push(b"\0")
    box.push(IMAGE)
    box.expect((DOWNLOADING, 0), (DOWNLOADED, 0))
    box.install_and_reboot()


def test_int_771_update_by_pull(box):
    box.point("")
    box.point(box.site().uri)
    box.expect((DOWNLOADING, 0), (DOWNLOADED, 0))
    box.install_and_reboot()


def test_int_772_no_package(box):
    assert box.client.execute(UPDATE).code == "4.05"
    assert box.status == (IDLE, 0)


@pytest.mark.root
def test_int_773_no_storage(rig, tmp_path):
    mount = f'mount -t tmpfs -o size=400k none {tmp_path}/agent0/state && exec "$@"'
    box = Updater(rig, prefix=["unshare", "--mount", *shell(mount)])
    box.observe()
    box.point(box.site(noise(500_000)).uri)
    box.expect((DOWNLOADING, 0), (IDLE, 2))


def stall_a_download(box):
    site = box.site()
    site.cuts = [len(IMAGE) // 2]
    box.point(site.uri)
    wait_until(lambda: site.starts, "the download")
    box.expect((DOWNLOADING, 0))
    return site


def test_int_774_no_memory(box):
    """The downloader gets the signal by which the kernel frees memory."""
    stall_a_download(box)
    pid = box.agent.pid
    [downloader] = Path(f"/proc/{pid}/task/{pid}/children").read_text().split()
    os.kill(int(downloader), signal.SIGKILL)
    box.expect((IDLE, 3))


def test_int_775_connection_lost(box):
    stall_a_download(box).release.set()
    box.expect((IDLE, 4))


def test_int_776_integrity(box):
    box.push(IMAGE[:-8] + bytes(8))
    box.expect((DOWNLOADING, 0), (IDLE, 5))


def test_int_777_unsupported_type(box):
    box.push(b"other" + IMAGE[5:])
    box.expect((DOWNLOADING, 0), (IDLE, 6))


def test_int_778_invalid_uri(box):
    site = box.site()
    site.answers["/absent"] = (404, {"Content-Length": 0}, b"")
    box.point(f"{site.uri}/absent")
    box.expect((DOWNLOADING, 0), (IDLE, 7))


def test_int_779_installation_fails(rig):
    box = Updater(rig, install="exit 1")
    box.observe()
    assert box.client.read("/3/0/3").value == "1"
    box.push(IMAGE)
    box.expect((DOWNLOADING, 0), (DOWNLOADED, 0))
    changed(box.client.execute(UPDATE))
    box.expect((UPDATING, 0), (DOWNLOADED, 8))
    assert box.client.read("/3/0/3").value == "1"
