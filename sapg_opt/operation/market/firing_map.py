"""The performance map by firing: coal and solar electricity at any load and solar heat.

It is the map for boosting, sampled at many loads. Saving fuel is then a lower load with more heat.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from sapg_opt.modes import POWER_BOOSTING
from sapg_opt.performance_map.curves import Curves
from sapg_opt.performance_map.plant_source import PlantSource
from sapg_opt.performance_map.sampling import sample_map

LOAD, COAL, SOLAR = range(3)  # a firing's figures: a share of the rating, t/h and MW
_SPACING, _SPACING_AT_TOP = 0.05, 0.0125  # the ratings and the valves bend the top most
_NOTCH = 0.06  # of the limit's fall between two loads, for a valve point that lies between them
_MOST_AIRS = 1500
_MARGIN = 3e-3  # keeps the limit between two loads below the flowsheet's
_SOLAR_TOLERANCE = 7e-4
_LOAD_TOLERANCE = 2e-3  # inside the limit; outside it, a chord may use up part of the margin
_MOST_KNOTS = 32


@dataclass(frozen=True, eq=False)
class Mesh:
    """``heat_mw`` is by (knot, air), and ``firing`` by (figure, knot, level, air).

    A level whose own load cannot take a knot's heat has there the nearest load that can.
    """

    levels: np.ndarray
    heat_mw: np.ndarray
    firing: np.ndarray


@dataclass(frozen=True, eq=False)
class FiringMap:
    """Arrays are by (sampled load, air). ``solar`` has those loads in place of modes."""

    load: np.ndarray
    coal_t_h: np.ndarray
    solar: Curves
    rated_mw: float
    export_limit_mw: float = math.inf

    def airs(self, kept: np.ndarray) -> "FiringMap":
        solar = Curves(self.solar.heat_mw[..., kept], self.solar.value[..., kept])
        return replace(self, load=self.load[:, kept], coal_t_h=self.coal_t_h[:, kept], solar=solar)

    def mesh(self, levels: np.ndarray) -> Mesh:
        """Keep those of the sampled heats that the edges of the mesh need."""
        limit_mw, airs = self._limit_mw(), np.arange(self.load.shape[1])
        widest = self.solar.heat_mw[:, limit_mw.argmax(axis=0), airs]
        fine_mw = np.sort(
            np.minimum(
                np.vstack([widest, *self.solar.heat_mw[1:-1, [0, -1]], limit_mw]),
                limit_mw.max(axis=0),
            ),
            axis=0,
        )
        edges = self._firing(levels[[0, -1]], fine_mw)
        is_kept = np.zeros(fine_mw.shape, dtype=bool)
        is_kept[[0, -1]] = True
        for _ in range(_MOST_KNOTS - 2):
            miss = _chord_miss(fine_mw, edges, is_kept)
            if miss.max() <= 1:
                break
            is_kept[miss.argmax(axis=0), airs] |= miss.max(axis=0) > 1
        heat_mw = np.sort(np.where(is_kept, fine_mw, fine_mw[-1]), axis=0)[: is_kept.sum(0).max()]
        return Mesh(levels, heat_mw, self._firing(levels, heat_mw))

    def _limit_mw(self) -> np.ndarray:
        """Return limits that fall away from their peak, so that a heat has one range of loads."""
        limit_mw = self.solar.limit_mw * (1 - _MARGIN)
        is_below = np.arange(len(limit_mw))[:, None] < limit_mw.argmax(axis=0)
        peak_mw = limit_mw.max(axis=0)
        above = np.minimum.accumulate(np.where(is_below, peak_mw, limit_mw))
        below = np.minimum.accumulate(np.where(is_below, limit_mw, peak_mw)[::-1])[::-1]
        return np.minimum(above, below)

    def _firing(self, levels: np.ndarray, heat_mw: np.ndarray) -> np.ndarray:
        limit_mw, heat_mw = self._limit_mw(), heat_mw[:, None]
        widths, rises = np.diff(self.load, axis=0), np.diff(limit_mw, axis=0)
        lack_mw = heat_mw - np.minimum(limit_mw[:-1], limit_mw[1:])
        too_low = np.clip(lack_mw / np.maximum(np.abs(rises), 1e-12), 0.0, 1.0) * widths
        is_rising = np.arange(len(widths))[:, None] < limit_mw.argmax(axis=0)
        lowest = self.load[0] + (too_low * is_rising).sum(axis=1, keepdims=True)
        highest = self.load[-1] - (too_low * ~is_rising).sum(axis=1, keepdims=True)
        load = np.clip(levels[:, None], lowest, highest)
        share = heat_mw / np.maximum(self._blend(limit_mw, load), 1e-12)
        solar_mw = 0 * load
        # Sampled loads are blended by their efficiency at the same share of their own limits.
        counted = 0 * load
        for n, own_mw in enumerate(limit_mw):
            weight = self._blend(np.eye(len(limit_mw))[:, [n]] + 0 * own_mw, load) * (own_mw > 0)
            at_mw = np.maximum(share * own_mw, 1e-9)
            solar_mw += weight * self.solar.modes([n]).at(at_mw) / at_mw * heat_mw
            counted += weight
        solar_mw /= np.maximum(counted, 1e-12)
        load = np.minimum(
            load, np.maximum((self.export_limit_mw - solar_mw) / self.rated_mw, lowest)
        )
        return np.array([load, self._blend(self.coal_t_h, load), solar_mw])

    def _blend(self, values: np.ndarray, load: np.ndarray) -> np.ndarray:
        """Interpolate values by (sampled load, air) at loads by (knot, level, air)."""
        curves = Curves(self.load[:, None], (values - values[0])[:, None])
        return values[0] + curves.at(load)


def _chord_miss(heat_mw: np.ndarray, edges: np.ndarray, is_kept: np.ndarray) -> np.ndarray:
    """Return by how many tolerances the chords between the kept knots miss each other knot."""
    number, airs = np.arange(len(heat_mw))[:, None], np.arange(heat_mw.shape[1])
    before = np.maximum.accumulate(np.where(is_kept, number, 0))
    after = np.minimum.accumulate(np.where(is_kept, number, len(heat_mw) - 1)[::-1])[::-1]
    width_mw = np.maximum(heat_mw[after, airs] - heat_mw[before, airs], 1e-12)
    share, edges = (heat_mw - heat_mw[before, airs]) / width_mw, edges.swapaxes(1, 2)
    miss = (1 - share) * edges[..., before, airs] + share * edges[..., after, airs] - edges
    inward = miss[LOAD] * np.array([1, -1])[:, None, None]
    per_mw = np.abs(edges[LOAD][:, after, airs] - edges[LOAD][:, before, airs]) / width_mw
    outward = -inward / (0.4 * _MARGIN * heat_mw * per_mw + 1e-9)
    of_load = np.maximum(outward, inward / _LOAD_TOLERANCE)
    size_mw = np.maximum(edges[SOLAR], 0.1 * edges[SOLAR].max(axis=1, keepdims=True) + 1e-9)
    return np.maximum(of_load, np.abs(miss[SOLAR]) / size_mw / _SOLAR_TOLERANCE).max(axis=0)


def sample_firing_map(
    source: PlantSource, low: float, high: float, ambient_c: np.ndarray, pumping_mw_per_mw: float
) -> tuple[FiringMap, np.ndarray]:
    """Return the map between these loads, and the number of each step's air in it."""
    rated_mw = source.rating.net_power_mw
    export_mw = source.case.operation.export_limit_mw or math.inf
    airs_c, air = np.unique(ambient_c * source.rating.follows_ambient, return_inverse=True)
    if len(airs_c) > _MOST_AIRS:
        airs_c, air = np.unique(ambient_c.round(1), return_inverse=True)
    high = max(min(high, export_mw / rated_mw), low)
    # Where the condenser reaches its least pressure, the saving has a crease between two loads.
    spacing = _SPACING / 2 if source.rating.follows_ambient else _SPACING
    steps = np.linspace(low, high, max(math.ceil((high - low) / spacing - 1e-9), 1) + 1)
    at_top = np.maximum(high - _SPACING_AT_TOP * np.array([1, 2, 3, 6]), low)
    shares = np.union1d(steps, at_top[np.abs(at_top[:, None] - steps).min(axis=1) > 1e-9])
    shares = (shares - low) / (high - low) if high > low else np.array([0.0, 1.0])
    highest = np.maximum(source.available_load(np.full(len(airs_c), high), airs_c), low)
    # Shared loads keep the map small. Only those that hot weather rules out are lowered.
    load = np.minimum(low + shares[:, None] * (high - low), highest)
    asked = np.repeat(low + shares * (high - low), len(airs_c))
    saving, coal_t_h = sample_map(source, POWER_BOOSTING, asked, np.tile(airs_c, len(shares)))
    heat_mw, gross_mw = (knots.reshape(-1, *load.shape) for knots in (saving.heat_mw, saving.value))
    solar = Curves(heat_mw, gross_mw - pumping_mw_per_mw * heat_mw)
    fall_mw = np.pad(np.maximum(-np.diff(solar.limit_mw, axis=0), 0.0), ((1, 1), (0, 0)))
    solar = solar.capped(
        np.maximum(solar.limit_mw - _NOTCH * np.maximum(fall_mw[:-1], fall_mw[1:]), 0)
    )
    if export_mw < math.inf:
        solar = solar.capped(solar.heat_reaching(np.maximum(export_mw - load * rated_mw, 0.0)))
    return FiringMap(load, coal_t_h.reshape(load.shape), solar, rated_mw, export_mw), air
