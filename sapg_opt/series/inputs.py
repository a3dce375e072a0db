"""Weather, prices and load on the same steps."""

import hashlib
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from sapg_opt.case.case_file import Case
from sapg_opt.case.section import input_path
from sapg_opt.case.tables.collector_tables import HeatSeries
from sapg_opt.case.tables.site_table import FLAT_PRICES, Site
from sapg_opt.errors import warn
from sapg_opt.series import outages
from sapg_opt.series.formats.providers import open_table
from sapg_opt.series.profile import Profile, read_profile
from sapg_opt.series.tables.sources import Source
from sapg_opt.series.tables.table import MAX_BYTES, Table
from sapg_opt.series.time import weekdays
from sapg_opt.series.time.alignment import align
from sapg_opt.series.units.power_units import heat_mw, load_share
from sapg_opt.series.units.price_units import price_per_mwh
from sapg_opt.series.weather import Weather, read_weather
from sapg_opt.text import read_bytes


@dataclass(frozen=True, eq=False)
class SiteSeries:
    """``load`` is a share of the rated power. ``notes`` say how each input was understood."""

    weather: Weather
    price_per_mwh: np.ndarray
    load: np.ndarray
    notes: tuple[str, ...]
    sha256: dict[str, str]


@dataclass(frozen=True, eq=False)
class Aligned:
    """One value for each step of the weather."""

    values: np.ndarray
    notes: tuple[str, ...] = ()
    sha256: str = ""


@dataclass(frozen=True, eq=False)
class _Series:
    """A file that has been read and converted, but not yet laid on the weather's steps."""

    table: Table
    profile: Profile
    longest_gap_h: float

    def aligned(self, weather: Weather, by_weekday: bool = False) -> Aligned:
        values = align(self.table, self.profile, weather, self.longest_gap_h, by_weekday)
        return Aligned(values, tuple(self.table.notes), self.table.sha256)


def read_inputs(
    case: Case,
    weather: Source | Weather | None = None,
    prices: Source | None = None,
    load_profile: Source | None = None,
    *,
    rated_power_mw: float,
) -> SiteSeries:
    """Read the case's series. Each argument that is given replaces the case's file."""
    site = case.site
    year = read_weather(site.weather if weather is None else weather, site)
    year = _with_beam_times(year, site.dni_factor)
    series = {
        "prices": _prices(case, site.prices if prices is None else prices, year),
        "load": _load(
            site, site.load_profile if load_profile is None else load_profile, year, rated_power_mw
        ),
    }
    year, aligned = _on_one_calendar(year, series)
    price, load = aligned["prices"], aligned["load"]
    hashes = {"weather": year.sha256, "prices": price.sha256, "load_profile": load.sha256}
    field = case.field
    if field.technology == "heat-series" and field.heat_series:
        hashes["heat_series"] = _sha256(field.heat_series.file)
    if field.technology == "tower" and field.tower.optics == "table":
        hashes["efficiency_table"] = _sha256(field.tower.efficiency_table or "")
    return SiteSeries(
        weather=year,
        price_per_mwh=price.values * site.price_factor,
        load=load.values,
        notes=year.notes + _air_warning(case, year) + price.notes + load.notes,
        sha256={name: digest for name, digest in hashes.items() if digest},
    )


def read_heat(series: HeatSeries, site: Site, weather: Weather) -> Aligned:
    """Return a source's heat in MW."""
    table = open_table(series.file, series, "field.heat_series")
    return _read(table, "heat", site, weather, heat_mw).aligned(weather)


def _on_one_calendar(
    weather: Weather, series: dict[str, _Series | float]
) -> tuple[Weather, dict[str, Aligned]]:
    """Every series that may differ by weekday belongs here. Earlier ones lend their year first."""
    profiles = [one.profile for one in series.values() if isinstance(one, _Series)]
    by_weekday = weekdays.may_disagree(profiles)
    if by_weekday:
        weather = weekdays.in_year_of(weather, profiles)

    def aligned(one: _Series | float) -> Aligned:
        if isinstance(one, _Series):
            return one.aligned(weather, by_weekday)
        return Aligned(np.full(len(weather.frame), one))

    return weather, {name: aligned(one) for name, one in series.items()}


def _with_beam_times(weather: Weather, factor: float) -> Weather:
    """The diffuse light stays as it is, so the global changes by the beam's part."""
    if factor == 1:
        return weather
    frame = weather.frame
    beam_w_m2 = (frame["ghi_w_m2"] - frame["dhi_w_m2"]).clip(lower=0.0)
    scaled = frame.assign(
        dni_w_m2=frame["dni_w_m2"] * factor, ghi_w_m2=frame["ghi_w_m2"] + (factor - 1) * beam_w_m2
    )
    return replace(weather, frame=scaled)


def _air_warning(case: Case, weather: Weather) -> tuple[str, ...]:
    """Warn if the case depends on an air temperature that the weather lacks."""
    field = case.field
    fixed_losses = field.technology == "tower" and field.tower.receiver_efficiency is not None
    depends = {
        "the condenser's pressure": case.plant.off_design.condenser != "constant-pressure",
        "the field's heat loss": field.technology != "heat-series" and not fixed_losses,
    }
    if "ambient_c" not in weather.absent or not any(depends.values()):
        return ()
    message = (
        f"The weather has no air temperature, so {' and '.join(k for k in depends if depends[k])} "
        f"rest{'' if all(depends.values()) else 's'} on {weather.frame['ambient_c'].iloc[0]:g} °C "
        "all year."
    )
    warn(message)
    return (message,)


def _sha256(name: str) -> str:
    return hashlib.sha256(read_bytes(input_path(name), MAX_BYTES)).hexdigest()


def _prices(case: Case, source: Source, weather: Weather) -> _Series | float:
    if isinstance(source, str) and source == FLAT_PRICES:
        return case.economics.electricity_price_per_mwh
    table = open_table(source, case.site.price_file, "site.price_file")
    return _read(
        table,
        "prices",
        case.site,
        weather,
        partial(price_per_mwh, economics=case.economics, weather=weather),
    )


def _load(
    site: Site, source: Source | None, weather: Weather, rated_power_mw: float
) -> _Series | float:
    if source is None:
        return site.load
    table = open_table(source, site.load_file, "site.load_file")
    return _read(
        table,
        "load",
        site,
        weather,
        partial(load_share, rated_power_mw=rated_power_mw, peak=site.load),
    )


def _read(
    table: Table,
    kind: str,
    site: Site,
    weather: Weather,
    convert: Callable[[Table, Profile], np.ndarray],
) -> _Series:
    profile = read_profile(table, kind, site, weather)
    if table.is_bundled:
        table.notes.clear()  # how our own file was read is no news
    profile = replace(profile, values=convert(table, profile))
    longest_h = outages.longest_filled_h(site) if kind == "load" else site.longest_gap_h
    return _Series(table, profile, longest_h)
