"""Read weather of any format onto one time convention."""

import math
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from sapg_opt.case.tables.site_table import Site
from sapg_opt.series.formats.weather_formats import WeatherLayout, in_own_unit, weather_layout
from sapg_opt.series.sun_check import lateness_s, rough_cos_zenith
from sapg_opt.series.tables.sources import Source, open_table
from sapg_opt.series.tables.table import Table
from sapg_opt.series.time import dates
from sapg_opt.series.time.dates import DAY_S, HOUR_S
from sapg_opt.series.time.stamps import is_dated, read_stamps
from sapg_opt.series.time.timeline import (
    Timeline,
    counted_timeline,
    fill_gaps,
    gaps,
    stamped_timeline,
)
from sapg_opt.series.weather_year import COLUMNS, Weather

__all__ = ["Weather", "read_weather"]

# A value outside its range is a missing-value code. Sensors read a little below zero at night.
_RANGES = {
    "dni_w_m2": ("DNI", -50.0, 1500.0),
    "dhi_w_m2": ("DHI", -50.0, 1500.0),
    "ghi_w_m2": ("GHI", -50.0, 2000.0),
    "ambient_c": ("the air temperature", -90.0, 70.0),
    "wind_m_s": ("the wind speed", 0.0, 90.0),
}
_STAND_INS = {"ambient_c": (20.0, "°C"), "wind_m_s": (3.0, "m/s")}
_TOLERATED_SHIFT_S = 20 * 60
_SHIFT_THAT_SPOILS_CLOSURE_S = 100 * 60
_DAYS_TO_JUDGE_STAMPS = 10


@dataclass(frozen=True)
class _Place:
    """``clock_h`` is the offset of the file's stamps from UTC, and ``local_h`` the site's."""

    latitude_deg: float
    longitude_deg: float
    elevation_m: float
    clock_h: float
    local_h: float

    @property
    def is_known(self) -> bool:
        return not math.isnan(self.latitude_deg + self.longitude_deg)


def read_weather(source: Source | Weather, site: Site | None = None) -> Weather:
    """Read a weather file or DataFrame. ``site`` supplies what it leaves open."""
    if isinstance(source, Weather):
        return source
    site = site or Site()
    table = open_table(source, site.weather_file, "site.weather_file")
    weather = weather_from(table, site)
    if math.isnan(weather.latitude_deg + weather.longitude_deg):
        raise table.fault("it does not say where it is from. Set site.latitude and site.longitude.")
    return replace(weather, notes=()) if table.is_bundled else weather


def weather_from(table: Table, site: Site) -> Weather:
    """Latitude and longitude are NaN where neither the table nor the site gives them."""
    layout = weather_layout(table)
    timeline, values = _on_even_steps(table, layout, site)
    place = _place(table, layout, timeline, site)
    light = values["ghi_w_m2" if np.any(values.get("ghi_w_m2", 0) > 0) else "dni_w_m2"]
    start_s, centre_s = _starts_and_centre_s(table, layout, timeline, place, light)
    cos_zenith, late_s = np.full(len(start_s), np.nan), 0.0
    if place.is_known:
        utc_s = start_s + centre_s - place.clock_h * HOUR_S
        cos_zenith = rough_cos_zenith(utc_s, place.latitude_deg, place.longitude_deg)
        late_s = lateness_s(utc_s, timeline.step_s, light, place.longitude_deg) or 0.0
        _check_against_sun(table, place, late_s, timeline.step_s, light, cos_zenith)
    absent = _complete(table, timeline, values, cos_zenith, site.longest_gap_h)
    in_time = place.is_known and abs(late_s) < _SHIFT_THAT_SPOILS_CLOSURE_S
    if in_time and not {"dhi_w_m2", "ghi_w_m2"} & set(absent):
        _check_closure(table, values, cos_zenith)
    start_s = start_s + round((place.local_h - place.clock_h) * HOUR_S)
    start_s, moved = _from_new_year(table, start_s, timeline.step_s)
    index = pd.DatetimeIndex(start_s.astype("datetime64[s]"), name="time")
    return Weather(
        frame=pd.DataFrame({name: np.roll(values[name], moved) for name in COLUMNS}, index=index),
        step_h=timeline.step_s / HOUR_S,
        latitude_deg=place.latitude_deg,
        longitude_deg=place.longitude_deg,
        elevation_m=place.elevation_m,
        utc_offset_h=place.local_h,
        centre_h=centre_s / HOUR_S,
        typical=timeline.typical,
        format=table.format,
        absent=absent,
        notes=tuple(table.notes),
        sha256=table.sha256,
    )


def _on_even_steps(
    table: Table, layout: WeatherLayout, site: Site
) -> tuple[Timeline, dict[str, np.ndarray]]:
    table.load(layout.times.values() or layout.columns.values(), layout.columns.values())
    numbers = {name: table.numbers(column) for name, column in layout.columns.items()}
    if is_dated(layout.times):
        stamps = read_stamps(table, layout.times)
        timeline = stamped_timeline(table, stamps, numbers["dni_w_m2"], site.longest_gap_h)
    else:
        timeline = counted_timeline(table, np.arange(len(table.body)))
    if timeline.step_s > HOUR_S:
        raise table.fault(f"its step is {timeline.step_s / HOUR_S:g} h; weather needs 1 h or less.")
    values = {}
    for name, column in layout.columns.items():
        _, low, high = _RANGES[name]
        converted = in_own_unit(table, name, column, numbers[name], timeline.step_s / HOUR_S)
        converted = np.where((converted >= low) & (converted <= high), converted, np.nan)
        values[name] = timeline.spread(converted if name == "ambient_c" else converted.clip(0.0))
    return timeline, values


def _place(table: Table, layout: WeatherLayout, timeline: Timeline, site: Site) -> _Place:
    def first(*choices: float | None) -> float:
        return next((choice for choice in choices if choice is not None), math.nan)

    facts = layout.facts
    latitude = first(site.latitude_deg, facts.get("latitude"))
    longitude = first(site.longitude_deg, facts.get("longitude"))
    longitude -= 360 if 180 < longitude <= 360 else 0
    clock_h = first(timeline.utc_offset_h, facts.get("zone"))
    stated_h = first(site.utc_offset_h, facts.get("local_zone"))
    local_h = first(facts.get("zone") or None, clock_h) if math.isnan(stated_h) else stated_h
    for name, value, most in (
        ("latitude", latitude, 90),
        ("longitude", longitude, 180),
        ("time zone", clock_h, 14),
        ("time zone", local_h, 14),
    ):
        if abs(value) > most:
            raise table.fault(f"expected a {name} from -{most} to {most}, got {value:g}.")
    if math.isnan(stated_h) and not math.isnan(longitude) and not _is_local(local_h, longitude):
        local_h = float(round(longitude / 15))
        table.note(f"local time was taken as UTC{local_h:+g}, by the longitude (site.utc_offset).")
    local_h = 0.0 if math.isnan(local_h) else local_h
    clock_h = local_h if math.isnan(clock_h) else clock_h
    if clock_h != local_h:
        table.note(f"its stamps were moved from UTC{clock_h:+g} to local time, UTC{local_h:+g}.")
    elevation_m = first(site.elevation_m, facts.get("elevation"), 0.0)
    return _Place(latitude, longitude, elevation_m, clock_h, local_h)


def _is_local(utc_offset_h: float, longitude_deg: float) -> bool:
    """Whether people there might live by this clock. UTC is kept from Iceland to London."""
    if utc_offset_h == 0:
        return -26 < longitude_deg < 7.5
    return abs((utc_offset_h - longitude_deg / 15 + 12) % 24 - 12) <= 3.5


def _starts_and_centre_s(
    table: Table, layout: WeatherLayout, timeline: Timeline, place: _Place, light: np.ndarray
) -> tuple[np.ndarray, float]:
    """Return the start of each step, and how long after it the irradiance holds."""
    stamp_s, step_s = timeline.stamp_s, timeline.step_s
    # Whole UTC hours are half hours in India, and it is those on neither clock that are instants.
    local_s = stamp_s[0] + round((place.local_h - place.clock_h) * HOUR_S)
    past_s = int(stamp_s[0] % step_s) if local_s % step_s else 0
    marks = table.options.stamps or layout.marks or timeline.marks or (past_s and "instant")
    if not marks and table.format == "SAM CSV" and "minute" not in layout.times:
        marks = "start"
    reason = ""
    if not marks:
        marks, reason = "start", f", as nothing says otherwise ({table.key}.stamps)"
        if (
            place.is_known
            and step_s >= 1800
            and len(light) * step_s >= _DAYS_TO_JUDGE_STAMPS * DAY_S
        ):
            late_s = lateness_s(
                stamp_s - place.clock_h * HOUR_S, step_s, light, place.longitude_deg
            )
            if late_s is not None and abs(late_s) < step_s:
                marks = ("start", "instant", "end")[
                    int(np.clip(round(2 * late_s / step_s), -1, 1)) + 1
                ]
                reason = f", going by the sun ({table.key}.stamps)"
    meaning = "the instant of its values" if marks == "instant" else f"the {marks} of its step"
    say = table.warn if reason and marks != "start" else table.note
    say(f"each stamp marks {meaning}{reason}.")
    if marks == "instant":
        return stamp_s - past_s, past_s + layout.facts.get("centre_h", 0.0) % 1 * HOUR_S
    return stamp_s - (step_s if marks == "end" else 0), step_s / 2


def _check_against_sun(
    table: Table,
    place: _Place,
    late_s: float,
    step_s: int,
    light: np.ndarray,
    cos_zenith: np.ndarray,
) -> None:
    # A few days may all be cloudy at one time of day.
    tolerated_s = _TOLERATED_SHIFT_S * (
        1 if len(light) * step_s >= _DAYS_TO_JUDGE_STAMPS * DAY_S else 4
    )
    if abs(late_s) > tolerated_s:
        fitting_h = (place.clock_h + round(4 * late_s / HOUR_S) / 4 + 12) % 24 - 12
        table.warn(
            f"its stamps look shifted: the day's sunlight is centred {abs(late_s) / 60:.0f} "
            f"minutes {'after' if late_s > 0 else 'before'} solar noon. They were used as they "
            f"are. Check the longitude and {table.key}.stamps; {table.key}.time_zone = "
            f"{fitting_h:g} would fit the sun."
        )
    elif np.nansum(light[cos_zenith < -0.14]) > 0.002 * np.nansum(light):
        table.warn(
            "it has sunlight while the sun is down. Check the latitude's sign and the dates."
        )


def _check_closure(table: Table, values: dict[str, np.ndarray], cos_zenith: np.ndarray) -> None:
    by_dni = float(values["dni_w_m2"] @ cos_zenith.clip(0.0))
    by_difference = float(np.sum(values["ghi_w_m2"] - values["dhi_w_m2"]))
    if by_difference > 10 * len(cos_zenith) and abs(by_dni / by_difference - 1) > 0.1:
        table.warn(
            f"its DNI gives {by_dni / by_difference:.0%} of the beam that GHI less DHI implies. "
            "The DNI was used as it is."
        )


def _complete(
    table: Table,
    timeline: Timeline,
    values: dict[str, np.ndarray],
    cos_zenith: np.ndarray,
    longest_gap_h: float,
) -> tuple[str, ...]:
    """Fill the gaps in ``values``, and estimate the columns that it lacks. Return their names."""
    dark = cos_zenith < -np.sin(np.pi * timeline.step_s / DAY_S)  # for the whole step
    for name in list(values):
        what, missing = _RANGES[name][0], np.isnan(values[name])
        firsts, ends = gaps(missing & ~dark)
        too_long = firsts[(ends - firsts) * timeline.step_s > longest_gap_h * HOUR_S]
        # Only panels use the diffuse light, so its gaps do not cost a trough its weather file.
        if name != "dni_w_m2" and (missing.all() or (len(too_long) and name not in _STAND_INS)):
            table.note(f"{what} has long gaps, so none of it was used.")
            del values[name]
            continue
        run = np.cumsum(~missing)  # is constant over each gap; a refusal names all of its nights
        at_night = missing & dark & (name not in _STAND_INS) & ~np.isin(run, run[too_long])
        filled = np.where(at_night, 0.0, values[name])
        values[name] = fill_gaps(table, timeline, filled, what, longest_gap_h)
        if at_night.any():
            table.warn(f"{at_night.sum():,} missing value(s) of {what} at night were set to zero.")
    absent = tuple(name for name in COLUMNS if name not in values)
    for name, (value, unit) in _STAND_INS.items():
        if name in absent:
            values[name] = np.full(len(dark), value)
            table.note(f"{_RANGES[name][0]} is not given, and was taken as {value:g} {unit}.")
    beam = values["dni_w_m2"] * np.nan_to_num(cos_zenith).clip(0.0)
    values.setdefault("dhi_w_m2", (values.get("ghi_w_m2", beam) - beam).clip(0.0))
    values.setdefault("ghi_w_m2", beam + values["dhi_w_m2"])
    return absent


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
