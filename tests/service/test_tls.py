"""A `rediss://` URL. The embedded server's binary has no TLS, so a relay in front of it has."""

import selectors
import socket
import socketserver
import ssl
import threading
from contextlib import suppress

import trustme

from tests.service.harness import RedisServer, Service
from tests.service.pairs import new_pair, post_job


class Relay(socketserver.BaseRequestHandler):
    def handle(self):
        with (
            suppress(OSError),
            self.server.tls.wrap_socket(self.request, server_side=True) as client,
            socket.create_connection(("127.0.0.1", self.server.redis_port)) as redis,
            selectors.DefaultSelector() as selector,
        ):
            selector.register(client, selectors.EVENT_READ, redis)
            selector.register(redis, selectors.EVENT_READ, client)
            while True:
                for key, _ in selector.select():
                    if not (data := key.fileobj.recv(1 << 16)):
                        return
                    key.data.sendall(data)


def test_gateway_and_worker_reach_redis_over_tls_with_a_password(tmp_path):
    authority = trustme.CA()
    authority.cert_pem.write_to_path(tmp_path / "ca.pem")
    with (
        RedisServer(tmp_path / "redis", "--requirepass", "p@ss/word") as redis,
        socketserver.ThreadingTCPServer(("127.0.0.1", 0), Relay) as relay,
    ):
        relay.redis_port, relay.tls = redis.port, ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
        authority.issue_cert("127.0.0.1").configure_cert(relay.tls)
        threading.Thread(target=relay.serve_forever, daemon=True).start()
        address = f"127.0.0.1:{relay.server_address[1]}"
        url = f"rediss://:p%40ss%2Fword@{address}/0?ssl_ca_certs={tmp_path}/ca.pem"
        with Service(tmp_path, "--workers", "1", evaluation_workers=0, redis_url=url) as service:
            service.await_workers()
            location = post_job(service.client, *new_pair(400, 300)).headers["location"]
            job = service.client.get(location, params={"wait": 120}, timeout=60).json()
            assert job["status"] == "finished"
        relay.shutdown()
