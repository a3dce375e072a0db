"""The designs among which the optimiser chooses.

A design is a *setting*: effective aperture, field rating per effective aperture, hours of storage
and solar multiple. Its *ratings* are effective aperture, field rating, storage capacity and
exchanger rating, in which operation is concave. A box of settings is a polytope of ratings.
"""

import itertools
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from sapg_opt.economics.costs import Sizes
from sapg_opt.errors import InputError, SolveError
from sapg_opt.operation.ratings import DesignPoint, aperture_for, case_design, heat_per_effective_m2
from sapg_opt.operation.year import Year
from sapg_opt.solar.yields import FieldYield

APERTURE, FIELD, STORAGE, EXCHANGER = range(4)
KEYS = ("aperture", "dni", "storage", "solar_multiple")
_MOST_FIELD_PER_LIMIT = 6.0
_LEAST_PER_MOST = 1e-3
_STORAGE_OFFSET_H = 0.25  # so that zero hours have a logarithm


def ratings_of(setting: np.ndarray) -> np.ndarray:
    aperture, per_aperture, hours, multiple = setting.T
    field_mw = aperture * per_aperture
    return np.array([aperture, field_mw, hours * field_mw / multiple, field_mw / multiple]).T


def setting_of(ratings: np.ndarray) -> np.ndarray:
    aperture, field_mw, storage_mwh, rating_mw = ratings
    return np.array([aperture, field_mw / aperture, storage_mwh / rating_mw, field_mw / rating_mw])


def to_logs(setting: np.ndarray) -> np.ndarray:
    return np.log(setting + _STORAGE_OFFSET_H * np.eye(4)[STORAGE])


def from_logs(logs: np.ndarray) -> np.ndarray:
    return np.maximum(np.exp(logs) - _STORAGE_OFFSET_H * np.eye(4)[STORAGE], 0.0)


@dataclass(frozen=True, eq=False)
class Box:
    low: np.ndarray
    high: np.ndarray

    @cached_property
    def corners(self) -> np.ndarray:
        """As ratings, one to a row."""
        ends = [sorted({low, high}) for low, high in zip(self.low, self.high, strict=True)]
        return ratings_of(np.array(list(itertools.product(*ends))))

    @property
    def log_widths(self) -> np.ndarray:
        return to_logs(self.high) - to_logs(self.low)

    def clip(self, setting: np.ndarray) -> np.ndarray:
        """Return the nearest setting inside, with round-off at the ends removed."""
        setting = np.where(setting <= self.low * (1 + 1e-7) + 1e-12, self.low, setting)
        return np.where(setting >= self.high * (1 - 1e-7), self.high, setting)

    def with_range(self, axis: int, low: float, high: float) -> "Box":
        along = np.arange(4) == axis
        return Box(np.where(along, low, self.low), np.where(along, high, self.high))

    def halves(self, axis: int, setting: np.ndarray) -> list["Box"]:
        """Cut near the setting, but leave neither half a sliver."""
        low, widths = to_logs(self.low), self.log_widths
        cut = from_logs(np.clip(to_logs(setting), low + 0.3 * widths, low + 0.7 * widths))[axis]
        ranges = ((self.low[axis], cut), (cut, self.high[axis]))
        return [self.with_range(axis, *ends) for ends in ranges]


@dataclass(frozen=True, eq=False)
class Limit:
    """``use(sizes) ≤ most``. The use is concave in the sizes, and monotonic in the aperture."""

    key: str
    use: Callable[[Sizes], float]
    most: float
    unit: str = "unit"

    def excess(self, sizes: Sizes) -> float:
        return (self.use(sizes) - self.most) / max(abs(self.most), 1.0)


@dataclass(frozen=True, eq=False)
class Space:
    """A heat series has no aperture; it counts as one m² whose rating is the series' peak."""

    heat: FieldYield
    box: Box
    limits: tuple[Limit, ...] = ()
    may_build_nothing: bool = False

    @property
    def is_point(self) -> bool:
        return bool((self.box.low == self.box.high).all())

    def design(self, setting: np.ndarray) -> DesignPoint:
        sizes = self.sizes(ratings_of(setting))
        dni_w_m2 = self.heat.design_dni_w_m2(sizes.aperture_m2, sizes.field_rating_mw)
        # Round-off from the way through the ratings would otherwise show in fixed values.
        tidy = [float(f"{value:.13g}") for value in (sizes.aperture_m2, dni_w_m2, *setting[2:])]
        return DesignPoint(*tidy)

    def sizes(self, ratings: np.ndarray) -> Sizes:
        effective_m2, *others = ratings.tolist()
        return Sizes(aperture_for(self.heat, effective_m2) * self.heat.has_aperture, *others)

    def least_sizes(self, box: Box, points: np.ndarray) -> list[Sizes]:
        """Return sizes with the true aperture, which is convex, replaced by the box's tangent."""
        low, high = box.low[APERTURE], box.high[APERTURE]
        if self.heat.size_effect is None or low == high:
            return [self.sizes(ratings) for ratings in points]
        touch = min(float(np.sqrt(low * high)), 2 * low)
        near_m2, far_m2 = (aperture_for(self.heat, touch * share) for share in (1.0, 1 + 1e-6))
        slope = (far_m2 - near_m2) / (touch * 1e-6)
        return [
            Sizes(max(near_m2 + slope * (effective_m2 - touch), 0.0), *others)
            for effective_m2, *others in points.tolist()
        ]

    def allows(self, setting: np.ndarray) -> bool:
        sizes = self.sizes(ratings_of(setting))
        return all(limit.excess(sizes) <= 1e-12 for limit in self.limits)

    def pulled_inside(self, setting: np.ndarray, towards: np.ndarray) -> np.ndarray:
        """Return the first allowed setting on the way to an allowed one."""
        if self.allows(setting):
            return setting
        for _ in range(30):
            middle = (setting + towards) / 2
            setting, towards = (setting, middle) if self.allows(middle) else (middle, towards)
        return towards


def setting_for(heat: FieldYield, design: DesignPoint) -> np.ndarray:
    field = [1.0, heat.field_rating_mw(0.0, 0.0)] if not heat.has_aperture else []
    if heat.has_aperture:
        per_m2 = heat_per_effective_m2(heat, design.design_dni_w_m2)
        field = [heat.effective_aperture_m2(design.aperture_m2), per_m2]
    return np.array([*field, design.storage_hours, design.solar_multiple])


def fixed_space(year: Year, design: DesignPoint) -> Space:
    setting = setting_for(year.field_yield, design)
    return Space(year.field_yield, Box(setting, setting))


def design_space(year: Year) -> Space:
    """Read the bounds, the fixed sizes, the land and the budget of the case."""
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
    limits = []
    if design.max_capital is not None:
        budget = year.case.economics.amount(design.max_capital, "design.max_capital")
        limits.append(Limit("design.max_capital", year.costs.capital, budget, year.costs.currency))
    return Space(heat, Box(low, high), tuple(limits), least_m2 == 0 or not heat.has_aperture)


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
