"""The sizing programme as a Pyomo model, with the names that users build on."""

from typing import Any

import numpy as np
import pyomo.environ as pyo
from pyomo.core.expr import LinearExpression, MonomialTermExpression

from sapg_opt.economics.costs import Curve
from sapg_opt.optimization.problem import Problem
from sapg_opt.optimization.programme import Family
from sapg_opt.optimization.sizing_statement import SizingStatement

TOTAL_NAMES = (
    "operating_benefit",
    "solar_electricity_mwh",
    "co2_avoided_t",
    "coal_saved_t",
    "extra_generation_mwh",
    "extra_revenue",
    "solar_heat_mwh",
)


def pyomo_model(statement: SizingStatement) -> Any:
    """Return a ``ConcreteModel``. Its constraints are linear; its costs and objective are not."""
    year, operation = statement.problem.year, statement.operation
    translator = _Translator(year.ledger.modes)
    model = translator.model
    model.modes = pyo.Set(initialize=year.ledger.modes)
    model.steps = pyo.RangeSet(0, len(year) - 1)
    for name, family in statement.programme.variables.items():
        translator.add_variables(name, family)
    matrix = statement.programme.matrix()
    for name, family in statement.programme.constraints.items():
        translator.add_constraints(name, family, matrix)

    for name, doc, linear in (
        ("heat_mw", "Solar heat into the plant", operation.heat_mw),
        ("electricity_mw", "Solar electricity, net of pumping", operation.electricity_mw),
    ):
        by_index = {
            (mode, step): translator.expression(linear.column[n, step], linear.factor[n, step])
            for n, mode in enumerate(model.modes)
            for step in model.steps
        }
        model.add_component(
            name, pyo.Expression(model.modes, model.steps, initialize=by_index, doc=doc)
        )
    model.solar_heat_mw = pyo.Expression(
        model.steps, rule=lambda m, step: sum(m.heat_mw[mode, step] for mode in m.modes)
    )
    year_totals = zip(TOTAL_NAMES, statement.gross_totals, year.standby_per_m2, strict=True)
    for name, gross, standby in year_totals:
        factors = statement.programme.coefficients(gross - statement.aperture_m2 * standby)
        whole = translator.expression(np.arange(len(factors)), factors, float(gross.constant))
        model.add_component(name, pyo.Expression(expr=whole, doc="In a year"))
    _add_money(model, statement.problem)
    return model


def weighted_totals(model: Any, weights: np.ndarray) -> Any:
    named = zip(TOTAL_NAMES, weights.tolist(), strict=True)
    return sum(weight * model.component(name) for name, weight in named if weight)


def _add_money(model: Any, problem: Problem) -> None:
    def cost(curve: Curve) -> Any:
        terms = (t.coefficient * model.component(t.size) ** t.exponent for t in curve.terms)
        return curve.fixed + sum(terms)

    costs, objective = problem.year.costs, problem.objective
    model.capital_cost = pyo.Expression(expr=cost(costs.capital))
    model.annual_cost = pyo.Expression(expr=cost(costs.annual))
    numerator, denominator = (
        weighted_totals(model, part.weights) + part.constant
        for part in (objective.numerator, objective.denominator)
    )
    ratio = (objective.cost_weight * model.annual_cost + numerator) / denominator
    sense = pyo.minimize if objective.shown_per_ratio > 0 else pyo.maximize
    model.objective = pyo.Objective(expr=objective.shown_per_ratio * ratio, sense=sense)
    if target := problem.target:
        reached = weighted_totals(model, target.weights / target.least)
        model.target = pyo.Constraint(expr=reached >= 1, doc=target.key)


class _Translator:
    def __init__(self, modes: tuple[str, ...]) -> None:
        self.model, self._modes = pyo.ConcreteModel("sapg-opt"), modes
        self._columns: list[Any] = []

    def _indices(self, family: Family, where: np.ndarray) -> list[Any]:
        if not family.axes:
            return [None] * int(where)
        axes = [
            [self._modes[n] for n in numbers] if axis == "mode" else numbers.tolist()
            for axis, numbers in zip(family.axes, np.nonzero(where), strict=True)
        ]
        return axes[0] if len(axes) == 1 else list(zip(*axes, strict=True))

    def add_variables(self, name: str, family: Family) -> None:
        """Users index by any mode and step, so ``running`` is held at zero where it cannot be 1."""
        indices = self._indices(family, family.where)
        sets = [indices] if family.axes else []
        if name == "running":
            sets = [self.model.modes, self.model.steps]
        domain = pyo.Binary if family.integer else pyo.Reals
        variable = pyo.Var(*sets, domain=domain, doc=family.doc)
        self.model.add_component(name, variable)
        limits = zip(family.lower.tolist(), family.upper.tolist(), strict=True)
        for index, (lower, upper) in zip(indices, limits, strict=True):
            variable[index].bounds = lower, upper
            variable[index].set_value(lower, skip_validation=True)
            self._columns.append(variable[index])
        if name == "running":
            for index in self._indices(family, ~family.where):
                variable[index].setub(0)
                variable[index].fix(0)

    def add_constraints(self, name: str, family: Family, matrix: Any) -> None:
        rows = {}
        for number, index in enumerate(self._indices(family, family.where)):
            part = slice(*matrix.indptr[family.first + number :][:2])
            body = self.expression(matrix.indices[part], matrix.data[part])
            lower, upper = float(family.lower[number]), float(family.upper[number])
            rows[index] = (body, upper) if lower == upper else (lower, body, upper)
        if family.axes or rows:
            sets, rule = ([list(rows)], rows) if family.axes else ([], rows[None])
            self.model.add_component(name, pyo.Constraint(*sets, rule=rule, doc=family.doc))

    def expression(self, column: np.ndarray, factor: np.ndarray, constant: float = 0.0) -> Any:
        terms = [
            MonomialTermExpression((value, self._columns[number]))
            for number, value in zip(column.tolist(), factor.tolist(), strict=True)
            if value
        ]
        # A term of zero keeps a constraint on an empty sum from becoming a plain bool.
        terms = terms or [MonomialTermExpression((0.0, self._columns[0]))]
        return LinearExpression([constant, *terms] if constant else terms)
