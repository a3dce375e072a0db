"""The operating rules written a second time, sharing no code with the optimiser."""

import itertools

import numpy as np
from scipy.optimize import linprog

REST = -1
SLACK = 1e-5


def replay(horizon, limit_mw, mode, heat_mw):
    """Assert that a schedule obeys every rule."""
    rules, rating, start = horizon.rules, horizon.exchanger_mw, horizon.start
    assert runs_are_legal(rules, start, list(mode))
    level, before_mode, before_heat = start.storage_mwh, start.mode, start.heat_mw
    for step, (now, heat) in enumerate(zip(mode, heat_mw, strict=True)):
        if now == REST:
            assert heat == 0, step
        else:
            least, most = heat_range(horizon, limit_mw, now, step)
            assert heat > 0, step
            assert least - SLACK <= heat <= most + SLACK, step
        if step % rules.steps_per_period:
            assert abs(heat - before_heat) <= SLACK, step
        elif before_heat is not None:
            assert abs(heat - before_heat) <= rules.ramp_per_period * rating + SLACK, step
        net_mwh = (horizon.collected_mw[step] - heat) * rules.step_h
        if now != REST and before_mode == REST:
            net_mwh -= rules.start_up_h * rating
        net_mwh *= rules.charge_efficiency if net_mwh > 0 else 1.0
        level = min(level * rules.kept_per_step + net_mwh, horizon.storage_mwh)
        assert level >= -SLACK, step
        before_mode, before_heat = now, heat


def heat_range(horizon, limit_mw, mode, step):
    length = horizon.rules.steps_per_period
    first = step - step % length
    limit = min(limit_mw[mode, first : first + length])
    least = min(horizon.rules.minimum_flow * horizon.exchanger_mw, limit)
    return least, min(limit, horizon.exchanger_mw)


def runs_are_legal(rules, start, modes):
    periods = modes[:: rules.steps_per_period]
    if any(mode != periods[step // rules.steps_per_period] for step, mode in enumerate(modes)):
        return False
    served = int(min(start.periods_in_mode, rules.periods_in_mode))
    history = [start.mode] * served + periods
    if served == 0 and rules.periods_in_mode > 1 and start.mode not in (REST, periods[0]):
        return False
    runs = [(mode, len(list(run))) for mode, run in itertools.groupby(history)]
    return all(mode == REST or length >= rules.periods_in_mode for mode, length in runs[:-1])


def exhaustive_best(horizon, value):
    """Try every sequence of modes and curve segments, each with its best heats."""
    rules, steps, best = horizon.rules, len(horizon), -np.inf
    periods = -(-steps // rules.steps_per_period)
    for by_period in itertools.product((REST, 0, 1), repeat=periods):
        modes = [by_period[step // rules.steps_per_period] for step in range(steps)]
        if not runs_are_legal(rules, horizon.start, modes):
            continue
        pairs = itertools.pairwise([horizon.start.mode, *modes])
        switches = sum(REST not in pair and pair[0] != pair[1] for pair in pairs)
        pieces = [list(_pieces(horizon, value, mode, step)) for step, mode in enumerate(modes)]
        for chosen in itertools.product(*pieces):
            best = max(best, _best_heats(horizon, modes, chosen) - switches * rules.switch_cost)
    return best


def _pieces(horizon, value, mode, step):
    """Yield the least and most heat, the slope and the intercept of each usable segment."""
    if mode == REST:
        yield 0.0, 0.0, 0.0, 0.0
        return
    least, most = heat_range(horizon, value.limit_mw, mode, step)
    knots = zip(value.heat_mw[:, mode, step], value.value[:, mode, step], strict=True)
    for (x0, y0), (x1, y1) in itertools.pairwise(knots):
        if x1 > x0 and most > 0 and max(x0, least) <= min(x1, most):
            slope = (y1 - y0) / (x1 - x0)
            yield max(x0, least), min(x1, most), slope, y0 - slope * x0


def _best_heats(horizon, modes, pieces):
    """The variables are each step's heat, charge, discharge and level."""
    rules, start, steps, rating = horizon.rules, horizon.start, len(modes), horizon.exchanger_mw
    heat, charge, discharge, level = np.eye(4 * steps).reshape(4, steps, -1)
    rows, limits = [], []
    for step, (before, mode) in enumerate(itertools.pairwise([start.mode, *modes])):
        warming = rules.start_up_h * rating / rules.step_h * (before == REST != mode)
        rows.append(heat[step] + charge[step] - discharge[step])
        limits.append(horizon.collected_mw[step] - warming)
        moved = (rules.charge_efficiency * charge[step] - discharge[step]) * rules.step_h
        rows.append(level[step] - moved - rules.kept_per_step * level[step - 1] * (step > 0))
        limits.append(rules.kept_per_step * start.storage_mwh * (step == 0))
        ramp = 0.0 if step % rules.steps_per_period else rules.ramp_per_period * rating
        if np.isfinite(ramp) and (step or start.heat_mw is not None):
            for sign in (1, -1):
                rows.append(sign * (heat[step] - heat[step - 1] * (step > 0)))
                limits.append(ramp + (0.0 if step else sign * start.heat_mw))
    least, most, slopes, intercepts = np.array(pieces).T
    bounds = [*zip(least, most, strict=True), *[(0, None)] * (2 * steps)]
    found = linprog(
        -slopes @ heat, rows, limits, bounds=bounds + [(0, horizon.storage_mwh)] * steps
    )
    return (intercepts.sum() - found.fun) * rules.step_h if found.success else -np.inf
