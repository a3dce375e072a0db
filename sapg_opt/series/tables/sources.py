"""Open a file or a DataFrame as a table of cells, by its content and not by its name."""

import csv
import hashlib
import io
import os
import re
from collections.abc import Callable
from pathlib import Path
from typing import TypeAlias

import numpy as np
import pandas as pd

from sapg_opt.case.section import BUNDLED_PREFIX, input_path
from sapg_opt.case.tables.site_table import FileOptions
from sapg_opt.errors import InputError, warn
from sapg_opt.series.tables import cells
from sapg_opt.series.tables.header import Header, Records
from sapg_opt.series.tables.layout import (
    SPACES,
    KnownHeadings,
    Rows,
    find_layout,
    find_separator,
    is_comment,
    known_layout,
    split,
)
from sapg_opt.series.tables.table import MAX_BYTES, MAX_COLUMNS, MAX_ROWS, SAMPLED_ROWS, Table
from sapg_opt.series.tables.wide import unfold_hours
from sapg_opt.series.tables.workbook import sheet_as_text
from sapg_opt.text import decode, read_bytes

Source: TypeAlias = str | os.PathLike[str] | pd.DataFrame | pd.Series | np.ndarray | list[float]

Unpack: TypeAlias = Callable[[str, str], Records | None]
"""Takes a file's text and name, and returns its records if it is no plain table."""

_LONGEST_LINE = 100_000


def read_table(
    source: Source, options: FileOptions, key: str, unpack: Unpack, known: KnownHeadings
) -> Table:
    """``key`` is the case table that holds the options, for messages."""
    if not isinstance(source, str | os.PathLike):
        return _from_memory(source, options, key)
    path = input_path(os.fspath(source)).expanduser()
    content = read_bytes(path, MAX_BYTES)
    sha256 = hashlib.sha256(content).hexdigest()
    doubts: list[str] = []
    text, sheet = _as_text(content, path, options, key, doubts.append)
    del content
    table = _from_text(text, path.name, options, key, unpack, known)
    table.sha256, table.is_bundled = sha256, os.fspath(source).startswith(BUNDLED_PREFIX)
    for doubt in doubts:
        table.warn(doubt.replace(path.name, "it", 1))
    if sheet:
        table.usual_decimal = "."
        table.note(f"read the sheet '{sheet}'.")
    return table


def read_rows(path: Path, max_bytes: int) -> Rows:
    """Return all cells of a small file, whatever its layout."""
    text = _as_text(read_bytes(path, max_bytes), path, FileOptions(), "", warn)[0]
    return rows_of(text, path.name)


def rows_of(text: str, origin: str) -> Rows:
    lines = text.split("\n")
    separator = find_separator(_first_lines(lines, origin), None)
    return [split(line[:_LONGEST_LINE], separator) for line in lines]


def _as_text(
    content: bytes, path: Path, options: FileOptions, key: str, say: Callable[[str], None]
) -> tuple[str, str]:
    if content.startswith(b"PK\x03\x04"):
        return sheet_as_text(content, path.name, options.sheet, key)
    return _unwrapped(decode(content, path.name, options.encoding, say)), ""


def _unwrapped(text: str) -> str:
    """A spreadsheet that took each line for one cell saves it in quotes, with its own doubled."""
    whole = r'^"((?:[^"\n]|"")*+)"[,;]*$'
    lines = [line for line in text[:20_000].split("\n")[:20] if line.strip()]
    found = [re.fullmatch(whole, line) for line in lines]
    wrapped = [m for m in found if m and re.search("[,;\t]", m[1]) and not cells.is_number(m[1])]
    if len(wrapped) <= 0.8 * len(lines):
        return text
    return re.sub(whole, lambda line: line[1].replace('""', '"'), text, flags=re.MULTILINE)


def _first_lines(lines: list[str], origin: str) -> list[str]:
    if not any(line.strip() for line in lines[:SAMPLED_ROWS]):
        raise InputError(f"{origin} is empty, or at least its first {SAMPLED_ROWS} lines are.")
    for number, line in enumerate(lines[:SAMPLED_ROWS], 1):
        if len(line) > _LONGEST_LINE:
            raise InputError(
                f"{origin}, row {number}: a line may hold {_LONGEST_LINE:,} characters."
            )
    return lines[:SAMPLED_ROWS]


def _from_text(
    text: str, origin: str, options: FileOptions, key: str, unpack: Unpack, known: KnownHeadings
) -> Table:
    if text.count("\n") > MAX_ROWS:
        raise InputError(f"{origin} is too long: a series may hold at most {MAX_ROWS:,} rows.")
    if (records := unpack(text, origin)) is not None:
        return _from_records(records, origin, options, key)
    if re.match(r"\s*<[!?hH]", text):
        raise InputError(f"{origin} is a web page or XML, not a table; a download may have failed.")
    lines = _first_lines(text[: 2 * SAMPLED_ROWS * _LONGEST_LINE].split("\n", SAMPLED_ROWS), origin)
    separator = find_separator(lines, options.decimal)
    rows = [split(line, separator) for line in lines]
    if max(map(len, rows)) > MAX_COLUMNS:
        raise InputError(f"{origin} is too wide: a table may hold at most {MAX_COLUMNS:,} columns.")
    if (unfolded := unfold_hours(rows, text, separator, origin)) is not None:
        return _from_records(unfolded, origin, options, key)
    bare = ([cells.number_and_unit(cell)[0] for cell in row] for row in rows)
    layout = known_layout(rows, known) or find_layout(rows) or find_layout(list(bare))
    if layout is None:
        raise InputError(f"{origin}: there are no rows of numbers in it.")
    sample = [row for row in rows[layout.first :] if any(row) and not is_comment(row)]
    width = len(layout.names) or max(map(len, sample[:20]), default=0)
    names = layout.names or [""] * width
    start = sum(len(line) + 1 for line in lines[: layout.first])
    read = _column_reader(
        text[start:], separator, width, layout.first + 1, origin, lambda: table.header
    )
    mark = None if separator in ";\t" else "."
    table: Table = Table(
        origin, key, options, names, sample, read, layout.preamble, usual_decimal=mark
    )
    return table


def _column_reader(
    body: str, separator: str, width: int, first_row: int, origin: str, header: Callable[[], Header]
) -> Callable[[list[int]], pd.DataFrame]:
    # A heading of one cell more than the table's shows up the rows that are too long.
    content = (separator.join(map(str, range(width + 1))) + "\n" + body).encode(errors="replace")

    def read(columns: list[int]) -> pd.DataFrame:
        try:
            frame = pd.read_csv(
                io.BytesIO(content),
                sep=r"\s+" if separator == SPACES else separator,
                usecols=[*columns, width],
                index_col=False,
                dtype=object,
                na_filter=False,
                skip_blank_lines=False,
                skipinitialspace=True,
            )
        except (pd.errors.ParserError, csv.Error) as error:
            place = re.search(r"row (\d+)", str(error))
            row = f", row {first_row + int(place[1]) - 1}" if place else ""
            raise InputError(f"{origin}{row}: a quotation mark is not closed.") from None
        frame = frame.set_axis([*columns, width], axis=1)
        frame.index = frame.index + first_row
        beyond = frame.pop(width)
        if header().unnamed_cells:
            return frame
        for row, cell in beyond[beyond.to_numpy() != ""].items():
            if cells.is_value(cell) and cells.is_value(frame.at[row, columns[0]]):
                raise InputError(
                    f"{origin}, row {row}: expected {width} cells, but there are more. A decimal "
                    "comma needs semicolons between the cells, and every column needs a heading."
                )
        return frame

    return read


def _from_records(records: Records, origin: str, options: FileOptions, key: str) -> Table:
    table = _from_frame(records.frame, origin, options, key)
    table.preamble, table.header = records.preamble, records.header or Header()
    return table


def _from_memory(source: Source, options: FileOptions, key: str) -> Table:
    origin = f"the {type(source).__name__} for {key.removesuffix('_file')}"
    try:
        frame = pd.DataFrame(source)
    except (ValueError, TypeError):
        raise InputError(f"{origin}: expected a path, a DataFrame, a Series or numbers.") from None
    if len(frame) > MAX_ROWS or frame.shape[1] > MAX_COLUMNS:
        raise InputError(
            f"{origin}: expected at most {MAX_ROWS:,} rows and {MAX_COLUMNS:,} columns."
        )
    stated = getattr(source, "attrs", {})
    if isinstance(frame.index, pd.PeriodIndex):
        frame = frame.to_timestamp().rename_axis("start")
    if frame.index.dtype.kind not in "iuf" or any(frame.index.names):
        frame = frame.reset_index(allow_duplicates=True)
    table = _from_frame(frame.set_axis(pd.RangeIndex(1, len(frame) + 1)), origin, options, key)
    table.header, table.preamble = (
        Header("DataFrame"),
        [[str(k), str(v)] for k, v in stated.items()],
    )
    hashes = pd.util.hash_pandas_object(table.read(list(range(frame.shape[1]))), index=False)
    described = repr((table.names, table.preamble)).encode()
    table.sha256 = hashlib.sha256(described + hashes.to_numpy().tobytes()).hexdigest()
    return table


def _from_frame(frame: pd.DataFrame, origin: str, options: FileOptions, key: str) -> Table:
    """Numbers and times keep their type, and all else becomes text."""

    def column(number: int) -> pd.Series:
        values = frame.iloc[:, number]
        if values.dtype.kind in "fiu":
            return values.astype(float)
        if values.dtype.kind == "M":
            return values
        return pd.Series(list(map(str, values.to_numpy(object))), index=frame.index, dtype=object)

    def read(columns: list[int]) -> pd.DataFrame:
        return pd.DataFrame({number: column(number) for number in columns})

    names = ["" if isinstance(name, int) else str(name) for name in frame.columns]
    top = frame.head(SAMPLED_ROWS).itertuples(index=False, name=None)
    return Table(origin, key, options, names, [list(map(str, row)) for row in top], read)
