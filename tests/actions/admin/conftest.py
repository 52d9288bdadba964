import socket

import pytest

import lifedb
from tests.actions.admin.helpers import new_site
from tests.conftest import temporary_home


@pytest.fixture(scope="session")
def server():
    """An embedded server of these tests' own, which also listens on a loopback port."""
    with socket.create_server(("127.0.0.1", 0)) as probe:
        port = probe.getsockname()[1]
    with temporary_home() as folder:
        embedded = lifedb.EmbeddedServer(folder)
        embedded.start(port)
        yield embedded


@pytest.fixture
def site(server):
    with new_site(server) as made:
        yield made
