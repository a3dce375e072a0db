"""Read weather of any format onto one time convention."""

import math
import os
from dataclasses import replace

import numpy as np
import pandas as pd

from sapg_opt.case.tables.site_table import Site
from sapg_opt.series import beam
from sapg_opt.series.formats.plain_weather import (
    COLUMN_OPTIONS,
    SUNLIGHT,
    not_understood,
    weather_columns,
)
from sapg_opt.series.formats.providers import open_table
from sapg_opt.series.sun import true_cos_zenith
from sapg_opt.series.sun_check import (
    check_against_sun,
    fitted_to_sun,
    marks_by_sun,
)
from sapg_opt.series.tables.sources import Source
from sapg_opt.series.tables.table import Table
from sapg_opt.series.time import dates
from sapg_opt.series.time.dates import DAY_S, HOUR_S
from sapg_opt.series.time.stamps import is_dated, read_stamps, time_columns
from sapg_opt.series.time.timeline import (
    Timeline,
    counted_timeline,
    fill_gaps,
    gaps,
    stamped_timeline,
)
from sapg_opt.series.units.weather_units import in_own_unit
from sapg_opt.series.weather_site import Place, place_of
from sapg_opt.series.weather_year import COLUMNS, Weather

__all__ = ["Weather", "read_weather"]

# A value outside its range is a missing-value code. Sensors read a little below zero at night.
_RANGES = {
    "dni": ("DNI", -50.0, 1500.0),
    "direct": ("DNI", -50.0, 1500.0),
    "bhi": ("the beam on the horizontal", -50.0, 1500.0),
    "dhi": ("DHI", -50.0, 1500.0),
    "ghi": ("GHI", -50.0, 2000.0),
    "ambient": ("the air temperature", -90.0, 70.0),
    "wind": ("the wind speed", 0.0, 90.0),
}
_COLUMN_OF = {name.partition("_")[0]: name for name in COLUMNS}
_STAND_INS = {"ambient": (20.0, "°C"), "wind": (3.0, "m/s")}
_MOST_LISTED = 20
_SHIFT_THAT_SPOILS_CLOSURE_S = 100 * 60


def read_weather(
    source: Source | Weather, site: Site | str | os.PathLike[str] | None = None
) -> Weather:
    """Read weather onto even steps in the site's standard time.

    The format is recognised from the content. ``docs/input-files.md`` lists the formats, and how
    DNI is derived where a file has none.

    Parameters
    ----------
    source : str, path, pandas.DataFrame, pandas.Series, numpy.ndarray or Weather
        A file, ``"bundled:weather/daggett.csv"``, or a table with times and irradiance, such as
        pvlib's readers return. Irradiance is in W/m², temperature in °C and wind in m/s, unless
        a heading or the format says otherwise. A ``Weather`` is returned as it is.
    site : Site, str or path, optional
        Supplies or replaces the coordinates, the time zone and the options of
        ``site.weather_file``: ``case.site``, a bundled case's name, or the path of a case file.

    Returns
    -------
    Weather
        The values by the start of each step, the site, and notes on how the file was read.

    Raises
    ------
    InputError
        If the file cannot be read in just one way, has a long gap, or its site is unknown. The
        message names the row, and the option that settles it.

    Warns
    -----
    InputWarning
        If values were filled, estimated or moved, or do not fit the sun.

    Examples
    --------
    >>> weather = sapg_opt.read_weather("bundled:weather/daggett.csv")
    >>> round(weather.frame["dni_w_m2"].sum() * weather.step_h / 1000)  # kWh/m²
    2799
    """
    if isinstance(source, Weather):
        return source
    if isinstance(site, str | os.PathLike):
        from sapg_opt.case.loading import load_case  # a case's tables take 0.2 s to import

        site = load_case(os.fspath(site)).site
    site = site or Site()
    table = open_table(source, site.weather_file, "site.weather_file")
    weather = weather_from(table, site)
    if math.isnan(weather.latitude_deg + weather.longitude_deg):
        raise table.fault("it does not say where it is from. Set site.latitude and site.longitude.")
    return replace(weather, notes=()) if table.is_bundled else weather


def weather_from(table: Table, site: Site) -> Weather:
    """Latitude and longitude are NaN where neither the table nor the site gives them."""
    roles, times = weather_columns(table), time_columns(table)
    timeline, values = _on_even_steps(table, site, roles, times)
    source = beam.choose_source(table, site.weather_file, values)
    place, step_s = place_of(table, timeline, site), timeline.step_s
    light = values["ghi" if np.any(values.get("ghi", 0) > 0) else beam.SOURCES[source][0]]
    start_s, centre_s, marks = _starts_and_centre_s(table, timeline, place, light)
    cos_zenith, late_s = np.full(len(start_s), np.nan), 0.0
    if place.is_known:
        start_s, centre_s = fitted_to_sun(
            table, site.weather_file, place, start_s, centre_s, step_s, light
        )
    utc_s = start_s + centre_s - place.clock_h * HOUR_S
    if place.is_known:
        cos_zenith = true_cos_zenith(utc_s, place.latitude_deg, place.longitude_deg)
        late_s = check_against_sun(table, place, utc_s, step_s, light, cos_zenith)
    _fill(table, timeline, values, beam.SOURCES[source], cos_zenith, site.longest_gap_h)
    absent = tuple(column for role, column in _COLUMN_OF.items() if role not in values)
    if source != "column":
        averaged_s = 0 if marks == "instant" else step_s
        values["dni"] = beam.derived_dni_w_m2(table, source, values, place, utc_s, averaged_s)
    elif place.is_known and abs(late_s) < _SHIFT_THAT_SPOILS_CLOSURE_S:
        _check_closure(table, values, cos_zenith)
    _offer_other_columns(table, values, source, {*roles.values(), *times.values()})
    _estimate_the_rest(table, values, cos_zenith)
    start_s = start_s + round((place.local_h - place.clock_h) * HOUR_S)
    start_s, moved = _from_new_year(table, start_s, step_s)
    index = pd.DatetimeIndex(start_s.astype("datetime64[s]"), name="time")
    columns = {column: np.roll(values[role], moved) for role, column in _COLUMN_OF.items()}
    return Weather(
        frame=pd.DataFrame(columns, index=index),
        step_h=step_s / HOUR_S,
        latitude_deg=place.latitude_deg,
        longitude_deg=place.longitude_deg,
        elevation_m=place.elevation_m,
        utc_offset_h=place.local_h,
        centre_h=centre_s / HOUR_S,
        typical=timeline.typical,
        format=table.header.format,
        absent=absent,
        notes=tuple(table.notes),
        sha256=table.sha256,
    )


def _on_even_steps(
    table: Table, site: Site, columns: dict[str, int], times: dict[str, int]
) -> tuple[Timeline, dict[str, np.ndarray]]:
    main = next(role for role in SUNLIGHT if role in columns)
    table.load(times.values() or columns.values(), columns.values())
    table.body[columns[main]] = table.numbers(columns[main])  # it is needed twice
    if is_dated(times):
        stamps = read_stamps(table, times)
        timeline = stamped_timeline(table, stamps, table.numbers(columns[main]), site.longest_gap_h)
    else:
        timeline = counted_timeline(table, np.arange(len(table.body)))
    step_h = timeline.step_s / HOUR_S
    if step_h > 1:
        raise table.fault(f"its step is {step_h:g} h; weather needs 1 h or less.")
    converted = {
        role: in_own_unit(table, site.weather_file, role, column, step_h, role == main)
        for role, column in columns.items()
    }
    if converted.keys() >= {"wind_u", "wind_v"}:
        converted.setdefault("wind", np.hypot(converted["wind_u"], converted["wind_v"]))
    values = {}
    for role, (_, low, high) in _RANGES.items():
        if (column := converted.get(role)) is not None:
            column = np.where((column >= low) & (column <= high), column, np.nan)
            values[role] = timeline.spread(column if role == "ambient" else column.clip(0.0))
    return timeline, values


def _starts_and_centre_s(
    table: Table, timeline: Timeline, place: Place, light: np.ndarray
) -> tuple[np.ndarray, float, str]:
    """Return the start of each step, how long after it the light holds, and what a stamp marks."""
    stamp_s, step_s = timeline.stamp_s, timeline.step_s
    # Whole UTC hours are half hours in India, and it is those on neither clock that are instants.
    local_s = stamp_s[0] + round((place.local_h - place.clock_h) * HOUR_S)
    past_s = int(stamp_s[0] % step_s) if local_s % step_s else 0
    marks, reason = timeline.marks or ("instant" if past_s else None), ""
    if not marks:
        marks = marks_by_sun(place, stamp_s, step_s, light)
        reason = f", {'going by the sun' if marks else 'as nothing says otherwise'}"
        marks, reason = marks or "start", f"{reason} ({table.key}.stamps)"
    meaning = "the instant of its values" if marks == "instant" else f"the {marks} of its step"
    say = table.warn if reason and marks != "start" else table.note
    say(f"each stamp marks {meaning}{reason}.")
    before_s = {"start": 0, "end": step_s, "instant": past_s}[marks]
    after_h = table.header.light_after_h if marks == table.header.marks else None
    if after_h is not None:
        return stamp_s - before_s, before_s + after_h * HOUR_S, "instant"
    return stamp_s - before_s, past_s if marks == "instant" else step_s / 2, marks


def _check_closure(table: Table, values: dict[str, np.ndarray], cos_zenith: np.ndarray) -> None:
    if not values.keys() >= {"ghi", "dhi"}:
        return
    by_dni = float(values["dni"] @ cos_zenith.clip(0.0))
    by_difference = float(np.sum(values["ghi"] - values["dhi"]))
    if by_difference > 10 * len(cos_zenith) and abs(by_dni / by_difference - 1) > 0.1:
        table.warn(
            f"its DNI gives {by_dni / by_difference:.0%} of the beam that GHI less DHI implies. "
            f"The DNI was used as it is; {table.key}.dni = 'ghi-dhi' derives it from those two."
        )


def _fill(
    table: Table,
    timeline: Timeline,
    values: dict[str, np.ndarray],
    needed: tuple[str, ...],
    cos_zenith: np.ndarray,
    longest_gap_h: float,
) -> None:
    """Fill the gaps in ``values``, and drop the columns that are empty and not needed."""
    dark = cos_zenith < -np.sin(np.pi * timeline.step_s / DAY_S)  # for the whole step
    for role in list(values):
        what, missing = _RANGES[role][0], np.isnan(values[role])
        firsts, ends = gaps(missing & ~dark)
        too_long = firsts[(ends - firsts) * timeline.step_s > longest_gap_h * HOUR_S]
        # Only panels use the diffuse light, so its gaps do not cost a trough its weather file.
        if role not in needed and (missing.all() or (len(too_long) and role not in _STAND_INS)):
            table.note(f"{what} has long gaps, so none of it was used.")
            del values[role]
            continue
        run = np.cumsum(~missing)  # is constant over each gap; a refusal names all of its nights
        at_night = missing & dark & (role not in _STAND_INS) & ~np.isin(run, run[too_long])
        filled = np.where(at_night, 0.0, values[role])
        values[role] = fill_gaps(table, timeline, filled, what, longest_gap_h)
        if at_night.any():
            table.warn(f"{at_night.sum():,} missing value(s) of {what} at night were set to zero.")


def _offer_other_columns(
    table: Table, values: dict[str, np.ndarray], source: str, used: set[int]
) -> None:
    """Warn where a quantity is about to be estimated, though it may be in the file."""
    lacking = [role for role in _STAND_INS if role not in values]
    if not values.keys() & {"ghi", "dhi"}:  # either follows from the other
        lacking += ["ghi", "dhi"]
    options = {_RANGES[role][0]: COLUMN_OPTIONS[role] for role in lacking}
    if source.startswith("ghi") and getattr(table.options, "dni", None) is None:
        options["DNI"] = "column"
    if not options or not (unknown := not_understood(table, used)):
        return
    listed = ", ".join(map(table.label, unknown[:_MOST_LISTED]))
    more = f" and {len(unknown) - _MOST_LISTED} more" if len(unknown) > _MOST_LISTED else ""
    cures = ", ".join(f"{table.key}.{option} for {what}" for what, option in options.items())
    table.warn(
        f"some of its weather had to be estimated, while these columns were not understood: "
        f"{listed}{more}. To use one, name it in {cures}."
    )


def _estimate_the_rest(table: Table, values: dict[str, np.ndarray], cos_zenith: np.ndarray) -> None:
    for role, (value, unit) in _STAND_INS.items():
        if role not in values:
            values[role] = np.full(len(cos_zenith), value)
            table.note(f"{_RANGES[role][0]} is not given, and was taken as {value:g} {unit}.")
    on_ground = values["dni"] * np.nan_to_num(cos_zenith).clip(0.0)
    values.setdefault("dhi", (values.get("ghi", on_ground) - on_ground).clip(0.0))
    values.setdefault("ghi", on_ground + values["dhi"])


def _from_new_year(table: Table, start_s: np.ndarray, step_s: int) -> tuple[np.ndarray, int]:
    """Let whole years start on 1 January, local time. Return by how many steps values move."""
    ends_s = np.array([start_s[0], start_s[-1] + step_s])
    date = dates.calendar_of(ends_s + DAY_S)
    late_s = ends_s - dates.midnight_s(date[:, 0], np.ones(2, int), np.ones(2, int))
    moved = int(late_s[0] // step_s)
    if late_s[0] != late_s[1] or abs(late_s[0]) >= DAY_S or not moved:
        return start_s, 0
    ends = (
        "last {:g} h were moved to its start" if moved > 0 else "first {:g} h were moved to its end"
    )
    table.note(f"its {ends.format(abs(moved) * step_s / HOUR_S)}, so that it begins on 1 January.")
    return start_s - moved * step_s, moved
