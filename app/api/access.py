"""Who may use the service. Each bearer key is an owner, and sees only its own jobs."""

import hashlib
import hmac
from collections.abc import Sequence

from fastapi import Request
from pydantic import SecretStr
from starlette.datastructures import Headers
from starlette.types import Scope

from app.api.browsers import refuse_foreign_pages
from app.api.problems import ApiError
from app.jobs.settings import Settings

ANONYMOUS = "anonymous"


def is_protected(path: str) -> bool:
    return path.startswith(("/v1", "/metrics"))


def has_keys(settings: Settings) -> bool:
    return bool(settings.api_keys or settings.scoring_keys)


class Access:
    def __init__(self, settings: Settings) -> None:
        self._settings = settings
        self._full = _digests(settings.api_keys)
        self._scoring = _digests(settings.scoring_keys)

    def admit(self, scope: Scope, headers: Headers) -> None:
        """Refuse the request, or record its owner and its rights in its state."""
        if has_keys(self._settings):
            owner, has_full_rights = self._identify(headers.get("authorization", ""))
        else:
            refuse_foreign_pages(headers, self._settings.allowed_hosts)
            owner, has_full_rights = ANONYMOUS, True
        scope["state"].update(owner=owner, has_full_rights=has_full_rights)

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
