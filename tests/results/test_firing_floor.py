"""Saving fuel at a low load must not take the boiler below its stable firing unnoticed."""

import numpy as np
import pytest

import sapg_opt

LOAD = np.tile(np.repeat([0.8, 0.34, 0.31, 0.8], 6), 3)
FLOOR = "plant.limits.minimum_firing"


@pytest.fixture(scope="module")
def run(at_daggett, daggett):
    def run(keys, mode="fuel-saving"):
        case = at_daggett("trough-330", {"plant.limits.minimum_load": 0.3} | keys)
        days = daggett.iloc[3624:3696]
        return sapg_opt.simulate(case, mode, weather=days, load_profile=LOAD, verify="all")

    return run


@pytest.fixture(scope="module")
def plant():
    return sapg_opt.Plant("trough-330")


def test_an_old_case_is_warned_of_the_hours_below_its_minimum_loads_firing(run, plant):
    result = run({})
    hours = (result.hourly["coal_t_h"] < 0.998 * plant.solve(0.3).coal_t_h).mean() * 8760
    assert hours > 1000
    assert any(f"For {hours:,.0f} hours" in w and FLOOR in w for w in result.warnings)


def test_saving_fuel_stops_at_the_minimum_firing(run, plant):
    least = round(plant.solve(0.3).coal_t_h / plant.rating.coal_t_h, 3)
    result = run({FLOOR: least})
    firing = result.hourly["coal_t_h"] / plant.rating.coal_t_h
    assert firing.min() == pytest.approx(least, abs=0.001)
    assert result.verification.relative_error < 0.002
    assert not any(FLOOR in warning for warning in result.warnings)
    point = sapg_opt.point(result.case, load=0.31)
    assert FLOOR in point.solar_heat_limit_cause


def test_a_load_below_it_saves_no_coal_but_may_still_boost(run):
    saving, boosting = run({FLOOR: 0.5}), run({FLOOR: 0.5}, "power-boosting")
    assert saving.hourly["solar_heat_mw"][LOAD < 0.5].max() == 0
    assert boosting.hourly["solar_heat_mw"][LOAD < 0.5].max() > 10
    assert any("even without sun" in warning for warning in saving.warnings)


def test_a_market_may_not_fire_below_it(run):
    with pytest.raises(sapg_opt.InputError, match=r"operation\.unit\.minimum_load.*minimum_firing"):
        run({FLOOR: 0.5, "operation.dispatch": "market"})
