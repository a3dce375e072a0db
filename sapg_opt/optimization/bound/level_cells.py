"""A tighter Lagrangian bound for one design, in which the tanks must hold the heat that steps take.

The plain relaxation lets each step buy whatever heat suits it, so it cannot see that a minimum time
or flow leaves heat over. Here the tanks' level is a state too, known to within a cell. A step may
pass from one cell to another only with a heat that would do that, and the multipliers charge for
heat that it dumps or holds at the wrong time. Every true schedule is such a path, so the longest
path is still a bound. Over a range of sizes it would gain next to nothing.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from sapg_opt.economics.costs import Sizes
from sapg_opt.kernels import helper, kernel
from sapg_opt.operation.state_graph import FORBIDDEN, Arcs
from sapg_opt.optimization.dispatch.interface import Dispatch
from sapg_opt.optimization.dispatch.lagrangian import Relaxation, StepProblems, add_gains
from sapg_opt.optimization.dispatch.solutions import Cut
from sapg_opt.optimization.envelopes import Envelope
from sapg_opt.optimization.hulls import X, Y, room_for_points
from sapg_opt.optimization.problem import Effort
from sapg_opt.performance_map.curves import HEAT_TOLERANCE_MW

_CELLS_PER_STEP = 100  # for the heat of one step at the exchanger's rating
_FEWEST_CELLS, _MOST_CELLS = 24, 800
_STATES = 10  # with more than these, there is time only for fewer cells
_STEPS_BETWEEN_CLOCKS = 500
_BALANCED, _DUMPING = range(2)


class _Cells(NamedTuple):
    """They shrink with the tanks' loss, and are reset now and then. Otherwise an idle tank could
    slip down by a cell in each step, and so sell its heat. Levels count as MW for one step."""

    collected_mw: np.ndarray
    gained_by_keeping: np.ndarray
    width_mw: np.ndarray
    slip_mw: np.ndarray  # by how much more a reset lets the level rise
    capacity_mw: float
    efficiency: float
    warming_mw: float
    most_fall: int  # cells in one step
    most_rise: int


class CellCuts:
    """The fast dispatch's cuts, and then the one by cells, for a box that holds one design."""

    def __init__(self, fast: Dispatch) -> None:
        self._fast = fast

    def cut_at_no_price(self, over: Envelope, weights: np.ndarray) -> Cut:
        return self._fast.cut_at_no_price(over, weights)

    def cuts(self, over: Envelope, sizes: Sizes, weights: np.ndarray) -> Iterator[Cut]:
        yield from self._fast.cuts(over, sizes, weights)
        yield cut_by_cells(self._fast.relaxation(over, sizes, weights), sizes, self._fast.effort)


def cut_by_cells(relaxation: Relaxation, sizes: Sizes, effort: Effort) -> Cut:
    lagrangian, graph, baseline = relaxation
    year, states = lagrangian.year, len(graph.states.row)
    if year.rules.steps_per_period > 1 or year.heat_sources:
        return lagrangian.cut(graph, baseline)
    wanted = _CELLS_PER_STEP * sizes.storage_mwh / year.rules.step_h / sizes.exchanger_mw
    count = np.clip(wanted, _FEWEST_CELLS, _MOST_CELLS) * min(math.sqrt(_STATES / states), 1)
    values = np.zeros((states, max(int(count), 8)))
    cells = _cells_of(relaxation, sizes, values.shape[1])
    points = room_for_points(year.ledger.value(lagrangian.weights))
    for end in range(len(year), 0, -_STEPS_BETWEEN_CLOCKS):
        effort.require()
        first = max(end - _STEPS_BETWEEN_CLOCKS, 0)
        _look_back(lagrangian.steps, cells, graph.arcs, first, end, points, values)
    return lagrangian.cut(graph, baseline, at_most=values[graph.states.first].max())


def _cells_of(relaxation: Relaxation, sizes: Sizes, count: int) -> _Cells:
    year = relaxation.lagrangian.year
    rules, kept = year.rules, year.rules.kept_per_step
    capacity_mw = max(sizes.storage_mwh, 1e-9) / rules.step_h
    between_resets = int(math.log(1 - 1 / count) / math.log(kept)) + 1 if kept < 1 else len(year)
    top_mw = capacity_mw * kept ** (1 - between_resets)
    age = np.arange(len(year)) % between_resets
    width_mw = top_mw / count * kept**age
    collected_mw = year.horizon(sizes).collected_mw
    warming_mw = rules.start_up_mw(sizes.exchanger_mw)
    return _Cells(
        collected_mw=collected_mw,
        gained_by_keeping=relaxation.lagrangian.gained_by_keeping,
        width_mw=width_mw,
        slip_mw=(age == 0) * (1 - kept**between_resets) * top_mw,
        capacity_mw=capacity_mw,
        efficiency=rules.charge_efficiency,
        warming_mw=warming_mw,
        most_fall=int(min((sizes.exchanger_mw + warming_mw) / width_mw.min() + 4, count - 1)),
        most_rise=int(min(collected_mw.max() / width_mw.min() + 4, count - 1)),
    )


@kernel
def _look_back(
    steps: StepProblems,
    cells: _Cells,
    arcs: Arcs,
    first: int,
    end: int,
    points: np.ndarray,
    values: np.ndarray,
) -> None:
    """Take the ``values``, by (state, cell), from after these steps to before them."""
    count = values.shape[1]
    gains = np.zeros((1 + 2 * len(steps.can_run), 2))
    by_arc = np.zeros((len(arcs.action), count))
    for step in range(end - 1, first - 1, -1):
        keeping, width_mw = cells.gained_by_keeping[step], cells.width_mw[step]
        for state, cell in np.ndindex(values.shape):  # the least loss against the favoured level
            room_mw = max(cells.capacity_mw - (cell + 1) * width_mw, 0.0)
            values[state, cell] -= keeping * (room_mw if keeping > 0 else -cell * width_mw)
        by_arc[:] = -np.inf
        for offset in range(-cells.most_fall, cells.most_rise + 1):
            _fill_gains(steps, cells, step, offset, points, gains)
            low, high = max(-offset, 0), min(count - offset, count)
            for arc, action in enumerate(arcs.action):
                state, balanced = arcs.following[arc], gains[action, _BALANCED]
                if balanced > -np.inf:
                    best, after = by_arc[arc, low:high], values[state, low + offset :]
                    for cell in range(high - low):
                        best[cell] = max(best[cell], after[cell] + balanced)
                if offset >= 0:  # only full tanks dump heat, since a fuller tank forbids nothing
                    dumping = values[state, -1] + gains[action, _DUMPING]
                    by_arc[arc, high - 1] = max(by_arc[arc, high - 1], dumping)
        values[:] = -np.inf
        for state, choice in np.ndindex(arcs.row.shape):
            row, number = arcs.row[state, choice], arcs.number[state, choice]
            for cell in range(0 if row == FORBIDDEN else count):
                worth = by_arc[number, cell] + arcs.gains[row, step]
                values[state, cell] = max(values[state, cell], worth)


@helper
def _fill_gains(
    steps: StepProblems,
    cells: _Cells,
    step: int,
    offset: int,
    points: np.ndarray,
    gains: np.ndarray,
) -> None:
    """Fill in what each action gains as the level moves so many cells: in balance, and dumping."""
    up_mw = (offset + 1) * cells.width_mw[step] + cells.slip_mw[step]
    down_mw = (offset - 1) * cells.width_mw[step]
    modes = len(steps.can_run)
    gains[:] = -np.inf
    for action in range(1 + modes * (1 + (cells.warming_mw > 0))):
        mode = (action - 1) % modes
        warming_mw = cells.warming_mw * (action > modes)
        low_mw = cells.collected_mw[step] - warming_mw - max(up_mw, up_mw / cells.efficiency)
        high_mw = cells.collected_mw[step] - warming_mw - max(down_mw, down_mw / cells.efficiency)
        least_mw = steps.least_mw[mode, step] if action else 0.0
        most_mw = steps.most_mw[mode, step] if action else 0.0
        if high_mw < least_mw - HEAT_TOLERANCE_MW or (action and not steps.can_run[mode, step]):
            continue
        for dumps in range(int(low_mw > most_mw + HEAT_TOLERANCE_MW), 1 + (offset >= 0)):
            from_mw = least_mw if dumps else min(max(low_mw, least_mw), most_mw)
            ends_mw = (from_mw, min(max(high_mw, from_mw), most_mw))
            overflow_mw = low_mw if dumps else -1.0
            for n in range(add_gains(steps, (mode, step), ends_mw, overflow_mw, points, 0)):
                gain = points[n, Y] - steps.cap_price[step] * points[n, X]
                gain -= steps.heat_price[step] * warming_mw
                gains[action, dumps] = max(gains[action, dumps], gain)
