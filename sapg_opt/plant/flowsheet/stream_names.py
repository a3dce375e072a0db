"""What an engineer would call the line between two units."""

from typing import Any

_BY_PORT = {
    "drain_outlet": "drain_from_{}",
    "condensate_outlet": "condensate_from_{}",
    "make_up_outlet": "make_up_for_{}",
    "gas_outlet": "gas_from_{}",
    "hot_outlet": "solar_fluid_from_{}",
}


def stream_name(source: Any, destination: Any) -> str:
    """Name a line that the diagram gives no name of its own, from its two ports."""
    origin, target = (port.parent_block().local_name for port in (source, destination))
    leaves, enters = source.local_name, destination.local_name
    if leaves in _BY_PORT:
        return _BY_PORT[leaves].format(origin)
    if enters == "steam_inlet":
        return f"extraction_to_{target}"
    if enters == "hot_inlet":
        return f"solar_fluid_to_{target}"
    if origin.endswith("pump") or origin.startswith("drain_pump"):
        return f"{origin}_discharge"
    if origin.startswith("stage_") or origin == "pump_turbine":
        return f"{origin}_exhaust"
    if target.startswith("stage_") or target == "pump_turbine":
        return f"steam_to_{target}"
    if leaves == "water_outlet" and origin.startswith(("heater_", "deaerator")):
        return f"water_from_{origin}"
    return f"{origin}_to_{target}"
