"""The ``[design]`` table: the four sizes, and the limits within which ``optimize`` moves them."""

from typing import Annotated, Literal

from pydantic import Field, model_validator

from sapg_opt.case.money import Sum
from sapg_opt.case.quantities import Area, Duration, Irradiance, Temperature
from sapg_opt.case.section import Section
from sapg_opt.case.tables.field_table import Collector, Fluid
from sapg_opt.case.tables.integration_table import SchemeName, Strategy

SizeKey = Literal["aperture", "dni", "storage", "solar_multiple"]
DesignIrradiance = Annotated[Irradiance, Field(ge=50, le=1400)]
SolarMultiple = Annotated[float, Field(ge=0.01, le=100, strict=True)]


class Bounds(Section):
    """The least and the most of each size, as a list of two."""

    aperture_m2: tuple[Area, Area] | None = None
    """By default up to the field that gives six times the heat that the plant can take, and down
    to a thousandth of that."""
    dni_w_m2: tuple[DesignIrradiance, DesignIrradiance] = (300.0, 1100.0)
    """Design DNI."""
    storage_h: tuple[Duration, Duration] = (0.0, 24.0)
    """Hours at the exchanger's rating."""
    solar_multiple: tuple[SolarMultiple, SolarMultiple] = (0.5, 6.0)
    """The field's rating over the exchanger's."""

    @model_validator(mode="after")
    def _least_comes_first(self) -> "Bounds":
        for name, field in type(self).model_fields.items():
            pair = getattr(self, name)
            if pair is not None and pair[0] > pair[1]:
                raise ValueError(f"design.bounds.{field.alias}: expected the least value first")
        return self


class Choices(Section):
    """What `optimize --choose` may pick from. Each key that is left out allows all."""

    schemes: Annotated[tuple[SchemeName, ...], Field(min_length=1)] | None = None
    """With `--choose integration`."""
    heaters: Annotated[tuple[str, ...], Field(min_length=1)] | None = None
    """With `--choose integration`: those that may be displaced."""
    strategies: Annotated[tuple[Strategy, ...], Field(min_length=1)] | None = None
    """With `--choose integration`."""
    collectors: Annotated[tuple[Collector, ...], Field(min_length=1)] | None = None
    """With `--choose collector`; by default the case's, `modern-trough`, `fresnel`, `tower` and
    both panels."""
    fluids: Annotated[tuple[Fluid, ...], Field(min_length=1)] | None = None
    """With `--choose collector`."""
    direct: bool = True
    """With `--choose collector`: whether the feedwater itself may pass the field."""
    outlet_temperature_c: tuple[Temperature, Temperature] | None = None
    """The least and the most, wherever the field's temperatures are chosen."""
    inlet_temperature_c: tuple[Temperature, Temperature] | None = None
    """The least and the most of the set point, likewise."""

    @model_validator(mode="after")
    def _least_comes_first(self) -> "Choices":
        for end, pair in (
            ("outlet", self.outlet_temperature_c),
            ("inlet", self.inlet_temperature_c),
        ):
            if pair is not None and pair[0] > pair[1]:
                raise ValueError(
                    f"design.choices.{end}_temperature: expected the least value first"
                )
        return self


class Design(Section):
    aperture_m2: Area | None = None
    """By default the field whose exchanger is rated at the most heat that the plant can take."""
    dni_w_m2: DesignIrradiance = 800.0
    """The field's fluid system is rated, and paid for, at this DNI; heat above it is defocused."""
    storage_h: Duration = 0.0
    """Hours at the exchanger's rating."""
    solar_multiple: SolarMultiple = 1.0
    """The field's rating over the exchanger's."""
    fixed: tuple[SizeKey, ...] = ()
    """The sizes that `optimize` leaves at their values above."""
    bounds: Bounds = Field(default_factory=Bounds)
    """The range in which `optimize` moves the other sizes."""
    choices: Choices = Field(default_factory=Choices)
    """The lists and ranges within which `optimize --choose` picks."""
    max_land_m2: Annotated[Area, Field(gt=0)] | None = None
    """The most land that the field may cover."""
    max_capital: Sum | None = None
    """The budget: the most that the retrofit may cost to build."""
    min_solar_share: Annotated[float, Field(gt=0, lt=1, strict=True)] | None = None
    """A target for solar electricity over the unit's whole generation."""
    min_co2_avoided_t: Annotated[float, Field(gt=0, strict=True)] | None = None
    """A target for CO2 avoided, in tonnes a year."""

    @model_validator(mode="after")
    def _one_target(self) -> "Design":
        if self.min_solar_share is not None and self.min_co2_avoided_t is not None:
            raise ValueError(
                "design: give min_solar_share or min_co2_avoided_t, not both; each sets the size "
                "of the field"
            )
        return self
