"""Uvicorn's HTTP/1.1 protocol, with limits on headers and with upgrade offers declined properly.

The limits on a body that a route is reading are in `app.api.body`.
"""

import asyncio
from http import HTTPStatus
from typing import Any

import httptools
from uvicorn.protocols.http.httptools_impl import HttpToolsProtocol

from app.api.problems import ApiError, problem_response
from app.jobs import logs

MAX_HEADER_BYTES = 64 << 10
_MAX_URL_BYTES = 64 << 10
# Closing a socket with unread data resets it, and the client may then never see the answer.
_LINGER_SECONDS = 1

_MALFORMED = ApiError(
    400, "malformed_request", "The request is not valid HTTP/1.1, or its URL is over 64 KiB."
)
_TOO_LARGE = ApiError(
    431, "headers_too_large", "The request's headers are over the limit of 64 KiB."
)


class Protocol(HttpToolsProtocol):
    """One connection. Whenever no request is being answered, a timer is running to close it."""

    def __init__(self, *arguments: Any, read_timeout: float, **options: Any) -> None:
        super().__init__(*arguments, **options)
        self._read_timeout = read_timeout
        self._timer: asyncio.TimerHandle | None = None
        self._is_in_head = self._is_in_body = self._is_refused = False
        # Bytes since the parser last delivered anything. It buffers headers and trailers whole.
        self._buffered = 0
        self.url = b""

    def connection_made(self, transport: asyncio.Transport) -> None:  # type: ignore[override]
        super().connection_made(transport)
        self._close_after(self._read_timeout)

    def connection_lost(self, exc: Exception | None) -> None:
        self._stop_timer()
        super().connection_lost(exc)

    def data_received(self, data: bytes) -> None:
        if self._is_refused:
            return
        self._unset_keepalive_if_required()
        self._buffered += len(data)
        try:
            self._parse(data)
        except httptools.HttpParserError as error:
            # The parser wraps what its callbacks raise.
            self._refuse(_TOO_LARGE if isinstance(error.__context__, OverflowError) else _MALFORMED)
            return
        if self._buffered > _MAX_URL_BYTES + MAX_HEADER_BYTES:
            self._refuse(_MALFORMED if len(self.url) > _MAX_URL_BYTES else _TOO_LARGE)

    def _parse(self, data: bytes) -> None:
        while data:
            try:
                self.parser.feed_data(data)
                return
            except httptools.HttpParserUpgrade as upgrade:
                # The parser takes the body for another protocol. Start again without the offer.
                data = self._head_without_upgrade() + data[upgrade.args[0] :]
                self.parser = httptools.HttpRequestParser(self)
                self.parser.set_dangerous_leniencies(lenient_data_after_close=True)

    def _head_without_upgrade(self) -> bytes:
        method, version = self.parser.get_method(), self.parser.get_http_version().encode()
        if method == b"CONNECT":
            raise httptools.HttpParserError("The gateway is not a proxy.")
        fields = b"".join(b"%s: %s\r\n" % field for field in self.headers if field[0] != b"upgrade")
        return b"%s %s HTTP/%s\r\n%s\r\n" % (method, self.url, version, fields)

    def _should_upgrade(self) -> bool:
        """Makes uvicorn skip a request that offers an upgrade, until `_parse` repeats it."""
        return True

    def on_message_begin(self) -> None:
        super().on_message_begin()
        self._is_in_head = True
        self._restart_timer()

    def on_headers_complete(self) -> None:
        if sum(len(b"%s: %s\r\n" % field) for field in self.headers) > MAX_HEADER_BYTES:
            raise OverflowError
        super().on_headers_complete()
        self._is_in_head, self._is_in_body, self._buffered = False, True, 0
        self._stop_timer()

    def on_body(self, body: bytes) -> None:
        self._buffered = 0
        super().on_body(body)

    def on_message_complete(self) -> None:
        super().on_message_complete()
        self._is_in_body, self._buffered = False, 0
        self._restart_timer()

    def on_response_complete(self) -> None:
        super().on_response_complete()
        self._restart_timer()

    def _restart_timer(self) -> None:
        is_answering = self.cycle is not None and not self.cycle.response_complete
        if not (is_answering or self._is_refused or self.transport.is_closing()):
            # After an early answer, such as a 401, the rest of the body is read and discarded.
            is_reading = self._is_in_head or self._is_in_body
            self._close_after(self._read_timeout if is_reading else self.timeout_keep_alive)

    def _close_after(self, seconds: float) -> None:
        self._stop_timer()
        self._timer = self.loop.call_later(seconds, self._expire)

    def _stop_timer(self) -> None:
        if self._timer:
            self._timer.cancel()

    def _expire(self) -> None:
        if self._is_in_head and not self._is_refused:
            limit = f"{self._read_timeout:g} s (IQA_READ_TIMEOUT)"
            detail = f"The request's headers did not arrive within {limit}."
            self._refuse(ApiError(408, "request_timeout", detail))
        else:
            self.transport.close()

    def _refuse(self, error: ApiError) -> None:
        """Answer with a problem, discard whatever else arrives, and close the connection."""
        self._is_refused = True
        self._close_after(_LINGER_SECONDS)
        # The context may still be that of an earlier request on this connection.
        logs.request_id.set(None)
        logs.job_id.set(None)
        logs.event("request refused", status=error.status_code, code=error.code)
        if self._is_in_body:
            self.cycle.disconnected = True
            self.cycle.message_event.set()
            if self.cycle.response_started:
                return
        status, answer = HTTPStatus(error.status_code), problem_response(error)
        fields = b"".join(b"%s: %s\r\n" % field for field in answer.raw_headers)
        line = b"HTTP/1.1 %d %s\r\n" % (status, status.phrase.encode())
        self.transport.write(line + b"connection: close\r\n" + fields + b"\r\n" + answer.body)
