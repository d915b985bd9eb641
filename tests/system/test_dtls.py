"""Secure sessions with the suite's own server."""
from harness.agent import config_for
from harness.dtls import DtlsLink, psk_account


def test_psk(lab, tmp_path):
    account, keys = psk_account(tmp_path)
    server = lab.server(link=DtlsLink(psk=keys))
    lab.agent(config_for(server, account=account)).start()
    server.wait_registered()
    assert server.get("/1/0/0", int) == 1
    assert server.link.handshakes[0].identity == b"test-agent"
