"""The operating problem at fixed sizes on HiGHS, for rules that link one step to the next."""

from typing import Any

import numpy as np

from sapg_opt.operation.horizon import Horizon
from sapg_opt.operation.ledger import TOTALS, Ledger
from sapg_opt.operation.year import Year
from sapg_opt.optimization.formulation import Choices, Equipment, Operation
from sapg_opt.optimization.plan import Plan, Prices
from sapg_opt.optimization.programme import Programme


def state_operation(
    ledger: Ledger,
    horizon: Horizon,
    modes: np.ndarray | None = None,
    integer: bool = False,
    free_start: bool = False,
) -> Operation:
    least_mw, most_mw, may_run = horizon.heat_range_mw(ledger.electricity.limit_mw)
    must_run: Any = False
    if modes is not None:
        may_run = must_run = np.arange(len(may_run))[:, None] == modes
    rating_mw = horizon.exchanger_mw
    return Operation(
        Programme(),
        horizon.rules,
        None if free_start else horizon.start,
        Equipment(horizon.collected_mw, horizon.storage_mwh, rating_mw, rating_mw),
        Choices(ledger.electricity.between(least_mw, most_mw), may_run, must_run),
        integer,
    )


def value_per_mwh(ledger: Ledger, weights: np.ndarray) -> float:
    """Return a typical value, by which costs are divided to suit the solver's tolerances."""
    return float(np.abs(np.tensordot(weights, ledger.rates, axes=1)).mean()) or 1.0


class LinearPlanner:
    """Each solve starts from the basis of the last, where the programme has kept its shape."""

    def __init__(self) -> None:
        self._basis: Any = None

    def __call__(
        self, year: Year, horizon: Horizon, weights: np.ndarray, modes: np.ndarray | None = None
    ) -> Plan | None:
        """Keep to given ``modes``, or else blend them. None means infeasible."""
        ledger, step_h = year.ledger, year.rules.step_h
        operation, unit = state_operation(ledger, horizon, modes), value_per_mwh(ledger, weights)
        cost = operation.total(ledger, weights) * (-1 / (unit * step_h))
        solution = operation.programme.minimise(cost, self._basis)
        if solution is None:
            return None
        self._basis = solution.basis
        by_efficiency = {
            efficiency: np.maximum(solution.dual(balance), 0.0) * unit
            for efficiency, balance in operation.balances.items()
        }
        stored = np.sum(list(by_efficiency.values()), axis=0)
        heat = np.sum([share * price for share, price in by_efficiency.items()], axis=0)
        rise = np.zeros(len(horizon))
        if operation.ramps:
            rise = (solution.dual(operation.ramps[0]) - solution.dual(operation.ramps[1])) * unit
        totals = [solution(operation.total(ledger, one)) for one in np.eye(len(TOTALS))]
        heat_mw = np.maximum(solution(operation.heat_mw.sum()), 0.0)
        return Plan(weights, heat_mw, np.array(totals) / year.years, Prices(stored, heat, rise))
