import pandas as pd
import pytest

import sapg_opt
from sapg_opt.properties import if97, water

LAWS = {
    "plant.off_design.pressure_control": "throttled",
    "plant.off_design.turbine_efficiency": "bartlett",
    "plant.off_design.heaters": "fixed-area",
    "plant.off_design.condenser": "air-cooled",
    "plant.off_design.exhaust_loss": "10 kJ/kg",
    "plant.condenser.ambient": "10 °C",
    "plant.boiler.part_load_efficiency": [[0.5, 0.89]],
    "plant.limits.stage_flow": 1.12,
}


@pytest.fixture(scope="module")
def plant(plant_of):
    return plant_of("tespy-600", LAWS)


def stage(point, number):
    """Return a stage's flow and isentropic efficiency."""
    inlet = point.streams.query(f"to_unit == 'stage_{number}'").iloc[0]
    outlet = point.streams.query(f"from_unit == 'stage_{number}'").iloc[0]
    ideal = water.isentropic_enthalpy_j_kg(outlet.pressure_mpa * 1e6, inlet.entropy_kj_kg_k * 1e3)
    drop = inlet.enthalpy_kj_kg - outlet.enthalpy_kj_kg
    return inlet.flow_kg_s, drop / (inlet.enthalpy_kj_kg - ideal / 1e3)


def test_no_law_moves_the_design_point(plant, plant_of):
    assert plant.solve().coal_t_h == pytest.approx(plant_of("tespy-600").solve().coal_t_h)


def test_a_throttled_unit_holds_its_boiler_pressure_and_pays_for_it(plant, plant_of, assert_sound):
    point, sliding = plant.solve(0.5), plant_of("tespy-600").solve(0.5)
    assert point.main_steam_mpa == pytest.approx(24.2)
    assert sliding.main_steam_mpa < 13
    assert point.exergy_destruction_mw.throttle > 10
    assert_sound(point)


def test_bartletts_correction(plant):
    (design_kg_s, at_design), (flow_kg_s, reduced) = (stage(plant.solve(x), 3) for x in (1.0, 0.5))
    share = flow_kg_s / design_kg_s
    assert reduced == pytest.approx(at_design * (1 - (0.191 - 0.409 * share + 0.218 * share**2)))


def test_the_exhaust_loss_grows_with_a_deeper_vacuum(plant):
    assert stage(plant.solve(ambient_c=0), 9)[1] < stage(plant.solve(ambient_c=15), 9)[1] - 0.01


def test_a_fixed_area_heater_comes_closer_at_part_load(plant):
    point = plant.solve(0.5)
    boiling_c = if97.saturation_temperature(point.extractions.H5.pressure_mpa * 1e6) - 273.15
    heated = point.streams.query("from_unit == 'heater_5' and from_side == 'water'").iloc[0]
    assert 1.0 < boiling_c - heated.temperature_c < 3.5  # 4 K at design


def test_the_condenser_follows_air_and_duty(plant):
    design = plant.solve()
    approach_k = if97.saturation_temperature(5880) - 283.15
    for load, air_c in ((0.6, 25.0), (0.9, 5.0)):
        point = plant.solve(load, ambient_c=air_c)
        condensing_c = air_c + approach_k * point.condenser_heat_mw / design.condenser_heat_mw
        assert point.condenser_kpa * 1e3 == pytest.approx(
            if97.saturation_pressure(condensing_c + 273.15)
        )
    assert plant.solve(0.5, ambient_c=-30).condenser_kpa == pytest.approx(0.6 * 5.88)


def test_boiler_efficiency_follows_its_curve(plant):
    point = plant.solve(0.7)
    share = point.boiler_heat_mw / plant.solve().boiler_heat_mw
    assert point.boiler_efficiency == pytest.approx(0.89 + 0.04 * (share - 0.5) / 0.5)


def test_each_rating_caps_the_solar_heat(plant, plant_of):
    free = plant_of("tespy-600")
    boosted = free.solve(1.0, free.solar_heat_limit_mw(1.0, "power-boosting"), "power-boosting")
    assert boosted.net_power_mw == pytest.approx(1.1 * free.rating.net_power_mw, rel=1e-5)

    tower = plant_of("tower-1000")
    boosted = tower.solve(1.0, tower.solar_heat_limit_mw(1.0, "power-boosting"), "power-boosting")
    assert boosted.main_steam_mpa == pytest.approx(1.05 * 25, rel=1e-5)

    boosted = plant.solve(1.0, plant.solar_heat_limit_mw(1.0, "power-boosting"), "power-boosting")
    shares = [stage(boosted, n)[0] / stage(plant.solve(), n)[0] for n in range(1, 10)]
    assert max(shares) == pytest.approx(1.12, rel=1e-5)
    assert "plant.limits.stage_flow" in boosted.solar_heat_limit_cause


def test_a_load_past_a_rating_is_out_of_reach(plant_of):
    with pytest.raises(sapg_opt.SolveError, match=r"stage 1: .*main_steam_pressure"):
        plant_of("tespy-600").solve(1.09)


def test_a_heat_wave_warns_and_leaves_room_only_to_save_fuel(plant_of):
    plant = plant_of("tespy-600", {"plant.off_design.condenser": "air-cooled"})
    hot = pd.DataFrame({"mode": ["fuel-saving", "power-boosting"]}).assign(
        load=1.0, solar_heat_mw=[30.0, 0.0], ambient_c=55.0
    )
    with pytest.warns(sapg_opt.InputWarning, match="main_steam_pressure"):
        solved = plant.solve_many(hot)
    assert solved["coal_saved_t_h"][0] > 2
    assert solved["solar_heat_limit_mw"][0] > 100


def test_a_smaller_exchanger_returns_hotter_oil_for_the_same_saving(plant_of):
    points = pd.DataFrame({"exchanger_rating_mw": [160.0, 10.0]}).assign(
        load=1.0, solar_heat_mw=55.0
    )
    large, small = plant_of("tespy-600").solve_many(points).itertuples()
    assert small.return_c > large.return_c + 1
    assert small.solar_fluid_kg_s > large.solar_fluid_kg_s
    assert small.coal_t_h == pytest.approx(large.coal_t_h)
