"""Choose every period's mode by dynamic programming over a grid of storage levels.

The state is the tanks' level and a state of the graph of rules. Values are found backwards in time
at the grid's levels, and interpolated between them, so they are approximate. The choices are then
made forwards at the true level, so they obey the minimum flow, the minimum time and the start-up
heat exactly. Ramps are not seen.
"""

from typing import NamedTuple

import numpy as np

from sapg_opt.kernels import helper, kernel
from sapg_opt.operation.horizon import Horizon, TankLaw, drawable_mw, level_after
from sapg_opt.operation.state_graph import FORBIDDEN, Arcs, WeightedGraph
from sapg_opt.optimization.problem import Effort
from sapg_opt.performance_map.curves import HEAT_TOLERANCE_MW, Curves

_LEVELS_PER_PERIOD_OF_HEAT = 20
_FEWEST_LEVELS, _MOST_LEVELS = 9, 161
_MOST_VALUES = 6e7
_STEPS_BETWEEN_CLOCKS = 2000
_HEATS = 5  # that a period tries: evenly spaced, and the one that just fills the tanks
_GAIN, _LEVEL, _HEAT = range(3)  # of an option
_WORTH, _OPTION = range(2)  # of an arc
_IMPOSSIBLE = -1e6  # times the largest gain of a period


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
    tanks: TankLaw


class _Work(NamedTuple):
    """One period's ``options`` by (action, heat, level), and the ``best`` by (arc, level)."""

    levels_mwh: np.ndarray
    options: np.ndarray
    best: np.ndarray


def rows_by_grid(
    horizon: Horizon, value: Curves, graph: WeightedGraph, effort: Effort
) -> tuple[np.ndarray, np.ndarray] | None:
    """Return each period's row of the graph and its heat; None if there is no way on."""
    largest_gain = np.abs(value.value).max() * horizon.rules.steps_per_period or 1.0
    steps = _steps_of(horizon, value, largest_gain)
    arcs = graph.arcs._replace(gains=np.maximum(graph.gains / largest_gain, _IMPOSSIBLE))
    periods, states = len(steps.may_rest), len(graph.states.row)
    levels_mwh = _grid_mwh(horizon, periods * states)
    values = np.zeros((periods + 1, states, len(levels_mwh)), dtype=np.float32)
    parts = np.array_split(np.arange(periods), len(horizon) // _STEPS_BETWEEN_CLOCKS + 1)
    for part in reversed(parts):
        effort.require()
        _look_back(steps, arcs, part[::-1], _work_at(levels_mwh, steps, arcs), values)

    level_mwh = np.full(1, horizon.start.storage_mwh, float)
    first = max(graph.states.first, key=lambda n: np.interp(level_mwh, levels_mwh, values[0, n])[0])
    rows, heat_mw = np.full(periods, FORBIDDEN), np.zeros(periods)
    _follow(steps, arcs, first, _work_at(level_mwh, steps, arcs), values, rows, heat_mw)
    return None if (rows == FORBIDDEN).any() else (rows, heat_mw)


def _steps_of(horizon: Horizon, value: Curves, largest_gain: float) -> _Steps:
    rules = horizon.rules
    least_mw, most_mw, can_run = (
        by_step[:, :: rules.steps_per_period] for by_step in horizon.heat_range_mw(value.limit_mw)
    )
    ramp_mw = min(rules.ramp_per_period, 1.0) * horizon.exchanger_mw
    ramping_down_mw = (horizon.start.heat_mw or 0.0) - ramp_mw * np.arange(1, can_run.shape[1] + 1)
    return _Steps(
        knots_mw=value.heat_mw,
        slopes=value.slopes / largest_gain,
        least_mw=np.where(can_run, np.maximum(least_mw, ramping_down_mw), np.inf),
        most_mw=most_mw,
        may_rest=ramping_down_mw <= HEAT_TOLERANCE_MW,
        collected_mw=horizon.collected_mw,
        per_period=rules.steps_per_period,
        start_up_mw=rules.start_up_mw(horizon.exchanger_mw),
        tanks=horizon.tanks,
    )


def _grid_mwh(horizon: Horizon, values_per_level: int) -> np.ndarray:
    if not horizon.storage_mwh:
        return np.zeros(2)
    period_mwh = horizon.exchanger_mw * horizon.rules.step_h * horizon.rules.steps_per_period
    wanted = _LEVELS_PER_PERIOD_OF_HEAT * horizon.storage_mwh / period_mwh + 2
    count = max(min(wanted, _MOST_VALUES / values_per_level, _MOST_LEVELS), _FEWEST_LEVELS)
    return np.linspace(0.0, horizon.storage_mwh, int(count))


def _work_at(levels_mwh: np.ndarray, steps: _Steps, arcs: Arcs) -> _Work:
    actions = 1 + 2 * len(steps.most_mw)
    options = np.zeros((actions, _HEATS, len(levels_mwh), 3))
    return _Work(levels_mwh, options, np.zeros((len(arcs.action), len(levels_mwh), 2)))


@kernel
def _look_back(
    steps: _Steps, arcs: Arcs, periods: np.ndarray, work: _Work, values: np.ndarray
) -> None:
    """Fill in the ``values`` before each period, by (state, level)."""
    before = np.zeros(values.shape[1:])
    for period in periods:
        _find_best(steps, arcs, period, values[period + 1], work)
        before[:] = most = 2 * _IMPOSSIBLE
        for state, choice in np.ndindex(arcs.row.shape):
            row, arc = arcs.row[state, choice], arcs.number[state, choice]
            if row != FORBIDDEN:
                for level in range(len(work.levels_mwh)):
                    worth = work.best[arc, level, _WORTH] + arcs.gains[row, period]
                    before[state, level] = max(before[state, level], worth)
                    most = max(most, worth)
        for state, level in np.ndindex(before.shape):  # small numbers suit single precision
            values[period, state, level] = before[state, level] - most


@kernel
def _follow(
    steps: _Steps,
    arcs: Arcs,
    state: int,
    work: _Work,
    values: np.ndarray,
    rows: np.ndarray,
    heat_mw: np.ndarray,
) -> None:
    """Fill in each period's row and heat, from one state and the one level in ``work``."""
    for period in range(len(rows)):
        _find_best(steps, arcs, period, values[period + 1], work)
        most, now = -np.inf, state
        for choice, row in enumerate(arcs.row[now]):
            arc, besides = arcs.number[now, choice], arcs.gains[row, period]
            option = work.options[arcs.action[arc], int(work.best[arc, 0, _OPTION]), 0]
            is_possible = row != FORBIDDEN and min(option[_GAIN], besides) > _IMPOSSIBLE
            if is_possible and work.best[arc, 0, _WORTH] + besides > most:
                most = work.best[arc, 0, _WORTH] + besides
                state = arcs.following[arc]
                rows[period] = row
                heat_mw[period] = option[_HEAT]
                work.levels_mwh[0] = option[_LEVEL]


@helper
def _find_best(steps: _Steps, arcs: Arcs, period: int, after: np.ndarray, work: _Work) -> None:
    """Find each arc's best option from each level, given the values ``after`` the period."""
    options, best = work.options, work.best
    heats = _find_options(steps, period, work)
    top = after.shape[1] - 1
    per_mwh = top / steps.tanks.capacity_mwh if steps.tanks.capacity_mwh else 0.0
    for arc, action in enumerate(arcs.action):
        state = arcs.following[arc]
        for level in range(len(work.levels_mwh)):
            best[arc, level, _WORTH] = -np.inf
            for heat in range(heats if action else 1):
                place = options[action, heat, level, _LEVEL] * per_mwh
                below = min(int(place + 1e-9), top - 1)
                worth = options[action, heat, level, _GAIN] + after[state, below]
                worth += max(place - below, 0.0) * (after[state, below + 1] - after[state, below])
                if worth > best[arc, level, _WORTH]:
                    best[arc, level, _WORTH] = worth
                    best[arc, level, _OPTION] = heat


@helper
def _find_options(steps: _Steps, period: int, work: _Work) -> int:
    """Fill in what each action can do from each level, and return how many heats it tries."""
    tanks, modes = steps.tanks, len(steps.most_mw)
    first = period * steps.per_period
    heats = 1
    for mode in range(modes):
        if steps.least_mw[mode, period] < steps.most_mw[mode, period]:
            heats = _HEATS
    for action in range(1 + modes * (1 + (steps.start_up_mw > 0))):
        mode = (action - 1) % modes
        warming_mw = steps.start_up_mw * (action > modes)
        least_mw = steps.least_mw[mode, period] if action else 1.0 - steps.may_rest[period]
        most_mw = steps.most_mw[mode, period] if action else 0.0
        spare_mw = steps.collected_mw[first] - warming_mw
        for level, level_mwh in enumerate(work.levels_mwh):
            from_tanks_mw = drawable_mw(tanks, level_mwh)
            top_mw = min(most_mw, spare_mw + from_tanks_mw)
            low_mw = min(least_mw, top_mw)
            if steps.per_period > 1:
                top_mw = _highest_held_mw(steps, first, level_mwh, low_mw, top_mw, warming_mw)
            is_possible = least_mw <= top_mw + HEAT_TOLERANCE_MW
            room_mw = (tanks.capacity_mwh / tanks.step_h - from_tanks_mw) / tanks.charge_efficiency
            for heat in range(heats if action else 1):
                heat_mw = low_mw + (top_mw - low_mw) * heat / (_HEATS - 2)
                if heat == _HEATS - 1:
                    heat_mw = min(max(spare_mw - room_mw / steps.per_period, low_mw), top_mw)
                gain = _gain(steps, first, mode, heat_mw) if is_possible else _IMPOSSIBLE
                after_mwh = _after(steps, first, level_mwh, heat_mw, warming_mw)
                work.options[action, heat, level, _GAIN] = gain
                work.options[action, heat, level, _LEVEL] = max(after_mwh, 0.0)
                work.options[action, heat, level, _HEAT] = heat_mw
    return heats


@helper
def _highest_held_mw(
    steps: _Steps, first: int, level_mwh: float, low_mw: float, high_mw: float, warming_mw: float
) -> float:
    """Return nearly the highest heat that can be held through a period, or −1 if there is none."""
    if _after(steps, first, level_mwh, high_mw, warming_mw) >= 0:
        return high_mw
    if _after(steps, first, level_mwh, low_mw, warming_mw) < 0:
        return -1.0
    for _ in range(6):
        middle_mw = (low_mw + high_mw) / 2
        if _after(steps, first, level_mwh, middle_mw, warming_mw) >= 0:
            low_mw = middle_mw
        else:
            high_mw = middle_mw
    return low_mw


@helper
def _gain(steps: _Steps, first: int, mode: int, heat_mw: float) -> float:
    gain = 0.0
    for step in range(first, min(first + steps.per_period, len(steps.collected_mw))):
        for knot in range(len(steps.slopes)):
            left_mw = steps.knots_mw[knot, mode, step]
            if left_mw >= heat_mw:
                break
            covered_mw = min(heat_mw, steps.knots_mw[knot + 1, mode, step]) - left_mw
            gain += covered_mw * steps.slopes[knot, mode, step]
    return gain


@helper
def _after(steps: _Steps, first: int, level_mwh: float, heat_mw: float, warming_mw: float) -> float:
    """Return the level after a period, or −1 if the tanks run dry on the way."""
    for step in range(first, min(first + steps.per_period, len(steps.collected_mw))):
        surplus_mw = steps.collected_mw[step] - heat_mw - warming_mw * (step == first)
        level_mwh = level_after(steps.tanks, level_mwh, surplus_mw)
        if level_mwh < -1e-9:
            return -1.0
        level_mwh = max(level_mwh, 0.0)
    return level_mwh
