"""Compare a weather file's stamps with the sun."""

import numpy as np

from sapg_opt.case.tables.site_table import WeatherOptions
from sapg_opt.series.sun import hour_angle_rad
from sapg_opt.series.tables.table import Table
from sapg_opt.series.time.dates import DAY_S, HOUR_S
from sapg_opt.series.weather_site import Place

_DAYS_IN_A_BLOCK = 15
_LEAST_LIGHT_W_M2 = 100.0
_TOLERATED_SHIFT_S = 20 * 60
_SHORTEST_JUDGED_S = 10 * DAY_S  # a few days may all be cloudy at one time of day
_FITTED_TO_S = 5 * 60


def lateness_s(
    utc_s: np.ndarray, step_s: int, light_w_m2: np.ndarray, longitude_deg: float
) -> float | None:
    """Return how long after solar noon these times put the middle of the day's light.

    The brightest value at each time of day over two weeks stands for a clear sky, so that cloudy
    afternoons do not pass for a wrong clock. Too little light gives None.
    """
    per_day = DAY_S // step_s
    days = min(len(light_w_m2) // per_day, 366)
    light = np.nan_to_num(light_w_m2[: days * per_day]).reshape(days, per_day)
    if days < 3 or light.max() < _LEAST_LIGHT_W_M2:
        return None
    blocks = np.array_split(np.arange(days), max(days // _DAYS_IN_A_BLOCK, 1))
    middle_days = [block[len(block) // 2] for block in blocks]
    times_s = utc_s[: days * per_day].reshape(days, per_day)[middle_days]
    brightest = np.array([light[block].max(axis=0) for block in blocks])
    pull = np.sum(brightest * np.exp(1j * hour_angle_rad(times_s, longitude_deg)))
    return float(np.angle(pull)) / (2 * np.pi) * DAY_S


def marks_by_sun(place: Place, stamp_s: np.ndarray, step_s: int, light: np.ndarray) -> str | None:
    """Return what the stamps must mark to fit the sun, if the file is long enough to tell."""
    if not place.is_known or step_s < 1800 or len(light) * step_s < _SHORTEST_JUDGED_S:
        return None
    late_s = lateness_s(stamp_s - place.clock_h * HOUR_S, step_s, light, place.longitude_deg)
    if late_s is None or abs(late_s) >= step_s:
        return None
    return ("start", "instant", "end")[int(np.clip(round(2 * late_s / step_s), -1, 1)) + 1]


def fitted_to_sun(
    table: Table,
    options: WeatherOptions,
    place: Place,
    start_s: np.ndarray,
    centre_s: float,
    step_s: int,
    light: np.ndarray,
) -> tuple[np.ndarray, float]:
    """Move the steps, and the time in each at which its light holds, if that is called for."""
    cause, wanted = table.header.off_the_sun, options.fit_to_sun
    if wanted is None:
        wanted = bool(cause) and options.stamps is None and options.time_zone is None
    if not wanted or len(light) * step_s < _SHORTEST_JUDGED_S:
        return start_s, centre_s
    utc_s = start_s + centre_s - place.clock_h * HOUR_S
    late_s = lateness_s(utc_s, step_s, light, place.longitude_deg) or 0.0
    moved_s = round(late_s / _FITTED_TO_S) * _FITTED_TO_S
    if not moved_s:
        return start_s, centre_s
    say = table.note if options.fit_to_sun else table.warn
    say(
        f"{_shifted(late_s)}{cause and f', because {cause}'}. Its values were moved "
        f"{abs(moved_s) // 60} minutes to fit the sun ({table.key}.fit_to_sun)."
    )
    steps, centre_s = divmod(centre_s - moved_s, step_s)
    return start_s + int(steps) * step_s, centre_s


def check_against_sun(
    table: Table,
    place: Place,
    utc_s: np.ndarray,
    step_s: int,
    light: np.ndarray,
    cos_zenith: np.ndarray,
) -> float:
    """Warn of light that does not fit the sun. Return how late it is, in seconds."""
    late_s = lateness_s(utc_s, step_s, light, place.longitude_deg) or 0.0
    is_short = len(light) * step_s < _SHORTEST_JUDGED_S
    if abs(late_s) > _TOLERATED_SHIFT_S * (4 if is_short else 1):
        fitting_h = (place.clock_h + round(4 * late_s / HOUR_S) / 4 + 12) % 24 - 12
        or_fit = "" if is_short else f", as would {table.key}.fit_to_sun = true"
        table.warn(
            f"{_shifted(late_s)}. They were used as they are. Check the longitude and "
            f"{table.key}.stamps; {table.key}.time_zone = {fitting_h:g} would fit the sun{or_fit}."
        )
    elif np.nansum(light[cos_zenith < -0.14]) > 0.002 * np.nansum(light):
        table.warn(
            "it has sunlight while the sun is down. Check the latitude's sign and the dates."
        )
    return late_s


def _shifted(late_s: float) -> str:
    return (
        f"its stamps look shifted: the day's sunlight is centred {abs(late_s) / 60:.0f} minutes "
        f"{'after' if late_s > 0 else 'before'} solar noon"
    )
