"""Which dispatch serves a year."""

from dataclasses import replace

import numpy as np
import pyomo.core as pyo

from sapg_opt.economics.costs import Sizes
from sapg_opt.operation.year import Year
from sapg_opt.optimization.dispatch.exact import ExactDispatch
from sapg_opt.optimization.dispatch.given import GivenLoadDispatch
from sapg_opt.optimization.dispatch.interface import Dispatch
from sapg_opt.optimization.dispatch.market import MarketDispatch
from sapg_opt.optimization.dispatch.solutions import NoOperation, Run
from sapg_opt.optimization.linear.solvers import Highs, Solver
from sapg_opt.optimization.model.changes import Row
from sapg_opt.optimization.model.compiled import Compiled
from sapg_opt.optimization.model.design_block import sized_model
from sapg_opt.optimization.model.knots import Knots
from sapg_opt.optimization.model.operation_block import add_operation
from sapg_opt.optimization.model.reading import Additions
from sapg_opt.optimization.objective_names import OWN_OBJECTIVE
from sapg_opt.optimization.problem import Effort, Objective, Problem, Sum
from sapg_opt.optimization.sizes import Space, space_at

_BUILDING_S_PER_STEP = 1e-3  # cannot be interrupted, so it is not begun near the time limit
_ROUGH_GAP = 0.2  # so that a run for comparison is rounded, and not solved whole


def fast_dispatch(year: Year, space: Space, effort: Effort) -> Dispatch:
    if year.market:
        return MarketDispatch(year, year.market, space, effort, run_at)
    return GivenLoadDispatch(year, effort)


def exact_dispatch(year: Year, space: Space, effort: Effort, solver: Solver) -> ExactDispatch:
    """Build a model of the year's own rules. It keeps to the steps that the field can reach."""
    effort.require(_BUILDING_S_PER_STEP * len(year))
    model, knots = sized_model(space), Knots(year, space.box)
    add_operation(model, year, space, knots)
    rows = [Row.of(row, "the model") for row in model.component_data_objects(pyo.Constraint)]
    bounds = {id(one): one.bounds for one in model.component_data_objects(pyo.Var)}
    compiled = Compiled(model, year, space, knots, rows, bounds, Additions())
    return ExactDispatch(compiled, solver, effort)


def run_at(year: Year, sizes: Sizes, weights: np.ndarray, effort: Effort) -> Run:
    """Return a good run of one design under all of the year's rules, or raise `NoOperation`."""
    space = space_at(year.field_yield, sizes)
    fast = fast_dispatch(year, space, effort)
    if fast.holds_all_rules:
        return fast.run(sizes, weights)
    exact = exact_dispatch(year, space, replace(effort, gap=_ROUGH_GAP), Highs())
    return exact_run(exact, space.box.low, weights)


def exact_run(exact: ExactDispatch, setting: np.ndarray, weights: np.ndarray) -> Run:
    space = exact.compiled.space
    earned = Sum(lambda vector: 0 * vector[..., 0], -weights)
    once = Sum(lambda vector: 1 + 0 * vector[..., 0], 0 * weights)
    held = replace(space, box=space.box.at(setting))
    answer = exact.solve(
        Problem(exact.year, held, Objective(OWN_OBJECTIVE, earned, once, -1.0)), setting, 0.0
    )
    if answer is None:
        raise NoOperation
    return answer.run


def why_no_schedule(year: Year) -> str:
    return (
        f"From {year.weather.index[0]} no schedule obeys the operating rules: the mode and heat "
        "before that step cannot be held or ramped down with the heat that there is."
    )
