"""The sizes among which the optimiser chooses: one table, and the boxes of designs over it.

Each size is stated in two ways. Its *rating* is what is paid for, and operation is concave in the
ratings. Its *setting* is what a case bounds, such as hours of storage, and is mostly the ratio of
two ratings. A box of settings lies within the convex hull of its corners' ratings.
"""

import itertools
from collections.abc import Callable, Iterator
from dataclasses import dataclass, fields, replace
from functools import cached_property

import numpy as np

from sapg_opt.economics.costs import Sizes
from sapg_opt.errors import InputError, SolveError
from sapg_opt.operation.ratings import DesignPoint, aperture_for, case_design, heat_per_effective_m2
from sapg_opt.operation.year import Year
from sapg_opt.solar.yields import FieldYield

_MOST_FIELD_PER_LIMIT = 6.0
_LEAST_PER_MOST = 1e-3


@dataclass(frozen=True)
class Size:
    """rating = the rating that it is ``relative_to`` × setting ^ ``power``"""

    name: str
    """Of the rating, in the Pyomo model."""
    doc: str
    key: str = ""
    """Of the setting, in ``[design]``. A size that a user adds has none."""
    stated_as: str = ""
    """The field of `DesignPoint` that holds the setting."""
    unit: str = "unit"
    relative_to: str = ""
    power: int = 1
    log_offset: float = 0.0
    """Added to the setting, so that zero has a logarithm."""
    least_useful: float = 0.0
    """On plans, the search takes no setting between zero and this."""
    branching_priority: float = 1.0
    """How much a wide range of the setting weakens a bound."""
    capital_cost: Callable[[float], float] | None = None
    """Of a size that a user adds. The cost model prices the others."""


# A size stands below the one that it is relative to.
STOCK_SIZES = (
    Size(
        "effective_aperture_m2",
        "The aperture, less what a tower's field loses by its size",
        key="aperture",
        stated_as="aperture_m2",
        unit="m²",
    ),
    Size(
        "field_rating_mw",
        "Heat of the field at the design DNI",
        key="dni",
        stated_as="design_dni_w_m2",
        unit="W/m²",
        relative_to="effective_aperture_m2",
    ),
    Size(
        "exchanger_mw",
        "Rating of the solar exchanger",
        key="solar_multiple",
        stated_as="solar_multiple",
        relative_to="field_rating_mw",
        power=-1,
        branching_priority=0.5,
    ),
    Size(
        "storage_mwh",
        "Capacity of the tanks",
        key="storage",
        stated_as="storage_hours",
        unit="h",
        relative_to="exchanger_mw",
        log_offset=0.25,
        least_useful=0.1,
        branching_priority=0.6,
    ),
)
_AXIS = {size.name: axis for axis, size in enumerate(STOCK_SIZES)}
APERTURE = _AXIS["effective_aperture_m2"]
FIELD = _AXIS["field_rating_mw"]
EXCHANGER = _AXIS["exchanger_mw"]
STORAGE = _AXIS["storage_mwh"]
_RATIOS = [
    (axis, _AXIS[size.relative_to], size.power)
    for axis, size in enumerate(STOCK_SIZES)
    if size.relative_to
]


def ratings_of(setting: np.ndarray) -> np.ndarray:
    """The sizes are the last axis, here and throughout."""
    ratings = np.array(setting, dtype=float)
    for axis, base, power in _RATIOS:
        ratings[..., axis] = ratings[..., base] * setting[..., axis] ** power
    return ratings


def setting_of(ratings: np.ndarray) -> np.ndarray:
    setting = np.array(ratings, dtype=float)
    for axis, base, power in _RATIOS:
        setting[..., axis] = (ratings[..., axis] / ratings[..., base]) ** power
    return setting


@dataclass(frozen=True, eq=False)
class Box:
    """The settings between ``low`` and ``high`` whose exchanger's rating is in a range.

    That range matters where curves are convex, since a cut is then only as tight as it is narrow.
    """

    low: np.ndarray
    high: np.ndarray
    table: tuple[Size, ...] = STOCK_SIZES
    exchanger_mw: tuple[float, float] = (0.0, np.inf)

    def at(self, setting: np.ndarray) -> "Box":
        """Return the box that holds one setting."""
        return Box(setting, setting, self.table)

    @cached_property
    def corners(self) -> np.ndarray:
        """As ratings, one to a row: the corners in range, and where edges leave that range."""
        ends = [sorted({low, high}) for low, high in zip(self.low, self.high, strict=True)]
        settings = np.array([*itertools.product(*ends)])
        grid = ratings_of(settings).reshape(*map(len, ends), len(ends))
        rating_mw = grid[..., EXCHANGER]
        found = [grid[rating_mw == rating_mw.clip(*self.exchanger_mw)]]
        for axis, end_mw in itertools.product(range(len(ends)), self.exchanger_mw):
            if 0 < end_mw < np.inf:
                first = grid.take(0, axis).reshape(-1, len(ends))
                last = grid.take(-1, axis).reshape(-1, len(ends))
                crosses = (first[:, EXCHANGER] - end_mw) * (last[:, EXCHANGER] - end_mw) < 0
                start, edge = first[crosses], (last - first)[crosses]
                share = (end_mw - start[:, EXCHANGER]) / edge[:, EXCHANGER]
                found.append(start + edge * share[:, None])
        return np.vstack(found)

    @cached_property
    def exchanger_range_mw(self) -> tuple[float, float]:
        rating_mw = self.corners[:, EXCHANGER]
        return float(rating_mw.min()), float(rating_mw.max())

    @property
    def is_point(self) -> bool:
        return bool((self.low == self.high).all())

    @property
    def middle(self) -> np.ndarray:
        return self.clip(self.from_logs((self.to_logs(self.low) + self.to_logs(self.high)) / 2))

    @cached_property
    def _offsets(self) -> np.ndarray:
        return np.array([size.log_offset for size in self.table])

    def to_logs(self, setting: np.ndarray) -> np.ndarray:
        return np.log(setting + self._offsets)

    def from_logs(self, logs: np.ndarray) -> np.ndarray:
        return np.maximum(np.exp(logs) - self._offsets, 0.0)

    def clip(self, setting: np.ndarray) -> np.ndarray:
        """Return the nearest setting inside, with round-off at the ends removed."""
        setting = np.where(setting <= self.low * (1 + 1e-7) + 1e-12, self.low, setting)
        return np.where(setting >= self.high * (1 - 1e-7), self.high, setting)

    def halves(self, axis: int | None, setting: np.ndarray) -> Iterator["Box"]:
        """Cut a setting's range near this design; without an axis, the exchanger's rating."""
        if axis is None:
            logs = np.log([*self.exchanger_range_mw, ratings_of(setting)[EXCHANGER]])
            cut_mw = float(np.exp(_away_from_the_ends(*logs)))
            least_mw, most_mw = self.exchanger_mw
            halves = [
                replace(self, exchanger_mw=(least_mw, cut_mw)),
                replace(self, exchanger_mw=(cut_mw, most_mw)),
            ]
        else:
            cut = self.from_logs(
                _away_from_the_ends(*map(self.to_logs, (self.low, self.high, setting)))
            )
            is_cut = np.arange(len(cut)) == axis
            halves = [
                replace(self, high=np.where(is_cut, cut, self.high)),
                replace(self, low=np.where(is_cut, cut, self.low)),
            ]
        for half in halves:
            settings = half.clip(setting_of(half.corners))
            yield replace(half, low=settings.min(axis=0), high=settings.max(axis=0))


def _away_from_the_ends(low: np.ndarray, high: np.ndarray, wanted: np.ndarray) -> np.ndarray:
    return np.clip(wanted, 0.7 * low + 0.3 * high, 0.3 * low + 0.7 * high)


@dataclass(frozen=True, eq=False)
class Space:
    """The designs of one field. Costs are functions of a *vector*: the ratings, then the aperture.

    A heat series has no aperture; it counts as one effective m² whose rating is the series' peak.
    """

    heat: FieldYield
    box: Box
    may_build_nothing: bool = False

    @property
    def names(self) -> tuple[str, ...]:
        """Of a vector's entries."""
        return (*(size.name for size in self.box.table), "aperture_m2")

    def with_size(self, size: Size, low: float, high: float) -> "Space":
        box = self.box
        wider = Box(np.append(box.low, low), np.append(box.high, high), (*box.table, size))
        return replace(self, box=wider)

    def design(self, setting: np.ndarray) -> DesignPoint:
        ratings = ratings_of(setting)
        aperture_m2 = self._aperture_m2(ratings[APERTURE])
        stated = dict(zip((size.stated_as for size in STOCK_SIZES), setting, strict=False))
        stated["aperture_m2"] = aperture_m2
        stated["design_dni_w_m2"] = self.heat.design_dni_w_m2(aperture_m2, ratings[FIELD])
        # Round-off from the way through the ratings would otherwise show in fixed values.
        return DesignPoint(**{name: float(f"{value:.13g}") for name, value in stated.items()})

    def sizes(self, setting: np.ndarray) -> Sizes:
        return self._with_added(self.design(setting).sizes(self.heat), setting)

    def _with_added(self, sizes: Sizes, values: np.ndarray) -> Sizes:
        added, capital = {}, 0.0
        for size, value in zip(self.box.table, values.tolist(), strict=False):
            if size.capital_cost is not None:
                added[size.name] = value
                capital += size.capital_cost(value)
        return replace(sizes, added=added, added_capital=capital)

    def vector(self, sizes: Sizes) -> np.ndarray:
        heat = self.heat
        effective_m2 = heat.effective_aperture_m2(sizes.aperture_m2) if heat.has_aperture else 1.0
        by_name = sizes.by_name() | {"effective_aperture_m2": effective_m2}
        return np.array([by_name.get(name, 0.0) for name in self.names])

    def as_function(self, cost: Callable[[Sizes], float]) -> Callable[[np.ndarray], np.ndarray]:
        """Return a cost of the sizes as a function of vectors."""

        def at(vector: np.ndarray) -> float:
            stated = dict(zip(self.names, vector.tolist(), strict=True))
            stock = Sizes(*(stated[field.name] for field in fields(Sizes) if field.name in stated))
            return cost(self._with_added(stock, vector))

        return lambda vectors: np.apply_along_axis(at, -1, vectors)

    def setting(self, sizes: Sizes) -> np.ndarray:
        return setting_of(self.vector(sizes)[:-1])

    def vectors(self, ratings: np.ndarray) -> np.ndarray:
        """Add the true aperture to rows of ratings."""
        effective_m2, inverse = np.unique(ratings[:, APERTURE], return_inverse=True)
        true_m2 = np.array([self._aperture_m2(m2) for m2 in effective_m2.tolist()])
        return np.column_stack([ratings, true_m2[inverse]])

    def least_vectors(self, box: Box) -> np.ndarray:
        """Give the corners a tangent to the true aperture, which is convex in the effective one."""
        low, high = box.low[APERTURE], box.high[APERTURE]
        if self.heat.size_effect is None or low == high:
            return self.vectors(box.corners)
        touch = min(float(np.sqrt(low * high)), 2 * low)
        near_m2 = self._aperture_m2(touch)
        slope = (self._aperture_m2(touch * (1 + 1e-6)) - near_m2) / (touch * 1e-6)
        tangent_m2 = near_m2 + slope * (box.corners[:, APERTURE] - touch)
        return np.column_stack([box.corners, np.maximum(tangent_m2, 0.0)])

    @cached_property
    def typical(self) -> np.ndarray:
        """A vector of positive magnitudes, for scaling."""
        box = self.box
        return np.maximum(self.vectors(ratings_of(box.middle + box._offsets)[None])[0], 1e-3)

    def _aperture_m2(self, effective_m2: float) -> float:
        return aperture_for(self.heat, float(effective_m2)) * self.heat.has_aperture


def setting_for(heat: FieldYield, design: DesignPoint) -> np.ndarray:
    setting = np.array([getattr(design, size.stated_as) for size in STOCK_SIZES], dtype=float)
    if heat.has_aperture:
        setting[APERTURE] = heat.effective_aperture_m2(design.aperture_m2)
        setting[FIELD] = heat_per_effective_m2(heat, design.design_dni_w_m2)
    else:
        setting[APERTURE] = 1.0
        setting[FIELD] = heat.field_rating_mw(0.0, 0.0)
    return setting


def fixed_space(year: Year, design: DesignPoint) -> Space:
    setting = setting_for(year.field_yield, design)
    return Space(year.field_yield, Box(setting, setting))


def space_at(heat: FieldYield, sizes: Sizes) -> Space:
    """Return the space of one design, without the sizes that a user added."""
    setting = Space(heat, Box(np.zeros(0), np.zeros(0))).setting(sizes)
    return Space(heat, Box(setting, setting))


def design_space(year: Year) -> Space:
    """Read the bounds, the fixed sizes and the land of the case."""
    design, heat = year.case.design, year.field_yield
    ranges = {
        "aperture_m2": _aperture_range_m2(year),
        "design_dni_w_m2": _dni_range(year),
        "storage_hours": design.bounds.storage_h,
        "solar_multiple": design.bounds.solar_multiple,
    }
    given = vars(case_design(year))
    for size in STOCK_SIZES:
        if size.key in design.fixed:
            ranges[size.stated_as] = (given[size.stated_as], given[size.stated_as])
    least_m2, most_m2 = ranges["aperture_m2"]
    if heat.has_aperture:
        ranges["aperture_m2"] = _on_the_land(year, least_m2, most_m2)
    low = setting_for(heat, DesignPoint(**{name: ends[0] for name, ends in ranges.items()}))
    high = setting_for(heat, DesignPoint(**{name: ends[1] for name, ends in ranges.items()}))
    if high[FIELD] <= 0:
        raise InputError(
            "field.heat_series: the series holds no heat, so there is nothing to size."
        )
    return Space(heat, Box(low, high), least_m2 == 0 or not heat.has_aperture)


def _on_the_land(year: Year, least_m2: float, most_m2: float) -> tuple[float, float]:
    land_m2, per_aperture = year.case.design.max_land_m2, year.case.field.land_per_aperture
    if land_m2 is not None:
        most_m2 = min(most_m2, land_m2 / per_aperture)
    if least_m2 > most_m2:
        raise SolveError(
            f"design.max_land: the least aperture of {least_m2:,.0f} m2 needs "
            f"{least_m2 * per_aperture:,.0f} m2 of land."
        )
    if most_m2 <= 0:
        raise InputError("design: the aperture is held at zero, so there is nothing to size.")
    return least_m2 or most_m2 * _LEAST_PER_MOST, most_m2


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
