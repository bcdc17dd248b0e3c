"""What every request passes through: an id, the key check, the size limit, and one log line."""

import logging
import re
import secrets
import time

from starlette.datastructures import Headers, MutableHeaders
from starlette.requests import ClientDisconnect
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from app.api.access import Keys, is_protected
from app.api.problems import ApiError, as_api_error, problem_response
from app.jobs import logs
from app.jobs.settings import MIB, Settings

_REQUEST_ID = re.compile(r"[\w.:-]{1,64}", re.ASCII)
# Asked every few seconds by machines, and logged at debug level only.
_ROUTINE = {"/healthz", "/readyz", "/metrics", "/v1/status"}
_CLIENT_LEFT = 499


class Gate:
    def __init__(self, app: ASGIApp, settings: Settings) -> None:
        self._app = app
        self._keys = Keys(settings)
        self._max_request_bytes = settings.max_request_bytes

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            return await self._app(scope, receive, send)
        headers = Headers(scope=scope)
        offered = headers.get("x-request-id", "")
        request_id = offered if _REQUEST_ID.fullmatch(offered) else secrets.token_hex(8)
        logs.request_id.set(request_id)
        logs.job_id.set(None)
        started, status = time.perf_counter(), None

        async def send_marked(message: Message) -> None:
            nonlocal status
            if message["type"] == "http.response.start":
                status = message["status"]
                marks = {"X-Request-ID": request_id, "X-Content-Type-Options": "nosniff"}
                MutableHeaders(scope=message).update(marks)
            await send(message)

        try:
            if is_protected(scope["path"]):
                scope["state"]["owner"] = self._keys.owner(headers.get("authorization", ""))
            await self._app(scope, self._limited(receive, headers), send_marked)
        except ClientDisconnect:
            status = _CLIENT_LEFT
        except Exception as error:
            response = problem_response(as_api_error(error))
            if status is None:
                await response(scope, receive, send_marked)
        _log(scope, status, time.perf_counter() - started)
        return None

    def _limited(self, receive: Receive, headers: Headers) -> Receive:
        """`receive`, refusing a body as soon as it is known to be too large."""
        has_files = headers.get("content-type", "").lower().startswith("multipart/")
        limit = self._max_request_bytes if has_files else MIB
        declared, received = int(headers.get("content-length", 0)), 0

        async def receive_limited() -> Message:
            nonlocal received
            if declared <= limit:
                message = await receive()
                received += len(message.get("body", b""))
                if received <= limit:
                    return message
            setting = " (IQA_MAX_REQUEST_BYTES). Send fewer files at a time" if has_files else ""
            raise ApiError(413, "request_too_large", f"The body is over {limit:,} bytes{setting}.")

        return receive_limited


def _log(scope: Scope, status: int | None, seconds: float) -> None:
    # The route's pattern, not the URL: a query can hold signed URLs.
    route = getattr(scope.get("route"), "path", None)
    level = logging.DEBUG if route in _ROUTINE else logging.INFO
    milliseconds = round(1000 * seconds, 1)
    logs.event(
        "request", level, method=scope["method"], route=route, status=status, ms=milliseconds
    )
