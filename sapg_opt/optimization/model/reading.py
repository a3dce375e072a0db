"""From the live Pyomo model, with whatever a user has added, to the problem that is solved.

Constraints on the sizes go to the search. Those that only forbid a mode in some steps close these
steps on the map, so that the fast dispatch still answers for operation. Any other constraint on
the steps makes the operation block itself the thing to solve.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pyomo.core as pyo
from pyomo.core.expr import identify_variables

from sapg_opt.errors import InputError
from sapg_opt.operation import ledger
from sapg_opt.operation.year import Year
from sapg_opt.optimization.model.expressions import Reader, Terms, as_fraction, curvature
from sapg_opt.optimization.objective_names import OWN_OBJECTIVE
from sapg_opt.optimization.problem import Limit, Objective, Problem
from sapg_opt.optimization.space import Space, ratings_of

# These are read as a user's rows are, so a user may change them.
_FROM_THE_CASE = ("max_capital", "useful_exchanger", "target")


@dataclass(eq=False)
class StepRules:
    """What a user asks of the operation block that the fast dispatch cannot do."""

    names: list[str] = field(default_factory=list)
    goal: Terms = field(default_factory=list)  # the objective's terms in the steps
    integers: list[Any] = field(default_factory=list)  # the user's own
    left_out: list[Any] = field(default_factory=list)  # the rows that the search holds instead

    def __bool__(self) -> bool:
        return bool(self.names or self.goal)


class Original:
    """The model as it was built, so that later changes show."""

    def __init__(self, model: Any) -> None:
        self.objective = model.objective.expr, model.objective.sense
        self.rows = {
            part.name: [(row, row.expr) for row in part.values()]
            for part in model.component_objects(pyo.Constraint)
            if part.name not in _FROM_THE_CASE
        }
        self.variables = {part.name for part in model.component_objects(pyo.Var)}
        self.bounds = [(one, one.bounds) for one in model.component_data_objects(pyo.Var)]

    def added_constraints(self, model: Any) -> list[Any]:
        for name, rows in self.rows.items():
            kept = model.component(name)
            is_whole = kept is not None and len(kept) == len(rows)
            if not is_whole or not all(row.active and row.expr is was for row, was in rows):
                raise InputError(
                    f"{name}: the model's own constraints must stay active and as they are. "
                    "Change the case to lift a rule."
                )
        parts = model.component_objects(pyo.Constraint, active=True)
        return [part for part in parts if part.name not in self.rows]

    def added_variables(self, model: Any) -> list[Any]:
        parts = model.component_objects(pyo.Var)
        return [one for part in parts if part.name not in self.variables for one in part.values()]

    def changed_variables(self) -> list[Any]:
        return [one for one, bounds in self.bounds if one.fixed or one.bounds != bounds]


def read_problem(
    model: Any, original: Original, year: Year, space: Space, ignored: str = ""
) -> tuple[Problem, StepRules]:
    """``ignored`` names one constraint to leave out, when the cause of infeasibility is sought."""
    reader, steps = Reader(model, year), StepRules()
    changed = original.changed_variables()
    rows = [(one.parent_component().name, None, one, *_range(one)) for one in changed]
    for part in original.added_constraints(model):
        key = part.doc if part.name in _FROM_THE_CASE else part.name
        rows += [(key, row, row.body, row.lb, row.ub) for row in part.values() if row.active]
    limits, targets, zeros = [], [], set()
    with _unfixed([one for one in changed if reader.is_of_design(one)]):
        objective = _objective(model, original, reader, steps)
        for key, row, body, lower, upper in rows:
            variables = [body] if row is None else identify_variables(body, include_fixed=False)
            if key == ignored:
                steps.left_out += [row] * (row is not None)
            elif all(map(reader.is_of_design, variables)):
                found = list(_limits(reader, space, key, body, lower, upper))
                if found and found[0].excess.weights.any():
                    targets += [(limit, row, body) for limit in found]
                else:
                    limits += found
                    steps.left_out += [row] * (row is not None)
            elif (
                forced := _forced_to_zero(model, reader, key, body, lower, upper)
            ) and not year.market:
                zeros.update(forced)
            else:
                steps.names.append(key)
    steps.integers = [one for one in original.added_variables(model) if one.is_integer()]
    target = _one_target(targets, steps)
    year = _without(year, zeros) if zeros else year
    return Problem(year, space, objective, tuple(limits), target), steps


def _range(variable: Any) -> tuple[float | None, float | None]:
    return (variable.value, variable.value) if variable.fixed else variable.bounds


@contextmanager
def _unfixed(variables: list[Any]) -> Iterator[None]:
    """A fixed size is read as a limit, and must not turn into a number in the other rows."""
    fixed = [one for one in variables if one.fixed]
    for one in fixed:
        one.unfix()
    try:
        yield
    finally:
        for one in fixed:
            one.fix()


def _objective(model: Any, original: Original, reader: Reader, steps: StepRules) -> Objective:
    active = list(model.component_data_objects(pyo.Objective, active=True))
    if len(active) != 1:
        names = ", ".join(one.name for one in active) or "none"
        raise InputError(
            f"Expected one active objective, found {names}. To use your own, first call "
            "model.objective.deactivate()."
        )
    goal, sign = active[0], 1.0 if active[0].is_minimizing() else -1.0
    above, below = as_fraction(goal.expr)
    numerator, steps.goal = reader.read(goal.name, sign * above)
    denominator, in_steps = reader.read(goal.name, below)
    if in_steps:
        raise InputError(f"{goal.name}: expected a denominator of sizes, costs and annual totals.")
    if steps.goal:
        numerator = replace(numerator, weights=numerator.weights + ledger.weights(own=1.0))
    denominator = replace(denominator, is_concave=curvature(below) == 0)
    is_original = goal.expr is original.objective[0] and goal.sense == original.objective[1]
    return Objective(goal.doc if is_original else OWN_OBJECTIVE, numerator, denominator, sign)


def _limits(
    reader: Reader, space: Space, key: str, body: Any, lower: float | None, upper: float | None
) -> Iterator[Limit]:
    middle = space.vectors(ratings_of(space.box.middle)[None])[0]
    for sign, end in ((-1.0, lower), (1.0, upper)):
        if end is not None:
            size = abs(end) or max(abs(float(reader.read(key, body)[0].of_sizes(middle))), 1.0)
            yield Limit(key, reader.read(key, sign / size * (body - end))[0], size)


def _one_target(targets: list[tuple[Limit, Any, Any]], steps: StepRules) -> Limit | None:
    """The fast dispatch prices one limit on the totals. The operation block holds the others."""
    bent = [one for one in targets if one[2].polynomial_degree() != 1]
    if len(bent) > 1:
        raise InputError(
            f"{bent[0][0].key}, {bent[1][0].key}: only one inequality may join annual totals to "
            "costs that are not linear."
        )
    priced = bent or (targets if len(targets) == 1 and not steps else [])
    for limit, row, _ in targets:
        if priced and limit is priced[0][0]:
            steps.left_out += [row] * (row is not None)
        else:
            steps.names.append(limit.key)
    return priced[0][0] if priced else None


def _forced_to_zero(
    model: Any, reader: Reader, key: str, body: Any, lower: float | None, upper: float | None
) -> list[tuple[str | None, int]]:
    """Return the modes and steps that a row closes, if that is all that it does."""
    terms, part = [(1.0, body)], None
    if not body.is_variable_type():
        part, terms = reader.read(key, body)
        if body.polynomial_degree() not in (0, 1):
            raise InputError(f"{key}: expected a linear constraint, since it bears on the steps.")
    if upper != 0 or (lower or 0) > 0 or not terms or min(factor for factor, _ in terms) <= 0:
        return []
    if part and (part.weights.any() or part.of_sizes(np.eye(6, 5)).any()):
        return []
    closed: list[tuple[str | None, int]] = []
    for _, variable in terms:
        family, index = variable.parent_component(), variable.index()
        if family is model.running:
            closed.append(index)
        elif family is model.solar_heat_mw:
            closed.append((None, index))
        else:
            return []
    return closed


def _without(year: Year, closed: set[tuple[str | None, int]]) -> Year:
    curves, modes = year.ledger.electricity, year.ledger.modes
    limit_mw = curves.limit_mw.copy()
    for mode, step in closed:
        limit_mw[slice(None) if mode is None else modes.index(mode), step] = 0.0
    return replace(year, ledger=replace(year.ledger, electricity=curves.capped(limit_mw)))
