"""Text on its way from the command line, and to the terminal."""

import re
from collections.abc import Iterable


def items(values: Iterable[str] | None) -> list[str]:
    """The items of a list option, which may be repeated or comma-separated."""
    return [item.strip() for value in values or [] for item in value.split(",") if item.strip()]


def printable(text: str) -> str:
    """Without the control characters by which users' text could steer the terminal."""
    return re.sub(r"[\x00-\x1f\x7f-\x9f\ud800-\udfff]", " ", text)
