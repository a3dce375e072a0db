"""A user's changes to the flowsheet: other laws, further units and further limits."""

from collections.abc import Callable
from typing import Any

from idaes.core import UnitModelBlockData
from pyomo.environ import Block, Constraint, Objective, units, value
from pyomo.network import Arc, Port

from sapg_opt.errors import InputError
from sapg_opt.plant.flowsheet.diagram import Diagram
from sapg_opt.properties.liquid import KELVIN
from sapg_opt.properties.stream_state import KG_S, W, nominal_size
from sapg_opt.unit_models.base import PlantUnitData, Stream

_TO_OPTIMISE = (
    "Each point is solved with nothing left to choose; to optimise the flowsheet, use "
    "sapg_opt.open_flowsheet."
)


def insert_unit(line: Arc, unit: Any, side: str = "") -> None:
    """Lead a line of the flowsheet through a unit that has been added to it.

    Parameters
    ----------
    line : pyomo.network.Arc
        The line to cut, such as ``fs.final_feedwater_line``. It keeps its name up to the unit.
    unit : IDAES unit model
        One of ``sapg_opt.unit_models``, or any IDAES unit on ``fs.water``.
    side : str, optional
        For a unit with several passages: the word before ``_inlet`` and ``_outlet``.
    """
    fs, name, prefix = line.parent_block(), line.local_name, f"{side}_" if side else ""
    source, destination = line.source, line.destination
    inlet, outlet = (unit.component(prefix + end) for end in ("inlet", "outlet"))
    if inlet is None or outlet is None:
        raise InputError(f"{unit.name} has no ports {prefix}inlet and {prefix}outlet.")
    line.set_value({"source": source, "destination": inlet})
    fs.add_component(f"{name}_after_{unit.local_name}", Arc(source=outlet, destination=destination))


def apply_changes(diagram: Diagram, customize: Callable[[Any], object], inputs: list[Any]) -> None:
    """Run a user's function, and count the units and inequalities that it has added.

    ``inputs`` are the variables that each operating point sets, which would undo a change to them.
    """
    fs, known = diagram.fs, {id(entry.unit) for entry in diagram.entries}
    field = fs.solar_field
    values, supply_k = [variable.value for variable in inputs], field.supply_temperature.value
    customize(fs)
    for variable, before in zip(inputs, values, strict=True):
        if variable.value != before or not variable.fixed:
            raise InputError(
                f"customize: {variable.name} is set anew at each operating point, so a change to "
                "it would be undone. Give the point's conditions as arguments, or change a law."
            )
    for variable in (field.supply_temperature, field.size_effect):
        if not variable.fixed:
            raise InputError(f"customize: {variable.name} cannot be left free. {_TO_OPTIMISE}")
    for objective in fs.model().component_data_objects(Objective, active=True):
        raise InputError(f"customize: {objective.name} is an Objective. {_TO_OPTIMISE}")
    if field.supply_temperature.value != supply_k:
        fs.given["derived.supply"] = field.supply_temperature.value - KELVIN
    if field.size_effect.value != 1:
        field.heat_flux.set_value(field.size_effect.value * field.heat_flux.expr)
        field.size_effect.set_value(1.0)
    for block in list(fs.component_data_objects(Block, descend_into=False)):
        if isinstance(block, UnitModelBlockData) and id(block) not in known:
            diagram.enter(block if isinstance(block, PlantUnitData) else _adopted(block))
    for constraint in list(fs.model().component_data_objects(Constraint, descend_into=True)):
        if constraint.active and not constraint.equality:
            _make_limit(diagram, constraint)


def _make_limit(diagram: Diagram, constraint: Any) -> None:
    """The equations stay square: the search for the solar heat limit watches the inequality."""
    lower, body, upper = constraint.to_bounded_expression()
    for side, sign, bound in (("lower", 1, lower), ("upper", -1, upper)):
        if bound is not None:
            size = abs(value(bound)) or nominal_size(_units_of(constraint)) or 1.0
            problem = f"{constraint.local_name} is at its {side} limit"
            diagram.limits[f"customized flowsheet: {problem}"] = sign * (body - bound) / size
    constraint.deactivate()


def _units_of(constraint: Any) -> Any:
    sides = [side for side in constraint.expr.args if hasattr(side, "is_potentially_variable")]
    return units.get_units(next(side for side in sides if side.is_potentially_variable()))


def _adopted(unit: Any) -> Any:
    """Give one of IDAES's own units what the plant asks of each of its units."""
    for name in ("at_design", "off_design"):
        if unit.component(name) is None:
            unit.add_component(name, Block())
    unit.off_design.deactivate()
    unit.checks, unit.design_checks, unit.limits, unit.ratings, unit.sizes = {}, {}, {}, {}, []
    unit.streams, mass, energy = [], 0 * KG_S, 0 * W
    for port in unit.component_data_objects(Port, descend_into=False):
        state, enters = next(port.iter_vars()).parent_block(), "inlet" in port.local_name
        side = port.local_name.partition("inlet" if enters else "outlet")[0].rstrip("_")
        unit.streams.append(Stream(port, state, enters, side))
        mass += (-1 if enters else 1) * state.flow_mass
        energy += (-1 if enters else 1) * state.get_enthalpy_flow_terms()
    unit.states = [stream.state for stream in unit.streams]
    unit.mass_input, unit.heat_input = lambda: mass, lambda: energy
    unit.work_output = lambda: 0 * W
    return unit
