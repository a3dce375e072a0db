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
from sapg_opt.optimization.bound.level_cells import CellCuts
from sapg_opt.optimization.bound.solver_cuts import SolverCuts
from sapg_opt.optimization.dispatch import exact
from sapg_opt.optimization.dispatch.given import GivenLoadDispatch
from sapg_opt.optimization.dispatch.rolling import rolling_schedule
from sapg_opt.optimization.dispatch.selection import exact_dispatch, run_at
from sapg_opt.optimization.dispatch.solutions import Multipliers
from sapg_opt.optimization.envelopes import Envelope
from sapg_opt.optimization.linear.solvers import Highs
from sapg_opt.optimization.outer import Outer
from sapg_opt.optimization.problem import Effort
from sapg_opt.optimization.sizes import (
    EXCHANGER,
    STORAGE,
    Box,
    Space,
    fixed_space,
    ratings_of,
    setting_of,
)
from sapg_opt.performance_map.curves import Curves
from tests.optimization.referee import exhaustive_best, replay
from tests.optimization.synthetic import exact_run, random_rules, synthetic_year

MONEY = weights(benefit=1.0)


def random_design(rng):
    hours = rng.choice([0.0, 0.4, 1.5, 5.0])
    return DesignPoint(rng.uniform(1.5e5, 3e5), 800.0, hours, rng.uniform(1.2, 2.5))


def solved(year, design, effort=None):
    return Outer(year, "operating-benefit", design).solve(effort or Effort())


def all_cuts(year, box, ratings):
    """Return the merit order's cut, the linear programme's, and the one from the latter's duals."""
    space = Space(year.field_yield, box)
    source = SolverCuts(exact_dispatch(year, space, Effort(), Highs()), fast(year))
    return list(source.cuts(Envelope(year, box, ratings), space.sizes(setting_of(ratings)), MONEY))


def bounds_at(year, design):
    box = fixed_space(year, design).box
    return [cut(box.corners[0]) for cut in all_cuts(year, box, box.corners[0])]


def bounds_with_cells(year, design):
    box, sizes = fixed_space(year, design).box, design.sizes(year.field_yield)
    cuts = CellCuts(fast(year)).cuts(Envelope(year, box, box.corners[0]), sizes, MONEY)
    return [cut(box.corners[0]) for cut in cuts]


def fast(year):
    return GivenLoadDispatch(year, Effort())


def around(middle, share):
    return Box(middle * (1 - share), middle * (1 + share) + share * np.eye(4)[STORAGE])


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
    assert optimum.bound == pytest.approx(answer.value, rel=1e-5, abs=10)


@pytest.mark.parametrize("seed", range(10))
def test_the_merit_order_solves_the_linear_programme(seed):
    rng = np.random.default_rng(seed)
    rules = Rules(kept_per_step=rng.choice([1, 0.95]), charge_efficiency=rng.choice([1, 0.85]))
    year, design = synthetic_year(seed, 200, rules, bend=0.3), random_design(rng)
    sizes = design.sizes(year.field_yield)
    by_merit = fast(year).plan(sizes, MONEY).totals[BENEFIT]
    dual_bound, by_highs, _ = bounds_at(year, design)
    assert by_merit == pytest.approx(by_highs, rel=1e-8)
    assert dual_bound == pytest.approx(by_merit, rel=1e-8)  # strong duality


def convex(year):
    """Each MW of heat is worth more than the one before, as when heaters go from the lowest up."""
    heat_mw = np.linspace(0, 1, 5)[:, None, None] * year.ledger.electricity.limit_mw
    curves = Curves(heat_mw, 0.004 * heat_mw**2)
    return replace(year, ledger=replace(year.ledger, electricity=curves))


@pytest.mark.parametrize("seed", range(6))
def test_small_tanks_make_the_merit_order_tighter_than_the_linear_programme(seed):
    rules = Rules(kept_per_step=0.99, charge_efficiency=[1, 0.85][seed % 2])
    year, design = convex(synthetic_year(seed, 24, rules)), DesignPoint(1.5e5, 800.0, 0.2, 0.8)
    sizes = design.sizes(year.field_yield)
    by_merit = fast(year).plan(sizes, MONEY).totals[BENEFIT]
    dual_bound, by_highs, _ = bounds_at(year, design)
    assert exact_run(year, sizes, MONEY).totals[BENEFIT] * (1 - 1e-7) <= by_merit < by_highs
    assert dual_bound == pytest.approx(by_merit, rel=1e-8)


@pytest.mark.parametrize("seed", range(18))
def test_a_cut_holds_throughout_its_box_at_any_prices(seed):
    rng = np.random.default_rng(seed)
    year = synthetic_year(seed, 20, random_rules(rng), bend=0.3, tower=seed % 2)
    year = convex(year) if seed >= 12 else year
    middle = fixed_space(year, random_design(rng)).box.low
    box, ratings = around(middle, rng.choice([0.01, 0.3])), ratings_of(middle)
    space = Space(year.field_yield, box)
    best = fast(year).plan(space.sizes(middle), MONEY).multipliers
    noise, rise = rng.uniform(0.8, 1.2, len(year)), np.zeros(len(year))
    if np.isfinite(year.rules.ramp_per_period):
        rise = rng.normal(0, 3, len(year))
    noisy = Multipliers(best.stored * noise, best.heat * noise, rise)
    cuts = [
        *all_cuts(year, box, ratings),
        fast(year).cut_at(Envelope(year, box, ratings), MONEY, noisy),
    ]
    for setting in (middle, *np.where(rng.random((3, 4)) < 0.5, box.low, box.high)):
        run = exact_run(year, space.sizes(setting), MONEY)
        for cut in cuts:
            assert run.totals[BENEFIT] <= cut(ratings_of(setting)) * (1 + 1e-7) + 1


@pytest.mark.parametrize("seed", range(6))
def test_a_cut_holds_in_a_box_that_is_cut_by_the_exchangers_rating(seed):
    rng = np.random.default_rng(seed)
    year = convex(synthetic_year(seed, 20, random_rules(rng), tower=seed % 2))
    middle = fixed_space(year, random_design(rng)).box.low
    whole = around(middle, 0.3)
    space = Space(year.field_yield, whole)
    for box in whole.halves(None, middle):
        inside = box.corners.mean(axis=0)
        (cut,) = fast(year).cuts(
            Envelope(year, box, inside), space.sizes(setting_of(inside)), MONEY
        )
        for ratings in (inside, *rng.choice(box.corners, 2)):
            run = exact_run(year, space.sizes(setting_of(ratings)), MONEY)
            assert run.totals[BENEFIT] <= cut(ratings) * (1 + 1e-7) + 1


@pytest.mark.parametrize("seed", range(40))
def test_halving_a_box_never_loses_a_design(seed):
    rng = np.random.default_rng(seed)
    box = Box(np.array([1e4, 3e-4, 1.0, 0.0]), np.array([1e6, 7e-4, 4.0, 12.0 * (seed % 4 > 0)]))
    design = ratings_of(rng.uniform(box.low, box.high))
    scale = np.maximum(design, design[EXCHANGER] * (design == 0))

    def holds_design(half):
        corners = np.vstack([(half.corners / scale).T, np.ones(len(half.corners))])
        return nnls(corners, np.append(design / scale, 1.0))[1] < 1e-9

    for _ in range(25):
        axis = rng.choice([None, None, *np.flatnonzero(box.high - box.low)])
        halves = box.halves(axis, setting_of(rng.choice(box.corners)))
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
    sizes = design.sizes(year.field_yield)
    best = exact_run(year, sizes, MONEY).totals[BENEFIT]
    quick = run_at(year, sizes, MONEY, Effort())
    check(year, sizes, quick.schedule)
    slack = 1e-7 * abs(best)
    assert (
        quick.totals[BENEFIT] - slack
        <= best
        <= min(bounds_at(year, design) + bounds_with_cells(year, design)) + slack
    )
    share = 0.03 if year.rules.links_heats else 0.005  # ramps reach the fast route only by prices
    assert quick.totals[BENEFIT] >= (1 - share) * best


@pytest.mark.parametrize("seed", range(3))
def test_the_cut_by_cells_holds_and_gains_on_the_plain_one(seed):
    rules = Rules(minimum_flow=1.0, kept_per_step=0.998, periods_in_mode=1 + seed)
    year, design = synthetic_year(seed, 600, rules, day=24), DesignPoint(2e5, 800.0, 1.3, 1.6)
    run = fast(year).run(design.sizes(year.field_yield), MONEY)
    plain, tight = np.array(bounds_with_cells(year, design)) - run.totals[BENEFIT]
    check(year, design.sizes(year.field_yield), run.schedule)
    assert 0 <= tight < 0.4 * plain


@pytest.mark.parametrize("seed", range(5))
def test_the_longest_path_earns_the_most_that_any_path_does(seed):
    rng = np.random.default_rng(seed)
    states = StateGraph(rng.integers(6, size=(6, 3)), rng.integers(4, size=(6, 3)), [0, 2])
    gains, values = rng.normal(size=(4, 1000)), np.zeros(6)
    for period in reversed(range(1000)):
        values = (values[states.following] + gains[states.row, period]).max(axis=1)
    value, rows = longest_path(states, gains)
    assert value == pytest.approx(values[[0, 2]].max())
    assert gains[rows, np.arange(1000)].sum() == pytest.approx(value)


@pytest.mark.parametrize("seed", range(2))
def test_block_by_block_comes_close_to_the_whole_solve(monkeypatch, seed):
    rules = Rules(minimum_flow=0.4, ramp_per_period=0.5, periods_in_mode=3, switch_cost=100.0)
    year = synthetic_year(seed, 120, replace(rules, start_up_h=0.1, kept_per_step=0.99), day=24)
    design = DesignPoint(2e5, 800.0, 2.0, 1.6)
    sizes = design.sizes(year.field_yield)
    whole = exact_run(year, sizes, MONEY)
    monkeypatch.setattr(exact, "SHORT_RUN_PERIODS", 0)
    monkeypatch.setattr(exact.ExactDispatch, "_roundings", lambda *given: iter(()))
    by_blocks = exact_run(year, sizes, MONEY)
    check(year, sizes, by_blocks.schedule)
    earned = by_blocks.totals[BENEFIT]
    assert 0.99 * whole.totals[BENEFIT] <= earned
    assert earned <= whole.totals[BENEFIT] * (1 + 1e-7)


def test_a_time_limit_that_has_passed_still_gives_a_legal_schedule_and_its_gap():
    rules = Rules(minimum_flow=0.3, periods_in_mode=4, switch_cost=300.0, ramp_per_period=0.5)
    year, design = synthetic_year(0, 240, rules, day=24), DesignPoint(2e5, 800.0, 2.0, 1.6)
    hurried, patient = (solved(year, design, Effort(0.02, end)) for end in (0.0, np.inf))
    check(year, hurried.answer.sizes, hurried.answer.run.schedule)
    assert hurried.bound < patient.bound < patient.answer.value < hurried.answer.value
