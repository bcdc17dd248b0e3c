"""A `rediss://` URL. The embedded server's binary has no TLS, so a relay in front of it has."""

import ssl

import pytest
import trustme

from tests.service.harness import RedisServer, Service
from tests.service.pairs import new_pair, post_job
from tests.service.servers import Relay


@pytest.mark.fleet
def test_gateway_and_worker_reach_redis_over_tls_with_a_password(tmp_path):
    authority = trustme.CA()
    authority.cert_pem.write_to_path(tmp_path / "ca.pem")
    tls = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    authority.issue_cert("127.0.0.1").configure_cert(tls)
    with (
        RedisServer(tmp_path / "redis", "--requirepass", "p@ss/word") as redis,
        Relay(redis.port, tls) as relay,
    ):
        url = f"rediss://:p%40ss%2Fword@{relay.address}/0?ssl_ca_certs={tmp_path}/ca.pem"
        with Service(tmp_path, "--workers", "1", evaluation_workers=0, redis_url=url) as service:
            service.await_workers()
            location = post_job(service.client, *new_pair(400, 300)).headers["location"]
            job = service.client.get(location, params={"wait": 120}, timeout=60).json()
            assert job["status"] == "finished"
