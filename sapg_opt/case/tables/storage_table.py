"""The ``[storage]`` table: what the tanks are like. Their size is ``design.storage``."""

from typing import Annotated, Literal

from pydantic import Field

from sapg_opt.case.quantities import TemperatureDifference
from sapg_opt.case.section import Section


class Storage(Section):
    kind: Literal["direct", "indirect"] | None = None
    """`direct` tanks hold the field's fluid; `indirect` tanks hold salt behind an oil-salt
    exchanger. By default indirect where the field's oil returns hot enough to keep salt molten."""
    approach_k: Annotated[TemperatureDifference, Field(gt=0, le=50)] = 5.0
    """Of the oil-salt exchanger. Stored heat crosses it twice."""
    loss_per_day: Annotated[float, Field(ge=0, le=0.9, strict=True)] = 0.01
    """The share of the stored heat that the tanks lose in a day."""
    heel: Annotated[float, Field(ge=0, le=0.5, strict=True)] = 0.08
    """The share of the inventory that stays in the tanks to cover the pumps."""

    def kept_share(self, hours: float) -> float:
        """Return the share of the stored heat that is left after this time."""
        return (1 - self.loss_per_day) ** (hours / 24)
