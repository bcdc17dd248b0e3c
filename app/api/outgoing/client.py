"""HTTP calls that reach only the hosts that the operator has listed, redirects included."""

import ssl
from collections.abc import AsyncIterator, Mapping, Sequence
from contextlib import asynccontextmanager
from dataclasses import dataclass
from functools import cache

import httpx

from app import __version__
from iqaserve.errors import InputError

MAX_REDIRECTS = 5
MAX_URL = 4096
_DEFAULT_PORTS = {"http": 80, "https": 443}


@dataclass(frozen=True)
class AllowedHosts:
    """Patterns are `host`, `host:port` or `*.domain`. `setting` names the variable they are in."""

    patterns: Sequence[str]
    setting: str

    def check(self, text: str | httpx.URL) -> httpx.URL:
        """The URL as the client will read it, if it may be called."""
        try:
            url = httpx.URL(text)
            host, port = url.raw_host.decode().lower(), url.port or _DEFAULT_PORTS[url.scheme]
            if not url.host or port not in range(1 << 16) or len(str(url)) > MAX_URL:
                raise ValueError
        except (httpx.InvalidURL, KeyError, ValueError):
            raise InputError("invalid_url", "Give a complete http or https URL.") from None
        if not is_listed(host, port, self.patterns):
            raise InputError(
                "host_not_allowed",
                f"The service may not call {_bracketed(host)}:{port}. Its operator can add the "
                f"host to {self.setting}.",
            )
        return url


def is_listed(host: str, port: int, patterns: Sequence[str]) -> bool:
    names = (_bracketed(host), f"{_bracketed(host)}:{port}")
    return any(_matches(pattern.lower(), name) for pattern in patterns for name in names)


def _bracketed(host: str) -> str:
    return f"[{host}]" if ":" in host else host


def _matches(pattern: str, name: str) -> bool:
    return name.endswith(pattern[1:]) if pattern.startswith("*.") else name == pattern


@cache
def _tls() -> ssl.SSLContext:
    return httpx.create_ssl_context()


@asynccontextmanager
async def call(
    hosts: AllowedHosts,
    method: str,
    url: str,
    headers: Mapping[str, str] | None = None,
    content: bytes | None = None,
) -> AsyncIterator[httpx.Response]:
    """The answer, with its body unread. Only a GET follows redirects. The caller limits time."""
    standard = {"User-Agent": f"iqaserve/{__version__}", "Accept-Encoding": "identity"}
    target = hosts.check(url)
    # A client of its own, so that no cookie passes from one caller's URL to another's.
    async with httpx.AsyncClient(
        verify=_tls(), trust_env=False, timeout=None, headers=standard
    ) as client:
        for _ in range(MAX_REDIRECTS + 1):
            async with client.stream(method, target, headers=headers, content=content) as response:
                if response.next_request is None or method != "GET":
                    yield response
                    return
                target = hosts.check(response.next_request.url)
    raise httpx.TooManyRedirects(f"More than {MAX_REDIRECTS} redirects.")
