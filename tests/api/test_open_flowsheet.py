"""The flowsheet for a researcher's own optimisation."""

import shutil

import pytest
from idaes.core.util import DiagnosticsToolbox
from pyomo.core.expr import AbsExpression
from pyomo.environ import Constraint, Objective, SolverFactory, check_optimal_termination, value

import sapg_opt

EACH = {"scheme": "parallel-each", "heaters": ["H1", "H2", "H3"]}
NO_IPOPT = pytest.mark.skipif(shutil.which("ipopt") is None, reason="no ipopt is on PATH")


def case_with(**integration):
    return sapg_opt.load_case("trough-330", {"integration": EACH | integration})


def solve(model, solver="sapg_ipopt"):
    options = {"nlp_scaling_method": "user-scaling"} if solver == "ipopt" else {}
    assert check_optimal_termination(SolverFactory(solver, options=options).solve(model))


def least_coal(model):
    for point in model.point.values():
        point.fs.solar_heat.fix()
        point.fs.heat_to.unfix()
    coal = sum(point.fs.boiler.coal_flow for point in model.point.values())
    model.coal = Objective(expr=coal)


def has_abs(node, seen):
    if id(node) in seen or not getattr(node, "is_expression_type", bool)():
        return False
    seen[id(node)] = node
    return isinstance(node, AbsExpression) or any(has_abs(arg, seen) for arg in node.args)


def test_it_starts_square_and_smooth_at_the_solved_point():
    case = case_with(strategy="high-to-low")
    model, seen = sapg_opt.open_flowsheet(case, {"load": 0.8, "solar_heat_mw": 50}), {}
    active = model.component_data_objects(Constraint, active=True)
    assert not any(has_abs(constraint.expr, seen) for constraint in active)
    DiagnosticsToolbox(model).assert_no_structural_warnings(ignore_evaluation_errors=True)
    solve(model)
    exact = sapg_opt.point(case, load=0.8, solar_heat_mw=50)
    assert 3.6 * model.point[0].fs.boiler.coal_flow.value == pytest.approx(exact.coal_t_h, rel=1e-5)


@pytest.mark.parametrize("solver", ["sapg_ipopt", pytest.param("ipopt", marks=NO_IPOPT)])
def test_a_free_split_displaces_the_top_heater_fully(solver):
    case = case_with().updated({"plant.off_design.heaters": "constant-ttd"})
    points = [{"solar_heat_mw": 60}, {"load": 0.6, "solar_heat_mw": 45}]
    model = sapg_opt.open_flowsheet(case, points)
    least_coal(model)
    solve(model, solver)
    in_turn = sapg_opt.Plant(case.updated({"integration.strategy": "high-to-low"}))
    for point, given in zip(model.point.values(), points, strict=True):
        assert value(point.fs.heater_1.steam_inlet.flow_mass[0]) == pytest.approx(0, abs=1e-3)
        coal_t_h = 3.6 * point.fs.boiler.coal_flow.value
        assert coal_t_h == pytest.approx(in_turn.solve(**given).coal_t_h, rel=1e-4)


def test_the_most_heat_is_the_plants_limit():
    case = case_with(scheme="series-each")
    model = sapg_opt.open_flowsheet(case)
    fs = model.point[0].fs
    fs.heat_to.unfix()
    model.most = Objective(expr=-fs.solar_heat / 1e8)
    solve(model)
    limit_mw = sapg_opt.Plant(case).solar_heat_limit_mw()
    assert fs.solar_heat.value / 1e6 == pytest.approx(limit_mw, rel=1e-3)


def test_a_dual_is_the_slope_of_the_optimum():
    model = sapg_opt.open_flowsheet(case_with(), {"solar_heat_mw": 60})
    least_coal(model)
    fs = model.point[0].fs
    fs.solar_heat.unfix()
    model.heat = Constraint(expr=fs.solar_heat <= 60e6)
    solve(model)
    coal_kg_s, dual = value(model.coal), model.dual[model.heat]
    model.heat.set_value(fs.solar_heat <= 61e6)
    solve(model)
    assert dual == pytest.approx((value(model.coal) - coal_kg_s) / 1e6, rel=0.02)


@pytest.mark.parametrize(
    ("points", "error", "message"),
    [
        ({"laod": 1}, sapg_opt.InputError, "Did you mean 'load'"),
        ([], sapg_opt.InputError, "not empty"),
        ({"solar_heat_mw": 500}, sapg_opt.SolveError, "above the limit"),
    ],
)
def test_bad_points_are_refused(points, error, message):
    with pytest.raises(error, match=message):
        sapg_opt.open_flowsheet("trough-330", points)
