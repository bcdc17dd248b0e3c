"""Options that several routes share, and the rule that an unknown option is an error."""

from functools import cache
from typing import Annotated

from fastapi import FastAPI, Header, Path, Query, Request
from pydantic import BeforeValidator

from app.jobs.records import Status
from iqaserve.errors import InputError


def _split(values: list[str]) -> list[str]:
    return [item.strip() for value in values for item in str(value).split(",") if item.strip()]


# Lets a list option be repeated or comma-separated.
COMMA_SEPARATED = BeforeValidator(_split)

JobId = Annotated[str, Path(alias="id", description="As returned on submission.")]
Wait = Annotated[
    float,
    Query(ge=0, le=120, description="Seconds to hold the answer back until the work has ended."),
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
Statuses = Annotated[
    list[Status], Query(default_factory=list, description="Only these."), COMMA_SEPARATED
]
Limit = Annotated[int, Query(ge=1, le=200, description="The most entries on one page.")]
Cursor = Annotated[
    str | None,
    Query(pattern=r"^[0-9]{1,12}(\.[0-9]{1,12})?$", description="`next_cursor` of the last page."),
]


async def refuse_unknown_options(request: Request) -> None:
    known = _options_by_operation(request.app)[request.scope["route"].name]
    for name in request.query_params:
        if name not in known:
            remedy = f"It takes: {', '.join(known)}." if known else "It takes none."
            raise InputError("unknown_option", f"This route has no option {name!r}. {remedy}")
        if not known[name] and len(set(request.query_params.getlist(name))) > 1:
            raise InputError("invalid_option", f"{name} is given several values. Give one.")


@cache
def _options_by_operation(app: FastAPI) -> dict[str, dict[str, bool]]:
    """For each operation, its options and whether they are lists."""
    return {
        operation["operationId"]: {
            parameter["name"]: parameter["schema"].get("type") == "array"
            for parameter in operation.get("parameters", ())
            if parameter["in"] == "query"
        }
        for path in app.openapi()["paths"].values()
        for operation in path.values()
    }
