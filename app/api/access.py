"""Who may use the service. Each bearer key is an owner, and sees only its own jobs.

A viewer's token is not a key. It reaches only the trials of a viewing test, and those routes check
it against the synthesis.
"""

import hashlib
import hmac
import re
from collections.abc import Sequence

from fastapi import Request
from pydantic import SecretStr
from starlette.datastructures import Headers
from starlette.types import Scope

from app.api.browsers import refuse_foreign_pages
from app.api.problems import ApiError
from app.jobs.settings import Settings
from app.jobs.synthesis.viewing import TOKEN_PATTERN

ANONYMOUS = "anonymous"
# No job has this owner, so a viewer finds nothing on a route that does not check the token.
_VIEWER = "viewer"
_VIEWER_PATHS = re.compile(r"/v1/syntheses/[^/]+/trials(/.*)?")
_VIEWER_HEADER = re.compile(f"(?i:bearer) +({TOKEN_PATTERN})")


def is_protected(path: str) -> bool:
    return path.startswith(("/v1", "/metrics"))


class Access:
    def __init__(self, settings: Settings) -> None:
        self._settings = settings
        self._full = _digests(settings.api_keys)
        self._scoring = _digests(settings.scoring_keys)

    def admit(self, scope: Scope, headers: Headers) -> None:
        """Refuse the request, or record its owner and its rights in its state."""
        authorization = headers.get("authorization", "")
        viewer = _VIEWER_PATHS.fullmatch(scope["path"]) and _VIEWER_HEADER.fullmatch(authorization)
        token = viewer[1] if viewer else None
        if not self._settings.has_keys:
            refuse_foreign_pages(headers, self._settings.allowed_hosts)
        if token:
            owner, has_full_rights = _VIEWER, False
        elif self._settings.has_keys:
            owner, has_full_rights = self._identify(authorization)
        else:
            owner, has_full_rights = ANONYMOUS, True
        scope["state"].update(owner=owner, has_full_rights=has_full_rights, viewer_token=token)

    def _identify(self, authorization: str) -> tuple[str, bool]:
        scheme, _, key = authorization.partition(" ")
        offered = _digest(key.strip().encode("latin-1"))
        # All digests have the same length and all are compared, so timing reveals nothing.
        full, scoring = (
            sum(hmac.compare_digest(offered, digest) for digest in digests)
            for digests in (self._full, self._scoring)
        )
        if scheme.lower() != "bearer" or not (full or scoring):
            raise ApiError(
                401,
                "unauthorized",
                "This service needs a valid key. Send the header 'Authorization: Bearer KEY'.",
                {"WWW-Authenticate": "Bearer"},
            )
        return offered[:32], bool(full)


async def require_full_rights(request: Request) -> None:
    """A dependency of every route that changes what all keys share."""
    if not request.state.has_full_rights:
        raise ApiError(
            403,
            "forbidden",
            "This key is one of IQA_SCORING_KEYS, so it cannot change what all keys share, such "
            "as calibrations. Use one of IQA_API_KEYS.",
        )


def _digests(keys: Sequence[SecretStr]) -> list[str]:
    return [_digest(key.get_secret_value().encode()) for key in keys]


def _digest(key: bytes) -> str:
    return hashlib.sha256(key).hexdigest()
