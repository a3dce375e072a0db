"""Cuts from the operation block's linear relaxation, which sees the rows that a user adds.

A linear programme's optimum is concave in its right sides, so the duals of the rows that hold the
sizes give a plane above it for every design (Benders, Numerische Mathematik 4, 1962). Those rows
may be broken at a high price. That only relaxes the programme, and gives a cut even at sizes that
have no schedule.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from sapg_opt.economics.costs import Sizes
from sapg_opt.optimization.dispatch.exact import ExactDispatch
from sapg_opt.optimization.dispatch.given import GivenLoadDispatch
from sapg_opt.optimization.dispatch.interface import Dispatch
from sapg_opt.optimization.dispatch.size_terms import with_limit
from sapg_opt.optimization.dispatch.solutions import Cut, Multipliers
from sapg_opt.optimization.envelopes import Envelope
from sapg_opt.optimization.linear.solvers import Limits, Solution
from sapg_opt.optimization.problem import Limit

_PRICE_OF_MOVING = 30.0  # a size by its typical value, in typical annual earnings
_MOST_SOLVES, _MOST_SHORT_SOLVES = 40, 200
_SAME_DESIGN = 0.01  # of each rating


@dataclass(frozen=True, eq=False)
class _Solved:
    ratings: np.ndarray
    cut: Cut
    multipliers: Multipliers


class SolverCuts:
    """It yields the fast dispatch's cuts first, where they hold. Its own solves are rationed."""

    def __init__(
        self, exact: ExactDispatch, fast: Dispatch, targets: tuple[Limit, ...] = ()
    ) -> None:
        self._exact, self._compiled = exact, exact.compiled
        self._fast = fast if exact.compiled.additions.only_restrict else None
        self._targets = [one.excess for one in targets if one.excess.is_linear]
        self._solved: list[_Solved] = []
        self._last: Solution | None = None

    def cuts(self, over: Envelope, sizes: Sizes, weights: np.ndarray) -> Iterator[Cut]:
        if self._fast:
            yield from self._fast.cuts(over, sizes, weights)
        known = next(
            (one for one in self._solved if self._serves(one, over.ratings, weights)), None
        )
        most = _MOST_SHORT_SOLVES if self._exact.is_short else _MOST_SOLVES
        if known is None and len(self._solved) < most:
            known = self._solve(over.ratings, weights)
            yield known.cut
        if known and isinstance(self._fast, GivenLoadDispatch):
            yield self._fast.cut_at(over, weights, known.multipliers)

    def cut_at_no_price(self, over: Envelope, weights: np.ndarray) -> Cut:
        if self._fast:
            return self._fast.cut_at_no_price(over, weights)
        return self._solve(over.ratings, weights).cut

    def _solve(self, ratings: np.ndarray, weights: np.ndarray) -> _Solved:
        exact, compiled, count = self._exact, self._compiled, len(ratings)
        unit, typical = exact.descent.unit(weights), compiled.space.typical[:count]
        programme = replace(compiled.programme, cost=-compiled.weighted(weights) / unit).relaxed()
        for excess in self._targets:
            programme = with_limit(programme, compiled, excess, compiled.space.typical)
        earnings = np.abs(weights) @ exact.year.typical_totals / unit
        up = programme.columns + np.arange(count)
        for _ in ("up", "down"):
            price = _PRICE_OF_MOVING * earnings / typical
            programme = programme.with_columns(0.0, np.inf, price, typical=typical)
        holding = [(1.0, compiled.vector[:count]), (-1.0, up), (1.0, up + count)]
        programme = programme.with_sums(holding, ratings, ratings)
        found = exact.solver.solve(programme, Limits(exact.effort), self._last)
        assert found is not None, "the answer is a solution"
        slopes = -unit * found.duals[-count:]
        cut = Cut(weights, -unit * found.bound - slopes @ ratings, slopes, is_global=True)
        self._last = found
        self._solved.append(_Solved(ratings, cut, self._multipliers(-unit * found.duals)))
        return self._solved[-1]

    def _multipliers(self, duals: np.ndarray) -> Multipliers:
        """Read them from the rows' duals, which are in earnings for a year."""
        compiled, year = self._compiled, self._exact.year

        def of(family: Any) -> np.ndarray:
            return duals[compiled.rows(family.values())] / year.annual_h

        efficiencies = np.unique([year.rules.charge_efficiency, 1.0])
        balances = np.maximum(of(compiled.model.heat_balance), 0.0).reshape(-1, len(year))
        rise = np.zeros(len(year))
        if (held := compiled.model.component("heat_held")) is not None:
            rise[list(held)] = of(held)
        if (ramp := compiled.model.component("ramp")) is not None:
            signs, steps = np.array(list(ramp), dtype=int).reshape(-1, 2).T
            np.add.at(rise, steps, signs * of(ramp))
        return Multipliers(balances.sum(axis=0), efficiencies @ balances, rise)

    def _serves(self, solved: _Solved, ratings: np.ndarray, weights: np.ndarray) -> bool:
        """The programme holds the targets itself, so a new price on them calls for no new solve."""
        is_alike = self._targets or np.allclose(solved.cut.weights, weights, _SAME_DESIGN, 0)
        return bool(is_alike) and np.allclose(solved.ratings, ratings, _SAME_DESIGN, 1e-3)
