"""Random convex models and Pyomo's own, solved here and by an independent solver."""

import shutil
import sysconfig

import numpy as np
import pyomo.environ as pyo
import pytest
from pyomo.solvers.tests.models.base import all_models

from sapg_opt.solver.plugin import SOLVER_NAME

SUFFIXES = ("dual", "ipopt_zL_out", "ipopt_zU_out")


def random_model(seed):
    """Its optimum and multipliers are unique. It holds at ``point``, but for every sixth seed."""
    rng = np.random.default_rng(seed)
    size = int(rng.integers(2, 6))
    owners = [*range(size), *rng.integers(size, size=rng.integers(4)).tolist()]
    point = rng.uniform(0.5, 3, size)[owners].tolist()
    m = pyo.ConcreteModel()
    m.x, m.rows = pyo.Var(range(len(owners))), pyo.ConstraintList()
    m.weight = pyo.Param(initialize=rng.uniform(0.5, 2), mutable=True)
    x = list(m.x.values())
    for n, variable in enumerate(x):
        variable.set_value(rng.uniform(0.5, 3))
        variable.setlb(point[n] - rng.uniform(0.05, 0.4))
        variable.setub(point[n] + rng.uniform(0.05, 1) if rng.random() < 0.6 else None)
        if n >= size:
            twin = x[rng.choice([k for k in range(n) if owners[k] == owners[n]])]
            m.rows.add(variable == twin if rng.random() < 0.5 else twin == variable)
    if rng.random() < 0.4:
        x[0].fix(point[0])

    def linear(values, factors):
        return sum(factor * value for factor, value in zip(factors, values, strict=True))

    def convex(values, factors):
        curved = (lambda v: v**2, lambda v: pyo.exp(v / 2), lambda v: -pyo.log(v), lambda v: 1 / v)
        return sum(abs(f) * curved[(n + seed) % 4](values[n]) for n, f in enumerate(factors))

    for kind in rng.choice(["equal", "reversed", "range", "convex"], rng.integers(size - 1)):
        factors, room = rng.normal(size=len(x)).tolist(), rng.uniform(0.02, 0.3)
        body, level = linear(x, factors), linear(point, factors)
        relations = {
            "equal": body == level,
            "reversed": m.weight * (level / m.weight.value) == body,
            "range": (level - room, body, level + room),
            "convex": convex(x, factors) <= convex(point, factors) + room,
        }
        m.rows.add(relations[kind])
    if seed % 6 == 5:
        m.rows.add(sum(x) <= sum(variable.lb for variable in x) - 0.1)
    cost = m.weight * sum((variable - rng.uniform(0, 4)) ** 2 for variable in x)
    sense = pyo.minimize if rng.random() < 0.5 else pyo.maximize
    m.goal = pyo.Objective(expr=int(sense) * cost, sense=sense)
    for name in SUFFIXES:
        m.add_component(name, pyo.Suffix(direction=pyo.Suffix.IMPORT))
    return m


def answer(model, solver):
    results = solver.solve(model, load_solutions=False)
    if not pyo.check_optimal_termination(results):
        return {"is infeasible": results.solver.termination_condition == "infeasible"}
    model.solutions.load_from(results)
    found = {variable.name: variable.value for variable in model.x.values()}
    found |= {f"dual {row.name}": model.dual[row] for row in model.rows.values()}
    for name in SUFFIXES[1:]:
        suffix = model.component(name)
        found |= {f"{name} {v.name}": suffix.get(v, 0.0) for v in model.x.values() if not v.fixed}
    return found


@pytest.fixture(scope="module")
def peer():
    pounce = shutil.which("pounce", path=sysconfig.get_path("scripts"))
    return pyo.SolverFactory("ipopt", executable=pounce, options={"tol": 1e-10})


@pytest.mark.parametrize("seed", range(24))
def test_values_duals_and_verdicts_agree(seed, peer):
    expected = answer(random_model(seed), peer)
    assert expected.get("is infeasible", False) == (seed % 6 == 5)
    found = answer(random_model(seed), pyo.SolverFactory(SOLVER_NAME))
    assert found == pytest.approx(expected, rel=1e-4, abs=1e-4)


CONTINUOUS = {"linear", "quadratic_objective", "quadratic_constraint"}


@pytest.mark.parametrize(
    "name",
    [
        name
        for name, kind in all_models().items()
        if kind.capabilities <= CONTINUOUS
        and not name.endswith(("kernel", "nosuffixes", "compiled"))
    ],
)
def test_the_models_with_which_pyomo_tests_its_solvers(name, peer, tmp_path):
    """Pyomo's own comparison, of values, stale flags and duals, with the peer as its baseline."""
    baseline, ours = all_models(name)(), all_models(name)()
    for test in (baseline, ours):
        test.generate_model(["dual"])
        test.warmstart_model()
    if not ours.solve_should_fail:  # first, as any later solve makes every variable stale
        pyo.assert_optimal_termination(peer.solve(baseline.model))
        ours.results_file = tmp_path / "baseline.json"
        baseline.save_current_solution(ours.results_file, suffixes=baseline.test_suffixes)
    results = pyo.SolverFactory(SOLVER_NAME).solve(ours.model, symbolic_solver_labels=True)
    if ours.solve_should_fail:
        ours.post_solve_test_validation(None, results)
        return
    verdict = ours.validate_current_solution(suffixes=ours.test_suffixes, exclude_suffixes={})
    assert verdict == (True, "")
