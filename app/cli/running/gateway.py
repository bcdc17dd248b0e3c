"""The gateway's socket and HTTP server."""

import ipaddress
import socket
from collections.abc import Callable
from functools import partial

import uvicorn

from app.api.access import has_keys
from app.cli.running.protocol import Protocol
from app.jobs.settings import Settings
from iqaserve.errors import InputError

_BACKLOG = 2048
# Longer than a load balancer's usual 60 s, so that it is never the gateway that hangs up first.
_KEEP_ALIVE_SECONDS = 75


def listen(settings: Settings) -> socket.socket:
    """Bind the port first, so that a mistake is reported before any process is started."""
    try:
        family, *_, address = min(
            socket.getaddrinfo(settings.host, settings.port, type=socket.SOCK_STREAM)
        )
        is_exposed = not ipaddress.ip_address(address[0]).is_loopback
        if is_exposed and not (has_keys(settings) or settings.allow_anonymous):
            raise InputError(
                "invalid_setting",
                f"On {settings.host}, anybody who can reach this machine could use the service. "
                "Set IQA_API_KEYS, or pass --allow-anonymous if the network is private.",
            )
        return socket.create_server(address, family=family, backlog=_BACKLOG)
    except OSError as error:
        cause = (error.strerror or "").partition(" (")[0]
        raise InputError(
            "invalid_setting",
            f"Cannot listen on {settings.host}:{settings.port}: {cause}. "
            "Give another --port or --host.",
        ) from None


def address_of(listener: socket.socket) -> str:
    host, port = listener.getsockname()[:2]
    host = {"0.0.0.0": "127.0.0.1", "::": "::1"}.get(host, host)
    return f"http://[{host}]:{port}" if ":" in host else f"http://{host}:{port}"


class Gateway(uvicorn.Server):
    def __init__(self, settings: Settings, on_stop: Callable[[], None]) -> None:
        # Imported late, so that the workers are already loading meanwhile.
        from app.api.application import create_app

        app = create_app(settings)
        super().__init__(
            uvicorn.Config(
                app,
                log_config=None,
                access_log=False,
                server_header=False,
                http=partial(Protocol, read_timeout=settings.read_timeout),  # type: ignore[arg-type]
                ws="none",
                proxy_headers=False,
                backlog=_BACKLOG,
                timeout_keep_alive=_KEEP_ALIVE_SECONDS,
                timeout_graceful_shutdown=max(1, round(settings.shutdown_grace)),
            )
        )
        self._waiters = app.state.service.waiters
        self._on_stop = on_stop

    async def shutdown(self, sockets: list[socket.socket] | None = None) -> None:
        self._on_stop()
        self._waiters.close()
        await super().shutdown(sockets)
