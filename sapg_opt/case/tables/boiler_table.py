"""The ``[plant.boiler]`` and ``[plant.coal]`` tables."""

from itertools import pairwise
from typing import Annotated, Literal

from pydantic import Field, model_validator

from sapg_opt.case.quantities import (
    Efficiency,
    LoadShare,
    Share,
    SpecificEnergy,
    Temperature,
    check_curve,
)
from sapg_opt.case.section import Section

STANDARD_COAL_KJ_KG = 29271.0
CO2_PER_CARBON = 44.009 / 12.011
WATER_PER_HYDROGEN = 18.015 / 2.016
_LATENT_HEAT_KJ_KG = 2442.0  # of water at 25 °C
ExcessAir = Annotated[float, Field(ge=1, le=2)]


class Coal(Section):
    lhv_kj_kg: Annotated[SpecificEnergy, Field(ge=3000, le=40000)] = STANDARD_COAL_KJ_KG
    """Lower heating value."""
    hhv_kj_kg: Annotated[SpecificEnergy, Field(ge=5000, le=42000)] | None = None
    """Higher heating value, in place of `lhv`. Give `hydrogen` and `moisture` with it."""
    carbon: Efficiency = 0.726
    """Share by mass. The default is that of standard coal (Zhao and Yang 2020)."""
    hydrogen: Share = 0.045
    """Share by mass."""
    oxygen: Share = 0.06
    """Share by mass."""
    nitrogen: Share = 0.012
    """Share by mass."""
    sulfur: Share = 0.007
    """Share by mass."""
    moisture: Share = 0.06
    """Share by mass."""
    ash: Share | None = None
    """Share by mass; by default the rest. If given, the shares must sum to 1."""
    exergy_kj_kg: SpecificEnergy | None = None
    """Chemical exergy; by default from Szargut and Styrylska's correlation."""

    @model_validator(mode="after")
    def _is_a_coal(self) -> "Coal":
        given = self.model_fields_set
        if self.hhv_kj_kg is not None:
            if "lhv_kj_kg" in given:
                raise ValueError("give only one of 'lhv' and 'hhv'")
            water = WATER_PER_HYDROGEN * self.hydrogen + self.moisture
            # Set past the frozen model, and not as a given key, so that a copy derives it again.
            self.__dict__["lhv_kj_kg"] = self.hhv_kj_kg - _LATENT_HEAT_KJ_KG * water
        if bool(given & {"lhv_kj_kg", "hhv_kj_kg"}) != ("carbon" in given):
            key = "lhv" if self.hhv_kj_kg is None else "hhv"
            raise ValueError(f"give '{key}' and 'carbon' together: CO2 per unit of heat needs both")
        total = (
            self.carbon + self.hydrogen + self.oxygen + self.nitrogen + self.sulfur + self.moisture
        )
        whole = total + (self.ash or 0.0)
        if whole > 1.005 or (self.ash is not None and whole < 0.995):
            raise ValueError(f"the shares sum to {whole:.3f}; expected 1")
        return self

    @property
    def chemical_exergy_kj_kg(self) -> float:
        if self.exergy_kj_kg is not None:
            return self.exergy_kj_kg
        elements = 0.1882 * self.hydrogen + 0.0610 * self.oxygen + 0.0404 * self.nitrogen
        dry_lhv_kj_kg = self.lhv_kj_kg + _LATENT_HEAT_KJ_KG * self.moisture
        return (1.0437 + elements / self.carbon) * dry_lhv_kj_kg + 9417 * self.sulfur

    @property
    def co2_t_per_t(self) -> float:
        return self.carbon * CO2_PER_CARBON


class Span(Section):
    inlet_c: Temperature
    """Of the steam, at design."""
    outlet_c: Temperature
    """Of the steam, at design."""


class Sections(Section):
    economiser_outlet_c: Temperature | None = None
    """Of the water. Each temperature left out is put at a typical share of the heating."""
    first_platen: Span | None = None
    """Its inlet is the separator's outlet. Behind a drum the inlet is saturated instead."""
    second_platen: Span | None = None
    """The first attemperator cools the steam to its inlet temperature."""
    final_superheater_inlet_c: Temperature | None = None
    """The second attemperator cools the steam to this."""
    low_reheater_outlet_c: Temperature | None = None
    """Between the low and the high reheater."""
    second_low_reheater_outlet_c: Temperature | None = None
    """The same in a second reheat."""
    hot_air_c: Temperature | None = None
    """Leaving the air heater; by default 40 K above the feedwater."""
    exit_gas_c: Temperature | None = None
    """At design; it sets the efficiency. By default gas enters the air heater 55 K over hot air."""
    excess_air: ExcessAir = 1.2
    """Air over stoichiometric air, at full load."""
    part_load_excess_air: tuple[tuple[LoadShare, ExcessAir], ...] = ()
    """Pairs of coal flow as a share of design and air ratio, such as `[[0.4, 1.4]]`."""
    reheat_control: Literal["excess-air", "dampers", "burner-tilt"] = "excess-air"
    """What holds the reheat temperature, before the spray does."""
    max_excess_air: Annotated[float, Field(ge=1, le=2.5)] = 1.5
    """The most air that reheat control by excess air may call for."""
    max_spray: Annotated[float, Field(gt=0, le=0.3)] = 0.15
    """Both attemperators together, as a share of the feedwater."""
    max_reheat_spray: Annotated[float, Field(ge=0, le=0.15)] = 0.05
    """As a share of the reheat steam."""
    unburnt_loss: Annotated[float, Field(ge=0, le=0.1)] = 0.008
    """As a share of the coal's heat."""
    casing_loss: Annotated[float, Field(ge=0, le=0.05)] = 0.003
    """As a share of the coal's heat at design; in MW it is the same at every load."""
    circulation: Literal["once-through", "drum"] | None = None
    """By default a drum up to 19 MPa of main steam pressure."""

    @model_validator(mode="after")
    def _curve_passes_through_design(self) -> "Sections":
        check_curve("part_load_excess_air", self.part_load_excess_air, self.excess_air)
        return self


class Boiler(Section):
    model: Literal["simple", "sections"] = "simple"
    """`simple` holds the steam temperatures; `sections` models each heating surface."""
    efficiency: Annotated[Efficiency, Field(ge=0.3)] = 0.92
    """Simple model: heat to steam over the coal's lower heating value, at design."""
    no_load_loss: Annotated[float, Field(ge=0, le=0.08, strict=True)] | None = None
    """Simple model: the share of the design's coal that is lost at any load, as by radiation."""
    part_load_efficiency: tuple[tuple[Annotated[float, Field(gt=0)], Efficiency], ...] = ()
    """Simple model: pairs of heat as a share of design and efficiency, such as `[[0.5, 0.9]]`."""
    pressure_ratio: Annotated[float, Field(ge=0.5, le=1, strict=True)] = 0.88
    """Main steam pressure over feedwater pressure."""
    friction_share: Share | None = None
    """The part of its own and its reheaters' pressure losses that follows the flow squared."""
    sections: Sections = Field(default_factory=Sections)
    """Design temperatures for the `sections` model."""

    @model_validator(mode="after")
    def _curve_is_a_function(self) -> "Boiler":
        loads = [load for load, _ in sorted({(1.0, self.efficiency), *self.part_load_efficiency})]
        if any(low == high for low, high in pairwise(loads)):
            raise ValueError("'part_load_efficiency' gives two efficiencies at one load")
        return self
