"""Options that several routes share."""

from typing import Annotated

from fastapi import Header, Path, Query
from pydantic import BeforeValidator

from app.api.operations import refuse_unknown_options as refuse_unknown_options
from app.jobs.records import Status


def _split(values: list[str]) -> list[str]:
    return [item.strip() for value in values for item in str(value).split(",") if item.strip()]


# Lets a list option be repeated or comma-separated.
COMMA_SEPARATED = BeforeValidator(_split)

JobId = Annotated[str, Path(alias="id", description="The id that was returned on submission.")]
Wait = Annotated[
    float,
    Query(ge=0, le=120, description="How many seconds to wait for the work to end."),
]
IdempotencyKey = Annotated[
    str | None,
    Header(
        alias="Idempotency-Key",
        min_length=1,
        max_length=255,
        description="Sending the same request with the same key again returns the first job.",
    ),
]
Tag = Annotated[
    str | None,
    Query(
        min_length=1,
        max_length=128,
        pattern=r"^[^\x00-\x1f\x7f]*$",
        description="A label that groups jobs in lists and in statistics.",
        examples=["webp-q75"],
    ),
]
Statuses = Annotated[
    list[Status],
    Query(default_factory=list, description="List only work with one of these statuses."),
    COMMA_SEPARATED,
]
Limit = Annotated[int, Query(ge=1, le=200, description="The maximum number of entries on a page.")]
Cursor = Annotated[
    str | None,
    Query(
        pattern=r"^[0-9]{1,12}(\.[0-9]{1,12})?$",
        description="The `next_cursor` of the previous page.",
    ),
]
