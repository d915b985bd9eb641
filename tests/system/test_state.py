"""What servers wrote: how it is kept, and how it meets an edited configuration."""
import errno
import random
import stat
import subprocess
import time
from pathlib import Path

import pytest

from harness import coap, formats, sample
from harness.pair import NUMBER, Pair, assert_silent

LIFETIME, PMIN = "/1/0/1", "/1/0/2"
ITEM = f"{sample.ITEMS}/0"
KILLS, WRITES_PER_KILL = 200, 10


def write_state(server):
    assert server.put(LIFETIME, 500).code == "2.04"
    assert server.write_attributes(NUMBER, "pmin=7").code == "2.04"


def read_state(server):
    return server.get(LIFETIME, int), server.discover(NUMBER)[NUMBER].get("pmin")


def test_it_is_private_and_outlasts_a_kill(lab):
    pair = Pair(lab)
    pair.agent.stop()
    pair.agent.state_dir.rmdir()
    pair.start()
    write_state(pair.first)
    pair.agent.kill()
    pair.start()
    assert read_state(pair.first) == (500, "7")
    directory = pair.agent.state_dir
    modes = {path.name: stat.S_IMODE(path.stat().st_mode)
             for path in [directory, *directory.iterdir()]}
    assert modes == {"state": 0o700, "accounts.state": 0o600, "server-1-attributes.state": 0o600}


def test_a_second_agent_is_refused(agent, server):
    result = agent.run()
    assert result.returncode != 0
    assert f"{agent.state_dir} is in use" in result.stderr
    assert len(server.requests["register"]) == 1


@pytest.mark.parametrize("name, left", [("accounts", (86400, "7")),
                                        ("server-1-attributes", (500, None))])
def test_a_damaged_file_is_set_aside_and_named(lab, name, left):
    pair = Pair(lab)
    write_state(pair.first)
    pair.agent.stop()
    file = pair.agent.state_dir / f"{name}.state"
    damaged = file.read_bytes()[:-3]
    file.write_bytes(damaged)
    pair.start()
    assert read_state(pair.first) == left
    write_state(pair.first)
    assert Path(pair.agent.wait_log("set aside as").split()[-1]).read_bytes() == damaged


@pytest.mark.root
@pytest.mark.parametrize("fault", ["full", "read-only"])
def test_a_disk_that_cannot_be_written_gives_an_error_and_changes_nothing(lab, fault):
    pair = Pair(lab)
    pair.agent.stop()
    directory, server = pair.agent.state_dir, pair.first
    pair.agent.prefix = ["unshare", "--mount", "sh", "-c",
                         'mount -t tmpfs -o size=256k state "$0" && exec "$@"', directory]
    pair.start()
    write_state(server)

    def remount(options):
        subprocess.run(["nsenter", f"--mount=/proc/{pair.agent.pid}/ns/mnt", "mount", "-o",
                        f"remount,{options}", directory], check=True)

    if fault == "full":
        with pytest.raises(OSError) as failure:
            Path(f"/proc/{pair.agent.pid}/root{directory}/filler").write_bytes(bytes(300_000))
        assert failure.value.errno == errno.ENOSPC
    else:
        remount("ro")
    before = [server.tlv(path) for path in ("/1", "/2", sample.ITEMS)]
    assert [server.put(LIFETIME, 600).code, server.write_attributes(NUMBER, "pmin=8").code,
            server.create(sample.ITEMS, {0: "new"}).code] == ["5.00"] * 3
    assert [server.tlv(path) for path in ("/1", "/2", sample.ITEMS)] == before
    assert read_state(server) == (500, "7")
    remount("rw,size=1m")
    assert server.put(LIFETIME, 600).code == "2.04"


def test_the_later_change_wins_key_by_key(lab):
    pair = Pair(lab, {"lifetime": 100, "default-pmin": 1})
    assert pair.first.update("/1/0", {1: 500, 2: 5}).code == "2.04"
    for lifetime, expected in [(100, 500), (200, 200), (100, 100)]:
        pair.config["servers"][0]["lifetime"] = lifetime
        pair.restart()
        assert pair.first.registration.parameters["lt"] == str(expected)
        assert pair.first.get(PMIN, int) == 5
    del pair.config["servers"][0]["default-pmin"]
    pair.restart()
    assert pair.first.read(PMIN).code == "4.04"


def test_state_follows_the_id_through_a_new_address_and_order(lab):
    pair = Pair(lab)
    write_state(pair.first)
    pair.agent.stop()
    pair.first = lab.server()
    pair.config["servers"][0]["uri"] = pair.first.uri
    pair.config["servers"].reverse()
    pair.start()
    assert read_state(pair.first) == (500, "7")
    assert pair.second.discover(NUMBER) == {NUMBER: {}}


def test_what_was_kept_for_a_server_goes_with_its_id(lab):
    pair = Pair(lab)
    write_state(pair.first)
    pair.first.observe(NUMBER, None, query="pmin=0")
    pair.change([1, 2])
    for id in (3, 1):
        pair.config["servers"][0]["id"] = id
        pair.restart()
        assert not list(pair.agent.state_dir.glob("server-1-*"))
    assert read_state(pair.first) == (86400, None)
    assert_silent(pair.first.observe(NUMBER))


def test_an_access_entry_meets_the_file(lab):
    entry = {"path": ITEM, "owner": 1, "acl": {2: "R"}}
    pair = Pair(lab, config={"access": [entry]})
    assert pair.first.update("/2/0", {2: {2: 3}}).code == "2.04"
    pair.restart()
    assert pair.second.put(f"{ITEM}/1", 1).code == "2.04"
    entry["acl"] = {2: "RE"}
    pair.restart()
    assert pair.second.put(f"{ITEM}/1", 1).code == "4.01"
    pair.config["access"] = []
    pair.restart()
    assert pair.first.tlv("/2") == {}


def send_writes(server, numbers):
    """Writes each number to the account and to the attributes, without waiting for answers."""
    sent = []
    for number in numbers:
        account = formats.to_tlv(dict.fromkeys((2, 3, 5), number))
        sent.append((number, [
            server.stamp(coap.request("POST", "/1/0", account, format=formats.TLV)),
            server.stamp(coap.request("PUT", "/1/0/1", query=f"pmin={number}&pmax={number}"))]))
        for message in sent[-1][1]:
            server.send(message)
    return sent


def test_a_kill_during_writes_leaves_the_old_state_or_the_new(lab):
    chance = random.Random(3)
    agent = lab.registered([], release=True)
    server, interrupted = agent.server, 0
    started = time.monotonic()
    last = send_writes(server, range(WRITES_PER_KILL))[-1]
    server.wait_message(lambda reply: reply.token == last[1][1].token)
    burst, held = min(time.monotonic() - started, 0.05), [last[0]] * 2
    for kill in range(1, KILLS + 1):
        since = len(server.received)
        sent = send_writes(server, range(100 * kill, 100 * kill + WRITES_PER_KILL))
        time.sleep(chance.uniform(0, burst))
        agent.kill()
        server.forget()
        agent.start()
        server.wait_registered()
        values = server.values("/1/0")
        found = [{values[f"/1/0/{resource}"] for resource in (2, 3, 5)},
                 set(map(int, server.discover(LIFETIME)[LIFETIME].values()))]
        answered = {reply.token for reply in server.received[since:] if reply.code == "2.04"}
        for which, (number,) in enumerate(found):
            done = [number for number, pair in sent if pair[which].token in answered]
            under_way = [number for number, _ in sent[len(done):len(done) + 1]]
            assert number in [done[-1] if done else held[which], *under_way]
            held[which] = number
        interrupted += sent[-1][1][1].token not in answered
        assert not agent.grep("aside")
    assert interrupted > 0
