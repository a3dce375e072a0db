"""The map's nodes. A node is one load and air temperature, with its curve from the flowsheet.

Every curve has the same number of pieces, which end where a displaced heater shuts off and at the
limit, and every piece has the same number of evenly spaced places. Blending nodes place by place
therefore moves the kinks and the limit, and does not blur them.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from sapg_opt.errors import SolveError
from sapg_opt.performance_map.plant_source import PlantSource

# A stretch is halved again where its middle was foreseen this badly, as a share of the saving.
# Among many steps the errors differ from one to the next, and average out. Among few they do not.
_MISS, _MISS_AMONG_FEW = 1.5e-3, 4e-4
_FEW_STEPS = 50
PLACES_IN_A_PIECE = 64
_LEAST_HEAT_MW = 1e-3
_SMALL_EXCHANGER = 0.08  # of the highest limit
_SHORT = 0.05  # a piece, as a share of the limit
_ROUNDING = 1e-9  # of a saving
_EARLY_PLACE = 4
_SCOUTS = 12
_NODES_AT_ONCE = 1000

Condition = tuple[float, ...]  # a load, and an air temperature in °C


@dataclass(frozen=True, eq=False)
class Samples:
    """The first axis of each is the node, and the curves' second is the place."""

    heat_mw: np.ndarray
    saving: np.ndarray
    baseline_coal_t_h: np.ndarray
    passes_a_rating: np.ndarray

    def joined(self, *others: "Samples") -> "Samples":
        columns = zip(*(vars(one).values() for one in (self, *others)), strict=True)
        return Samples(*map(np.concatenate, columns))


class Nodes:
    """``steps`` has a row of load and air for each step. Node 0 is NaN, for any without a state.

    A miss counts against the saving, but against no less than ``small_saving``, which is what a
    small exchanger saves at its rating. A spread of the steps tells how much that is.
    """

    def __init__(self, source: PlantSource, mode: str, steps: np.ndarray) -> None:
        self._source, self._mode, self._steps = source, mode, steps
        self._miss = _MISS if len(steps) > _FEW_STEPS else _MISS_AMONG_FEW
        self._numbers: dict[Condition, int] = {}
        scouts = steps[np.unique(np.linspace(0, len(steps) - 1, _SCOUTS).astype(int))]
        _, rough, faults = _sampled(source.plant, list(map(tuple, scouts)), mode, np.inf, 1.0)
        self._require_steps(faults)
        self.small_saving = _small_saving(rough[0])
        blanks = (np.full_like(column[:1], np.nan, float) for column in vars(rough[0]).values())
        self.samples = Samples(*blanks)

    def numbers(self, conditions: np.ndarray) -> np.ndarray:
        """Return the number of the node at each row of load and air. New ones are sampled."""
        keys = list(map(tuple, conditions.tolist()))
        new = sorted(set(keys) - set(self._numbers))
        for first in range(0, len(new), _NODES_AT_ONCE):
            work = (new[first : first + _NODES_AT_ONCE], self._mode, self._miss, self.small_saving)
            solved, samples, faults = _sampled(self._source.plant, *work)
            self._require_steps(faults)
            known = len(self.samples.saving)
            self._numbers |= {key: known + row for row, key in enumerate(solved)}
            self._numbers |= dict.fromkeys(faults, 0)
            self.samples = self.samples.joined(*samples)
        return np.array([self._numbers[key] for key in keys], int)

    def _require_steps(self, faults: dict[Condition, str]) -> None:
        """A node without a steady state is an error only if it is one of the steps."""
        for (load, air_c), fault in faults.items():
            if (self._steps == (load, air_c)).all(axis=1).any():
                air = f", air of {air_c:g} °C" if self._source.rating.follows_ambient else ""
                raise SolveError(f"At load {load:.4g}{air}, {self._mode}: {fault}.")


def _sampled(
    plant: Any, conditions: list[Condition], mode: str, miss: float, least_saving: float
) -> tuple[list[Condition], list[Samples], dict[Condition, str]]:
    """Return the conditions that have a curve, any curves, and what is wrong with the others."""
    from sapg_opt.plant.solving.states import PointError

    left, faults = list(conditions), dict[Condition, str]()
    while left:
        try:
            ranges = plant._heat_ranges(*np.array(left).T, mode)
            return left, [_curves(ranges, miss, least_saving)], faults
        except PointError as error:
            faults[left.pop(error.row)] = str(error)
    return [], [], faults


def _curves(ranges: Any, miss: float, least_saving: float) -> Samples:
    """Halve every stretch of every curve that may still bend, in one batch for each round.

    Each solved middle bends its stretch by a parabola, which foresees the next middles.
    """
    has_room = ranges.edges_mw[:, -1:] > _LEAST_HEAT_MW
    heat_mw = _along_chords(ranges.edges_mw * has_room)
    saving = _along_chords(ranges.edge_saving * has_room)
    lengths_mw = np.diff(heat_mw[:, ::PLACES_IN_A_PIECE])
    node, piece = np.nonzero(lengths_mw > _LEAST_HEAT_MW)
    start, width = piece * PLACES_IN_A_PIECE, PLACES_IN_A_PIECE
    # A small exchanger works only at the start of the curve, so one more heat is solved there.
    first = heat_mw[node, start] < _LEAST_HEAT_MW
    early, true_early = np.zeros(len(saving), int), np.zeros(len(saving))
    early[node[first]] = start[first] + _EARLY_PLACE
    true_early[node[first]] = ranges.saving(node[first], heat_mw[node, early[node]][first])
    while width > 1 and len(node):
        width //= 2
        middle, offsets = start + width, np.arange(1 - width, width)
        solved = ranges.saving(node, heat_mw[node, middle])
        missed = solved - saving[node, middle]
        arch = missed[:, None] * (1 - (offsets / width) ** 2)
        saving[node[:, None], middle[:, None] + offsets] += arch
        scale = np.maximum(np.abs(saving[node, start]), least_saving)
        in_tolerances = np.abs(missed) / (miss * scale)
        # A kink can hide behind a middle that is right by chance, but not behind two.
        if 2 * width == PLACES_IN_A_PIECE:
            bent = (in_tolerances > 1) | (lengths_mw[node, piece] > _SHORT * heat_mw[node, -1])
        else:
            bent = (in_tolerances > 1) | (np.roll(in_tolerances, len(node) // 2) > 2)
        missed_early = np.abs(true_early[node] - saving[node, early[node]]) > miss * least_saving
        bent |= missed_early & (start < early[node]) & (early[node] < middle + width)
        node, start = np.tile(node[bent], 2), np.concatenate([start[bent], middle[bent]])
    return Samples(heat_mw, saving, ranges.baseline_coal_t_h, ranges.passes_a_rating)


def _along_chords(at_edges: np.ndarray) -> np.ndarray:
    shares = np.arange(PLACES_IN_A_PIECE) / PLACES_IN_A_PIECE
    inner = at_edges[:, :-1, None] + np.diff(at_edges)[:, :, None] * shares
    return np.hstack([inner.reshape(len(at_edges), -1), at_edges[:, -1:]])


def _small_saving(samples: Samples) -> float:
    rating_mw, has_room = _SMALL_EXCHANGER * samples.heat_mw.max(), samples.heat_mw[:, -1] > 0
    curves = zip(samples.heat_mw[has_room], samples.saving[has_room], strict=True)
    return (
        float(np.mean([abs(np.interp(rating_mw, *curve)) for curve in curves] or [0.0])) + _ROUNDING
    )
