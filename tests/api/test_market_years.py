"""Market dispatch and the owner's objectives on real plants, checked from the results alone."""

import itertools

import numpy as np
import pytest
from click.testing import CliRunner

import sapg_opt
from sapg_opt.cli.main import main

MARKET = {
    "operation.dispatch": "market",
    "operation.unit": {
        "minimum_up_time": "6 h",
        "minimum_down_time": "4 h",
        "start_cost": {"hot": "4000 USD", "warm": "6000 USD", "cold": "9000 USD"},
        "variable_cost": "3 USD/MWh",
    },
    "design.storage": "3 h",
    "design.solar_multiple": 1.5,
}


@pytest.fixture(scope="module")
def given(daggett):
    prices = 48 + 45 * np.cos(np.arange(240) * np.pi / 12) + np.repeat([0, -25, 20, -10, 5], 48)
    load = np.where((np.arange(240) >= 100) & (np.arange(240) < 112), 0.0, 0.8)
    return {"weather": daggett.iloc[2400:2640], "prices": prices, "load_profile": load}


@pytest.fixture(scope="module")
def case(at_daggett):
    return at_daggett("trough-330", MARKET)


@pytest.fixture(scope="module")
def scheduled(case, given):
    return sapg_opt.schedule(case, verify="all", **given)


def replayed_profit(result, whose):
    hours, step_h = result.hourly, result.step_h
    power_mw, load = hours[f"{whose}net_power_mw"], hours[f"{whose}load"]
    runs = [(on, len(list(run)) * step_h) for on, run in itertools.groupby(load > 0)]
    assert all(length >= 4 for on, length in runs[1:-1] if not on)
    assert load[load > 0].between(0.4 - 1e-9, 1 + 1e-9).all()
    off_h = [length + 4 * (n == 0) for n, (on, length) in enumerate(runs[:-1]) if not on]
    starts = sum(4000 if h < 11 else 6000 if h < 60 else 9000 for h in off_h)
    sold_mw = power_mw - hours["bought_power_mw"] * (not whose)
    coal_cost = hours[f"{whose}coal_t_h"] * (29.5 + 20 * result.totals.co2_per_coal)
    profit = (sold_mw * hours["price"] - coal_cost - 3 * power_mw).sum() * step_h - starts
    assert hours[f"{whose}operating_profit"].sum() == pytest.approx(profit)
    return profit / (result.period.years or 1)


def test_the_hours_add_up_to_both_profits_and_hold_on_the_flowsheet(scheduled, case):
    money, hours = scheduled.economics, scheduled.hourly
    assert money.operating_profit == pytest.approx(replayed_profit(scheduled, ""))
    assert money.baseline_operating_profit == pytest.approx(replayed_profit(scheduled, "baseline_"))
    benefit = money.operating_profit - money.baseline_operating_profit
    assert money.operating_benefit == pytest.approx(benefit)
    assert scheduled.objective.gap <= 0.01
    assert scheduled.verification.relative_error < 0.002
    assert (hours["price"] < 0).any()
    assert scheduled.annual.unit_starts > 0
    assert (hours.loc[100:111, ["load", "baseline_load", "solar_heat_mw"]] == 0).all(axis=None)
    assert any("only marks outages" in note for note in scheduled.notes)
    running = hours.query("load > 0").assign(mode="power-boosting")
    true = sapg_opt.Plant(case).solve_many(running[["load", "solar_heat_mw", "mode"]])
    assert np.allclose(running["coal_t_h"], true["coal_t_h"], rtol=5e-4)
    assert np.allclose(
        running["net_power_mw"] + running["pumping_mw"], true["net_power_mw"], rtol=1e-3
    )


def test_the_accounts_and_a_stored_folder_keep_the_units_own_costs(scheduled, tmp_path):
    stored = sapg_opt.load_result(scheduled.save(tmp_path))
    assert sapg_opt.finance(stored).npv == pytest.approx(scheduled.economics.npv)
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert "starts without the retrofit" in page
    assert "cannot be shown" not in page
    assert any("ramp_per_hour" in line and "RTS-GMLC" in line for line in stored.defaults)


def test_simulate_keeps_the_baselines_commitment_and_earns_less(scheduled, case, given):
    by_rule = sapg_opt.simulate(case, "mixed", **given)
    assert ((by_rule.hourly["load"] > 0) == (by_rule.hourly["baseline_load"] > 0)).all()
    assert by_rule.economics.operating_profit == pytest.approx(replayed_profit(by_rule, ""))
    assert by_rule.economics.operating_benefit < scheduled.economics.operating_benefit


def test_a_rolling_horizon_is_set_against_a_baseline_that_sees_as_little(scheduled, case, given):
    rolled = sapg_opt.schedule(case, look_ahead_h=18, replan_h=12, verify=0, **given)
    for whose in ("", "baseline_"):
        key = f"{whose}operating_profit"
        assert rolled.economics[key] == pytest.approx(replayed_profit(rolled, whose))
    assert (
        rolled.economics.baseline_operating_profit <= scheduled.economics.baseline_operating_profit
    )
    assert rolled.analysis.foresight["rolling_benefit"] == pytest.approx(
        rolled.economics.operating_benefit
    )
    assert rolled.objective.value <= rolled.objective.bound


def test_a_day_of_quarter_hours_starts_from_the_given_state_and_ramps(case, daggett):
    sky = daggett.iloc[2400:2425][["dni_w_m2", "ambient_c"]].resample("15min").ffill()[:-1]
    state = sapg_opt.State(unit="off", unit_hours=1.5)
    day = sapg_opt.schedule(case, weather=sky, prices=np.full(96, 90.0), hours=24, state=state)
    assert day.hourly["load"][:13].tolist() == pytest.approx([0] * 10 + [0.69, 0.98, 1], abs=1e-6)
    assert day.hourly["start_cost"].sum() == 4000
    assert day.verification.relative_error < 0.002


def test_a_retrofit_that_keeps_the_unit_running_says_that_it_emits_more(case, given):
    keys = {"design.storage": "0 h", "design.solar_multiple": 1.0, "design.aperture": "20 ha"}
    full = sapg_opt.point(case)
    per_mwh = full.coal_t_h * (29.5 + 20 * full.co2_t_h / full.coal_t_h) / full.net_power_mw + 3
    prices = np.linspace(0.985, 0.995, 240) * per_mwh
    result = sapg_opt.schedule(
        case.updated(keys), weather=given["weather"], prices=prices, verify=0
    )
    assert result.annual.baseline_unit_hours == 0 < result.annual.unit_hours
    assert result.annual.co2_avoided_at_stack_t < 0
    assert "burns more coal" in result.warnings[0]
    assert "against 0 without it" in result.warnings[0]


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["--initial-unit", "on"], "needs operation.dispatch"),
        (["--set", "operation.dispatch=market", "--initial-unit", "idle"], "'on' or 'off'"),
        (["--set", "operation.unit.maximum_load=0.3"], "must not be below minimum_load"),
        (
            ["--set", "operation.dispatch=market", "--set", "operation.switch_cost=9 USD"],
            "outcomes",
        ),
    ],
)
def test_bad_input_is_a_clear_error(words, message):
    done = CliRunner().invoke(main, ["schedule", "trough-330", "--hours", "6", *words])
    assert (done.exit_code, message in done.stderr) == (2, True), done.stderr


SUPPORT = {"finance.solar_tariff": "180 USD/MWh", "finance.tax.income": 0.25}
EVERYTHING = {
    "finance.debt.share": 0.7,
    "finance.cost_of_equity": 0.11,
    "finance.cash_flow": "equity",
    "finance.inflation": 0.02,
    "finance.escalation.coal": 0.02,
    "finance.support_years": 15,
    "finance.tax.depreciation_years": 5,
    "finance.tax.vat": 0.13,
    "finance.tax.surtax": 0.1,
    "economics.degradation": 0.005,
    "economics.capacity_payment": "40 USD/kW/year",
}


@pytest.mark.parametrize(
    ("objective", "keys"),
    [("project-npv", {}), ("equity-npv", EVERYTHING), ("project-npv", MARKET)],
)
def test_the_owners_objectives_are_the_accounts_and_beat_other_designs(
    at_daggett, daggett, objective, keys
):
    case, week = at_daggett("trough-330", keys | SUPPORT), daggett.iloc[3624:3792]
    best = sapg_opt.optimize(case, objective, weather=week, verify=0, marginal_values=False)
    assert best.objective.value == pytest.approx(sapg_opt.finance(best).npv)
    assert 0 < best.objective.value <= best.objective.bound
    assert best.objective.gap <= 0.01
    assert not any("ignores" in warning for warning in best.warnings)
    for factor in (0.7, 1.3):
        other = best.as_built().updated(
            {"design.aperture": f"{factor * best.design.aperture_m2} m2"}
        )
        run = sapg_opt.schedule(other, weather=week, verify=0)
        assert sapg_opt.finance(run).npv < best.objective.value
        assert "ignores finance.solar_tariff" in run.warnings[-1]


def test_a_gap_that_flatters_a_small_net_present_value_is_given_in_money(at_daggett, daggett):
    case = at_daggett("trough-330", MARKET | SUPPORT | {"finance.solar_tariff": "110 USD/MWh"})
    week = daggett.iloc[3624:3792]
    best = sapg_opt.optimize(case, "project-npv", weather=week, verify=0, marginal_values=False)
    distance = best.objective.bound - best.objective.value
    assert distance > 2 * best.objective.gap * best.objective.value > 0
    assert any(f"up to {distance:,.0f} USD above" in note for note in best.notes)


def test_firm_extra_power_is_paid_over_the_dearest_hours(at_daggett, daggett):
    keys = {"economics.capacity_payment": "60 USD/kW/year", "economics.capacity_hours": 730.0}
    case = at_daggett("trough-330", keys | {"design.storage": "6 h", "design.solar_multiple": 1.5})
    prices = np.random.default_rng(0).uniform(20, 60, 120)
    paid, unpaid = (
        sapg_opt.schedule(one, weather=daggett.iloc[3624:3744], prices=prices, verify=0)
        for one in (case, case.updated({"economics.capacity_payment": "0 USD/kW/year"}))
    )
    firm_mw = []
    for result in (paid, unpaid):
        hours = result.hourly.nlargest(10, "price")  # 730 of 8,760 hours are 10 of 120
        extra_mw = hours["net_power_mw"] - hours["baseline_net_power_mw"] - hours["bought_power_mw"]
        firm_mw.append(extra_mw.mean())
    assert paid.economics.capacity_revenue == pytest.approx(60_000 * firm_mw[0], rel=1e-3)
    assert firm_mw[0] >= firm_mw[1] > 0
    assert sapg_opt.finance(paid).npv == pytest.approx(paid.economics.npv, rel=1e-4)


def test_heat_on_the_steep_edge_of_the_limit_holds_on_the_flowsheet(at_daggett, daggett):
    keys = {"plant.off_design.condenser": "air-cooled", "plant.off_design.hot_weather": "warn"}
    case = at_daggett("market-600", keys | {"design.aperture": "70 ha", "finance": {}})
    hot = daggett.iloc[4400:4448].assign(ambient_c=np.tile([38.0, 41.0, 44.0], 16))
    result = sapg_opt.schedule(case, weather=hot, prices=np.full(48, 70.0), verify="all")
    assert result.hourly.query("solar_heat_mw > 0")["load"].between(0.8, 0.999).any()
    assert result.verification.steps == result.verification.running_steps > 20


def test_support_for_the_sun_can_pay_for_running_a_unit_that_would_else_stay_off(at_daggett, given):
    keys = {"economics.carbon_price": "70 USD/t", "finance.solar_subsidy": "350 USD/MWh"}
    case = at_daggett("tower-600", {"operation.dispatch": "market"} | keys)
    inputs = {"weather": given["weather"], "prices": np.full(240, 40.0), "verify": 0}
    best = sapg_opt.optimize(case, "project-npv", marginal_values=False, **inputs)
    guess = sapg_opt.schedule(case, objective="project-npv", **inputs)
    assert (best.hourly["baseline_load"] == 0).all()
    assert best.objective.bound >= best.objective.value > max(guess.objective.value, 0)
    assert best.objective.gap < 0.1
