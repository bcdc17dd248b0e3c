import pytest

from tests.service.harness import Service


@pytest.fixture(scope="session")
def guarded(tmp_path_factory):
    """A service with the key `secret`. It lists no outgoing hosts, so it calls none."""
    with Service(
        tmp_path_factory.mktemp("clients"), "--workers", "1", api_keys="secret"
    ) as running:
        running.await_workers("scoring")
        yield running
