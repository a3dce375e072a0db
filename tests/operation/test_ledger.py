"""The ledger and the tanks on steps small enough to add up by hand."""

from dataclasses import replace

import numpy as np
import pytest

import sapg_opt
from sapg_opt.operation.horizon import Horizon
from sapg_opt.operation.ledger import TOTALS, Baseline, open_ledger, weights
from sapg_opt.operation.rules import OFF, Rules, Schedule, Start, rules_of
from sapg_opt.performance_map.curves import Curves

MODES = ("fuel-saving", "power-boosting")
# Full load at 0.4 t/MWh and a high price; half load at 0.5 t/MWh and a low one; an outage.
BASELINE = Baseline(
    load=np.array([1.0, 0.5, 0.0]),
    net_power_mw=np.array([300.0, 150.0, 0.0]),
    coal_t_h=np.array([120.0, 75.0, 0.0]),
    price_per_mwh=np.array([90.0, -10.0, 70.0]),
    co2_per_coal=2.0,
)


def ledger(keys=None):
    prices = {"economics.coal_price": "50 USD/t", "economics.carbon_price": "10 USD/t"}
    case = sapg_opt.load_case("trough-330", prices | (keys or {}))
    heat_mw = np.broadcast_to(np.array([0.0, 100.0])[:, None, None], (2, 2, 3))
    return open_ledger(case, BASELINE, MODES, Curves(heat_mw, 0.3 * heat_mw))


def named(totals):
    return {name: pytest.approx(total) for name, total in zip(TOTALS, totals, strict=True) if total}


def test_a_mwh_of_fuel_saving_is_coal_and_its_carbon_at_that_loads_rate():
    rates = ledger().rates[:, 0]
    at_full_load = {"benefit": 28, "co2_t": 0.8, "coal_t": 0.4, "solar_value": 90}
    at_half_load = {"benefit": 35, "co2_t": 1.0, "coal_t": 0.5, "solar_value": -10}
    assert named(rates[:, 0]) == at_full_load | {"electricity_mwh": 1}
    assert named(rates[:, 1]) == at_half_load | {"electricity_mwh": 1}


def test_a_mwh_of_boosting_is_the_price_and_displaces_at_the_factor():
    sold = {
        "benefit": -10,
        "revenue": -10,
        "solar_value": -10,
        "electricity_mwh": 1,
        "extra_mwh": 1,
    }
    assert named(ledger().rates[:, 1, 1]) == sold | {"co2_t": 1.0}
    rates = ledger({"economics.displaced_emission_factor": "300 g/kWh"}).rates
    assert named(rates[:, 1, 1]) == sold | {"co2_t": 0.3}
    assert named(rates[:, 0, 1])["co2_t"] == 1.0
    clean = ledger({"economics.displaced_emission_factor": "0 g/kWh"}).rates
    assert named(clean[:, 1, 1]) == sold


def test_standby_power_costs_the_cheaper_of_coal_and_sales_and_is_bought_in_an_outage():
    coal, sales, bought = (named(step) for step in ledger().standby_rates.T)
    assert (coal["benefit"], sales["benefit"], bought["benefit"]) == (28, -10, 70)
    assert "coal_t" not in bought
    assert bought["co2_t"] == 2 * 195 / 450


def test_the_value_of_heat_weighs_each_total():
    value = ledger().value(weights(benefit=1.0, co2_t=5.0, heat_mwh=-2.0)).at(100.0)
    assert value[:, 0] == pytest.approx([30 * (28 + 4) - 200, 30 * (90 + 4) - 200])


def test_the_tanks_by_hand():
    rules = Rules(step_h=0.5, start_up_h=0.1, kept_per_step=0.9, charge_efficiency=0.8)
    horizon = Horizon(np.array([20.0, 80.0, 0.0, 10.0]), 30.0, 20.0, rules, Start(10.0))
    flows = horizon.follow(Schedule(np.array([OFF, 0, 0, 0]), np.array([0.0, 16.0, 20.0, 14.0])))
    # 9 + 8; 15.3 + 24 is over the brim; 27 - 10; 15.3 - 2
    assert flows.storage_mwh == pytest.approx([17, 30, 17, 13.3])
    assert flows.start_up_mw == pytest.approx([0, 4, 0, 0])
    assert flows.tank_loss_mw == pytest.approx([2, 3.4, 6, 3.4])
    assert flows.charging_loss_mw == pytest.approx([4, 7.35, 0, 0])
    assert flows.dumped_mw == pytest.approx([0, 23.25, 0, 0])
    assert replace(horizon, exchanger_mw=100.0).reach_mw() == pytest.approx([74, 100, 54, 64])


def test_no_heat_is_made_or_lost_at_any_step_length():
    rng = np.random.default_rng(0)
    for step_h in (1.0, 0.5, 1 / 6):
        rules = Rules(step_h=step_h, kept_per_step=0.97, charge_efficiency=0.9)
        collected_mw = rng.uniform(0, 100, 200)
        heat_mw = collected_mw * rng.uniform(0, 1, 200)
        flows = Horizon(collected_mw, 40.0, 100.0, rules, Start(5.0)).follow(
            Schedule(np.zeros(200, int), heat_mw)
        )
        lost_mw = flows.dumped_mw + flows.charging_loss_mw + flows.tank_loss_mw
        kept_mwh = 5 + np.cumsum(collected_mw - heat_mw - lost_mw) * step_h
        assert flows.storage_mwh == pytest.approx(kept_mwh)


def test_idle_tanks_lose_their_daily_share_in_a_day():
    rules = rules_of(sapg_opt.load_case("trough-330", {"storage.loss_per_day": 0.2}), 0.25, 1.0)
    idle = Schedule(np.full(96, OFF), np.zeros(96))
    flows = Horizon(np.zeros(96), 100.0, 10.0, rules, Start(100.0)).follow(idle)
    assert flows.storage_mwh[-1] == pytest.approx(80)
