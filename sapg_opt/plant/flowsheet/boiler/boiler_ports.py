"""What the steam cycle sees of any boiler model."""

from dataclasses import dataclass, field
from typing import Any

from sapg_opt.plant.flowsheet.diagram import Port


@dataclass(frozen=True)
class BoilerPorts:
    feedwater: Port
    main_steam: Port
    reheaters: list[tuple[Port, Port]]  # the cold and the hot end of each
    heat: Any  # from the coal to the steam, reheat included
    burner: Any  # the unit that takes the coal
    readings: dict[str, Any] = field(default_factory=dict)  # further results, as bare numbers

    @property
    def coal_flow(self) -> Any:
        return self.burner.coal_flow

    @property
    def firing(self) -> Any:
        """Coal flow over design, once the boiler is sized."""
        return self.burner.coal_flow / self.burner.design_coal_flow
