"""The ``[operation]`` table: the rules that every schedule obeys. All are off by default."""

from typing import Annotated

from pydantic import Field, model_validator

from sapg_opt.case.money import Sum
from sapg_opt.case.quantities import Duration, Power, Share
from sapg_opt.case.section import Section


class Operation(Section):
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
