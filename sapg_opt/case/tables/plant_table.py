"""The ``[plant]`` table: a coal unit's heat-balance diagram."""

from typing import Annotated, Any, Literal

from pydantic import Field, model_validator

from sapg_opt.case.quantities import (
    ATMOSPHERE_MPA,
    PRESSURE,
    Efficiency,
    LoadShare,
    MassFlow,
    Power,
    Pressure,
    Share,
    SpecificEnergy,
    Temperature,
    TemperatureDifference,
    check_curve,
    is_gauge,
)
from sapg_opt.case.section import Section
from sapg_opt.case.tables.boiler_table import Boiler, Coal
from sapg_opt.case.tables.off_design_table import Condenser, Limits, NoLoadLoss, OffDesign, Valves

MAX_STAGES = 30
StageNumber = Annotated[int, Field(ge=1, strict=True)]
TapNumber = Annotated[int, Field(ge=0, strict=True)]
TemperatureCurve = tuple[tuple[LoadShare, Temperature], ...]
SmallShare = Annotated[float, Field(ge=0, le=0.3, strict=True)]
PressureRatio = Annotated[float, Field(ge=0.5, le=1, strict=True)]


class MainSteam(Section):
    pressure_mpa: Pressure
    """At the turbine inlet."""
    temperature_c: Temperature
    """At the turbine inlet."""
    flow_kg_s: MassFlow
    """Leaving the boiler."""
    part_load_temperature: TemperatureCurve = ()
    """Pairs of coal flow as a share of design and temperature, such as `[[0.4, "510 °C"]]`."""


class Reheat(Section):
    after_stage: StageNumber
    """The stage whose exhaust is reheated, counted from 1."""
    temperature_c: Temperature
    """Of the hot reheat steam."""
    pressure_ratio: PressureRatio = 0.9
    """Hot over cold reheat pressure."""
    flow_kg_s: MassFlow | None = None
    """The diagram's flow. It is only compared with the design solve."""
    part_load_temperature: TemperatureCurve = ()
    """Pairs of coal flow as a share of design and temperature, such as `[[0.4, "500 °C"]]`."""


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
    part_load_ttd: tuple[tuple[LoadShare, TemperatureDifference], ...] = ()
    """Pairs of water flow as a share of design and TTD. They replace `off_design.heaters` here."""
    in_service: Annotated[bool, Field(strict=True)] = True
    """`false` shuts its steam off. The diagram still describes the unit with it in service."""

    @model_validator(mode="after")
    def _is_specified_once(self) -> "Heater":
        outlet = [self.ttd_k, self.outlet_temperature_c]
        drain = [self.dca_k, self.drain_temperature_c]
        if self.type == "deaerator":
            if not self.in_service:
                raise ValueError("the deaerator cannot be out of service")
            closed_only = self.drain != "cascade" or self.part_load_ttd
            if closed_only or any(value is not None for value in outlet + drain):
                raise ValueError("a deaerator delivers saturated water: drop its other keys")
        elif outlet.count(None) != 1:
            raise ValueError("give exactly one of 'ttd' and 'outlet_temperature'")
        elif None not in drain:
            raise ValueError("give only one of 'dca' and 'drain_temperature'")
        check_curve("part_load_ttd", self.part_load_ttd, self.ttd_k)
        return self


class Stage(Section):
    pressure_mpa: Pressure
    """At the stage's outlet. The last stage's is the condenser's."""
    efficiency: Efficiency | None = None
    """Isentropic. Give this, `enthalpy`, `temperature` or `quality`."""
    enthalpy_kj_kg: SpecificEnergy | None = None
    """At the outlet."""
    temperature_c: Temperature | None = None
    """At the outlet, for superheated steam only."""
    quality: Annotated[float, Field(ge=0.75, le=1, strict=True)] | None = None
    """At the outlet, for wet steam only: the dry share, such as 0.92."""
    heater: Heater | None = None
    """The heater that this stage's extraction feeds."""

    @model_validator(mode="after")
    def _is_specified_once(self) -> "Stage":
        ends = [self.efficiency, self.enthalpy_kj_kg, self.temperature_c, self.quality]
        if ends.count(None) != len(ends) - 1:
            raise ValueError(
                "give exactly one of 'efficiency', 'enthalpy', 'temperature' and 'quality'"
            )
        return self


class Leak(Section):
    after_stage: TapNumber
    """The stage after which the steam leaves the turbine; 0 is the main steam."""
    flow_kg_s: MassFlow
    """At design. Off design it is the same share of the main steam."""
    to: str = "condenser"
    """`condenser`, a heater at or below that stage, or the cold line of `reheat`."""
    to_stage: StageNumber | None = None
    """In place of `to`: the later stage at whose inlet the steam joins the turbine again."""

    @model_validator(mode="after")
    def _has_one_end(self) -> "Leak":
        if self.to_stage is not None and "to" in self.model_fields_set:
            raise ValueError("give only one of 'to' and 'to_stage'")
        return self


class ProcessSteam(Section):
    after_stage: TapNumber
    """The stage whose extraction supplies it; 0 is the main steam."""
    flow_kg_s: MassFlow
    """The same at every load, and included in the diagram."""
    returned: Share = 0.0
    """The share that comes back as condensate. Make-up water replaces the rest."""
    return_temperature_c: Annotated[Temperature, Field(ge=5, le=200)] = 80.0
    """Of the condensate that comes back."""
    return_to: Literal["condenser", "deaerator"] = "condenser"
    """Where that condensate goes. Make-up water goes to the condenser."""
    make_up_temperature_c: Annotated[Temperature, Field(ge=1, le=100)] = 20.0
    """Of the make-up water."""
    minimum_pressure_mpa: Pressure | None = None
    """The least that serves the customer; by default what it takes to flow and to condense."""


class FeedPump(Section):
    drive: Literal["motor", "turbine"] = "motor"
    """A drive turbine exhausts to the condenser."""
    efficiency: Efficiency = 0.83
    """Isentropic."""
    turbine_efficiency: Efficiency = 0.8
    """Isentropic efficiency of the drive turbine."""
    after_stage: StageNumber | None = None
    """The stage that feeds the drive turbine; by default the deaerator's."""
    turbine_flow_kg_s: Annotated[MassFlow, Field(gt=0)] | None = None
    """The drive turbine's steam at design, in place of `turbine_efficiency`."""

    @model_validator(mode="after")
    def _is_specified_once(self) -> "FeedPump":
        if self.turbine_flow_kg_s is not None:
            if self.drive != "turbine":
                raise ValueError("'turbine_flow' needs drive = 'turbine'")
            if "turbine_efficiency" in self.model_fields_set:
                raise ValueError("give only one of 'turbine_efficiency' and 'turbine_flow'")
        return self


class CondensatePump(Section):
    efficiency: Efficiency = 0.8
    """Isentropic; drain pumps have the same."""


class OwnUse(Section):
    fixed_mw: Power = 0.0
    """The same at every load: cooling water pumps, flue gas cleaning, buildings."""
    with_firing_mw: Power = 0.0
    """At design, of what follows the coal flow: mills, fans, ash handling."""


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
    process_steam: Annotated[tuple[ProcessSteam, ...], Field(max_length=MAX_STAGES)] = ()
    """Steam for a factory or for district heating."""
    valves: Valves = Field(default_factory=Valves)
    """The turbine's control valves."""
    no_load_loss: NoLoadLoss = Field(default_factory=NoLoadLoss)
    """By cylinder: the share of its design flow that makes no power, at any load."""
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
    own_use: OwnUse | None = None
    """Further own use, which does not follow the generator's output."""
    barometer_mpa: Annotated[Pressure, Field(ge=0.05, le=0.11)] = ATMOSPHERE_MPA
    """The air pressure above which the gauge pressures under `[plant]` are counted."""
    rated_power_mw: Power | None = None
    """The diagram's generator output. It is only compared with the design solve."""
    limits: Limits = Field(default_factory=Limits)
    """What caps solar heat besides the heaters."""
    off_design: OffDesign = Field(default_factory=OffDesign)
    """How the equipment behaves away from design."""

    @model_validator(mode="before")
    @classmethod
    def _count_gauges_from_the_barometer(cls, content: Any) -> Any:
        try:
            shift_mpa = PRESSURE.parse(content["barometer"]) - ATMOSPHERE_MPA
        except (KeyError, TypeError, ValueError):  # the key's own check reports a bad value
            return content

        def absolute(item: Any) -> Any:
            if isinstance(item, dict):
                return {key: absolute(value) for key, value in item.items()}
            if isinstance(item, list):
                return [absolute(value) for value in item]
            return f"{PRESSURE.parse(item) + shift_mpa!r} MPa" if is_gauge(item) else item

        return absolute(content)

    @model_validator(mode="after")
    def _curves_pass_through_design(self) -> "PlantSection":
        schedule = self.off_design.pressure_schedule
        check_curve("off_design.pressure_schedule", schedule, self.main_steam.pressure_mpa)
        for key, steam in self.steam_lines.items():
            curve = steam.part_load_temperature
            check_curve(f"{key}.part_load_temperature", curve, steam.temperature_c)
        return self

    @property
    def steam_lines(self) -> dict[str, MainSteam | Reheat]:
        """The lines that leave the boiler, by their keys."""
        keys = ("main_steam", "reheat", "second_reheat")
        return {key: getattr(self, key) for key in keys if getattr(self, key)}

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

    def cylinder_of(self, stage: int) -> str:
        """Return the key of ``no_load_loss`` that holds for a stage."""
        if stage <= (self.reheat.after_stage if self.reheat else 1):
            return "high_pressure"
        crossover = self.no_load_loss.crossover_after_stage or self.deaerator_stage or 0
        return "intermediate_pressure" if stage <= crossover else "low_pressure"

    def reheat_fed_by(self, leak: Leak) -> Reheat | None:
        """Return the reheat whose cold line a leak joins. A heater of that name goes first."""
        line = self.steam_lines.get(leak.to)
        is_heater = any(heater.name == leak.to for heater in self.heaters.values())
        return line if isinstance(line, Reheat) and not is_heater else None

    def stage_of(self, heater_name: str) -> int:
        return next(n for n, heater in self.heaters.items() if heater.name == heater_name)
