"""Open a sized flowsheet for an optimiser: control laws give way to decisions and limits."""

from collections.abc import Collection
from typing import Any

import numpy as np
from pyomo.core.expr import replace_expressions
from pyomo.environ import Constraint, TransformationFactory, Var, is_potentially_variable, value

from sapg_opt.plant.flowsheet import margins
from sapg_opt.plant.flowsheet.assembly import Flowsheet
from sapg_opt.plant.flowsheet.compiling import scale_by_kind
from sapg_opt.plant.flowsheet.rounding import round_kinks
from sapg_opt.plant.flowsheet.schemes.displacement import FULLY_DISPLACED
from sapg_opt.plant.flowsheet.solar_loop import TOO_SMALL, Branch
from sapg_opt.plant.flowsheet.storage_loop import StorageLoop
from sapg_opt.plant.solving.multipoint import OpenPlant
from sapg_opt.properties.liquid import KELVIN
from sapg_opt.properties.stream_state import K, W
from sapg_opt.solver.compilation import Compilation
from sapg_opt.solver.translation import Translator
from sapg_opt.unit_models.solar_exchanger import AREA_MARGIN

# Streams that are shut by their own equations must not lie on a bound.
_LEAST_FLOW_KG_S, _LEAST_HEAT_W = -0.01, -100.0


class OpenFlowsheet:
    """It stays square, with its ``decisions`` fixed. ``running`` is its compiled form as it was.

    ``fs.limit`` holds the plant's limits.
    """

    def __init__(self, sheet: Flowsheet, running: Compilation, tanks: str | None = None) -> None:
        self.sheet, self._running, self._translator = sheet, running, running.translator
        self.model, self.fs, self.diagram = sheet.model, sheet.fs, sheet.diagram
        fs = self.fs
        self._limits = margins.with_allowances(self.diagram)
        for entry in self.diagram.entries:
            if entry.component in ("solar_exchanger", "solar_field"):
                self._limits |= margins.of_ranges(entry)
        fs.return_setpoint = Var(initialize=value(sheet.scheme.return_c) + KELVIN, units=K)
        fs.return_setpoint.fix()
        self.decisions: dict[str, Any] = {
            "solar_heat_w": fs.solar_heat,
            "supply_k": sheet.field.supply_temperature,
            "return_setpoint_k": fs.return_setpoint,
            "held_coal_kg_s": fs.held_coal,
        }
        self.readings: dict[str, Any] = {
            "coal_kg_s": sheet.cycle.boiler.coal_flow,
            "net_power_w": sheet.cycle.generator.net_power,
            "aperture_m2": sheet.field.aperture,
            "field_inlet_k": self.diagram.state(sheet.field.inlet).temperature,
            "field_heat_w": sheet.field.heat_duty + sheet.loop.pipeline_heat,
            "pumping_w": sheet.loop.pumping,
        }
        decided = {
            id(sheet.scheme.supply_c): sheet.field.supply_temperature / K - KELVIN,
            id(sheet.scheme.return_c): fs.return_setpoint / K - KELVIN,
        }
        for law in sheet.scheme.follow_the_loop:
            law.set_value(replace_expressions(law.expr, decided, remove_named_expressions=False))
        self.storage = None if tanks is None else StorageLoop(self.diagram, tanks)
        if self.storage:
            TransformationFactory("network.expand_arcs").apply_to(self.model)
            self.decisions |= {"charge_kg_s": fs.charge_flow, "discharge_kg_s": fs.discharge_flow}
            self.readings["hot_tank_j"] = self.storage.hot.heat_stored

    def open_flow_control(self) -> None:
        """Make each branch's return a decision. ``fs.loop_limit`` holds what the control kept."""
        kept: dict[str, Any] = {}
        for branch in self.sheet.loop.branches:
            kept |= self._open_branch(branch)
        self.fs.loop_limit = Constraint(list(kept), rule=lambda _, name: kept[name] >= 0)

    def _open_branch(self, branch: Branch) -> dict[str, Any]:
        for law in branch.flow_control:
            law.deactivate()
        returned = self.decisions[f"{branch.name}.return_k"] = branch.returned.temperature
        returned.fix()
        has_own = branch.name in self.sheet.scheme.own_return_c
        setpoint = branch.setpoint if has_own else self.fs.return_setpoint
        kept = {f"{branch.name}: return set point": (returned - setpoint) / (100 * K)}
        coldest = self.diagram.state(branch.exchangers[-1].water_inlet)
        self.readings[f"{branch.name}.coldest_water_k"] = coldest.temperature
        kept[f"{branch.name}: cooling"] = self._limits.pop(
            f"{self.diagram.label_of(branch.exchangers[0])}: {TOO_SMALL}"
        )
        for unit in branch.exchangers:
            name, state = unit.local_name, self.diagram.state
            for number, slack in enumerate(unit.pinch_slack, 1):
                kept[f"{name}: pinch {number}"] = slack / (100 * K)
            if unit is not branch.exchangers[0]:
                kept[f"{name}: pinch at the hot end"] = unit.hot_end_slack / (100 * K)
            self.decisions |= {
                f"{name}.{size.local_name}": size for size, _ in unit.full_duty_sizes
            }
            self.readings[f"{name}.heat_w"] = unit.heat_duty
            self.readings[f"{name}.hot_kg_s"] = state(unit.hot_inlet).flow_mass
            self.readings[f"{name}.water_kg_s"] = state(unit.water_inlet).flow_mass
            if unit.component("conductance") is not None:
                spare = unit.conductance * unit.mean_difference - unit.heat_duty
                kept[f"{name}: area"] = spare / self.sheet.scheme.typical_heat
                self.readings[f"{name}.mean_difference_k"] = unit.mean_difference
                self.readings[f"{name}.area_m2"] = AREA_MARGIN * unit.area
        return kept

    def smooth(self, shut: Collection[str] = ()) -> None:
        """Free the split of the heat, bound the flows, and leave no ``abs``.

        ``fs.heat_to`` then has each displaced heater's share, and ``fs.solar_heat`` follows. The
        heaters named in ``shut`` may draw no steam even without sun, so they keep their kinks.
        The model must hold a solved state.
        """
        fs, scheme, heaters = self.fs, self.sheet.scheme, self.diagram.case.plant.heaters
        for stream in (stream for entry in self.diagram.entries for stream in entry.unit.streams):
            stream.state.flow_mass.setlb(_LEAST_FLOW_KG_S)
        for exchanger in scheme.exchangers:
            exchanger.heat_duty.setlb(_LEAST_HEAT_W)
        fs.solar_heat.setlb(0.0)
        can_open = [n for n in scheme.displaced_stages if heaters[n].name not in shut]
        if not scheme.shuts_heaters_on_the_way:
            for stage in can_open:
                self.sheet.cycle.heaters[stage].hold_open()
            if can_open:
                self._limits = {k: v for k, v in self._limits.items() if FULLY_DISPLACED not in k}
        if scheme.shares:
            self._free_split(can_open)
        self._add_limits()
        round_kinks(self.model)
        self._translator = Translator()

    def _free_split(self, can_open: list[int]) -> None:
        fs, scheme, heaters = self.fs, self.sheet.scheme, self.diagram.case.plant.heaters
        shares = {heaters[stage].name: share for stage, share in scheme.shares.items()}
        fs.heat_to = Var(list(shares), bounds=(0.0, None), units=W, doc="Solar heat, by heater")
        for number, (name, share) in enumerate(shares.items(), 1):
            fs.heat_to[name].fix(max(value(share.heat), 0.0))
            fs.off_design.component(f"solar_share_{number}").set_value(
                share.heat == fs.heat_to[name]
            )
            self.decisions[f"heat_to.{name}"] = fs.heat_to[name]
            self.readings[f"room_at.{name}"] = share.demand
        for stage in scheme.shares.keys() - can_open:
            fs.heat_to[heaters[stage].name].setub(0.0)
        self.diagram.require("solar_split", fs.solar_heat == sum(fs.heat_to.values()))
        fs.solar_heat.unfix()
        self.readings["solar_heat_w"] = self.decisions.pop("solar_heat_w")

    def _add_limits(self) -> None:
        limits = {
            name: margin for name, margin in self._limits.items() if is_potentially_variable(margin)
        }
        self.fs.limit = Constraint(list(limits), rule=lambda _, name: limits[name] >= 0)
        scale_by_kind(self.model)

    def compiled(self) -> OpenPlant:
        """The readings that are no variables become some, so that the points couple linearly."""
        fs, running = self.fs, self._running
        if fs.component("limit") is None:
            self._add_limits()
        named = self.decisions | {name: self._variable(name) for name in self.readings}
        inputs = self.storage.inputs() if self.storage else {}
        chosen = {id(decision) for decision in self.decisions.values()}
        of_the_point = [one for one in running.parameters if id(one) not in chosen]
        parameters = [*of_the_point, *(one for group in inputs.values() for one in group)]
        for decision in self.decisions.values():
            decision.unfix()
        opened = Compilation(
            self.model, self._translator, parameters, list(named.values()), self._label, True
        )
        count = len(running.unknowns)
        variables = list(self.model.component_data_objects(Var))
        place_of = {id(one): count + n for n, one in enumerate(running.parameters)}
        sources = np.full(len(opened.unknowns), -1)
        before, after = running.positions(variables), opened.positions(variables)
        for variable, old, new in zip(variables, before, after, strict=True):
            if new >= 0:
                sources[new] = max(sources[new], place_of.get(id(variable), old))
        groups = [constraint.parent_component() for constraint in opened.constraints]
        rough_x, decisions = opened.read()[0], list(self.decisions.values())
        rough_x[opened.positions(decisions)] = [decision.value for decision in decisions]
        row_lower, row_upper = opened.row_bounds()
        return OpenPlant(
            opened.equations,
            row_lower=row_lower,
            row_upper=row_upper,
            is_plant_limit=np.array([group is fs.limit for group in groups]),
            nominal=opened.stated_sizes(),
            rough_x=rough_x,
            x_sources=sources,
            p_sources=np.array([place_of[id(one)] for one in of_the_point]),
            inputs=[name for name, group in inputs.items() for _ in group],
            positions=dict(zip(named, opened.positions([*named.values()]).tolist(), strict=True)),
            decisions=list(self.decisions),
            exchangers=[exchanger.local_name for exchanger in self.sheet.scheme.exchangers],
        )

    def _variable(self, name: str) -> Any:
        reading = self.readings[name]
        if reading.is_variable_type():
            return reading
        variable, key = Var(initialize=0.0), f"reading_{name.replace('.', '_')}"
        self.fs.add_component(key, variable)
        self.model.scaling_factor[variable] = 1e-4 if name.endswith("_m2") else 1e-8
        self.diagram.require(f"{key}_equation", variable == reading)
        return variable

    def _label(self, constraint: Any) -> str:
        is_limit = constraint.parent_component().local_name in ("limit", "loop_limit")
        return constraint.index() if is_limit else self.diagram.label(constraint)
