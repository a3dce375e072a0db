"""Sizes and operation as one mixed-integer programme.

A tower's heat is its concave envelope, and the minimum flow is that of the smallest exchanger. So
while the sizes are free, no design does better in truth than it does here.
"""

import numpy as np

from sapg_opt.operation.ledger import TOTALS
from sapg_opt.optimization.cuts import collected_plane, heat_range_in
from sapg_opt.optimization.formulation import STEP, Choices, Equipment, Operation
from sapg_opt.optimization.problem import Problem
from sapg_opt.optimization.programme import Linear, Programme
from sapg_opt.optimization.space import APERTURE, EXCHANGER, FIELD, STORAGE, ratings_of

RATINGS = ("effective_aperture_m2", "field_rating_mw", "storage_mwh", "exchanger_mw")
_RATING_DOCS = (
    "The aperture, less what a tower's field loses by its size",
    "Heat of the field at the design DNI",
    "Capacity of the tanks",
    "Rating of the solar exchanger",
)
_TANGENTS = 200


class SizingStatement:
    """``near`` is a setting at which the envelope of the field's heat is to be tight."""

    def __init__(self, problem: Problem, near: np.ndarray) -> None:
        self.problem, self.programme = problem, Programme()
        year, box = problem.year, problem.space.box
        self._sizes()
        self._aperture()
        least_mw, most_mw, may_run = heat_range_in(year, box, ratings_of(near))
        exchanger_mw = self.ratings[EXCHANGER]
        largest_mw = float(box.corners[:, EXCHANGER].max())
        self.operation = Operation(
            self.programme,
            year.rules,
            year.start,
            Equipment(self._collected_mw(near), self.ratings[STORAGE], exchanger_mw, largest_mw),
            Choices(year.ledger.electricity.between(least_mw, most_mw), may_run),
            integer=True,
        )
        excess_mw = self.operation.heat_mw.sum() - exchanger_mw
        self.programme.require("exchanger", "Its rating caps the heat", excess_mw, STEP)
        self.gross_totals = [
            self.operation.total(year.ledger, one) * (1 / year.years) for one in np.eye(len(TOTALS))
        ]

    def _sizes(self) -> None:
        """The bounds on design DNI, hours of storage and solar multiple are ratios of ratings."""
        add, box = self.programme, self.problem.space.box
        ends = zip(box.corners.min(axis=0), box.corners.max(axis=0), strict=True)
        self.ratings = ratings = [
            add.variable(name, doc, lower=low, upper=high)
            for name, doc, (low, high) in zip(RATINGS, _RATING_DOCS, ends, strict=True)
        ]
        for name, axis, above, below in (
            ("design_dni", FIELD, FIELD, APERTURE),
            ("storage_hours", STORAGE, STORAGE, EXCHANGER),
            ("solar_multiple", EXCHANGER, FIELD, EXCHANGER),
        ):
            least, most = (ratings[below] * end[axis] for end in (box.low, box.high))
            add.require(f"least_{name}", "A bound of the design", least - ratings[above])
            add.require(f"most_{name}", "A bound of the design", ratings[above] - most)

    def _aperture(self) -> None:
        """effective aperture ≤ each tangent of the size effect"""
        space, effective_m2 = self.problem.space, self.ratings[APERTURE]
        ends = (space.box.low, space.box.high)
        low, high = (space.sizes(ratings_of(end)).aperture_m2 for end in ends)
        doc = "Of the collectors"
        self.aperture_m2 = self.programme.variable("aperture_m2", doc, lower=low, upper=high)
        effect = space.heat.size_effect
        if effect and low < high:
            at_m2 = np.geomspace(low, high, _TANGENTS)
            value, further = (np.array([effect(m2 * s) for m2 in at_m2]) for s in (1, 1 + 1e-6))
            tangents = (self.aperture_m2 - at_m2) * ((further - value) / (at_m2 * 1e-6)) + value
            self.programme.require("size_effect", doc, effective_m2 - tangents, ("tangent",))
        elif low < high:
            self.programme.require("size_effect", doc, effective_m2 - self.aperture_m2, lower=0.0)

    def _collected_mw(self, near: np.ndarray) -> Linear:
        """collected ≤ min(gain × aperture − loss × rating, rating)"""
        heat, box = self.problem.space.heat, self.problem.space.box
        planes = np.array([collected_plane(heat, box, s[FIELD]) for s in (box.low, box.high, near)])
        is_new = np.array([~np.isclose(planes[:n], planes[n]).all(1).any(0) for n in range(3)])
        doc = "Heat from the field, up to its rating"
        collected_mw = self.programme.variable("collected_mw", doc, planes.any(axis=(0, 1)), STEP)
        most_mw = self.ratings[APERTURE] * planes[:, APERTURE]
        most_mw += self.ratings[FIELD] * planes[:, FIELD]
        axes = ("plane", *STEP)
        self.programme.require("field", doc, collected_mw - most_mw, axes, where=is_new)
        return collected_mw
