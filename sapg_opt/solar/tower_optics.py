"""The efficiency of a heliostat field over sun position and size, whatever its source."""

import functools
import math
from collections.abc import Callable
from typing import TYPE_CHECKING

import numpy as np

from sapg_opt.cache import fingerprint, source_fingerprint
from sapg_opt.case.tables.collector_tables import Tower
from sapg_opt.series.sun import Sun, cached_arrays
from sapg_opt.solar import heliostats

if TYPE_CHECKING:
    from sapg_opt.solar.efficiency_table import EfficiencyTable

_OverSky = Callable[[np.ndarray, np.ndarray], np.ndarray]

DESIGN_ZENITH_DEG = 35.0
_AZIMUTHS_DEG = np.arange(0.0, 361.0, 10.0)
_ZENITHS_DEG = np.concatenate([np.arange(0.0, 60.0, 5.0), np.arange(60.0, 91.0, 2.0)])
_SIZE_RATIO = 2.0
_SMALLEST_TYPICAL_M2 = 1e5  # pilot fields all do alike, and say nothing of growth


def design_efficiency(tower: Tower) -> float:
    """Return the reference field's efficiency at noon, with the sun 35° from the zenith."""
    if tower.field_efficiency is not None:
        return tower.field_efficiency
    with_coating = tower.optics == "table" and tower.table_includes_absorptance
    return _unscaled_design_efficiency(tower) / (tower.absorptance if with_coating else 1.0)


def efficiency_by_step(
    tower: Tower, sun: Sun, latitude_deg: float, dni_w_m2: np.ndarray
) -> np.ndarray:
    """Return the reference field's efficiency. The DNI weighs what a table fails to cover."""
    if tower.optics == "fixed":
        return np.full(len(sun.zenith_deg), design_efficiency(tower))
    efficiency: _OverSky
    if tower.optics == "table":
        table = _table(tower)
        efficiency, source = table.efficiency, table.key
        azimuth_deg = table.azimuth_of(sun, latitude_deg, dni_w_m2)
    else:
        efficiency = functools.partial(
            heliostats.field_efficiency, tower, tower.reference_aperture_m2
        )
        source, azimuth_deg = repr(tower), sun.azimuth_deg - (180.0 if latitude_deg >= 0 else 0.0)
    by_step = _interpolate(_sky_grid(efficiency, source), azimuth_deg, sun.zenith_deg)
    scale = design_efficiency(tower) / _unscaled_design_efficiency(tower)
    return np.minimum(by_step * scale, 1.0)


def size_effect(tower: Tower) -> Callable[[float], float]:
    """Return the aperture that, at the reference field's efficiency, gives a field's heat.

    Efficiency goes as 1 / (1 + k √aperture), as the light's path does. k comes from built-in
    fields of half and twice the reference size. The function rises and is concave.
    """
    reference_m2 = tower.reference_aperture_m2
    typical_m2 = max(reference_m2, _SMALLEST_TYPICAL_M2)
    small_m2, large_m2 = typical_m2 / _SIZE_RATIO, typical_m2 * _SIZE_RATIO
    small, large = _built_in_at_design(tower, small_m2), _built_in_at_design(tower, large_m2)
    spread = max(large * math.sqrt(large_m2) - small * math.sqrt(small_m2), 1e-9)
    per_root_m2 = max(small - large, 0.0) / spread
    return functools.partial(_effective_aperture_m2, reference_m2, per_root_m2)


def _effective_aperture_m2(reference_m2: float, per_root_m2: float, aperture_m2: float) -> float:
    at_reference = 1 + per_root_m2 * math.sqrt(reference_m2)
    return aperture_m2 * at_reference / (1 + per_root_m2 * aperture_m2**0.5)


def _unscaled_design_efficiency(tower: Tower) -> float:
    if tower.optics == "table":
        return _table(tower).at_noon(DESIGN_ZENITH_DEG)
    return _built_in_at_design(tower, tower.reference_aperture_m2)


def _built_in_at_design(tower: Tower, aperture_m2: float) -> float:
    noon = np.zeros(1), np.full(1, DESIGN_ZENITH_DEG)
    return float(heliostats.field_efficiency(tower, aperture_m2, *noon)[0])


def _table(tower: Tower) -> "EfficiencyTable":
    # Imported here, because a flowsheet without a table has no need of the file readers.
    from sapg_opt.solar.efficiency_table import read_efficiency_table

    return read_efficiency_table(tower)


def _sky_grid(efficiency: _OverSky, source: str) -> np.ndarray:
    """Evaluate by azimuth and zenith once, so that a long series costs no more than a short."""

    def build() -> list[np.ndarray]:
        return [efficiency(np.full_like(_ZENITHS_DEG, a), _ZENITHS_DEG) for a in _AZIMUTHS_DEG]

    return cached_arrays("heliostats", fingerprint(source, source_fingerprint("solar")), build)


def _interpolate(grid: np.ndarray, azimuth_deg: np.ndarray, zenith_deg: np.ndarray) -> np.ndarray:
    row, down = _cell_and_share(_AZIMUTHS_DEG, azimuth_deg % 360)
    column, across = _cell_and_share(_ZENITHS_DEG, zenith_deg)
    near, far = (
        grid[r, column] * (1 - across) + grid[r, column + 1] * across for r in (row, row + 1)
    )
    return near * (1 - down) + far * down


def _cell_and_share(nodes: np.ndarray, values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    position = np.interp(values, nodes, np.arange(len(nodes)))
    cell = np.minimum(position.astype(int), len(nodes) - 2)
    return cell, position - cell
