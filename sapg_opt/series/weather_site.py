"""Where a weather file is from, the clock of its stamps, and the site's own."""

import math
from dataclasses import dataclass

from sapg_opt.case.tables.site_table import Site
from sapg_opt.series.formats.site_lines import stated_site
from sapg_opt.series.tables.table import Table
from sapg_opt.series.time.clocks import BEIJING, civil_zone, standard_offset_h
from sapg_opt.series.time.timeline import Timeline

_YEAR_OF_THE_CLOCKS = 2025  # a plant runs by today's clock, however old its weather


@dataclass(frozen=True)
class Place:
    """``clock_h`` is the offset of the file's stamps from UTC, and ``local_h`` the site's."""

    latitude_deg: float
    longitude_deg: float
    elevation_m: float
    clock_h: float
    local_h: float

    @property
    def is_known(self) -> bool:
        return not math.isnan(self.latitude_deg + self.longitude_deg)


def place_of(table: Table, timeline: Timeline, site: Site) -> Place:
    facts = table.header.site
    facts = facts if "latitude" in facts else stated_site(table) | facts
    latitude = _first(site.latitude_deg, facts.get("latitude"))
    longitude = _first(site.longitude_deg, facts.get("longitude"))
    longitude -= 360 if 180 < longitude <= 360 else 0
    clock_h = _first(timeline.utc_offset_h, facts.get("zone"))
    # An offset that the stamps carry themselves is the site's, unless it is UTC.
    in_stamps = table.options.time_zone is None and table.header.clock is None
    stated_h = _first(facts.get("zone") or None, (in_stamps and timeline.utc_offset_h) or None)
    if abs((stated_h - longitude / 15 + 12) % 24 - 12) > 3.5:
        stated_h = math.nan  # nobody there lives by that clock
    local_h = _first(site.utc_offset_h, facts.get("local_zone"), stated_h)
    for name, value, most in (
        ("latitude", latitude, 90),
        ("longitude", longitude, 180),
        ("time zone", clock_h, 14),
        ("time zone", local_h, 14),
    ):
        if abs(value) > most:
            raise table.fault(f"expected a {name} from -{most} to {most}, got {value:g}.")
    if site.utc_offset_h is None and not math.isnan(latitude + longitude):
        local_h = _civil_time_h(table, latitude, longitude, local_h)
    local_h = _first(local_h, clock_h, 0.0)
    clock_h = _first(
        clock_h, facts.get("local_zone") if site.utc_offset_h is None else None, local_h
    )
    if clock_h != local_h:
        table.note(f"its stamps were moved from UTC{clock_h:+g} to local time, UTC{local_h:+g}.")
    elevation_m = _first(site.elevation_m, facts.get("elevation"), 0.0)
    return Place(latitude, longitude, elevation_m, clock_h, local_h)


def _civil_time_h(
    table: Table, latitude_deg: float, longitude_deg: float, stated_h: float
) -> float:
    """Keep what the file states, but for the west of China, whose grid runs on Beijing time."""
    may_be_china = 5 <= stated_h < 8 and latitude_deg > 21 and 73 < longitude_deg < 113
    if not (math.isnan(stated_h) or stated_h == 0 or may_be_china):
        return stated_h
    zone = civil_zone(latitude_deg, longitude_deg)
    civil_h = standard_offset_h(zone, _YEAR_OF_THE_CLOCKS)
    if math.isnan(stated_h):
        table.note(f"local standard time is that of {zone}, UTC{civil_h:+g} (site.utc_offset).")
        return civil_h
    if zone == BEIJING:
        table.warn(
            f"it gives the site's zone as UTC{stated_h:+g}, but China's grid runs on Beijing time. "
            "Prices, load and results go by UTC+8 (site.utc_offset)."
        )
        return civil_h
    if civil_h != stated_h:
        table.note(
            f"local time is UTC{stated_h:+g}, as it states. If your prices and load are on the "
            f"clock of {zone}, set site.utc_offset = {civil_h:g}."
        )
    return stated_h


def _first(*choices: float | None) -> float:
    return next((c for c in choices if c is not None and not math.isnan(c)), math.nan)
