"""The ``[plant]`` table: a coal unit's heat-balance diagram."""

from typing import Annotated, Literal

from pydantic import Field, model_validator

from sapg_opt.case.quantities import (
    Efficiency,
    MassFlow,
    Power,
    Pressure,
    SpecificEnergy,
    Temperature,
    TemperatureDifference,
)
from sapg_opt.case.section import Section
from sapg_opt.case.tables.boiler_table import Boiler, Coal

MAX_STAGES = 30
StageNumber = Annotated[int, Field(ge=1, strict=True)]
SmallShare = Annotated[float, Field(ge=0, le=0.3, strict=True)]
PressureRatio = Annotated[float, Field(ge=0.5, le=1, strict=True)]


class MainSteam(Section):
    pressure_mpa: Pressure
    """At the turbine inlet."""
    temperature_c: Temperature
    """At the turbine inlet."""
    flow_kg_s: MassFlow
    """Leaving the boiler."""


class Reheat(Section):
    after_stage: StageNumber
    """The stage whose exhaust is reheated, counted from 1."""
    temperature_c: Temperature
    """Of the hot reheat steam."""
    pressure_ratio: PressureRatio = 0.9
    """Hot over cold reheat pressure."""
    flow_kg_s: MassFlow | None = None
    """The diagram's flow. It is only compared with the design solve."""


class Heater(Section):
    name: Annotated[str, Field(min_length=1, max_length=40)]
    """How results and `integration.heaters` refer to it."""
    type: Literal["closed", "deaerator"] = "closed"
    """A plant has at most one deaerator; the feed pump follows it."""
    ttd_k: TemperatureDifference | None = None
    """Saturation temperature in the shell less the feedwater's outlet temperature."""
    dca_k: TemperatureDifference | None = None
    """The drain's temperature less the feedwater's inlet temperature."""
    outlet_temperature_c: Temperature | None = None
    """Of the feedwater, in place of `ttd`."""
    drain_temperature_c: Temperature | None = None
    """In place of `dca`. With neither, the drain leaves saturated."""
    drain: Literal["cascade", "pumped"] = "cascade"
    """Down to the next heater, or pumped forward into this heater's feedwater outlet."""
    pressure_loss: SmallShare = 0.0
    """In the extraction line, as a share of the stage's pressure."""
    flow_kg_s: MassFlow | None = None
    """The diagram's extraction flow. It is only compared with the design solve."""

    @model_validator(mode="after")
    def _is_specified_once(self) -> "Heater":
        outlet = [self.ttd_k, self.outlet_temperature_c]
        drain = [self.dca_k, self.drain_temperature_c]
        if self.type == "deaerator":
            if any(value is not None for value in outlet + drain) or self.drain != "cascade":
                raise ValueError("a deaerator delivers saturated water: drop its other keys")
        elif outlet.count(None) != 1:
            raise ValueError("give exactly one of 'ttd' and 'outlet_temperature'")
        elif None not in drain:
            raise ValueError("give only one of 'dca' and 'drain_temperature'")
        return self


class Stage(Section):
    pressure_mpa: Pressure
    """At the stage's outlet. The last stage's is the condenser's."""
    efficiency: Efficiency | None = None
    """Isentropic. Give this, `enthalpy` or `temperature`."""
    enthalpy_kj_kg: SpecificEnergy | None = None
    """At the outlet."""
    temperature_c: Temperature | None = None
    """At the outlet, for superheated steam only."""
    heater: Heater | None = None
    """The heater that this stage's extraction feeds."""

    @model_validator(mode="after")
    def _is_specified_once(self) -> "Stage":
        if [self.efficiency, self.enthalpy_kj_kg, self.temperature_c].count(None) != 2:
            raise ValueError("give exactly one of 'efficiency', 'enthalpy' and 'temperature'")
        return self


class Leak(Section):
    after_stage: Annotated[int, Field(ge=0, strict=True)]
    """The stage after which the steam leaves the turbine; 0 is the main steam."""
    flow_kg_s: MassFlow
    """At design. Off design it is the same share of the main steam."""
    to: str = "condenser"
    """`condenser`, or the name of a heater at or below that stage."""


class FeedPump(Section):
    drive: Literal["motor", "turbine"] = "motor"
    """A drive turbine exhausts to the condenser."""
    efficiency: Efficiency = 0.83
    """Isentropic."""
    turbine_efficiency: Efficiency = 0.8
    """Isentropic efficiency of the drive turbine."""
    after_stage: StageNumber | None = None
    """The stage that feeds the drive turbine; by default the deaerator's."""


class CondensatePump(Section):
    efficiency: Efficiency = 0.8
    """Isentropic; drain pumps have the same."""


class Condenser(Section):
    ambient_c: Temperature = 20.0
    """The air temperature at which the last stage has its design pressure."""
    minimum_pressure_mpa: Pressure | None = None
    """Cooling is cut back below this; by default 60 % of the design pressure."""
    water_follows_air: Annotated[float, Field(ge=0, le=1)] = 0.7
    """Wet cooling: kelvin of cooling water temperature for each kelvin of air temperature."""
    water_approach_k: TemperatureDifference = 12.0
    """Wet cooling: the condensing temperature less the cooling water's at its inlet, at design."""


class Limits(Section):
    power: Annotated[float, Field(ge=1, le=2)] = 1.1
    """The highest net output, as a share of design."""
    minimum_load: Annotated[float, Field(ge=0.1, le=1)] = 0.2
    """The lowest net output, as a share of design."""
    main_steam_pressure: Annotated[float, Field(ge=1, le=1.5)] = 1.05
    """The highest turbine inlet pressure, as a share of design."""
    stage_flow: Annotated[float, Field(ge=1, le=3)] | None = None
    """The highest flow through any stage, as a share of its design flow."""


class OffDesign(Section):
    pressure_control: Literal["sliding", "constant", "throttled"] = "sliding"
    """`constant` (or `throttled`) holds the boiler's pressure and throttles at the turbine."""
    turbine_efficiency: Literal["constant", "bartlett"] = "constant"
    """`bartlett` lowers each stage's efficiency as its flow leaves design."""
    exhaust_loss_kj_kg: SpecificEnergy = 0.0
    """The part of the last stage's design loss that grows with volume flow squared."""
    heaters: Literal["constant-ttd", "fixed-area"] = "constant-ttd"
    """`fixed-area` lets TTD and DCA follow from a UA that depends on flow."""
    condenser: Literal["constant-pressure", "wet", "air-cooled"] = "constant-pressure"
    """`wet` and `air-cooled` let the pressure follow steam flow and air temperature."""


class PlantSection(Section):
    main_steam: MainSteam
    """The steam at design."""
    reheat: Reheat | None = None
    """Leave it out for a unit without reheat."""
    second_reheat: Reheat | None = None
    """For a double-reheat unit."""
    stages: Annotated[tuple[Stage, ...], Field(min_length=1, max_length=MAX_STAGES)]
    """The turbine from its inlet to the condenser, one stage for each extraction."""
    leaks: Annotated[tuple[Leak, ...], Field(max_length=MAX_STAGES)] = ()
    """Shaft and valve leaks."""
    boiler: Boiler = Field(default_factory=Boiler)
    """The steam generator."""
    coal: Coal = Field(default_factory=Coal)
    """The fuel, as received; by default standard coal."""
    feed_pump: FeedPump = Field(default_factory=FeedPump)
    """It delivers at the main steam pressure over the boiler's pressure ratio."""
    condensate_pump: CondensatePump = Field(default_factory=CondensatePump)
    """It delivers at the deaerator's pressure."""
    condenser: Condenser = Field(default_factory=Condenser)
    """Used when `off_design.condenser` is `wet` or `air-cooled`."""
    generator_efficiency: Efficiency = 0.985
    """Mechanical and electrical together."""
    auxiliary_power: SmallShare = 0.0
    """Own use besides the pumps of the flowsheet, as a share of the generator's output."""
    rated_power_mw: Power | None = None
    """The diagram's generator output. It is only compared with the design solve."""
    limits: Limits = Field(default_factory=Limits)
    """What caps solar heat besides the heaters."""
    off_design: OffDesign = Field(default_factory=OffDesign)
    """How the equipment behaves away from design."""

    @property
    def reheats(self) -> tuple[Reheat, ...]:
        return tuple(reheat for reheat in (self.reheat, self.second_reheat) if reheat)

    @property
    def heaters(self) -> dict[int, Heater]:
        """The heaters by the number of their stage, highest pressure first."""
        return {n: stage.heater for n, stage in enumerate(self.stages, 1) if stage.heater}

    @property
    def deaerator_stage(self) -> int | None:
        return next((n for n, h in self.heaters.items() if h.type == "deaerator"), None)

    @property
    def high_pressure_stages(self) -> list[int]:
        """The stages whose closed heaters lie after the feed pump."""
        return [n for n in self.heaters if n < (self.deaerator_stage or len(self.stages))]

    @property
    def low_pressure_stages(self) -> list[int]:
        return [n for n in self.heaters if n > (self.deaerator_stage or len(self.stages))]

    @property
    def pump_turbine_stage(self) -> int | None:
        if self.feed_pump.drive == "motor":
            return None
        return self.feed_pump.after_stage or self.deaerator_stage

    def stage_of(self, heater_name: str) -> int:
        return next(n for n, heater in self.heaters.items() if heater.name == heater_name)
