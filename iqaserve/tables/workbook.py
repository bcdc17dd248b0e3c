"""The cells of an .xlsx workbook, as text."""

import io
import warnings
import zipfile

from iqaserve.errors import InputError

MAX_UNPACKED_BYTES = 128 << 20
MAX_CELLS = 4_000_000


def read_sheets(data: bytes, name: str) -> dict[str, list[list[str]]]:
    """The rows of each visible sheet, the one that was open at saving first."""
    import openpyxl

    too_large = InputError("table_too_large", f"{name} is too large a workbook. Save it as CSV.")
    sheets: dict[str, list[list[str]]] = {}
    cells = 0
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            if sum(entry.file_size for entry in archive.infolist()) > MAX_UNPACKED_BYTES:
                raise too_large
        with warnings.catch_warnings(action="ignore"):
            book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
            for sheet in sorted(book.worksheets, key=lambda sheet: sheet is not book.active):
                if sheet.sheet_state != "visible":
                    continue
                # The size that a sheet declares is often wrong.
                sheet.reset_dimensions()
                rows = sheets[sheet.title] = []
                for row in sheet.iter_rows(values_only=True):
                    cells += len(row) + 1
                    if cells > MAX_CELLS:
                        raise too_large
                    rows.append(["" if value is None else str(value) for value in row])
    except InputError:
        raise
    except Exception as error:  # openpyxl lets its parsers' many kinds of error through
        raise InputError(
            "bad_table", f"{name} is not a readable .xlsx workbook. Save it as .xlsx or CSV."
        ) from error
    return sheets
