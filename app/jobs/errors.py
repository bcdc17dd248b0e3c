"""What can stand between a caller and a job, other than bad input."""


class OverloadedError(Exception):
    """The service has no room for more work at the moment."""

    def __init__(self, code: str, detail: str) -> None:
        super().__init__(detail)
        self.code = code
        self.detail = detail


class JobWithdrawnError(Exception):
    """The job that a task is working on has been deleted, or has ended elsewhere."""


class UnavailableError(Exception):
    """Something that the service depends on is down. Trying again later may succeed."""

    def __init__(self, code: str, detail: str) -> None:
        super().__init__(detail)
        self.code = code
        self.detail = detail


class JobPausedError(Exception):
    """A task has put its job back in the queue, to go on with it later."""
