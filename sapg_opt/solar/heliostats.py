"""The built-in heliostat field: a continuum of mirrors around a cylindrical receiver.

The ground is cut into cells, and the best are filled until they hold the aperture. Axes point
to the east, to the equator and up, so that one layout serves both hemispheres.
"""

import functools
import math
from dataclasses import dataclass

import numpy as np

from sapg_opt.case.tables.collector_tables import Tower

# Built towers stand about 140 m over 0.3 km² of mirrors, and 190 m over 1.2 km².
_HEIGHT_AT_1_KM2_M = 180.0
_HEIGHT_EXPONENT = 0.25
_NEAREST_ROW_IN_HEIGHTS = 0.75
_DENSEST_GROUND_COVER = 0.45
_UNBLOCKED = 0.98
_EXTINCTION_PER_M = 1.06e-4  # a clear day, with about 23 km of visibility
_SUN_WIDTH_RAD = 2.5e-3  # the standard deviation of the sun's disc and aureole
_RATED_HEAT_W_M2 = 500.0  # per m² of mirror; sizes the receiver
_RECEIVER_HEIGHT_OVER_DIAMETER = 1.2
_HELIOSTAT_OVER_RECEIVER_WIDTH = 0.7
# 1 would be near to mirrors placed at random, and infinity to shadows that never overlap.
_SHADING_SHARPNESS = 3.0
# (azimuth from the equator, zenith) at 9, 12 and 15 h of an equinox at 35° of latitude.
_LAYOUT_SUNS_DEG = np.array([[-60.0, 54.6], [0.0, 35.0], [60.0, 54.6]])
_SECTORS, _RINGS = 24, 160


@dataclass(frozen=True, eq=False)
class _Cells:
    to_receiver: np.ndarray
    distance_m: np.ndarray
    ground_cover: np.ndarray
    mirror_m2: np.ndarray


def field_efficiency(
    tower: Tower, aperture_m2: float, azimuth_deg: np.ndarray, zenith_deg: np.ndarray
) -> np.ndarray:
    """Return the light on the receiver over DNI × aperture. Azimuth is from the equator."""
    cells = _layout(tower, aperture_m2)
    by_cell = _cell_efficiency(tower, aperture_m2, cells, azimuth_deg, zenith_deg)
    return by_cell @ cells.mirror_m2 / cells.mirror_m2.sum()


@functools.lru_cache(maxsize=16)
def _layout(tower: Tower, aperture_m2: float) -> _Cells:
    height_m = _HEIGHT_AT_1_KM2_M * (aperture_m2 / 1e6) ** _HEIGHT_EXPONENT
    height_m = min(height_m, math.sqrt(aperture_m2) / 2)  # a pilot plant needs no such tower
    nearest_m = _NEAREST_ROW_IN_HEIGHTS * height_m
    # Far rows add π × height of mirror for each metre on the better half of the field.
    farthest_m = 4 * height_m + aperture_m2 / (math.pi * height_m)
    edges_m = np.geomspace(nearest_m, farthest_m, _RINGS + 1)
    radius_m = np.repeat((edges_m[1:] + edges_m[:-1]) / 2, _SECTORS)
    ground_m2 = np.repeat(math.pi * np.diff(edges_m**2) / _SECTORS, _SECTORS)
    bearing = np.tile((np.arange(_SECTORS) + 0.5) * 2 * math.pi / _SECTORS, _RINGS)
    distance_m = np.hypot(radius_m, height_m)
    up = np.full(len(bearing), height_m)
    to_receiver = np.array([radius_m * np.sin(bearing), radius_m * np.cos(bearing), up])
    to_receiver /= distance_m
    # Seen from the receiver the mirrors just fill the view, so that few block each other.
    cover = np.minimum(to_receiver[2], _DENSEST_GROUND_COVER)
    land = _Cells(to_receiver, distance_m, cover, cover * ground_m2)

    merit = _cell_efficiency(tower, aperture_m2, land, *_LAYOUT_SUNS_DEG.T).mean(axis=0)
    best = np.argsort(-merit, kind="stable")
    filled_m2 = np.minimum(np.cumsum(land.mirror_m2[best]), aperture_m2)
    mirror_m2 = np.diff(filled_m2, prepend=0.0)
    used = best[mirror_m2 > 0]
    return _Cells(to_receiver[:, used], distance_m[used], cover[used], mirror_m2[mirror_m2 > 0])


def _cell_efficiency(
    tower: Tower, aperture_m2: float, cells: _Cells, azimuth_deg: np.ndarray, zenith_deg: np.ndarray
) -> np.ndarray:
    """Return reflectance × cosine × shading × blocking × air × intercept, by sun and cell."""
    azimuth, zenith = np.radians(azimuth_deg), np.radians(zenith_deg)
    to_sun = np.array(
        [np.sin(zenith) * np.sin(azimuth), np.sin(zenith) * np.cos(azimuth), np.cos(zenith)]
    ).T
    cosine = np.sqrt(np.maximum(1 + to_sun @ cells.to_receiver, 0.0) / 2)
    shadow_per_ground = cells.ground_cover * cosine / np.maximum(to_sun[:, 2:], 1e-6)
    unshaded = (1 + shadow_per_ground**_SHADING_SHARPNESS) ** (-1 / _SHADING_SHARPNESS)
    through_air = np.exp(-_EXTINCTION_PER_M * cells.distance_m)

    surface_m2 = aperture_m2 * _RATED_HEAT_W_M2 / tower.mean_flux_w_m2
    diameter_m = math.sqrt(surface_m2 / (math.pi * _RECEIVER_HEIGHT_OVER_DIAMETER))
    seen_height_m = _RECEIVER_HEIGHT_OVER_DIAMETER * diameter_m * np.hypot(*cells.to_receiver[:2])
    spread_m = cells.distance_m * math.hypot(_SUN_WIDTH_RAD, tower.beam_error_mrad * 1e-3)
    astigmatism_m = _HELIOSTAT_OVER_RECEIVER_WIDTH * diameter_m * (1 - cosine) / math.sqrt(12)
    image_m = np.hypot(spread_m, astigmatism_m)
    intercept = _within(diameter_m / image_m) * _within(seen_height_m / image_m)
    return tower.reflectance * _UNBLOCKED * cosine * unshaded * through_air * intercept


def _within(width_in_deviations: np.ndarray) -> np.ndarray:
    """Return the share of a Gaussian image that falls on a centred strip."""
    widths = np.linspace(0.0, 10.0, 201)
    return np.interp(width_in_deviations, widths, [math.erf(w / math.sqrt(8)) for w in widths])
