"""Where the sun stands in each step of a weather series."""

import hashlib
import io
from collections.abc import Callable
from dataclasses import dataclass
from importlib.metadata import version

import numpy as np
import pandas as pd

from sapg_opt.cache import cached_bytes, fingerprint, source_fingerprint
from sapg_opt.series.weather_year import Weather

_STEPS_AT_ONCE = 200_000


@dataclass(frozen=True, eq=False)
class Sun:
    """Apparent zenith, and azimuth clockwise from north. ``key`` identifies the positions."""

    zenith_deg: np.ndarray
    azimuth_deg: np.ndarray
    key: str

    @property
    def cos_zenith(self) -> np.ndarray:
        return np.maximum(np.cos(np.radians(self.zenith_deg)), 0.0)


def cached_arrays(kind: str, key: str, build: Callable[[], list[np.ndarray]]) -> np.ndarray:
    """Keep arrays of one length on disk, as rows, because pvlib takes a second to import."""

    def as_bytes() -> bytes:
        buffer = io.BytesIO()
        np.save(buffer, np.array(build(), dtype=float), allow_pickle=False)
        return buffer.getvalue()

    return np.load(io.BytesIO(cached_bytes(kind, key, as_bytes)), allow_pickle=False)


def sun_of(weather: Weather) -> Sun:
    """Return the sun at the centre of each step, or of its lit part at sunrise and sunset."""
    times = weather.frame.index
    shift_h = weather.centre_h - weather.utc_offset_h
    place = (weather.latitude_deg, weather.longitude_deg)
    key = fingerprint(
        repr((times[0], times[-1], len(times), weather.step_h, shift_h, place)),
        version("pvlib"),
        source_fingerprint("series"),
    )

    def build() -> list[np.ndarray]:
        centres = times + pd.Timedelta(hours=shift_h)
        half = pd.Timedelta(hours=weather.step_h / 2)
        first, last = (90 - _position(centres + d, *place)[0] for d in (-half, half))
        crosses = first * last < 0
        horizon = np.divide(first, first - last, out=np.zeros_like(first), where=crosses)
        half_steps = np.where(crosses, np.where(first < 0, horizon, horizon - 1), 0.0)
        seconds = np.round(half_steps * half.total_seconds())
        return list(_position(centres + pd.to_timedelta(seconds, unit="s"), *place))

    zenith_deg, azimuth_deg = cached_arrays("sun", key, build)
    return Sun(zenith_deg, azimuth_deg, key)


def true_cos_zenith(utc_s: np.ndarray, latitude_deg: float, longitude_deg: float) -> np.ndarray:
    """Without refraction, and negative while the sun is down."""
    return np.cos(np.radians(_at_times("zenith", utc_s, latitude_deg, longitude_deg)))


def hour_angle_rad(utc_s: np.ndarray, longitude_deg: float) -> np.ndarray:
    return (_at_times("solar_time", utc_s, 0.0, longitude_deg) - 12) * np.pi / 12


def _at_times(column: str, utc_s: np.ndarray, *place: float) -> np.ndarray:
    times = np.round(utc_s).astype(np.int64).ravel().astype("datetime64[s]")
    digest = hashlib.sha256(times.tobytes()).hexdigest()
    key = fingerprint(column, digest, repr(place), version("pvlib"))
    found = cached_arrays("sun", key, lambda: [*_ephemeris(pd.DatetimeIndex(times), place, column)])
    return found.reshape(utc_s.shape)


def _position(utc: pd.DatetimeIndex, *place: float) -> np.ndarray:
    return _ephemeris(utc, place, "apparent_zenith", "azimuth")


def _ephemeris(utc: pd.DatetimeIndex, place: tuple[float, ...], *columns: str) -> np.ndarray:
    """Return a row for each of these columns of pvlib's. ``place`` is latitude and longitude."""
    from pvlib.solarposition import ephemeris

    parts = (
        ephemeris(utc[first : first + _STEPS_AT_ONCE], *place)
        for first in range(0, len(utc), _STEPS_AT_ONCE)
    )
    return np.concatenate([part[list(columns)].to_numpy() for part in parts]).T
