"""An open flowsheet for each of several points, as one Pyomo model with a shared design."""

from typing import Any

from pyomo.environ import Block, ConcreteModel, Constraint, Suffix, Var, value

from sapg_opt.plant.flowsheet.live_model import LiveModel
from sapg_opt.plant.flowsheet.opening import OpenFlowsheet
from sapg_opt.plant.solving.states import States
from sapg_opt.properties.stream_state import M2, K
from sapg_opt.solver.compilation import Compilation

# A displaced heater starts with this share of its steam, so that the start is feasible.
_SPARE_STEAM = 1e-4


def open_model(live: LiveModel, states: States, shut: list[str]) -> ConcreteModel:
    """``shut`` names the heaters that draw no steam even without sun."""
    variables, starts = list(live.model.component_data_objects(Var)), []
    for x, p in zip(states.x, states.p, strict=True):
        live.write(states.plant, x, p)
        starts.append([variable.value for variable in variables])
    opened = live.opened()
    opened.smooth(shut)
    compilation = Compilation(opened.model, solved_once=True)
    compilation.rescale()
    compilation.export_row_scaling()

    model = ConcreteModel(name=opened.model.name)
    model.point = Block(range(len(starts)))
    model.scaling_factor = Suffix(direction=Suffix.EXPORT)
    model.dual = Suffix(direction=Suffix.IMPORT)
    for point, start in zip(model.point.values(), starts, strict=True):
        for variable, number in zip(variables, start, strict=True):
            variable.set_value(number, skip_validation=True)
        _start_inside(opened)
        copy = opened.model.clone()
        model.scaling_factor.update(copy.scaling_factor)
        copy.del_component(copy.scaling_factor)
        point.transfer_attributes_from(copy)
    _share_design(model, opened)
    return model


def _start_inside(opened: OpenFlowsheet) -> None:
    shares = opened.sheet.scheme.shares.values()
    if not shares:
        return
    rooms_w = [max(value(share.demand), 0.0) * (1 - _SPARE_STEAM) for share in shares]
    heats_w = [min(max(value(s.heat), 0.0), room) for s, room in zip(shares, rooms_w, strict=True)]
    left_w = max(opened.fs.solar_heat.value - sum(heats_w), 0.0)
    for variable, heat_w, room_w in zip(opened.fs.heat_to.values(), heats_w, rooms_w, strict=True):
        more_w = min(left_w, room_w - heat_w) if heat_w > 1.0 else 0.0
        variable.set_value(heat_w + more_w)
        left_w -= more_w


def _share_design(model: Any, opened: OpenFlowsheet) -> None:
    """Each point's supply, set point and areas follow the fixed ones of ``model.design``."""
    exchangers = [unit for unit in opened.sheet.scheme.exchangers if value(unit.area)]
    fs, design = opened.fs, Block()
    model.design = design
    design.supply_temperature = Var(initialize=fs.solar_field.supply_temperature.value, units=K)
    design.return_setpoint = Var(initialize=fs.return_setpoint.value, units=K)
    areas_m2 = {unit.local_name: value(unit.area) for unit in exchangers}
    design.area = Var(list(areas_m2), initialize=areas_m2, bounds=(1.0, None), units=M2)
    for variable in design.component_data_objects(Var):
        variable.fix()
        model.scaling_factor[variable] = 1 / variable.value
    for point in model.point.values():
        fs = point.fs
        pairs = {
            "supply_temperature": (fs.solar_field.supply_temperature, design.supply_temperature),
            "return_setpoint": (fs.return_setpoint, design.return_setpoint),
        }
        for own, _ in pairs.values():
            own.unfix()
        for name in areas_m2:
            unit = fs.component(name)
            unit.full_conductance.unfix()
            pairs[name] = unit.area, design.area[name]
        point.shared = Constraint(list(pairs))
        for name, (own, common) in pairs.items():
            point.shared[name] = own == common
            model.scaling_factor[point.shared[name]] = 1 / common.value
