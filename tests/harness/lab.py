"""Owns the servers, buses and agents of a test, and ends them in the right order."""
import contextlib

from .agent import Agent, config_for
from .app import App
from .bus import Bus
from .netns import Topology
from .server import Server


class Lab:
    open_labs = []  # whose agents' logs a failure shows

    def __init__(self, directory):
        self.directory = directory
        self.agents = []
        self._peers = contextlib.ExitStack()

    def __enter__(self):
        self.open_labs.append(self)
        return self

    def __exit__(self, *exception):
        self.open_labs.remove(self)
        # Agents go first, so that their servers are still there to take the De-register.
        for agent in self.agents:
            self._peers.callback(agent.stop)
        self._peers.close()

    def own(self, peer):
        """Returns `peer`, and calls its close() once the agents have ended."""
        self._peers.callback(peer.close)
        return peer

    def server(self, *args, **options):
        return self.own(Server(*args, **options))

    def bus(self, start=True, **options):
        bus = Bus(**options)
        self._peers.callback(bus.close)
        return bus.start() if start else bus

    def app(self, bus, **options):
        app = App(bus, **options)
        self._peers.callback(app.close)
        return app

    def network(self):
        """A Topology, in which to make namespaces. Mark the test with `root`."""
        return self._peers.enter_context(Topology())

    def agent(self, config=None, **options):
        """An Agent that is not started yet."""
        self.agents.append(Agent(self.directory / f"agent{len(self.agents)}", config, **options))
        return self.agents[-1]

    def registered(self, plugins=("sample",), *, server=None, account=None, config=None, **options):
        """A running Agent, registered with its `server`.

        `account` holds more keys for the server's entry, and `config` more sections.
        """
        server = server or self.server()
        agent = self.agent(config_for(server, account=account, **(config or {})), plugins=plugins,
                           **options)
        agent.server = server
        agent.start()
        for _ in range(30):
            with contextlib.suppress(TimeoutError):
                server.wait_registered(timeout=1)
                return agent
            assert agent.running, f"the agent exited:\n{agent.log}"
        raise TimeoutError(f"the agent did not register:\n{agent.log}")
