"""Say what was understood of a weather, price or load file."""

import calendar
import math
import re
from collections.abc import Mapping
from typing import Any, Literal, TypeAlias

import numpy as np
from pydantic import ValidationError

from sapg_opt.case.checking import set_key
from sapg_opt.case.tables.site_table import Site
from sapg_opt.errors import InputError, suggestion
from sapg_opt.series.formats.plain_weather import has_dni, holds_sunlight, quantity_of
from sapg_opt.series.formats.providers import open_table
from sapg_opt.series.profile import HEADINGS, IN_MEGAWATTS, read_profile
from sapg_opt.series.sun import sun_of
from sapg_opt.series.tables.cells import plain
from sapg_opt.series.tables.sources import Source
from sapg_opt.series.tables.table import Table
from sapg_opt.series.time import dates
from sapg_opt.series.time.alignment import laid_out
from sapg_opt.series.time.clocks import COMMON_YEAR
from sapg_opt.series.units.power_units import load_unit
from sapg_opt.series.units.price_units import price_unit
from sapg_opt.series.weather import weather_from
from sapg_opt.series.whole_years import whole_years

Figure: TypeAlias = str | int | float | list[str] | None

_OPTIONS_OF = {"weather": "weather_file", "prices": "price_file", "load": "load_file"}


def inspect(
    source: Source,
    overrides: Mapping[str, object] | None = None,
    kind: Literal["weather", "prices", "load"] | None = None,
) -> dict[str, Figure]:
    """Read a weather, price or load file as a run would, and say what was understood.

    Parameters
    ----------
    source : str, path, pandas.DataFrame, pandas.Series or numpy.ndarray
        A file, a bundled one such as ``"bundled:prices/california.csv"``, or a table.
    overrides : mapping of str, optional
        Dotted keys of ``[site]`` and their values, such as
        ``{"site.price_file.date_order": "day-first"}``.
    kind : {"weather", "prices", "load"}, optional
        What the file holds. By default its format or its headings tell.

    Returns
    -------
    dict
        Always ``kind``, ``format``, ``steps``, ``step_minutes``, ``utc_offset_h`` (hours from
        UTC, or None) and ``notes``; with dates also ``first_step`` and ``last_step``.

        For weather: ``years``, ``latitude`` and ``longitude`` (degrees north and east),
        ``elevation_m``, ``annual_dni_kwh_m2``, ``highest_dni_w_m2``,
        ``dni_weighted_cos_zenith``, ``mean_ambient_c``, ``mean_wind_m_s`` and
        ``absent_columns``. Where the file holds a whole year or more, the annual DNI and the
        means rest on its whole years.

        For prices and load, in the file's own unit: ``column``, ``mean``, ``minimum``,
        ``maximum``, ``sum``, ``negative_steps`` and ``zero_steps``.

    Raises
    ------
    InputError
        If the file cannot be read in just one way. The message names the option that settles it.

    Examples
    --------
    >>> sapg_opt.inspect("bundled:prices/california.csv")["steps"]
    8760
    """
    if kind is not None and kind not in _OPTIONS_OF:
        raise InputError(f"Unknown kind of file '{kind}'. {suggestion(kind, _OPTIONS_OF)}")
    site = _site(overrides or {})

    def opened_as(held: str) -> Table:
        key = _OPTIONS_OF.get(held, "price_file")
        return open_table(source, getattr(site, key), f"site.{key}")

    with_options = [k for k, key in _OPTIONS_OF.items() if key in site.model_fields_set]
    held = kind or (with_options[0] if len(with_options) == 1 else None)
    table = opened_as(held or "weather")
    if held is None:
        held = _kind_of(table)
        table = opened_as(held) if with_options else table
        table.key = f"site.{_OPTIONS_OF.get(held, 'price_file')}"
    figures = _of_weather(table, site) if held == "weather" else _of_profile(table, held, site)
    notes = [note.removeprefix(f"{table.origin}: ") for note in table.notes]
    return {"kind": held, "format": table.header.format, **figures, "notes": notes}


def _site(overrides: Mapping[str, object]) -> Site:
    content: dict[str, Any] = {}
    known = [f"site.{field.alias}" for field in Site.model_fields.values()]
    for key in _OPTIONS_OF.values():
        known += [f"site.{key}.{name}" for name in type(getattr(Site(), key)).model_fields]
    for dotted_key, value in overrides.items():
        option = re.sub(r"(?<=\.where)\..*", "", dotted_key)
        if option not in known or option.endswith("_file"):
            raise InputError(f"Cannot set {dotted_key} for a file. {suggestion(dotted_key, known)}")
        set_key(content, dotted_key.removeprefix("site."), value)
    try:
        return Site.model_validate(content)
    except ValidationError as error:
        first = error.errors()[0]
        place = ".".join(map(str, first["loc"][:2]))
        raise InputError(f"site.{place}: {first['msg'].removeprefix('Value error, ')}.") from None


def _kind_of(table: Table) -> str:
    if table.header.kind:
        return table.header.kind
    headings = " | ".join(map(plain, table.names)).replace("_", " ")
    if holds_sunlight(table) and (has_dni(table) or not re.search("price|电价", headings)):
        return "weather"
    for kind in ("prices", "load"):
        if HEADINGS[kind].search(headings):
            return kind
    if IN_MEGAWATTS.search(headings):
        return "load"
    return "weather" if any(map(quantity_of, table.names)) else "prices or load"


def _of_weather(table: Table, site: Site) -> dict[str, Figure]:
    weather = weather_from(table, site)
    whole = whole_years([weather.frame.index], weather.step_h)
    frame, kept = weather.frame, whole.kept[0]
    dni = frame["dni_w_m2"].to_numpy()[:kept]
    if kept < len(frame):
        table.notes += whole.notes
    if "ambient_c" in weather.absent:
        table.warn("it has no air temperature, on which the field's losses and the cooling depend.")
    placed = not math.isnan(weather.latitude_deg + weather.longitude_deg)
    if not placed:
        table.warn(
            "it does not say where it is from; a run needs site.latitude and site.longitude."
        )
    total_kwh_m2 = float(dni.sum()) * weather.step_h / 1e3
    if weather.years < 1:
        table.note("it is shorter than a year, so its annual DNI is only the sum of its steps.")
    cosine = (
        float(dni @ sun_of(weather).cos_zenith[:kept] / dni.sum()) if placed and dni.any() else None
    )
    first_s, last_s = frame.index[[0, -1]].to_numpy("datetime64[s]").astype(np.int64)
    return {
        "steps": len(frame),
        "step_minutes": round(weather.step_h * 60),
        "first_step": dates.spoken(first_s, not weather.typical),
        "last_step": dates.spoken(last_s, not weather.typical),
        "years": weather.years,
        "latitude": weather.latitude_deg if placed else None,
        "longitude": weather.longitude_deg if placed else None,
        "elevation_m": weather.elevation_m,
        "utc_offset_h": weather.utc_offset_h if placed else None,
        "annual_dni_kwh_m2": total_kwh_m2 / max(whole.years, 1.0),
        "highest_dni_w_m2": float(frame["dni_w_m2"].max()),
        "dni_weighted_cos_zenith": cosine,
        "mean_ambient_c": float(frame["ambient_c"].iloc[:kept].mean()),
        "mean_wind_m_s": float(frame["wind_m_s"].iloc[:kept].mean()),
        "absent_columns": list(weather.absent),
    }


def _of_profile(table: Table, kind: str, site: Site) -> dict[str, Figure]:
    profile = read_profile(table, "load" if kind == "load" else "prices", site)
    if kind in _OPTIONS_OF:  # refuse a unit that a run would refuse
        (load_unit if kind == "load" else price_unit)(table, profile.column)
    values, steps, span = profile.values, len(profile.values), {}
    if profile.start_s is None:
        # A pattern counts the steps that it tells apart, and is averaged over a year.
        varying = [size for axis, size in enumerate((12, 7)) if np.ptp(values, axis=axis).any()]
        steps = values.shape[2] * math.prod(varying)
        new_year_s = calendar.timegm((COMMON_YEAR, 1, 1, 0, 0, 0))
        values = laid_out(profile, new_year_s, new_year_s + 365 * dates.DAY_S).values
    else:
        for name, step in (("first_step", 0), ("last_step", steps - 1)):
            span[name] = dates.spoken(profile.start_s + step * profile.step_s, not profile.typical)
    return {
        "column": table.names[profile.column],
        "steps": steps,
        "step_minutes": profile.step_s // 60,
        **span,
        "utc_offset_h": profile.utc_offset_h,
        "mean": float(values.mean()),
        "minimum": float(values.min()),
        "maximum": float(values.max()),
        "sum": float(values.sum()),
        "negative_steps": int(np.sum(values < 0)),
        "zero_steps": int(np.sum(values == 0)),
    }
