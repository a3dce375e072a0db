"""The ``[finance]`` table: what the accounts add to ``[economics]``. All is off by default."""

from typing import Annotated, Literal

from pydantic import Field, model_validator

from sapg_opt.case.money import Money, PerEnergy, PerMass
from sapg_opt.case.quantities import ENERGY, Energy, Kind, Power, Share
from sapg_opt.case.section import Section
from sapg_opt.case.tables.economics_table import Years

MASS = Kind("a mass", {"t": 1.0, "kt": 1e3, "Mt": 1e6, "kg": 1e-3})
COAL_RATE = Kind("a coal rate", {"g/kWh": 1.0, "kg/MWh": 1.0, "kg/kWh": 1e3})
Mass = Annotated[float, Field(ge=0), MASS]
Growth = Annotated[float, Field(ge=-0.5, le=1, strict=True)]
Rate = Annotated[float, Field(ge=0, le=1, strict=True)]
Index = Annotated[
    tuple[Annotated[float, Field(ge=0, le=1000, strict=True)], ...], Field(min_length=1)
]


class Debt(Section):
    share: Share | None = None
    """Of the capital that is borrowed; by default none. Under `dscr`, the most that may be."""
    interest: Rate = 0.049
    """For each year. The default is Zhu's."""
    years: Years | None = None
    """Of repayment; by default 15, or the lifetime if that is shorter."""
    repayment: Literal["equal-principal", "annuity", "dscr"] = "equal-principal"
    """`dscr` borrows what the income can serve, and repays in step with the income."""
    dscr: Annotated[float, Field(ge=1, le=100, strict=True)] = 1.3
    """The debt service coverage ratio that sizes the debt, and the debt capacity."""


class Tax(Section):
    income: Share = 0.0
    """The rate on profit."""
    losses: Literal["carried-forward", "offset"] = "carried-forward"
    """`offset` sets a loss against the owner's other profits in the same year."""
    loss_years: Annotated[int, Field(ge=0, le=100, strict=True)] | None = None
    """How long a loss may be carried; by default without limit."""
    vat: Share = 0.0
    """The rate on revenue less fuel."""
    prices_include_vat: Annotated[bool, Field(strict=True)] = False
    """If not, VAT passes through, and only its surtaxes are a cost."""
    surtax: Share = 0.0
    """A share of the VAT."""
    depreciation: (
        Literal["straight-line", "declining-balance"]
        | Annotated[tuple[Share, ...], Field(min_length=1)]
    ) = "straight-line"
    """A method, or a list of each year's share. What is left is written off in the last year."""
    depreciation_years: Years | None = None
    """By default the lifetime."""

    @model_validator(mode="after")
    def _writes_off_no_more_than_all(self) -> "Tax":
        if isinstance(self.depreciation, tuple) and sum(self.depreciation) > 1 + 1e-6:
            raise ValueError(
                f"the shares in depreciation sum to {sum(self.depreciation):g}, over 1"
            )
        return self


class Escalation(Section):
    """Yearly growth of prices on top of inflation."""

    electricity: Growth = 0.0
    """Of the market price, or of `coal_tariff`."""
    coal: Growth = 0.0
    """Of the coal price."""
    carbon: Growth = 0.0
    """Of the carbon price."""


class Indices(Section):
    """Factors on prices, one for each year of operation. A short list is repeated."""

    electricity: Index = (1.0,)
    """On the market price, or on `coal_tariff`."""
    coal: Index = (1.0,)
    """On the coal price."""
    carbon: Index = (1.0,)
    """On the carbon price."""


class Linkage(Section):
    """The price of electricity follows last year's price of coal (Zhu Eq. 1)."""

    base_price: PerMass
    """The price of the case's coal at which electricity is not adjusted."""
    dead_band: PerMass = Money(30.0, "CNY", "t")
    """The change, in coal of 5000 kcal/kg, that the owner bears alone."""
    pass_through: Share = 1.0
    """The share of the change beyond the dead band that is passed on."""
    standard_coal_rate: Annotated[float, Field(gt=0, le=2000), COAL_RATE] | None = None
    """By default the unit's own without sun."""


class GivenYear(Section):
    """A year of the plant with its retrofit, in place of a simulated one."""

    generation: Annotated[Energy, Field(gt=0)]
    """Net, as sold."""
    solar_electricity: Energy
    """The part of it that is solar."""
    coal: Annotated[Mass, Field(gt=0)]
    """Burnt."""
    coal_saved: Mass = 0.0
    """Against the unit without sun."""
    extra_generation: Annotated[float, ENERGY] = 0.0
    """Against the unit without sun."""
    solar_heat: Energy = 0.0
    """Into the plant. It matters only with `economics.heat_price`."""
    co2_avoided: Mass | None = None
    """By default from the coal saved and the extra generation."""

    @model_validator(mode="after")
    def _parts_fit(self) -> "GivenYear":
        if self.solar_electricity > self.generation or self.extra_generation >= self.generation:
            raise ValueError("solar_electricity and extra_generation must be below generation")
        return self


class Finance(Section):
    scope: Literal["retrofit", "plant"] = "retrofit"
    """Whose figures come first. Both are reported, beside those of the coal-only plant."""
    cash_flow: Literal["project", "equity"] = "project"
    """`project` is unlevered: it is taxed as if there were no debt."""
    convention: Literal["standard", "zhu"] = "standard"
    """`zhu` keeps the books as Zhu et al. (2017) did."""
    cost_of_equity: Rate | None = None
    """The discount rate of the `equity` cash flow; by default `economics.discount_rate`."""
    inflation: Growth = 0.0
    """Of running costs and prices, from the second year of operation."""
    escalation: Escalation = Field(default_factory=Escalation)
    """Growth of prices on top of inflation."""
    index: Indices = Field(default_factory=Indices)
    """Prices year by year."""
    solar_tariff: PerEnergy | None = None
    """Paid for solar electricity in place of the market price."""
    solar_subsidy: PerEnergy | None = None
    """Paid for solar electricity on top of its price."""
    support_years: Years | None = None
    """How long tariff and subsidy are paid; by default for life."""
    support_escalation: Growth = 0.0
    """Their yearly growth. They do not follow inflation."""
    solar_contribution: Literal["coal", "heat", "exergy"] = "coal"
    """What counts as solar for them: the power of the coal saved plus any extra power, or the
    sun's share of the heat or of the exergy that the plant takes in."""
    coal_tariff: PerEnergy | None = None
    """Paid for all other electricity in place of the hourly prices."""
    linkage: Linkage | None = None
    """The coal-price linkage."""
    debt: Debt = Field(default_factory=Debt)
    """The loan."""
    tax: Tax = Field(default_factory=Tax)
    """Taxes and depreciation."""
    years: tuple[GivenYear, ...] = ()
    """Annual figures to use in turn, in place of a simulation."""
    rated_power_mw: Annotated[Power, Field(gt=0)] | None = None
    """Net, for `years`; by default the plant's."""

    @model_validator(mode="after")
    def _one_cash_flow(self) -> "Finance":
        if self.convention == "zhu" and self.cash_flow == "equity":
            raise ValueError("convention = 'zhu' has its own cash flow; 'equity' needs 'standard'")
        return self
