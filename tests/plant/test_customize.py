"""A user's own changes to the flowsheet, and IDAES's tools on it."""

import gc
import weakref

import pytest
from pyomo.environ import Constraint, SolverFactory, units, value

import sapg_opt
from sapg_opt.cache import cache_folder
from sapg_opt.performance_map.plant_source import PlantSource
from sapg_opt.plant.flowsheet.customizing import insert_unit


@pytest.fixture(scope="module")
def case(small_case):
    return small_case


def fouled(extra_k):
    def customize(fs):
        heater = fs.heater_1
        heater.at_design.ttd.set_value(heater.ttd == (2 + extra_k) * units.K)

    return customize


def test_a_fouled_heater_equals_the_same_change_in_the_case_file(case):
    clean, changed = PlantSource(case), PlantSource(case, customize=fouled(8))
    typed = sapg_opt.Plant(case.updated({"plant.stages.1.heater.ttd": "10 K"}))
    ours, theirs = (plant.solve(0.7, 10.0) for plant in (changed.plant, typed))
    for key in ("coal_t_h", "coal_saved_t_h", "final_feedwater_c", "solar_heat_limit_mw"):
        assert getattr(ours, key) == pytest.approx(getattr(theirs, key), rel=1e-7)
    assert changed.heat_limit_mw < 0.95 * clean.heat_limit_mw

    assert sapg_opt.Plant(case, customize=fouled(8)).fingerprint == changed.plant.fingerprint
    assert PlantSource(case, customize=fouled(4)).heat_limit_mw > 1.02 * changed.heat_limit_mw


def test_a_unit_a_size_and_a_limit_are_added(case):
    from idaes.models.unit_models import Heater

    def customize(fs):
        fs.gas_cooler = Heater(property_package=fs.water)
        fs.gas_cooler.heat_duty.fix(3e6)
        insert_unit(fs.condensate_pump_discharge, fs.gas_cooler)
        fs.heater_1.design_ttd.fix(7.0)
        fs.least_steam = Constraint(expr=fs.heater_1.steam_inlet.flow_mass[0] >= 5.0)

    plant, before = sapg_opt.Plant(case, customize=customize), sapg_opt.point(case)
    point = plant.solve()
    assert point.units.loc["gas_cooler", "heat_input_mw"] == pytest.approx(3.0)
    assert point.extractions.DEA.flow_kg_s < before.extractions.DEA.flow_kg_s - 0.5
    assert value(plant.model.fs.heater_1.ttd) == pytest.approx(7.0)
    assert "least_steam is at its lower limit" in point.solar_heat_limit_cause
    at_limit = plant.solve(1.0, point.solar_heat_limit_mw)
    assert at_limit.extractions.H1.flow_kg_s == pytest.approx(5.0, abs=1e-3)


def test_a_change_that_leaves_a_variable_free_is_refused(case):
    with pytest.raises(sapg_opt.InputError, match=r"Off design .* equations for .* unknowns"):
        sapg_opt.Plant(case, customize=lambda fs: fs.heater_1.off_design.ttd.deactivate())


def test_an_edited_number_needs_no_new_flowsheet(case, monkeypatch, tmp_path):
    sapg_opt.Plant(case)
    edited = case.updated(
        {
            "plant.main_steam.pressure": "11 MPa",
            "plant.main_steam.flow": "120 kg/s",
            "plant.stages.1.heater.ttd": "0 K",
            "plant.stages.2.pressure": "0.5 MPa",
            "plant.limits.power": 1.02,
        }
    )
    with monkeypatch.context() as patch:
        patch.setattr("sapg_opt.plant.flowsheet.live_model.LiveModel", None)
        reused = sapg_opt.point(edited, load=0.95, solar_heat_mw=5.0, mode="power-boosting")
    monkeypatch.setenv("SAPG_OPT_CACHE", str(tmp_path))
    fresh = sapg_opt.point(edited, load=0.95, solar_heat_mw=5.0, mode="power-boosting")
    assert len(list((cache_folder() / "structure").iterdir())) == 1
    assert reused.to_dict() == fresh.to_dict()


def test_idaes_sweeps_the_flowsheet(case):
    from idaes.core.surrogate.pysmo.sampling import UniformSampling
    from idaes.core.util.parameter_sweep import ParameterSweepSpecification, SequentialSweepRunner

    plant, grid = sapg_opt.Plant(case), ParameterSweepSpecification()
    grid.add_sampled_input("fs.load", 0.5, 1.0)
    grid.add_sampled_input("fs.solar_heat", 0.0, 5e6)
    grid.set_sampling_method(UniformSampling)
    grid.set_sample_size([3, 2])
    results = SequentialSweepRunner(
        input_specification=grid,
        build_model=lambda: plant.model,
        build_outputs=lambda model, _: 3.6 * model.fs.boiler.coal_flow.value,
        solver=SolverFactory("sapg_ipopt"),
    ).execute_parameter_sweep()
    assert len(results) == 6
    for (load, heat_w), result in zip(grid.samples.to_numpy(), results.values(), strict=True):
        assert result["success"]
        assert result["results"] == pytest.approx(plant.solve(load, heat_w / 1e6).coal_t_h)


def test_garbage_made_while_building_is_still_collected(case):
    """If it were not, a loop over plants would keep every model that it has dropped."""
    watched = []

    def litter(flowsheet):
        def cycle():
            return cycle

        watched.append(weakref.ref(cycle))

    sapg_opt.Plant(case, customize=litter).solve()
    gc.collect(0)
    assert watched[0]() is None
