import itertools
from dataclasses import replace

import numpy as np
import pytest

from sapg_opt.errors import SolveError
from sapg_opt.operation.ledger import CO2
from sapg_opt.operation.ratings import DesignPoint
from sapg_opt.operation.rules import Rules
from sapg_opt.optimization import optimum as solving
from sapg_opt.optimization.bound import branch_and_bound
from sapg_opt.optimization.bound.master import Master
from sapg_opt.optimization.dispatch.lagrangian import Lagrangian
from sapg_opt.optimization.marginal_values import limit_values
from sapg_opt.optimization.outer import Outer
from sapg_opt.optimization.problem import Effort
from tests.optimization.referee import replay
from tests.optimization.synthetic import exact_run, synthetic_year

BOUNDS = {
    "design.bounds": {
        "aperture": ["5 ha", "60 ha"],
        "dni": ["500 W/m2", "1000 W/m2"],
        "storage": ["0 h", "6 h"],
        "solar_multiple": [1, 3],
    }
}


def outer_of(objective, seed=0, steps=96, rules=None, tower=False, **design):
    keys = BOUNDS | {f"design.{key}": value for key, value in design.items()}
    return Outer(synthetic_year(seed, steps, rules, day=24, tower=tower, overrides=keys), objective)


def solved(outer, gap=0.005):
    optimum, year = outer.solve(Effort(gap)), outer.year
    horizon, schedule = year.horizon(optimum.answer.sizes), optimum.answer.run.schedule
    replay(horizon, year.ledger.electricity.limit_mw, schedule.mode, schedule.heat_mw)
    return optimum


@pytest.mark.parametrize(
    ("objective", "tower", "rules"),
    [
        ("lcoe", False, Rules()),
        ("abatement-cost", False, Rules(kept_per_step=0.99, charge_efficiency=0.95)),
        ("abatement-cost", True, Rules()),
        ("npv", True, Rules()),
        ("abatement-cost", False, Rules(minimum_flow=0.1, periods_in_mode=3, switch_cost=100.0)),
        ("lcoe", False, Rules(ramp_per_period=0.4)),
    ],
)
def test_no_design_on_a_grid_beats_the_optimum(objective, tower, rules):
    optimum = solved(outer_of(objective, steps=24, rules=rules, tower=tower))
    problem, answer, year = optimum.problem, optimum.answer, optimum.problem.year
    weights, ratios = problem.objective.weights_at(answer.value), []
    for point in itertools.product((5e4, 1.5e5, 2e5, 4e5), (700, 900), (0, 2), (1, 1.5)):
        sizes = DesignPoint(*point).sizes(year.field_yield)
        run = exact_run(year, sizes, weights)
        ratios.append(problem.value(sizes, run.totals))
    assert optimum.bound <= min(ratios) + 1e-7 * abs(optimum.bound)
    assert answer.value <= min(ratios) + 0.005 * abs(answer.value)


@pytest.mark.parametrize("fault", ["cuts", "master"])
@pytest.mark.parametrize("objective", ["lcoe", "co2"])
def test_a_bound_that_passes_the_answer_is_an_error(monkeypatch, objective, fault):
    sound_cut, sound_estimate = Lagrangian.cut, Master.solve

    def too_low(*given):
        cut = sound_cut(*given)
        return replace(cut, constant=0.95 * cut.constant, slopes=0.95 * cut.slopes)

    def too_high(*given):
        found = sound_estimate(*given)
        return found and replace(found, value=found.value + 0.05 * abs(found.value))

    if fault == "cuts":
        monkeypatch.setattr(Lagrangian, "cut", too_low)
    else:
        monkeypatch.setattr(Master, "solve", too_high)
    with pytest.raises(SolveError, match="worse than its own answer"):
        solved(outer_of(objective))


def test_given_a_gap_and_a_time_limit_the_search_goes_on_past_its_rounds(monkeypatch):
    monkeypatch.setattr(branch_and_bound, "_ROUNDS", 5)
    outer = outer_of("lcoe")
    brief, long = (outer.solve(Effort.of(outer.year, 0.02, limit_s)) for limit_s in (None, 600))
    assert long.gap <= 0.02 < brief.gap


def test_a_fixed_size_stays_and_land_and_budget_hold():
    free = solved(outer_of("lcoe")).answer
    outer = outer_of("lcoe", fixed=["storage", "dni"], storage="2 h", max_land="30 ha")
    design = solved(outer).design
    assert (design.storage_hours, design.design_dni_w_m2) == (2, 800)
    assert design.aperture_m2 * outer.year.case.field.land_per_aperture == pytest.approx(3e5)

    capital = outer.year.costs.capital
    budget = round(0.6 * capital(free.sizes))
    optimum = solved(outer_of("lcoe", max_capital=f"{budget} USD"))
    assert 0.97 * budget < capital(optimum.answer.sizes) <= budget * (1 + 1e-9)
    assert optimum.answer.value > free.value
    assert optimum.gap <= 0.005


def test_a_target_is_met_and_its_marginal_value_predicts_a_higher_one():
    low, high = (solved(outer_of("npv", min_co2_avoided_t=t), 0.002) for t in (12e4, 12.2e4))
    assert 1 <= low.problem.target_at(low.answer.sizes).attained(low.answer.run.totals) < 1.01
    values = limit_values(low)
    per_tonne = values["design.min_co2_avoided_t"]["value"]
    assert low.bound - high.bound == pytest.approx(2000 * per_tonne, rel=0.25)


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
        solved(outer_of("lcoe", **design))


@pytest.mark.parametrize("objective", ["abatement-cost", "npv"])
def test_the_search_needs_no_bound_and_repeats_itself(monkeypatch, objective):
    with_bound = solved(outer_of(objective), gap=0.05)
    monkeypatch.setattr(solving, "lower_bound", lambda *given: -np.inf)
    without = solved(outer_of(objective), gap=0.05)
    assert (without.bound, without.answer.value) == (None, with_bound.answer.value)
    assert without.design == with_bound.design


@pytest.mark.parametrize("seed", range(6))
def test_storage_is_none_or_useful(seed):
    hours = solved(outer_of("lcoe", seed, 48, tower=seed % 2), gap=0.5).design.storage_hours
    assert hours == 0 or hours >= 0.1


def test_at_held_sizes_a_target_is_met_as_far_as_it_can_be():
    keys = {"economics.displaced_emission_factor": "0 t/MWh", "design.min_co2_avoided_t": 12e4}
    year, co2 = synthetic_year(0, 96, day=24, overrides=BOUNDS | keys), {}
    best = solved(Outer(year, "npv"))
    for keeps_target in (False, True):
        held = solved(Outer(year, "npv", best.design, keeps_target=keeps_target))
        co2[keeps_target] = year.totals(held.answer.sizes, held.answer.run.schedule)[CO2]
    assert co2[False] < 12e4 * (1 - 1e-5) <= co2[True]
    assert held.answer.value == pytest.approx(best.answer.value, rel=0.005)
    smaller = replace(best.design, aperture_m2=0.8 * best.design.aperture_m2)
    short, most = (solved(Outer(year, name, smaller, keeps_target=True)) for name in ("npv", "co2"))
    assert short.answer.run.totals[CO2] == pytest.approx(most.answer.run.totals[CO2], rel=1e-3)


def test_a_dark_year_has_no_lcoe():
    year = outer_of("lcoe").year
    dark = replace(year, field_yield=replace(year.field_yield, gain_w_m2=np.zeros(len(year))))
    with pytest.raises(SolveError, match="no design makes"):
        solved(Outer(dark, "lcoe"))
