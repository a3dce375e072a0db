import numpy as np
import pytest

import sapg_opt
from benchmarks.sweep import faults, scattered_points
from sapg_opt.case.loading import case_from_dict

DRUM = {"plant.boiler.model": "sections", "field": {"collector": "tower"}}
SCHEMES = ("superheat", "evaporation", "evaporation-reheat", "reheat-feedwater", "parallel")


@pytest.mark.parametrize(
    ("name", "keys"),
    [
        *(("tower-600", {"integration.scheme": scheme}) for scheme in SCHEMES),
        ("trough-330", DRUM | {"integration.scheme": "superheat"}),
        ("trough-330", DRUM | {"integration.scheme": "evaporation"}),
        ("tower-1000", {}),
    ],
    ids=str,
)
def test_salt_schemes_from_two_fifths_to_full_load(name, keys, plant_of, assert_sound):
    plant = plant_of(name, keys)
    points = scattered_points(plant, np.random.default_rng(3), 40, lowest_load=0.4)
    solved = plant.solve_many(points)
    assert faults(solved, plant.case.integration.pinch_k) == 0
    assert (solved["solar_heat_limit_mw"] > 10).all()
    for row in points.head(3).itertuples():
        assert_sound(plant.solve(row.load, row.solar_heat_mw, row.mode))


@pytest.mark.parametrize("scheme", SCHEMES[:-1])
def test_idaes_tools_on_the_boiler_schemes(scheme, plant_of, assert_idaes_tools_work):
    assert_idaes_tools_work(plant_of("tower-600", {"integration.scheme": scheme}))


def test_efficiency_is_what_the_stack_and_the_other_losses_leave(plant_of):
    point = plant_of("tower-600").solve(0.7, 60.0)
    design = plant_of("tower-600").solve()
    stack = point.streams.query("to_unit == 'outside'").iloc[0]
    assert stack.temperature_c == pytest.approx(point.exit_gas_c)
    fired_mw, design_mw = (p.coal_t_h * 21981 / 3600 for p in (point, design))
    # A mean heat capacity of 1.05 kJ/(kg K) is the handbook's for coal flue gas near 100 °C.
    stack_mw = stack.flow_kg_s * 1.05 * (stack.temperature_c - 25) / 1e3
    lost_mw = stack_mw + 0.008 * fired_mw + 0.003 * design_mw
    assert point.boiler_efficiency == pytest.approx(1 - lost_mw / fired_mw, abs=1.5e-3)


def test_steam_temperatures_hold_until_control_runs_out(plant_of):
    once_through = plant_of("tower-600", {"plant.boiler.sections.reheat_control": "excess-air"})
    assert once_through.solve(0.9).reheat_c == pytest.approx(566)
    assert once_through.solve(0.9).excess_air > 1.2
    low = once_through.solve(0.3)
    assert low.excess_air == pytest.approx(1.5)
    assert low.reheat_c < 560

    drum = plant_of("trough-330", DRUM | {"integration.scheme": "superheat"})
    assert drum.solve(0.9).main_steam_c == pytest.approx(538)
    low = drum.solve(0.3)
    assert low.spray_share == pytest.approx(0, abs=1e-9)
    assert low.main_steam_c < 537


def test_tilting_burners_hold_the_reheat_without_more_air(plant_of):
    held, low = (plant_of("tower-600").solve(load) for load in (0.8, 0.4))
    assert (held.reheat_c, held.excess_air, low.excess_air) == pytest.approx((566, 1.2, 1.2))
    assert low.reheat_c < 560


def test_dampers_hold_the_reheat_while_the_air_follows_its_curve(plant_of, assert_sound):
    keys = {"reheat_control": "dampers", "part_load_excess_air": [[0.3, 1.4], [0.7, 1.2]]}
    plant = plant_of("tower-600", {f"plant.boiler.sections.{k}": v for k, v in keys.items()})

    def reheater_share(point):
        flow = point.streams.set_index("name")["flow_kg_s"]
        return flow.gas_from_low_reheater / flow.gas_from_furnace

    design, point = plant.solve(), plant.solve(0.65, 30.0)
    firing = point.coal_t_h / design.coal_t_h
    assert point.excess_air == pytest.approx(np.interp(firing, [0.3, 0.7], [1.4, 1.2]))
    assert point.reheat_c == pytest.approx(566)
    assert reheater_share(design) + 0.05 < reheater_share(point) < 0.85
    assert_sound(point)


def test_a_supercritical_exchanger_pinches_inside(plant_of):
    from sapg_opt.properties import water
    from sapg_opt.properties.salt import SOLAR_SALT

    point = plant_of("tower-600", {"field.inlet_temperature": "290 °C"}).solve(1.0, 50.0)
    ends = point.streams.query(
        "'solar_main_exchanger' in from_unit or 'solar_main_exchanger' in to_unit"
    )
    cold, salt = (
        ends[ends["fluid"] == f].sort_values("enthalpy_kj_kg") for f in ("water", "solar salt")
    )
    share = np.linspace(0, 1, 400)
    pressure, enthalpy = (
        np.interp(share, [0, 1], cold[c]) for c in ("pressure_mpa", "enthalpy_kj_kg")
    )
    salt_k = np.linspace(500, 900, 400)
    salt_j_kg = 1e3 * np.interp(share, [0, 1], salt["enthalpy_kj_kg"])
    difference = np.interp(salt_j_kg, SOLAR_SALT.enthalpy_j_kg(salt_k), salt_k)
    difference -= water.temperature_k(pressure * 1e6, enthalpy * 1e3)
    assert 0 < difference.argmin() < 200
    assert difference.min() == pytest.approx(5.0, abs=0.3)
    assert point.return_c > 330


def test_an_impossible_design_temperature_names_its_section():
    case = sapg_opt.load_case("tower-600", {"plant.boiler.sections.exit_gas": "20 °C"})
    with pytest.raises(sapg_opt.SolveError, match="air heater: the temperatures cross"):
        sapg_opt.Plant(case)


def test_salt_outside_its_range_is_refused():
    with pytest.raises(sapg_opt.InputError, match="solar salt freezes"):
        sapg_opt.Plant(sapg_opt.load_case("tower-600", {"field.inlet_temperature": "200 °C"}))


def double_reheat(control, scheme):
    """A 1000 MW unit at 31 MPa and 600/610/610 °C. Its stages are assumed, as typical."""
    pressures_mpa = [10.7, 6.0, 3.3, 1.8, 1.05, 0.45, 0.15, 0.04]
    closed = {"ttd": "0 K", "dca": "5.6 K"}
    heaters = [{"name": f"H{n}", **closed} for n in range(1, 9)]
    heaters[4] = {"name": "DEA", "type": "deaerator"}
    stages = [
        {"pressure": f"{mpa} MPa", "efficiency": 0.9, "heater": heater}
        for mpa, heater in zip(pressures_mpa, heaters, strict=True)
    ]
    plant = {
        "main_steam": {"pressure": "31 MPa", "temperature": "600 °C", "flow": "2550 t/h"},
        "reheat": {"after_stage": 1, "temperature": "610 °C", "pressure_ratio": 0.94},
        "second_reheat": {"after_stage": 3, "temperature": "610 °C"},
        "stages": [*stages, {"pressure": "4.5 kPa", "efficiency": 0.82}],
        "boiler": {"model": "sections", "sections": {"reheat_control": control}},
    }
    field = {"collector": "tower"}
    content = {"format": 1, "plant": plant, "field": field, "integration": {"scheme": scheme}}
    return case_from_dict(content)


@pytest.mark.parametrize(
    ("control", "scheme"), [("dampers", "evaporation-reheat"), ("burner-tilt", "parallel")]
)
def test_a_second_reheat_in_the_sectioned_boiler(control, scheme, assert_sound):
    case = double_reheat(control, scheme)
    plant = sapg_opt.Plant(case)
    design = plant.solve()
    box = {"plant.boiler.model": "simple", "integration.scheme": "parallel"}
    one_box = sapg_opt.Plant(case.updated(box)).solve()
    assert (design.reheat_c, design.second_reheat_c) == pytest.approx((610, 610))
    assert design.net_power_mw == pytest.approx(one_box.net_power_mw, rel=1e-3)
    assert design.boiler_heat_mw == pytest.approx(one_box.boiler_heat_mw, rel=1e-3)
    points = scattered_points(plant, np.random.default_rng(3), 30, lowest_load=0.4)
    solved = plant.solve_many(points)
    assert faults(solved, case.integration.pinch_k) == 0
    assert solved["second_reheat_c"].between(520, 610 + 1e-6).all()
    assert (solved["solar_heat_limit_mw"] > 10).all()
    assert_sound(plant.solve(0.7, 30.0))
