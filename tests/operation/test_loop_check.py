"""IPOPT's check of a schedule on the whole solar loop, and that it can fail."""

import dataclasses
import math
import shutil

import numpy as np
import pytest

import sapg_opt
from sapg_opt.operation import preparation
from sapg_opt.performance_map.plant_source import PlantSource
from sapg_opt.plant.solving.point_solves import Runner
from sapg_opt.plant.solving.states import States

TANKS = {"design.storage": "4 h", "design.solar_multiple": 2.0}
HOT_OIL = {"field.inlet_temperature": "280 °C", "field.outlet_temperature": "380 °C"}


@pytest.fixture(scope="module")
def case(small_case):
    return small_case.updated({"site.weather": "bundled:weather/daggett.csv"})


def checked(case, **keys):
    result = sapg_opt.schedule(case, verify=10, **keys)
    return result, [warning for warning in result.warnings if "whole solar loop" in warning]


def test_the_least_area_is_that_of_the_hardest_step(case):
    result, warnings = checked(case, mode="fuel-saving")
    assert warnings == []
    assert result.verification.ipopt_steps == 12
    assert result.verification.ipopt_tank_error is None
    assert result.verification.ipopt_saving_error < 2e-3
    point = sapg_opt.point(case, solar_heat_mw=result.hourly.solar_heat_mw.max())
    unit = point.exchangers["solar_exchanger"]
    hot, cold = point.supply_c - unit.water_outlet_c, unit.fluid_outlet_c - unit.water_inlet_c
    by_hand_m2 = 1.1 * unit.heat_mw * 1e3 * math.log(hot / cold) / (hot - cold)
    assert result.design.exchanger_area_m2 == pytest.approx(by_hand_m2, rel=0.05)


@pytest.mark.parametrize(
    ("keys", "kind"), [({}, "direct"), (HOT_OIL | {"field.pipeline.length": "1 km"}, "indirect")]
)
def test_the_tanks_of_the_flowsheet_follow_the_schedule(case, keys, kind):
    result, warnings = checked(case.updated(TANKS | keys))
    assert (result.storage.kind, warnings) == (kind, [])
    assert result.verification.ipopt_tank_error < 0.01
    assert result.verification.ipopt_field_heat_error < 0.01
    assert result.storage.charge_efficiency > 0.97


def test_it_catches_indirect_tanks_that_lose_half_their_charge(case, monkeypatch):
    def halved(*arguments, design=preparation.design_tanks):
        return dataclasses.replace(design(*arguments), charge_efficiency=0.5)

    monkeypatch.setattr(preparation, "design_tanks", halved)
    result, warnings = checked(case.updated(TANKS | HOT_OIL))
    assert result.verification.ipopt_tank_error > 0.05
    assert any("tanks' level differs" in warning for warning in warnings)


def test_it_catches_a_yield_that_is_not_the_flowsheets(case, monkeypatch):
    def of_another_field(self, weather, supply_c, return_c, true=PlantSource.field_yield):
        return true(self, weather, supply_c + 150, return_c + 150)

    monkeypatch.setattr(PlantSource, "field_yield", of_another_field)
    assert "field's heat differs" in checked(case)[1][0]


def test_it_catches_a_fault_that_the_map_and_newtons_check_share(case, monkeypatch, tmp_path):
    def with_a_twentieth_less_heat(self, points, *arguments, true=Runner.with_sun, **keys):
        less = dataclasses.replace(points, solar_heat_mw=0.95 * points.solar_heat_mw)
        states = true(self, less, *arguments, **keys)
        asked = self.solver.changed(states.p, solar_heat_w=points.solar_heat_mw * 1e6)
        return States.at(self.plant, states.x, asked)

    monkeypatch.setenv("SAPG_OPT_CACHE", str(tmp_path))
    monkeypatch.setattr(Runner, "with_sun", with_a_twentieth_less_heat)
    result, warnings = checked(case.updated({"design.aperture": "1 ha"}))
    assert result.verification.relative_error < 0.01
    assert result.verification.ipopt_saving_error == pytest.approx(0.05, abs=0.01)
    assert "saving differs" in warnings[0]


def test_the_check_has_the_chosen_exchanger(case):
    """Behind the heaters a small exchanger is pinched all along, and needs more area per MW."""
    keys = {"scheme": "series-after", "pinch": "1 K"}
    narrow = {"field.outlet_temperature": "225 °C", "field.inlet_temperature": "219 °C"}
    result, _ = checked(case.updated({"integration": keys, "design.aperture": "0.5 ha"} | narrow))
    assert any("does not carry the schedule" in warning for warning in result.warnings)


@pytest.mark.skipif(shutil.which("ipopt") is None, reason="no ipopt executable is on PATH")
def test_the_ipopt_executable_finds_the_same_states(case):
    case = case.updated({"field.pipeline.length": "1 km"})
    ours, theirs = (sapg_opt.Plant(case, solver).solve(0.7, 8.0) for solver in ("builtin", "ipopt"))
    for key in ("coal_t_h", "return_c", "solar_fluid_kg_s"):
        np.testing.assert_allclose(getattr(theirs, key), getattr(ours, key), rtol=1e-8)
