"""A tighter bound at given sizes, in which the tanks must really hold the heat that steps take.

A plain cut lets each step buy whatever heat suits it, so it cannot see that a step in one mode
leaves heat over. Here the tanks' level is followed through cells. A step may pass from one cell to
another only with a heat that would do that, and pays for heat that it dumps or holds at the wrong
time. The plane is the plain cut's, and lies lower.
"""

import math
from typing import NamedTuple

import numpy as np

from sapg_opt.economics.costs import Sizes
from sapg_opt.kernels import helper, kernel
from sapg_opt.operation.state_graph import FORBIDDEN, Arcs, WeightedGraph
from sapg_opt.optimization.dispatch.cuts import PricedSteps, Terms, add_profits
from sapg_opt.optimization.dispatch.plan import Cut
from sapg_opt.optimization.problem import Effort
from sapg_opt.performance_map.curves import HEAT_TOLERANCE_MW

_CELLS_PER_STEP = 100  # for the heat of one step at the exchanger's rating
_CELLS = (24, 800)  # the fewest and the most
_STATES = 10  # with more than these, there is time only for fewer cells


class _Tanks(NamedTuple):
    """The cells shrink with the tanks' loss, and are reset now and then. Otherwise an idle tank
    could slip down by a cell in each step, and so sell its heat. Levels count as MW for a step."""

    collected_mw: np.ndarray
    carried: np.ndarray
    cell_mw: np.ndarray
    slip_mw: np.ndarray  # by how much more a reset lets the level rise
    capacity_mw: float
    efficiency: float
    warming_mw: float
    fall: int  # the most cells in one step, as is the rise
    rise: int


def tight_cut(steps: PricedSteps, links: WeightedGraph, sizes: Sizes, effort: Effort) -> Cut:
    year, rules, states = steps.year, steps.year.rules, len(links.states.row)
    if (plain := steps.most_gained(links)) == -np.inf or rules.steps_per_period > 1:
        return steps.cut(plain)
    capacity_mw, kept = max(sizes.storage_mwh, 1e-9) / rules.step_h, rules.kept_per_step
    wanted = np.clip(_CELLS_PER_STEP * capacity_mw / sizes.exchanger_mw, *_CELLS)
    cells = max(int(wanted * min((_STATES / states) ** 0.5, 1)), 8)
    between = int(math.log(1 - 1 / cells) / math.log(kept)) + 1 if kept < 1 else len(year)
    top_mw, age = capacity_mw * kept ** (1 - between), np.arange(len(year)) % between
    collected_mw, cell_mw = year.horizon(sizes).collected_mw, top_mw / cells * kept**age
    warming_mw = rules.start_up_mw(sizes.exchanger_mw)
    most_mw = np.array([sizes.exchanger_mw + warming_mw, collected_mw.max()])
    tanks = _Tanks(
        *(collected_mw, steps.carried, cell_mw, (age == 0) * (1 - kept**between) * top_mw),
        *(capacity_mw, rules.charge_efficiency, warming_mw),
        *np.minimum(most_mw / cell_mw.min() + 4, cells - 1),
    )
    values = np.zeros((states, cells))
    for end in range(len(year), 0, -500):
        effort.require()
        _look_back(steps.terms, tanks, links.arcs, max(end - 500, 0), end, values)
    return steps.cut(min(plain, values[links.states.first].max()))


@kernel
def _look_back(
    terms: Terms, tanks: _Tanks, moves: Arcs, first: int, end: int, values: np.ndarray
) -> None:
    """Take the ``values``, by (state, cell), from after these steps to before them."""
    cells = values.shape[1]
    gains, by_move = np.zeros((1 + 2 * len(terms.can_run), 2)), np.zeros((len(moves.action), cells))
    for step in range(end - 1, first - 1, -1):
        carried, cell_mw = tanks.carried[step], tanks.cell_mw[step]
        for state, cell in np.ndindex(values.shape):  # the least loss against the favoured level
            room_mw = max(tanks.capacity_mw - (cell + 1) * cell_mw, 0.0)
            values[state, cell] -= carried * (room_mw if carried > 0 else -cell * cell_mw)
        by_move[:] = -np.inf
        for offset in range(-tanks.fall, tanks.rise + 1):
            _find_gains(terms, tanks, step, offset, gains)
            low, high = max(-offset, 0), min(cells - offset, cells)
            for move, action in enumerate(moves.action):
                state, balanced = moves.following[move], gains[action, 0]
                if balanced > -np.inf:
                    best, after = by_move[move, low:high], values[state, low + offset :]
                    for cell in range(high - low):
                        best[cell] = max(best[cell], after[cell] + balanced)
                if offset >= 0:  # only full tanks dump heat, since a fuller tank forbids nothing
                    dumping = values[state, -1] + gains[action, 1]
                    by_move[move, high - 1] = max(by_move[move, high - 1], dumping)
        values[:] = -np.inf
        for state, choice in np.ndindex(moves.row.shape):
            row, number = moves.row[state, choice], moves.number[state, choice]
            for cell in range(0 if row == FORBIDDEN else cells):
                worth = by_move[number, cell] + moves.gains[row, step]
                values[state, cell] = max(values[state, cell], worth)


@helper
def _find_gains(terms: Terms, tanks: _Tanks, step: int, offset: int, gains: np.ndarray) -> None:
    """Fill in what each action gains as the level moves so many cells: in balance, and dumping."""
    up_mw = (offset + 1) * tanks.cell_mw[step] + tanks.slip_mw[step]
    down_mw, modes = (offset - 1) * tanks.cell_mw[step], len(terms.can_run)
    gains[:] = -np.inf
    for action in range(1 + modes * (1 + (tanks.warming_mw > 0))):
        mode, warming_mw = (action - 1) % modes, tanks.warming_mw * (action > modes)
        low_mw = tanks.collected_mw[step] - warming_mw - max(up_mw, up_mw / tanks.efficiency)
        high_mw = tanks.collected_mw[step] - warming_mw - max(down_mw, down_mw / tanks.efficiency)
        least_mw, most_mw = terms.least_mw[mode, step], terms.most_mw[mode, step]
        least_mw, most_mw = (least_mw, most_mw) if action else (0.0, 0.0)
        if high_mw < least_mw - HEAT_TOLERANCE_MW or not (terms.can_run[mode, step] or action == 0):
            continue
        for dumps in range(int(low_mw > most_mw + HEAT_TOLERANCE_MW), 1 + (offset >= 0)):
            from_mw = least_mw if dumps else min(max(low_mw, least_mw), most_mw)
            ends_mw = (from_mw, min(max(high_mw, from_mw), most_mw))
            for n in range(add_profits(terms, (mode, step), ends_mw, low_mw if dumps else -1.0, 0)):
                kept = terms.points[n, 1] - terms.rent[step] * terms.points[n, 0]
                kept -= terms.heat_price[step] * warming_mw
                gains[action, dumps] = max(gains[action, dumps], kept)
