"""The error that bad input raises anywhere in the engine."""


class InputError(Exception):
    """Input that cannot be used: a stable `code`, and a `detail` with the cause and the remedy."""

    def __init__(self, code: str, detail: str) -> None:
        super().__init__(code, detail)
        self.code = code
        self.detail = detail

    def __str__(self) -> str:
        return self.detail
