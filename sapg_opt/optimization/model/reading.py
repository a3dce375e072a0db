"""From the live Pyomo model, with whatever a user has added, to the problem that is solved.

Each row goes to the quickest method that can hold it. Rows on the sizes are limits of the search,
and one row on the totals is a target. Rows that only forbid a mode close those steps on the map,
and rows that only cap a source of heat make it an offer, so that the fast dispatch still serves.
Any other row needs the exact dispatch.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np
import pyomo.core as pyo
from pyomo.core.expr import identify_variables

from sapg_opt.errors import InputError
from sapg_opt.operation import ledger
from sapg_opt.operation.horizon import HeatSource
from sapg_opt.operation.year import Year
from sapg_opt.optimization.model.changes import Original, Row
from sapg_opt.optimization.model.expressions import Reader, Terms, as_fraction
from sapg_opt.optimization.objective_names import OWN_OBJECTIVE
from sapg_opt.optimization.problem import Limit, Objective, Problem
from sapg_opt.optimization.sizes import Space


class AddedSource(NamedTuple):
    """A user's source of heat, by step: Pyomo's variables or expressions, and the price."""

    heat_mw: list[Any]
    price_per_mwh: np.ndarray


@dataclass(frozen=True, eq=False)
class Additions:
    """What a user asks beyond the problem's objective, limits and targets."""

    rows: list[Row] = field(default_factory=list)
    goal: Terms = field(default_factory=list)
    """The objective's terms in other variables than the sizes and the totals."""
    sources: Mapping[str, AddedSource] = field(default_factory=dict)
    need_solver: bool = False
    only_restrict: bool = True
    """Whether the fast dispatch is a relaxation of them, so that its cuts hold."""
    cap_keys: Mapping[str, str] = field(default_factory=dict)
    """By source that became an offer, the constraint that caps it."""

    def __bool__(self) -> bool:
        return bool(self.rows or self.goal or self.sources)


def read_problem(
    model: Any,
    original: Original,
    rows: list[Row],
    year: Year,
    space: Space,
    sources: Mapping[str, AddedSource],
) -> tuple[Problem, Additions]:
    reader = Reader(model, year, space)
    objective, goal = _objective(model, original, reader)
    limits, others = list[Limit](), list[Row]()
    for row in rows:
        if all(map(reader.is_of_design, identify_variables(row.body, include_fixed=False))):
            limits += _limits(reader, space, row)
        elif row.body.polynomial_degree() in (0, 1):
            others.append(row)
        else:
            reader.read(row.key, row.body)  # which names the variable, if one is at fault
            raise InputError(
                f"{row.key}: expected a linear constraint, since it bears on the steps."
            )
    closed = [_closed_steps(model, reader, row) if year.market is None else [] for row in others]
    left = [row for row, steps in zip(others, closed, strict=True) if not steps]
    offers, cap_keys, only_restrict = {}, {}, not goal
    taken = set(original.bounds) if sources else set()
    for name, source in sources.items():
        is_users = not any(id(heat) in taken for heat in source.heat_mw)
        taken.update(map(id, source.heat_mw))
        offer, caps = _as_offer(source, left, reader, space) if is_users else (None, [])
        if caps:
            cap_keys[name] = caps[0].key
            used = set(map(id, caps))
            left = [row for row in left if id(row) not in used]
        only_restrict &= offer is not None
        offers[name] = offer or HeatSource(source.price_per_mwh, np.zeros(len(year)))
    year = _closed(replace(year, heat_sources=offers), [step for row in closed for step in row])
    targets = tuple(limit for limit in limits if limit.excess.weights.any())
    on_sizes = tuple(limit for limit in limits if limit not in targets)
    need_solver = bool(left) or not only_restrict or len(targets) > 1 or wants_duals(model)
    additions = Additions(others, goal, sources, need_solver, only_restrict, cap_keys)
    return Problem(year, space, objective, on_sizes, targets), additions


def wants_duals(model: Any) -> bool:
    suffix = model.component("dual")
    return suffix is not None and suffix.ctype is pyo.Suffix and suffix.import_enabled()


def _objective(model: Any, original: Original, reader: Reader) -> tuple[Objective, Terms]:
    active = list(model.component_data_objects(pyo.Objective, active=True))
    if len(active) != 1:
        names = ", ".join(one.name for one in active) or "none"
        raise InputError(
            f"Expected one active objective, found {names}. To use your own, first call "
            "model.objective.deactivate()."
        )
    (goal,) = active
    sign = 1.0 if goal.is_minimizing() else -1.0
    above, below = as_fraction(goal.expr)
    numerator, own_terms = reader.read(goal.name, sign * above)
    denominator, in_steps = reader.read(goal.name, below)
    if in_steps:
        raise InputError(f"{goal.name}: expected a denominator of sizes, costs and annual totals.")
    if own_terms:
        numerator = replace(numerator, weights=numerator.weights + ledger.weights(own=1.0))
    denominator = replace(denominator, is_concave=denominator.is_linear)
    expression, sense = original.objective
    name = goal.doc if goal.expr is expression and goal.sense == sense else OWN_OBJECTIVE
    return Objective(name, numerator, denominator, sign), own_terms


def _limits(reader: Reader, space: Space, row: Row) -> Iterator[Limit]:
    """Each excess is a share of the row's right side, or of a typical left side."""
    for sign, end in ((-1.0, row.lower), (1.0, row.upper)):
        if end is not None:
            body, _ = reader.read(row.key, row.body)
            scale = abs(end) or max(abs(float(body.of_sizes(space.typical))), 1.0)
            excess, _ = reader.read(row.key, sign / scale * (row.body - end))
            yield Limit(row.key, excess, sign / scale, row.constraint)


def _closed_steps(model: Any, reader: Reader, row: Row) -> list[tuple[str | None, int]]:
    """Return the modes and steps that a row closes, if that is all that it does."""
    if row.upper != 0 or (row.lower or 0) > 0:
        return []
    constant, terms = reader.linear_terms(row.body)
    closed: list[tuple[str | None, int]] = []
    for factor, variable in terms:
        family = variable.parent_component()
        if constant or factor <= 0:
            return []
        if family is model.component("running"):
            closed.append(variable.index())
        elif family is model.component("solar_heat_mw"):
            closed.append((None, variable.index()))
        else:
            return []
    return closed


def _closed(year: Year, closed: list[tuple[str | None, int]]) -> Year:
    if not closed:
        return year
    curves, modes = year.ledger.electricity, year.ledger.modes
    limit_mw = curves.limit_mw.copy()
    for mode, step in closed:
        limit_mw[slice(None) if mode is None else modes.index(mode), step] = 0.0
    return replace(year, ledger=replace(year.ledger, electricity=curves.capped(limit_mw)))


def _as_offer(
    source: AddedSource, rows: list[Row], reader: Reader, space: Space
) -> tuple[HeatSource | None, list[Row]]:
    """Return the source as an offer, if each step's heat has one cap and is in no other row.

    Also return those caps.
    """
    heats = source.heat_mw
    step_of = {id(one): step for step, one in enumerate(heats) if _is_free_heat(one)}
    if len(step_of) < len(heats):
        return None, []
    fixed_mw = np.array([np.nan if one.ub is None else one.ub for one in heats], dtype=float)
    per_size_mw: dict[str, np.ndarray] = {}
    ratings, caps = {size.name for size in space.box.table}, []
    for row in rows:
        constant, terms = reader.linear_terms(row.body)
        own = [(factor, one) for factor, one in terms if id(one) in step_of]
        if not own:
            continue
        factor, heat = own[0]
        step, sizes = step_of[id(heat)], [term for term in terms if term[1] is not heat]
        cap, other_end = (row.upper, row.lower) if factor > 0 else (row.lower, row.upper)
        is_only_cap = other_end is None and np.isnan(fixed_mw[step])
        if cap is None or not is_only_cap or not all(one.name in ratings for _, one in sizes):
            return None, []
        caps.append(row)
        fixed_mw[step] = (cap - constant) / factor
        for per_size, size in sizes:
            per_size_mw.setdefault(size.name, np.zeros(len(heats)))[step] = -per_size / factor
    if not all((part >= 0).all() for part in (fixed_mw, *per_size_mw.values())):
        return None, []
    return HeatSource(source.price_per_mwh, fixed_mw, per_size_mw), caps


def _is_free_heat(heat: Any) -> bool:
    is_variable = getattr(heat, "is_variable_type", bool)()
    return is_variable and heat.is_continuous() and not heat.fixed and heat.lb == 0
