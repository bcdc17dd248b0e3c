"""A request's body as routes read it: decompressed, and limited in size and in time."""

import asyncio
import time
from collections.abc import AsyncIterator

from starlette.datastructures import Headers
from starlette.requests import ClientDisconnect
from starlette.types import Message, Receive

from app.api.compression import SUPPORTED, DecompressionError, codings, decompressed
from app.api.problems import ApiError
from app.jobs.settings import MIB, Settings

MIN_BYTES_PER_SECOND = 1024


class Body:
    def __init__(self, receive: Receive, headers: Headers, settings: Settings) -> None:
        self._receive = receive
        self._headers = headers
        self._timeout = settings.read_timeout
        self._has_files = headers.get("content-type", "").lower().startswith("multipart/")
        self._limit = settings.max_request_bytes if self._has_files else MIB
        self._chunks = self._decoded()
        self._has_ended = False
        # True while the client waits for "100 Continue", which the first read sends.
        self.is_withheld = headers.get("expect", "").lower() == "100-continue"

    async def receive(self) -> Message:
        """The ASGI `receive` for the routes."""
        if self._has_ended:
            return await self._receive()
        chunk = await anext(self._chunks, None)
        self._has_ended = chunk is None
        return {"type": "http.request", "body": chunk or b"", "more_body": not self._has_ended}

    async def _decoded(self) -> AsyncIterator[bytes]:
        declared = int(self._headers.get("content-length", 0))
        self._check_size(declared)
        chunks = self._limited(self._arriving())
        if (declared or "transfer-encoding" in self._headers) and (coding := self._coding()):
            chunks = self._limited(decompressed(chunks, coding))
        try:
            async for chunk in chunks:
                yield chunk
        except DecompressionError as error:
            detail = f"The body {error}. Check that it matches its Content-Encoding header."
            raise ApiError(400, "malformed_body", detail) from None

    def _coding(self) -> str | None:
        headers = self._headers
        names = codings(headers.getlist("content-encoding") + headers.getlist("transfer-encoding"))
        if names and (len(names) > 1 or names[0] not in SUPPORTED):
            raise ApiError(
                415,
                "unsupported_media_type",
                f"The Content-Encoding {', '.join(names)!r} is not supported. Send the body "
                "uncompressed, or compress it once with gzip or deflate.",
                {"Accept-Encoding": "gzip, deflate"},
            )
        return names[0] if names else None

    async def _arriving(self) -> AsyncIterator[bytes]:
        """Waiting uses up the time allowance and data refills it, so a trickle runs out too."""
        allowance, has_more = self._timeout, True
        self.is_withheld = False
        while has_more:
            started = time.monotonic()
            try:
                async with asyncio.timeout(allowance):
                    message = await self._receive()
            except TimeoutError:
                raise self._too_slow() from None
            if message["type"] == "http.disconnect":
                raise ClientDisconnect
            chunk, has_more = message.get("body", b""), message.get("more_body", False)
            allowance += len(chunk) / MIN_BYTES_PER_SECOND - (time.monotonic() - started)
            allowance = min(allowance, self._timeout)
            yield chunk

    async def _limited(self, chunks: AsyncIterator[bytes]) -> AsyncIterator[bytes]:
        size = 0
        async for chunk in chunks:
            size += len(chunk)
            self._check_size(size)
            yield chunk

    def _check_size(self, size: int) -> None:
        if size > self._limit:
            remedy = " (IQA_MAX_REQUEST_BYTES). Send fewer files at a time" * self._has_files
            detail = f"The body is over the limit of {self._limit:,} bytes{remedy}."
            raise ApiError(413, "request_too_large", detail)

    def _too_slow(self) -> ApiError:
        detail = (
            f"The body stalled for {self._timeout:g} s (IQA_READ_TIMEOUT), or arrived at less than "
            f"{MIN_BYTES_PER_SECOND:,} bytes per second. Nothing was accepted. Send it again."
        )
        return ApiError(408, "request_timeout", detail, {"Connection": "close"})
