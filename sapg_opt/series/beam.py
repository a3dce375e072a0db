"""DNI for weather that has the beam only on the horizontal, or only the global irradiance."""

import warnings

import numpy as np
import pandas as pd

from sapg_opt.case.tables.site_table import WeatherOptions
from sapg_opt.series.sun import true_cos_zenith
from sapg_opt.series.tables.table import Table
from sapg_opt.series.weather_site import Place

# The columns that each source of DNI needs.
SOURCES = {"column": ("dni",), "horizontal": ("bhi",), "ghi-dhi": ("ghi", "dhi"), "ghi": ("ghi",)}
# benchmarks/dni_from_ghi.py measures this, and docs/input-files.md has its table.
_UNCERTAINTY = (
    "On seven American, Australian and Italian files, that put the year's DNI from 8 % low to "
    "4 % high, and a trough's heat from 9 % low to 7 % high. On three Chinese standard years, "
    "whose own DNI is in doubt, it was off by up to 26 %."
)
_PART_OF_A_STEP_S = 300
_SOLAR_CONSTANT_W_M2 = 1361.0


def choose_source(table: Table, options: WeatherOptions, values: dict[str, np.ndarray]) -> str:
    """Return a key of ``SOURCES``, and put the direct column under the name that it needs."""
    given = options.dni
    role = next((role for role in ("dni", "direct", "bhi") if role in values), None)
    if role and (given in ("column", "horizontal") or not given):
        direct = values.pop(role)
        if given or "ghi" not in values or not np.isnan(direct).all():
            flat = role == "bhi" or (
                role == "direct" and not given and _is_horizontal(table, direct, values)
            )
            given = given or ("horizontal" if flat else "column")
            values[SOURCES[given][0]] = direct
    elif role:
        del values[role]
    has_dhi = "dhi" in values and not np.isnan(values["dhi"]).all()
    source = given or ("ghi-dhi" if has_dhi else "ghi")
    if lacking := [name.upper() for name in SOURCES[source] if name not in values]:
        raise table.fault(f"{table.key}.dni = '{source}' needs a column of {lacking[0]}.")
    return source


def _is_horizontal(table: Table, direct: np.ndarray, values: dict[str, np.ndarray]) -> bool:
    """On any clear morning DNI is above GHI. The beam on the horizontal never is."""
    cure = f"{table.key}.dni = 'column' or 'horizontal' settles it."
    bright = direct > 100
    if "ghi" in values and bright.any():
        if np.mean(direct[bright] > 1.02 * values["ghi"][bright]) > 0.005:
            return False
        table.warn(f"its direct irradiance never exceeds GHI, so it is not taken as DNI. {cure}")
        return True
    if not any("beam" in name.lower() for name in table.names):  # SAM's word for DNI
        table.warn(f"its direct irradiance was taken as DNI, but may be on the horizontal. {cure}")
    return False


def derived_dni_w_m2(
    table: Table,
    source: str,
    values: dict[str, np.ndarray],
    place: Place,
    utc_s: np.ndarray,
    averaged_over_s: int,
) -> np.ndarray:
    """``utc_s`` is when each value holds, or the middle of the time that it is averaged over."""
    if not place.is_known:
        raise table.fault(
            "it is weather without DNI, and deriving DNI needs the sun's position. Set "
            "site.latitude and site.longitude."
        )
    parts = max(averaged_over_s // _PART_OF_A_STEP_S, 1)
    parts_s = ((np.arange(parts) + 0.5) / parts - 0.5) * averaged_over_s
    in_parts = true_cos_zenith(utc_s[:, None] + parts_s, place.latitude_deg, place.longitude_deg)
    cos_zenith = in_parts.clip(0.0).mean(axis=1)
    if source == "ghi":
        table.warn(f"its DNI was estimated from GHI alone, by the DIRINT model. {_UNCERTAINTY}")
        return _separated(values["ghi"], cos_zenith, utc_s, place.elevation_m)
    if source == "horizontal":
        table.note(
            "its beam on the horizontal was divided by the cosine of the zenith to give DNI."
        )
        return _to_normal(values["bhi"], cos_zenith)
    table.warn("its DNI was derived from GHI less DHI, and is only as good as those two.")
    return _to_normal((values["ghi"] - values["dhi"]).clip(0.0), cos_zenith)


def _to_normal(beam_w_m2: np.ndarray, cos_zenith: np.ndarray) -> np.ndarray:
    """Near the horizon a small error would blow up, so DNI is held to that of a very clear sky."""
    air_mass = 1 / np.maximum(cos_zenith, 0.01)
    clearest_w_m2 = _SOLAR_CONSTANT_W_M2 * 0.85 ** (air_mass**0.678)  # Meinel's form, thinner air
    return np.where(cos_zenith > 0, np.minimum(beam_w_m2 * air_mass, clearest_w_m2), 0.0)


def _separated(
    ghi_w_m2: np.ndarray, cos_zenith: np.ndarray, utc_s: np.ndarray, elevation_m: float
) -> np.ndarray:
    """Perez et al. (1992), as pvlib has it."""
    from pvlib.atmosphere import alt2pres
    from pvlib.irradiance import dirint

    times = pd.DatetimeIndex(utc_s.astype(np.int64).astype("datetime64[s]"))
    ghi, zenith = (pd.Series(v, times) for v in (ghi_w_m2, np.degrees(np.arccos(cos_zenith))))
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", DeprecationWarning)  # between pvlib and pandas
        dni_w_m2 = dirint(ghi, zenith, times, alt2pres(elevation_m))
    return np.nan_to_num(dni_w_m2.to_numpy(dtype=float)).clip(0.0)
