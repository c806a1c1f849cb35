import pytest

from support.bus import Bus
from support.programs import Daemon, example


@pytest.fixture
def daemon(tmp_path):
    with Daemon(tmp_path) as running:
        yield running


@pytest.fixture
def bus(daemon):
    """A client of a daemon that holds the bracket."""
    daemon.create(example("bracket"))
    with Bus(daemon.endpoint) as client:
        yield client
