import pickle
from unittest.mock import Mock

import highspy
import pyomo.environ as pyo
import pytest

import sapg_opt
from sapg_opt.optimization.linear.programme import Programme
from sapg_opt.optimization.linear.solvers import Limits, PyomoSolver
from sapg_opt.optimization.problem import Effort

BOOSTING = "power-boosting"
STORING = {"design.storage": "2 h", "design.solar_multiple": 1.4}


@pytest.fixture
def days(daggett):
    return daggett.iloc[2400:2496]


@pytest.mark.parametrize(
    ("name", "solver"), [("trough-330", "highs"), ("tower-600", "appsi_highs")]
)
def test_a_constraint_on_a_size_equals_the_same_bound_in_the_case(at_daggett, days, name, solver):
    bounded = at_daggett(name, {"design.bounds.aperture": ["1 ha", "9 ha"]})
    expected = sapg_opt.optimize(bounded, "lcoe", weather=days, verify=0, marginal_values=False)
    outer = sapg_opt.OuterModel(at_daggett(name), "lcoe", weather=days)
    outer.model.small = pyo.Constraint(expr=outer.model.aperture_m2 <= 90_000)
    found = outer.solve(solver, verify=10)
    assert found.design.aperture_m2 == pytest.approx(90_000, rel=1e-3)
    assert found.objective.value == pytest.approx(expected.objective.value, rel=0.005)
    assert found.objective.bound <= expected.objective.value * (1 + 1e-6)
    assert pyo.value(outer.model.objective) == pytest.approx(found.objective.value, rel=1e-4)
    assert found.verification.relative_error < 0.005


def test_forbidding_a_mode_equals_scheduling_in_the_other_and_can_be_undone(at_daggett, days):
    case = at_daggett("trough-330", STORING | {"operation.minimum_time_in_mode": "3 h"})
    outer = sapg_opt.OuterModel(case, "operating-benefit", weather=days)
    model = outer.model
    model.never = pyo.Constraint(model.steps, rule=lambda m, t: m.running[BOOSTING, t] == 0)
    for mode in ("fuel-saving", "mixed"):
        found = outer.solve(gap=1e-3, verify=0)
        expected = sapg_opt.schedule(case, mode, weather=days, gap=1e-3, verify=0)
        assert found.objective.value == pytest.approx(expected.objective.value, rel=3e-3)
        assert (found.annual.hours_power_boosting > 0) == (mode == "mixed")
        model.never.deactivate()


def test_constraints_across_steps_hold_in_the_result(at_daggett, days):
    outer = sapg_opt.OuterModel(at_daggett("trough-330"), "npv", weather=days)
    model = outer.model
    model.few = pyo.Constraint(expr=sum(model.running[BOOSTING, t] for t in model.steps) <= 5)
    model.enough = pyo.Constraint(expr=model.co2_avoided_t >= 60_000)
    model.level_mwh[60].setlb(50)
    found = outer.solve(verify=0)
    assert (found.hourly["mode"] == BOOSTING).sum() == 5
    assert 60_000 * (1 - 1e-6) <= found.annual.co2_avoided_t < 61_000
    assert found.hourly["storage_mwh"][60] >= 50 - 1e-4
    target_only = at_daggett("trough-330", {"design.min_co2_avoided_t": 60_000.0})
    freer = sapg_opt.optimize(target_only, "npv", weather=days, verify=0, marginal_values=False)
    assert found.objective.bound < freer.objective.value
    assert (found.objective.gap > 0.005) == any("gap of" in note for note in found.notes)
    assert "changed in Python" in found.notes[0]


def test_a_named_solver_solves_the_operation_block_too(at_daggett, days, capfd):
    found = []
    for solver in ("highs", "appsi_highs"):
        outer = sapg_opt.OuterModel(
            at_daggett("trough-330"), "operating-benefit", weather=days[:48]
        )
        model, heat_mw = outer.model, outer.model.solar_heat_mw
        model.gentle = pyo.Constraint(
            range(1, 48), rule=lambda _, t, q=heat_mw: q[t] - q[t - 1] <= 5
        )
        found.append(outer.solve(solver, verify=0))
        assert found[-1].hourly["solar_heat_mw"].diff().max() == pytest.approx(5)
    assert found[1].objective.value == pytest.approx(found[0].objective.value, rel=1e-4)
    assert capfd.readouterr().out == ""


@pytest.mark.parametrize("gap", [0.0, 0.01])
def test_a_named_solver_is_told_the_gap(gap):
    count = (
        Programme.empty().with_columns([0.0], 9.0, 1.0, is_integer=True).with_rows([[2.0]], 3, 99)
    )
    solver = pyo.SolverFactory("appsi_highs")
    solver.solve = Mock(wraps=solver.solve)
    found = PyomoSolver(solver).solve(count, Limits(Effort(), gap))
    assert found.bound == found.x[0] == 2
    assert solver.solve.call_args.kwargs["options"]["mip_abs_gap"] == gap


def test_what_cannot_be_solved_is_a_clear_error(at_daggett, days):
    outer = sapg_opt.OuterModel(at_daggett("trough-330"), weather=days.iloc[:24])
    model = outer.model
    with pytest.raises(sapg_opt.InputError, match="no installed solver named 'nonesuch'"):
        outer.solve("nonesuch")
    model.budget = pyo.Constraint(expr=model.capital_cost * model.level_mwh[3] <= 1e7)
    with pytest.raises(sapg_opt.InputError, match="budget: expected it to be linear in level_mwh"):
        outer.solve()
    model.harmless = pyo.Constraint(expr=model.storage_mwh <= 500)
    for impossible in (model.exchanger_mw <= -1, model.level_mwh[0] >= 5):
        model.budget.set_value(impossible)
        with pytest.raises(
            sapg_opt.SolveError, match=r"No design within the bounds meets budget\.$"
        ):
            outer.solve()
    model.one_mode[3].deactivate()
    with pytest.raises(sapg_opt.InputError, match="one_mode: the model's own constraints"):
        outer.solve()
    model.one_mode[3].activate()
    model.budget.deactivate()
    assert outer.solve(verify=0).objective.gap <= 0.005


def test_a_budget_in_the_model_equals_that_in_the_case(at_daggett, days):
    case = at_daggett("trough-330", {"design.max_capital": "30 million USD"})
    expected = sapg_opt.optimize(case, weather=days, verify=0, marginal_values=False)
    outer = sapg_opt.OuterModel(at_daggett("trough-330"), weather=days)
    outer.model.budget = pyo.Constraint(expr=outer.model.capital_cost <= 30e6)
    found = outer.solve(verify=0)
    assert 29.9e6 < found.economics.capital_cost <= 30e6
    assert found.objective == pytest.approx(expected.objective)
    assert found.model is outer.model


def test_a_limit_that_is_not_concave_holds_and_is_called_local(at_daggett, days):
    outer = sapg_opt.OuterModel(at_daggett("trough-330"), "lcoe", weather=days)
    model = outer.model
    model.near = pyo.Constraint(expr=(model.exchanger_mw - 50) ** 2 <= 25)
    found = outer.solve(verify=0)
    assert (found.objective.bound, found.objective.gap) == (None, None)
    assert any("local optimum" in note and "near" in note for note in found.notes)
    model.near.set_value(pyo.inequality(45, model.exchanger_mw, 55))
    assert found.objective.value == pytest.approx(outer.solve(verify=0).objective.value, rel=2e-3)
    assert 45 <= found.design.exchanger_mw <= 55 + 1e-6


def test_a_fixed_size_and_a_cost_on_the_totals_hold(at_daggett, days):
    outer = sapg_opt.OuterModel(at_daggett("trough-330"), "co2", weather=days)
    model = outer.model
    model.storage_mwh.fix(100)
    model.cheap = pyo.Constraint(expr=model.annual_cost <= 140 * model.solar_electricity_mwh)
    found = outer.solve(verify=0)
    assert found.design.storage_mwh == pytest.approx(100)
    assert 0.137 < found.economics.solar_lcoe_per_kwh <= 0.14 + 1e-9


def test_a_users_objective_equals_the_named_one_that_it_restates(at_daggett, days):
    case = at_daggett("trough-330")
    expected = sapg_opt.optimize(case, "lcoe", weather=days, verify=0, marginal_values=False)
    outer = sapg_opt.OuterModel(case, "npv", weather=days)
    model, per_year = outer.model, 8760 / len(days)
    model.objective.deactivate()
    cost = model.annual_cost + model.running_cost
    model.mine = pyo.Objective(expr=model.solar_electricity_mwh / cost, sense=pyo.maximize)
    inverse = outer.solve(verify=0)
    assert inverse.objective.name == "custom"
    assert 1e-3 / inverse.objective.value == pytest.approx(expected.objective.value, rel=0.005)

    heat_mwh = per_year * sum(model.solar_heat_mw.values())
    values = []
    for heat in (model.solar_heat_mwh, heat_mwh):  # the total, and its sum over the steps
        model.mine.set_value(40 * heat - model.annual_cost)
        values.append(outer.solve(verify=0).objective.value)
        assert pyo.value(model.mine) == pytest.approx(values[-1])
    assert values[0] == pytest.approx(values[1], rel=0.005)
    assert "Objective, custom" in repr(inverse)


RULES = {
    "minimum_flow": 0.2,
    "start_up_heat": "6 min",
    "minimum_time_in_mode": "3 h",
    "switch_cost": "150 USD",
}


@pytest.mark.parametrize(("name", "rules"), [("trough-330", RULES), ("tower-1000", {})])
def test_a_results_model_holds_its_answer_and_meets_every_row(at_daggett, days, name, rules):
    case = at_daggett(name, {f"operation.{key}": value for key, value in rules.items()})
    result = sapg_opt.optimize(case, weather=days, gap=0.05, verify=0, marginal_values=False)
    model = result.model
    assert pyo.value(model.objective) == pytest.approx(result.objective.value)
    assert pyo.value(model.capital_cost) == pytest.approx(result.economics.capital_cost)
    assert [pyo.value(one) for one in model.solar_heat_mw.values()] == pytest.approx(
        result.hourly["solar_heat_mw"].tolist()
    )
    broken = [
        row.name for row in model.component_data_objects(pyo.Constraint) if row.slack() < -1e-4
    ]
    assert broken == []
    with pytest.raises(sapg_opt.InputError, match="Pyomo model"):
        _ = pickle.loads(pickle.dumps(result)).model


@pytest.mark.parametrize("suffix", ["lp", "mps"])
def test_with_linear_costs_another_solver_finds_the_optimum_in_a_file(
    at_daggett, days, tmp_path, suffix
):
    linear = {item: {"exponent": 1.0} for item in ("collectors", "fluid_system", "storage")}
    linear |= {item: {"exponent": 1.0} for item in ("site", "exchanger")}
    keys = {"economics.scale": linear, "economics.electricity_price": "150 USD/MWh"}
    case = at_daggett("trough-330", keys | {"operation.minimum_flow": 0.3})
    outer = sapg_opt.OuterModel(case, "npv", weather=days.iloc[:24])
    outer.model.write(str(tmp_path / f"model.{suffix}"))
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    highs.readModel(str(tmp_path / f"model.{suffix}"))
    highs.run()
    found = outer.solve(verify=0).objective
    assert found.value * (1 - 2e-4) <= highs.getObjectiveValue() <= found.bound * (1 + 1e-6)
    assert found.value >= 0.99 * highs.getObjectiveValue()
