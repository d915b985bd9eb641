"""The shipped polkit rule: against the manual, and under the real polkit and ModemManager."""
import os
import re
import shutil
import subprocess
import tempfile
from pathlib import Path

import dbus
import pytest

from harness import DEADLINE
from harness.agent import BUILD, SOURCE, config_for
from harness.gateway import Gateway
from harness.lab import Lab
from harness.netns import Daemon
from harness.service import SYSTEM_POLICY

RULE = SOURCE / "packaging/60-lwm2md.rules"
ACTION = r"org\.freedesktop\.[\w.-]+"
GRANTED = set(re.findall(rf'"({ACTION})"', RULE.read_text()))

POLKIT = "org.freedesktop.PolicyKit1"
SIGNAL, CELL, MCC = 2, 8, 10

# The bus needs users that this machine has. To polkit, the first is called lwm2md.
AGENT_USER, OTHER_USER = 65534, 1

PACKAGED_POLICY = SYSTEM_POLICY + "".join(
    f"<include>{next(file for file in files if file.exists())}</include>"
    for name in (POLKIT, "org.freedesktop.ModemManager1")
    for files in [[Path(top, f"dbus-1/system.d/{name}.conf") for top in ("/usr/share", "/etc")]])


def test_it_grants_exactly_what_the_plugins_pages_ask_for():
    documented = set()
    for page in (SOURCE / "docs/plugins").glob("*.md"):
        text = page.read_text()
        documented |= set(re.findall(rf"polkit\s+action\s+`({ACTION})`", text))
        for section in re.findall(r"(?ms)^##+ Permissions$(.*?)(?=^## |\Z)", text):
            documented |= set(re.findall(rf"`({ACTION})`", section))
    assert GRANTED == documented


class Polkit(Daemon):
    """The real polkitd, with no rules but those in `rules`."""

    def __init__(self, gateway):
        super().__init__(gateway.box, gateway.bus, POLKIT, gateway.lab.directory / "polkit")
        self.rules = self.directory / "rules"
        self.rules.mkdir()

    def start(self):
        users = self.directory / "passwd"
        users.write_text(f"lwm2md:x:{AGENT_USER}:{AGENT_USER}::/:/bin/false\n"
                         + Path("/etc/passwd").read_text())
        self.launch(["/usr/lib/polkit-1/polkitd"],
                    [("--bind", users, "/etc/passwd"),
                     ("--bind", self.rules, "/usr/share/polkit-1/rules.d"),
                     ("-t", "tmpfs", "tmpfs", "/etc/polkit-1/rules.d")])
        return self

    @property
    def authority(self):
        return self.interface("/org/freedesktop/PolicyKit1/Authority", POLKIT + ".Authority")

    def implied_by(self, granted):
        """What the services' own policies let follow from these actions."""
        return {implied for action, *_, notes in self.authority.EnumerateActions("")
                if action in granted
                for implied in notes.get("org.freedesktop.policykit.imply", "").split()}

    def allowed(self, user):
        """Every action that polkit knows, and lets a daemon of this user take."""
        authority = self.authority
        with subprocess.Popen(["cat"], stdin=subprocess.PIPE, user=user) as process:
            started = Path(f"/proc/{process.pid}/stat").read_text().split()[21]
            subject = ("unix-process", {"pid": dbus.UInt32(process.pid), "uid": dbus.Int32(user),
                                        "start-time": dbus.UInt64(started)})
            return {str(action[0]) for action in authority.EnumerateActions("")
                    if authority.CheckAuthorization(subject, action[0], {}, 0, "",
                                                    timeout=DEADLINE)[0]}


@pytest.fixture
def gateway():
    """In a folder that other users can enter, which pytest's is not."""
    umask = os.umask(0o022)
    with tempfile.TemporaryDirectory(prefix="lwm2md-polkit-") as name, Lab(Path(name)) as lab:
        lab.directory.chmod(0o755)
        yield Gateway(lab, policy=PACKAGED_POLICY)
    os.umask(umask)


def start_unprivileged(gateway):
    gateway.server = gateway.lab.server(sock=gateway.box.bound_socket("127.0.0.1"))
    drop = ["setpriv", f"--reuid={AGENT_USER}", f"--regid={AGENT_USER}", "--clear-groups",
            "--no-new-privs", "--bounding-set=-all"]
    agent = gateway.lab.agent(config_for(gateway.server), system_bus=gateway.bus,
                              prefix=[*gateway.box.prefix, *drop])
    agent.install_plugin("connectivity")
    (agent.directory / "agent").mkdir()
    shutil.copy(BUILD / "agent/lwm2md", agent.directory / "agent")
    agent.build = agent.directory
    os.chown(agent.state_dir, AGENT_USER, AGENT_USER)
    agent.start()
    gateway.server.wait_registered()
    return agent


@pytest.mark.root
def test_the_rule_is_what_lets_the_unprivileged_agent_read_signal_and_cell(gateway):
    polkit = gateway.network.own(Polkit(gateway)).start()
    modem, manager = gateway.modem(), gateway.modem_manager(mock_polkit=False)
    gateway.configure("wwan0", 64)
    manager.plug(modem)
    manager.start().connect(modem, "iot")

    agent = start_unprivileged(gateway)
    agent.wait_log("cannot have the modem's signal measured: .*Unauthorized")
    gateway.expect("/4/0", {MCC: 1, SIGNAL: 0, CELL: None})
    agent.stop()

    shutil.copy(RULE, polkit.rules)
    polkit.wait(lambda: GRANTED <= polkit.allowed(AGENT_USER), "the rule to be read")
    start_unprivileged(gateway)
    gateway.expect("/4/0", {MCC: 1, SIGNAL: -95, CELL: modem.cell})


@pytest.mark.root
def test_polkit_knows_each_action_and_grants_it_to_that_user_alone(gateway):
    polkit = gateway.network.own(Polkit(gateway))
    shutil.copy(RULE, polkit.rules)
    polkit.start()
    gained = polkit.allowed(AGENT_USER) - polkit.allowed(OTHER_USER)
    assert GRANTED <= gained <= GRANTED | polkit.implied_by(GRANTED)
