"""Object 5: downloading a package over HTTP, HTTPS, CoAP and CoAPS."""
import base64
import contextlib
import os
import re
import resource
import signal
import socket
import subprocess
from pathlib import Path

import pytest

from harness import DEADLINE, spare_port, wait_until
from harness.agent import BUILD, RELEASE_BUILD
from harness.dtls import DtlsLink, psk_account
from harness.firmware import (DOWNLOADED, DOWNLOADING, IDLE, STATE, UPDATE, URI, BlockServer, Box,
                              WebServer, noise)
from harness.pki import Party, x509_account
from harness.service import wait_asleep

IMAGE = noise(1_500_000)
HALF = len(IMAGE) // 2
SYNC_STEP = 512 * 1024
SMALL = IMAGE[:20_000]


@pytest.fixture(scope="module")
def module_box(module_lab):
    return Box(module_lab).start()


@pytest.fixture
def box(module_box):
    module_box.point("")
    module_box.wait_empty()
    return module_box


@pytest.fixture
def site(lab):
    return lab.own(WebServer(IMAGE))


def children(agent):
    found = []
    for file in Path("/proc").glob("[0-9]*/status"):
        with contextlib.suppress(OSError):
            if f"PPid:\t{agent.pid}\n" in (status := file.read_text()) and "zombie" not in status:
                found.append(int(file.parent.name))
    return found


def stall_halfway(box, site, uri=None):
    site.cuts = [HALF]
    box.point(uri or site.uri)
    box.wait_received(HALF)


@pytest.mark.parametrize("validator, start", [
    ({"ETag": '"one"'}, HALF), ({"Last-Modified": "Mon, 01 Jan 2024 00:00:00 GMT"}, HALF),
    ({"ETag": 'W/"one"'}, 0), ({}, 0)])
def test_a_link_cut_halfway(box, site, validator, start):
    site.validator = validator
    stall_halfway(box, site)
    box.point(site.uri)
    assert box.server.execute(UPDATE).code == "4.05"
    site.release.set()
    assert box.settle() == (DOWNLOADED, 0)
    assert (site.starts, box.image.read_bytes()) == ([0, start], IMAGE)
    assert box.server.get(URI) == site.uri


@pytest.mark.parametrize("careless", [False, True])
def test_a_file_that_changes_in_between_is_not_spliced(box, site, careless):
    stall_halfway(box, site)
    site.body, site.validator, site.careless = noise(len(IMAGE), 1), {"ETag": '"two"'}, careless
    site.release.set()
    assert box.settle() == (DOWNLOADED, 0)
    assert box.image.read_bytes() == site.body


def test_only_progress_earns_more_retries(box, site):
    site.release.set()
    site.cuts = [1000, 2000, 3000, 4000, 5000]
    assert box.pull(site.uri) == (DOWNLOADED, 0)
    site.cuts, site.starts, site.validator = [1000] * 9, [], {}
    assert box.pull(site.uri) == (IDLE, 4)
    assert site.starts == [0, 0, 0]
    box.wait_empty()


def test_each_refusal_has_its_result(box, site):
    empty = {"Content-Length": 0}
    site.answers = {"/absent": (404, empty, b""), "/busy": (503, {"Content-Length": 2}, b"no"),
                    "/loop": (302, {**empty, "Location": "/loop"}, b""),
                    "/file": (302, {**empty, "Location": f"file://{__file__}"}, b""),
                    "/empty": (200, empty, b""), "/endless": (200, {}, b"cut or whole?")}
    results = {"/absent": 7, "/busy": 4, "/loop": 7, "/file": 9, "/empty": 6, "/endless": 9}
    assert {path: box.pull(site.uri + path)[1] for path in results} == results
    results = {"no uri": 7, "http:///image": 7, "coap://127.0.0.1:99999/": 7,
               "ftp://127.0.0.1/image": 9, f"file://{__file__}": 9, "coaps://127.0.0.1/image": 9}
    assert {uri: box.pull(uri)[1] for uri in results} == results
    box.wait_empty()


def test_a_sigkill_halfway_and_a_password_in_the_uri(lab, site):
    box = Box(lab, args=["--verbose"]).start()
    stall_halfway(box, site, site.uri.replace("//", "//box:s3cret@") + "/image?token=s3cret")
    [helper] = children(box.agent)
    for file in ("cmdline", "environ"):
        assert b"s3cret" not in Path(f"/proc/{helper}/{file}").read_bytes()
    assert "libcurl" not in Path(f"/proc/{box.agent.pid}/maps").read_text()
    # The loop, which records the ETag, has then heard of the bytes that a thread wrote.
    assert box.status == (DOWNLOADING, 0)
    box.agent.kill()
    # What a power cut can leave of the bytes that were not flushed.
    box.partial.write_bytes(IMAGE[:SYNC_STEP] + bytes(HALF - SYNC_STEP))
    box.start()
    assert box.settle() == (DOWNLOADED, 0)
    assert (site.starts, box.image.read_bytes()) == ([0, SYNC_STEP], IMAGE)
    assert site.requests[1]["Authorization"] == f"Basic {base64.b64encode(b'box:s3cret').decode()}"
    for uri in ("coap://box:s3cret@127.0.0.1/image", "http://box:s3cret@127.0.0.1:x/"):
        assert box.pull(uri) == (IDLE, 7)
    assert "s3cret" not in box.agent.log


def test_a_server_that_hangs_and_a_helper_that_is_killed(lab, site):
    box = Box(lab, firmware={"retries": 0, "stall-timeout": 6}).start()
    stall_halfway(box, site)
    os.kill(*children(box.agent), signal.SIGKILL)
    assert box.settle() == (IDLE, 3)
    site.cuts = [1]
    assert box.pull(site.uri) == (IDLE, 4)
    box.agent.wait_log("Timeout")


def test_a_helper_that_runs_out_of_memory(lab):
    if not (RELEASE_BUILD / "plugins/firmware.so").exists():
        pytest.skip(f"needs the release build in {RELEASE_BUILD}")
    box = Box(lab, firmware={"retries": 0}, release=True).start()
    with socket.create_server(("127.0.0.1", 0)) as listener:
        listener.settimeout(DEADLINE)
        box.point(f"http://127.0.0.1:{listener.getsockname()[1]}/image")
        with listener.accept()[0] as connection:
            assert connection.recv(4096).startswith(b"GET /image")
            # From here on the kernel gives it no more, and libcurl keeps every header.
            resource.prlimit(*children(box.agent), resource.RLIMIT_DATA, (4096, 4096))
            headers = (b"Pad: " + b"x" * 95000 + b"\r\n") * 3 + b"Content-Length: 1\r\n"
            with contextlib.suppress(ConnectionError):
                connection.sendall(b"HTTP/1.1 200 OK\r\n" + headers + b"\r\n1")
            assert box.settle() == (IDLE, 3)
    box.agent.wait_log("Out of memory")


def test_https_verifies_the_server_and_never_steps_down(lab, site, tmp_path):
    root = Party("Root", ca=True)
    (tmp_path / "ca.pem").write_bytes(root.certificate())
    box = Box(lab, firmware={"ca-file": str(tmp_path / "ca.pem"), "retries": 0}).start()
    for party in (Party("127.0.0.1"), Party("other.example", root),
                  Party("127.0.0.1", root, days=(-9, -1))):
        wrong = lab.own(WebServer(IMAGE, party, tmp_path))
        assert (box.pull(wrong.uri), wrong.requests) == ((IDLE, 4), [])
    box.agent.wait_log("certificate", 3)

    secure = lab.own(WebServer(IMAGE, Party("127.0.0.1", root), tmp_path))
    for source, path, target in [(site, "/up", secure.uri), (site, "/over", f"{secure.uri}/down"),
                                 (secure, "/down", site.uri)]:
        source.answers[path] = (302, {"Location": target, "Content-Length": 5}, b"moved")
    assert box.pull(site.uri.replace("//", "//box:s3cret@") + "/up") == (DOWNLOADED, 0)
    assert box.image.read_bytes() == IMAGE
    assert "Authorization" not in secure.requests[0]
    assert (box.pull(f"{site.uri}/over"), site.starts) == ((IDLE, 9), [])


@pytest.mark.parametrize("change", ["none", "file", "no tag"])
def test_a_coap_download_that_is_interrupted(lab, change):
    box = Box(lab, firmware={"retries": 100}).start()
    files = lab.own(BlockServer(SMALL))
    files.outage, files.tag = 10240, None if change == "no tag" else b"one"
    box.point(f"{files.uri}/image")
    files.wait(lambda: 10240 in files.offsets)
    if change == "file":
        files.body, files.tag = noise(len(SMALL), 1), b"two"
    files.outage = None
    assert box.settle() == (DOWNLOADED, 0)
    assert box.image.read_bytes() == files.body
    assert (files.offsets.count(0) == 1) == (change == "none")


def test_coap_from_libcoap_s_server(box, tmp_path):
    port = spare_port()
    uri, file = f"coap://127.0.0.1:{port}", tmp_path / "image"
    file.write_bytes(SMALL)
    with subprocess.Popen(["coap-server-gnutls", "-A", "127.0.0.1", "-p", str(port), "-d1"],
                          stdout=subprocess.DEVNULL) as peer:
        try:
            upload = ["coap-client-gnutls", "-m", "put", "-b", "1024", "-f", file, f"{uri}/image"]
            wait_until(lambda: f":{port:04X} " in Path("/proc/net/udp").read_text())
            subprocess.run(upload, check=True)
            assert box.pull(f"{uri}/absent") == (IDLE, 7)
            assert box.pull(f"{uri}/image") == (DOWNLOADED, 0)
        finally:
            peer.terminate()
    assert box.image.read_bytes() == SMALL


def test_coaps_with_a_shared_key_resumes_after_a_restart(lab, tmp_path):
    account, keys = psk_account(tmp_path)
    box = Box(lab, lab.server(link=DtlsLink(psk=keys)), account=account,
              firmware={"retries": 100}).start()
    files = lab.own(BlockServer(IMAGE[:SYNC_STEP + 5000], DtlsLink(psk=keys)))
    files.outage = SYNC_STEP + 2048
    box.point(f"{files.uri}/image")
    box.wait_received(files.outage)
    box.agent.stop()
    files.outage = None
    assert box.start().settle() == (DOWNLOADED, 0)
    assert (files.offsets.count(0), box.image.read_bytes()) == (1, files.body)


def test_coaps_verifies_the_certificate(lab, tmp_path):
    root = Party("Root", ca=True)
    right = Party("127.0.0.1", root)
    account = x509_account(tmp_path, Party("test-agent", root), ca_file=root.certificate())
    box = Box(lab, lab.server(link=DtlsLink(x509=right.x509)), account=account,
              firmware={"retries": 0}).start()
    for party in (Party("127.0.0.1"), Party("other.example", root), right):
        files = lab.own(BlockServer(SMALL, DtlsLink(x509=party.x509)))
        assert box.pull(f"{files.uri}/image") == ((DOWNLOADED, 0) if party is right else (IDLE, 4))
        assert bool(files.offsets) == (party is right)
    assert box.image.read_bytes() == SMALL


def test_a_disk_that_hangs_pauses_the_download_and_not_the_agent(lab, site, tmp_path):
    hold = tmp_path / "hold"
    box = Box(lab, env={"LD_PRELOAD": str(BUILD / "tests/plugins/slow-disk.so"),
                        "SLOW_DISK": str(hold), "ASAN_OPTIONS": "verify_asan_link_order=0"}).start()
    files = lab.own(BlockServer(noise(3 * SYNC_STEP + 50_000)))
    # The first is flushed only at its end.
    sources = [(lab.own(WebServer(SMALL)), ""), (site, ""), (files, "/image")]
    for count, (source, path) in enumerate(sources, 1):
        hold.touch()
        try:
            box.point(source.uri + path)
            box.agent.wait_log("The disk hangs", count)
            if source is files:
                files.wait(lambda: files.offsets[-1] >= 3 * SYNC_STEP)
                wait_asleep(box.agent)
                assert files.offsets[-1] < 3 * SYNC_STEP + 5000
            assert (box.status, box.image.exists()) == ((DOWNLOADING, 0), False)
        finally:
            hold.unlink()
        assert box.settle() == (DOWNLOADED, 0)
        assert box.image.read_bytes() == source.body
    assert (site.starts, files.offsets.count(0)) == ([0], 1)


def test_200_mb_take_little_memory_and_reads_go_on(lab, record_property):
    if not (RELEASE_BUILD / "plugins/firmware.so").exists():
        pytest.skip(f"needs the release build in {RELEASE_BUILD}")
    box = Box(lab, release=True).start()
    site = lab.own(WebServer(noise(1_000_000) * 200))

    def private():
        rollup = Path(f"/proc/{box.agent.pid}/smaps_rollup").read_text()
        return 1024 * int(re.search(r"Anonymous:\s+(\d+) kB", rollup)[1])

    before, samples = private(), []
    box.point(site.uri)
    wait_until(lambda: samples.append(private()) or box.server.get(STATE, int) != DOWNLOADING,
               "the download", timeout=180)
    record_property("private_growth_bytes", max(samples) - before)
    record_property("reads", len(samples))
    assert box.status == (DOWNLOADED, 0)
    whole = box.image.read_bytes() == site.body
    box.image.unlink()
    assert whole
    assert len(samples) > 5
    assert max(samples) - before <= 2_000_000
