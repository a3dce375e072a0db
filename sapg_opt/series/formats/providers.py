"""Open a source, and let the provider that knows it say what it holds.

A provider's module has ``describe``, which returns the header of a table that it recognises. If
its files are no plain tables, it has ``unpack`` or ``from_json``, which return their records.
``HEADINGS`` has patterns for some of its headings, by which their row is known.
"""

import json
import re

from sapg_opt.case.tables.site_table import FileOptions
from sapg_opt.errors import InputError
from sapg_opt.series.formats.load import epa, historian
from sapg_opt.series.formats.prices import (
    aemo,
    china_spot,
    entsoe,
    ercot,
    iex,
    omie,
    pjm,
    smard,
    time_of_use,
)
from sapg_opt.series.formats.weather import (
    cams,
    epw,
    era5,
    meteonorm,
    midc,
    nasa_power,
    noaa_stations,
    nsrdb,
    open_meteo,
    pvgis,
    pvwatts,
    sam_csv,
    solaranywhere,
    solargis,
    tmy2,
    tmy3,
)
from sapg_opt.series.tables.cells import words
from sapg_opt.series.tables.header import Records
from sapg_opt.series.tables.picking import pick_rows
from sapg_opt.series.tables.sources import Source, read_table
from sapg_opt.series.tables.table import Table

# The first that recognises a table describes it, so the more particular ones come first.
_WEATHER = (
    epw,
    solaranywhere,
    tmy3,
    pvgis,
    nasa_power,
    era5,
    open_meteo,
    cams,
    solargis,
    meteonorm,
    pvwatts,
    midc,
    nsrdb,
    sam_csv,
)
_OTHERS = (iex, ercot, pjm, entsoe, aemo, smard, china_spot, epa, historian)
_HEADINGS = [one.HEADINGS for one in (*_WEATHER, *_OTHERS) if hasattr(one, "HEADINGS")]
_MAX_JSON_BYTES = 100_000_000


def open_table(source: Source, options: FileOptions, key: str) -> Table:
    """``key`` is the case table that holds the options, for messages."""
    table = read_table(source, options, key, _unpack, _HEADINGS)
    if table.header.kind is None:
        headers = (provider.describe(table) for provider in (*_WEATHER, *_OTHERS))
        table.header = next(filter(None, headers), table.header)
    given = options.where or {}
    usual = {k: v for k, v in table.header.where.items() if words(k) not in map(words, given)}
    if given or usual:
        pick_rows(table, {**given, **usual})
    return table


def _unpack(text: str, origin: str) -> Records | None:
    if re.match(r"\s*\{", text):
        return _from_json(text, origin)
    found = (
        provider.unpack(text, origin) for provider in (tmy2, noaa_stations, omie, aemo, time_of_use)
    )
    return next(filter(None, found), None)


def _from_json(text: str, origin: str) -> Records:
    if len(text) > _MAX_JSON_BYTES:
        raise InputError(f"{origin} is too large: JSON may hold at most {_MAX_JSON_BYTES:,} bytes.")
    try:
        content = json.loads(text)
    except (ValueError, RecursionError):
        content = {}
    for provider in (pvgis, nasa_power, open_meteo):
        try:
            records: Records = provider.from_json(content)
        except (ValueError, LookupError, TypeError, AttributeError):
            continue
        records.frame.index = range(1, len(records.frame) + 1)
        return records
    raise InputError(
        f"{origin}: the only JSON that is read is the hourly weather of PVGIS, NASA POWER or "
        "Open-Meteo."
    )
