"""The pressure loss of a steam line or of a path through the boiler."""

from typing import Any

from pyomo.environ import Constraint

from sapg_opt.algebra import at_least
from sapg_opt.properties.stream_state import KG_S, PA
from sapg_opt.unit_models.base import TRICKLE, PlantUnitData


def add_pressure_loss(
    unit: PlantUnitData, name: str, source: Any, end: Any, ratio: Any, friction_share: Any
) -> None:
    """Tie the pressure of the state ``end`` to that of ``source``, which carries the flow.

    At design it is ``ratio`` times that. Off design ``friction_share`` of the loss follows the law
    of a gas pipe, p_in² − p_out² ∝ m², and the rest keeps the ratio. None keeps it for all.
    """
    at_ratio = end.pressure == ratio * source.pressure
    if friction_share is None:
        unit.add_component(name, Constraint(expr=at_ratio, doc="pressure loss"))
        return
    flow = source.flow_mass
    share = flow / unit.add_size(f"{name}_design_flow", at_least(flow, TRICKLE), KG_S)
    design = unit.add_size(f"{name}_design_pressure", source.pressure, PA)
    friction = (1 - ratio**2) * design**2 * share * abs(share) / (source.pressure + end.pressure)
    loss = friction_share * friction + (1 - friction_share) * (1 - ratio) * source.pressure
    laws = {unit.at_design: at_ratio, unit.off_design: source.pressure - end.pressure == loss}
    for block, law in laws.items():
        block.add_component(name, Constraint(expr=law, doc="pressure loss"))
