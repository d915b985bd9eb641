"""Registration and a Read in each security mode."""
import pytest

from harness.dtls import psk_account
from harness.pki import DER, Party, rpk_account, x509_account


@pytest.mark.parametrize("mode", ["psk", "rpk", "x509"])
def test_a_secure_registration(start_leshan, connect, tmp_path, mode):
    root = Party("Root", ca=True)
    middle = Party("Middle", root, ca=True)
    ours, theirs = Party("test-agent", middle), Party("127.0.0.1", middle)
    shown = {"public_key": theirs.public(DER)} if mode == "rpk" else {
        "chain": [theirs.certificate(DER), middle.certificate(DER)],
        "trusted": [root.certificate(DER)]}
    leshan = start_leshan(["coaps"], private_key=theirs.private(DER), **shown)
    if mode == "psk":
        account, keys = psk_account(tmp_path)
        leshan.allow_psk("test-agent", "test-agent", keys[b"test-agent"])
    elif mode == "rpk":
        account = rpk_account(tmp_path, ours, theirs)
        leshan.allow_rpk("test-agent", ours.public(DER))
    else:
        account = x509_account(tmp_path, ours, ca_file=root.certificate())
        leshan.allow_x509("test-agent")

    client = connect(leshan, account={**account, "lifetime": 4321})
    assert leshan.clients()["test-agent"].security == mode
    assert client.read("/1/0/1").value == 4321
