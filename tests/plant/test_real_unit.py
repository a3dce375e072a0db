"""What real diagrams and units have, each against its own definition or a balance."""

import numpy as np
import pandas as pd
import pytest

import sapg_opt
from sapg_opt.case.quantities import PRESSURE
from sapg_opt.performance_map.plant_source import PlantSource
from sapg_opt.plant.results.diagram_comparison import warn_of_guesses
from sapg_opt.properties import if97, water

REAL = {
    "plant.off_design": {
        "pressure_control": "scheduled",
        "pressure_schedule": [[0.3, "10 MPa"], [0.9, "24.2 MPa"]],
        "wetness_loss": 1.0,
        "condenser": "wet",
        "hot_weather": "derate",
    },
    "plant.valves": {"governing": "nozzle", "spare_capacity": 0.09},
    "plant.main_steam.part_load_temperature": [[0.4, "536 °C"]],
    "plant.reheat.part_load_temperature": [[0.4, "506 °C"]],
    "plant.own_use": {"fixed": "8 MW", "with_firing": "15 MW"},
    "plant.leaks": [
        {"after_stage": 0, "flow": "3 kg/s", "to": "reheat"},
        {"after_stage": 1, "flow": "4 kg/s", "to_stage": 5},
    ],
    "plant.process_steam": [
        {"after_stage": 4, "flow": "10 kg/s", "returned": 0.6, "return_to": "deaerator"}
    ],
    "plant.stages.9": {"pressure": "5.88 kPa", "quality": 0.92},
    "plant.feed_pump": {"drive": "turbine", "turbine_flow": "25 kg/s"},
    "plant.condenser.cooling_water": "22 °C",
    "plant.limits": {"firing": 1.07, "condenser_pressure": "14 kPa"},
}


@pytest.fixture(scope="module")
def plant(plant_of):
    return plant_of("tespy-600", REAL)


def lines(point):
    return point.streams.set_index("name")


def efficiency(point, start, end):
    first, last = lines(point).loc[start], lines(point).loc[end]
    ideal = water.isentropic_enthalpy_j_kg(last.pressure_mpa * 1e6, first.entropy_kj_kg_k * 1e3)
    return (first.enthalpy_kj_kg - last.enthalpy_kj_kg) / (first.enthalpy_kj_kg - ideal / 1e3)


def wetness(line):
    pressure = line.pressure_mpa * 1e6
    boiling = if97.saturation_temperature(pressure)
    liquid, vapour = (h(pressure, boiling) for h in (if97.liquid_enthalpy, if97.vapour_enthalpy))
    return max((vapour - line.enthalpy_kj_kg * 1e3) / (vapour - liquid), 0.0)


def test_it_balances_and_can_be_drawn(plant, assert_sound, assert_idaes_tools_work):
    from sapg_opt.report.pictures.flow_layout import Layout

    for load, mode in ((0.3, "fuel-saving"), (1.0, "power-boosting")):
        point = plant.solve(load, 0.9 * plant.solar_heat_limit_mw(load, mode), mode)
        assert_sound(point)
    assert "customer_1" in {node.unit.Index for node in Layout(point).nodes}
    assert_idaes_tools_work(plant)


def test_the_design_point_is_as_printed(plant):
    design = lines(plant.solve())
    assert wetness(design.loc["stage_9_exhaust"]) == pytest.approx(0.08, abs=1e-6)
    assert design.loc["pump_turbine_exhaust", "flow_kg_s"] == pytest.approx(25)
    assert plant.solve().cooling_water_c == pytest.approx(22)
    assert plant.solve().condenser_kpa == pytest.approx(5.88)


def test_each_curve_follows_its_own_load_when_the_sun_carries_a_part(plant):
    design, point = plant.solve(), plant.solve(0.6, 60.0)
    firing, flow = point.coal_t_h / design.coal_t_h, point.main_steam_kg_s / design.main_steam_kg_s
    assert point.coal_t_h < 0.95 * point.baseline_coal_t_h
    assert point.main_steam_mpa == pytest.approx(np.interp(flow, [0.3, 0.9], [10, 24.2]))
    assert point.main_steam_c == pytest.approx(np.interp(firing, [0.4, 1], [536, 566]))
    assert point.reheat_c == pytest.approx(np.interp(firing, [0.4, 1], [506, 566]))
    pump_mw = -point.units.loc["condensate_pump", "work_output_mw"]
    assert point.gross_power_mw - point.net_power_mw == pytest.approx(8 + 15 * firing + pump_mw)


def test_leaks_and_process_steam_go_where_they_are_sent(plant):
    point = plant.solve(0.5)
    flow, share = lines(point)["flow_kg_s"], point.main_steam_kg_s / plant.solve().main_steam_kg_s
    assert flow.cold_reheat_line - flow.tap_2_to_leaks_into_reheat == pytest.approx(3 * share)
    assert flow.steam_to_stage_5 - flow.tap_4_to_leaks_into_stage_5 == pytest.approx(4 * share)
    assert (flow.process_steam_1, flow.make_up_for_customer_1) == pytest.approx((10, 4))
    steam_kj_kg = lines(point).loc["process_steam_1", "enthalpy_kj_kg"]
    water_kj_kg = 0.6 * 334.9 + 0.4 * 83.9  # from steam tables, at 80 and 20 °C
    assert point.process_heat_mw == pytest.approx((steam_kj_kg - water_kj_kg) / 100, rel=1e-4)


def test_nozzle_control_lies_between_throttling_and_no_loss(plant, plant_of):
    def first_stage(unit, load):
        return efficiency(unit.solve(load), "steam_to_stage_1", "stage_1_exhaust")

    throttling = plant_of("tespy-600", REAL | {"plant.valves.wheel_efficiency": 0.0})
    assert first_stage(throttling, 0.6) < first_stage(plant, 0.6) < first_stage(plant, 1.0) - 0.01
    assert plant.solve(0.6).coal_t_h < throttling.solve(0.6).coal_t_h


def test_spare_valve_capacity_runs_the_maximum_rating_at_design_pressure(plant):
    assert plant.solve(1.06).main_steam_mpa == pytest.approx(24.2)
    with pytest.raises(sapg_opt.SolveError, match=r"plant.limits.firing, 1.07 of design"):
        plant.solve(1.09)


def test_the_last_stage_follows_baumanns_rule(plant):
    def dry_efficiency(point):
        ends = "steam_to_stage_9", "stage_9_exhaust"
        return efficiency(point, *ends) / (
            1 - np.mean([wetness(lines(point).loc[e]) for e in ends])
        )

    cold, hot = (plant.solve(0.8, cooling_water_c=celsius) for celsius in (12.0, 35.0))
    assert (
        wetness(lines(cold).loc["stage_9_exhaust"])
        > wetness(lines(hot).loc["stage_9_exhaust"]) + 0.02
    )
    assert dry_efficiency(cold) == pytest.approx(dry_efficiency(hot), rel=2e-4)


def test_gross_power_and_cooling_water_set_a_point(plant):
    point = plant.solve(gross_power_mw=400, cooling_water_c=30, solar_heat_mw=20)
    assert point.gross_power_mw == pytest.approx(400)
    duty, approach_k = point.condenser_heat_mw / plant.solve().condenser_heat_mw, 35.79 - 22
    condensing_k = if97.saturation_temperature(point.condenser_kpa * 1e3)
    assert condensing_k - 273.15 == pytest.approx(30 + approach_k * duty, abs=0.01)
    assert point.gross_heat_rate_kj_kwh * 400 == pytest.approx(
        point.net_heat_rate_kj_kwh * point.net_power_mw
    )
    assert point.turbine_heat_rate_kj_kwh == pytest.approx(9 * (point.boiler_heat_mw + 20))
    assert point.feedwater_kg_s == pytest.approx(point.main_steam_kg_s)

    row = plant.solve_many(pd.DataFrame({"gross_power_mw": [400], "cooling_water_c": 30})).iloc[0]
    assert row.coal_t_h == pytest.approx(point.baseline_coal_t_h)
    assert plant.solve(row.load, cooling_water_c=30).gross_power_mw == pytest.approx(400)
    with pytest.raises(sapg_opt.InputError, match="gross_power_mw: expected"):
        plant.solve(gross_power_mw=4000)


def test_hot_weather_derates_to_the_first_limit(plant):
    mild, hot = (plant.solve(ambient_c=air_c) for air_c in (30.0, 50.0))
    assert mild.derated_mw == 0
    assert hot.condenser_kpa == pytest.approx(14, rel=1e-5)
    assert hot.derated_mw == pytest.approx(plant.rating.net_power_mw - hot.net_power_mw)
    assert hot.derated_mw > 10
    available = PlantSource(plant.case).available_load(np.ones(2), np.array([30.0, 50.0]))
    assert available == pytest.approx([1, hot.net_power_mw / mild.net_power_mw], rel=1e-5)


def test_a_heater_out_of_service_takes_no_steam(plant_of, assert_sound):
    keys = {"plant.stages.2.heater.in_service": False, "integration.scheme": "series-after"}
    plant, whole = plant_of("tespy-600", keys), plant_of("tespy-600").solve()
    point = plant.solve()
    assert point.extractions.H2.flow_kg_s == 0
    assert point.extractions.H1.flow_kg_s > 1.5 * whole.extractions.H1.flow_kg_s
    assert point.net_power_mw == pytest.approx(whole.net_power_mw)
    assert point.coal_t_h > whole.coal_t_h
    assert_sound(plant.solve(0.7, 0.9 * plant.solar_heat_limit_mw(0.7)))


def test_without_its_high_pressure_heaters_a_unit_runs_and_takes_no_sun(plant_of, assert_sound):
    out = {f"plant.stages.{n}.heater.in_service": False for n in (1, 2, 3)}
    leak = {"plant.leaks": [{"after_stage": 1, "flow": "58 t/h", "to": "H2"}]}
    plant = plant_of("trough-330", out | leak)
    point, whole = plant.solve(), plant_of("trough-330").solve()
    assert point.final_feedwater_c < whole.final_feedwater_c - 70
    assert point.solar_heat_limit_mw == pytest.approx(0)
    assert_sound(point)
    with pytest.raises(
        sapg_opt.SolveError, match=r"H1, H2, H3 out of service.*integration.heaters"
    ):
        plant.solve(1.0, 5.0)
    with pytest.raises(sapg_opt.InputError, match="H1, H2, H3 out of service"):
        sapg_opt.simulate(plant.case)
    with pytest.raises(sapg_opt.SolveError, match=r"DEA.*through H2.*set plant.leaks.1.to"):
        plant.solve(0.25)


@pytest.mark.filterwarnings("ignore::sapg_opt.InputWarning")
@pytest.mark.parametrize(
    ("keys", "load", "words"),
    [
        ({"flow": "150 t/h"}, 0.3, r"unphysical \(process steam 1: its pressure is below"),
        ({"flow": "300 t/h"}, 0.25, r"already at \d+ MW \(process steam 1: its pressure"),
        ({"flow": "500 t/h"}, 0.3, "process steam"),
        ({"flow": "700 t/h"}, 1.0, "process steam 1: its flow leaves no steam"),
    ],
)
def test_process_steam_that_the_turbine_cannot_spare_is_named(keys, load, words, plant_of):
    customer = {"after_stage": 5, "returned": 1.0} | keys
    with pytest.raises(sapg_opt.SolveError, match=words):
        plant_of("trough-330", {"plant.process_steam": [customer]}).solve(load)


@pytest.mark.filterwarnings("ignore:plant.rated_power")
def test_process_steam_may_state_the_pressure_that_it_needs(plant_of):
    customer = {"after_stage": 4, "flow": "50 t/h", "minimum_pressure": "0.4 MPa"}
    plant = plant_of("trough-330", {"plant.process_steam": [customer]})
    assert lines(plant.solve(0.8))["pressure_mpa"].process_steam_1 > 0.4
    with pytest.raises(sapg_opt.SolveError, match="below its minimum_pressure"):
        plant.solve(0.3)


def test_the_template_is_within_the_us_fleets_spread(tmp_path):
    """Its median is 1.079, 1.056 and 1.015; three quarters are below 1.135, 1.096 and 1.033."""
    plant = sapg_opt.Plant(sapg_opt.new("template", tmp_path / "unit.toml"))
    power_mw = plant.solve().gross_power_mw * np.array([0.4, 0.5, 0.75, 1.0, 1.06])
    rates = plant.solve_many(pd.DataFrame({"gross_power_mw": power_mw}))["gross_heat_rate_kj_kwh"]
    median, steep = np.array([[1.079, 1.056, 1.015], [1.135, 1.096, 1.033]])
    assert (np.abs(rates[:3] / rates[3] - median) < steep - median).all()


def test_gauge_pressures_count_from_the_barometer():
    assert PRESSURE.parse("170 kg/cm²(g)") == pytest.approx(16.7726, abs=1e-4)
    assert PRESSURE.parse("170 atg") == PRESSURE.parse("170 kgf/cm2 g")
    keys = {"plant.barometer": "80 kPa", "plant.stages.6.pressure": "0.6 barg"}
    case = sapg_opt.load_case("trough-330", keys)
    assert case.updated({}).plant.stages[5].pressure_mpa == pytest.approx(0.14)


def test_a_higher_heating_value_is_converted():
    coal = {"hhv": "27113 kJ/kg", "carbon": 0.6375, "hydrogen": 0.045, "moisture": 0.1112}
    case = sapg_opt.load_case("trough-330", {"plant.coal": coal}).updated({})
    # By the handbook's rule, 1030 Btu for each pound of water, to 0.1 %.
    assert case.plant.coal.lhv_kj_kg == pytest.approx(27113 - 2396 * (8.94 * 0.045 + 0.1112), 1e-3)
    del coal["moisture"]
    with pytest.warns(sapg_opt.InputWarning, match="assumed moisture"):
        warn_of_guesses(sapg_opt.load_case("trough-330", {"plant.coal": coal}).plant)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"plant.off_design.pressure_control": "scheduled"}, "needs a pressure_schedule"),
        ({"plant.reheat.part_load_temperature": [[1.0, "500 °C"]]}, "design value at a share of 1"),
        ({"plant.reheat.part_load_temperature": [[0.5, "950 °C"]]}, "far from the design"),
        ({"plant.leaks": [{"after_stage": 4, "flow": "1 t/h", "to": "reheat"}]}, "lower pressure"),
        ({"plant.leaks": [{"after_stage": 4, "flow": "1 t/h", "to_stage": 3}]}, "expected 6 to 9"),
        ({"plant.stages.4.heater.in_service": False}, "deaerator cannot be out"),
        ({"plant.coal.hhv": "14 MJ/kg"}, "only one of 'lhv' and 'hhv'"),
    ],
)
def test_a_key_without_meaning_is_refused(keys, message):
    with pytest.raises(sapg_opt.InputError, match=message):
        sapg_opt.Plant(sapg_opt.load_case("trough-330", keys))
