"""The errors that the library raises."""


class InputError(Exception):
    """Input that cannot be used: a stable `code`, and a `detail` with the cause and the remedy."""

    def __init__(self, code: str, detail: str) -> None:
        super().__init__(code, detail)
        self.code = code
        self.detail = detail

    def __str__(self) -> str:
        return self.detail


class ServerError(InputError):
    """A service is out of reach or refuses the call, for a cause other than the images."""
