"""Find the times at which a unit's meters step, beyond what load and coolant explain.

The rows are cut where that explains the most, and then too often. The cuts whose step is lost in
the meters' own wander are taken out again, so a slow drift makes none.
"""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import pandas as pd

from sapg_opt.calibration.measured_rows import MeasuredRows
from sapg_opt.calibration.meters import Meter
from sapg_opt.calibration.steady_groups import trend_terms

LEAST_ROWS = 48
_MOST_BINS = 2000  # more rows than this are averaged
_COARSE_EDGES = 120
_SEARCHES = 8  # each finds a stretch, with up to two steps
_SHORTEST = 6  # bins
_BINS_FOR_A_SLOPE = 24
_WANDER_BLOCKS = 20
_LOAD_CLASS = 0.08  # of the load's logarithm
# A step counts if it passes all of these.
_LEAST_K, _LEAST_SHARE = 1.0, 0.01
_TIMES_THE_WANDER, _TIMES_THE_UNCERTAINTY = 6.0, 0.6


@dataclass(frozen=True, eq=False)
class Stretches:
    """``state`` numbers each row's state of the unit, or is −1 for a row astride a step.

    ``level`` has, by state and by one of ``meters``, the reading above the common trend, on the
    scale of the meter's errors. Two levels differ if they lie further apart than ``resolution``.
    """

    state: np.ndarray
    meters: list[Meter]
    level: np.ndarray
    resolution: np.ndarray


def find_stretches(rows: MeasuredRows) -> Stretches | None:
    """Return the unit's states, or None if it has only one. The rows are in order of time."""
    meters = [
        meter
        for meter in rows.meters
        # A vacuum has a floor, and follows the cooling pumps: no smooth trend holds it.
        if meter.quantity != "condenser_kpa" and rows.values[meter.name].notna().mean() > 0.5
    ]
    if len(rows) < LEAST_ROWS or not meters:
        return None
    terms = trend_terms(rows, rows.given)
    rest = np.column_stack(
        [_off_trend(m.scaled(rows.values[m.name].to_numpy()), terms) for m in meters]
    )
    load = np.log(rows.power_mw)
    bins = np.arange(len(rows)) // -(-len(rows) // _MOST_BINS)
    terms, rest, load = (
        pd.DataFrame(x).groupby(bins).mean().to_numpy() for x in (terms, rest, load)
    )
    series = _Series(terms, rest, load.ravel(), np.array([_least_step(meter) for meter in meters]))
    cuts = series.without_weak(series.likely_cuts())
    if len(cuts) == 2:
        return None
    fit = _LevelFit(series, cuts)
    firsts = fit.first_alike()
    kinds, state_of = np.unique(firsts, return_inverse=True)
    state = np.repeat(state_of, np.diff(cuts))
    if bins[-1] < len(rows) - 1:
        state[np.add.outer(cuts[1:-1], [-1, 0])] = -1
    resolution = np.min([fit.threshold(a, b) for a, b in pairwise(range(len(firsts)))], axis=0)
    return Stretches(state[bins], meters, fit.level[kinds], resolution)


def _least_step(meter: Meter) -> float:
    that_matters = _LEAST_K if meter.is_temperature else _LEAST_SHARE
    return max(_TIMES_THE_UNCERTAINTY * meter.uncertainty, that_matters)


def _off_trend(values: np.ndarray, terms: np.ndarray) -> np.ndarray:
    """Return what the trend leaves, with single spikes and gaps filled from their neighbours."""
    known = ~np.isnan(values)
    rest = pd.Series(values - terms @ np.linalg.lstsq(terms[known], values[known])[0])
    around = rest.rolling(5, center=True, min_periods=1).median()
    is_spike = (rest - around).abs() > 10 * rest.diff().abs().median()
    return rest.mask(is_spike, around).ffill().bfill().to_numpy()


@dataclass(frozen=True, eq=False)
class _Series:
    """A list of cuts starts with 0 and ends with the number of bins."""

    terms: np.ndarray
    rest: np.ndarray
    load: np.ndarray
    least: np.ndarray

    def likely_cuts(self) -> list[int]:
        cuts = [0, len(self.rest)]
        for _ in range(_SEARCHES):
            for cut in _LevelFit(self, cuts).best_stretch():
                if min(abs(cut - other) for other in cuts) >= _SHORTEST:
                    cuts = sorted([*cuts, cut])
        return cuts

    def without_weak(self, cuts: list[int]) -> list[int]:
        cuts = list(cuts)
        while len(cuts) > 2:
            fit = _LevelFit(self, cuts)
            strengths = [fit.strength(n, n + 1) for n in range(len(cuts) - 2)]
            if min(strengths) >= 1:
                break
            del cuts[1 + int(np.argmin(strengths))]
        return cuts


class _LevelFit:
    """The trend, and a level for each piece between the cuts. A long piece has a slope as well."""

    def __init__(self, series: _Series, cuts: list[int]) -> None:
        self._series, self._lengths = series, np.diff(cuts)
        pieces = np.repeat(np.eye(len(self._lengths)), self._lengths, axis=0)
        load = series.load - series.load.mean()
        has_slope = [
            end - start >= _BINS_FOR_A_SLOPE and load[start:end].std() > load.std() / 2
            for start, end in pairwise(cuts)
        ]
        classes = np.floor(load / _LOAD_CLASS)
        self._share_of_loads = [
            len(set(classes[a:b])) / len(set(classes)) for a, b in pairwise(cuts)
        ]
        design = np.column_stack([pieces, pieces[:, has_slope] * load[:, None], series.terms])
        basis, sizes, turn = np.linalg.svd(design, full_matrices=False)
        rank = int((sizes > 1e-8 * sizes[0]).sum())
        self._basis = basis[:, :rank]
        self._to_level = (turn[:rank].T / sizes[:rank])[: len(self._lengths)]
        along = self._basis.T @ series.rest
        self.level = self._to_level @ along
        self._left = series.rest - self._basis @ along

    def best_stretch(self) -> tuple[int, int]:
        """Return the ends of the stretch for which a level of its own would explain the most."""
        count = len(self._left)
        noise = np.maximum(self._left.std(axis=0), self._series.least / 10)
        left, basis = (
            np.pad(x.cumsum(axis=0), ((1, 0), (0, 0))) for x in (self._left / noise, self._basis)
        )

        def best_of(starts: np.ndarray, ends: np.ndarray) -> tuple[int, int]:
            start, end = (grid.ravel() for grid in np.meshgrid(starts, ends))
            unexplained = end - start - ((basis[end] - basis[start]) ** 2).sum(axis=1)
            gain = ((left[end] - left[start]) ** 2).sum(axis=1) / np.maximum(unexplained, 1.0)
            best = int(np.where(end - start >= _SHORTEST, gain, -1.0).argmax())
            return int(start[best]), int(end[best])

        stride = -(-count // _COARSE_EDGES)
        edges = np.append(np.arange(0, count, stride), count)
        near = np.arange(-stride, stride + 1)
        start, end = best_of(edges, edges)
        return best_of((start + near).clip(0, count), (end + near).clip(0, count))

    def threshold(self, one: int, other: int) -> np.ndarray:
        """Return the least step between two pieces that counts, by meter."""
        block = min(self._lengths[one], self._lengths[other], len(self._left) // _WANDER_BLOCKS)
        sums = self._left.cumsum(axis=0)
        wander = np.sqrt((((sums[block:] - sums[:-block]) / block) ** 2).mean(axis=0))
        # Pieces at different loads or coolants cannot be compared as closely.
        looseness = np.linalg.norm(self._to_level[one] - self._to_level[other]) * np.sqrt(block)
        # At a few loads only, what the trend misses there would look like a step.
        least = self._series.least / np.sqrt(min(self._share_of_loads[n] for n in (one, other)))
        return np.maximum(_TIMES_THE_WANDER * wander, least) * max(looseness, 1.0)

    def strength(self, one: int, other: int) -> float:
        return float(
            (np.abs(self.level[one] - self.level[other]) / self.threshold(one, other)).max()
        )

    def first_alike(self) -> list[int]:
        """Return for each piece the first one that shows the same state."""
        firsts: list[int] = []
        for piece in range(len(self._lengths)):
            alike = (first for first in firsts if self.strength(first, piece) < 1)
            firsts.append(next(alike, piece))
        return firsts
