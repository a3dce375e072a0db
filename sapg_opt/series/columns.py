"""Every column of numbers in a table, such as a historian's export of many tags."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from sapg_opt.case.tables.site_table import FileOptions
from sapg_opt.series.formats.providers import open_table
from sapg_opt.series.tables import cells
from sapg_opt.series.tables.sources import Source
from sapg_opt.series.tables.table import Table
from sapg_opt.series.time.clocks import wall_clock_s
from sapg_opt.series.time.stamps import is_dated, read_stamps, time_columns


@dataclass(frozen=True, eq=False)
class Columns:
    """``values`` has the file's headings, its row numbers as index, and NaN in each gap.

    ``times`` has each row's stamp as it is written, or is None for a table without dates.
    ``origin`` names the file in messages.
    """

    values: pd.DataFrame
    times: pd.DatetimeIndex | None
    origin: str
    notes: tuple[str, ...]
    sha256: str


def read_columns(
    source: Source, options: FileOptions | None = None, key: str = "options"
) -> Columns:
    """Return the rows as they stand: nothing is sorted, filled or converted to another unit.

    ``key`` is what messages call ``options``. Text among numbers is a gap.
    """
    table = open_table(source, options or FileOptions(), key)
    times = time_columns(table)
    times = times if is_dated(times) else {}
    others = [c for c in range(len(table.names)) if c not in times.values()]
    # A tag may be out of service in all of the first rows.
    wanted = [c for c in others if table.holds(c, cells.is_number) or not table.sampled(c)]
    if not wanted:
        raise table.fault("expected columns of numbers, and found none.")
    fullest = max(wanted, key=lambda column: len(table.sampled(column)))
    table.load(times.values() or [fullest], wanted)
    numbers = {column: _numbers(table, column) for column in wanted}
    wanted = [c for c in wanted if table.names[c] or not np.isnan(numbers[c]).all()]
    values = pd.DataFrame({c: numbers[c] for c in wanted}, index=table.body.index.rename("row"))
    values.columns = pd.Index([table.names[c] or table.label(c) for c in wanted])
    stamps = None
    if times:
        wall_s, _ = wall_clock_s(table, read_stamps(table, times, to_the_second=True))
        stamps = pd.DatetimeIndex(wall_s.astype("datetime64[s]"), name="time")
    return Columns(values, stamps, table.origin, tuple(table.notes), table.sha256)


def _numbers(table: Table, column: int) -> np.ndarray:
    held = table.body[column]
    if held.dtype == object and not pd.to_numeric(held, errors="coerce").notna().all():
        texts = [t for t in held.unique() if not cells.is_number(t) and not cells.is_missing(t)]
        if texts:
            table.warn(f"text under {table.label(column)}, such as {texts[0][:40]!r}, is a gap.")
            table.body[column] = held.mask(held.isin(texts), "")
    return table.numbers(column)
