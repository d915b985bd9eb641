"""Fixtures for the tests against Eclipse Leshan."""
import pytest

from harness.agent import config_for
from sample_objects import write_definitions


@pytest.fixture(scope="session")
def sample_definitions(tmp_path_factory):
    return write_definitions(tmp_path_factory.mktemp("definitions") / "sample.xml")


@pytest.fixture
def leshan(start_leshan, sample_definitions):
    """A management server on plain UDP that knows the sample plugin's objects."""
    return start_leshan(models=[sample_definitions])


@pytest.fixture
def connect(lab):
    """Starts an agent, and returns it as a Client of the server; its `agent` is the process."""

    def start(server, plugins=(), *, account=None, config=None, **options):
        agent = lab.agent(config_for(server, account=account, **(config or {})), plugins=plugins,
                          **options).start()
        client = server.wait_for_client()
        client.agent = agent
        return client

    return start


@pytest.fixture
def client(connect, leshan):
    """An agent with the sample plugin, registered with `leshan`."""
    return connect(leshan, ["sample"])
