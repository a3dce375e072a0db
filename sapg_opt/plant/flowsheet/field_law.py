"""The heat of a field whose equations a user has changed, as a function of arrays."""

from typing import Any

import casadi
import numpy as np
from pyomo.environ import value

from sapg_opt.errors import InputError
from sapg_opt.properties.liquid import KELVIN
from sapg_opt.solar.field import FieldLaw
from sapg_opt.solver.translation import Translator


def compile_field_law(field: Any) -> FieldLaw:
    """``field`` is the flowsheet's unit."""
    inlet, outlet = (stream.state for stream in field.streams)
    arguments = casadi.SX.sym("field", 4)
    dni, supply_c, return_c, air_c = arguments.elements()
    meaning = {
        id(field.dni): dni,
        id(field.supply_temperature): supply_c + KELVIN,
        id(outlet.temperature): supply_c + KELVIN,
        id(inlet.temperature): return_c + KELVIN,
        id(field.ambient): air_c + KELVIN,
    }
    translate = Translator()
    flux = translate(field.collected_flux())
    for leaf, symbol in translate.leaves.values():
        if id(leaf) not in meaning and not leaf.is_fixed():
            raise InputError(
                f"customize: the field's heat may depend on its DNI, its air, its inlet and outlet "
                f"temperatures and fixed values, since a year needs it per m²; not on {leaf.name}."
            )
        flux = casadi.substitute(flux, symbol, casadi.SX(meaning.get(id(leaf), value(leaf))))
    function = casadi.Function("field_law", [arguments], [flux])

    def heat_w_m2(*conditions: Any) -> Any:
        columns = np.array(np.broadcast_arrays(*conditions), dtype=float)
        heat = function(columns.reshape(4, -1)).full().reshape(columns.shape[1:])
        return heat if heat.ndim else float(heat)

    return heat_w_m2
