"""What users add to the outer model: sizes, sources of heat, integers, sets and disjunctions."""

import itertools

import highspy
import numpy as np
import pyomo.environ as pyo
import pytest
from pyomo.contrib.solver.common.factory import SolverFactory
from pyomo.gdp import Disjunction

import sapg_opt
from sapg_opt.optimization.dispatch import exact

BOOSTING = "power-boosting"
STORING = {"design.storage": "3 h", "design.solar_multiple": 1.5}
LINEAR = {
    "economics.scale": {
        item: {"exponent": 1.0}
        for item in ("collectors", "fluid_system", "storage", "site", "exchanger")
    },
    "economics.electricity_price": "150 USD/MWh",
}


@pytest.fixture
def outer_of(at_daggett, daggett):
    def build(objective="operating-benefit", keys=None, hours=48, name="trough-330"):
        case = at_daggett(name, STORING | (keys or {}))
        return sapg_opt.OuterModel(case, objective, weather=daggett.iloc[2400 : 2400 + hours])

    return build


def add_kiln(outer, price=1.0, per_mw=2e5):
    m = outer.model
    size = outer.add_size("kiln_mw", bounds=(0, 30), capital_cost=lambda mw: per_mw * mw)
    m.kiln_heat_mw = pyo.Var(m.steps, bounds=(0, None))
    m.kiln_rating = pyo.Constraint(m.steps, rule=lambda m, t: m.kiln_heat_mw[t] <= size)
    outer.add_heat_source("kiln", heat_mw=m.kiln_heat_mw, price_per_mwh=price)
    return m


def broken_rows(model):
    return [row.name for row in model.component_data_objects(pyo.Constraint) if row.slack() < -1e-3]


def highs_alone(model, folder):
    model.write(str(folder / "model.lp"))
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    highs.readModel(str(folder / "model.lp"))
    highs.run()
    return highs.getObjectiveValue()


@pytest.mark.parametrize(
    ("objective", "figure"),
    [("npv", "npv"), ("lcoe", "solar_lcoe_per_kwh"), ("abatement-cost", "abatement_cost_per_t")],
)
def test_a_size_and_its_heat_reach_every_figure(outer_of, tmp_path, objective, figure):
    outer = outer_of(objective)
    model = add_kiln(outer)
    result = outer.solve(verify="all")
    hours, kiln_mw = result.hourly, result.design.kiln_mw
    assert kiln_mw == pytest.approx(model.kiln_mw.value)
    assert 0 < hours["kiln_heat_mw"].max() <= kiln_mw + 1e-9
    assert result.objective.value == pytest.approx(result.economics[figure])
    assert result.objective.value == pytest.approx(pyo.value(model.objective))
    assert result.objective.gap <= 0.005 or objective == "abatement-cost"
    assert result.economics.bought_heat_cost == pytest.approx(result.annual.kiln_heat_mwh)
    assert result.verification.relative_error < 0.005
    assert broken_rows(model) == []
    lost = ["defocused_mw", "dumped_mw", "charging_loss_mw", "tank_loss_mw", "solar_heat_mw"]
    supplied = hours[["field_heat_mw", "kiln_heat_mw"]].sum(axis=None)
    assert supplied == pytest.approx(hours[lost].sum(axis=None) + hours["storage_mwh"].iloc[-1])
    assert any("kiln" in text and "counted with the sun's" in text for text in result.warnings)

    books = sapg_opt.finance(sapg_opt.load_result(result.save(tmp_path, report=objective == "npv")))
    assert books.capital["added_sizes"] == pytest.approx(2e5 * kiln_mw)
    assert sum(books.capital.values()) == pytest.approx(result.economics.capital_cost)
    assert books.npv == pytest.approx(result.economics.npv)


@pytest.mark.parametrize("seed", range(3))
def test_a_source_in_the_fast_dispatch_earns_what_highs_alone_finds(outer_of, tmp_path, seed):
    rng = np.random.default_rng(seed)
    outer = outer_of("npv", LINEAR | {"design.bounds.aperture": ["20 ha", "40 ha"]})
    model = add_kiln(outer, price=rng.normal(35, 30, 48), per_mw=rng.uniform(2e5, 8e5))
    best = highs_alone(model, tmp_path)
    found = outer.solve("appsi_highs", verify=0)
    assert any("solver was not needed" in note for note in found.notes)
    assert found.design.kiln_mw > 0
    assert (
        best * 0.997 <= found.objective.value <= best * (1 + 2e-4) <= found.objective.bound * 1.001
    )


def test_a_source_with_rows_of_its_own_goes_to_the_solver(outer_of, tmp_path):
    outer = outer_of("npv", LINEAR | {"design.storage": "0 h", "design.fixed": ["storage"]})
    model = add_kiln(outer)
    model.kiln_on = pyo.Var(range(2), domain=pyo.Binary)
    model.kiln_day = pyo.Constraint(
        model.steps, rule=lambda m, t: m.kiln_heat_mw[t] <= 30 * m.kiln_on[t // 24]
    )
    model.one_day = pyo.Constraint(expr=sum(model.kiln_on.values()) <= 1)
    found = outer.solve(gap=1e-3, verify=0)
    assert found.objective.value == pytest.approx(highs_alone(model, tmp_path), rel=1e-3)
    assert found.objective.gap <= 1e-3
    assert found.objective.value == pytest.approx(found.economics.npv)
    assert found.hourly.query("dni_w_m2 == 0")["solar_heat_mw"].max() == pytest.approx(30)


@pytest.mark.parametrize(
    ("name", "is_long"), [("trough-330", 0), ("trough-330", 1), ("tower-600", 0)]
)
def test_whole_loops(outer_of, monkeypatch, name, is_long):
    outer = outer_of("lcoe", name=name)
    free, model = outer.solve(verify=0), outer.model
    if is_long:
        monkeypatch.setattr(exact, "SHORT_RUN_PERIODS", 0)
    model.loops = pyo.Var(domain=pyo.NonNegativeIntegers)
    model.whole = pyo.Constraint(expr=model.aperture_m2 == 3270 * model.loops)
    found = outer.solve(verify=0)
    assert found.design.aperture_m2 == pytest.approx(3270 * model.loops.value, rel=1e-7)
    assert found.objective.value == pytest.approx(free.objective.value, rel=0.003)
    assert found.objective.gap <= 0.005


@pytest.mark.parametrize("is_long", [0, 1])
def test_a_limit_on_starts_holds_in_the_heat(outer_of, monkeypatch, is_long):
    if is_long:
        monkeypatch.setattr(exact, "SHORT_RUN_PERIODS", 0)
    outer = outer_of(hours=144)
    m = outer.model
    m.start = pyo.Var(m.steps, bounds=(0, 1))

    def runs(t):
        return sum(m.running[mode, t] for mode in m.modes) if t >= 0 else 0

    m.starts = pyo.Constraint(m.steps, rule=lambda m, t: m.start[t] >= runs(t) - runs(t - 1))
    assert outer.solve(verify=0).annual.starts * 144 / 8760 > 3
    m.few = pyo.Constraint(expr=sum(m.start.values()) <= 3)
    found = outer.solve(verify=0)
    flows = (found.hourly["solar_heat_mw"] > 0).astype(int)
    assert 1 <= (flows.diff().fillna(flows) > 0).sum() <= 3
    assert is_long or found.objective.gap <= 0.005


@pytest.mark.parametrize("is_long", [0, 1])
def test_two_floors_together(outer_of, monkeypatch, is_long):
    if is_long:
        monkeypatch.setattr(exact, "SHORT_RUN_PERIODS", 0)
    outer = outer_of("npv", hours=96)
    model = outer.model
    model.coal = pyo.Constraint(expr=model.coal_saved_t >= 15_000)
    model.power = pyo.Constraint(expr=model.extra_generation_mwh >= 40_000)
    found = outer.solve(verify=0)
    assert found.totals.coal_saved_t >= 15_000 * (1 - 1e-6)
    assert found.totals.extra_generation_mwh >= 40_000 * (1 - 1e-6)
    assert found.objective.gap <= (0.03 if is_long else 0.005)


def test_six_binaries_of_a_users_are_proven(outer_of):
    outer = outer_of("lcoe", hours=144)
    m = outer.model
    m.day = pyo.Var(range(6), domain=pyo.Binary)
    m.only_then = pyo.Constraint(
        m.steps, rule=lambda m, t: m.solar_heat_mw[t] <= 300 * m.day[t // 24]
    )
    m.three = pyo.Constraint(expr=sum(m.day.values()) <= 3)
    found = outer.solve(verify=0)
    assert (found.hourly["solar_heat_mw"].to_numpy().reshape(6, 24).max(axis=1) > 0).sum() == 3
    assert found.objective.gap <= 0.005


def test_a_set_and_a_disjunction_equal_the_best_of_their_cases(outer_of):
    outer = outer_of(hours=24)
    model, heat_mw, values = outer.model, outer.model.solar_heat_mw, []
    for closed in itertools.combinations((10, 11, 12), 2):
        model.closed = pyo.Constraint(closed, rule=lambda _, t: heat_mw[t] <= 0)
        values.append(outer.solve(verify=0).objective.value)
        model.del_component("closed")
    model.one = pyo.SOSConstraint(var=heat_mw, index=[10, 11, 12], sos=1)
    assert outer.solve(verify=0).objective.value == pytest.approx(max(values))
    model.one.deactivate()
    cases = itertools.combinations((10, 11, 12), 2)
    model.either = Disjunction(expr=[[heat_mw[t] <= 0 for t in closed] for closed in cases])
    found = outer.solve(verify=0)
    assert found.objective.value == pytest.approx(max(values))
    assert (found.hourly["solar_heat_mw"][10:13] > 1e-6).sum() == 1
    model.logic = pyo.LogicalConstraint(expr=model.either.disjuncts[0].indicator_var)
    with pytest.raises(sapg_opt.InputError, match="logic: a LogicalConstraint cannot"):
        outer.solve()


def test_a_variable_of_the_objective_that_stands_in_no_row(outer_of):
    outer = outer_of(hours=24)
    plain, model = outer.solve(verify=0).objective.value, outer.model
    model.bonus = pyo.Var(bounds=(0, 7))
    model.objective.set_value(model.objective.expr + 1000 * model.bonus)
    assert outer.solve(verify=0).objective.value == pytest.approx(plain + 7000)
    model.bonus.setub(None)
    with pytest.raises(sapg_opt.InputError, match="Give bounds to bonus"):
        outer.solve()


def test_a_ceiling_on_the_tanks_holds_in_the_result(outer_of):
    outer = outer_of()
    assert outer.solve(verify=0).hourly["storage_mwh"].max() > 60
    outer.model.low = pyo.Constraint(outer.model.steps, rule=lambda m, t: m.level_mwh[t] <= 50)
    assert 45 < outer.solve(verify=0).hourly["storage_mwh"].max() <= 50 + 1e-6


def test_marginal_values_predict_an_eased_constraint(outer_of):
    outer = outer_of()
    model = outer.model
    model.most = pyo.Param(initialize=900.0, mutable=True)
    model.coal = pyo.Constraint(expr=sum(model.solar_heat_mw.values()) <= model.most / 3)
    model.dual = pyo.Suffix(direction=pyo.Suffix.IMPORT)
    before = outer.solve(verify=0)
    dual = model.dual[model.coal]
    assert dual == pytest.approx(before.analysis.marginal_values["limits"]["coal"]["value"])
    model.most = 903.0
    assert outer.solve(verify=0).objective.value - before.objective.value == pytest.approx(
        dual, rel=0.02
    )
    assert dual > 0


def test_a_budget_has_one_marginal_value_with_and_without_the_solver(outer_of):
    outer = outer_of("npv", {"economics.electricity_price": "150 USD/MWh"})
    model = outer.model
    model.budget = pyo.Constraint(expr=model.capital_cost <= 30e6)
    by_search = outer.solve(verify=0).analysis.marginal_values["limits"]["budget"]["value"]
    model.dual = pyo.Suffix(direction=pyo.Suffix.IMPORT)
    outer.solve(verify=0)
    assert model.dual[model.budget] == pytest.approx(by_search, rel=0.1)
    assert by_search > 0


def test_coal_and_co2_by_step_at_a_given_load(outer_of):
    outer = outer_of()
    result, model = outer.solve(verify=0), outer.model
    coal_t_h = np.array([pyo.value(one) for one in model.coal_t_h.values()])
    assert coal_t_h == pytest.approx(result.hourly["coal_t_h"].to_numpy(), rel=1e-3)
    assert pyo.value(model.co2_t_h[12]) == pytest.approx(coal_t_h[12] * result.totals.co2_per_coal)
    assert not any("changed in Python" in note for note in result.notes)
    cap_t_h = result.hourly["baseline_coal_t_h"][18] - 3
    assert coal_t_h[18] > cap_t_h
    model.cap = pyo.Constraint(expr=model.coal_t_h[18] <= cap_t_h)
    capped = outer.solve(verify=0)
    assert capped.hourly["coal_t_h"][18] <= cap_t_h + 0.05
    assert any("cap binds only the unit with its retrofit" in note for note in capped.notes)


def test_solvers_and_their_options(outer_of):
    outer = outer_of(hours=24)
    model = outer.model
    model.calm = pyo.Constraint(range(9, 14), rule=lambda m, t: m.solar_heat_mw[t] <= 10)
    expected = outer.solve(verify=0).objective.value
    for solver, options in (("highs", {"threads": 1}), (SolverFactory("highs"), None)):
        assert outer.solve(solver, options=options, verify=0).objective.value == pytest.approx(
            expected
        )
    for solver in ("highs", "appsi_highs"):
        with pytest.raises(sapg_opt.InputError, match="does not take nonesuch"):
            outer.solve(solver, options={"nonesuch": 1})
    with pytest.raises(sapg_opt.InputError, match="expected a name or a Pyomo solver"):
        outer.solve(3)
    with pytest.raises(sapg_opt.SolveError, match="Iteration limit"):
        outer.solve(options={"simplex_iteration_limit": 0, "presolve": "off"})


def test_bad_sizes_and_sources_are_named_and_change_nothing(outer_of):
    outer = outer_of(hours=24)
    model = outer.model
    model.heat = pyo.Var(model.steps, bounds=(0, 1))
    for add, message in [
        (lambda: outer.add_size("storage_mwh", (0, 1), float), "is taken"),
        (lambda: outer.add_size("my size", (0, 1), float), "expected a name"),
        (lambda: outer.add_size("a", (2, 1), abs), "a: expected bounds"),
        (lambda: outer.add_size("a", (0, 1), lambda x: 5 if x > 0 else 0), "a: expected a capital"),
        (lambda: outer.add_heat_source("solar", model.heat), "is taken"),
        (lambda: outer.add_heat_source("a", model.aperture_m2), "indexed by model.steps"),
        (lambda: outer.add_heat_source("a", model.heat, [1, 2]), "each of the 24 steps"),
    ]:
        with pytest.raises(sapg_opt.InputError, match=message):
            add()
    assert not any("changed in Python" in note for note in outer.solve(verify=0).notes)
    model.aperture_m2.setub(1e7)
    assert any("aperture_m2 were widened" in note for note in outer.solve(verify=0).notes)
