from functools import partial

import casadi
import numpy as np
import pytest
from scipy.sparse import csc_array
from scipy.sparse.linalg import splu

from sapg_opt.solver.broyden import converge
from sapg_opt.solver.equations import Equations
from sapg_opt.solver.factors import Factors, solve_each, stacked
from sapg_opt.solver.newton import Newton
from sapg_opt.solver.tape import Tape

OPERATIONS = (
    lambda a, b: a + b,
    lambda a, b: a - b,
    lambda a, b: 0.3 * a - 2 * b,
    lambda a, b: -(a * b),
    lambda a, b: a / (1 + b**2),
    lambda a, b: casadi.sqrt(0.5 * (a + casadi.fabs(a))) + 7,
    lambda a, b: casadi.log(1 + casadi.fabs(a) ** 0.8) - casadi.exp(-(b**2)),
)


@pytest.mark.parametrize("seed", range(8))
def test_the_tape_agrees_with_casadi_on_random_functions(seed):
    rng, x, p = np.random.default_rng(seed), casadi.SX.sym("x", 4), casadi.SX.sym("p", 2)
    terms = [*x.nz, *p.nz, casadi.SX(1.5)]
    for _ in range(60):
        a, b = (terms[n] for n in rng.integers(len(terms), size=2))
        terms.append(OPERATIONS[rng.integers(len(OPERATIONS))](a, b))
    function = casadi.Function("f", [x, p], [casadi.vertcat(*terms[::3])])
    xs, ps, tape = rng.normal(size=(170, 4)), rng.normal(size=(170, 2)), Tape(function)
    assert tape.can_run
    assert tape(xs, ps) == pytest.approx(np.array(function(xs.T, ps.T)).T, rel=1e-9, abs=1e-7)


def test_the_tape_declines_what_it_does_not_know():
    x, p = casadi.SX.sym("x"), casadi.SX.sym("p")
    assert not Tape(casadi.Function("f", [x, p], [casadi.tanh(x) + p])).can_run


def test_rows_converge_across_a_kink_from_their_factors():
    """The slope is 1 below zero and 5 above, where plain steps on the lower slope diverge."""
    x, p = casadi.SX.sym("x", 2), casadi.SX.sym("p")
    rows = casadi.vertcat(3 * x[0] + 2 * casadi.fabs(x[0]) - p, x[1] - x[0] ** 2)
    function = casadi.Function("f", [x, p], [rows])
    equations = Equations(function, ["a", "b"], np.full(2, -9.0), np.full(2, 9.0))
    ps = np.append(np.linspace(-1, 1, 600), np.nan)[:, None]
    xs = np.tile([-0.1, 0.01], (len(ps), 1))
    factors = Factors(partial(Newton(equations).factorise, xs[0].copy(), ps[0]))
    converged = converge(equations, xs, ps, [(factors, list(range(len(ps))))])
    assert converged.tolist() == [True] * 600 + [False]
    assert xs[:-1, 0] == pytest.approx(np.minimum(ps, ps / 5)[:-1, 0], abs=1e-9)


@pytest.mark.parametrize("seed", range(4))
def test_each_row_is_solved_on_its_own_factors(seed):
    rng = np.random.default_rng(seed)
    matrices = rng.normal(size=(3, 12, 12)) * (rng.random((3, 12, 12)) < 0.3)
    matrices += 3 * np.eye(12)[rng.permutation(12)]
    sets = stacked([Factors(partial(splu, csc_array(one))).eliminations for one in matrices])
    set_of, scale, residuals = (
        rng.integers(3, size=9),
        rng.uniform(1, 9, 12),
        rng.normal(size=(9, 12)),
    )
    steps = residuals.copy()
    sizes = solve_each(sets, set_of, scale, steps)
    assert sizes == pytest.approx(np.abs(residuals * scale).max(axis=1))
    assert np.einsum("nij,nj->ni", matrices[set_of], steps) == pytest.approx(-residuals * scale)
