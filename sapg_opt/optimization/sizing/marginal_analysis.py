"""What each size and each limit is worth at the margin, and the objective around the optimum.

Operation is planned again for every change, in its fast relaxation: the differences leave out
the cost of minimum times, ramps and whole steps.
"""

from dataclasses import fields, replace
from typing import Any

import numpy as np

from sapg_opt.economics.costs import Sizes
from sapg_opt.operation.ledger import BENEFIT
from sapg_opt.optimization.dispatch.dispatcher import Dispatcher
from sapg_opt.optimization.problem import Limit, Problem
from sapg_opt.optimization.sizing.search import Search
from sapg_opt.optimization.sizing.solving import Answer
from sapg_opt.optimization.space import APERTURE, KEYS, Box, from_logs, to_logs

_NUDGE = 0.02
_NEARBY = 0.15  # on the logarithmic scale of the settings
_FACTORS = (0.6, 0.8, 1.0, 1.25, 1.6)
_BINDS = 0.995
_UNITS = ("m²", "W/m²", "h", "unit")


def _relaxed(
    problem: Problem, dispatcher: Dispatcher, sizes: Sizes, ratio: float
) -> tuple[float, float]:
    """Return the ratio and the operating benefit."""
    dispatcher.effort.require()
    totals = dispatcher.loose.plan(sizes, problem.objective.weights_at(ratio)).totals
    standby = problem.year.standby_per_m2[BENEFIT] * sizes.aperture_m2
    return problem.ratio(sizes, totals), float(totals[BENEFIT] - standby)


def size_values(
    problem: Problem, dispatcher: Dispatcher, answer: Answer
) -> dict[str, dict[str, float]]:
    """Return what one more unit of each rating earns and costs in a year, the others held."""
    year, values = problem.year, {}
    sizes = answer.sizes
    names = [field.name for field in fields(Sizes)][0 if year.field_yield.has_aperture else 2 : 4]
    for name in names:
        size = getattr(sizes, name)
        step = max(_NUDGE * size, 0.25 * sizes.exchanger_mw * (name == "storage_mwh"))
        low, high = (replace(sizes, **{name: max(size + s * step, 0.0)}) for s in (-1, 1))
        span = getattr(high, name) - getattr(low, name)
        ends = [_relaxed(problem, dispatcher, one, answer.ratio) for one in (low, high)]
        ratio, benefit = np.subtract(ends[1], ends[0])
        if np.isfinite(ratio):
            values[name] = {
                "benefit": float(benefit) / span,
                "cost": (year.costs.annual(high) - year.costs.annual(low)) / span,
                "objective": float(ratio) * problem.objective.sign / span,
            }
    return values


def neighbourhood(
    problem: Problem, dispatcher: Dispatcher, answer: Answer
) -> dict[str, list[list[float]]]:
    """Return pairs of a design value and the objective, with the other three values held."""
    heat, design = problem.space.heat, answer.design
    shift = answer.ratio - _relaxed(problem, dispatcher, design.sizes(heat), answer.ratio)[0]
    curves = {}
    for name, value in list(vars(design).items())[0 if heat.has_aperture else 2 :]:
        values = [value * factor for factor in _FACTORS]
        if name == "storage_hours" and value < 2:
            values = sorted({0.0, value, 1.0, 2.0, 4.0})
        if name == "design_dni_w_m2":
            dark_w_m2, per_dni = heat.design_heat_w_m2
            values = [dni for dni in values if dark_w_m2 + per_dni * dni > 0]
        curve = []
        for other in values:
            ratio = answer.ratio
            if other != value:
                sizes = replace(design, **{name: other}).sizes(heat)
                ratio = _relaxed(problem, dispatcher, sizes, answer.ratio)[0] + shift
            if np.isfinite(ratio):
                curve.append([other, ratio * problem.objective.sign])
        curves[name] = curve
    return curves


def sizes_on_bounds(problem: Problem, answer: Answer) -> dict[int, str]:
    """Return, by axis, whether a size that was free sits on its ``lower`` or ``upper`` bound."""
    box = problem.space.box
    if answer.setting is None:
        return {}
    ends = {"lower": box.low, "upper": box.high}
    return {
        int(axis): name
        for axis in np.flatnonzero(box.log_widths)
        for name, end in ends.items()
        if abs(to_logs(answer.setting) - to_logs(end))[axis] < 1e-3
    }


def land_binds(problem: Problem, answer: Answer) -> bool:
    case = problem.year.case
    land_m2 = answer.design.aperture_m2 * case.field.land_per_aperture
    return case.design.max_land_m2 is not None and land_m2 >= _BINDS * case.design.max_land_m2


def binding_limits(problem: Problem, answer: Answer) -> list[Limit]:
    sizes = problem.space.vector(answer.sizes)
    return [one for one in problem.all_limits if one.excess(sizes, answer.run.totals) >= _BINDS - 1]


def limit_values(
    problem: Problem, dispatcher: Dispatcher, answer: Answer
) -> dict[str, dict[str, Any]]:
    """Return the change of the objective for each unit by which a limit that binds is raised.

    The design is optimised again nearby, with the limit eased by 2 %.
    """
    if answer.setting is None:
        return {}
    space, year, logs = problem.space, problem.year, to_logs(answer.setting)
    low, high = (space.box.clip(from_logs(logs + sign * _NEARBY)) for sign in (-1, 1))
    box = Box(low, high)
    near = replace(problem, space=replace(space, box=box))
    eased: dict[str, tuple[Problem, float, str]] = {}
    for axis, end in sizes_on_bounds(problem, answer).items():
        if answer.setting[axis] == 0:
            continue
        moved = answer.setting.copy()
        moved[axis] *= 1 + (_NUDGE if end == "upper" else -_NUDGE)
        wider = Box(np.minimum(box.low, moved), np.maximum(box.high, moved))
        change = [*vars(space.design(moved)).values()][axis] - [*vars(answer.design).values()][axis]
        key = f"the {end} bound of design.{KEYS[axis]}"
        if axis == APERTURE and land_binds(problem, answer):
            key, change = "design.max_land", change * year.case.field.land_per_aperture
        eased[key] = replace(near, space=replace(space, box=wider)), change, _UNITS[axis]
    for limit in (one for one in binding_limits(problem, answer) if one.key.startswith("design.")):
        wider_limit = replace(limit, excess=limit.excess.plus(-_NUDGE))
        if limit is not problem.target:
            limits = tuple(wider_limit if one is limit else one for one in problem.limits)
            eased[limit.key] = (
                replace(near, limits=limits),
                _NUDGE * limit.size,
                year.costs.currency,
            )
        elif share := year.case.design.min_solar_share:
            eased[limit.key] = (
                replace(near, target=wider_limit),
                -_NUDGE * 100 * share,
                "percentage point",
            )
        else:
            eased[limit.key] = replace(near, target=wider_limit), -_NUDGE * limit.size, "t"
    base = _optimum(near, dispatcher) if eased else 0.0
    values = {
        key: ((_optimum(other, dispatcher) - base) * problem.objective.sign / change, unit)
        for key, (other, change, unit) in eased.items()
    }
    return {key: {"value": v, "unit": unit} for key, (v, unit) in values.items() if np.isfinite(v)}


def _optimum(problem: Problem, dispatcher: Dispatcher) -> float:
    search = Search(problem, dispatcher)
    search.run(2e-5, 250, dispatcher.effort)
    dispatcher.effort.require()
    return search.bound  # under a target, it settles sooner than the best design does
