"""The turbine: its valves, stages and reheats, and the steam that is tapped off on the way."""

from collections import defaultdict
from typing import Any

from sapg_opt.algebra import at_least, at_most
from sapg_opt.case.tables.plant_table import ProcessSteam
from sapg_opt.plant.flowsheet.boiler.boiler_ports import BoilerPorts
from sapg_opt.plant.flowsheet.diagram import Diagram, Port
from sapg_opt.plant.flowsheet.schemes.scheme import Scheme
from sapg_opt.properties import if97
from sapg_opt.properties.liquid import KELVIN
from sapg_opt.properties.stream_state import KG_S, PA
from sapg_opt.unit_models.base import is_number
from sapg_opt.unit_models.governing_stage import GoverningStage
from sapg_opt.unit_models.steam_customer import SteamCustomer
from sapg_opt.unit_models.throttle import Throttle
from sapg_opt.unit_models.turbine_stage import TurbineStage

_LEAST_FLOW = 0.01  # through the last stage, as a share of the design's main steam


def kelvin(celsius: Any) -> Any:
    return None if celsius is None else celsius + KELVIN


class TurbineTrain:
    """``drains_into`` lists what flows to each stage's heater; the last stage's, the condenser."""

    def __init__(self, diagram: Diagram, scheme: Scheme, boiler: BoilerPorts) -> None:
        self.diagram, self.plant = diagram, diagram.case.plant
        plant = self.plant
        self.stages: dict[int, Any] = {}
        self.hot_reheats: list[Any] = []
        self.customers: dict[int, Any] = {}
        self.extractions: dict[int, Port] = {}
        self.drains_into: dict[int, list[Port]] = defaultdict(list)
        self._leaks_into: dict[str, list[Port]] = defaultdict(list)

        steam = self._add_taps(0, self._admit(diagram.named(boiler.main_steam, "main_steam_line")))
        reheats = zip(("reheat", "second_reheat"), plant.reheats, boiler.reheaters, strict=False)
        reheaters = {reheat.after_stage: (name, *ends) for name, reheat, ends in reheats}
        for number in range(1, len(plant.stages) + 1):
            steam = self._join_leaks(f"stage_{number}", steam)
            steam = self._add_taps(number, diagram.through(steam, self._add_stage(number)))
            if number in reheaters:
                name, cold, hot = reheaters[number]
                steam = diagram.named(self._join_leaks(name, steam), f"cold_{name}_line")
                diagram.connect(scheme.before_reheater(steam) if name == "reheat" else steam, cold)
                steam = diagram.named(hot, f"hot_{name}_line")
                self.hot_reheats.append(diagram.probe(f"hot_reheat_{number}", hot, "steam"))
        self.exhaust = steam
        left = diagram.state(steam).flow_mass / (plant.main_steam.flow_kg_s * KG_S)
        for customer in self.customers.values():
            customer.checks["its flow leaves no steam for the last stage"] = left - _LEAST_FLOW
        inlet = diagram.state(self.stages[1].inlet).pressure
        self.stages[1].ratings["the pressure is at plant.limits.main_steam_pressure"] = (
            plant.limits.main_steam_pressure - inlet / (plant.main_steam.pressure_mpa * 1e6 * PA)
        )

    def exhaust_of(self, number: int) -> Any:
        """Return a stage's exhaust, as the next one's inlet if it can: that has its temperature."""
        is_reheated = any(reheat.after_stage == number for reheat in self.plant.reheats)
        if is_reheated or self._leaks_into[f"stage_{number + 1}"]:
            return self.diagram.state(self.stages[number].outlet)
        return self.diagram.state(self.stages[number + 1].inlet)

    @property
    def _is_governed(self) -> bool:
        """Whether the valves do more than a plain throttle ahead of the first stage can."""
        valves, control = self.plant.valves, self.plant.off_design.pressure_control
        has_spare = not is_number(valves.spare_capacity, 0)
        return control == "scheduled" or valves.governing == "nozzle" or has_spare

    def _admit(self, steam: Port) -> Port:
        diagram, given, design = self.diagram, self.plant.main_steam, self.diagram.fs.at_design
        main = self.main_steam = diagram.probe("main_steam", steam, "steam")
        diagram.require("design_flow", main.flow_mass == given.flow_kg_s * KG_S, design)
        diagram.require("design_pressure", main.pressure == given.pressure_mpa * 1e6 * PA, design)
        if self.plant.off_design.pressure_control == "sliding" or self._is_governed:
            return steam
        return diagram.through(steam, diagram.add("throttle", Throttle))

    def _add_stage(self, number: int) -> Any:
        plant, laws, stage = self.plant, self.plant.off_design, self.plant.stages[number - 1]
        governs = number == 1 and self._is_governed
        self.stages[number] = self.diagram.add(
            f"stage_{number}",
            GoverningStage if governs else TurbineStage,
            component="turbine",
            pressure_pa=stage.pressure_mpa * 1e6,
            efficiency=stage.efficiency,
            enthalpy_j_kg=None if stage.enthalpy_kj_kg is None else stage.enthalpy_kj_kg * 1e3,
            temperature_k=kelvin(stage.temperature_c),
            quality=stage.quality,
            bartlett=laws.turbine_efficiency == "bartlett",
            no_load_loss=getattr(plant.no_load_loss, plant.cylinder_of(number)),
            part_load_efficiency=laws.part_load_turbine_efficiency,
            wetness_loss=laws.wetness_loss,
            exhaust_loss_j_kg=laws.exhaust_loss_kj_kg * 1e3 if number == len(plant.stages) else 0.0,
            flow_limit=plant.limits.stage_flow,
            **(self._valves() if governs else {}),
        )
        return self.stages[number]

    def _valves(self) -> dict[str, Any]:
        valves, laws = self.plant.valves, self.plant.off_design
        points = laws.pressure_schedule if laws.pressure_control == "scheduled" else ()
        schedule = [(flow, mpa * 1e6) for flow, mpa in points]
        wheel = valves.wheel_pressure_ratio, valves.wheel_efficiency
        return {
            "schedule": None if laws.pressure_control == "sliding" else schedule,
            "spare_capacity": valves.spare_capacity,
            "wheel": wheel if valves.governing == "nozzle" else None,
        }

    def _join_leaks(self, place: str, steam: Port) -> Port:
        return self.diagram.merge(f"leaks_into_{place}", steam, *self._leaks_into[place])

    def _add_taps(self, number: int, steam: Port) -> Port:
        """Take off the extraction, the pump turbine's steam, process steam and the leaks."""
        diagram, plant = self.diagram, self.plant
        leaks = [n for n, leak in enumerate(plant.leaks, 1) if leak.after_stage == number]
        customers = [n for n, c in enumerate(plant.process_steam, 1) if c.after_stage == number]
        feeds_heater, feeds_pump = number in plant.heaters, number == plant.pump_turbine_stage
        count = feeds_heater + feeds_pump + len(customers) + len(leaks)
        steam, *branches = diagram.split(f"tap_{number}", steam, count)
        if feeds_heater:
            self.extractions[number] = branches.pop(0)
        if feeds_pump:
            pump = plant.feed_pump
            self.pump_turbine = diagram.add(
                "pump_turbine",
                TurbineStage,
                efficiency=pump.turbine_efficiency,
                flow_kg_s=pump.turbine_flow_kg_s,
            )
            exhaust = diagram.through(branches.pop(0), self.pump_turbine)
            self.drains_into[len(plant.stages)].append(exhaust)
        for customer in customers:
            self._add_customer(customer, branches.pop(0))
        for leak in leaks:
            self._add_leak(leak, branches.pop(0))
        return steam

    def _add_customer(self, number: int, steam: Port) -> None:
        plant, data = self.plant, self.plant.process_steam[number - 1]
        customer = self.diagram.add(
            f"customer_{number}",
            SteamCustomer,
            label=f"process steam {number}",
            component="process_steam",
            flow_kg_s=data.flow_kg_s,
            returned=data.returned,
            return_k=kelvin(data.return_temperature_c),
            make_up_k=kelvin(data.make_up_temperature_c),
            minimum_pa=1e6 * self._least_pressure_mpa(data),
        )
        self.diagram.connect(self.diagram.named(steam, f"process_steam_{number}"), customer.inlet)
        condenser = len(plant.stages)
        back_to = plant.deaerator_stage if data.return_to == "deaerator" else condenser
        self.drains_into[back_to or condenser].append(customer.condensate_outlet)
        self.drains_into[condenser].append(customer.make_up_outlet)
        self.customers[number] = customer

    def _least_pressure_mpa(self, customer: ProcessSteam) -> Any:
        """By default the steam must overcome the air, and condense above its return temperature."""
        if customer.minimum_pressure_mpa is not None:
            return customer.minimum_pressure_mpa
        plant = self.plant
        stage = customer.after_stage
        design_mpa = (plant.stages[stage - 1] if stage else plant.main_steam).pressure_mpa
        any_returns = at_most(1e6 * customer.returned, 1.0)
        condensing_mpa = if97.saturation_pressure(kelvin(customer.return_temperature_c)) / 1e6
        least_mpa = at_least(plant.barometer_mpa, any_returns * condensing_mpa)
        return at_most(least_mpa, design_mpa / 2)

    def _add_leak(self, number: int, steam: Port) -> None:
        diagram, plant, leak = self.diagram, self.plant, self.plant.leaks[number - 1]
        flow = leak.flow_kg_s / plant.main_steam.flow_kg_s * self.main_steam.flow_mass
        diagram.require(f"leak_{number}_flow", diagram.state(steam).flow_mass == flow)
        diagram.named(steam, f"leak_{number}")
        if leak.to_stage is not None:
            self._leaks_into[f"stage_{leak.to_stage}"].append(steam)
        elif plant.reheat_fed_by(leak):
            self._leaks_into[leak.to].append(steam)
        else:
            stage = len(plant.stages) if leak.to == "condenser" else plant.stage_of(leak.to)
            self.drains_into[stage].append(steam)
