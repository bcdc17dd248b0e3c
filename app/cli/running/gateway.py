"""The gateway's HTTP server."""

import socket
from collections.abc import Callable
from functools import partial

import uvicorn

from app.api.application import create_app
from app.cli.running.listener import BACKLOG
from app.cli.running.listener import address_of as address_of
from app.cli.running.listener import listen as listen
from app.cli.running.protocol import Protocol
from app.jobs.settings import Settings

# Longer than a load balancer's usual 60 s, so that it is never the gateway that hangs up first.
_KEEP_ALIVE_SECONDS = 75


class Gateway(uvicorn.Server):
    def __init__(self, settings: Settings, on_stop: Callable[[], None]) -> None:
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
                backlog=BACKLOG,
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
