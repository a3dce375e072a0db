"""Sums of money in a result, each worked out again from its definition."""

import numpy as np
import pytest

import sapg_opt
from sapg_opt.operation.ledger import capacity_per_mwh


def test_a_start_burns_the_default_fuel_at_the_price_of_coal_and_carbon(at_daggett, daggett):
    money = {"economics.coal_price": "30 USD/t", "economics.carbon_price": "20 USD/t"}
    case = at_daggett("trough-330", money | {"operation.dispatch": "market"})
    prices = np.repeat([200.0, -200.0, 200.0], 24)
    result = sapg_opt.simulate(case, weather=daggett.iloc[:72], prices=prices)
    coal_t = 50.6 * result.totals.rated_power_mw / (case.plant.coal.lhv_kj_kg / 1e3)
    cost = coal_t * (30 + 20 * case.plant.coal.carbon * 44.009 / 12.011)
    assert result.hourly["baseline_start_cost"].sum() == pytest.approx(cost)


@pytest.mark.parametrize("step_h", [1.0, 0.5, 1 / 12])
def test_a_firm_megawatt_earns_the_capacity_payment_once_at_any_step(step_h):
    case = sapg_opt.load_case("trough-330", {"economics.capacity_payment": "50 USD/kW/year"})
    prices = np.random.default_rng(0).random(round(8760 / step_h))
    paid = capacity_per_mwh(case, prices, np.zeros(len(prices)), step_h, years=1.0)
    assert paid.sum() * step_h == pytest.approx(50_000)
    assert (paid > 0).sum() * step_h == pytest.approx(100)
    assert prices[paid > 0].min() > prices[paid == 0].max()


@pytest.fixture(scope="module")
def half_hours(daggett):
    """Three days on which the unit is out for one, and the price follows the hour."""
    weather = daggett.iloc[3624:3696].resample("30min").ffill()
    prices = 70 + 50 * np.cos(np.arange(len(weather)) * np.pi / 24)
    load = np.where(np.arange(len(weather)) // 48 == 1, 0.0, 0.9)
    return {"weather": weather, "prices": prices, "load_profile": load}


@pytest.mark.parametrize("dispatch", ["given", "market"])
def test_the_accounts_add_the_steps_up_to_the_years_value(at_daggett, half_hours, dispatch):
    keys = {
        "economics.capacity_payment": "50 USD/kW/year",
        "economics.capacity_hours": 4000.0,
        "operation.dispatch": dispatch,
        "operation.unit.variable_cost": "3 USD/MWh",
    }
    result = sapg_opt.simulate(at_daggett("trough-330", keys), "mixed", **half_hours)
    books = sapg_opt.finance(result)
    assert result.annual.bought_power_mwh > 0
    assert result.economics.capacity_revenue != 0
    assert books.npv == pytest.approx(result.economics.npv)


def test_a_tariff_replaces_the_price_of_the_hours_in_which_the_sun_shone(at_daggett, half_hours):
    case = at_daggett("trough-330", {"finance.solar_tariff": "150 USD/MWh"})
    result = sapg_opt.simulate(case, **half_hours)
    hours = result.hourly
    gain = (hours["solar_electricity_mw"] * (150 - hours["price"])).mean() * 8760
    assert sapg_opt.finance(result).accounts()["solar_support"][1] == pytest.approx(gain)


def test_each_weather_year_has_its_own_dearest_hours():
    case = sapg_opt.load_case("trough-330", {"economics.capacity_payment": "50 USD/kW/year"})
    year = np.repeat([0, 1], 8760)
    paid = capacity_per_mwh(case, np.arange(2.0 * 8760), year, step_h=1.0, years=2.0)
    assert [paid[year == n].sum() for n in (0, 1)] == pytest.approx([50_000, 50_000])
