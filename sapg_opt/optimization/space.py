"""The designs among which the optimiser chooses.

A design is a *setting*: effective aperture, field rating per effective aperture, hours of storage
and solar multiple. Its *ratings* are effective aperture, field rating, storage capacity and
exchanger rating, in which operation is concave. A box of settings is a polytope of ratings.
"""

import itertools
from collections.abc import Iterator
from dataclasses import astuple, dataclass, replace
from functools import cached_property

import numpy as np

from sapg_opt.economics.costs import Curve, Sizes
from sapg_opt.errors import InputError, SolveError
from sapg_opt.operation.ratings import DesignPoint, aperture_for, case_design, heat_per_effective_m2
from sapg_opt.operation.year import Year
from sapg_opt.solar.yields import FieldYield

APERTURE, FIELD, STORAGE, EXCHANGER = range(4)
RATING = 4  # of the exchanger, which a box also holds in a range
SIZES = ("effective_aperture_m2", "field_rating_mw", "storage_mwh", "exchanger_mw", "aperture_m2")
KEYS = ("aperture", "dni", "storage", "solar_multiple")
_MOST_FIELD_PER_LIMIT = 6.0
_LEAST_PER_MOST = 1e-3
MOST_CORNERS = 24
_OFFSETS = 0.25 * np.eye(5)[STORAGE]  # so that zero hours have a logarithm


def ratings_of(setting: np.ndarray) -> np.ndarray:
    aperture, per_aperture, hours, multiple = setting.T
    field_mw = aperture * per_aperture
    return np.array([aperture, field_mw, hours * field_mw / multiple, field_mw / multiple]).T


def setting_of(ratings: np.ndarray) -> np.ndarray:
    aperture, field_mw, storage_mwh, rating_mw = ratings.T
    ratios = (field_mw / aperture, storage_mwh / rating_mw, field_mw / rating_mw)
    return np.array([aperture, *ratios]).T


def cost_at(curve: Curve, sizes: np.ndarray) -> np.ndarray:
    """Return a cost at vectors in the order of ``SIZES``."""
    terms = (
        t.coefficient * sizes[..., SIZES.index(t.size)] ** t.exponent
        for t in curve.terms
        if t.size in SIZES
    )
    return sum(terms, curve.fixed + 0 * sizes[..., 0])


def to_logs(setting: np.ndarray) -> np.ndarray:
    return np.log(setting + _OFFSETS[: setting.shape[-1]])


def from_logs(logs: np.ndarray) -> np.ndarray:
    return np.maximum(np.exp(logs) - _OFFSETS[: logs.shape[-1]], 0.0)


@dataclass(frozen=True, eq=False)
class Box:
    """The settings between ``low`` and ``high`` whose exchanger's rating is in a range.

    That range matters where curves are convex, since a cut is then only as tight as it is narrow.
    """

    low: np.ndarray
    high: np.ndarray
    exchanger_mw: tuple[float, float] = (0.0, np.inf)

    @cached_property
    def corners(self) -> np.ndarray:
        """As ratings, one to a row. There are at most ``MOST_CORNERS``."""
        ends = [sorted({low, high}) for low, high in zip(self.low, self.high, strict=True)]
        grid = ratings_of(np.array([*itertools.product(*ends)])).reshape(*map(len, ends), 4)
        rating_mw = grid[..., EXCHANGER]
        found = [grid[rating_mw == rating_mw.clip(*self.exchanger_mw)]]
        for axis, end_mw in itertools.product(range(4), self.exchanger_mw):
            one, other = (grid.take(side, axis).reshape(-1, 4) for side in (0, -1))
            crosses = (one[:, EXCHANGER] - end_mw) * (other[:, EXCHANGER] - end_mw) < 0
            start, edge = one[crosses], (other - one)[crosses]
            found.append(start + edge * (end_mw - start[:, EXCHANGER:]) / edge[:, EXCHANGER:])
        return np.vstack(found)

    @property
    def is_point(self) -> bool:
        return bool((self.low == self.high).all())

    @property
    def middle(self) -> np.ndarray:
        return self.clip(from_logs((to_logs(self.low) + to_logs(self.high)) / 2))

    @property
    def log_widths(self) -> np.ndarray:
        return to_logs(self.high) - to_logs(self.low)

    def clip(self, setting: np.ndarray) -> np.ndarray:
        """Return the nearest setting inside, with round-off at the ends removed."""
        setting = np.where(setting <= self.low * (1 + 1e-7) + 1e-12, self.low, setting)
        return np.where(setting >= self.high * (1 - 1e-7), self.high, setting)

    @cached_property
    def ranges(self) -> np.ndarray:
        """The low and the high ends of the settings, and then of the exchanger's rating."""
        rating_mw = self.corners[:, EXCHANGER]
        return np.column_stack([[self.low, self.high], [rating_mw.min(), rating_mw.max()]])

    def halves(self, axis: int, setting: np.ndarray) -> Iterator["Box"]:
        """Cut one of the ``ranges`` near the setting, but leave neither half a sliver."""
        at, (low, high) = np.append(setting, ratings_of(setting)[EXCHANGER]), to_logs(self.ranges)
        cut = from_logs(np.clip(to_logs(at), 0.7 * low + 0.3 * high, 0.3 * low + 0.7 * high))
        for side in (1, 0):
            ranges = np.column_stack([[self.low, self.high], self.exchanger_mw])
            ranges[side, axis] = cut[axis]
            half = Box(ranges[0, :RATING], ranges[1, :RATING], tuple(ranges[:, RATING]))
            settings = half.clip(setting_of(half.corners))
            yield replace(half, low=settings.min(axis=0), high=settings.max(axis=0))


@dataclass(frozen=True, eq=False)
class Space:
    """A heat series has no aperture; it counts as one m² whose rating is the series' peak."""

    heat: FieldYield
    box: Box
    may_build_nothing: bool = False

    def design(self, setting: np.ndarray) -> DesignPoint:
        sizes = self.sizes(ratings_of(setting))
        dni_w_m2 = self.heat.design_dni_w_m2(sizes.aperture_m2, sizes.field_rating_mw)
        # Round-off from the way through the ratings would otherwise show in fixed values.
        tidy = [float(f"{value:.13g}") for value in (sizes.aperture_m2, dni_w_m2, *setting[2:])]
        return DesignPoint(*tidy)

    def sizes(self, ratings: np.ndarray) -> Sizes:
        effective_m2, *others = ratings.tolist()
        return Sizes(aperture_for(self.heat, effective_m2) * self.heat.has_aperture, *others)

    def vector(self, sizes: Sizes) -> np.ndarray:
        """Return the sizes in the order of ``SIZES``."""
        heat, (aperture_m2, *others) = self.heat, astuple(sizes)[:4]
        effective_m2 = heat.effective_aperture_m2(aperture_m2) if heat.has_aperture else 1.0
        return np.array([effective_m2, *others, aperture_m2])

    def vectors(self, points: np.ndarray) -> np.ndarray:
        """Add the true aperture to rows of ratings."""
        effective_m2, inverse = np.unique(points[:, APERTURE], return_inverse=True)
        true_m2 = np.array([aperture_for(self.heat, m2) for m2 in effective_m2.tolist()])
        return np.column_stack([points, true_m2[inverse] * self.heat.has_aperture])

    def least_vectors(self, box: Box, points: np.ndarray) -> np.ndarray:
        """Add the box's tangent to the true aperture, which is convex in the effective one."""
        low, high = box.low[APERTURE], box.high[APERTURE]
        if self.heat.size_effect is None or low == high:
            return self.vectors(points)
        touch = min(float(np.sqrt(low * high)), 2 * low)
        near_m2, far_m2 = (aperture_for(self.heat, touch * share) for share in (1.0, 1 + 1e-6))
        tangent_m2 = near_m2 + (far_m2 - near_m2) / (touch * 1e-6) * (points[:, APERTURE] - touch)
        return np.column_stack([points, np.maximum(tangent_m2, 0.0)])


def setting_for(heat: FieldYield, design: DesignPoint) -> np.ndarray:
    field = [1.0, heat.field_rating_mw(0.0, 0.0)] if not heat.has_aperture else []
    if heat.has_aperture:
        per_m2 = heat_per_effective_m2(heat, design.design_dni_w_m2)
        field = [heat.effective_aperture_m2(design.aperture_m2), per_m2]
    return np.array([*field, design.storage_hours, design.solar_multiple])


def fixed_space(year: Year, design: DesignPoint) -> Space:
    setting = setting_for(year.field_yield, design)
    return Space(year.field_yield, Box(setting, setting))


def box_at(heat: FieldYield, sizes: Sizes) -> Box:
    """Return the box that holds these sizes alone."""
    effective_m2 = heat.effective_aperture_m2(sizes.aperture_m2) if heat.has_aperture else 1.0
    setting = setting_of(np.array([effective_m2, *astuple(sizes)[1:4]]))
    return Box(setting, setting)


def design_space(year: Year) -> Space:
    """Read the bounds, the fixed sizes and the land of the case."""
    design, heat, given = year.case.design, year.field_yield, case_design(year)
    bounds = design.bounds
    ranges = [_aperture_range_m2(year), _dni_range(year), bounds.storage_h, bounds.solar_multiple]
    for axis, value in enumerate(vars(given).values()):
        if KEYS[axis] in design.fixed:
            ranges[axis] = (value, value)
    least_m2, most_m2 = ranges[APERTURE]
    if heat.has_aperture:
        if design.max_land_m2 is not None:
            most_m2 = min(most_m2, design.max_land_m2 / year.case.field.land_per_aperture)
        if least_m2 > most_m2:
            raise SolveError(
                f"design.max_land: the least aperture of {least_m2:,.0f} m2 needs "
                f"{least_m2 * year.case.field.land_per_aperture:,.0f} m2 of land."
            )
        if most_m2 <= 0:
            raise InputError("design: the aperture is held at zero, so there is nothing to size.")
        ranges[APERTURE] = (least_m2 or most_m2 * _LEAST_PER_MOST, most_m2)
    low, high = (setting_for(heat, DesignPoint(*end)) for end in zip(*ranges, strict=True))
    if high[FIELD] <= 0:
        raise InputError(
            "field.heat_series: the series holds no heat, so there is nothing to size."
        )
    return Space(heat, Box(low, high), least_m2 == 0 or not heat.has_aperture)


def _aperture_range_m2(year: Year) -> tuple[float, float]:
    heat, design = year.field_yield, year.case.design
    if design.bounds.aperture_m2 is not None or not heat.has_aperture:
        return design.bounds.aperture_m2 or (0.0, 0.0)
    limit_mw = max(year.source.heat_limit_mw, float(year.ledger.electricity.limit_mw.max()))
    effective_m2 = _MOST_FIELD_PER_LIMIT * limit_mw / heat_per_effective_m2(heat, 800.0)
    return 0.0, float(f"{aperture_for(heat, effective_m2):.2g}")


def _dni_range(year: Year) -> tuple[float, float]:
    """The default range starts where the collectors give heat."""
    heat, bounds = year.field_yield, year.case.design.bounds
    if not heat.has_aperture or "dni_w_m2" in bounds.model_fields_set:
        return bounds.dni_w_m2
    dark_w_m2, per_dni = heat.design_heat_w_m2
    least, most = bounds.dni_w_m2
    return min(max(least, 1.2 * -dark_w_m2 / per_dni), most), most
