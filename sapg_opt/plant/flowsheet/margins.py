"""What must not be negative in a solved flowsheet, by the message that reports it."""

from typing import Any

from sapg_opt.plant.flowsheet.diagram import Diagram, Entry
from sapg_opt.properties.stream_state import KG_S


def of_units(diagram: Diagram, table: str) -> dict[str, Any]:
    """Collect each unit's ``checks``, ``design_checks``, ``limits`` or ``ratings``."""
    return {
        f"{entry.label}: {problem}": margin
        for entry in diagram.entries
        for problem, margin in getattr(entry.unit, table).items()
    }


def with_allowances(diagram: Diagram) -> dict[str, Any]:
    """Return the ratings, each with what hot weather allows it, and then the other limits."""
    ratings, allowance = of_units(diagram, "ratings"), diagram.fs.limit_search.allowance
    limits = {cause: ratings[cause] + allowance[n] for n, cause in enumerate(ratings)}
    return limits | of_units(diagram, "limits") | diagram.limits


def of_ranges(entry: Entry) -> dict[str, Any]:
    """Return how far a unit's states are inside the ranges of their fluids."""
    ranges = {}
    for state in entry.unit.states:
        place = state.parent_component().local_name.removesuffix("_state").replace("_", " ")
        for problem, margin in state.validity.items():
            ranges[f"{entry.label}: {problem} ({place})"] = margin / 100
    return ranges


def physical_checks(diagram: Diagram) -> dict[str, Any]:
    flows: dict[str, Any] = {}
    ranges: dict[str, Any] = {}
    for entry in diagram.entries:
        for stream in entry.unit.streams:
            place = stream.port.local_name.replace("_", " ")
            flows[f"{entry.label}: the flow at its {place} is negative"] = (
                stream.state.flow_mass / (100 * KG_S)
            )
        ranges |= of_ranges(entry)
    return of_units(diagram, "checks") | flows | ranges
