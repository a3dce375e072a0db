import pyomo.environ as pyo
import pytest

import sapg_opt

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


def test_what_cannot_be_solved_is_a_clear_error(at_daggett, days):
    outer = sapg_opt.OuterModel(at_daggett("trough-330"), weather=days.iloc[:24])
    model = outer.model
    with pytest.raises(sapg_opt.InputError, match="no installed solver named 'nonesuch'"):
        outer.solve("nonesuch")
    model.budget = pyo.Constraint(expr=model.capital_cost <= 1e7)
    with pytest.raises(sapg_opt.InputError, match="budget: expected a linear"):
        outer.solve()
    model.budget.set_value(model.exchanger_mw <= -1)
    with pytest.raises(sapg_opt.SolveError, match="No design within the bounds"):
        outer.solve()
    model.budget.deactivate()
    assert outer.solve(verify=0).objective.gap <= 0.005
