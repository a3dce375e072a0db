"""The tables under ``[plant]`` that say how the unit runs away from its design point."""

from typing import Annotated, Literal

from pydantic import Field, model_validator

from sapg_opt.case.quantities import (
    LoadShare,
    Pressure,
    Share,
    SpecificEnergy,
    Temperature,
    TemperatureDifference,
    check_curve,
)
from sapg_opt.case.section import Section

CylinderLoss = Annotated[float, Field(ge=0, le=0.2, strict=True)]


class Condenser(Section):
    ambient_c: Temperature = 20.0
    """The air temperature at which the last stage has its design pressure."""
    minimum_pressure_mpa: Pressure | None = None
    """Cooling is cut back below this; by default 60 % of the design pressure."""
    water_follows_air: Annotated[float, Field(ge=0, le=1)] = 0.7
    """Wet cooling: kelvin of cooling water temperature for each kelvin of air temperature."""
    water_approach_k: TemperatureDifference = 12.0
    """Wet cooling: the condensing temperature less the cooling water's at its inlet, at design."""
    cooling_water_c: Temperature | None = None
    """Wet cooling: at its inlet, at design, in place of `water_approach`."""

    @model_validator(mode="after")
    def _is_specified_once(self) -> "Condenser":
        if self.cooling_water_c is not None and "water_approach_k" in self.model_fields_set:
            raise ValueError("give only one of 'water_approach' and 'cooling_water'")
        return self


class Limits(Section):
    power: Annotated[float, Field(ge=1, le=2)] = 1.1
    """The highest net output, as a share of design."""
    minimum_load: Annotated[float, Field(ge=0.1, le=1)] = 0.2
    """The lowest net output, as a share of design."""
    main_steam_pressure: Annotated[float, Field(ge=1, le=1.5)] = 1.05
    """The highest turbine inlet pressure, as a share of design."""
    stage_flow: Annotated[float, Field(ge=1, le=3)] | None = None
    """The highest flow through any stage, as a share of its design flow."""
    firing: Annotated[float, Field(ge=1, le=2)] | None = None
    """The highest coal flow, as a share of design."""
    minimum_firing: Annotated[float, Field(ge=0.05, le=1)] | None = None
    """The least coal flow that keeps a stable flame, as a share of design. Saving fuel stops
    there."""
    condenser_pressure_mpa: Pressure | None = None
    """The highest back pressure that the last stage may run against."""


class Valves(Section):
    governing: Literal["throttle", "nozzle"] = "throttle"
    """`nozzle` closes the valves one by one, and a governing stage uses the spare pressure."""
    spare_capacity: Annotated[float, Field(ge=0, le=0.2, strict=True)] = 0.0
    """How much more than the design flow the open valves pass at design pressure, as a share."""
    wheel_pressure_ratio: Annotated[float, Field(ge=0.5, le=0.8, strict=True)] = 0.75
    """Nozzle control: the pressure behind the governing stage over the main steam's, at design."""
    wheel_efficiency: Annotated[float, Field(ge=0, le=0.9, strict=True)] = 0.7
    """Nozzle control: the governing stage's isentropic efficiency at design."""


class NoLoadLoss(Section):
    high_pressure: CylinderLoss | None = None
    """Of the stages ahead of the reheat; without one, of the first stage."""
    intermediate_pressure: CylinderLoss | None = None
    """Of the stages from there to the crossover."""
    low_pressure: CylinderLoss | None = None
    """Of the stages behind the crossover."""
    crossover_after_stage: Annotated[int, Field(ge=1, strict=True)] | None = None
    """The last stage of the intermediate-pressure cylinder; by default the deaerator's."""


class OffDesign(Section):
    pressure_control: Literal["sliding", "constant", "throttled", "scheduled"] = "sliding"
    """`constant` (or `throttled`) holds the boiler's pressure; `scheduled` follows the next key."""
    pressure_schedule: tuple[tuple[LoadShare, Pressure], ...] = ()
    """Pairs of steam flow as a share of design and its pressure, such as `[[0.4, "9.5 MPa"]]`."""
    turbine_efficiency: Literal["constant", "bartlett"] = "constant"
    """`bartlett` lowers each stage's efficiency as its flow leaves design."""
    part_load_turbine_efficiency: tuple[
        tuple[LoadShare, Annotated[float, Field(ge=0.5, le=1.1, strict=True)]], ...
    ] = ()
    """Pairs of a stage's flow and a factor on its efficiency, such as `[[0.4, 0.97]]`."""
    exhaust_loss_kj_kg: SpecificEnergy = 0.0
    """The part of the last stage's design loss that grows with volume flow squared."""
    wetness_loss: Annotated[float, Field(ge=0, le=2, strict=True)] = 0.0
    """Baumann's factor: the per cent of a stage's efficiency lost for each per cent of wetness."""
    line_friction_share: Share | None = None
    """The part of each extraction line's pressure loss that follows the flow squared."""
    heaters: Literal["constant-ttd", "fixed-area"] = "constant-ttd"
    """`fixed-area` lets TTD and DCA follow from a UA that depends on flow."""
    condenser: Literal["constant-pressure", "wet", "air-cooled"] = "constant-pressure"
    """`wet` and `air-cooled` let the pressure follow steam flow and air temperature."""
    hot_weather: Literal["warn", "derate"] = "warn"
    """`derate` lowers the output until the unit is within `plant.limits`; `warn` keeps it."""

    @model_validator(mode="after")
    def _has_its_curves(self) -> "OffDesign":
        if self.pressure_control == "scheduled" and not self.pressure_schedule:
            raise ValueError("pressure_control = 'scheduled' needs a pressure_schedule")
        if self.pressure_schedule and "pressure_control" not in self.model_fields_set:
            raise ValueError("pressure_schedule is only read with pressure_control = 'scheduled'")
        check_curve("part_load_turbine_efficiency", self.part_load_turbine_efficiency, 1.0)
        return self
