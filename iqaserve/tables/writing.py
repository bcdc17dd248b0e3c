"""CSV that a spreadsheet opens without running anything."""

import csv
import io
import re
from collections.abc import Iterable, Sequence

from iqaserve.tables.numbers import is_number

_FORMULA = re.compile(r"'*\s*[=+\-@]|'*[\t\r]")


def csv_text(columns: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    """Comma-separated lines under a header. None is an empty cell."""
    return csv_line(columns) + "".join(map(csv_line, rows))


def csv_line(row: Sequence[object]) -> str:
    out = io.StringIO()
    # With this ending the writer quotes a cell that holds either kind of line break.
    csv.writer(out, lineterminator="\r\n").writerow(map(_guarded, row))
    return out.getvalue()[:-2] + "\n"


def unguarded(cell: str) -> str:
    """The text as it was before `csv_text` marked it as text."""
    return cell[1:] if cell.startswith("'") and _FORMULA.match(cell) else cell


def _guarded(cell: object) -> object:
    if isinstance(cell, str) and _FORMULA.match(cell) and not is_number(cell):
        return f"'{cell}"
    return cell
