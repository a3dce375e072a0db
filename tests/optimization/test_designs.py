import itertools
from dataclasses import replace

import numpy as np
import pytest

from sapg_opt.api.optimize import design_problem
from sapg_opt.errors import SolveError
from sapg_opt.operation.ratings import DesignPoint
from sapg_opt.operation.rules import Rules
from sapg_opt.optimization import blocks
from sapg_opt.optimization.marginal_analysis import limit_values
from sapg_opt.optimization.problem import Effort, gap_between
from sapg_opt.optimization.solving import Solver
from tests.optimization.referee import replay
from tests.optimization.synthetic import synthetic_year

BOUNDS = {
    "design.bounds": {
        "aperture": ["5 ha", "60 ha"],
        "dni": ["500 W/m2", "1000 W/m2"],
        "storage": ["0 h", "6 h"],
        "solar_multiple": [1, 3],
    }
}


def problem_of(objective, seed=0, steps=96, rules=None, tower=False, **design):
    keys = BOUNDS | {f"design.{key}": value for key, value in design.items()}
    year = synthetic_year(seed, steps, rules, day=24, tower=tower, overrides=keys)
    return design_problem(year, objective)


def solved(problem, gap=0.005):
    solver = Solver(problem, Effort(gap))
    answer, year = solver.solve(), problem.year
    horizon, schedule = year.horizon(answer.design.sizes(year.field_yield)), answer.schedule
    replay(horizon, year.ledger.electricity.limit_mw, schedule.mode, schedule.heat_mw)
    return answer, solver.bound


@pytest.mark.parametrize(
    ("objective", "tower", "rules"),
    [
        ("lcoe", False, Rules()),
        ("abatement-cost", False, Rules(kept_per_step=0.99, charge_efficiency=0.95)),
        ("abatement-cost", True, Rules()),
        ("npv", True, Rules()),
        ("abatement-cost", False, Rules(minimum_flow=0.1, periods_in_mode=3, switch_cost=100.0)),
    ],
)
def test_no_design_on_a_grid_beats_the_optimum(objective, tower, rules):
    problem = problem_of(objective, steps=24, rules=rules, tower=tower)
    (answer, bound), year = solved(problem), problem.year
    weights, ratios = problem.objective.weights_at(answer.ratio), []
    for point in itertools.product((5e4, 1.5e5, 2e5, 4e5), (700, 900), (0, 2), (1, 1.5)):
        sizes = DesignPoint(*point).sizes(year.field_yield)
        schedule, _ = blocks.solve_whole(year, year.horizon(sizes), weights, Effort())
        ratios.append(problem.ratio(sizes, year.totals(sizes, schedule)))
    assert bound <= min(ratios) + 1e-7 * abs(bound)
    assert answer.ratio <= min(ratios) + 0.005 * abs(answer.ratio)


def test_a_fixed_size_stays_and_land_and_budget_hold():
    free = solved(problem_of("lcoe"))[0]
    problem = problem_of("lcoe", fixed=["storage", "dni"], storage="2 h", max_land="30 ha")
    design = solved(problem)[0].design
    assert (design.storage_hours, design.design_dni_w_m2) == (2, 800)
    assert design.aperture_m2 * problem.year.case.field.land_per_aperture == pytest.approx(3e5)

    capital = problem.year.costs.capital
    budget = round(0.6 * capital(free.design.sizes(problem.space.heat)))
    answer, bound = solved(problem_of("lcoe", max_capital=f"{budget} USD"))
    assert 0.97 * budget < capital(answer.design.sizes(problem.space.heat)) <= budget * (1 + 1e-9)
    assert answer.ratio > free.ratio
    assert gap_between(answer.ratio, bound) <= 0.005


def test_a_target_is_met_and_its_marginal_value_predicts_a_higher_one():
    low, high = (problem_of("npv", min_co2_avoided_t=t) for t in (120_000.0, 122_000.0))
    (first, bound), (_, higher_bound) = (solved(problem, gap=0.002) for problem in (low, high))
    assert 1 <= low.target.attained(first.totals) < 1.01
    per_tonne = limit_values(low, first, Effort())["design.min_co2_avoided_t"]["value"]
    change = (higher_bound - bound) * low.objective.shown_per_ratio
    assert change == pytest.approx(2000 * per_tonne, rel=0.25)


@pytest.mark.parametrize(
    ("design", "message"),
    [
        ({"min_solar_share": 0.6}, "design.min_solar_share: no design"),
        ({"max_capital": "1000 USD"}, "design.max_capital. The smallest costs"),
        ({"max_land": "1 ha"}, "design.max_land"),
    ],
)
def test_what_cannot_be_met_is_named(design, message):
    with pytest.raises(SolveError, match=message):
        solved(problem_of("lcoe", **design))


def test_a_dark_year_has_no_lcoe():
    year = problem_of("lcoe").year
    dark = replace(year, field_yield=replace(year.field_yield, gain_w_m2=np.zeros(len(year))))
    with pytest.raises(SolveError, match="no design makes"):
        solved(design_problem(dark, "lcoe"))
