"""Choose every period's move by dynamic programming over a grid of storage levels.

The state is the level and that of a machine. Values between the grid's levels are interpolated,
but the choices are then made at the true level, so they obey the minimum flow, the minimum time
and the start-up heat exactly. Ramps are not seen.
"""

from typing import NamedTuple

import numpy as np

from sapg_opt.kernels import helper, kernel
from sapg_opt.operation.horizon import Horizon
from sapg_opt.operation.state_graph import FORBIDDEN, Arcs, WeightedGraph
from sapg_opt.optimization.problem import Effort
from sapg_opt.performance_map.curves import HEAT_TOLERANCE_MW, Curves

_LEVELS_PER_PERIOD_OF_HEAT = 20
_LEVELS = (9, 161)  # the fewest and the most
_MOST_VALUES = 6e7
_HEATS = 5  # that a period tries: evenly spaced, and the one that just fills the tanks
_GAIN, _LEVEL, _HEAT = range(3)  # of an option
_WORTH, _OPTION = range(2)  # of a move
_RUIN = -1e6  # times the largest gain of a period


class _Steps(NamedTuple):
    """``least_mw`` and ``most_mw`` are by (mode, period), and ``may_rest`` is by period."""

    knots_mw: np.ndarray
    slopes: np.ndarray
    least_mw: np.ndarray
    most_mw: np.ndarray
    may_rest: np.ndarray
    collected_mw: np.ndarray
    per_period: int
    start_up_mw: float
    capacity_mwh: float
    kept: float
    efficiency: float
    step_h: float


def rows_by_grid(
    horizon: Horizon, value: Curves, links: WeightedGraph, effort: Effort
) -> tuple[np.ndarray, np.ndarray] | None:
    """Return each period's row of the machine and its heat; None if there is no way on."""
    rules, rating_mw, length = horizon.rules, horizon.exchanger_mw, horizon.rules.steps_per_period
    least_mw, most_mw, can_run = (
        part[:, ::length] for part in horizon.heat_range_mw(value.limit_mw)
    )
    periods, states = least_mw.shape[1], len(links.states.row)
    ramp_mw = min(rules.ramp_per_period, 1.0) * rating_mw
    falling_mw = (horizon.start.heat_mw or 0.0) - ramp_mw * np.arange(1, periods + 1)
    least_mw = np.where(can_run, np.maximum(least_mw, falling_mw), np.inf)
    unit, may_rest = np.abs(value.value).max() * length or 1.0, falling_mw <= HEAT_TOLERANCE_MW
    by_step = (
        value.heat_mw,
        value.slopes / unit,
        least_mw,
        most_mw,
        may_rest,
        horizon.collected_mw,
    )
    tanks = (horizon.storage_mwh, rules.kept_per_step, rules.charge_efficiency, rules.step_h)
    steps = _Steps(*by_step, length, rules.start_up_mw(rating_mw), *tanks)
    moves = links.arcs._replace(gains=np.maximum(links.gains / unit, _RUIN))
    wanted = _LEVELS_PER_PERIOD_OF_HEAT * horizon.storage_mwh / (rating_mw * rules.step_h * length)
    count = int(max(min(wanted + 2, _MOST_VALUES / (periods * states), _LEVELS[1]), _LEVELS[0]))
    levels_mwh = np.linspace(0.0, horizon.storage_mwh, count if horizon.storage_mwh else 2)
    values = np.zeros((periods + 1, states, len(levels_mwh)), dtype=np.float32)
    for part in reversed(np.array_split(np.arange(periods), len(horizon) // 2000 + 1)):
        effort.require()
        _look_back(steps, moves, part[::-1], levels_mwh, values, *_room(steps, moves, levels_mwh))
    level_mwh, firsts = np.full(1, horizon.start.storage_mwh, float), links.states.first
    worth = [np.interp(level_mwh, levels_mwh, values[0, state]) for state in firsts]
    rows, heat_mw = np.full(periods, FORBIDDEN), np.zeros(periods)
    start = (firsts[int(np.argmax(worth))], level_mwh)
    _follow(steps, moves, *start, values, *_room(steps, moves, level_mwh), rows, heat_mw)
    return None if (rows == FORBIDDEN).any() else (rows, heat_mw)


def _room(steps: _Steps, moves: Arcs, levels_mwh: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return arrays for the options by (action, heat, level), and for the best by (move, level)."""
    options = np.zeros((1 + 2 * len(steps.most_mw), _HEATS, len(levels_mwh), 3))
    return options, np.zeros((len(moves.action), len(levels_mwh), 2))


@kernel
def _look_back(
    steps: _Steps,
    moves: Arcs,
    periods: np.ndarray,
    levels_mwh: np.ndarray,
    values: np.ndarray,
    options: np.ndarray,
    best: np.ndarray,
) -> None:
    """Fill in the ``values`` before each period, by (state, level)."""
    before = np.zeros(values.shape[1:])
    for period in periods:
        _find_best(steps, moves, period, levels_mwh, values[period + 1], options, best)
        before[:], most = 2 * _RUIN, 2 * _RUIN
        for state, choice in np.ndindex(moves.row.shape):
            row, move = moves.row[state, choice], moves.number[state, choice]
            for level in range(0 if row == FORBIDDEN else len(levels_mwh)):
                worth = best[move, level, _WORTH] + moves.gains[row, period]
                before[state, level], most = max(before[state, level], worth), max(most, worth)
        for state, level in np.ndindex(before.shape):  # small numbers suit single precision
            values[period, state, level] = before[state, level] - most


@kernel
def _follow(
    steps: _Steps,
    moves: Arcs,
    state: int,
    level_mwh: np.ndarray,
    values: np.ndarray,
    options: np.ndarray,
    best: np.ndarray,
    rows: np.ndarray,
    heat_mw: np.ndarray,
) -> None:
    """Fill in each period's row and heat, from one state and level."""
    for period in range(len(rows)):
        _find_best(steps, moves, period, level_mwh, values[period + 1], options, best)
        most, now = -np.inf, state
        for choice, row in enumerate(moves.row[now]):
            move, besides = moves.number[now, choice], moves.gains[row, period]
            option = options[moves.action[move], int(best[move, 0, _OPTION]), 0]
            is_possible = row != FORBIDDEN and min(option[_GAIN], besides) > _RUIN
            if is_possible and best[move, 0, _WORTH] + besides > most:
                most, state = best[move, 0, _WORTH] + besides, moves.following[move]
                rows[period], heat_mw[period], level_mwh[0] = row, option[_HEAT], option[_LEVEL]


@helper
def _find_best(
    steps: _Steps,
    moves: Arcs,
    period: int,
    levels_mwh: np.ndarray,
    after: np.ndarray,
    options: np.ndarray,
    best: np.ndarray,
) -> None:
    """Find each move's best option from each level, given the values ``after`` the period."""
    heats, top = _find_options(steps, period, levels_mwh, options), after.shape[1] - 1
    per_mwh = top / steps.capacity_mwh if steps.capacity_mwh else 0.0
    for move, action in enumerate(moves.action):
        state = moves.following[move]
        for level in range(len(levels_mwh)):
            best[move, level, _WORTH] = -np.inf
            for heat in range(heats if action else 1):
                place = options[action, heat, level, _LEVEL] * per_mwh
                below = min(int(place + 1e-9), top - 1)
                worth = options[action, heat, level, _GAIN] + after[state, below]
                worth += max(place - below, 0.0) * (after[state, below + 1] - after[state, below])
                if worth > best[move, level, _WORTH]:
                    best[move, level, _WORTH], best[move, level, _OPTION] = worth, heat


@helper
def _find_options(steps: _Steps, period: int, levels_mwh: np.ndarray, options: np.ndarray) -> int:
    """Fill in what each action can do from each level, and return how many heats it tries."""
    modes, heats, first = len(steps.most_mw), 1, period * steps.per_period
    for one in range(modes):
        heats = _HEATS if steps.least_mw[one, period] < steps.most_mw[one, period] else heats
    for action in range(1 + modes * (1 + (steps.start_up_mw > 0))):
        mode, warming_mw = (action - 1) % modes, steps.start_up_mw * (action > modes)
        least_mw = (
            steps.least_mw[mode, period] if action else 0.0 if steps.may_rest[period] else 1.0
        )
        spare_mw = steps.collected_mw[first] - warming_mw
        for level, level_mwh in enumerate(levels_mwh):
            held_mw = level_mwh * steps.kept / steps.step_h
            top_mw = min(steps.most_mw[mode, period], spare_mw + held_mw) if action else 0.0
            low_mw = min(least_mw, top_mw)
            if steps.per_period > 1 and _after(steps, first, level_mwh, top_mw, warming_mw) < 0:
                high_mw = top_mw  # nearly the highest heat that can be held through the period
                top_mw = -1.0 if _after(steps, first, level_mwh, low_mw, warming_mw) < 0 else low_mw
                for _ in range(6 * (top_mw >= 0)):
                    middle_mw = (top_mw + high_mw) / 2
                    fits = _after(steps, first, level_mwh, middle_mw, warming_mw) >= 0
                    top_mw, high_mw = (middle_mw, high_mw) if fits else (top_mw, middle_mw)
            room_mw = (steps.capacity_mwh / steps.step_h - held_mw) / steps.efficiency
            for heat in range(heats if action else 1):
                heat_mw = low_mw + (top_mw - low_mw) * heat / (_HEATS - 2)
                if heat == _HEATS - 1:
                    heat_mw = min(max(spare_mw - room_mw / steps.per_period, low_mw), top_mw)
                gain = 0.0
                for step in range(first, min(first + steps.per_period, len(steps.collected_mw))):
                    for knot in range(len(steps.slopes)):
                        left_mw = steps.knots_mw[knot, mode, step]
                        if left_mw >= heat_mw:
                            break
                        covered_mw = min(heat_mw, steps.knots_mw[knot + 1, mode, step]) - left_mw
                        gain += covered_mw * steps.slopes[knot, mode, step]
                after_mwh = _after(steps, first, level_mwh, heat_mw, warming_mw)
                is_possible = least_mw <= top_mw + HEAT_TOLERANCE_MW
                options[action, heat, level, _GAIN] = gain if is_possible else _RUIN
                options[action, heat, level, _LEVEL] = max(after_mwh, 0.0)
                options[action, heat, level, _HEAT] = heat_mw
    return heats


@helper
def _after(steps: _Steps, first: int, level_mwh: float, heat_mw: float, warming_mw: float) -> float:
    """Return the level after a period, or −1 if the tanks run dry on the way."""
    for step in range(first, min(first + steps.per_period, len(steps.collected_mw))):
        surplus_mw = steps.collected_mw[step] - heat_mw - warming_mw * (step == first)
        stored_mwh = min(surplus_mw, steps.efficiency * surplus_mw) * steps.step_h
        level_mwh = level_mwh * steps.kept + stored_mwh
        if level_mwh < -1e-9:
            return -1.0
        level_mwh = min(max(level_mwh, 0.0), steps.capacity_mwh)
    return level_mwh
