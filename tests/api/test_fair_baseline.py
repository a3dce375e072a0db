"""The baseline gets every rule and payment that the retrofit gets."""

import numpy as np
import pandas as pd
import pyomo.environ as pyo
import pytest

import sapg_opt
from sapg_opt.optimization import outer as outer_module

VANISHING = {"design.aperture": "0.001 m2", "design.bounds.aperture": ["0.001 m2", "0.002 m2"]}
PAYMENTS = [
    {},
    {"economics.capacity_payment": "80 USD/kW/year", "economics.capacity_hours": 1500.0},
    {"finance.solar_tariff": "200 USD/MWh", "finance.escalation.coal": 0.03},
    {"economics.carbon_price": "60 USD/t", "finance.tax.vat": 0.13},
]
OBJECTIVES = ["operating-benefit", "npv", "project-npv", "equity-npv", "co2"]
CONSTRAINTS = {
    "power": lambda m: pyo.Constraint(m.steps, rule=lambda m, t: m.net_power_mw[t] <= 450),
    "coal": lambda m: pyo.Constraint(expr=sum(m.coal_t_h.values()) <= 2000),
    "co2": lambda m: pyo.Constraint(expr=sum(m.co2_t_h.values()) <= 3500),
    "starts": lambda m: pyo.Constraint(expr=sum(m.unit_start.values()) <= 0),
    "on": lambda m: pyo.Constraint(expr=m.unit_on[11] == 1),
    "sun": lambda m: pyo.Constraint(m.steps, rule=lambda m, t: m.solar_heat_mw[t] <= 5),
}


def prices_of(rng, hours):
    return 40 + 35 * np.cos(np.arange(hours) * np.pi / 12 + 1) + rng.normal(0, 15, hours)


def assert_nothing(result):
    scale = result.totals.baseline_coal_t + 1e3
    assert abs(result.annual.co2_avoided_t) < 1e-6 * scale
    assert abs(result.annual.coal_saved_t) < 1e-6 * scale
    assert abs(result.economics.operating_benefit) < 1e-4 * scale


@pytest.mark.parametrize("seed", range(12))
def test_a_vanishing_field_earns_nothing_and_avoids_nothing(at_daggett, daggett, seed):
    rng = np.random.default_rng(seed)
    keys = (
        VANISHING | PAYMENTS[seed % 4] | {"operation.dispatch": "market" if seed % 3 else "given"}
    )
    if seed % 3:
        keys["operation.unit.ramp_per_hour"] = rng.choice([0.25, 1.0])
    case = at_daggett("market-600", {"economics.capacity_payment": None} | keys)
    given = {"weather": daggett.iloc[2400:2472], "prices": prices_of(rng, 72), "verify": 0}
    objective = OBJECTIVES[seed % 5]
    assert_nothing(sapg_opt.simulate(case, "mixed", **given))
    assert_nothing(sapg_opt.schedule(case, objective=objective, **given))
    assert_nothing(sapg_opt.schedule(case, look_ahead_h=rng.choice([12, 30]), replan_h=12, **given))
    assert_nothing(sapg_opt.schedule(case, start="04-12 03:00", hours=8, **given))
    if objective != "operating-benefit":
        assert_nothing(sapg_opt.optimize(case, objective, marginal_values=False, **given))


@pytest.mark.parametrize("kind", CONSTRAINTS)
def test_nor_does_it_under_a_users_constraint(at_daggett, daggett, kind):
    number = list(CONSTRAINTS).index(kind)
    case = at_daggett("market-600", VANISHING | PAYMENTS[number % 2])
    prices = prices_of(np.random.default_rng(1 if kind == "co2" else number), 24)
    objective = ["operating-benefit", "npv"][number // 3]
    outer = sapg_opt.OuterModel(case, objective, weather=daggett.iloc[2400:2424], prices=prices)
    free = outer.solve(verify=0)
    outer.model.mine = CONSTRAINTS[kind](outer.model)
    result = outer.solve(verify=0)
    assert_nothing(result)
    lost = free.economics.baseline_operating_profit - result.economics.baseline_operating_profit
    assert (lost > 1) == (kind != "sun")


def test_a_constraint_that_mixes_the_unit_with_the_sun_gets_a_note(at_daggett, daggett):
    outer = sapg_opt.OuterModel(
        at_daggett("market-600"), "operating-benefit", weather=daggett.iloc[2400:2424]
    )
    m = outer.model
    m.cap = pyo.Constraint(m.steps, rule=lambda m, t: m.net_power_mw[t] <= 450)
    m.both = pyo.Constraint(expr=m.unit_load[12] + m.solar_heat_mw[12] / 200 <= 0.9)
    result = outer.solve(verify=0)
    assert result.hourly[["net_power_mw", "baseline_net_power_mw"]].max().tolist() == pytest.approx(
        [450, 450]
    )
    assert any(note.startswith("both holds both the coal unit's") for note in result.notes)
    assert "The baseline is dispatched under cap too." in result.notes


@pytest.mark.filterwarnings("ignore:.*repeated to cover the weather")
def test_a_spike_at_night_earns_the_sun_nothing(at_daggett):
    prices = pd.Series(60.0, pd.date_range("2025-04-10", periods=24, freq="h"))
    prices.iloc[2:4] = -300.0, 300.0
    case = at_daggett("market-600", {"operation.unit.ramp_per_hour": 0.25})
    state = sapg_opt.State(unit="on", unit_load=0.4)
    result = sapg_opt.schedule(case, prices=prices, start="04-10", hours=6, state=state, verify=0)
    assert result.annual.solar_heat_mwh == 0
    standby = (result.hourly["standby_mw"] * 1e3).sum()  # at most, with the capacity payment
    assert -standby - 1e-6 <= result.economics.operating_benefit <= 1e-6 + standby


def test_a_capacity_payment_is_no_reason_to_build(at_daggett, daggett):
    case = at_daggett("market-600", {"economics.carbon_price": "90 USD/t"})
    result = sapg_opt.optimize(case, "npv", weather=daggett.iloc[2400:2736], verify=0)
    assert (result.sizes.is_built, result.objective.value, result.objective.gap) == (False, 0, 0)
    assert result.totals.baseline_capacity_revenue > 0


def test_less_foresight_that_raises_the_benefit_is_a_warning(at_daggett, daggett):
    given = {"weather": daggett.iloc[2376:2544], "verify": 0}
    result = sapg_opt.schedule(at_daggett("market-600"), look_ahead_h=4, **given)
    figures = result.analysis.foresight
    fair = figures["benefit_against_best_baseline"]
    assert fair < figures["perfect_benefit"] < figures["rolling_benefit"]
    assert any(
        f"well-run baseline, this schedule's benefit is {fair:,.0f}" in w for w in result.warnings
    )
    far = sapg_opt.schedule(at_daggett("market-600"), look_ahead_h=168, replan_h=168, **given)
    assert not any("foresight" in warning for warning in far.warnings)


def test_the_rule_stores_heat_that_the_unit_cannot_take_at_its_own_firing(at_daggett, daggett):
    keys = {"operation.unit.must_run": True, "design.aperture": "60 ha"}
    prices = np.tile(np.repeat([60.0, 5.0, 60.0], 8), 2)
    given = {"weather": daggett.iloc[3624:3672], "prices": prices}
    result = sapg_opt.simulate(at_daggett("market-600", keys), "mixed", **given)
    hours = result.hourly
    assert (hours["load"] <= hours["baseline_load"] + 1e-9).all()
    assert hours["storage_mwh"][:16].max() > 0.5 * result.design.storage_mwh
    assert (hours.query("solar_heat_mw > 0")["operating_benefit"] > -100).all()


@pytest.mark.filterwarnings("ignore:.*(stamps look shifted|of the beam that GHI)")
def test_in_a_market_each_objective_wins_on_its_own_measure(shared):
    case = shared / "plants" / "chp-350" / "unit.toml"
    by_co2, by_lcoe = (
        sapg_opt.optimize(case, name, verify=0, marginal_values=False)
        for name in ("abatement-cost", "lcoe")
    )
    assert by_co2.economics.abatement_cost_per_t <= by_lcoe.economics.abatement_cost_per_t
    assert by_lcoe.economics.solar_lcoe_per_kwh <= by_co2.economics.solar_lcoe_per_kwh
    assert by_lcoe.design.storage_hours == 0
    assert any("ignores prices, so they may still pay" in note for note in by_lcoe.notes)


def test_the_accounts_tangent_is_taken_again_where_losses_are_carried(
    at_daggett, daggett, monkeypatch
):
    keys = {
        "finance.solar_tariff": "150 USD/MWh",
        "finance.tax": {"income": 0.45, "depreciation_years": 3},
        "design.aperture": "150 ha",
        "design.storage": "20 h",
    }
    case, given = at_daggett("trough-330", keys), {"weather": daggett.iloc[3624:3720], "verify": 0}
    settled = sapg_opt.optimize(case, "project-npv", marginal_values=False, **given)
    monkeypatch.setattr(outer_module, "TANGENTS", 1)
    once = sapg_opt.optimize(case, "project-npv", marginal_values=False, **given)
    assert settled.objective.gap <= 0.005
    assert once.objective.gap > 0.02 or once.objective.value < 0.99 * settled.objective.value


@pytest.mark.parametrize(("currency", "per_usd"), [("INR", 83.0), ("KRW", 1400.0)])
def test_the_bound_does_not_depend_on_the_currency(at_daggett, daggett, currency, per_usd):
    """At this size the equity's tax is near a kink."""
    large = {"design.aperture": "110 ha", "design.dni": "850 W/m2", "design.storage": "1 h"}
    large["design.solar_multiple"] = 1.1
    keys = {"economics.currency": currency, "economics.exchange_rates.USD": per_usd}
    given = {"objective": "equity-npv", "weather": daggett.iloc[3624:3720], "verify": 0}
    dollars, other = (
        sapg_opt.schedule(at_daggett("market-600", large | one), **given) for one in ({}, keys)
    )
    assert other.objective.value == pytest.approx(per_usd * dollars.objective.value, rel=1e-3)
    assert other.objective.gap <= 0.01


def test_only_a_time_limit_that_ran_out_is_blamed(at_daggett, daggett):
    case, given = at_daggett("tower-1000"), {"weather": daggett.iloc[2400:2496], "verify": 0}
    ended = sapg_opt.optimize(case, "lcoe", time_limit_s=600, marginal_values=False, **given)
    assert ended.objective.gap > 0.005
    assert any(note.startswith("The search ended with a gap") for note in ended.notes)
