"""Compare a weather file's stamps with the sun.

The checks run on every reading, so they use a formula that is good to a minute or two and leave
pvlib unimported.
"""

import numpy as np

from sapg_opt.series.time.dates import DAY_S

_DAYS_IN_A_BLOCK = 15
_LEAST_LIGHT_W_M2 = 100.0


def _angles(utc_s: np.ndarray, longitude_deg: float) -> tuple[np.ndarray, np.ndarray]:
    """Return the hour angle and the declination, in radians."""
    days = utc_s / DAY_S - 10957.5  # since noon of 1 January 2000
    anomaly = np.radians(357.53 + 0.98560028 * days)
    eccentric = np.radians(1.915) * np.sin(anomaly)
    longitude = np.radians(280.46 + 0.98564736 * days) + eccentric
    equation_of_time = np.radians(2.466) * np.sin(2 * longitude) - eccentric
    hour_angle = 2 * np.pi * days + np.radians(longitude_deg) + equation_of_time
    return hour_angle, np.arcsin(0.39777 * np.sin(longitude))


def rough_cos_zenith(utc_s: np.ndarray, latitude_deg: float, longitude_deg: float) -> np.ndarray:
    """Negative while the sun is down."""
    hour_angle, declination = _angles(utc_s, longitude_deg)
    latitude = np.radians(latitude_deg)
    at_noon = np.cos(latitude) * np.cos(declination)
    return np.sin(latitude) * np.sin(declination) + at_noon * np.cos(hour_angle)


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
    hour_angle = _angles(utc_s[: days * per_day], longitude_deg)[0].reshape(days, per_day)
    if days < 3 or light.max() < _LEAST_LIGHT_W_M2:
        return None
    blocks = np.array_split(np.arange(days), max(days // _DAYS_IN_A_BLOCK, 1))
    pull = sum(light[b].max(axis=0) @ np.exp(1j * hour_angle[b[len(b) // 2]]) for b in blocks)
    return float(np.angle(pull)) / (2 * np.pi) * DAY_S
