"""Counting refused submissions. They leave no job, so nothing else would show them."""

import asyncio
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress

from pydantic import TypeAdapter, ValidationError
from starlette.datastructures import QueryParams
from starlette.types import Scope

from app.api.options import Tag
from app.jobs.diagnosis import tolerating_redis
from app.jobs.statistics import count_refusal

_TAGGED_ROUTES = {("POST", "/v1/jobs"), ("POST", "/v1/encodes")}
_TAG: TypeAdapter[str | None] = TypeAdapter(Tag)
# A Redis that hangs delays an answer by no more than this, and takes no threads from requests.
_PATIENCE_SECONDS = 1
_THREADS = ThreadPoolExecutor(2)


async def note_refusal(scope: Scope, code: str) -> None:
    """Count an error, if it answers a submission from a caller who has passed the access check."""
    if (scope["method"], scope["path"]) not in _TAGGED_ROUTES or "owner" not in scope["state"]:
        return
    database = scope["app"].state.service.database
    counting = _THREADS.submit(count_refusal, database, code, _tag(scope))
    with suppress(TimeoutError), tolerating_redis():
        await asyncio.wait_for(asyncio.wrap_future(counting), _PATIENCE_SECONDS)


def _tag(scope: Scope) -> str | None:
    """The route may never have seen the tag, or may have refused the request because of it."""
    try:
        return _TAG.validate_python(QueryParams(scope["query_string"]).get("tag"))
    except ValidationError:
        return None
