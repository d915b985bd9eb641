"""Register, Update, De-register, and getting back after each kind of failure."""
import signal
import socket

import pytest

from harness import coap, formats, sample
from harness.agent import config_for
from harness.server import DEFER, SEPARATE, SILENT


def trigger_update(server):
    assert server.execute("/1/0/8").code == "2.04"
    return server.next("update")


def test_register_names_the_client_and_its_objects(lab):
    server = lab.registered(account={"version": "1.0", "lifetime": 600}).server
    request = server.next("register")
    assert (request.type, request.format) == (coap.CON, formats.LINK)
    assert {"b": "U", **request.query} == {"ep": "test-agent", "lt": "600", "lwm2m": "1.0",
                                           "b": "U"}
    links = formats.from_links(request.payload)
    root = links.pop("/")
    assert root["rt"] == "oma.lwm2m" and str(formats.JSON) in root["ct"].split()
    assert [path for path in links if path.startswith("/310")] == [
        "/31000/0", "/31001/0", "/31002/0", "/31002/1", "/31002/2", "/31002/3", "/31003/0",
        "/31003/1", "/31004/0", "/31005"]
    assert "/1/0" in links
    assert not [path for path in links if path.split("/")[1] == "0"]


def test_endpoint_name_arrives_verbatim(lab):
    name = "urn:dev:a&b=c d/%41?é"
    agent = lab.registered(config={"endpoint": name})
    assert agent.server.registration.parameters["ep"] == name


def test_server_object_shows_the_account(lab):
    account = {"id": 101, "lifetime": 600, "default-pmin": 5, "default-pmax": 60}
    values = lab.registered(account=account).server.values("/1/0")
    assert [values[f"/1/0/{resource}"] for resource in (0, 1, 2, 3, 7)] == [101, 600, 5, 60, "U"]
    assert isinstance(values["/1/0/6"], bool)


def test_ipv6(lab):
    try:
        server = lab.server("::1")
    except OSError:
        pytest.skip("this host has no IPv6 loopback address")
    agent = lab.registered(server=server)
    assert server.get("/31000/0/0") == "Hello"
    agent.wait_log("the server's address is ::1$")


def test_host_name_with_one_address_listening(lab):
    server = lab.server()
    lab.agent(config_for(f"coap://localhost:{server.port}")).start()
    assert server.wait_registered().parameters["ep"] == "test-agent"


def test_long_link_list_goes_block_wise(lab):
    server = lab.registered(config={"plugins": {"sample": {"items": 400}}}).server
    assert server.next("register").blocks > 4
    assert {f"/31001/{n}" for n in range(400)} <= server.registration.links.keys()
    assert server.delete("/31001/7").code == "2.02"
    assert server.next("update").blocks > 4
    assert "/31001/7" not in server.registration.links and "/31001/399" in server.registration.links


def test_updates_keep_a_short_lifetime_alive(lab):
    server = lab.registered(account={"lifetime": 8}).server
    requests = [server.next("register"), server.next("update"), server.next("update")]
    for before, update in zip(requests, requests[1:]):
        assert (update.path, update.query, update.payload) == ("/rd/c1", {}, b"")
        assert update.time - before.time > 1
    assert len(server.requests["register"]) == 1


def test_new_lifetime_is_announced_and_followed(server):
    assert server.put("/1/0/1", 2).code == "2.04"
    update = server.next("update")
    assert (update.query, update.payload) == ({"lt": "2"}, b"")
    reply = server.wait_message(lambda message: message.code == "2.04")
    assert reply.time <= update.time
    assert server.next("update").query == {}


def test_refused_server_settings_change_nothing(server):
    before = server.values("/1/0")
    assert server.update("/1/0", {1: 60, 7: "bogus"}).code == "4.00"
    assert server.write("/1/0", {5: 2000}).code == "4.00"
    assert server.put("/1/0/1", -5).code == "4.00"
    assert server.put("/1/0/0", 9).code == "4.05"
    assert server.delete("/1/0").code == "4.05"
    assert server.values("/1/0") == before
    assert trigger_update(server).query == {}


def test_links_are_announced_when_they_change_and_only_then(server):
    assert server.put("/31000/0/0", "no news").code == "2.04"
    assert trigger_update(server).payload == b""

    assert server.create(sample.ITEMS, {0: "new"}, instance=5).code == "2.01"
    assert server.next("update").format == formats.LINK
    assert "/31001/5" in server.registration.links

    server.execute(sample.TOGGLE_EXTRA)
    server.next("update")
    assert server.registration.links[sample.EXTRA] == {"ver": "2.1"}
    assert server.registration.links[f"{sample.EXTRA}/0"] == {}

    server.execute(sample.TOGGLE_EXTRA)
    server.next("update")
    assert not [path for path in server.registration.links if path.startswith(sample.EXTRA)]


@pytest.mark.parametrize("kind", ["register", "update"])
def test_change_during_an_exchange_is_not_lost(lab, kind):
    server = lab.server()
    server.script(kind, DEFER)
    lab.agent(config_for(server), plugins=["sample"]).start()
    if kind == "update":
        server.wait_registered()
        server.execute("/1/0/8")
    pending = server.next(kind)
    # A request may also overtake the answer to a Register.
    server.peer = pending.peer
    assert server.create(sample.ITEMS, {0: "new"}, instance=5).code == "2.01"
    assert server.put("/1/0/1", 500).code == "2.04"
    server.answer(pending)
    server.wait(lambda: "/31001/5" in server.registration.links, "the new instance")
    server.wait(lambda: server.registration.parameters["lt"] == "500", "the new lifetime")


def test_forgotten_registration_is_made_again(server):
    server.forget()
    assert trigger_update(server).path == "/rd/c1"
    assert server.wait_registered().location == "/rd/c2"
    assert trigger_update(server).path == "/rd/c2"


def test_unanswered_update_is_tried_again(lab):
    server = lab.registered(config={"network": {"max-retransmit": 1}}).server
    server.always["update"] = SILENT
    first = trigger_update(server)
    server.wait(lambda: server.requests["update"][-1].token != first.token, "a new Update")
    server.forget()
    del server.always["update"]
    assert server.wait_registered().location == "/rd/c2"


def test_refusals_are_retried_with_pauses_and_logged_once(lab):
    server = lab.server()
    server.script("register", *["4.03"] * 4)
    agent = lab.registered(server=server)
    times = [request.time for request in server.requests["register"]]
    assert len(times) == 5
    assert all(later - earlier > 0.04 for earlier, later in zip(times, times[1:]))
    agent.stop()
    assert len(agent.grep(r"4\.03")) == 1


@pytest.mark.parametrize("action", ["5.00", "2.01", SILENT],
                         ids=["server error", "no location", "lost"])
def test_failed_register_is_tried_again(lab, action):
    server = lab.server()
    server.script("register", action)
    lab.registered(server=server)
    assert trigger_update(server).path == server.registration.location


def test_separate_responses_are_taken(lab):
    server = lab.server()
    server.always.update(register=SEPARATE, update=SEPARATE, deregister=SEPARATE)
    agent = lab.registered(server=server, config={"network": {"ack-timeout": 10}})
    assert trigger_update(server).path == "/rd/c1"
    agent.stop()
    assert server.registration is None
    assert len(server.requests["register"]) == 1


def test_server_that_starts_late(lab):
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as reserved:
        # Connected elsewhere, it keeps the port while the agent gets "port unreachable".
        reserved.bind(("127.0.0.1", 0))
        reserved.connect(reserved.getsockname())
        port = reserved.getsockname()[1]
        config = config_for(f"coap://127.0.0.1:{port}", network={"max-retransmit": 1})
        agent = lab.agent(config).start()
        agent.wait_log("nothing listens at that port")
    assert lab.server(port=port).wait_registered()


@pytest.mark.parametrize("signum", [signal.SIGTERM, signal.SIGINT], ids=["SIGTERM", "SIGINT"])
def test_shutdown_deregisters(agent, server, signum):
    trigger_update(server)
    agent.stop(signum)
    assert server.next("deregister").path == "/rd/c1"
    assert agent.grep("the sample has stopped")


def test_shutdown_does_not_depend_on_the_server(lab):
    agent = lab.registered(config={"network": {"max-retransmit": 10}})
    trigger_update(agent.server)
    agent.server.always["deregister"] = SILENT
    agent.stop()
    assert agent.server.requests["deregister"]


def test_shutdown_before_registering(lab):
    server = lab.server()
    server.always["register"] = SILENT
    agent = lab.agent(config_for(server)).start()
    server.next("register")
    agent.stop()
    assert not server.requests["deregister"]


def test_registers_again_after_a_kill(agent, server):
    agent.kill()
    server.forget()
    agent.start()
    assert server.wait_registered().location == "/rd/c2"
