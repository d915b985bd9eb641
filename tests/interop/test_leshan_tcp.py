"""Operations, a notification and a reconnection over TCP and TLS."""
import os

import pytest

from harness import sample
from harness.leshan import OPAQUE, TEXT
from harness.pki import DER, Party, x509_account

NUMBER, DATA = (f"{sample.TYPES}/0/{resource}" for resource in (1, 5))


@pytest.mark.parametrize("scheme", ["coap+tcp", "coaps+tcp"])
def test_a_stream(start_leshan, connect, sample_definitions, tmp_path, scheme):
    account, keys = {}, {}
    if scheme == "coaps+tcp":
        root = Party("Root", ca=True)
        theirs = Party("127.0.0.1", root)
        account = x509_account(tmp_path, Party("test-agent", root), ca_file=root.certificate())
        keys = {"private_key": theirs.private(DER), "chain": [theirs.certificate(DER)],
                "trusted": [root.certificate(DER)]}
    leshan = start_leshan([scheme], models=[sample_definitions], **keys)
    if keys:
        leshan.allow_x509("test-agent")
    client = connect(leshan, ["sample"], account={**account, "version": "1.1"})
    assert (client.registration.scheme, client.registration.binding) == (scheme, "T")

    body = os.urandom(5000)
    assert client.write(DATA, body, OPAQUE).code == "2.04"
    assert client.read(DATA, OPAQUE).value == body
    assert client.observe(NUMBER, TEXT).value == -42
    for value in (1, 2):
        assert client.write(NUMBER, value, TEXT).code == "2.04"
        assert leshan.wait_for("notify").value == value

    leshan.restart()
    assert leshan.wait_for_client().read(NUMBER).value == 2
