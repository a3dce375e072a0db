import itertools
import os
import pickle
import shutil
import subprocess
import sys
import sysconfig

import numpy as np
import pandas as pd
import pytest

import sapg_opt
from benchmarks.sweep import scattered_points
from sapg_opt.cache import cache_folder
from sapg_opt.plant.identity import plant_fingerprint


@pytest.fixture(scope="module")
def plant(plant_of):
    return plant_of("tespy-600")


def test_any_jump_lands_on_the_same_root(plant):
    """One Newton run from a far state, without the warm starts that the product adds."""
    from sapg_opt.solver.newton import Newton

    states = []
    for load, mode, share in itertools.product(
        (0.3, 1.0), ("fuel-saving", "power-boosting"), (0, 0.98)
    ):
        plant.solve(load, share * plant.solar_heat_limit_mw(load, mode), mode)
        states.append(plant._last)
    equations = plant._compiled.equations
    newton = Newton(equations)
    for start, goal in itertools.permutations(states, 2):
        root = newton.solve(start.x[0], goal.p[0])
        assert np.abs((root - goal.x[0]) / equations.nominal).max() < 1e-5


def test_a_batch_equals_single_solves_in_any_order(plant):
    points = scattered_points(plant, np.random.default_rng(4), 120).set_axis(range(500, 620))
    solved = plant.solve_many(points.assign(tag="kept"))
    assert solved.index.equals(points.index)
    assert (solved["tag"] == "kept").all()
    fresh = sapg_opt.Plant(plant.case)
    for row in solved.iloc[::-10].itertuples():
        point = fresh.solve(row.load, row.solar_heat_mw, row.mode)
        for key in ("net_power_mw", "coal_t_h", "final_feedwater_c", "solar_heat_limit_mw"):
            assert getattr(point, key) == pytest.approx(getattr(row, key), rel=1e-8)
    assert "coal_t_h" in plant.solve_many(points.iloc[:0])


def test_each_mode_holds_what_it_promises(plant):
    base, saving, boosting = (
        plant.solve(0.8, *rest) for rest in ((), (50.0,), (50.0, "power-boosting"))
    )
    assert saving.net_power_mw == pytest.approx(0.8 * plant.rating.net_power_mw)
    assert boosting.coal_t_h == pytest.approx(base.coal_t_h)
    assert boosting.reheat_kg_s > base.reheat_kg_s
    assert boosting.main_steam_kg_s < base.main_steam_kg_s


def test_indicators_follow_their_definitions(plant):
    base, saving = plant.solve(0.8), plant.solve(0.8, 50.0)
    assert saving.solar_share_of_boiler_heat == pytest.approx(50 / saving.boiler_heat_mw)
    assert saving.solar_power_by_heat_mw == pytest.approx(
        saving.net_power_mw * (1 - saving.boiler_heat_mw / (50 + saving.boiler_heat_mw))
    )
    assert saving.solar_efficiency_by_boiler_heat == pytest.approx(
        saving.net_power_mw * (1 - saving.boiler_heat_mw / base.boiler_heat_mw) / 50
    )
    hou_load = 0.8 - 50 * saving.solar_efficiency_by_same_coal / plant.rating.net_power_mw
    assert plant.solve(hou_load).coal_t_h == pytest.approx(saving.coal_t_h)
    assert saving.solar_efficiency_by_extra_power is None
    assert base.standard_coal_g_kwh == pytest.approx(3.6e6 / 29271 / base.efficiency_on_coal)

    boosting = plant.solve(0.8, 50.0, "power-boosting")
    extra_mw = boosting.net_power_mw - base.net_power_mw
    assert boosting.solar_efficiency_by_extra_power == pytest.approx(extra_mw / 50)
    land_m2 = boosting.aperture_in_focus_m2 * plant.case.field.land_per_aperture
    assert boosting.solar_efficiency_on_land == pytest.approx(
        extra_mw / (land_m2 * 800e-6), rel=0.01
    )


def test_a_dni_gives_the_fields_heat_up_to_its_rating(plant_of):
    plant = plant_of("trough-330")
    dark, half, bright = (plant.solve(dni_w_m2=dni) for dni in (0, 400, 1000))
    assert dark.solar_heat_mw == 0
    assert half.aperture_in_focus_m2 == pytest.approx(90000)
    assert bright.aperture_in_focus_m2 == pytest.approx(
        90000 * bright.solar_heat_mw / bright.field_heat_mw
    )
    assert plant.solve(dni_w_m2=400, ambient_c=-10).solar_heat_mw < half.solar_heat_mw
    assert 0.5 * half.sunlight_mw < half.solar_heat_mw < 0.65 * half.sunlight_mw
    assert half.dumped_heat_mw == 0
    assert bright.solar_heat_mw == pytest.approx(plant.solve(dni_w_m2=800).field_heat_mw)
    assert bright.dumped_heat_mw > 10


def test_errors_name_the_cause_and_the_row(plant):
    with pytest.raises(
        sapg_opt.SolveError, match=r"120 MW .* limit of 69\.\d+ MW .* fallen to zero"
    ):
        plant.solve(0.5, 120.0)
    hours = pd.date_range("2030-06-01 10:00", periods=3, freq="h")
    points = pd.DataFrame({"load": 0.5, "solar_heat_mw": [10, 120, 10]}, index=hours)
    with pytest.raises(sapg_opt.SolveError, match="At 2030-06-01 11:00"):
        plant.solve_many(points)
    for column, value in (
        ("load", 75),
        ("load", np.nan),
        ("solar_heat_mw", "much"),
        ("mode", "eco"),
    ):
        bad = points.assign(solar_heat_mw=1.0, mode="fuel-saving").astype(object)
        bad.loc[hours[2], column] = value
        with pytest.raises(sapg_opt.InputError, match=f"Row 2030-06-01 12:00.*{column}"):
            plant.solve_many(bad)
    with pytest.raises(sapg_opt.InputError, match="Expected the columns"):
        plant.solve_many(points.rename(columns={"solar_heat_mw": "heat"}))


def test_a_point_can_be_pickled(plant):
    point = plant.solve(0.9, 20.0)
    assert pickle.loads(pickle.dumps(point)).to_dict(exergy=True) == point.to_dict(exergy=True)


def test_a_warm_run_needs_no_idaes_and_a_damaged_entry_is_rebuilt(plant_of, tmp_path, monkeypatch):
    case = plant_of("trough-330").case
    script = (
        "import sys, sapg_opt as s; s.point(s.load_case('trough-330'))\n"
        "print('idaes' in sys.modules)"
    )
    assert subprocess.check_output([sys.executable, "-c", script], text=True).strip() == "False"

    name = f"plant/{plant_fingerprint(case)}.bin"
    whole = (cache_folder() / name).read_bytes()
    monkeypatch.setenv("SAPG_OPT_CACHE", str(tmp_path))
    (tmp_path / "plant").mkdir()
    (tmp_path / name).write_bytes(whole[: len(whole) // 2])
    assert sapg_opt.point(case).coal_t_h == pytest.approx(245.24, abs=0.1)
    assert (tmp_path / name).stat().st_size > 0.9 * len(whole)


@pytest.fixture(scope="module")
def own(plant):
    return sapg_opt.Plant(plant.case)


class TestTheModel:
    def test_is_a_square_idaes_flowsheet_that_holds_the_last_state(self, own):
        from idaes.core import FlowsheetBlock
        from idaes.core.util.model_diagnostics import DiagnosticsToolbox
        from idaes.core.util.model_statistics import degrees_of_freedom

        model = own.model
        point = own.solve(0.7, 30.0)
        assert isinstance(model.fs, FlowsheetBlock)
        assert degrees_of_freedom(model) == 0
        assert model.fs.generator.net_power.value == pytest.approx(point.net_power_mw * 1e6)
        assert model.fs.solar_heat.value == pytest.approx(30e6)
        DiagnosticsToolbox(model).assert_no_structural_warnings(ignore_evaluation_errors=True)

    def test_takes_a_users_own_specification(self, own):
        from pyomo.environ import SolverFactory, assert_optimal_termination

        own.solve(0.8, 20.0)
        fs = own.model.fs
        fs.solar_heat.unfix()
        fs.boiler.coal_flow.fix(36.0)
        assert_optimal_termination(SolverFactory("sapg_ipopt").solve(own.model))
        heat_mw = fs.solar_heat.value / 1e6
        fs.boiler.coal_flow.unfix()
        fs.solar_heat.fix()
        assert own.solve(0.8, heat_mw).coal_t_h == pytest.approx(36 * 3.6)


@pytest.mark.parametrize("solver", ["sapg_ipopt", "ipopt"])
def test_both_ipopt_routes_give_the_same_answer(solver, plant, tmp_path, monkeypatch):
    pounce = shutil.which("pounce", path=sysconfig.get_path("scripts"))
    (tmp_path / "ipopt").symlink_to(pounce)
    monkeypatch.setenv("PATH", f"{tmp_path}{os.pathsep}{os.environ['PATH']}")
    other = sapg_opt.Plant(plant.case, solver=solver)
    for conditions in ((0.75, 60.0, "fuel-saving"), (0.5, 40.0, "power-boosting")):
        ours, theirs = plant.solve(*conditions), other.solve(*conditions)
        for key in ("net_power_mw", "coal_t_h", "main_steam_kg_s"):
            assert getattr(theirs, key) == pytest.approx(getattr(ours, key), rel=1e-6)


def test_a_large_batch_equals_single_solves(plant_of):
    plant = plant_of("tower-600")
    points = scattered_points(plant, np.random.default_rng(5), 400, lowest_load=0.5)
    assert plant._compiled.equations.raw_residuals.tape
    for row in plant.solve_many(points).iloc[::40].itertuples():
        single = plant.solve(row.load, row.solar_heat_mw, row.mode)
        assert (row.coal_t_h, row.net_power_mw) == pytest.approx(
            (single.coal_t_h, single.net_power_mw), rel=1e-8
        )


def test_a_missing_executable_is_a_clear_error(plant, tmp_path, monkeypatch):
    monkeypatch.setenv("PATH", str(tmp_path))
    monkeypatch.setattr("idaes.bin_directory", str(tmp_path))
    with pytest.raises(sapg_opt.InputError, match="No ipopt executable"):
        sapg_opt.Plant(plant.case, solver="ipopt").solve(0.8, 10.0)
