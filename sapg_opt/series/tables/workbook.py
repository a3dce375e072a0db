"""One sheet of an xlsx workbook, as the text that a spreadsheet would save."""

import csv
import datetime
import io
import itertools
import re
import warnings
import zipfile
from typing import Any

from sapg_opt.errors import InputError, suggestion
from sapg_opt.series.tables.cells import MONTHS, is_value, plain
from sapg_opt.series.tables.table import MAX_BYTES, MAX_COLUMNS, MAX_ROWS

_SAMPLED_ROWS = 60
_MONTH = re.compile(rf"({'|'.join(MONTHS)})[a-z]*[-_ ]*\d*|\d\d?月")
_DAY_ZERO = datetime.datetime(1899, 12, 31)


def sheet_as_text(content: bytes, origin: str, name: str | None, key: str) -> tuple[str, str]:
    """Return the sheet's cells between tabs, and its name."""
    import openpyxl

    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            if sum(member.file_size for member in archive.infolist()) > MAX_BYTES:
                raise InputError(f"{origin} is too large: it unpacks to over {MAX_BYTES:,} bytes.")
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles and extensions, which are not read
            book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)
            sheets = _choose(book.worksheets, origin, name, key)
            text = io.StringIO()
            writer = csv.writer(text, delimiter="\t", lineterminator="\n")
            for sheet in sheets:
                writer.writerows(_rows(sheet, MAX_ROWS + 1))
    except InputError:
        raise
    except Exception as error:  # a damaged archive fails in zipfile, zlib, XML or openpyxl
        raise InputError(
            f"{origin} is not a readable xlsx workbook ({type(error).__name__}). If it is an "
            "archive or another office format, unpack it or save it as xlsx or CSV."
        ) from None
    return text.getvalue(), "', '".join(sheet.title for sheet in sheets)


def _choose(sheets: list[Any], origin: str, name: str | None, key: str) -> list[Any]:
    """A workbook with a sheet for each month is one table."""
    if name is not None:
        for sheet in sheets:
            if plain(sheet.title) == plain(name):
                return [sheet]
        titles = [sheet.title for sheet in sheets]
        raise InputError(
            f"{origin} has no sheet '{name}' ({key}.sheet). {suggestion(name, titles)}"
        )
    shown = [sheet for sheet in sheets if sheet.sheet_state == "visible"] or sheets
    counts = [sum(any(map(is_value, row)) for row in _rows(s, _SAMPLED_ROWS)) for s in shown]
    with_data = [s for s, count in zip(shown, counts, strict=True) if 2 * count > max(counts)]
    if len(with_data) > 1 and not all(_MONTH.fullmatch(plain(s.title)) for s in with_data):
        listed = ", ".join(f"'{sheet.title}'" for sheet in with_data)
        raise InputError(f"{origin}: the sheets {listed} all hold data. Name one in {key}.sheet.")
    return with_data or shown[:1]


def _rows(sheet: Any, most: int) -> Any:
    sheet.reset_dimensions()  # some writers state a size of one cell
    for row in itertools.islice(sheet.iter_rows(values_only=True), most):
        yield [_as_text(value) for value in row[: MAX_COLUMNS + 1]]


def _as_text(value: object) -> str:
    if isinstance(value, datetime.datetime) and value.year <= 1900:
        value = value - _DAY_ZERO  # how 24:00 comes back
    if isinstance(value, datetime.timedelta):
        return "{}:{:02}".format(*divmod(round(value.total_seconds() / 60), 60))
    return "" if value is None else " ".join(str(value).split())
