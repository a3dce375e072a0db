"""Every column of numbers in a table, such as a historian's export of many tags."""

import re
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from sapg_opt.case.tables.site_table import FileOptions
from sapg_opt.series.formats.load.historian import is_bad
from sapg_opt.series.formats.providers import open_table
from sapg_opt.series.tables import cells
from sapg_opt.series.tables.gap_codes import without_codes
from sapg_opt.series.tables.picking import refuse_several_series
from sapg_opt.series.tables.sources import Source
from sapg_opt.series.tables.table import MAX_ROWS, Table
from sapg_opt.series.time import clocks
from sapg_opt.series.time.stamps import is_dated, read_stamps, time_columns
from sapg_opt.series.time.uneven import FURTHEST_JOINED_S

_GENERATING_UNIT = re.compile(r"(generating )?unit( ?(id|no|number|name))?|duid|机组(名称|编?号)?")
_UNIT_OF_MEASURE = "uom;eng(ineering)? ?units?;units?;(工程)?单位"
_SHARED_TIMES = 0.8  # of each tag's records, for the tags to count as stored together


@dataclass(frozen=True, eq=False)
class Columns:
    """``values`` has the file's headings or tags, its row numbers as index, and NaN in each gap.

    ``times`` has each row's stamp as it is written, or is None for a table without dates.
    ``units`` has for each column the unit that stands in or beside its cells, if any.
    ``text_columns`` were not read. ``origin`` names the file in messages.
    """

    values: pd.DataFrame
    times: pd.DatetimeIndex | None
    units: tuple[str | None, ...]
    text_columns: tuple[str, ...]
    origin: str


def read_columns(
    source: Source, options: FileOptions | None = None, key: str = "options"
) -> Columns:
    """Return the rows as they stand: nothing is filled or converted to another unit.

    Rows of tag, time and value become a column for each tag. ``key`` is what messages call
    ``options``. Text among numbers is a gap.
    """
    table = open_table(source, options or FileOptions(), key)
    times = time_columns(table)
    times = times if is_dated(times) else {}
    picked = [table.column_called(name, "where") for name in table.options.where or ()]
    others = [c for c in range(len(table.names)) if c not in (*times.values(), *picked)]
    # A tag may be out of service in all of the first rows.
    numeric = [c for c in others if _has_numbers(table, c) or not table.sampled(c)]
    texts = [c for c in others if c not in numeric]
    roles = dict(table.header.columns)
    if times and len(numeric) == 1 and "tag" not in roles:
        named = [c for c in texts if c not in table.find(unit=_UNIT_OF_MEASURE).values()]
        if named and len(set(table.sampled(named[0]))) > 1:
            roles = {"tag": named[0], "load": numeric[0]}
    if "tag" in roles:
        return _from_records(table, times, roles)
    if not numeric:
        raise table.fault("expected columns of numbers, and found none.")
    return _from_columns(table, times, numeric, texts)


def _has_numbers(table: Table, column: int) -> bool:
    """A meter may read "Overflow" for a while, but a remark is no meter for one number in it."""
    first = table.sampled(column)
    return 4 * sum(map(cells.is_quantity, first)) > len(first)


def _from_columns(
    table: Table, times: dict[str, int], numeric: list[int], texts: list[int]
) -> Columns:
    fullest = max(numeric, key=lambda column: len(table.sampled(column)))
    table.load(times.values() or [fullest], numeric)
    wall_s = _wall_s(table, times)
    _refuse_several_units(table, [*texts, *numeric])
    if wall_s is not None and np.any(wall_s % 86_400):  # test points may share a mere date
        _refuse_repeated(table, wall_s, wall_s)
    headings = [name or table.label(c) for c, name in enumerate(table.names)]
    read = {column: _numbers_and_unit(table, column) for column in numeric}
    kept = [c for c in numeric if table.names[c] or not np.isnan(read[c][0]).all()]
    values = pd.DataFrame({c: read[c][0] for c in kept}, index=table.body.index.rename("row"))
    return Columns(
        values.set_axis([headings[c] for c in kept], axis=1),
        _as_times(wall_s),
        tuple(read[c][1] for c in kept),
        tuple(headings[c] for c in texts),
        table.origin,
    )


def _from_records(table: Table, times: dict[str, int], roles: dict[str, int]) -> Columns:
    value = roles["load"]
    beside = table.find(unit=_UNIT_OF_MEASURE).get("unit")
    if beside is not None and table.holds(beside, lambda text: re.search(r"\d$|号", text)):
        beside = None  # it numbers the generating units
    table.load(times.values() or [value], [c for c in (*roles.values(), beside) if c is not None])
    _refuse_several_units(table, [c for c in range(len(table.names)) if c != beside])
    tags = table.body[roles["tag"]].astype(str).str.strip()
    wall_s = _wall_s(table, times)
    if wall_s is None:  # then the first value of each tag goes with the first of the others
        if tags.value_counts().nunique() > 1:
            raise table.fault("its tags have no times, and differ in their number of rows.")
        place = tags.groupby(tags).cumcount().to_numpy()
    else:
        place = wall_s
        _refuse_repeated(table, wall_s, wall_s * tags.nunique() + pd.factorize(tags)[0])
    records, units = {}, []
    for tag, rows in tags.groupby(tags, sort=False).indices.items():
        of_tag = replace(table, body=table.body.iloc[rows].copy(), names=[*table.names])
        of_tag.names[value] = tag
        numbers, unit = _numbers_and_unit(of_tag, value)
        if "quality" in roles:
            numbers[is_bad(of_tag, roles["quality"])] = np.nan
        stated = [] if beside is None else [t.strip() for t in of_tag.distinct(beside)[1]]
        stated = [text for text in stated if not cells.is_missing(text)]
        if len({text.lower() for text in stated}) > 1:
            raise table.fault(f"'{tag}' has several units: {', '.join(stated[:5])}.")
        units.append(unit or next(iter(stated), None))
        records[tag] = pd.Series(numbers, place[rows]).groupby(level=0).mean()
    values = pd.DataFrame(records).sort_index()
    first_rows = pd.Series(table.body.index, place).groupby(level=0).min()
    if wall_s is not None and np.median([*map(len, records.values())]) < _SHARED_TIMES * len(
        values
    ):
        values = _on_common_times(table, records)
        first_rows = pd.Series(np.arange(1, len(values) + 1), values.index)
    stamps = None if wall_s is None else _as_times(values.index.to_numpy())
    values = values.set_axis(pd.Index(first_rows.to_numpy(), name="row"))
    return Columns(values, stamps, tuple(units), (), table.origin)


def _on_common_times(table: Table, records: dict[str, pd.Series]) -> pd.DataFrame:
    """Join each tag's records by straight lines, and read them at the tags' usual step."""
    lines = [one for one in records.values() if len(one) > 1]
    if not lines:
        raise table.fault("its tags share no times, and none has two records.")
    usual_s = np.median([np.median(np.diff(one.index)) for one in lines])
    step_s = 60 * max(round(usual_s / 60), 1)
    first_s, last_s = min(one.index[0] for one in lines), max(one.index[-1] for one in lines)
    if (last_s - first_s) // step_s * len(records) > MAX_ROWS:
        raise table.fault(f"its tags span more than {MAX_ROWS:,} values at {step_s} s steps.")
    grid_s = np.arange(first_s // step_s * step_s, last_s + 1, step_s)
    joined = {}
    for tag, one in records.items():
        known_s = one.index.to_numpy()
        before = (np.searchsorted(known_s, grid_s, side="right") - 1).clip(0)
        after = np.searchsorted(known_s, grid_s).clip(max=len(one) - 1)
        between = np.interp(grid_s, known_s, one.to_numpy(), left=np.nan, right=np.nan)
        joined[tag] = np.where(
            known_s[after] - known_s[before] > FURTHEST_JOINED_S, np.nan, between
        )
    table.warn(
        f"its tags were stored at different times, so their values were joined by lines and read "
        f"every {step_s / 60:g} minutes."
    )
    return pd.DataFrame(joined, index=grid_s)


def _wall_s(table: Table, times: dict[str, int]) -> np.ndarray | None:
    if not times:
        return None
    return clocks.wall_clock_s(table, read_stamps(table, times, to_the_second=True))[0]


def _as_times(wall_s: np.ndarray | None) -> pd.DatetimeIndex | None:
    return None if wall_s is None else pd.DatetimeIndex(wall_s.astype("datetime64[s]"), name="time")


def _refuse_several_units(table: Table, columns: list[int]) -> None:
    units = [c for c in columns if _GENERATING_UNIT.fullmatch(cells.words(table.names[c]))]
    if units:
        refuse_several_series(table, np.zeros(len(table.body)), units)


def _refuse_repeated(table: Table, wall_s: np.ndarray, keys: np.ndarray) -> None:
    """Rows that share a key are of several series, but for the hour that autumn repeats."""
    again = pd.Series(keys).duplicated().to_numpy() & ~clocks.is_changeover(wall_s)
    if again.mean() > 0.02:
        refuse_several_series(table, keys)


def _numbers_and_unit(table: Table, column: int) -> tuple[np.ndarray, str | None]:
    held, unit = table.body[column], None
    if held.dtype == object and not pd.to_numeric(held, errors="coerce").notna().all():
        distinct = [text for text in held.unique() if not cells.is_missing(text)]
        if texts := [text for text in distinct if not cells.is_quantity(text)]:
            table.warn(f"text under {table.label(column)}, such as {texts[0][:40]!r}, is a gap.")
            table.body[column] = held.mask(held.isin(texts), "")
        if any(text.rstrip().endswith("%") for text in distinct):
            return 100 * table.numbers(column), "%"
        unit = table.take_unit_from_cells(column)
    return without_codes(table, column), unit
