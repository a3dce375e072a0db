"""Market dispatch against a referee that tries every commitment and shares no code with it."""

import itertools
import tomllib
from dataclasses import replace

import numpy as np
import pyomo.environ as pyo
import pytest
from scipy.optimize import linprog

from sapg_opt.errors import SolveError
from sapg_opt.files import bundled_path
from sapg_opt.operation.ledger import BENEFIT, weights
from sapg_opt.operation.market.firing_map import FiringMap
from sapg_opt.operation.market.price_taker import Market
from sapg_opt.operation.market.unit_rules import UnitRules
from sapg_opt.operation.ratings import DesignPoint
from sapg_opt.operation.rules import Rules, Start, UnitStart
from sapg_opt.optimization.bound.level_cells import CellCuts
from sapg_opt.optimization.dispatch.selection import fast_dispatch, run_at
from sapg_opt.optimization.envelopes import Envelope
from sapg_opt.optimization.outer import Outer
from sapg_opt.optimization.problem import Effort
from sapg_opt.optimization.sizes import Box, Space, fixed_space, ratings_of
from sapg_opt.performance_map.curves import Curves
from tests.optimization.referee import replay
from tests.optimization.synthetic import synthetic_year

MONEY = weights(benefit=1.0)
RATED_MW, EFFICIENCY, COAL_PER_T = 300.0, 0.35, 100.0
NO_LOAD_T_H, PER_LOAD_T_H = 12.0, 110.0
# The plant's limit on heat, as lines in the load: the heaters', and the generator's.
LIMITS = ((0.0, 100.0), (540.0, -500.0))
MARGIN = 0.997


def market_year(seed, steps, unit, start=None, rules=None, prices=None, day=12):
    year, loads = synthetic_year(seed, steps, rules, day=day), np.linspace(0.4, 1.0, 13)[:, None]
    limit_mw = np.minimum(*(at_zero + slope * loads for at_zero, slope in LIMITS))
    heat_mw = np.array([0 * limit_mw, limit_mw])
    coal_t_h = NO_LOAD_T_H + PER_LOAD_T_H * loads
    firings = FiringMap(loads, coal_t_h, Curves(heat_mw, EFFICIENCY * heat_mw), RATED_MW)
    nothing, available = np.zeros(steps, dtype=int), year.baseline.load > 0
    if prices is None:
        prices = year.baseline.price_per_mwh
    else:
        available = np.ones(steps, dtype=bool)
    start = start or UnitStart()
    market = Market(year.case, unit, firings, nothing, available, prices, 0.0 * nothing, 2.0, start)
    return replace(year, start=Start(unit=start)).in_market(market)


def random_unit(rng):
    costs = [((0, 0.0),), ((0, 3000.0),), ((0, 500.0), (2, 2000.0), (4, 6000.0))][rng.integers(3)]
    unit = UnitRules(
        minimum_load=0.4,
        up_steps=int(rng.integers(1, 4)),
        down_steps=int(rng.integers(1, 4)),
        start_costs=costs,
        ramp_per_step=rng.choice([np.inf, 0.25]),
        variable_cost_per_mwh=rng.choice([0.0, 4.0]),
        must_run=bool(rng.random() < 0.15),
    )
    on = UnitStart(True, int(rng.integers(3)), 0.77 if unit.is_ramped else None)
    return unit, [UnitStart(), on, UnitStart(False, int(rng.integers(5)))][rng.integers(3)]


def start_costs(market, on):
    """Return the cost of a commitment's starts, or None if it breaks a rule."""
    unit, start, total = market.rules, market.start, 0.0
    was_on = on[0] if start.is_on is None else start.is_on
    age = start.steps if start.is_on is not None or was_on else unit.down_steps
    for now, is_available in zip(on, market.is_available, strict=True):
        is_free = age >= (unit.up_steps if was_on else unit.down_steps)
        if (now and not is_available) or (now != was_on and not is_free and is_available):
            return None
        if unit.must_run and is_available and not now and (was_on or is_free):
            return None
        if now and not was_on:
            total += max(cost for after, cost in unit.start_costs if age >= after)
        age, was_on = age + 1 if now == was_on else 1, now
    return total


def ramp_rows(market, on):
    """Yield a step, a sign, and how far the load may move that way on entering the step."""
    unit, start = market.rules, market.start
    first = 0.0 if start.is_on is False else start.load
    for t, now in enumerate(on):
        if unit.is_ramped and market.is_available[t] and (t or first is not None):
            jump = unit.minimum_load * (now != (on[t - 1] if t else start.is_on))
            for sign in (1, -1):
                yield t, sign, unit.ramp_per_step + jump + (0.0 if t else sign * first)


def best_profit(year, sizes):
    market, steps, best = year.market, len(year), -np.inf
    load, heat, level = np.eye(3 * steps).reshape(3, steps, -1)
    margin = market.price_per_mwh - market.rules.variable_cost_per_mwh
    gain = (margin * RATED_MW - COAL_PER_T * PER_LOAD_T_H) @ load + margin * EFFICIENCY @ heat
    collected_mw = year.horizon(sizes).collected_mw if sizes else np.zeros(steps)
    for on in itertools.product((False, True), repeat=steps):
        if (cost := start_costs(market, on)) is None:
            continue
        rows = [level[t] - level[t - 1] * (t > 0) + heat[t] for t in range(steps)]
        limits = list(collected_mw)
        for t, (at_zero, slope) in itertools.product(range(steps), LIMITS):
            rows.append(heat[t] - MARGIN * slope * load[t])
            limits.append(MARGIN * at_zero * on[t])
        for t, sign, most in ramp_rows(market, on):
            rows.append(sign * (load[t] - load[t - 1] * (t > 0)))
            limits.append(most)
        bounds = [(0.4 * now, 1.0 * now) for now in on]
        bounds += [(0, sizes.exchanger_mw if sizes else 0)] * steps
        bounds += [(0, sizes.storage_mwh if sizes else 0)] * steps
        if (found := linprog(-gain, rows, limits, bounds=bounds)).success:
            best = max(best, -found.fun - cost - COAL_PER_T * NO_LOAD_T_H * sum(on))
    return best


def replayed_profit(year, sizes, schedule):
    market, (load, coal_t_h, solar_mw) = year.market, schedule.firing
    on, before = load > 0, np.append(0.0, load[:-1])
    limit_mw = np.minimum(*(at_zero + slope * load for at_zero, slope in LIMITS)) * on
    replay(year.horizon(sizes), limit_mw[None], schedule.mode, schedule.heat_mw)
    assert ((load[on] > 0.4 - 1e-7) & (load[on] < 1 + 1e-7)).all()
    assert all(sign * (load - before)[t] <= most + 1e-6 for t, sign, most in ramp_rows(market, on))
    assert np.allclose(coal_t_h, (NO_LOAD_T_H + PER_LOAD_T_H * load) * on)
    assert np.allclose(solar_mw, EFFICIENCY * schedule.heat_mw)
    margin = market.price_per_mwh - market.rules.variable_cost_per_mwh
    earned = margin @ (RATED_MW * load + solar_mw) - COAL_PER_T * coal_t_h.sum()
    return earned - start_costs(market, on)


@pytest.mark.parametrize("seed", range(14))
def test_a_short_schedule_and_its_baseline_equal_exhaustive_search(seed):
    rng = np.random.default_rng(seed)
    year = market_year(seed, 6, *random_unit(rng), day=8)
    design = DesignPoint(2.5e5, 800.0, rng.choice([0.0, 2.0]), 1.3)
    sizes, without = design.sizes(year.field_yield), best_profit(year, None)
    assert replayed_profit(year, sizes, year.at_rest()) == pytest.approx(without, abs=1e-3)

    best, space = best_profit(year, sizes) - without, fixed_space(year, design)
    dispatch, box = fast_dispatch(year, space, Effort()), space.box
    fast = dispatch.run(sizes, MONEY)
    for cut in CellCuts(dispatch).cuts(Envelope(year, box, box.corners[0]), sizes, MONEY):
        assert cut(box.corners[0]) * year.years >= best - 1e-3
    outer = Outer(year, "operating-benefit", design)
    exact = outer.solve(Effort()).answer.run
    for run in (fast, exact):
        earned = replayed_profit(year, sizes, run.schedule) - without
        assert earned == pytest.approx(run.totals[BENEFIT] * year.years, abs=1e-3)
    assert earned == pytest.approx(best, abs=1e-2)
    rows = outer.model.component_data_objects(pyo.Constraint)
    assert [row.name for row in rows if row.slack() < -1e-3] == []


@pytest.mark.parametrize("seed", range(6))
def test_a_long_schedule_obeys_every_rule_and_a_cut_holds_over_its_box(seed):
    rng = np.random.default_rng(50 + seed)
    rules = Rules(minimum_flow=rng.choice([0.0, 0.3]), kept_per_step=0.995, charge_efficiency=0.95)
    year = market_year(seed, 300, *random_unit(rng), rules=rules, day=24)
    design = DesignPoint(2.5e5, 800.0, 3.0, 1.5)
    middle = fixed_space(year, design).box.low
    box, sizes = Box(0.9 * middle, 1.1 * middle), design.sizes(year.field_yield)
    space = Space(year.field_yield, box)
    over = Envelope(year, box, ratings_of(middle))
    cuts = list(fast_dispatch(year, space, Effort()).cuts(over, sizes, MONEY))
    without = replayed_profit(year, sizes, year.at_rest())
    for setting in (middle, box.low, box.high):
        sizes = space.sizes(setting)
        run = run_at(year, sizes, MONEY, Effort())
        earned = (replayed_profit(year, sizes, run.schedule) - without) / year.years
        assert earned == pytest.approx(run.totals[BENEFIT])
        assert 0 < earned <= min(cut(ratings_of(setting)) for cut in cuts)


def test_the_baseline_earns_what_pypsas_unit_commitment_does():
    """``benchmarks/peers/pypsa_unit.py`` made the reference."""
    reference = tomllib.loads(bundled_path("data", "reference", "pypsa.toml").read_text())
    for case in reference["cases"]:
        rng = np.random.default_rng(case["seed"])
        prices = 42 + 25 * np.sin(np.arange(336) / 3.82) + rng.normal(0, 15, 336)
        unit = UnitRules(0.4, 1.0, case["up"], case["down"], ((0, case["start"]),), case["ramp"])
        market = market_year(0, 336, unit, UnitStart(False), prices=prices).market
        assert market.baseline_totals[BENEFIT] == pytest.approx(case["profit"], rel=1e-6)


def test_a_ratio_over_co2_does_not_shut_the_unit_and_claims_no_bound():
    year = market_year(1, 96, UnitRules(0.4, up_steps=4, start_costs=((0, 3000.0),)), day=24)
    optimum = Outer(year, "abatement-cost").solve(Effort(0.01))
    answer = optimum.answer
    for_profit = Outer(year, "operating-benefit", optimum.design).solve(Effort(0.01)).answer
    assert optimum.bound is None
    assert "follow profit" in optimum.notes[0]
    assert answer.run.totals[BENEFIT] == pytest.approx(for_profit.run.totals[BENEFIT], rel=0.01)


def test_a_users_constraint_on_the_unit_holds_or_is_named():
    year = market_year(2, 24, UnitRules(0.4, up_steps=3, start_costs=((0, 1000.0),)), day=24)
    design = DesignPoint(2.5e5, 800.0, 2.0, 1.3)
    outer = Outer(year, "operating-benefit", design)
    free, model = outer.solve(Effort()).answer, outer.model
    model.few_hours = pyo.Constraint(expr=sum(model.unit_on.values()) <= 6)
    held = outer.solve(Effort()).answer
    replayed_profit(year, held.sizes, held.run.schedule)
    assert (held.run.schedule.firing[0] > 0).sum() == 6 < (free.run.schedule.firing[0] > 0).sum()
    model.few_hours.set_value(model.unit_load[3] >= 1.5)
    with pytest.raises(SolveError, match="few_hours"):
        outer.solve(Effort())
