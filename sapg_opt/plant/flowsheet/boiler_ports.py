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
    coal_flow: Any
    readings: dict[str, Any] = field(default_factory=dict)  # further results, as bare numbers
