"""Say what was understood of a weather, price or load file."""

import calendar
import math
from collections.abc import Mapping
from typing import Any

import numpy as np
from pydantic import ValidationError

from sapg_opt.case.tables.site_table import FileOptions, Site
from sapg_opt.errors import InputError, suggestion
from sapg_opt.series.formats.weather_formats import is_weather
from sapg_opt.series.profile import HEADINGS, read_profile
from sapg_opt.series.sun import sun_of
from sapg_opt.series.tables.cells import plain
from sapg_opt.series.tables.sources import Source, open_table
from sapg_opt.series.tables.table import Table
from sapg_opt.series.time import dates
from sapg_opt.series.time.alignment import laid_out
from sapg_opt.series.time.clocks import COMMON_YEAR
from sapg_opt.series.weather import weather_from

_OPTIONS_OF = {"weather": "weather_file", "prices": "price_file", "load": "load_file"}


def inspect(
    source: Source, overrides: Mapping[str, Any] | None = None, kind: str | None = None
) -> dict[str, Any]:
    """Read a file or a DataFrame as a run would, and return its figures and notes.

    ``overrides`` holds dotted keys of ``[site]``, such as ``site.weather_file.date_order``.
    ``kind`` is weather, prices or load; by default the headings tell.
    """
    if kind is not None and kind not in _OPTIONS_OF:
        raise InputError(f"Unknown kind of file '{kind}'. {suggestion(kind, _OPTIONS_OF)}")
    site = _site(overrides or {})
    with_options = [k for k, key in _OPTIONS_OF.items() if key in site.model_fields_set]
    kind = kind or (with_options[0] if len(with_options) == 1 else None)
    key = _OPTIONS_OF[kind or "weather"]
    table = open_table(source, getattr(site, key), f"site.{key}")
    kind = kind or _kind_of(table)
    key = _OPTIONS_OF.get(kind, "price_file")
    table.key, table.options = f"site.{key}", getattr(site, key)
    figures = _of_weather(table, site) if kind == "weather" else _of_profile(table, kind, site)
    notes = [note.removeprefix(f"{table.origin}: ") for note in table.notes]
    return {"kind": kind, "format": table.format, **figures, "notes": notes}


def _site(overrides: Mapping[str, Any]) -> Site:
    content: dict[str, Any] = {}
    known = [f"site.{field.alias}" for field in Site.model_fields.values()]
    known += [
        f"site.{key}.{name}" for key in _OPTIONS_OF.values() for name in FileOptions.model_fields
    ]
    for dotted_key, value in overrides.items():
        if dotted_key not in known or dotted_key.endswith("_file"):
            raise InputError(f"Cannot set {dotted_key} for a file. {suggestion(dotted_key, known)}")
        *tables, last = dotted_key.split(".")[1:]
        (content.setdefault(tables[0], {}) if tables else content)[last] = value
    try:
        return Site.model_validate(content)
    except ValidationError as error:
        first = error.errors()[0]
        place = ".".join(map(str, first["loc"][:2]))
        raise InputError(f"site.{place}: {first['msg'].removeprefix('Value error, ')}.") from None


def _kind_of(table: Table) -> str:
    if is_weather(table):
        return "weather"
    headings = " | ".join(map(plain, table.names))
    return next((k for k in ("prices", "load") if HEADINGS[k].search(headings)), "prices or load")


def _of_weather(table: Table, site: Site) -> dict[str, Any]:
    weather = weather_from(table, site)
    frame, dni = weather.frame, weather.frame["dni_w_m2"].to_numpy()
    placed = not math.isnan(weather.latitude_deg + weather.longitude_deg)
    if not placed:
        table.warn(
            "it does not say where it is from; a run needs site.latitude and site.longitude."
        )
    total_kwh_m2 = float(dni.sum()) * weather.step_h / 1e3
    if weather.years < 1:
        table.note("it is shorter than a year, so its annual DNI is only the sum of its steps.")
    cosine = float(dni @ sun_of(weather).cos_zenith / dni.sum()) if placed and dni.any() else None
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
        "annual_dni_kwh_m2": total_kwh_m2 / max(weather.years, 1.0),
        "highest_dni_w_m2": float(dni.max()),
        "dni_weighted_cos_zenith": cosine,
        "mean_ambient_c": float(frame["ambient_c"].mean()),
        "mean_wind_m_s": float(frame["wind_m_s"].mean()),
        "absent_columns": list(weather.absent),
    }


def _of_profile(table: Table, kind: str, site: Site) -> dict[str, Any]:
    profile = read_profile(table, "load" if kind == "load" else "prices", site.longest_gap_h)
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
        "column": profile.heading,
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
