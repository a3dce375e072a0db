"""The ``[operation]`` table: the rules of every schedule. The exchanger's are off by default."""

from typing import Annotated, Any, Literal

from pydantic import Field, field_serializer, model_validator

from sapg_opt.case.money import Money, PerEnergy, Sum
from sapg_opt.case.quantities import Duration, Power, Share
from sapg_opt.case.section import Section

# The unit's defaults are those of the 155 MW coal units in RTS-GMLC (GridMod/RTS-GMLC, gen.csv).
START_FUEL_GJ_PER_MW = 50.6  # their warm start
UnitTime = Annotated[Duration, Field(le=168)]
DesignObjective = Literal[
    "lcoe", "abatement-cost", "npv", "project-npv", "equity-npv", "plant-lcoe", "co2"
]


class StartCosts(Section):
    hot: Sum
    """After a short time off."""
    warm: Sum
    """After `warm_after`."""
    cold: Sum
    """After `cold_after`."""
    warm_after_h: UnitTime = 11.0
    """The time off from which a start is warm. The default is RTS-GMLC's, for 155 MW of coal."""
    cold_after_h: UnitTime = 60.0
    """The time off from which a start is cold. The default is RTS-GMLC's, for 155 MW of coal."""

    @model_validator(mode="after")
    def _cold_comes_last(self) -> "StartCosts":
        if self.cold_after_h < self.warm_after_h:
            raise ValueError("cold_after must not be shorter than warm_after")
        return self


class Unit(Section):
    """The coal unit's own rules, under market dispatch. A load is a firing, stated as the share of
    the rated power that it gives without sun."""

    minimum_load: Annotated[float, Field(gt=0, le=1, strict=True)] = 0.4
    """The boiler's least firing, which solar heat does not lower. The default is RTS-GMLC's."""
    maximum_load: Annotated[float, Field(gt=0, le=1.2, strict=True)] = 1.0
    """The most firing."""
    start_cost: Sum | StartCosts | None = None
    """Of each start, with its fuel; or a table of hot, warm and cold. By default 50.6 GJ of coal
    for each MW, with its carbon, as for a warm start of RTS-GMLC's 155 MW coal units."""
    minimum_up_time_h: UnitTime = 8.0
    """Once on, the unit runs this long. The default is RTS-GMLC's, for 155 MW of coal."""
    minimum_down_time_h: UnitTime = 8.0
    """Once off, it rests this long. The default is RTS-GMLC's, for 155 MW of coal."""
    ramp_per_hour: Annotated[float, Field(gt=0, strict=True)] = 1.16
    """The largest change of load in an hour. The default is RTS-GMLC's 3 MW a minute on 155 MW."""
    variable_cost: PerEnergy | None = None
    """For each MWh of net output, besides coal and carbon; by default none."""
    must_run: Annotated[bool, Field(strict=True)] = False
    """The unit stops only for outages."""

    @field_serializer("start_cost")
    def _as_written(self, cost: Money | StartCosts | None) -> Any:
        if isinstance(cost, StartCosts):
            return cost.model_dump(mode="json", exclude_unset=True)
        return cost and str(cost)

    @model_validator(mode="after")
    def _has_a_range(self) -> "Unit":
        if self.maximum_load < self.minimum_load:
            raise ValueError("maximum_load must not be below minimum_load")
        return self


class OptimisedFor(Section):
    """`optimize` writes this into `optimum.toml`, so that `finance` and `study` run it alike."""

    objective: DesignObjective
    """That the sizes and their schedule were chosen for."""
    mode: Literal["fuel-saving", "power-boosting", "mixed"] = "mixed"
    """The modes that the schedule could use."""


class Operation(Section):
    dispatch: Literal["given", "market"] = "given"
    """`given` follows the load of `[site]`. `market` runs the unit for profit at the prices."""
    unit: Unit = Field(default_factory=Unit)
    """The coal unit's rules under market dispatch."""
    optimised_for: OptimisedFor | None = None
    """How `finance` and `study` run the design unless they are told otherwise."""
    minimum_flow: Share = 0.0
    """The least heat that a running exchanger carries, as a share of its rating."""
    rated_heat_only: Annotated[bool, Field(strict=True)] = False
    """Deliver the exchanger's rated heat (or all that the plant can take), or none."""
    start_up_heat_h: Annotated[Duration, Field(le=1)] = 0.0
    """The heat that warms the exchanger at each start, as a time at its rating."""
    minimum_time_in_mode_h: Annotated[Duration, Field(le=24)] = 0.0
    """Once heat flows in a mode, it does so for at least this long."""
    switch_cost: Sum | None = None
    """Paid for each change between fuel saving and power boosting while heat flows."""
    ramp_per_hour: Annotated[float, Field(gt=0, strict=True)] | None = None
    """The largest change of solar heat in an hour, as a share of the exchanger's rating."""
    control_interval_h: Annotated[Duration, Field(gt=0, le=24)] | None = None
    """Heat and mode are held for this long, a whole number of weather steps."""
    export_limit_mw: Power | None = None
    """The net power above which the grid takes no extra power."""

    @model_validator(mode="after")
    def _rated_heat_cannot_ramp(self) -> "Operation":
        if self.rated_heat_only and self.ramp_per_hour is not None:
            raise ValueError(
                "operation.ramp_per_hour: with rated_heat_only the heat jumps between none and "
                "rated, so it cannot ramp"
            )
        return self
