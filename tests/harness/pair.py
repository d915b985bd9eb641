"""An agent with two servers, so that one can change values while the other is away."""
from . import formats, sample
from .agent import config_for

TEXT, NUMBER, MARKER = (f"{sample.TYPES}/0/{resource}" for resource in (0, 1, 300))

OPEN_ACCESS = [{"path": path, "acl": {"default": "RWEDC"}} for path in (sample.TYPES, sample.ITEMS)]


class Pair:
    """`first` is server 1, with `account` as more keys, and `second` is server 2."""

    def __init__(self, lab, account=None, config=None, **options):
        self.first, self.second = lab.server(), lab.server()
        self.config = config_for(self.first, self.second,
                                 **{"access": OPEN_ACCESS, **(config or {})})
        self.config["servers"][0].update(account or {})
        self.agent = lab.agent(self.config, plugins=["sample"], **options)
        self.start()

    def start(self):
        """Starts the agent, and waits until it has registered with each server that is online."""
        self.first.forget()
        self.second.forget()
        self.agent.configure(self.config)
        self.agent.start()
        self.agent.wait_log("registered as", 2 - self.first.offline - self.second.offline)

    def restart(self):
        self.agent.stop()
        self.start()

    def change(self, values, path=NUMBER):
        """Has the second server write each value, and returns once the agent has sampled them."""
        for value in values:
            assert self.second.put(path, value).code == "2.04"
            assert self.second.get(path, type(value)) == value

    def reconnect(self):
        """Brings the first server back, as one that has lost the registration."""
        self.first.forget()
        self.first.offline = False
        self.first.wait_registered()


def assert_silent(observation, writer=None):
    """Notifications leave in order, so whatever was due comes before a later change of MARKER."""
    server = observation.server
    marker = server.observe(MARKER, accept=formats.TEXT, query="pmin=0")
    assert (writer or server).put(MARKER, int(marker.first.text) + 1).code == "2.04"
    marker.next()
    marker.cancel()
    assert not observation.pending


def take_history(observation, last):
    """The (value, time) pairs of JSON notifications, up to the value `last`."""
    history = []
    while not history or history[-1][0] != last:
        batch = observation.next()
        assert (batch.type, batch.format) == ("CON", formats.JSON)
        history += [record[1:] for record in formats.json_records(batch.payload, observation.path)]
    return history
