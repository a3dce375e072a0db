"""How a sectioned boiler holds its steam temperatures.

Each controller is one variable, its demand. Inside the actuator's range the temperature is held.
Beyond it the actuator stays at its stop, and the excess demand is the temperature's error.
"""

from typing import Any

from pyomo.environ import Var

from sapg_opt.algebra import at_least, at_most, clip
from sapg_opt.plant.flowsheet.boiler.sectioned_boiler import ReheatPath, SectionedBoiler
from sapg_opt.properties.liquid import KELVIN
from sapg_opt.properties.stream_state import J_KG, ONE, PA, K
from sapg_opt.unit_models.load_curves import on_curve

_ERROR_PER_DEMAND = 500 * K
# The actuators' ranges are assumed, as typical.
_AIR_TURNDOWN = 0.05  # of the air ratio
_DAMPER_STOPS = (0.2, 0.85)  # the reheater's share of the gas
_TILT = 0.2  # of the furnace's radiation coefficient, either way


def _setpoint(boiler: SectionedBoiler, steam: Any) -> Any:
    celsius = on_curve(steam.part_load_temperature, steam.temperature_c, boiler.ports.firing)
    return (celsius + KELVIN) * K


def control_air_and_reheat(boiler: SectionedBoiler) -> None:
    """A cold reheat moves the actuator one way. A hot one moves it back, and then gets spray.

    The actuator follows the first reheat. A second has only its spray.
    """
    diagram, data, furnace = boiler.diagram, boiler.data, boiler.furnace
    design, off_design = diagram.fs.at_design, diagram.fs.off_design
    air = on_curve(data.part_load_excess_air, data.excess_air, boiler.ports.firing)
    diagram.require("excess_air", furnace.excess_air == data.excess_air, design)
    if boiler.plant.reheat is None:
        diagram.require("excess_air", furnace.excess_air == air, off_design)
        return

    demand = diagram.fs.reheat_demand = Var(initialize=0.0, units=ONE)
    if boiler.has_dampers:
        gas = boiler.inlet("low_reheater", "gas").flow_mass
        share = gas / boiler.inlet("air_heater", "gas").flow_mass
        at_design = boiler.sections["low_reheater"].add_size("design_gas_share", share, ONE)
        low = at_most(at_design - _DAMPER_STOPS[1], 0.0)
        high = at_least(at_design - _DAMPER_STOPS[0], 0.0)
        diagram.require("damper_position", share == at_design - clip(demand, low, high), off_design)
    elif data.reheat_control == "burner-tilt":
        low, high = -_TILT, _TILT
        furnace.absorption.unfix()
        diagram.require("burner_tilt", furnace.absorption == 1 + clip(demand, low, high))
    else:
        low, high = at_most(air - data.max_excess_air, 0.0), at_most(_AIR_TURNDOWN, air - 1)
        air = air - clip(demand, low, high)
    diagram.require("excess_air", furnace.excess_air == air, off_design)
    _hold_reheat(boiler, boiler.reheats[0], demand, low, high)
    for path in boiler.reheats[1:]:
        diagram.fs.second_reheat_demand = Var(initialize=0.0, units=ONE)
        _hold_reheat(boiler, path, diagram.fs.second_reheat_demand, 0.0, 0.0)


def _hold_reheat(
    boiler: SectionedBoiler, path: ReheatPath, demand: Any, low: Any, high: Any
) -> None:
    """``low`` and ``high`` are the demands at the actuator's stops. The spray follows above."""
    fs, most = boiler.diagram.fs, boiler.data.max_reheat_spray
    hot, top = boiler.outlet(f"{path.prefix}high_reheater"), high + most
    at_design = {
        "demand": demand == 0,
        "spray": path.spray.flow_mass == 0 * boiler.feed.flow_mass,
        "temperature": hot.temperature == (path.data.temperature_c + KELVIN) * K,
    }
    off_design = {
        "spray": path.spray.flow_mass == clip(demand - high, 0.0, most) * path.cold.flow_mass,
        "control": hot.temperature - _setpoint(boiler, path.data)
        == _ERROR_PER_DEMAND * (demand - clip(demand, low, top)),
    }
    for block, relations in ((fs.at_design, at_design), (fs.off_design, off_design)):
        for name, relation in relations.items():
            boiler.diagram.require(f"{path.prefix}reheat_{name}", relation, block)
    reheater = boiler.sections[f"{path.prefix}high_reheater"]
    reheater.limits["its spray is at its maximum"] = top - demand


def control_main_steam(boiler: SectionedBoiler) -> None:
    """The sprays hold the main steam temperature, in their design proportion.

    Behind a drum, that temperature drifts once they run out. A once-through boiler still holds
    it by its firing, and lets the separator's superheat drift.
    """
    diagram, final = boiler.diagram, boiler.sections["final_superheater"]
    feed, most, (first, second) = boiler.feed.flow_mass, boiler.data.max_spray, boiler.sprays
    demand = diagram.fs.spray_demand = Var(initialize=0.04, units=ONE)
    total = first.flow_mass + second.flow_mass
    diagram.require("spray_demand", demand * feed == total, diagram.fs.at_design)
    tiny = 1e-9 * feed
    split = final.add_size("first_spray_share", (first.flow_mass + tiny) / (total + 2 * tiny), ONE)
    superheat = boiler.separator.enth_mass - boiler.dry_enthalpy
    drift = superheat - final.add_size("separator_superheat", superheat, J_KG)
    sprayed, excess = clip(demand, 0.0, most) * feed, demand - clip(demand, 0.0, most)
    steam = boiler.outlet("final_superheater")
    error = steam.temperature - _setpoint(boiler, boiler.plant.main_steam)
    for name, relation in {
        "first_spray": first.flow_mass == split * sprayed,
        "second_spray": second.flow_mass == (1 - split) * sprayed,
        "main_steam_control": error == _ERROR_PER_DEMAND * (excess if boiler.has_drum else 0),
        "separator_control": drift == -1.5e6 * J_KG * (0 if boiler.has_drum else excess),
    }.items():
        diagram.require(name, relation, diagram.fs.off_design)
    if boiler.has_drum:
        final.limits["its sprays are at their maximum"] = most - demand
        boiler.furnace.checks["the drum is too near the critical point"] = (
            1 - boiler.separator.pressure / (21e6 * PA)
        )
    else:
        boiler.furnace.limits["the separator is about to run wet"] = superheat / (1e6 * J_KG)
