"""Leshan's bootstrap server gives the agent a secure account."""
import pytest

from harness.agent import config_for
from harness.dtls import psk_account
from harness.leshan import JSON, SENML_CBOR, TLV, BootstrapServer
from harness.pki import DER, Party

ENDPOINT = "test-agent"


def secure_server(start_leshan, mode):
    """A management server, and the Security instance that leads to it."""
    ours, theirs = Party(ENDPOINT), Party("127.0.0.1")
    shown = {"public_key": theirs.public(DER)} if mode == "rpk" else {
        "chain": [theirs.certificate(DER)], "trusted": [ours.certificate(DER)]}
    leshan = start_leshan(["coaps"], private_key=theirs.private(DER), **shown)
    if mode == "psk":
        keys = {"publicKeyOrId": b"managed", "secretKey": bytes(range(16))}
        leshan.allow_psk(ENDPOINT, "managed", keys["secretKey"])
    elif mode == "rpk":
        keys = {"publicKeyOrId": ours.public(DER), "secretKey": ours.private(DER),
                "serverPublicKey": theirs.public(DER)}
        leshan.allow_rpk(ENDPOINT, ours.public(DER))
    else:
        keys = {"publicKeyOrId": ours.certificate(DER), "secretKey": ours.private(DER),
                "serverPublicKey": theirs.certificate(DER)}
        leshan.allow_x509(ENDPOINT)
    return leshan, {"uri": leshan.uri, "serverId": 7, "securityMode": mode.upper(), **keys}


@pytest.mark.parametrize("mode, format", [("psk", TLV), ("rpk", JSON), ("x509", SENML_CBOR)])
def test_a_bootstrapped_account_outlives_a_kill(start_leshan, lab, tmp_path, mode, format):
    leshan, security = secure_server(start_leshan, mode)
    factory, keys = psk_account(tmp_path)
    bootstrap = start_leshan(["coaps"], kind=BootstrapServer)
    bootstrap.allow_psk(ENDPOINT, ENDPOINT, keys[ENDPOINT.encode()])
    bootstrap.configure(ENDPOINT, {
        "toDelete": ["/0", "/1"], "security": {1: security},
        "servers": {0: {"shortId": 7, "lifetime": 4321, "binding": ["U"]}}}, format)

    agent = lab.agent(config_for(bootstrap={"uri": bootstrap.uri, **factory})).start()
    assert leshan.wait_for_client().read("/1/0/1").value == 4321
    assert leshan.clients()[ENDPOINT].security == mode

    agent.kill()
    bootstrap.stop()
    agent.start()
    assert leshan.wait_for_client().read("/1/0/0").value == 7
