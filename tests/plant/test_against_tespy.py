import logging

import pytest

import sapg_opt
from benchmarks.peers.tespy_cycle import Cycle
from sapg_opt.case.loading import case_from_dict
from sapg_opt.validation.row import reference_figures


def assert_agree(point, net_power_mw, boiler_heat_mw, extractions_kg_s):
    assert point.net_power_mw == pytest.approx(net_power_mw, rel=5e-4)
    assert point.boiler_heat_mw == pytest.approx(boiler_heat_mw, rel=5e-4)
    flows = {name: steam.flow_kg_s for name, steam in point.extractions.items()}
    assert flows == pytest.approx(extractions_kg_s, rel=5e-3)


def test_all_stored_points(plant_of, assert_sound):
    points = reference_figures("tespy")["points"]
    assert len(points) == 15
    for given in points:
        point = plant_of("tespy-600").solve(given["load"], given["solar_heat_mw"], given["mode"])
        assert_agree(
            point, given["net_power_mw"], given["boiler_heat_mw"], given["extractions_kg_s"]
        )
        assert_sound(point)


def test_the_peer_case_is_the_bundled_one(shared, plant_of):
    peer = sapg_opt.load_case(shared / "peers" / "tespy_600.toml")
    assert peer.plant == plant_of("tespy-600").case.plant


def unit(pressure_mpa, steam_c, flow_kg_s, reheat_after, pressures_mpa, deaerator):
    stages = [{"pressure": f"{p} MPa", "efficiency": 0.88} for p in pressures_mpa]
    for number, stage in enumerate(stages[:-1], 1):
        closed = {"name": f"H{number}", "ttd": "3 K", "dca": "6 K"}
        stage["heater"] = {"name": "DEA", "type": "deaerator"} if number == deaerator else closed
    steam = {"pressure": f"{pressure_mpa} MPa", "temperature": f"{steam_c} °C"}
    plant = {
        "main_steam": steam | {"flow": f"{flow_kg_s} kg/s"},
        "reheat": {"after_stage": reheat_after, "temperature": f"{steam_c} °C"},
        "stages": stages,
    }
    return case_from_dict({"format": 1, "plant": plant})


@pytest.mark.parametrize(
    "case",
    [
        pytest.param(
            unit(16.7, 538, 280, 2, [5.9, 3.6, 1.6, 0.75, 0.3, 0.08, 0.006], 4), id="subcritical"
        ),
        pytest.param(unit(12.7, 535, 110, 2, [4.5, 2.6, 0.7, 0.12, 0.007], 3), id="four heaters"),
        pytest.param(
            unit(18.0, 540, 400, 1, [4.2, 1.9, 0.8, 0.25, 0.07, 0.005], 3), id="early reheat"
        ),
    ],
)
def test_other_plants_in_tespy_itself(case):
    logging.getLogger("TESPyLogger").setLevel(logging.ERROR)
    plant, peer = sapg_opt.Plant(case), Cycle(case.plant, "water")
    for load in (1.0, 0.7):
        heat_mw = 0.5 * plant.solar_heat_limit_mw(load)
        peer.solve(load, 0.0)
        without_sun_mw = peer.boiler_heat_mw
        for mode, held_mw in (("fuel-saving", None), ("power-boosting", without_sun_mw)):
            peer.solve(load, heat_mw, held_mw)
            point = plant.solve(load, heat_mw, mode)
            assert_agree(point, peer.net_power_mw, peer.boiler_heat_mw, peer.extractions_kg_s)
