"""Answers that are files."""

from typing import Any

from fastapi import Response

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
    return Response(data, media_type="image/png", headers={"Cache-Control": "private, max-age=600"})
