"""The one cost model, which the optimiser and the accounts share.

Every cost is a fixed part plus a sum of ``coefficient × size ** exponent``.
"""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import Literal

from sapg_opt.case.case_file import Case
from sapg_opt.case.tables.economics_table import Economics
from sapg_opt.economics.defaults import CostInputs, Tanks
from sapg_opt.errors import InputError
from sapg_opt.properties.fluids import FLUIDS
from sapg_opt.solar.pipeline import Pipes

SizeName = Literal["aperture_m2", "field_rating_mw", "storage_mwh", "exchanger_mw", "added_capital"]

_SIZE_OF: dict[str, SizeName] = {
    "site": "aperture_m2",
    "collectors": "aperture_m2",
    "fluid_system": "field_rating_mw",
    "tower": "field_rating_mw",
    "storage": "storage_mwh",
    "exchanger": "exchanger_mw",
}
INDIRECT_ITEMS = ("engineering", "owner", "sales_tax", "land")


@dataclass(frozen=True)
class Sizes:
    aperture_m2: float
    field_rating_mw: float
    storage_mwh: float
    exchanger_mw: float
    added: Mapping[str, float] = field(default_factory=dict, hash=False)
    """The sizes that a user added to the outer model, which cost ``added_capital`` to build."""
    added_capital: float = 0.0

    def by_name(self) -> dict[str, float]:
        return {name: size for name, size in vars(self).items() if name != "added"} | {**self.added}

    @property
    def is_built(self) -> bool:
        return any(size > 0 for size in self.by_name().values())


@dataclass(frozen=True)
class Term:
    """``coefficient × size ** exponent``. The exponent is at most 1, so the term is concave."""

    size: SizeName
    coefficient: float
    exponent: float = 1.0


@dataclass(frozen=True)
class Curve:
    """A cost over the sizes. The fixed part falls away when nothing is built."""

    fixed: float = 0.0
    terms: tuple[Term, ...] = ()

    def __call__(self, sizes: Sizes) -> float:
        if not sizes.is_built:
            return 0.0
        return self.fixed + sum(
            term.coefficient * max(getattr(sizes, term.size), 0.0) ** term.exponent
            for term in self.terms
        )

    def times(self, factor: float) -> "Curve":
        terms = tuple(replace(term, coefficient=term.coefficient * factor) for term in self.terms)
        return Curve(self.fixed * factor, terms)


_ADDED_SIZES = Curve(0.0, (Term("added_capital", 1.0),))


def total(curves: Iterable[Curve]) -> Curve:
    """Add curves, leaving one term for each size and exponent."""
    fixed = 0.0
    merged: dict[tuple[SizeName, float], float] = {}
    for curve in curves:
        fixed += curve.fixed
        for term in curve.terms:
            key = term.size, term.exponent
            merged[key] = merged.get(key, 0.0) + term.coefficient
    return Curve(fixed, tuple(Term(size, c, power) for (size, power), c in merged.items() if c))


@dataclass(frozen=True)
class PresentValues:
    """What one unit of each kind of payment is worth in the first year of construction."""

    capital: float  # with its working capital and decommissioning
    level: float  # each year of operation
    degrading: float  # in the first year of operation, and less with the yield after it

    @classmethod
    def of(cls, economics: Economics) -> "PresentValues":
        built = len(economics.construction)
        worth = [(1 + economics.discount_rate) ** -n for n in range(built + economics.lifetime)]
        spent = sum(share * w for share, w in zip(economics.construction, worth, strict=False))
        tied_up = economics.working_capital * (worth[built - 1] - worth[-1])
        return cls(
            capital=spent + tied_up + economics.decommissioning * worth[-1],
            level=sum(worth[built:]),
            degrading=sum(
                w * (1 - economics.degradation) ** n for n, w in enumerate(worth[built:])
            ),
        )


@dataclass(frozen=True)
class CoalPlantCosts:
    capital: float
    om: float
    insurance: float
    payroll: float
    om_per_mwh: float


class CostModel:
    """The retrofit's costs over its sizes, in the case's currency.

    ``capital`` is the overnight cost. ``annual`` is capital and fixed running costs as a charge on
    the first year, such that the retrofit's net present value is ``present_value_factor ×
    (operating benefit − annual − running costs)``. With no construction time, working capital,
    decommissioning or degradation, the charge on capital is Zhao's annuity factor (Eq. A3).
    """

    def __init__(self, case: Case, tanks: Tanks | None) -> None:
        """Without ``tanks``, storage has no default cost."""
        self.economics = economics = case.economics
        self.currency = economics.currency
        self.inputs = inputs = CostInputs(case, tanks)
        self.capital_items = _capital_items(case, inputs, tanks)
        self.capital = total([*self.capital_items.values(), _ADDED_SIZES])
        by_item = Curve(
            inputs.value("om.fixed"),
            (
                Term("aperture_m2", inputs.value("om.per_aperture")),
                Term("exchanger_mw", inputs.value("om.per_capacity")),
            ),
        )
        self.om = total([self.capital.times(inputs.value("om.share")), by_item])
        self.insurance = self.capital.times(inputs.value("insurance"))
        self.payroll = Curve(inputs.value("om.payroll"))
        self.per_electricity_mwh = inputs.value("om.per_energy")
        self.per_heat_mwh = inputs.value("heat_price")

        self.worth = worth = PresentValues.of(economics)
        self.present_value_factor = worth.degrading
        running = total([self.om, self.insurance, self.payroll]).times(worth.level)
        self.annual = total([self.capital.times(worth.capital), running]).times(1 / worth.degrading)

    def coal_plant(self, rated_power_mw: float) -> CoalPlantCosts:
        value = self.inputs.value
        capital = value("coal_plant.capital") * rated_power_mw
        by_capacity = value("coal_plant.om.per_capacity") * rated_power_mw
        return CoalPlantCosts(
            capital=capital,
            om=value("coal_plant.om.share") * capital + value("coal_plant.om.fixed") + by_capacity,
            insurance=value("insurance") * capital,
            payroll=value("coal_plant.om.payroll"),
            om_per_mwh=value("coal_plant.om.per_energy"),
        )


def _capital_items(case: Case, inputs: CostInputs, tanks: Tanks | None) -> dict[str, Curve]:
    """Direct and indirect capital (Zhu Eq. 2)."""
    items = {
        item: Curve(0.0, (Term(size, *inputs.power_law(item)),)) for item, size in _SIZE_OF.items()
    }
    items |= _loop_items(case, inputs, tanks)
    items["fixed"] = Curve(inputs.value("capital.fixed"))
    items["contingency"] = total(items.values()).times(inputs.value("capital.contingency"))
    direct = total(items.values())
    for item in ("engineering", "owner", "sales_tax"):
        items[item] = direct.times(inputs.value(f"capital.{item}"))
    land = Term("aperture_m2", inputs.value("capital.land") * case.field.land_per_aperture)
    items["land"] = Curve(0.0, (land,))
    return {item: curve.times(inputs.value("capital.factor")) for item, curve in items.items()}


def _loop_items(case: Case, inputs: CostInputs, tanks: Tanks | None) -> dict[str, Curve]:
    """The exchangers' area and the pipeline, where the case has them."""
    items: dict[str, Curve] = {}
    per_area = inputs.value("capital.exchanger_area")
    has_area = bool(per_area) and not case.integration.direct
    if not has_area and not case.field.pipeline.length_m:
        return items
    if tanks is None or (has_area and not tanks.area_at_1_mw_m2):
        key = "economics.capital.exchanger_area" if has_area else "field.pipeline"
        raise InputError(f"{key}: its cost follows from the flowsheet, so run the case again.")
    if has_area:
        area = Term("exchanger_mw", per_area * tanks.area_at_1_mw_m2, tanks.area_exponent)
        items["exchanger_area"] = Curve(0.0, (area,))
    if case.field.pipeline.length_m:
        fluid = FLUIDS[case.field.fluid]
        pipes = Pipes(case.field.pipeline, fluid, tanks.supply_c, tanks.return_c)
        pair = pipes.wall_m2 * inputs.value("capital.pipeline")
        pair += pipes.fluid_kg / 1e3 * inputs.value("capital.pipeline_fluid")
        items["pipeline"] = Curve(0.0, (Term("field_rating_mw", pair * pipes.pairs_per_mw),))
    return items
