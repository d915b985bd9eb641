"""Send, from a plugin and from D-Bus, and for notifications whose observation has ended."""
import json
import math
import os
import subprocess
import time

import dbus
import pytest

from harness import DEADLINE, formats, sample, senml
from harness.agent import BUILD, FALSE_CLOCK
from harness.pair import NUMBER, TEXT, Pair
from harness.server import DEFER
from harness.service import (ERROR, NAME, OFFERED, PATH, call, run_tool, wait_asleep,
                             wait_queue_mode_sleep)

READING, SEND_READINGS, MUTE = "/31100/0/1", "/31100/0/2", "/1/0/23"
CTL = BUILD / "tools/lwm2mctl"
LATER = {"version": "1.1"}
NOBODY, GROUP = 65534, 4242


def start(lab, account=LATER, **options):
    bus = lab.bus()
    agent = lab.registered(["sample", "meter"], account=account, system_bus=bus, **options)
    agent.wait_log(OFFERED)
    agent.wait_log("registered as")
    agent.bus = bus
    return agent


def send(bus, *paths, server=0):
    return call(bus, "Send", "asq", paths, server)


def send_values(bus, *values, server=0):
    return call(bus, "SendValues", "a(svd)q", values, server)


def outcomes(results):
    return {result["server"]: result["outcome"] for result in results}


@pytest.fixture(scope="module")
def module_agent(module_lab):
    return start(module_lab)


@pytest.fixture
def online(module_agent):
    module_agent.server.sent.clear()
    return module_agent


def test_from_a_plugin(online):
    assert online.server.execute(SEND_READINGS).code == "2.04"
    online.wait_log("server 1 were delivered")
    assert online.server.sent == [(READING, 1, 1700000000), (READING, 2, None)]
    request = online.server.requests["/dp"][-1]
    assert (request.code, request.type, request.format) == ("POST", "CON", senml.SENML_CBOR)
    assert online.server.get(READING, int) == 0


def test_current_values_are_read_afresh(online):
    count = online.server.get(sample.SLOW, int)
    assert send(online.bus, "/31100", sample.SLOW, NUMBER) == [
        {"server": 1, "outcome": "delivered"}]
    assert online.server.sent == [(NUMBER, -42, None), (sample.SLOW, count + 1, None),
                                  ("/31100/0/0", "meter", None), (READING, 0, None)]


def test_given_values_keep_their_times_in_blocks(online):
    given = [(NUMBER, value, 1700000000.25 + value) for value in range(300)]
    assert outcomes(send_values(online.bus, *given)) == {1: "delivered"}
    assert online.server.sent == given


@pytest.mark.parametrize("value, error", [
    ((NUMBER, "text", 0), "Invalid"), ((NUMBER, 1, 2**28 - 1), "Invalid"),
    ((NUMBER, 1, -1), "Invalid"), ((NUMBER, 1, math.nan), "Invalid"),
    ((NUMBER, 1, 1700000000000), "Invalid"), (("/31000/0/3", math.inf, 0), "Invalid"),
    (("/31000/0/10", "x", 0), "Invalid"), ((NUMBER + "/0", 1, 0), "Invalid"),
    (("/31000/0", 1, 0), "NotFound"), (("/31000/4/1", 1, 0), "NotFound"),
    (("/31000/0/21", "x", 0), "NotAllowed"), (("/0/0/0", "x", 0), "Unauthorized")])
def test_a_bad_value_sends_nothing(online, value, error):
    with pytest.raises(dbus.DBusException) as caught:
        send_values(online.bus, (TEXT, "good", 0), value)
    assert caught.value.get_dbus_name() == ERROR + error
    assert not online.server.sent


@pytest.mark.parametrize("paths, server, error", [
    ([NUMBER, "/999"], 0, "NotFound"), ([], 0, "NotFound"), ([sample.RUN], 0, "NotFound"),
    (["/0"], 0, "Unauthorized"), (["x"], 0, "Invalid"), ([NUMBER], 9, "Unavailable")])
def test_bad_paths_and_servers(online, paths, server, error):
    with pytest.raises(dbus.DBusException) as caught:
        send(online.bus, *paths, server=server)
    assert caught.value.get_dbus_name() == ERROR + error
    assert not online.server.sent


def test_mute_send(online):
    assert online.server.put(MUTE, True).code == "2.04"
    assert send(online.bus, NUMBER) == [
        {"server": 1, "outcome": "refused", "detail": "the server has muted Send"}]
    assert online.server.put(MUTE, False).code == "2.04"
    assert outcomes(send(online.bus, TEXT)) == {1: "delivered"}
    assert online.server.sent == [(TEXT, "Hello", None)]


def test_lwm2mctl(online):
    def ctl(*arguments):
        result = run_tool(online.bus, CTL, *arguments)
        return result.returncode, result.stdout

    assert ctl("send", "meter/reading", NUMBER) == (0, "Server 1: delivered\n")
    assert online.server.sent == [(NUMBER, -42, None), (READING, 0, None)]
    online.server.script("/dp", "5.03")
    status, text = ctl("--json", "send", "--server", "1", TEXT)
    assert (status, json.loads(text)["results"]) == (6, [{"server": 1, "outcome": "stored"}])
    online.server.wait_sent(3)
    assert online.server.put(MUTE, True).code == "2.04"
    assert ctl("send", NUMBER) == (4, "Server 1: refused: the server has muted Send\n")
    assert online.server.put(MUTE, False).code == "2.04"
    mistakes = ["/999"], ["--server=65536", NUMBER], ["--server=0", NUMBER]
    assert [ctl("send", *words)[0] for words in mistakes] == [3, 2, 2]


def test_a_refusal_is_believed_after_an_update(online):
    updates = len(online.server.requests["update"])
    online.server.script("/dp", "4.04", "4.04")
    (result,) = send(online.bus, NUMBER)
    assert result["outcome"] == "refused" and "4.04" in result["detail"]
    assert len(online.server.requests["update"]) == updates + 1
    assert outcomes(send(online.bus, TEXT)) == {1: "delivered"}
    assert online.server.sent == [(TEXT, "Hello", None)]


def test_a_server_that_forgot_the_agent_gets_it_after_a_register(online):
    online.server.forget()
    assert outcomes(send(online.bus, NUMBER)) == {1: "delivered"}
    assert online.server.sent == [(NUMBER, -42, None)]


def test_a_busy_server_gets_it_from_the_store(online):
    online.server.script("/dp", "5.03", "5.03")
    assert outcomes(send(online.bus, NUMBER)) == {1: "stored"}
    assert [value for _, value, taken in online.server.wait_sent(1) if taken] == [-42]


def test_a_server_that_never_answers(lab):
    agent = start(lab, config={"network": {"max-retransmit": 4}})
    agent.server.script("/dp", DEFER)
    assert outcomes(send(agent.bus, NUMBER)) == {1: "stored"}
    assert agent.server.wait_sent(1)[0][:2] == (NUMBER, -42)


def test_what_is_stored_offline_outlasts_a_kill(lab):
    agent = start(lab, config={"network": {"max-retransmit": 1}})
    agent.server.offline = True
    begin = time.time()
    for value in range(5):
        assert outcomes(send_values(agent.bus, (NUMBER, value, 0))) == {1: "stored"}
    end = time.time()
    agent.kill()
    agent.server.offline = False
    agent.start()
    sent = agent.server.wait_sent(5)
    assert [value for _, value, _ in sent] == list(range(5))
    assert all(begin - 1 <= taken <= end + 1 for _, _, taken in sent)


def test_a_stop_stores_what_is_on_its_way(lab):
    agent = start(lab)
    agent.server.script("/dp", DEFER)
    with subprocess.Popen([CTL, "send", NUMBER], env=agent.bus.env, stdout=subprocess.PIPE) as ctl:
        agent.server.next("/dp")
        agent.stop()
        assert ctl.communicate(timeout=DEADLINE)[0] == b"Server 1: stored\n"
    agent.start()
    assert agent.server.wait_sent(1)[0][:2] == (NUMBER, -42)


def test_a_plugin_may_stop_before_its_outcome(lab):
    agent = start(lab)
    agent.server.script("/dp", DEFER)
    assert agent.server.execute(SEND_READINGS).code == "2.04"
    request = agent.server.next("/dp")
    (agent.plugin_dir / "meter.so").unlink()
    agent.reload()
    agent.server.answer(request)
    assert outcomes(send(agent.bus, NUMBER)) == {1: "delivered"}
    assert not agent.grep("the readings")


@pytest.mark.parametrize("delay, outcome", [(0, "delivered"), (1, "stored")])
def test_a_send_wakes_queue_mode(lab, delay, outcome):
    agent = start(lab, {**LATER, "queue-mode": True, "queue-delay": delay},
                  config={"network": {"max-retransmit": 1}})
    wait_queue_mode_sleep(agent.bus)
    assert outcomes(send(agent.bus, NUMBER)) == {1: outcome}
    assert agent.server.wait_sent(1)[0][:2] == (NUMBER, -42)
    assert len(agent.server.requests["update"]) == 1


def test_queue_mode_sleeps_on_while_stored_values_wait_for_the_clock(lab, tmp_path):
    os.mkfifo(tmp_path / "unset")
    agent = start(lab, {**LATER, "queue-mode": True}, config={"network": {"max-retransmit": 1}},
                  env={**FALSE_CLOCK, "UNSET_CLOCK": str(tmp_path / "unset")})
    agent.server.script("/dp", "5.03")
    assert outcomes(send(agent.bus, NUMBER)) == {1: "stored"}
    wait_queue_mode_sleep(agent.bus)
    wait_asleep(agent)
    assert not agent.server.requests["update"]


def test_stored_values_wait_while_send_is_muted(lab):
    agent = start(lab, config={"store": {"max-bytes": 4096}})
    agent.server.always["/dp"] = "5.03"
    assert outcomes(send(agent.bus, NUMBER)) == {1: "stored"}
    (result,) = send_values(agent.bus, (TEXT, "x" * 5000, 0))
    assert result["outcome"] == "refused" and "store.max-bytes" in result["detail"]
    assert agent.server.put(MUTE, True).code == "2.04"
    agent.stop()
    agent.server.always.clear()
    agent.start().wait_log("registered as")
    assert agent.server.get(MUTE, bool) and not agent.server.sent
    assert agent.server.put(MUTE, False).code == "2.04"
    assert [value for _, value, _ in agent.server.wait_sent(1)] == [-42]


def test_each_server_gets_what_it_may(lab, bus):
    access = [{"path": f"{sample.TYPES}/0", "owner": 1}, {"path": f"{sample.ITEMS}/0", "owner": 2}]
    pair = Pair(lab, account=LATER, config={"access": access}, system_bus=bus)
    pair.agent.wait_log(OFFERED)
    assert send(bus, NUMBER, sample.ITEMS) == [
        {"server": 1, "outcome": "delivered"},
        {"server": 2, "outcome": "refused", "detail": "LwM2M 1.0 has no Send"}]
    assert outcomes(send(bus, sample.ITEMS, server=1)) == {1: "refused"}
    assert pair.first.sent == [(NUMBER, -42, None)]
    assert not pair.second.requests["/dp"]


def test_notifications_that_nobody_observes_again_leave_by_send(lab):
    pair = Pair(lab, account=LATER)
    for path in (NUMBER, TEXT):
        pair.first.observe(path, accept=formats.TEXT)
    assert pair.first.execute("/1/0/4").code == "2.04"
    pair.first.next("deregister")
    pair.change(range(3))
    pair.change(["observed again"], TEXT)
    pair.restart()
    assert pair.first.observe(TEXT, accept=formats.TEXT).next().text == "observed again"
    assert [(path, value) for path, value, taken in pair.first.wait_sent(3) if taken] == [
        (NUMBER, value) for value in range(3)]


@pytest.mark.root
def test_the_group_may_send_and_others_not(lab, bus):
    agent = lab.agent({"servers": [{"uri": (server := lab.server()).uri}]}, plugins=["sample"],
                      system_bus=bus)
    agent.write_system_file("/etc/group", f"lwm2m:x:{GROUP}:\n")
    agent.start().wait_log(OFFERED)

    def send_as(group):
        result = run_tool(bus, "dbus-send", "--system", "--print-reply", f"--dest={NAME}", PATH,
                          f"{NAME}.Send", f"array:string:{NUMBER}", "uint16:0", user=NOBODY,
                          group=group, extra_groups=[])
        return result.stdout + result.stderr

    assert ERROR + "Unauthorized" in send_as(NOBODY)
    assert "delivered" in send_as(GROUP)
    assert len(server.sent) == 1
