"""Answers that are files."""

from typing import Any

from fastapi import Response
from fastapi.responses import StreamingResponse

from app.api.service import Service
from app.jobs.storage.places import size_of

CACHING = {"Cache-Control": "private, max-age=600"}
_BINARY = {"schema": {"type": "string", "format": "binary"}}


def file_route(media_type: str = "image/png") -> dict[str, Any]:
    """The arguments of a route that answers with a file."""
    # Some client generators drop an answer unless it may also be an octet stream.
    content = {media_type: _BINARY, "application/octet-stream": _BINARY}
    return {
        "response_class": Response,
        "responses": {200: {"description": "The file.", "content": content}},
    }


def png_response(data: bytes) -> Response:
    return Response(data, media_type="image/png", headers=CACHING)


def cached_file(
    service: Service, entry: str, file: str, media_type: str = "image/png"
) -> Response | None:
    """A cache entry's file. None if it is not stored. This call blocks."""
    return blob_response(service, service.cache.blob(entry, file), media_type)


def blob_response(service: Service, blob: str | None, media_type: str) -> Response | None:
    """A blob, sent a piece at a time. None if it is not stored. This call blocks."""
    pieces = service.blobs.stream(blob) if blob else None
    if blob is None or pieces is None:
        return None
    headers = CACHING | {"Content-Length": str(size_of(blob))}
    return StreamingResponse(pieces, media_type=media_type, headers=headers)
