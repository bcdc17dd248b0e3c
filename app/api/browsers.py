"""Protects a service without keys from web pages that are open in its users' browsers.

A page on another site can send requests to any address that the browser can reach. It can also
point its own host name at that address (DNS rebinding), and then read the answers.
"""

import ipaddress
import re
from collections.abc import Sequence
from urllib.parse import urlsplit

from starlette.datastructures import Headers

from app.api.outgoing.client import is_listed
from app.api.problems import ApiError

# "Mozilla/" alone is not enough: PowerShell and many monitoring tools start with it too.
_BROWSER_AGENT = re.compile(r"Mozilla/.*(AppleWebKit|Gecko|Trident)/")


def refuse_foreign_pages(headers: Headers, allowed_hosts: Sequence[str]) -> None:
    if not _is_browser(headers):
        return
    host = headers.get("host", "")
    if _can_be_rebound(host) and not _is_allowed(f"//{host}", allowed_hosts):
        raise ApiError(
            403,
            "unknown_host",
            f"This service has no keys, so browsers may not reach it under the name {host!r}. "
            "If that name is yours, add it to IQA_ALLOWED_HOSTS, or set IQA_API_KEYS.",
        )
    page = headers.get("origin") or headers.get("referer", "")
    if _is_cross_site(headers) and not _is_allowed(page, allowed_hosts):
        raise ApiError(
            403,
            "cross_site_request",
            "This service has no keys, so it refuses requests from pages on other sites. If you "
            "trust the page, add its host name to IQA_ALLOWED_HOSTS, or set IQA_API_KEYS.",
        )


def _is_browser(headers: Headers) -> bool:
    # A same-origin GET to a plain-HTTP name has neither header, which leaves only the User-Agent.
    # Sec-Fetch-Mode proves nothing, because Node.js sends it.
    has_marks = "origin" in headers or "sec-fetch-site" in headers
    return has_marks or bool(_BROWSER_AGENT.match(headers.get("user-agent", "")))


def _is_cross_site(headers: Headers) -> bool:
    site, origin = headers.get("sec-fetch-site"), headers.get("origin")
    if site is None:
        own = headers.get("host", "").lower()
        return origin is not None and origin.lower().partition("://")[2] != own
    # A link to a report may be followed from anywhere. A form's POST has an Origin.
    is_link = origin is None and headers.get("sec-fetch-dest") == "document"
    return site not in ("same-origin", "none") and not is_link


def _can_be_rebound(host: str) -> bool:
    """Addresses and `localhost` names are never looked up in DNS."""
    name, _ = _name_and_port(f"//{host}")
    try:
        ipaddress.ip_address(name)
    except ValueError:
        return name.rpartition(".")[2] != "localhost"
    return False


def _is_allowed(url: str, allowed_hosts: Sequence[str]) -> bool:
    return is_listed(*_name_and_port(url), allowed_hosts)


def _name_and_port(url: str) -> tuple[str, int]:
    try:
        parts = urlsplit(url)
        return parts.hostname or "", parts.port or (443 if parts.scheme == "https" else 80)
    except ValueError:
        return "", 0
