"""The loop's fluids, pipeline and exchangers, and a user's changes to its field."""

import math

import numpy as np
import pytest
from pyomo.environ import Constraint, Objective, Var, value

import sapg_opt
from sapg_opt.plant.flowsheet.customizing import insert_unit
from sapg_opt.properties import if97
from sapg_opt.properties.fluids import FLUIDS

SITE = {"site.weather": "bundled:weather/daggett.csv", "design.aperture": "2 ha"}


@pytest.fixture(scope="module")
def case(small_case):
    return small_case.updated(SITE)


@pytest.fixture(scope="module")
def year(case):
    return sapg_opt.simulate(case)


def test_the_water_fit_follows_the_steam_tables():
    water, kelvin = FLUIDS["water"], np.linspace(330, 580, 11)
    rise = water.enthalpy_j_kg(kelvin) - water.enthalpy_j_kg(280.0)
    true = if97.liquid_enthalpy(12e6, kelvin) - if97.liquid_enthalpy(12e6, 280.0)
    np.testing.assert_allclose(rise, true, rtol=4e-3)


def test_the_pipeline_loses_pumps_and_costs_what_a_hand_calculation_gives(case, year):
    far = case.updated({"field.pipeline.length": "1 km"})
    point, result = sapg_opt.point(far, solar_heat_mw=10), sapg_opt.simulate(far)
    mean_c = (point.supply_c + point.return_c) / 2
    density = FLUIDS["oil"].density_kg_m3(mean_c + 273.15)
    pairs = point.solar_fluid_kg_s / (density * 2.5 * math.pi * 0.2**2)
    wall_m2 = pairs * 2000 * math.pi * 0.4
    lost_mw = -point.units.loc["solar_pipeline", "heat_input_mw"]
    assert lost_mw == pytest.approx(0.6 * wall_m2 * (mean_c - 25) / 1e6, rel=5e-3)
    drop_pa = 0.022 * 2000 / 0.4 * density * 2.5**2 / 2
    pumping = point.solar_fluid_kg_s / density * drop_pa / 0.75 / 10e6
    hours = result.hourly
    assert hours.pumping_mw.sum() / hours.solar_heat_mw.sum() == pytest.approx(
        0.006 + pumping, rel=0.03
    )
    # It loses heat all year, but less at night, when it has cooled.
    share = result.design.field_rating_mw / 10
    all_year_mwh = lost_mw * share * 8760
    assert 0.5 < (year.annual.field_heat_mwh - result.annual.field_heat_mwh) / all_year_mwh < 1.5
    cost = share * wall_m2 * (900 + 0.1 * density * 4)
    assert sapg_opt.finance(result).capital["pipeline"] == pytest.approx(cost, rel=0.02)


def test_an_exchanger_has_the_area_of_its_log_mean_and_costs_by_it(case, year):
    priced = case.updated({"economics.capital.exchanger_area": "400 USD/m2"})
    plant = sapg_opt.Plant(priced)
    point = plant.solve(solar_heat_mw=plant.rating.full_duty_mw)
    unit = point.exchangers["solar_exchanger"]
    hot, cold = point.supply_c - unit.water_outlet_c, unit.fluid_outlet_c - unit.water_inlet_c
    log_mean_k = (hot - cold) / math.log(hot / cold)
    assert unit.area_m2 == pytest.approx(1.1 * unit.heat_mw * 1e6 / 1000 / log_mean_k, rel=0.05)
    result = sapg_opt.simulate(priced)
    area_m2 = unit.area_m2 * result.design.exchanger_mw / unit.heat_mw
    more = result.economics.capital_cost - year.economics.capital_cost
    assert more == pytest.approx(400 * area_m2 * 1.07 * 1.11)


def test_heat_transfer_and_pressure_drop_follow_the_flows(case):
    """Dittus and Boelter's exponent is 0.8, and friction's is 2."""
    plant = sapg_opt.Plant(case.updated({"integration.exchangers.fluid_pressure_drop": "2 bar"}))
    plant.solve(solar_heat_mw=0.4 * plant.rating.full_duty_mw)
    unit = plant.model.fs.solar_exchanger
    oil = unit.hot_inlet.flow_mass[0].value / unit.full_hot_flow.value
    water = unit.water_inlet.flow_mass[0].value / unit.full_water_flow.value
    assert 0.3 < oil < 0.5
    share = value(unit.conductance) / unit.full_conductance.value
    assert share == pytest.approx(2 / (oil**-0.8 + water**-0.8))
    drop_pa = unit.hot_inlet.pressure[0].value - unit.hot_outlet.pressure[0].value
    assert drop_pa == pytest.approx(2e5 * oil**2)


def test_feedwater_passes_the_field_with_no_exchanger(case, year):
    direct = case.updated({"field.fluid": "water", "integration.direct": True})
    point, with_oil = (sapg_opt.point(one, load=0.7, solar_heat_mw=8) for one in (direct, case))
    tie_in = point.exchangers["solar_exchanger"]
    assert point.return_c == pytest.approx(tie_in.water_inlet_c)
    assert tie_in.area_m2 == 0
    assert point.coal_saved_t_h == pytest.approx(with_oil.coal_saved_t_h)
    result = sapg_opt.simulate(direct)
    assert result.annual.field_heat_mwh > year.annual.field_heat_mwh
    assert result.economics.capital_cost < year.economics.capital_cost


def test_salt_in_troughs_is_kept_molten(case, year):
    keys = {"field.fluid": "salt", "field.collector": "modern-trough"}
    result = sapg_opt.simulate(case.updated(keys | {"field.outlet_temperature": "450 °C"}))
    assert result.storage.medium == "solar salt"
    assert result.hourly.standby_mw.sum() > 20 * year.hourly.standby_mw.sum()


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"field.collector": "tower", "field.fluid": "oil"}, "cannot heat oil"),
        ({"field.collector": "flat-plate", "field.fluid": "salt"}, "cannot heat salt"),
        ({"field.fluid": "water", "field.outlet_temperature": "350 °C"}, "310 °C at most"),
        ({"integration.direct": True}, "needs field.fluid = 'water'"),
        ({"integration.scheme": "series-each", "integration.strategy": "as-listed"}, "heaters"),
    ],
)
def test_what_cannot_be_built_is_refused(case, keys, message):
    with pytest.raises(sapg_opt.InputError, match=message):
        sapg_opt.Plant(case.updated(keys))


def test_heaters_on_both_sides_of_the_deaerator_are_displaced_as_listed():
    keys = {"scheme": "parallel-each", "heaters": ["H3", "H5", "H1"], "strategy": "as-listed"}
    plant = sapg_opt.Plant(sapg_opt.load_case("trough-330", {"integration": keys}))
    first, second = plant.heat_breakpoints_mw()
    for heat_mw, shut in ((first, {"H3"}), (second, {"H3", "H5"})):
        flows = plant.solve(solar_heat_mw=heat_mw).extractions
        assert {name for name, steam in flows.items() if steam.flow_kg_s < 0.01} == shut


def dim_the_collection(fs):
    heat, collected = fs.solar_field.collection.expr.args
    fs.solar_field.collection.set_value(heat == 0.7 * collected)


def dim_the_flux(fs):
    fs.solar_field.heat_flux.set_value(0.7 * fs.solar_field.heat_flux.expr)


@pytest.mark.parametrize(
    ("collector", "dim"),
    [
        ("trough", dim_the_collection),
        ("trough", dim_the_flux),
        ("tower", lambda fs: fs.solar_field.size_effect.fix(0.7)),
    ],
)
def test_a_dimmed_field_reaches_the_year_and_the_point(case, collector, dim):
    case = case.updated({"field.collector": collector})
    bright, dimmed = (sapg_opt.simulate(case, customize=change) for change in (None, dim))
    assert dimmed.annual.field_heat_mwh / bright.annual.field_heat_mwh == pytest.approx(0.7, 0.02)
    point = sapg_opt.point(case, dni_w_m2=700, customize=dim)
    assert point.aperture_in_focus_m2 == pytest.approx(20_000)


def test_a_fixed_supply_temperature_is_obeyed(case):
    def hotter(fs):
        fs.solar_field.supply_temperature.fix(600.0)

    typed = case.updated({"field.outlet_temperature": "600 K"})
    ours, theirs = sapg_opt.simulate(case, customize=hotter), sapg_opt.simulate(typed)
    assert ours.storage.hot_tank_c == pytest.approx(600 - 273.15)
    assert ours.annual.field_heat_mwh == pytest.approx(theirs.annual.field_heat_mwh)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda fs: fs.add_component("aim", Objective(expr=fs.boiler.coal_flow)), "fs.aim"),
        (lambda fs: fs.load.fix(0.5), "fs.load is set anew"),
        (lambda fs: fs.solar_field.supply_temperature.unfix(), "cannot be left free"),
    ],
)
def test_a_change_that_would_be_ignored_is_refused(case, change, message):
    with pytest.raises(sapg_opt.InputError, match=message):
        sapg_opt.Plant(case, customize=change)


def test_a_heater_that_takes_half_the_solar_heat_is_solved():
    from idaes.models.unit_models import Heater

    def customize(fs):
        fs.preheater = Heater(property_package=fs.water)
        insert_unit(fs.cold_reheat_line, fs.preheater)
        fs.half = Constraint(expr=fs.preheater.heat_duty[0] == fs.solar_heat / 2)
        fs.solar_duty.set_value(fs.solar_exchanger.heat_duty == fs.solar_heat / 2)

    point = sapg_opt.point("trough-330", solar_heat_mw=40, customize=customize)
    assert point.units.loc["preheater", "heat_input_mw"] == pytest.approx(20)
    assert point.solar_heat_limit_mw > 100


def test_a_failed_solve_is_not_called_a_limit(case):
    def without_a_root_above_3_mw(fs):
        fs.root = Var(initialize=1.0)
        fs.fold = Constraint(expr=fs.root**2 == 1 - fs.solar_heat / 3e6)

    with pytest.raises(sapg_opt.SolveError, match=r"(2.99.|3) MW .* no limit is reached.*fold"):
        sapg_opt.Plant(case, customize=without_a_root_above_3_mw)
