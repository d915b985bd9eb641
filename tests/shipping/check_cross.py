"""The whole agent of a cross build, under QEMU. `./dev cross` runs this."""
import os

from cryptography import x509

from harness import first_release, pki, sample
from harness.agent import BUILD, config_for
from harness.dtls import DtlsLink

EMULATORS = {"armhf": "qemu-arm", "s390x": "qemu-s390x"}
EMULATOR = [EMULATORS[os.environ["LWM2MD_TARGET"]], "-L", f"{BUILD}-sysroot"]
YEAR_2100 = 4102444800


def test_wide_values_pass_over_dtls(lab, tmp_path):
    authority = pki.Party("CA", ca=True)
    ours, theirs = pki.Party("device", authority), pki.Party("127.0.0.1", authority)
    agent = lab.registered(
        server=lab.server(link=DtlsLink(x509=theirs.x509)), prefix=EMULATOR,
        account=pki.x509_account(tmp_path, ours, ca_file=authority.certificate()))
    assert agent.server.get(f"{sample.TYPES}/0/6", int) == YEAR_2100
    assert agent.server.write(f"{sample.TYPES}/0/1", {1: -2**63}).code == "2.04"
    assert agent.server.get(f"{sample.TYPES}/0/1", int) == -2**63


def test_a_plugin_file_dated_after_2038_loads(lab):
    server = lab.server()
    agent = lab.agent(config_for(server, plugins={"device": {"model": "GW-1"}}), prefix=EMULATOR)
    agent.install_plugin("device")
    os.utime(agent.plugin_dir / "device.so", (YEAR_2100, YEAR_2100))
    agent.start()
    server.wait_registered()
    assert server.get("/3/0/1") == "GW-1"


def test_a_certificates_date_comes_whole_out_of_gnutls(lab, tmp_path):
    authority = pki.Party("CA", ca=True)
    expired = pki.Party("127.0.0.1", authority, days=(-30, -2))
    account = pki.x509_account(tmp_path, pki.Party("device"), ca_file=authority.certificate())
    server = lab.server(link=DtlsLink(x509=expired.x509))
    agent = lab.agent(config_for(server, account=account), prefix=EMULATOR).start()
    end = x509.load_pem_x509_certificate(expired.certificate()).not_valid_after
    agent.wait_log(f"the server's ended on {end:%F %R} UTC")


def test_the_state_that_another_architecture_wrote_is_read(lab):
    first_release.check_state(lab, prefix=EMULATOR)
