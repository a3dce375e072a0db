"""Read one quantity over time: prices, load or heat, with or without dates."""

import re
from dataclasses import dataclass

import numpy as np

from sapg_opt.case.tables.site_table import Site
from sapg_opt.series import outages
from sapg_opt.series.formats.plain_weather import holds_sunlight
from sapg_opt.series.patterns import columns_by_period, pattern_columns, read_pattern
from sapg_opt.series.tables import cells
from sapg_opt.series.tables.gap_codes import without_codes
from sapg_opt.series.tables.table import Table
from sapg_opt.series.time import dates
from sapg_opt.series.time.dates import DAY_S, HOUR_S
from sapg_opt.series.time.stamps import is_dated, read_stamps, time_columns
from sapg_opt.series.time.timeline import (
    Timeline,
    counted_timeline,
    fill_gaps,
    stamped_timeline,
    step_by_count_s,
)
from sapg_opt.series.time.uneven import hourly_means
from sapg_opt.series.weather_year import Weather

HEADINGS = {
    "prices": re.compile(
        r"price|preis|prix|precio|prezzo|tariff|\b(lmp|rrp|mcp|spp|rate|factor|multiplier)s?\b|价|"
        r"(/|\bper) ?([mk]wh|[千兆]瓦时)"
    ),
    "load": re.compile(
        r"load|demand|last\b|output|generation|power|dispatch|share|负荷|出力|功率|有功"
    ),
    "heat": re.compile(r"heat|thermal|wärme|mw ?th|^q\b|热"),
}
IN_MEGAWATTS = re.compile(r"(?<![a-z/])mw(?![a-z])")
_SECOND_CHOICE = re.compile(r"residual|forecast|prognose|volume|预测")
_NOT_A_VALUE = re.compile(r"(index|id|no|nr|row|step|unnamed \d+|year|month|day|hour|minute)")
_STEPS_OF_A_DAY = (1, 24, 48, 96)
_FROM_MIDNIGHT = (24, 8760, 8784)  # rows that are a day or a year, wherever the weather starts


@dataclass(frozen=True, eq=False)
class Profile:
    """Values on even steps from ``start_s``, or a pattern by month, weekday and step of the day.

    A pattern has no ``start_s``. ``column`` is where the table has the values.
    """

    values: np.ndarray
    step_s: int
    start_s: int | None
    column: int
    typical: bool = True
    utc_offset_h: float | None = None

    @property
    def length_s(self) -> int:
        return len(self.values) * self.step_s


@dataclass(frozen=True)
class _Filling:
    """How the gaps of one kind of series are treated."""

    table: Table
    kind: str
    site: Site

    def __call__(self, timeline: Timeline, column: int, values: np.ndarray) -> np.ndarray:
        table, values = self.table, timeline.spread(values)
        if self.kind == "load":
            return outages.fill_load_gaps(table, timeline, values, table.label(column), self.site)
        return fill_gaps(table, timeline, values, table.label(column), self.site.longest_gap_h)


def read_profile(table: Table, kind: str, site: Site, weather: Weather | None = None) -> Profile:
    """``kind`` is a key of ``HEADINGS``, and helps to choose among several columns.

    Rows without times that are as many as the steps of ``weather`` take its times.
    """
    times, fill = time_columns(table), _Filling(table, kind, site)
    if is_dated(times):
        return _from_stamps(table, times, fill)
    when = pattern_columns(table)
    columns = _numeric_columns(table, {*when.values(), *times.values()})
    if not columns_by_period(table, columns) or table.options.column is not None:
        columns = [_value_column(table, kind, columns)]
    table.load([when["start"]] if "start" in when else columns, [*columns, *when.values()])
    is_list = step_by_count_s(len(table.body)) or (
        table.options.step and not when.keys() - {"start"}
    )
    runs_on = "start" in when and len(when) == 1 and len(table.body) == 168
    if len(columns) > 1 or (when and not is_list and not runs_on):
        return _from_pattern(table, read_pattern(table, when, columns), columns[0])
    like_weather = weather is not None and len(table.body) == len(weather.frame)
    if (
        weather
        and like_weather
        and not table.options.step
        and len(table.body) not in _FROM_MIDNIGHT
    ):
        table.note("it has no times, so its rows were matched to the weather's steps one for one.")
        start_s = weather.frame.index.to_numpy("datetime64[s]").astype(np.int64)
        step_s = round(weather.step_h * HOUR_S)
        timeline = Timeline(
            start_s, step_s, np.arange(len(start_s)), weather.typical, marks="start"
        )
        values = without_codes(table, columns[0], kind == "prices")
        return _filled(table, timeline, columns[0], values, fill)
    return _from_list(table, columns[0], fill)


def _from_stamps(table: Table, times: dict[str, int], fill: _Filling) -> Profile:
    is_load = fill.kind == "load"
    states = outages.state_columns(table) if is_load else {}
    numeric = _numeric_columns(table, {*times.values(), *states.values()})
    column = _value_column(table, fill.kind, numeric)
    table.load(times.values(), [column, *states.values()])
    values = outages.by_state(table, without_codes(table, column, fill.kind == "prices"), states)
    if is_load and (means := hourly_means(table, times, values)):
        return _filled(table, means[0], column, means[1], fill)
    # Absent rows of a load are judged with its empty cells, since they may be an outage.
    longest_h = 366 * 24 if is_load else fill.site.longest_gap_h
    timeline = stamped_timeline(table, read_stamps(table, times), values, longest_h)
    return _filled(table, timeline, column, values, fill)


def _numeric_columns(table: Table, taken: set[int]) -> list[int]:
    columns = range(len(table.names))
    found = [c for c in columns if c not in taken and table.holds(c, cells.is_quantity)]
    untimed = [c for c in found if not _NOT_A_VALUE.fullmatch(cells.words(table.names[c]))]
    return [c for c in found if not _is_label(table, c)] or untimed


def _is_label(table: Table, column: int) -> bool:
    """Whether a column numbers the rows, or holds another form of the time."""
    heading = cells.words(table.names[column])
    first = np.array([cells.any_number(text) or 0.0 for text in table.sampled(column)[:20]])
    counts = len(first) > 2 and first[0] in (0, 1) and np.all(np.diff(first) == 1)
    is_named = any(pattern.search(heading) for pattern in HEADINGS.values())
    is_time = table.holds(column, dates.is_date) or _NOT_A_VALUE.fullmatch(heading)
    return bool((counts or is_time) and not is_named)


def _value_column(table: Table, kind: str, numeric: list[int]) -> int:
    if (chosen := table.chosen_column()) is not None:
        return chosen
    headings = [cells.plain(name).replace("_", " ") for name in table.names]
    named = [c for c in numeric if HEADINGS[kind].search(headings[c])]
    if kind in table.header.columns:
        named = [table.header.columns[kind]]
    elif table.header.kind == "weather" or (not named and holds_sunlight(table)):
        raise table.fault(f"it holds weather, not {kind}.")
    elif kind == "load" and not named:
        named = [c for c in numeric if IN_MEGAWATTS.search(headings[c])]
    choices = [c for c in named if not _SECOND_CHOICE.search(headings[c])] or named or numeric
    if not choices:
        raise table.fault(f"expected a column of numbers for the {kind}, and found none.")
    if len(choices) > 1:
        listed = ", ".join(map(table.label, choices[:20]))
        unnamed = "" if any(table.names) else "it has no headings, and is of no known format, so "
        raise table.fault(
            f"{unnamed}any of {listed} may be the {kind}. Name one in {table.key}.column."
        )
    if len(numeric) > 1:
        table.note(f"the values are those under {table.label(choices[0])} ({table.key}.column).")
    return choices[0]


def _from_pattern(table: Table, pattern: np.ndarray, column: int) -> Profile:
    by = [f"time of day (in steps of {1440 // pattern.shape[2]} minutes)"]
    by += ["weekday"] if np.ptp(pattern, axis=1).any() else []
    by += ["month"] if np.ptp(pattern, axis=0).any() else []
    table.note(f"it has no dates, and repeats by {' and '.join(by)} in local standard time.")
    return Profile(pattern, DAY_S // pattern.shape[2], None, column)


def _from_list(table: Table, column: int, fill: _Filling) -> Profile:
    """Rows without times are a day, a week from Monday, twelve months, or a year."""
    values = without_codes(table, column, fill.kind == "prices")
    row, lines = np.arange(len(values)), table.body.index.to_numpy() - table.body.index[0]
    shapes = {count: (1, 1, count) for count in _STEPS_OF_A_DAY}
    shapes |= {7 * count: (1, 7, count) for count in _STEPS_OF_A_DAY[1:]} | {12: (12, 1, 1)}

    def fits(count: int) -> bool:
        return count in shapes or step_by_count_s(count) is not None

    if not fits(len(row)) and fits(len(row) - 1) and not table.names[column] and not values[0]:
        table.note("its first row, 0, was taken as the heading that pandas writes.")
        row = row[1:]
    elif not fits(len(row)) and fits(lines[-1] + 1) and lines[-1] >= len(row):
        row = np.full(lines[-1] + 1, -1)  # the empty lines are empty cells
        row[lines] = np.arange(len(values))
    if table.options.step or len(row) not in shapes:
        return _filled(table, counted_timeline(table, row), column, values, fill)
    shape = shapes[len(row)]
    step_s = DAY_S // shape[2]
    timeline = Timeline(step_s * np.arange(len(row)), step_s, row, typical=True)
    filled = fill(timeline, column, values)
    return _from_pattern(table, np.broadcast_to(filled.reshape(shape), (12, 7, shape[2])), column)


def _filled(
    table: Table, timeline: Timeline, column: int, values: np.ndarray, fill: _Filling
) -> Profile:
    values = fill(timeline, column, values)
    stamp_s, step_s = timeline.stamp_s, timeline.step_s
    even_s = np.arange(stamp_s[0], stamp_s[-1] + 1, step_s)
    # A leap day that the file omits repeats the day before.
    source_s = np.where(np.isin(even_s, stamp_s), even_s, even_s - DAY_S)
    values = values[np.searchsorted(stamp_s, source_s)]
    if timeline.marks == "end":
        table.note("each stamp marks the end of its step.")
    at_centre = timeline.marks is None and stamp_s[0] % HOUR_S == step_s // 2 == HOUR_S // 2
    at_centre = timeline.marks == "instant" or (at_centre and timeline.utc_offset_h is None)
    start_s = int(stamp_s[0]) - (step_s if timeline.marks == "end" else step_s // 2 * at_centre)
    return Profile(values, step_s, start_s, column, timeline.typical, timeline.utc_offset_h)
