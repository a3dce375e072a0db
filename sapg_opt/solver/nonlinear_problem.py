"""A continuous Pyomo model as IPOPT takes it, and the answer in the model's own terms."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import casadi
import numpy as np
from pyomo.common.collections import ComponentMap
from pyomo.core import (
    Block,
    Constraint,
    Expression,
    ExternalFunction,
    Objective,
    Param,
    RangeSet,
    Set,
    Suffix,
    Var,
    maximize,
)
from pyomo.network import Port
from pyomo.repn.util import categorize_valid_components

from sapg_opt.errors import InputError
from sapg_opt.solver.compilation import Compilation
from sapg_opt.solver.copies import BOUND_TOLERANCE, Copies
from sapg_opt.solver.ipopt import INFEASIBLE, SOLVED, Ipopt, Outcome

_PLAY = 1e-10  # of a scaled row
_UNDERSTOOD = {Block, Constraint, Objective, Suffix}
_UNDERSTOOD |= {Expression, ExternalFunction, Param, Port, RangeSet, Set, Var}


@dataclass(frozen=True)
class Answer:
    """``status`` is IPOPT's. Without an ``outcome`` the model was refuted before any solve."""

    status: str
    reason: str = ""
    outcome: Outcome | None = None
    values: ComponentMap = field(default_factory=ComponentMap)
    objective: float | None = None


def check_components(model: Any) -> None:
    """Refuse what would otherwise be ignored, such as an SOS or an arc that was not expanded."""
    _, unknown = categorize_valid_components(model, active=True, valid=_UNDERSTOOD)
    for kind, components in unknown.items():
        raise InputError(
            f"IPOPT cannot take {components[0].name}, which is of the type {kind.__name__}. "
            "Transform it into constraints, or deactivate it."
        )
    for rows in model.component_objects(Constraint, active=True):
        if type(rows).__name__ == "MatrixConstraint":  # Pyomo has two classes of this name
            raise InputError(f"{rows.name} is a matrix; write it as ordinary constraints.")


class NonlinearProblem:
    """Bounds, fixed values and mutable parameters may change between solves."""

    def __init__(self, model: Any) -> None:
        goals = list(model.component_data_objects(Objective, active=True))
        if len(goals) > 1:
            raise InputError(f"Expected at most one active objective, found {len(goals)}.")
        self.model, self._structure = model, _structure(model)
        self.objective = goals[0] if goals else None
        self.sign = -1.0 if goals and goals[0].sense == maximize else 1.0
        costs = [self.sign * goal.expr for goal in goals]
        self.compilation = compilation = Compilation(model, extras=costs)
        compilation.rescale()
        self.copies = Copies(model, compilation)
        self._cost = compilation.function(costs or [0.0])
        self._fixed = [variable.fixed for variable in self.copies.variables]
        jacobian = compilation.equations.raw_jacobian.function.sparsity_out(0)
        self._has_unknown = np.isin(np.arange(jacobian.size1()), jacobian.row())
        self._built: tuple[Any, Ipopt] | None = None

    def is_of(self, model: Any) -> bool:
        """Whether the model still has the equations that were compiled."""
        now = _structure(model)
        return (
            list(map(id, now)) == list(map(id, self._structure))
            and self._fixed == [variable.fixed for variable in self.copies.variables]
            and self.compilation.translator.is_current()
        )

    def solve(self, options: Mapping[str, Any]) -> Answer:
        compilation, equations = self.compilation, self.compilation.equations
        for variable in self.copies.variables:
            if not (variable.fixed or variable.is_continuous()):
                raise InputError(f"IPOPT needs continuous variables, and {variable.name} is not.")
        if conflict := self.copies.conflict():
            return Answer(INFEASIBLE, conflict)
        x, p = self.copies.starting_values(len(compilation.unknowns)), compilation.read()[1]
        low, high = compilation.row_bounds()
        if conflict := self._broken_row(x, p, low, high):
            return Answer(INFEASIBLE, conflict)
        lower, upper = compilation.bounds()
        equations.lower, equations.upper = np.minimum(lower, upper), upper
        if len(x):
            outcome = self._run(options, x, p, low, high)
        else:
            outcome = Outcome(x, SOLVED, 0, "", np.zeros(len(low)))
        x = np.clip(outcome.x, equations.lower, upper)  # IPOPT relaxes each bound a little
        worst = outcome.worst_residuals
        return Answer(
            status=outcome.status,
            reason=f"the worst residuals are {worst}" if worst and not outcome.converged else "",
            outcome=outcome,
            values=self.copies.values(x),
            objective=self.sign * float(self._cost(x, p)),
        )

    def sensitivities(self, answer: Answer) -> tuple[ComponentMap, ComponentMap]:
        """Return how the objective moves with each constraint's bound, and each variable's."""
        assert answer.outcome is not None
        rows, copies = self.compilation.constraints, self.copies
        # The compilation has left less right, where Pyomo's body of `5 == x + y` is the right.
        turned = [row.equality and _body_is_on_the_right(row) for row in rows]
        on_rows = answer.outcome.row_multipliers * np.where(turned, -1.0, 1.0)
        leaves = [leaf for leaf, _ in self.compilation.translator.leaves.values()]
        gradient_at = self._lagrangian_gradient
        numbers = [answer.values[leaf] if leaf in answer.values else leaf() for leaf in leaves]
        by_leaf = gradient_at([n or 0.0 for n in numbers], on_rows).full().ravel()
        gradient = np.zeros(len(copies.variables))
        for leaf, slope in zip(leaves, by_leaf, strict=True):
            if leaf in answer.values:
                gradient[copies.position[leaf]] = slope
        on_links, on_bounds = copies.multipliers(gradient)
        duals = (-self.sign * np.concatenate([on_rows, on_links]) + 0.0).tolist()
        return (
            ComponentMap(zip([*rows, *copies.links], duals, strict=True)),
            ComponentMap(zip(copies.variables, (-self.sign * on_bounds).tolist(), strict=True)),
        )

    @cached_property
    def _lagrangian_gradient(self) -> casadi.Function:
        """Over every variable of the model, copies included."""
        translate, rows = self.compilation.translator, self.compilation.constraints
        bodies = casadi.vertcat(casadi.SX(0, 1), *(translate(row.body) for row in rows))
        cost = self.sign * translate(0.0 if self.objective is None else self.objective.expr)
        leaves = casadi.vertcat(casadi.SX(0, 1), *(one for _, one in translate.leaves.values()))
        weights = casadi.SX.sym("weights", len(rows))
        gradient = casadi.gradient(casadi.densify(cost + casadi.dot(weights, bodies)), leaves)
        return casadi.Function("gradient", [leaves, weights], [gradient])

    def _broken_row(
        self, x: np.ndarray, p: np.ndarray, low: np.ndarray, high: np.ndarray
    ) -> str | None:
        """Find a constraint that no value of the unknowns can mend."""
        rows = self.compilation.equations.raw_residuals.function(x, p).full().ravel()
        slack = BOUND_TOLERANCE * np.maximum(np.abs(np.nan_to_num(rows)), 1.0)
        holds = (rows >= low - slack) & (rows <= high + slack)
        for row in np.flatnonzero((low > high) | ~(holds | self._has_unknown)):
            return f"{self.compilation.constraints[row].name} cannot hold"
        return None

    def _run(
        self,
        options: Mapping[str, Any],
        x: np.ndarray,
        p: np.ndarray,
        low: np.ndarray,
        high: np.ndarray,
    ) -> Outcome:
        equations, rows = self.compilation.equations, self._has_unknown
        equalities = np.sum(rows & (low == high))
        only_roots = bool(equalities == rows.sum() == len(x)) and self.objective is None
        key = dict(options), only_roots
        if self._built is None or self._built[0] != key:
            self._built = key, Ipopt(equations, None if only_roots else self._cost, options)
        # IPOPT gives up on more equations than unknowns, but not on as many narrow ranges.
        is_overdetermined = equalities + np.sum(equations.lower == equations.upper) > len(x)
        play = np.where(is_overdetermined & (low == high), _PLAY / equations.row_scale, 0.0)
        bounds = np.where(rows, low - play, -np.inf), np.where(rows, high + play, np.inf)
        return self._built[1].solve(x, p, bounds, self._warm_start())

    def _warm_start(self) -> tuple[np.ndarray, np.ndarray]:
        """IPOPT uses these multipliers with its option ``warm_start_init_point``."""

        def given(name: str, components: list[Any]) -> np.ndarray:
            suffix = self.model.component(name)
            values = suffix if isinstance(suffix, Suffix) and suffix.export_enabled() else {}
            return np.array([values.get(one, 0.0) if values else 0.0 for one in components])

        unknowns = self.compilation.unknowns
        on_bounds = given("ipopt_zL_in", unknowns) + given("ipopt_zU_in", unknowns)
        return -self.sign * given("dual", self.compilation.constraints), -self.sign * on_bounds


def _structure(model: Any) -> list[Any]:
    goals = model.component_data_objects(Objective, active=True)
    rows = model.component_data_objects(Constraint, active=True)
    return [
        model,
        *(part for goal in goals for part in (goal, goal.expr, goal.sense)),
        *(part for row in rows for part in (row, row.expr)),
    ]


def _body_is_on_the_right(row: Any) -> bool:
    sides = row.expr.args
    return len(sides) == 2 and row.body is sides[1] and row.body is not sides[0]
