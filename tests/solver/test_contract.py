"""``sapg_ipopt`` behaves as Pyomo's solvers do."""

import os
import subprocess
import sys

import pyomo.environ as pyo
import pytest
from pyomo.network import Arc, Port
from pyomo.opt import TerminationCondition as Ended
from pyomo.repn.beta.matrix import compile_block_linear_constraints

from sapg_opt import InputError

NAME = "sapg_ipopt"


def solve(model, **keywords):
    return pyo.SolverFactory(NAME).solve(model, **keywords)


def ended(model, **keywords):
    return solve(model, **keywords).solver.termination_condition


@pytest.fixture
def m():
    model = pyo.ConcreteModel()
    model.x, model.y = pyo.Var(initialize=1.0), pyo.Var(initialize=0.5)
    model.rows = pyo.ConstraintList()
    return model


@pytest.fixture
def valley(m):
    m.goal = pyo.Objective(expr=(1 + m.x) ** 2 + 100 * (m.y - m.x**2) ** 2)
    return m


@pytest.mark.parametrize("integer", ["x", "y"])
def test_an_integer_that_equals_a_continuous_variable_is_refused(m, integer):
    m.rows.add(m.x == m.y)
    m.goal = pyo.Objective(expr=(m.x - 1.5) ** 2)
    solver = pyo.SolverFactory(NAME)
    solver.solve(m)
    m.component(integer).domain = pyo.Integers
    with pytest.raises(InputError, match=f"continuous variables, and {integer} is not"):
        solver.solve(m)
    m.component(integer).fix(2)
    pyo.assert_optimal_termination(solver.solve(m))
    assert m.x.value == m.y.value == 2


def test_what_ipopt_cannot_honour_is_refused_and_not_ignored(m):
    m.v = pyo.Var([1, 2], bounds=(0, 1))
    m.one_of = pyo.SOSConstraint(var=m.v, sos=1)
    with pytest.raises(InputError, match="one_of"):
        solve(m)
    m.one_of.deactivate()
    m.a, m.b = Port(initialize={"flow": m.x}), Port(initialize={"flow": m.y})
    m.pipe = Arc(source=m.a, destination=m.b)
    with pytest.raises(InputError, match="pipe"):
        solve(m)
    m.del_component(m.pipe)
    m.rows.add(m.x + m.y <= 1)
    compile_block_linear_constraints(m, "packed")
    with pytest.raises(InputError, match="packed is a matrix"):
        solve(m)
    with pytest.raises(InputError, match="AbstractModel"):
        solve(pyo.AbstractModel())


@pytest.mark.parametrize("goal", [None, 0, 5.0])
def test_a_feasible_point_is_found_without_an_objective_to_speak_of(m, goal):
    m.rows.add(m.x + m.y**2 == 3)
    if goal is not None:
        m.goal = pyo.Objective(expr=goal)
    assert ended(m) == Ended.optimal
    assert m.x.value + m.y.value**2 == pytest.approx(3)


def test_two_inequalities_in_two_unknowns_are_no_square_system(m):
    m.rows.add(m.x**2 + m.y**2 <= 4)
    m.rows.add(m.x * m.y >= 1.5)
    assert ended(m) == Ended.optimal
    assert all(row.slack() > -1e-7 for row in m.rows.values())


@pytest.mark.parametrize(
    ("change", "named"),
    [
        (lambda m: (m.x.setlb(2), m.y.setub(1)), "x is at least 2, but y"),
        (lambda m: (m.x.setlb(2), m.x.setub(1)), "x is at least 2, but it"),
        (lambda m: (m.x.fix(2), m.y.setub(1)), "x is at least 2, but y"),
        (lambda m: (m.x.fix(2), m.y.fix(1)), "rows[1] cannot hold"),
        (lambda m: (m.x.fix(2), m.rows.add(m.y**2 <= 1)), "rows[2] cannot hold"),
        (lambda m: m.rows.add((m.two, m.x**2, 1)), "rows[2] cannot hold"),
        (
            lambda m: m.add_component("never", pyo.Constraint(expr=pyo.Constraint.Infeasible)),
            "never cannot hold",
        ),
    ],
)
def test_a_plain_contradiction_is_infeasible_and_named(m, change, named):
    m.two = pyo.Param(initialize=2, mutable=True)  # Pyomo itself refuses 2 <= ... <= 1 in numbers
    m.rows.add(m.x == m.y)
    change(m)
    results = solve(m)
    assert results.solver.termination_condition == Ended.infeasible
    assert named in results.solver.message


def test_constraints_that_say_nothing_new_take_no_freedom(m):
    m.given = pyo.Var(initialize=3)
    m.given.fix()
    for relation in (m.x == m.y, m.y == m.x, m.given**2 == 9, m.x**3 == 8):
        m.rows.add(relation)
    assert ended(m) == Ended.optimal
    assert m.y.value == pytest.approx(2)


@pytest.mark.parametrize(("cube", "condition"), [(8, Ended.optimal), (9, Ended.infeasible)])
def test_more_equations_than_unknowns_are_judged_by_whether_they_agree(m, cube, condition):
    m.rows.add(m.x**2 == 4)
    m.rows.add(m.x**3 == cube)
    assert ended(m) == condition


def test_nothing_to_solve_is_solved(m):
    assert ended(m) == Ended.optimal
    m.x.fix(4)
    m.rows.add(m.y == m.x)
    m.goal, m.dual = pyo.Objective(expr=m.y**2), pyo.Suffix(direction=pyo.Suffix.IMPORT)
    assert ended(m) == Ended.optimal
    assert (m.y.value, m.dual[m.rows[1]]) == (4, 8)


def test_a_copy_lends_its_starting_value(m):
    m.z = pyo.Var()
    m.x.set_value(-3)
    m.rows.add(m.x == m.z)
    m.rows.add(pyo.log(-m.x) == 1)
    assert ended(m) == Ended.optimal


def test_a_block_is_solved_alone(m):
    m.rows.add(m.x == -7)
    m.part = pyo.Block()
    m.part.row = pyo.Constraint(expr=m.x**2 == 4)
    assert ended(m.part) == Ended.optimal
    assert (m.x.value, m.x.stale, m.y.stale) == (pytest.approx(2), False, True)
    assert m.clone().x.value == m.x.value


def test_a_solution_waits_until_it_is_loaded(valley):
    results = solve(valley, load_solutions=False)
    assert valley.x.value == 1
    valley.solutions.load_from(results)
    assert valley.x.value == pytest.approx(-1)


@pytest.mark.parametrize(
    ("keywords", "condition"),
    [
        ({"timelimit": 1e-9}, Ended.maxTimeLimit),
        ({"options": {"max_iter": 2}}, Ended.maxIterations),
        ({"options": {"OF_max_iter": "2"}}, Ended.maxIterations),
        ({"options_string": "max_iter=2 halt_on_ampl_error=yes"}, Ended.maxIterations),
    ],
)
def test_a_limit_stops_one_solve_only(valley, keywords, condition):
    solver = pyo.SolverFactory(NAME)
    assert solver.solve(valley, **keywords).solver.termination_condition == condition
    assert valley.x.value == 1
    assert len(solver.solve(valley, load_solutions=False, **keywords).solution) == 1
    pyo.assert_optimal_termination(solver.solve(valley, timelimit=60))


@pytest.mark.parametrize("options", [{"max_itr": 3}, {"mu_strategy": "quick"}])
def test_a_bad_option_is_a_clear_error(valley, options):
    with pytest.raises(InputError, match=next(iter(options))):
        solve(valley, options=options)


def test_the_log_goes_only_where_it_is_asked_for(valley, tmp_path, capfd):
    solve(valley, logfile=tmp_path / "log", options={"nlp_scaling_method": "user-scaling"})
    assert "Optimal Solution Found" in (tmp_path / "log").read_text()
    assert capfd.readouterr() == ("", "")
    solve(valley, tee=True)
    assert "Optimal Solution Found" in capfd.readouterr().out


def test_a_warm_start_from_the_multipliers_saves_iterations():
    m = pyo.ConcreteModel()
    m.x = x = pyo.Var(range(4), bounds=(1, 5), initialize=dict(enumerate((1, 5, 5, 1))))
    m.cost = pyo.Objective(expr=x[0] * x[3] * (x[0] + x[1] + x[2]) + x[2])
    m.product = pyo.Constraint(expr=x[0] * x[1] * x[2] * x[3] >= 25)
    m.sphere = pyo.Constraint(expr=sum(v**2 for v in x.values()) == 40)
    for name in ("dual", "ipopt_zL_out", "ipopt_zU_out", "ipopt_zL_in", "ipopt_zU_in"):
        m.add_component(name, pyo.Suffix(direction=pyo.Suffix.IMPORT_EXPORT))
    cold = solve(m)
    m.ipopt_zL_in.update(m.ipopt_zL_out)
    warm = "warm_start_init_point=yes mu_init=1e-9"
    warm += " warm_start_bound_push=1e-9 warm_start_mult_bound_push=1e-9"
    assert solve(m, options_string=warm).solver.iterations <= 2 < cold.solver.iterations


def test_the_solver_describes_itself():
    with pyo.SolverFactory(NAME) as solver:
        assert solver.available(exception_flag=False)
        assert solver.version() >= (3, 14, 0, 0)
        assert (solver.has_capability("linear"), solver.has_capability("integer")) == (True, False)


@pytest.mark.parametrize("imports", ["sapg_opt, pyomo.environ", "pyomo.environ, sapg_opt"])
def test_importing_the_package_is_enough_in_either_order(imports):
    program = f"import {imports}; assert pyomo.environ.SolverFactory('{NAME}').available()"
    subprocess.run([sys.executable, "-c", program], check=True, env=os.environ)


def test_the_help_loads_no_library_that_is_slow_to_import():
    program = """
import sys
from sapg_opt.cli.main import main
main(["--help"], standalone_mode=False)
assert not {"pyomo", "scipy", "numpy", "pandas", "pydantic"} & set(sys.modules)
"""
    subprocess.run([sys.executable, "-c", program], check=True, capture_output=True)


def test_a_blocks_answer_can_be_loaded_later_with_the_variables_outside_it():
    m = pyo.ConcreteModel()
    m.outside = pyo.Var(initialize=0)
    m.part = pyo.Block()
    m.part.cost = pyo.Objective(expr=(m.outside - 3) ** 2)
    results = pyo.SolverFactory(NAME).solve(m.part, load_solutions=False)
    assert m.outside.value == 0
    m.part.solutions.load_from(results)
    assert m.outside.value == pytest.approx(3)
