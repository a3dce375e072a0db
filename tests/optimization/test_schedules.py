from dataclasses import replace

import numpy as np
import pytest
from scipy.optimize import nnls

from sapg_opt.errors import SolveError
from sapg_opt.operation.ledger import BENEFIT, weights
from sapg_opt.operation.ratings import DesignPoint
from sapg_opt.operation.rule_of_thumb import deliver_at_once
from sapg_opt.operation.rules import Rules, Start
from sapg_opt.operation.state_graph import StateGraph, longest_path
from sapg_opt.optimization.dispatch.dispatcher import Dispatcher
from sapg_opt.optimization.dispatch.plan import Prices
from sapg_opt.optimization.dispatch.rolling import rolling_schedule
from sapg_opt.optimization.dispatch.windows import cut_by_windows, run_by_windows
from sapg_opt.optimization.outer import Outer
from sapg_opt.optimization.problem import Effort
from sapg_opt.optimization.space import (
    EXCHANGER,
    MOST_CORNERS,
    RATING,
    Box,
    Space,
    fixed_space,
    ratings_of,
    setting_of,
)
from sapg_opt.performance_map.curves import Curves
from tests.optimization.referee import exhaustive_best, replay
from tests.optimization.synthetic import random_rules, synthetic_year

MONEY = weights(benefit=1.0)


def random_design(rng):
    hours = rng.choice([0.0, 0.4, 1.5, 5.0])
    return DesignPoint(rng.uniform(1.5e5, 3e5), 800.0, hours, rng.uniform(1.2, 2.5))


def solved(year, design, effort=None):
    return Outer(year, "operating-benefit", design).solve(effort or Effort())


def dispatcher_for(year, sizes):
    return Dispatcher.at(year, sizes, Effort(1e-6))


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
            solved(year, design)
        return
    optimum = solved(year, design)
    answer = optimum.answer
    check(year, sizes, answer.run.schedule)
    found = year.gross_totals(answer.run.schedule)[BENEFIT] * year.years
    assert found == pytest.approx(best, rel=1e-6, abs=1e-3)
    assert optimum.bound == pytest.approx(answer.ratio, rel=1e-5, abs=10)


@pytest.mark.parametrize("seed", range(10))
def test_the_merit_order_solves_the_linear_programme(seed):
    rng = np.random.default_rng(seed)
    rules = Rules(kept_per_step=rng.choice([1, 0.95]), charge_efficiency=rng.choice([1, 0.85]))
    year, design = synthetic_year(seed, 200, rules, bend=0.3), random_design(rng)
    sizes = design.sizes(year.field_yield)
    dispatcher = dispatcher_for(year, sizes)
    by_merit, by_highs = (
        dispatcher.plan(sizes, MONEY),
        dispatcher.block.plan(sizes, MONEY, Effort()),
    )
    assert by_merit.totals[BENEFIT] == pytest.approx(by_highs.totals[BENEFIT], rel=1e-8)
    # Strong duality: the prices close the bound.
    box = fixed_space(year, design).box
    cut = dispatcher.cut(box, box.corners[0], by_merit)
    assert cut(box.corners[0]) == pytest.approx(by_merit.totals[BENEFIT], rel=1e-8)


def convex(year):
    """Each MW of heat is worth more than the one before, as when heaters go from the lowest up."""
    heat_mw = np.linspace(0, 1, 5)[:, None, None] * year.ledger.electricity.limit_mw
    curves = Curves(heat_mw, 0.004 * heat_mw**2)
    return replace(year, ledger=replace(year.ledger, electricity=curves))


@pytest.mark.parametrize("seed", range(6))
def test_small_tanks_make_the_merit_order_tighter_than_the_linear_programme(seed):
    rules = Rules(kept_per_step=0.99, charge_efficiency=[1, 0.85][seed % 2])
    year, design = convex(synthetic_year(seed, 24, rules)), DesignPoint(1.5e5, 800.0, 0.2, 0.8)
    sizes, box = design.sizes(year.field_yield), fixed_space(year, design).box
    dispatcher = dispatcher_for(year, sizes)
    plan, linear = dispatcher.plan(sizes, MONEY), dispatcher.block.plan(sizes, MONEY, Effort())
    exact = dispatcher.exact_run(sizes, MONEY)[0].totals[BENEFIT]
    assert exact * (1 - 1e-7) <= plan.totals[BENEFIT] < linear.totals[BENEFIT]
    cut = dispatcher.cut(box, box.corners[0], plan)
    assert cut(box.corners[0]) == pytest.approx(plan.totals[BENEFIT], rel=1e-8)


@pytest.mark.parametrize("seed", range(18))
def test_a_cut_holds_throughout_its_box_at_any_prices(seed):
    rng = np.random.default_rng(seed)
    year = synthetic_year(seed, 20, random_rules(rng), bend=0.3, tower=seed % 2)
    year = convex(year) if seed >= 12 else year
    middle = fixed_space(year, random_design(rng)).box.low
    width = rng.choice([0.01, 0.3])
    box = Box(middle * (1 - width), middle * (1 + width) + [0, 0, width, 0])
    space = Space(year.field_yield, box)
    dispatcher = Dispatcher(year, space, Effort())
    plan = dispatcher.linear_plan(space.sizes(ratings_of(middle)), MONEY)
    noise = rng.uniform(0.8, 1.2, len(year))
    noisy = Prices(plan.prices.stored * noise, plan.prices.heat * noise, plan.prices.rise / noise)
    cuts = [
        dispatcher.cut(box, ratings_of(middle), replace(plan, prices=p))
        for p in (plan.prices, noisy)
    ]
    cuts.append(plan.cut)
    for setting in (middle, *np.where(rng.random((3, 4)) < 0.5, box.low, box.high)):
        sizes = space.sizes(ratings_of(setting))
        run, _ = dispatcher_for(year, sizes).exact_run(sizes, MONEY)
        for cut in cuts:
            assert run.totals[BENEFIT] <= cut(ratings_of(setting)) * (1 + 1e-7) + 1


@pytest.mark.parametrize("seed", range(6))
def test_a_cut_holds_in_a_box_that_is_cut_by_the_exchangers_rating(seed):
    rng = np.random.default_rng(seed)
    year = convex(synthetic_year(seed, 20, random_rules(rng), tower=seed % 2))
    middle = fixed_space(year, random_design(rng)).box.low
    whole = Box(0.7 * middle, 1.3 * middle + [0, 0, 0.3, 0])
    space = Space(year.field_yield, whole)
    dispatcher = Dispatcher(year, space, Effort())
    for box in whole.halves(RATING, middle):
        inside = box.corners.mean(axis=0)
        cut = dispatcher.cut(box, inside, dispatcher.plan(space.sizes(inside), MONEY))
        for ratings in (inside, *rng.choice(box.corners, 2)):
            sizes = space.sizes(ratings)
            run, _ = dispatcher_for(year, sizes).exact_run(sizes, MONEY)
            assert run.totals[BENEFIT] <= cut(ratings) * (1 + 1e-7) + 1


@pytest.mark.parametrize("seed", range(8))
def test_halving_a_box_never_loses_a_design(seed):
    rng = np.random.default_rng(seed)
    box = Box(np.array([1e4, 3e-4, 0.0, 1.0]), np.array([1e6, 7e-4, 12.0 * (seed % 4 > 0), 4.0]))
    design = ratings_of(rng.uniform(box.low, box.high))
    scale = np.maximum(design, design[EXCHANGER] * (design == 0))

    def holds_design(half):
        corners = np.vstack([(half.corners / scale).T, np.ones(len(half.corners))])
        return nnls(corners, np.append(design / scale, 1.0))[1] < 1e-9

    for _ in range(25):
        axis = rng.choice(np.flatnonzero(np.ptp(box.ranges, axis=0)))
        halves = list(box.halves(axis, setting_of(rng.choice(box.corners))))
        assert max(len(half.corners) for half in halves) <= MOST_CORNERS
        (box,) = filter(holds_design, halves)


@pytest.mark.parametrize("seed", range(10))
def test_every_way_to_schedule_obeys_the_rules_and_stays_under_the_bound(seed):
    rng = np.random.default_rng(seed)
    year, design = synthetic_year(seed, 240, random_rules(rng), day=24), random_design(rng)
    sizes = design.sizes(year.field_yield)
    optimum = solved(year, design, Effort(0.02))
    answer = optimum.answer
    rivals = [
        deliver_at_once(year.horizon(sizes), year.ledger.value(MONEY)),
        rolling_schedule(year, sizes, MONEY, 24.0, 12.0),
    ]
    for schedule in (answer.run.schedule, *rivals):
        check(year, sizes, schedule)
        assert year.totals(sizes, schedule)[BENEFIT] <= -optimum.bound * (1 + 1e-7) + 1
    assert optimum.problem.gap(sizes, answer.run.totals, optimum.bound) <= 0.02


@pytest.mark.parametrize("seed", range(16))
def test_the_fast_dispatch_brackets_the_pyomo_blocks_optimum_under_every_rule(seed):
    rng = np.random.default_rng(100 + seed)
    year = synthetic_year(seed, 48, random_rules(rng), day=24, bend=0.2, tower=seed % 3 == 0)
    design = random_design(rng)
    sizes, box = design.sizes(year.field_yield), fixed_space(year, design).box
    dispatcher = dispatcher_for(year, sizes)
    exact = dispatcher.exact_run(sizes, MONEY)[0].totals[BENEFIT]
    fast, plan = dispatcher.run(sizes, MONEY), dispatcher.linear_plan(sizes, MONEY)
    cuts = (dispatcher.cut(box, box.corners[0], plan), dispatcher.tight_cut(sizes, plan))
    plain, tight = (cut(box.corners[0]) for cut in cuts)
    check(year, sizes, fast.schedule)
    slack = 1e-7 * abs(exact)
    assert fast.totals[BENEFIT] - slack <= exact <= tight + slack <= plain + 2 * slack
    share = 0.03 if year.rules.links_heats else 0.005  # ramps reach the fast route only by prices
    assert fast.totals[BENEFIT] >= (1 - share) * exact


@pytest.mark.parametrize("seed", range(3))
def test_a_tight_cut_holds_and_gains_on_the_plain_one(seed):
    rules = Rules(minimum_flow=1.0, kept_per_step=0.998, periods_in_mode=1 + seed)
    year, design = synthetic_year(seed, 600, rules, day=24), DesignPoint(2e5, 800.0, 1.3, 1.6)
    sizes, box = design.sizes(year.field_yield), fixed_space(year, design).box
    dispatcher = dispatcher_for(year, sizes)
    plan, run = dispatcher.plan(sizes, MONEY), dispatcher.run(sizes, MONEY)
    cuts = (dispatcher.cut(box, box.corners[0], plan), dispatcher.tight_cut(sizes, plan))
    plain, tight = (cut(box.corners[0]) - run.totals[BENEFIT] for cut in cuts)
    check(year, sizes, run.schedule)
    assert 0 <= tight < 0.4 * plain


@pytest.mark.parametrize("seed", range(5))
def test_a_walk_earns_the_most_that_any_path_does(seed):
    rng = np.random.default_rng(seed)
    states = StateGraph(rng.integers(6, size=(6, 3)), rng.integers(4, size=(6, 3)), [0, 2])
    gains, values = rng.normal(size=(4, 1000)), np.zeros(6)
    for period in reversed(range(1000)):
        values = (values[states.following] + gains[states.row, period]).max(axis=1)
    value, rows = longest_path(states, gains)
    assert value == pytest.approx(values[[0, 2]].max())
    assert gains[rows, np.arange(1000)].sum() == pytest.approx(value)


@pytest.mark.parametrize("seed", range(2))
def test_windows_bracket_the_exact_optimum(seed):
    rules = Rules(minimum_flow=0.4, ramp_per_period=0.5, periods_in_mode=3, switch_cost=100.0)
    year = synthetic_year(seed, 120, replace(rules, start_up_h=0.1, kept_per_step=0.99), day=24)
    sizes = DesignPoint(2e5, 800.0, 2.0, 1.6).sizes(year.field_yield)
    dispatcher, effort = dispatcher_for(year, sizes), Effort(1e-5)
    (exact, most), plan = dispatcher.exact_run(sizes, MONEY), dispatcher.linear_plan(sizes, MONEY)
    better, bound = (way(year, sizes, plan, effort) for way in (run_by_windows, cut_by_windows))
    check(year, sizes, better.schedule)
    earned = [run.totals[BENEFIT] for run in (dispatcher.run(sizes, MONEY), better, exact)]
    assert max(earned[0], 0.99 * earned[2]) <= earned[1] * (1 + 1e-9) <= most.constant * (1 + 1e-6)
    assert earned[2] <= bound.constant * (1 + 1e-7) <= earned[2] * 1.02


def test_a_time_limit_that_has_passed_still_gives_a_legal_schedule_and_its_gap():
    rules = Rules(minimum_flow=0.3, periods_in_mode=4, switch_cost=300.0, ramp_per_period=0.5)
    year, design = synthetic_year(0, 240, rules, day=24), DesignPoint(2e5, 800.0, 2.0, 1.6)
    hurried, patient = (solved(year, design, Effort(0.02, end)) for end in (0.0, np.inf))
    check(year, hurried.answer.sizes, hurried.answer.run.schedule)
    assert hurried.bound < patient.bound < patient.answer.ratio < hurried.answer.ratio
