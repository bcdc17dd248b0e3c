"""Which variants of a name are unambiguous enough to accept."""

import re
from collections.abc import Collection

_LIST_SUFFIX = re.compile(r"\[[0-9]*\]$")


def canonical(name: str, known: Collection[str]) -> str:
    """The known name that `name` stands for, or `name` itself if there is none.

    Letter case, `-` for `_`, and the `[]` or `[0]` that some libraries add to lists are ignored.
    """
    if name in known:
        return name
    folded = _LIST_SUFFIX.sub("", name.strip()).lower().replace("-", "_")
    return folded if folded in known else name
