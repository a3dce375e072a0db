"""The ``[economics]`` table: prices and costs before tax, debt and inflation.

``data/costs`` gives the source and the year of every default.
"""

from collections.abc import Iterator
from typing import Annotated

from pydantic import BaseModel, Field, model_validator

from sapg_opt.case.money import (
    Currency,
    Money,
    PerArea,
    PerEnergy,
    PerMass,
    PerPower,
    Sum,
    YearlyPerArea,
    YearlyPerPower,
    YearlySum,
)
from sapg_opt.case.quantities import Area, Energy, Kind, Power, Share
from sapg_opt.case.section import Section
from sapg_opt.errors import InputError

EMISSION_FACTOR = Kind(
    "an emission factor", {"t/MWh": 1.0, "kg/kWh": 1.0, "g/kWh": 1e-3, "kg/MWh": 1e-3}
)
Exponent = Annotated[float, Field(ge=0.3, le=1, strict=True)]
Positive = Annotated[float, Field(gt=0, le=1e9, strict=True)]
Years = Annotated[int, Field(ge=1, le=100, strict=True)]


class AreaScale(Section):
    exponent: Exponent | None = None
    """The cost grows with the size to this power."""
    at: Annotated[Area, Field(gt=0)] | None = None
    """The aperture at which the unit cost holds."""


class PowerScale(Section):
    exponent: Exponent | None = None
    """The cost grows with the size to this power."""
    at: Annotated[Power, Field(gt=0)] | None = None
    """The rating at which the unit cost holds."""


class EnergyScale(Section):
    exponent: Exponent | None = None
    """The cost grows with the size to this power."""
    at: Annotated[Energy, Field(gt=0)] | None = None
    """The capacity at which the unit cost holds."""


class Scales(Section):
    """Economies of scale. An item keeps its default exponent and size unless they are given."""

    site: AreaScale = Field(default_factory=AreaScale)
    """Of `capital.site`."""
    collectors: AreaScale = Field(default_factory=AreaScale)
    """Of `capital.collectors`."""
    fluid_system: PowerScale = Field(default_factory=PowerScale)
    """Of `capital.fluid_system`."""
    tower: PowerScale = Field(default_factory=PowerScale)
    """Of `capital.tower`."""
    storage: EnergyScale = Field(default_factory=EnergyScale)
    """Of `capital.storage`."""
    exchanger: PowerScale = Field(default_factory=PowerScale)
    """Of `capital.exchanger`."""


class Capital(Section):
    """The retrofit's capital by item. The defaults depend on the collector and the tanks."""

    site: PerArea | None = None
    """Site preparation, per aperture."""
    collectors: PerArea | None = None
    """Troughs, panels or heliostats, per aperture."""
    fluid_system: PerPower | None = None
    """Pipes, pumps and oil, or a tower's receiver, per heat at the field's rating."""
    tower: PerPower | None = None
    """The tower, per heat at the field's rating."""
    storage: PerEnergy | None = None
    """Per heat stored. The default rises as the tanks' temperatures come closer."""
    exchanger: PerPower | None = None
    """Per heat at the exchanger's rating."""
    exchanger_area: PerArea | None = None
    """Per area of the solar exchangers, on top of `exchanger`. Without it, area costs nothing."""
    pipeline: PerArea | None = None
    """Of `field.pipeline`, per area of pipe wall."""
    pipeline_fluid: PerMass | None = None
    """The fluid that fills `field.pipeline`."""
    fixed: Sum | None = None
    """Tie-ins, controls and permits, whatever the size."""
    contingency: Share | None = None
    """A share of the items above. With them it makes the direct cost."""
    engineering: Share | None = None
    """A share of the direct cost."""
    owner: Share | None = None
    """The owner's costs, as a share of the direct cost."""
    sales_tax: Share | None = None
    """A share of the direct cost."""
    land: PerArea | None = None
    """Per area of land."""
    factor: Annotated[float, Field(ge=0, le=100, strict=True)] = 1.0
    """Multiplies all of the retrofit's capital: a regional or price index."""


class Upkeep(Section):
    """Operation and maintenance, as a share of capital (Zhu Eq. 5) or by item (Eqs. 3 and 4)."""

    share: Share | None = None
    """Of capital, each year. The default applies unless O&M is given by item."""
    fixed: YearlySum | None = None
    """Each year."""
    per_capacity: YearlyPerPower | None = None
    """Each year, per heat at the exchanger's rating, or per net power of the coal plant."""
    per_energy: PerEnergy | None = None
    """Per solar electricity, or per net generation of the coal plant."""
    payroll: YearlySum | None = None
    """Each year, on top of O&M."""

    @property
    def is_itemised(self) -> bool:
        return bool(self.model_fields_set - {"share", "payroll"})


class SolarUpkeep(Upkeep):
    per_aperture: YearlyPerArea | None = None
    """Each year."""


class CoalPlant(Section):
    """The unit without the retrofit. Only the figures of the whole plant depend on it."""

    capital: PerPower | None = None
    """Per rated net power. Zero treats the unit as paid for."""
    om: Upkeep = Field(default_factory=Upkeep)
    """Its operation and maintenance."""


class Economics(Section):
    currency: Currency = "USD"
    """Of every result."""
    exchange_rates: dict[Currency, Positive] = Field(default_factory=dict)
    """What one unit of each other currency costs in `currency`. The defaults are in USD."""
    electricity_price: PerEnergy = Money(55.58, "USD", "MWh")
    """The flat price, or the one that a file of price factors multiplies."""
    coal_price: PerMass = Money(67.75, "USD", "t")
    """Of the coal as fired."""
    carbon_price: PerMass = Money(0.0, "USD", "t")
    """Per CO2 that the unit emits."""
    heat_price: PerEnergy = Money(0.0, "USD", "MWh")
    """Per heat that enters the plant, where it is bought."""
    capacity_payment: YearlyPerPower | None = None
    """Paid each year for firm extra power: the mean extra net power in the dearest hours."""
    capacity_hours: Annotated[float, Field(ge=1, le=8760, strict=True)] = 100.0
    """How many hours of a year count as the dearest."""
    displaced_emission_factor: Annotated[float, Field(ge=0, le=3), EMISSION_FACTOR] | None = None
    """The CO2 of the power that boosting displaces; by default the unit's own without sun."""
    discount_rate: Annotated[float, Field(ge=0, le=1, strict=True)] = 0.08
    """For each year. The accounts apply it to their cash flows as they stand."""
    lifetime: Years = 25
    """Years of operation."""
    construction: Annotated[tuple[Share, ...], Field(min_length=1, max_length=15)] = (1.0,)
    """The share of the capital that is spent in each year before operation."""
    working_capital: Share = 0.0
    """A share of capital, tied up from the end of construction to the end of life."""
    decommissioning: Share = 0.0
    """A share of capital, paid in the last year."""
    degradation: Annotated[float, Field(ge=0, le=0.2, strict=True)] = 0.0
    """The share of its yield that the retrofit loses each year."""
    insurance: Share | None = None
    """A share of capital, each year."""
    default_costs: Annotated[bool, Field(strict=True)] = True
    """Without them, a cost that is not given is zero, and one that is given is linear."""
    capital: Capital = Field(default_factory=Capital)
    """What the retrofit costs to build."""
    scale: Scales = Field(default_factory=Scales)
    """How those costs grow with size."""
    om: SolarUpkeep = Field(default_factory=SolarUpkeep)
    """What the retrofit costs to run."""
    coal_plant: CoalPlant = Field(default_factory=CoalPlant)
    """What the coal unit costs."""

    @model_validator(mode="after")
    def _is_consistent(self) -> "Economics":
        if abs(sum(self.construction) - 1) > 1e-6:
            raise ValueError(f"the shares in construction sum to {sum(self.construction):g}, not 1")
        if self.exchange_rates.get(self.currency, 1.0) != 1.0:
            raise ValueError(f"exchange_rates.{self.currency} must be 1, as that is the currency")
        self.check_rates(self)
        return self

    def check_rates(self, table: BaseModel) -> None:
        """Refuse any sum that is given in this table, or below it, in a currency without a rate."""
        for key, money in _given_money(table):
            self.amount(money, key)

    def amount(self, money: Money | None, key: str = "") -> float:
        """Return a sum or a price in the case's currency. ``key`` names it in an error."""
        if money is None or money.value == 0:
            return 0.0
        if money.currency == self.currency:
            return money.value
        if money.currency not in self.exchange_rates:
            raise InputError(
                f"{key or money} is in {money.currency}, but the case is in {self.currency}. Give "
                f"it in {self.currency}, or set economics.exchange_rates.{money.currency} to the "
                f"{self.currency} that one {money.currency} costs."
            )
        return money.value * self.exchange_rates[money.currency]

    @property
    def electricity_price_per_mwh(self) -> float:
        return self.amount(self.electricity_price, "The default of economics.electricity_price")

    @property
    def coal_price_per_t(self) -> float:
        return self.amount(self.coal_price, "The default of economics.coal_price")

    @property
    def carbon_price_per_t(self) -> float:
        return self.amount(self.carbon_price)


def _given_money(table: BaseModel, prefix: str = "") -> Iterator[tuple[str, Money]]:
    for name in sorted(table.model_fields_set):
        value = getattr(table, name)
        if isinstance(value, Money):
            yield prefix + name, value
        elif isinstance(value, BaseModel):
            yield from _given_money(value, f"{prefix}{name}.")
