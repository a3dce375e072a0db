"""The knots of the performance map that the operation block blends, as flat lists."""

import itertools
from collections.abc import Iterable
from dataclasses import replace
from typing import Any

import numpy as np
from pyomo.core.expr import LinearExpression, MonomialTermExpression

from sapg_opt.operation.horizon import HeatSource
from sapg_opt.operation.year import Year
from sapg_opt.optimization.envelopes import Envelope
from sapg_opt.optimization.sizes import Box, ratings_of


class Knots:
    """Each curve is cut to the heats that some design in the box can deliver in its step.

    A model that ``is_open`` to more sources of heat keeps the steps that the field cannot reach.
    ``index`` lists (knot, mode, step); ``heat_mw`` and the rows of ``totals`` follow it. ``of``
    gives the part of it that belongs to each mode and step that can run.
    """

    def __init__(self, year: Year, box: Box, is_open: bool = False) -> None:
        if is_open:
            unlimited = HeatSource(np.zeros(len(year)), np.full(len(year), np.inf))
            year = replace(year, heat_sources={"any": unlimited})
        over = Envelope(year, box, ratings_of(box.middle))
        least_mw, most_mw, may_run = over.least_mw, over.most_mw, over.can_run
        curves = year.ledger.electricity.between(least_mw, most_mw)
        is_knot = np.concatenate([may_run[None], (curves.widths_mw > 0) & may_run])
        self.modes = year.ledger.modes
        self.may_run = may_run
        self.most_mw = most_mw * may_run
        self.mode, self.step, knot = np.nonzero(np.moveaxis(is_knot, 0, -1))
        self.heat_mw = curves.heat_mw[knot, self.mode, self.step]
        self.totals = year.ledger.totals_at(curves.heat_mw)[:, knot, self.mode, self.step]
        counts = is_knot.sum(axis=0)[may_run].tolist()
        curve_of = ((self.modes[m], t) for m, t in np.argwhere(may_run).tolist())
        ends = itertools.pairwise([0, *itertools.accumulate(counts)])
        self.of = {curve: slice(*pair) for curve, pair in zip(curve_of, ends, strict=True)}
        self.index = [
            (k, *curve) for curve, count in zip(self.of, counts, strict=True) for k in range(count)
        ]

    def grouped(self, variable: Any) -> dict[tuple[str, int], list[Any]]:
        """Return a variable's entries for the knots of each curve."""
        entries = list(variable.values())
        return {curve: entries[part] for curve, part in self.of.items()}

    def grouped_values(self, of_knots: np.ndarray) -> dict[tuple[str, int], list[float]]:
        values = of_knots.tolist()
        return {curve: values[part] for curve, part in self.of.items()}

    def weights_at(self, mode: np.ndarray, heat_mw: np.ndarray) -> np.ndarray:
        """Return the blend of two neighbouring knots that gives each step's heat in its mode."""
        share = np.zeros(len(self.heat_mw) + 1)  # of the segment that ends at each knot
        widths_mw = np.diff(self.heat_mw, prepend=0.0)
        is_first = np.array([k == 0 for k, _, _ in self.index], dtype=bool)
        short_mw = self.heat_mw - heat_mw[self.step]
        np.divide(short_mw, widths_mw, out=share[:-1], where=~is_first)
        filled = np.clip(1 - share[:-1], 0.0, 1.0)
        following = np.append(np.where(is_first, 0.0, filled)[1:], 0.0)
        return (filled - following) * (mode[self.step] == self.mode)

    def inner(self) -> np.ndarray:
        """Return the places in ``index`` of the knots that are no curve's first or last."""
        return np.array(
            [n for part in self.of.values() for n in range(part.start + 1, part.stop - 1)],
            dtype=int,
        )


def weighted_sum(factors: Iterable[float], variables: Iterable[Any]) -> Any:
    """Return Σ factor × variable, which Pyomo's operators build several times more slowly."""
    pairs = zip(factors, variables, strict=True)
    return LinearExpression([MonomialTermExpression(pair) for pair in pairs if pair[0]])
