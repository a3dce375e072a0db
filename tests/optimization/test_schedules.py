from dataclasses import replace

import numpy as np
import pytest

from sapg_opt.errors import SolveError
from sapg_opt.operation.ledger import BENEFIT, weights
from sapg_opt.operation.ratings import DesignPoint
from sapg_opt.operation.rule_of_thumb import deliver_at_once
from sapg_opt.operation.rules import Rules, Start
from sapg_opt.optimization import blocks
from sapg_opt.optimization.cuts import cut_over
from sapg_opt.optimization.linear_plan import LinearPlanner
from sapg_opt.optimization.merit_order import plan_by_merit
from sapg_opt.optimization.objectives import objective_of
from sapg_opt.optimization.plan import Prices
from sapg_opt.optimization.problem import Effort, Problem, gap_between
from sapg_opt.optimization.rolling import rolling_schedule
from sapg_opt.optimization.scheduling import best_schedule
from sapg_opt.optimization.solving import Solver
from sapg_opt.optimization.space import Box, Space, fixed_space, ratings_of
from tests.optimization.referee import exhaustive_best, replay
from tests.optimization.synthetic import random_rules, synthetic_year

MONEY = weights(benefit=1.0)


def random_design(rng):
    hours = rng.choice([0.0, 0.4, 1.5, 5.0])
    return DesignPoint(rng.uniform(1.5e5, 3e5), 800.0, hours, rng.uniform(1.2, 2.5))


def solver_for(year, design, effort=None):
    problem = Problem(year, fixed_space(year, design), objective_of(year, "operating-benefit"))
    return Solver(problem, effort or Effort())


def check(year, sizes, schedule):
    replay(year.horizon(sizes), year.ledger.electricity.limit_mw, schedule.mode, schedule.heat_mw)


@pytest.mark.parametrize("seed", range(30))
def test_a_short_schedule_equals_exhaustive_search(seed):
    rng = np.random.default_rng(seed)
    rules, design = random_rules(rng), random_design(rng)
    year = synthetic_year(seed, 5, rules, day=7, bend=0.3)
    sizes = design.sizes(year.field_yield)
    if seed % 2:
        heat_mw = [None, 0.6 * sizes.exchanger_mw][rng.integers(2)]
        level_mwh = rng.random() * sizes.storage_mwh
        year = replace(year, start=Start(level_mwh, int(rng.integers(2)), rng.integers(3), heat_mw))
    best = exhaustive_best(year.horizon(sizes), year.ledger.value(MONEY))
    if best == -np.inf:
        with pytest.raises(SolveError, match="no schedule obeys"):
            solver_for(year, design).solve()
        return
    solver = solver_for(year, design)
    answer = solver.solve()
    check(year, sizes, answer.schedule)
    found = year.gross_totals(answer.schedule)[BENEFIT] * year.years
    assert found == pytest.approx(best, rel=1e-6, abs=1e-3)
    assert solver.search.bound == pytest.approx(answer.ratio, rel=1e-5, abs=10)


@pytest.mark.parametrize("seed", range(10))
def test_the_merit_order_solves_the_linear_programme(seed):
    rng = np.random.default_rng(seed)
    rules = Rules(kept_per_step=rng.choice([1, 0.95]), charge_efficiency=rng.choice([1, 0.85]))
    year, design = synthetic_year(seed, 200, rules, bend=0.3), random_design(rng)
    horizon = year.horizon(design.sizes(year.field_yield))
    by_merit, by_highs = (plan(year, horizon, MONEY) for plan in (plan_by_merit, LinearPlanner()))
    assert by_merit.totals[BENEFIT] == pytest.approx(by_highs.totals[BENEFIT], rel=1e-8)
    # Strong duality: the prices close the bound.
    box = fixed_space(year, design).box
    cut = cut_over(year, box, box.corners[0], MONEY, by_merit.prices)
    assert cut(box.corners[0]) == pytest.approx(by_merit.totals[BENEFIT], rel=1e-8)


@pytest.mark.parametrize("seed", range(12))
def test_a_cut_holds_throughout_its_box_at_any_prices(seed):
    rng = np.random.default_rng(seed)
    year = synthetic_year(seed, 20, random_rules(rng), bend=0.3, tower=seed % 2)
    middle = fixed_space(year, random_design(rng)).box.low
    width = rng.choice([0.01, 0.3])
    box = Box(middle * (1 - width), middle * (1 + width) + [0, 0, width, 0])
    space = Space(year.field_yield, box)
    plan = LinearPlanner()(year, year.horizon(space.sizes(ratings_of(middle))), MONEY)
    noise = rng.uniform(0.8, 1.2, len(year))
    noisy = Prices(plan.prices.stored * noise, plan.prices.heat * noise, plan.prices.rise / noise)
    cuts = [cut_over(year, box, ratings_of(middle), MONEY, p) for p in (plan.prices, noisy)]
    for setting in (middle, *np.where(rng.random((3, 4)) < 0.5, box.low, box.high)):
        horizon = year.horizon(space.sizes(ratings_of(setting)))
        schedule, _ = blocks.solve_whole(year, horizon, MONEY, Effort())
        for cut in cuts:
            assert year.gross_totals(schedule)[BENEFIT] <= cut(ratings_of(setting)) * (1 + 1e-7) + 1


@pytest.mark.parametrize("seed", range(10))
def test_every_way_to_schedule_obeys_the_rules_and_stays_under_the_bound(seed):
    rng = np.random.default_rng(seed)
    year, design = synthetic_year(seed, 240, random_rules(rng), day=24), random_design(rng)
    sizes = design.sizes(year.field_yield)
    solver = solver_for(year, design, Effort(0.02))
    answer = solver.solve()
    rivals = [
        deliver_at_once(year.horizon(sizes), year.ledger.value(MONEY)),
        rolling_schedule(year, sizes, MONEY, 24.0, 12.0),
    ]
    for schedule in (answer.schedule, *rivals):
        check(year, sizes, schedule)
        assert year.totals(sizes, schedule)[BENEFIT] <= -solver.search.bound * (1 + 1e-7) + 1
    assert gap_between(answer.ratio, solver.bound) <= 0.02


@pytest.mark.parametrize("seed", range(2))
def test_blocks_bracket_the_exact_optimum(seed):
    rules = Rules(minimum_flow=0.4, ramp_per_period=0.5, periods_in_mode=3, switch_cost=100.0)
    year = synthetic_year(seed, 120, replace(rules, start_up_h=0.1, kept_per_step=0.99), day=24)
    sizes = DesignPoint(2e5, 800.0, 2.0, 1.6).sizes(year.field_yield)
    horizon, effort = year.horizon(sizes), Effort(1e-5)
    exact, most = blocks.solve_whole(year, horizon, MONEY, effort)
    first, plan = best_schedule(year, sizes, MONEY), LinearPlanner()(year, horizon, MONEY)
    better = blocks.schedule_by_blocks(year, horizon, plan, first, effort, lambda: None)
    bound = blocks.bound_by_blocks(year, horizon, plan, first, effort, lambda: None)
    check(year, sizes, better)
    earned = [year.gross_totals(schedule)[BENEFIT] for schedule in (first, better, exact)]
    assert max(earned[0], 0.99 * earned[2]) <= earned[1] * (1 + 1e-9) <= most * (1 + 1e-6)
    assert earned[2] <= bound * (1 + 1e-7) <= earned[2] * 1.02


def test_a_time_limit_that_has_passed_still_gives_a_legal_schedule_and_its_gap():
    rules = Rules(minimum_flow=0.3, periods_in_mode=4, switch_cost=300.0)
    year, design = synthetic_year(0, 240, rules, day=24), DesignPoint(2e5, 800.0, 2.0, 1.6)
    hurried, patient = (solver_for(year, design, Effort(0.005, end)) for end in (0.0, np.inf))
    answer = hurried.solve()
    check(year, design.sizes(year.field_yield), answer.schedule)
    assert hurried.bound < patient.solve().ratio <= answer.ratio
    assert hurried.bound < patient.bound
