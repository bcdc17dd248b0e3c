"""The gateway's socket."""

import ipaddress
import socket

from app.jobs.settings import Settings
from iqaserve.errors import InputError

BACKLOG = 2048


def listen(settings: Settings) -> socket.socket:
    """Bind the port first, so that a mistake is reported before any process is started."""
    try:
        family, *_, address = min(
            socket.getaddrinfo(settings.host, settings.port, type=socket.SOCK_STREAM)
        )
        is_exposed = not ipaddress.ip_address(address[0]).is_loopback
        if is_exposed and not (settings.has_keys or settings.allow_anonymous):
            raise InputError(
                "invalid_setting",
                f"On {settings.host}, anybody who can reach this machine could use the service. "
                "Set IQA_API_KEYS, or pass --allow-anonymous if the network is private.",
            )
        return socket.create_server(address, family=family, backlog=BACKLOG)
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
