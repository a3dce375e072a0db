"""Ctrl-C ends a run, wherever IPOPT is."""

import signal

import casadi
import numpy as np
import pytest

from sapg_opt.solver.ipopt import run_interruptibly
from sapg_opt.solver.least_squares import least_squares


@pytest.fixture(autouse=True)
def _ctrl_c_raises():
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    assert signal.signal(signal.SIGINT, before) is signal.default_int_handler


def test_in_the_residuals_of_a_fit():
    calls = []

    def residuals(x):
        calls.append(x)
        if len(calls) == 2:
            signal.raise_signal(signal.SIGINT)
        return np.exp(x) - 5, np.diag(np.exp(x))

    with pytest.raises(KeyboardInterrupt):
        least_squares(residuals, np.zeros(2), np.full(2, -9.0), np.full(2, 9.0))
    assert len(calls) == 2


def test_in_casadis_own_code():
    class Interrupting(casadi.Callback):
        def eval(self, arguments):
            signal.raise_signal(signal.SIGINT)

    cost, x = Interrupting(), casadi.MX.sym("x")
    cost.construct("cost", {"enable_fd": True})
    quiet = {"print_time": False, "ipopt": {"print_level": 0, "sb": "yes"}}
    solver = casadi.nlpsol("solver", "ipopt", {"x": x, "f": cost(x)}, quiet)
    with pytest.raises(KeyboardInterrupt):
        run_interruptibly(solver, x0=0)
