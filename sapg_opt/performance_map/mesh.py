"""Divide load and air into cells, until the steps in each can be blended from its nodes.

A cell has nodes at its corners, its edges' middles and its centre, all at loads and temperatures
that the steps hold. It is good if the outer nodes predict the middle ones. If not, it is halved in
the direction that failed. A cell without steps is dropped, and one with very few makes each step a
node. That is how the map follows a crease, such as where the condenser reaches its least pressure.
"""

import functools
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from sapg_opt.performance_map.nodes import Nodes

_LARGEST_CELL = np.array([0.1, 16.0])  # in load, and in K of air
_LONGEST_LINE = np.array([0.04, 6.0])  # a cell of one load or one air has fewer nodes to warn it
# How far a prediction may miss, as shares. The steps are then blended across half that distance.
_SAVING_MISS, _COAL_MISS = 4e-3, 1e-3
_LIMIT_TOO_HIGH, _LIMIT_TOO_LOW = 1e-3, 8e-3
_SMALL_LIMIT = 0.2  # of the highest; the misses of a smaller limit count against this
_ROUNDING_MW = 1e-9
_LEAST_MARGIN = 1e-3  # of a limit between nodes


@dataclass(frozen=True, eq=False)
class Blend:
    """Each step's four nodes and their weights, and by how much their limit may be too high."""

    nodes: np.ndarray
    weights: np.ndarray
    margin_mw: np.ndarray

    def of(self, by_node: np.ndarray, steps: np.ndarray | slice = slice(None)) -> np.ndarray:
        shape = (-1,) + (1,) * (by_node.ndim - 1)
        pairs = zip(self.nodes[steps].T, self.weights[steps].T, strict=True)
        return functools.reduce(np.add, (by_node[n] * weight.reshape(shape) for n, weight in pairs))


@dataclass(frozen=True, eq=False)
class _Cell:
    """``lines`` has the low, middle and high load, and the same of the air.

    Where no step's value lies between the low and the high, the middle repeats the low.
    """

    steps: np.ndarray
    lines: np.ndarray

    @property
    def can_halve(self) -> np.ndarray:
        return self.lines[:, 1] > self.lines[:, 0]

    @property
    def is_sparse(self) -> bool:
        """Whether solving its steps is about as cheap as testing it."""
        return len(self.steps) <= (4, 2, 5)[self.can_halve.sum()]

    @property
    def conditions(self) -> np.ndarray:
        return np.column_stack([self.lines[0].repeat(3), np.tile(self.lines[1], 3)])


class _Divider:
    def __init__(self, steps: np.ndarray) -> None:
        self._steps, self._values = steps, [np.unique(column) for column in steps.T]

    def first_cells(self) -> Iterator[_Cell]:
        ends = np.array([values[[0, -1]] for values in self._values])
        waiting = [self._cell(np.arange(len(self._steps)), ends)]
        while waiting:
            cell = waiting.pop()
            largest = _LARGEST_CELL if cell.can_halve.all() else _LONGEST_LINE
            too_large = cell.can_halve & (np.ptp(cell.lines, axis=1) > largest)
            if too_large.any() and not cell.is_sparse:
                waiting += self.halves(cell, too_large)
            else:
                yield cell

    def halves(self, cell: _Cell, along: np.ndarray) -> list[_Cell]:
        parts = [(cell.steps, cell.lines[:, ::2])]
        for axis in np.flatnonzero(along):
            middle, whole, parts = cell.lines[axis, 1], parts, []
            for steps, ends in whole:
                is_low = self._steps[steps, axis] <= middle
                for moved_end, inside in ((1, is_low), (0, ~is_low)):
                    half = ends.copy()
                    half[axis, moved_end] = middle
                    parts.append((steps[inside], half))
        return [self._cell(steps, ends) for steps, ends in parts if len(steps)]

    def _cell(self, steps: np.ndarray, ends: np.ndarray) -> _Cell:
        lines = []
        for values, held, (low, high) in zip(self._values, self._steps[steps].T, ends, strict=True):
            if held.min() == held.max():
                low = high = held[0]
            inner = values[values.searchsorted(low, "right") : values.searchsorted(high)]
            middle = inner[np.abs(inner - (low + high) / 2).argmin()] if len(inner) else low
            lines.append((low, middle, high))
        return _Cell(steps, np.array(lines))


def blend_steps(steps: np.ndarray, nodes: Nodes, advance: Callable[[int], None]) -> Blend:
    """``steps`` has distinct rows of load and air. ``advance`` hears how many were just settled."""
    count, divider = len(steps), _Divider(steps)
    blend = Blend(np.zeros((count, 4), int), np.full((count, 4), 0.25), np.zeros(count))
    cells = list(divider.first_cells())
    while cells:
        alone = np.concatenate([cell.steps[: None if cell.is_sparse else 0] for cell in cells])
        tested = [cell for cell in cells if not cell.is_sparse]
        numbers = nodes.numbers(np.vstack([steps[alone], *(cell.conditions for cell in tested)]))
        blend.nodes[alone] = numbers[: len(alone), None]
        advance(len(alone))
        if not tested:
            break
        grids, cells = numbers[len(alone) :].reshape(-1, 3, 3), []
        lines = np.array([cell.lines for cell in tested])
        for cell, grid, fails, margin_mw in zip(
            tested, grids, *_judged(nodes, grids, lines), strict=True
        ):
            if fails.any():
                along = fails & cell.can_halve
                cells += divider.halves(cell, along if along.any() else cell.can_halve)
            else:
                _settle(blend, steps, cell, grid, margin_mw)
                advance(len(cell.steps))
    return blend


def _judged(nodes: Nodes, grids: np.ndarray, lines: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return whether each cell fails in load and in air, and the margin that its limit needs."""
    samples, limit_mw = nodes.samples, nodes.samples.heat_mw[:, -1]
    scale_mw = np.maximum(limit_mw[grids].max(axis=(1, 2)), _SMALL_LIMIT * np.nanmax(limit_mw))
    fails, margin_mw = [], _LEAST_MARGIN * scale_mw
    for axis in range(2):
        low, middle, high = np.moveaxis(grids, axis + 1, 0)
        share = _share(lines[:, axis, 1], lines[:, axis, 0], lines[:, axis, 2])[:, None]
        miss = _Miss(low, middle, high, share)
        too_high_mw, too_low_mw = (np.maximum(sign * miss(limit_mw), 0).max(1) for sign in (1, -1))
        coal_miss = np.abs(miss(samples.baseline_coal_t_h)) / samples.baseline_coal_t_h[middle]
        # Where the unit starts to pass a rating without sun, its limit can dip in a narrow band.
        passes = samples.passes_a_rating
        is_good = (
            (_saving_miss(nodes, miss).max(axis=(1, 2)) <= _SAVING_MISS)
            & (coal_miss.max(axis=1) <= _COAL_MISS)
            & (too_high_mw <= _LIMIT_TOO_HIGH * scale_mw)
            & (too_low_mw <= _LIMIT_TOO_LOW * scale_mw)
            & ((passes[low] == passes[high]).all(axis=1) | (share[:, 0] == 0))
        )
        fails.append(~is_good)
        # A crease near a corner can hide twice the miss that shows in the middle.
        margin_mw = margin_mw + 2 * too_high_mw + too_low_mw / 4
    return np.column_stack(fails), margin_mw


@dataclass(frozen=True, eq=False)
class _Miss:
    """What a straight line between outer nodes gives at the middle ones, less their own values."""

    low: np.ndarray
    middle: np.ndarray
    high: np.ndarray
    share: np.ndarray

    def __call__(self, by_node: np.ndarray) -> np.ndarray:
        share = self.share if by_node.ndim == 1 else self.share[..., None]
        return (1 - share) * by_node[self.low] + share * by_node[self.high] - by_node[self.middle]


def _saving_miss(nodes: Nodes, miss: _Miss) -> np.ndarray:
    """A predicted place may lie anywhere on the curve, so a miss along the curve is none."""
    heat_mw, saving = nodes.samples.heat_mw, nodes.samples.saving
    width_mw, rise = np.diff(heat_mw[miss.middle]), np.diff(saving[miss.middle])
    too_far_mw, too_high = miss(heat_mw), miss(saving)
    # A piece that the middle node lacks takes its slope from the prediction.
    rise = np.where(width_mw > 0, rise, np.diff(too_high))
    width_mw = np.where(width_mw > 0, width_mw, np.diff(too_far_mw))
    slope = np.divide(rise, width_mw, out=np.zeros_like(rise), where=width_mw > _ROUNDING_MW)
    ends = (np.s_[..., :-1], np.s_[..., 1:])
    off_curve = np.maximum(*(np.abs(too_high[end] - slope * too_far_mw[end]) for end in ends))
    scale = np.maximum(np.abs(saving[miss.middle][..., 1:]), nodes.small_saving)
    return np.divide(off_curve, scale, out=np.zeros_like(rise), where=width_mw > _ROUNDING_MW)


def _settle(
    blend: Blend, steps: np.ndarray, cell: _Cell, grid: np.ndarray, margin_mw: float
) -> None:
    """Blend each step from the corners of its quarter of the cell."""
    sides = []
    for lines, values in zip(cell.lines, steps[cell.steps].T, strict=True):
        half = (values > lines[1]).astype(int)
        share = _share(values, lines[half], lines[half + 1])
        sides.append(((half, 1 - share), (half + 1, share)))
    corners = [(grid[i, j], of_i * of_j) for i, of_i in sides[0] for j, of_j in sides[1]]
    numbers, weights = (np.column_stack(part) for part in zip(*corners, strict=True))
    blend.nodes[cell.steps], blend.weights[cell.steps] = numbers, weights
    blend.margin_mw[cell.steps] = margin_mw * (weights.max(axis=1) < 1)


def _share(value: np.ndarray, low: np.ndarray, high: np.ndarray) -> np.ndarray:
    return (value - low) / np.where(high > low, high - low, 1.0)
