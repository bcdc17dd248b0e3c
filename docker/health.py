#!/usr/bin/env python
"""`health.py gateway` or `health.py worker`: exits with 0 if this container can do its work.

It runs every few seconds, so it imports nothing of the service.
"""

import os
import sys
import time
from http.client import HTTPConnection
from pathlib import Path

# A warm worker touches its file once a second, busy or not, for as long as Redis answers.
HEARTBEAT_SECONDS = 10


def gateway_fault() -> str | None:
    # Kubernetes may have set it to an address, which the gateway ignores too.
    port = os.environ.get("IQA_PORT", "")
    connection = HTTPConnection("127.0.0.1", int(port) if port.isdecimal() else 8000, timeout=4)
    try:
        connection.request("GET", "/readyz")
        answer = connection.getresponse()
        return None if answer.status == 200 else answer.read().decode()
    except OSError as error:
        return f"The gateway does not answer: {error}"


def worker_fault() -> str | None:
    heartbeat = Path(os.environ["IQA_HEARTBEAT_FILE"])
    if not heartbeat.exists():
        return "The worker has not been warm yet, or has not reached Redis."
    silence = time.time() - heartbeat.stat().st_mtime
    if silence > HEARTBEAT_SECONDS:
        return f"The worker has been cold, or without Redis, for {silence:.0f} s."
    return None


if __name__ == "__main__":
    sys.exit({"gateway": gateway_fault, "worker": worker_fault}[sys.argv[1]]())
