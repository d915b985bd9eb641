"""Cases 101 to 109, 950 and 951: the registration interface, with one server and with two."""
from harness.leshan import TEXT
from harness.tcp import CSM, TcpLink
from rig import (ENDPOINT, changed, check_registration, check_session, content, links,
                 wait_lifetime)

SHORT = 10  # a lifetime; the agent renews it after half at the latest


def set_lifetime(client, lifetime):
    """The Update that follows must carry the lifetime and nothing else, and be accepted."""
    before = len(client.tap.updates())
    changed(client.write("/1/0/1", lifetime, TEXT))
    event = wait_lifetime(client, lifetime)
    [update] = [update for update in client.tap.updates()[before:] if update.query]
    assert (update.query, update.payload) == ({"lt": str(lifetime)}, b"")
    assert client.tap.answer(update) == "2.04"
    return event


def next_plain_update(client, lifetime):
    """The next Update has no parameters, and comes while Leshan still has the registration."""
    event = wait_lifetime(client, lifetime)
    update = client.tap.updates()[-1]
    assert (update.query, update.payload, client.tap.answer(update)) == ({}, b"", "2.04")
    assert event.id == client.registration.id
    return event


def test_int_101_register(reader):
    check_registration(reader)
    assert reader.agent.grep("registered as")


def test_int_102_update(rig):
    client = rig.tapped()
    set_lifetime(client, SHORT)
    next_plain_update(client, SHORT)


def test_int_103_deregister(rig):
    client = rig.tapped({"disable-timeout": 86400})
    changed(client.execute("/1/0/4"))
    assert client.server.wait_for("deregister").id == client.registration.id
    [request] = [message for message in client.tap.from_agent if message.code == "DELETE"]
    assert (request.path, client.tap.answer(request)) == (f"/rd/{client.registration.id}", "2.02")
    assert client.server.clients() == {}


def test_int_104_update_trigger(rig):
    client = rig.tapped()
    changed(client.execute("/1/0/8"))
    next_plain_update(client, 86400)  # no other Update is due for hours

    end = set_lifetime(client, SHORT).received + SHORT
    changed(client.execute("/1/0/8"))
    while next_plain_update(client, SHORT).received <= end:
        pass
    assert client.server.clients()[ENDPOINT].id == client.registration.id


def test_int_105_discarded_update(rig):
    client = rig.tapped()
    set_lifetime(client, SHORT)
    client.server.restart()
    assert client.server.wait_for_client().registration.id != client.registration.id
    stale = [update for update in client.tap.updates() if client.registration.id in update.path]
    assert client.tap.answer(stale[-1]) == "4.04"


def test_int_106_tcp(rig, own):
    leshan = rig.start_leshan(["coap+tcp"])
    check_session(rig.register(rig.agent(leshan), leshan), "none", "T")

    server = own.lab.server(link=TcpLink())
    own.agent(server).start()
    assert server.wait_registered().parameters["b"] == "T"
    assert server.link.signals[0].code == CSM


def test_int_107_longer_lifetime(rig):
    client = rig.tapped({"lifetime": SHORT})
    assert (client.registration.lifetime, client.registration.binding) == (SHORT, "U")
    set_lifetime(client, SHORT + 2)
    next_plain_update(client, SHORT + 2)


def test_int_108_queue_mode(rig):
    registration = rig.connect({"queue-mode": True}).registration
    assert (registration.binding, registration.queue_mode) == ("U", True)


def test_int_109_sleep_and_wake(rig):
    """With one retransmission MAX_TRANSMIT_WAIT is 4.5 seconds, and no Update comes before 6."""
    client = rig.tapped({"queue-mode": True}, awake=4.5, config={"network": {"max-retransmit": 1}})
    assert client.registration.queue_mode
    renewed = set_lifetime(client, 15).received
    asleep = client.server.wait_for("sleep", lambda event: event.received > renewed).received
    woken = client.server.wait_for("update", lambda event: event.received >= asleep)
    assert woken.id == client.registration.id
    assert all(message in client.tap.updates() for message in client.tap.from_agent
               if message.time >= asleep)
    client.server.wait_for("awake", lambda event: event.received >= asleep)
    assert content(client.read("/1/0/1")) == {"/1/0/1": 15}


def two_clients(rig):
    servers = [rig.leshan(), rig.leshan()]
    access = [{"path": "/1/0", "owner": 1, "acl": {1: "RWED"}},
              {"path": "/1/1", "owner": 2, "acl": {2: "RWED"}},
              {"path": "/3/0", "acl": {1: "RWED", 2: "RWED"}}]
    agent = rig.agent(*servers, account=rig.psk, config={"access": access})
    agent.start().wait_log("registered as", 2)
    return [server.wait_for_client() for server in servers]


def test_int_950_two_servers(rig):
    for instance, client in enumerate(two_clients(rig)):
        check_registration(client)
        assert client.read(f"/1/{instance}/0").value == instance + 1


def test_int_951_attributes_of_each_server(rig):
    periods = list(zip(two_clients(rig), [("2", "10"), ("15", "50")]))
    for client, (pmin, pmax) in periods:
        changed(client.write_attributes("/3/0", f"pmin={pmin}&pmax={pmax}"))
    for client, (pmin, pmax) in periods:
        found = links(client.discover("/3/0"))
        assert found["/3/0"] == {"pmin": pmin, "pmax": pmax}
        assert found.keys() >= {f"/3/0/{resource}" for resource in (0, 1, 2, 3, 11, 16)}
