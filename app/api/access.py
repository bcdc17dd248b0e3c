"""Bearer keys. Each key is an owner, and sees only its own jobs."""

import hashlib
import hmac

from app.api.problems import ApiError
from app.jobs.settings import Settings

ANONYMOUS = "anonymous"


def is_protected(path: str) -> bool:
    return path.startswith(("/v1", "/metrics"))


class Keys:
    def __init__(self, settings: Settings) -> None:
        self._digests = [_digest(key.get_secret_value().encode()) for key in settings.api_keys]

    def owner(self, authorization: str) -> str:
        if not self._digests:
            return ANONYMOUS
        scheme, _, key = authorization.partition(" ")
        # Digests are all of one length, and every one is compared, so time reveals nothing.
        offered = _digest(key.strip().encode("latin-1"))
        matches = sum(hmac.compare_digest(offered, digest) for digest in self._digests)
        if scheme.lower() != "bearer" or not matches:
            raise ApiError(
                401,
                "unauthorized",
                "This service needs a valid key. Send the header 'Authorization: Bearer KEY'.",
                {"WWW-Authenticate": "Bearer"},
            )
        return offered[:32]


def _digest(key: bytes) -> str:
    return hashlib.sha256(key).hexdigest()
