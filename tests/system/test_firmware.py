"""Object 5: pushing a package, installing it with a command, and the verdict after a reboot."""
import json
import os
import select
import subprocess

import pytest

from harness import DEADLINE, coap, formats, wait_until
from harness.app import CTL, ctl, ctl_json
from harness.firmware import (CANCEL, DOWNLOADED, DOWNLOADING, IDLE, PACKAGE, STATE, UPDATE,
                              UPDATING, URI, Box, WebServer, noise, shell)

IMAGE = noise(5000)
LOGIND = "org.freedesktop.login1"


def push_blocks(box, body, *numbers, options=()):
    def push(number):
        block = coap.Block(number, (number + 1) * 1024 < len(body), 1024)
        request = coap.request("PUT", PACKAGE, body[block.offset:][:1024], format=formats.OPAQUE,
                               options=[(coap.BLOCK1, block), *options])
        return box.server.exchange(box.server.stamp(request)).code

    return [push(number) for number in numbers]


class Gate:
    """A command that says when it has started, and goes on when it is let."""

    def __init__(self, directory, then="true"):
        self.started, self.open = directory / "started", directory / "open"
        self.command = shell(f"exec >/dev/null 2>&1; touch {self.started}; for i in $(seq 300); do"
                             f" [ -e {self.open} ] && break; sleep 0.1; done; {then}")

    def wait(self):
        wait_until(self.started.exists, "the command to start")

    def close(self):
        self.open.touch()


def test_without_an_installer_there_is_no_object(lab):
    agent = lab.registered(["firmware"])
    assert agent.server.read("/5").code == "4.04"
    assert not (agent.state_dir / "files").exists()


def test_mistakes_in_the_configuration(lab):
    agent = lab.agent(plugins=["firmware"])
    for section, complaint in [({"backend": "rauc", "install": ["x"]}, "no 'install'"),
                               ({"backend": "command"}, "needs an 'install'"),
                               ({"install": []}, "expected a program"),
                               ({"backend": "rauc", "needs-reboot": False}, "needs-reboot"),
                               ({"install": ["x"], "ca-file": "absent.pem"}, "absent.pem")]:
        agent.configure({"plugins": {"firmware": section}})
        result = agent.run("--check")
        assert result.returncode != 0 and complaint in result.stderr


def test_a_push_in_each_format_and_the_resets(lab):
    box = Box(lab).start()
    server = box.server
    assert server.tlv("/5/0") == {1: b"", 3: b"\0", 5: b"\0", 6: b"", 7: b"", 9: b"\2",
                                  8: {0: b"\0", 1: b"\1", 2: b"\2", 3: b"\3"}}
    assert server.execute(UPDATE).code == "4.05"
    writes = [lambda image: server.put(PACKAGE, image),
              lambda image: server.write(PACKAGE, {0: image}),
              lambda image: server.update("/5/0", {0: image}),
              lambda image: server.write(PACKAGE, formats.to_text(image), formats.TEXT)]
    for seed, write in enumerate(writes):
        assert write(noise(5000, seed)).code == "2.04"
        assert (box.status, box.image.read_bytes()) == ((DOWNLOADED, 0), noise(5000, seed))
        assert (write(b"\0") if seed else server.put(URI, "")).code == "2.04"
        assert box.status == (IDLE, 0)
        box.wait_empty()
    assert server.update("/5/0", {0: IMAGE, 1: "http://127.0.0.1:1/"}).code == "4.00"


def test_a_push_that_starts_anew_or_is_cancelled(lab):
    box = Box(lab, account={"version": "1.1", "object-versions": {5: "1.1"}}).start()
    assert box.server.execute(CANCEL).code == "4.05"
    assert push_blocks(box, noise(9000, 1), *range(7)) == ["2.31"] * 7
    assert box.status == (DOWNLOADING, 0)
    assert box.server.execute(UPDATE).code == "4.05"
    box.push(IMAGE)
    assert box.image.read_bytes() == IMAGE
    assert box.server.get("/5/0/12", int) > 0

    push_blocks(box, IMAGE, 0, 1)
    assert box.server.execute(CANCEL).code == "2.04"
    assert push_blocks(box, IMAGE, 2) == ["4.00"]
    assert box.status == (IDLE, 10)
    box.wait_empty()


def test_a_push_that_stops_or_ends_short(lab):
    box = Box(lab, firmware={"stall-timeout": 1}).start()
    push_blocks(box, IMAGE, 0)
    assert box.settle() == (IDLE, 4)
    assert push_blocks(box, IMAGE[:1000], 0, options=[(coap.SIZE1, 5000)]) == ["5.00"]
    assert box.status == (IDLE, 4)
    box.wait_empty()


def test_success_waits_for_the_new_image_and_a_rollback_fails(lab):
    box = Box(lab).start()
    states = box.server.observe(STATE)
    box.push(IMAGE)
    box.install()
    while states.next().text != str(UPDATING):
        pass
    assert (box.status, box.slot.read_bytes()) == ((UPDATING, 0), IMAGE)
    refused = [box.server.put(URI, ""), box.server.put(PACKAGE, IMAGE), box.server.execute(UPDATE)]
    assert [response.code for response in refused] == ["4.05"] * 3
    box.reboot("1")
    assert box.settle() == (DOWNLOADED, 8)
    box.install()
    box.reboot("2")
    assert box.settle() == (IDLE, 1)
    box.wait_empty()


def test_verify_refuses_or_names_the_package(lab):
    box = Box(lab, firmware={"verify": shell('. "$1"')}).start()
    for script, result in [(b"exit 1", 5), (b"exit 6", 6)]:
        box.push(script)
        assert box.settle() == (IDLE, result)
        box.wait_empty()
    box.push(b"echo name=Router; echo version=2.1")
    assert (box.server.get("/5/0/6"), box.server.get("/5/0/7")) == ("Router", "2.1")
    for version, status in [("2.0", (DOWNLOADED, 8)), ("2.1", (IDLE, 1))]:
        box.install()
        box.reboot(version)
        assert box.settle() == status


def test_a_failed_install_and_the_confirm_command(lab, tmp_path):
    healthy = tmp_path / "healthy"
    box = Box(lab, firmware={"install": shell('. "$1"'), "confirm": ["test", "-e", str(healthy)],
                             "needs-reboot": False, "timeout": 5}).start()
    for script, reason in [(b"exit 3", "exited with status 3"), (b"sleep 60", "did not end in 5"),
                           (b"true", "test exited with status 1")]:
        box.push(script)
        box.update()
        assert box.settle() == (DOWNLOADED, 8)
        box.agent.wait_log(reason)
    healthy.touch()
    box.update()
    assert box.settle() == (IDLE, 1)


def test_an_image_that_lost_its_end_is_not_installed(lab):
    box = Box(lab).start()
    box.push(IMAGE)
    os.truncate(box.image, 4000)
    box.update()
    assert box.settle() == (IDLE, 5)
    assert not box.slot.exists()


def test_sigkill_in_each_state(lab, tmp_path):
    (tmp_path / "verify").mkdir()
    verify = lab.own(Gate(tmp_path / "verify"))
    install = lab.own(Gate(tmp_path, f'cp "$1" {tmp_path}/new; mv {tmp_path}/new {tmp_path}/slot'))
    box = Box(lab, firmware={"verify": verify.command, "install": install.command}).start()
    push_blocks(box, IMAGE, 0, 1)
    box.crash()
    assert box.status == (IDLE, 4)
    assert box.server.execute(UPDATE).code == "4.05"
    box.wait_empty()

    box.point(lab.own(WebServer(IMAGE)).uri)
    verify.wait()
    box.crash()
    assert box.status == (DOWNLOADING, 0)
    verify.close()
    assert box.settle() == (DOWNLOADED, 0)
    box.crash()
    assert box.status == (DOWNLOADED, 0)

    box.update()
    install.wait()
    box.crash()
    assert box.status == (UPDATING, 0)
    install.close()
    wait_until(box.slot.exists, "the installer to finish without the agent")
    assert box.slot.read_bytes() == IMAGE
    box.reboot("2")
    assert box.settle() == (IDLE, 1)
    box.crash()
    assert box.status == (IDLE, 1)


def test_an_installer_that_is_ended_without_a_reboot_fails_in_time(lab):
    box = Box(lab, firmware={"install": shell("kill $$"), "timeout": 5}).start()
    box.push(IMAGE)
    box.update()
    assert box.settle() == (DOWNLOADED, 8)
    box.agent.wait_log("no reboot followed")


def test_the_reboot_goes_through_logind_also_after_a_sigkill(lab, bus):
    logind = bus.mock_template("logind", LOGIND, "/org/freedesktop/login1")
    logind.control.AddMethod(f"{LOGIND}.Manager", "Reboot", "b", "", "")
    box = Box(lab, firmware={"reboot": True}, system_bus=bus).start()
    box.push(IMAGE)
    box.install()
    wait_until(lambda: logind.calls("Reboot") == [[False]], "a reboot")
    box.crash()
    wait_until(lambda: len(logind.calls("Reboot")) == 2, "another request")
    assert box.status == (UPDATING, 0)
    box.reboot("2")
    assert box.settle() == (IDLE, 1)
    assert len(logind.calls("Reboot")) == 2


@pytest.mark.root
def test_a_full_disk(lab, tmp_path):
    """The disk is the state directory's, in a mount namespace of the agent's own."""
    mount = f'mount -t tmpfs -o size=400k none {tmp_path}/agent0/state && exec "$@"'
    box = Box(lab, prefix=["unshare", "--mount", *shell(mount)]).start()
    site = lab.own(WebServer(noise(500_000)))
    site.answers["/chunked"] = (200, {"Transfer-Encoding": "chunked"},
                                b"%x\r\n%b\r\n0\r\n\r\n" % (len(site.body), site.body))
    assert box.pull(site.uri) == (IDLE, 2)
    assert box.pull(f"{site.uri}/chunked") == (IDLE, 2)
    assert box.server.put(PACKAGE, site.body).code == "4.13"
    assert box.status == (IDLE, 2)
    assert box.server.execute(UPDATE).code == "4.05"
    box.push(IMAGE)
    box.install()
    assert box.slot.read_bytes() == IMAGE


def test_lwm2mctl_shows_progress_and_the_reason(lab, bus):
    box = Box(lab, system_bus=bus).start()
    bus.wait_name("org.lwm2md.Agent1")
    command = [CTL, "--json", "watch", "/5"]
    with subprocess.Popen(command, env=bus.env, stdout=subprocess.PIPE, bufsize=0) as watch:
        def next_line():
            assert select.select([watch.stdout], [], [], DEADLINE)[0]
            return json.loads(watch.stdout.readline())

        try:
            next_line()
            push_blocks(box, IMAGE, 0, options=[(coap.SIZE1, 5000)])
            while "percent" not in (progress := next_line().get("progress", {})):
                pass
        finally:
            watch.terminate()
    assert (progress["object"], progress["percent"]) == (5, 20)
    assert ctl_json(bus, "status")["firmware"]["percent"] == 20
    assert "receiving: 1.0 kB of 5.0 kB (20%)" in " ".join(ctl(bus, "status").split())
    box.pull("ftp://127.0.0.1/image")
    assert "scheme is none of" in ctl(bus, "status")
