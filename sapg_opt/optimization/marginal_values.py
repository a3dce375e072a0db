"""What each size and each limit is worth at the margin, and the objective around the optimum.

Operation is planned again for every change, in its fast relaxation: the differences leave out
the cost of minimum times, ramps and whole steps.
"""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from sapg_opt.economics.costs import Sizes
from sapg_opt.operation.ledger import BENEFIT
from sapg_opt.optimization.dispatch.selection import fast_dispatch
from sapg_opt.optimization.optimum import Optimum
from sapg_opt.optimization.problem import Limit, Problem
from sapg_opt.optimization.search import Search
from sapg_opt.optimization.sizes import APERTURE, STOCK_SIZES, STORAGE

_NUDGE = 0.02
_FACTORS = (0.6, 0.8, 1.0, 1.25, 1.6)
_BINDS = 0.995


class _Eased(NamedTuple):
    """A problem in which one limit is moved by ``change``."""

    key: str
    problem: Problem
    change: float
    unit: str


def _planned(optimum: Optimum, sizes: Sizes) -> tuple[float, float]:
    """Return the objective's value and the operating benefit."""
    problem, fast = optimum.problem, optimum.methods.fast
    fast.effort.require()
    totals = fast.plan(sizes, fast.weights_for(problem.objective, optimum.answer.value)).totals
    standby = problem.year.standby_per_m2[BENEFIT] * sizes.aperture_m2
    return problem.value(sizes, totals), float(totals[BENEFIT] - standby)


def size_values(optimum: Optimum) -> dict[str, dict[str, float]]:
    """Return what one more unit of each rating earns and costs in a year, the others held."""
    year, sizes, values = optimum.problem.year, optimum.answer.sizes, {}
    of_field = ["aperture_m2", "field_rating_mw"] if year.field_yield.has_aperture else []
    for name in [*of_field, "storage_mwh", "exchanger_mw"]:
        size = getattr(sizes, name)
        step = max(_NUDGE * size, 0.25 * sizes.exchanger_mw * (name == "storage_mwh"))
        low = replace(sizes, **{name: max(size - step, 0.0)})
        high = replace(sizes, **{name: size + step})
        span = getattr(high, name) - getattr(low, name)
        value, benefit = np.subtract(_planned(optimum, high), _planned(optimum, low))
        if np.isfinite(value):
            values[name] = {
                "benefit": float(benefit) / span,
                "cost": (year.costs.annual(high) - year.costs.annual(low)) / span,
                "objective": float(value) * optimum.problem.objective.sign / span,
            }
    return values


def neighbourhood(optimum: Optimum) -> dict[str, list[list[float]]]:
    """Return pairs of a design value and the objective, with the other values held."""
    heat, design, answer = optimum.problem.space.heat, optimum.design, optimum.answer
    shift = answer.value - _planned(optimum, answer.sizes)[0]
    of_field = ["aperture_m2", "design_dni_w_m2"] if heat.has_aperture else []
    curves = {}
    for name in [*of_field, "storage_hours", "solar_multiple"]:
        chosen = getattr(design, name)
        others = [chosen * factor for factor in _FACTORS]
        if name == "storage_hours" and chosen < 2:
            others = sorted({0.0, chosen, 1.0, 2.0, 4.0})
        if name == "design_dni_w_m2":
            dark_w_m2, per_dni = heat.design_heat_w_m2
            others = [dni for dni in others if dark_w_m2 + per_dni * dni > 0]
        curve = []
        for other in others:
            value = answer.value
            if other != chosen:
                value = _planned(optimum, replace(design, **{name: other}).sizes(heat))[0] + shift
            if np.isfinite(value):
                curve.append([other, value * optimum.problem.objective.sign])
        curves[name] = curve
    return curves


def sizes_on_bounds(optimum: Optimum) -> dict[int, str]:
    """Return, by axis, whether a size of the case that was free sits on a bound, and on which."""
    box, setting = optimum.problem.space.box, optimum.answer.setting
    if setting is None:
        return {}
    ends = {"lower": box.low, "upper": box.high}
    return {
        axis: name
        for axis in range(len(STOCK_SIZES))
        for name, end in ends.items()
        if box.low[axis] < box.high[axis]
        and abs(box.to_logs(setting) - box.to_logs(end))[axis] < 1e-3
    }


def land_binds(optimum: Optimum) -> bool:
    case = optimum.problem.year.case
    land_m2 = optimum.answer.sizes.aperture_m2 * case.field.land_per_aperture
    return case.design.max_land_m2 is not None and land_m2 >= _BINDS * case.design.max_land_m2


def binding_limits(optimum: Optimum) -> list[Limit]:
    problem, answer = optimum.problem, optimum.answer
    vector = problem.space.vector(answer.sizes)
    return [
        one for one in problem.all_limits if one.excess(vector, answer.run.totals) >= _BINDS - 1
    ]


def limit_values(optimum: Optimum) -> dict[str, dict[str, Any]]:
    """Return the change of the objective for each unit by which a limit that binds is raised.

    The design is optimised again nearby, with the limit eased by 2 %.
    """
    eased = [
        *_eased_bounds(optimum),
        *(one for one in _eased_limits(optimum) if _is_of_case(one.key)),
    ]
    return _values_of(optimum, eased)


def constraint_values(optimum: Optimum) -> dict[str, dict[str, Any]]:
    """Return the same for a user's constraints; for an indexed one, with all its rows raised.

    Those that the exact dispatch held have its duals.
    """
    sign, totals = optimum.problem.objective.sign, dict[str, float]()
    for key, constraint, dual in optimum.answer.duals:
        if constraint is not None and not _is_of_case(key):
            totals[key] = totals.get(key, 0.0) + float(dual) * sign
    if optimum.answer.duals:
        return {key: {"value": value, "unit": "unit"} for key, value in totals.items()}
    eased = [one for one in _eased_limits(optimum) if not _is_of_case(one.key)]
    slack = {one.key for one in optimum.problem.all_limits if not _is_of_case(one.key)}
    values = {key: {"value": 0.0, "unit": "unit"} for key in sorted(slack)}
    return values | _values_of(optimum, [*eased, *_eased_offers(optimum)])


def _is_of_case(key: str) -> bool:
    return key.startswith(("design.", "the plant's"))


def _values_of(optimum: Optimum, eased: list[_Eased]) -> dict[str, dict[str, Any]]:
    problem, values = optimum.problem, dict[str, dict[str, Any]]()
    base = _best_nearby(optimum, problem) if eased else 0.0
    for key, other, change, unit in eased:
        value = (_best_nearby(optimum, other) - base) * problem.objective.sign / change
        if np.isfinite(value):  # of an equality's two sides, only the one that binds gains
            so_far = values.get(key, {"value": 0.0})["value"]
            values[key] = {"value": max(so_far, value, key=abs), "unit": unit}
    return values


def _best_nearby(optimum: Optimum, problem: Problem) -> float:
    effort = optimum.methods.effort
    fast = fast_dispatch(problem.year, problem.space, effort)
    best, *_ = Search(problem, fast, effort).local_optima(optimum.answer.setting)
    effort.require()
    return best.value if best.is_feasible else np.inf


def _eased_bounds(optimum: Optimum) -> Iterator[_Eased]:
    problem, setting = optimum.problem, optimum.answer.setting
    space, box = problem.space, problem.space.box
    for axis, end in sizes_on_bounds(optimum).items():
        assert setting is not None
        if axis == STORAGE and setting[axis] == 0:
            continue
        size, moved = box.table[axis], setting.copy()
        moved[axis] *= 1 + (_NUDGE if end == "upper" else -_NUDGE)
        wider = replace(box, low=np.minimum(box.low, moved), high=np.maximum(box.high, moved))
        change = getattr(space.design(moved), size.stated_as) - getattr(
            optimum.design, size.stated_as
        )
        key = f"the {end} bound of design.{size.key}"
        if axis == APERTURE and land_binds(optimum):
            key, change = "design.max_land", change * problem.year.case.field.land_per_aperture
        yield _Eased(key, replace(problem, space=replace(space, box=wider)), change, size.unit)


def _eased_limits(optimum: Optimum) -> Iterator[_Eased]:
    problem, year = optimum.problem, optimum.problem.year
    units = {"design.max_capital": year.costs.currency, "design.min_co2_avoided_t": "t"}
    for limit in binding_limits(optimum) if optimum.answer.setting is not None else ():
        if limit.key.startswith("the plant's"):
            continue
        wider = replace(limit, excess=limit.excess.plus(-_NUDGE))
        eased = replace(
            problem,
            limits=tuple(wider if one is limit else one for one in problem.limits),
            targets=tuple(wider if one is limit else one for one in problem.targets),
        )
        if limit.key == "design.min_solar_share":
            points = -_NUDGE * 100 * (year.case.design.min_solar_share or 0.0)
            yield _Eased(limit.key, eased, points, "percentage point")
        else:
            yield _Eased(limit.key, eased, _NUDGE / limit.per_unit, units.get(limit.key, "unit"))


def _eased_offers(optimum: Optimum) -> Iterator[_Eased]:
    """The rows that cap a source, all raised alike."""
    problem, year = optimum.problem, optimum.problem.year
    more_mw = 0.1 * _NUDGE * optimum.answer.sizes.exchanger_mw
    for name, key in optimum.methods.additions.cap_keys.items():
        source = year.heat_sources[name]
        sources = {**year.heat_sources, name: replace(source, fixed_mw=source.fixed_mw + more_mw)}
        yield _Eased(key, replace(problem, year=replace(year, heat_sources=sources)), more_mw, "MW")
