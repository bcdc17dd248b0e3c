import pytest

from tests.service.harness import RedisServer


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    """A Redis for tests that each begin by emptying it."""
    with RedisServer(tmp_path_factory.mktemp("redis"), "--appendonly", "no") as running:
        yield running
