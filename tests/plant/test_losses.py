"""Pressure losses that follow the flow, no-load losses, and the readings that show them."""

import numpy as np
import pytest

import sapg_opt
from benchmarks.sweep import faults, scattered_points

LOSSES = {
    "plant.off_design.pressure_control": "constant",
    "plant.off_design.turbine_efficiency": "constant",
    "plant.off_design.line_friction_share": 1.0,
    "plant.boiler.friction_share": 1.0,
    "plant.no_load_loss.intermediate_pressure": 0.05,
    "plant.boiler.no_load_loss": 0.02,
}


@pytest.fixture(scope="module")
def plant(plant_of):
    return plant_of("trough-330", LOSSES)


def lines(point):
    return point.streams.set_index("name")


def test_the_design_point_does_not_know_of_them(plant, plant_of):
    ours, plain = plant.solve(), plant_of("trough-330").solve()
    assert (ours.coal_t_h, ours.net_power_mw) == pytest.approx((plain.coal_t_h, plain.net_power_mw))


def test_pressure_losses_follow_the_law_of_a_pipe(plant, assert_sound):
    def resistances(point):
        found, steam = lines(point), point.extractions.H1
        pressure = found["pressure_mpa"]
        paths = [
            (point.feed_pump_mpa, point.main_steam_mpa, point.feedwater_kg_s),
            (pressure.cold_reheat_line, point.reheat_mpa, point.reheat_kg_s),
            (steam.pressure_mpa, pressure.drain_from_heater_1, steam.flow_kg_s),
        ]
        return [(start**2 - end**2) / flow**2 for start, end, flow in paths]

    point = plant.solve(0.5, 15.0)
    assert resistances(point) == pytest.approx(resistances(plant.solve()), rel=1e-6)
    assert_sound(point)


def test_only_the_named_cylinder_loses_at_part_load(plant):
    from sapg_opt.properties import water

    def efficiency_and_flow(point, stage):
        start, end = (
            lines(point).loc[n] for n in (f"steam_to_stage_{stage}", f"stage_{stage}_exhaust")
        )
        ideal = water.isentropic_enthalpy_j_kg(end.pressure_mpa * 1e6, start.entropy_kj_kg_k * 1e3)
        drop = start.enthalpy_kj_kg - end.enthalpy_kj_kg
        return np.array([drop / (start.enthalpy_kj_kg - ideal / 1e3), start.flow_kg_s])

    low, full = plant.solve(0.5), plant.solve()
    for stage, loss in ((2, 0.0), (4, 0.05), (5, 0.0)):
        factor, flow = efficiency_and_flow(low, stage) / efficiency_and_flow(full, stage)
        assert factor == pytest.approx((1 - loss / flow) / (1 - loss), abs=2e-4)


def test_the_boilers_coal_is_a_line_that_starts_at_its_no_load_loss(plant):
    points = [plant.solve(load) for load in (0.4, 0.7, 1.0)]
    line = np.polyfit([p.boiler_heat_mw for p in points], [p.coal_t_h for p in points], 2)
    assert (line[0], line[2]) == pytest.approx((0, 0.02 * points[2].coal_t_h), abs=1e-5)


def test_the_temperatures_of_a_point_are_those_of_its_streams(plant):
    point = plant.solve(0.6, 20.0)
    celsius = lines(point)["temperature_c"]
    assert point.cold_reheat_c == pytest.approx(celsius.cold_reheat_line, abs=1e-3)
    for stage, heater in plant.case.plant.heaters.items():
        found = point.extractions[heater.name]
        name = f"heater_{stage}" if heater.type == "closed" else "deaerator"
        assert found.temperature_c == pytest.approx(celsius[f"extraction_to_{name}"], abs=1e-3)
        if heater.type == "closed":
            assert found.drain_c == pytest.approx(celsius[f"drain_from_{name}"], abs=1e-3)
    assert point.extractions.H2.outlet_c == pytest.approx(celsius.water_from_heater_2, abs=1e-3)


@pytest.mark.parametrize(
    ("name", "keys"),
    [
        ("trough-330", LOSSES),
        (
            "trough-330",
            LOSSES | {"integration.scheme": "series-each", "integration.strategy": "high-to-low"},
        ),
        ("tower-600", {"plant.boiler.friction_share": 1.0}),
    ],
    ids=["parallel", "series-each", "sections"],
)
def test_every_point_up_to_the_limit_solves(name, keys, plant_of):
    plant = plant_of(name, keys)
    solved = plant.solve_many(
        scattered_points(plant, np.random.default_rng(1), 40, lowest_load=0.4)
    )
    assert faults(solved, plant.case.integration.pinch_k) == 0
    assert (solved["solar_heat_limit_mw"] > 10).all()


def test_a_loss_in_a_cylinder_without_stages_is_refused():
    losses = {"intermediate_pressure": 0.02, "crossover_after_stage": 1}
    with pytest.raises(sapg_opt.InputError, match="intermediate_pressure: it has no stage"):
        sapg_opt.Plant(sapg_opt.load_case("trough-330", {"plant.no_load_loss": losses}))
