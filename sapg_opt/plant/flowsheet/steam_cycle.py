"""The heat-balance diagram as a flowsheet: down the turbine, and back up the feedwater train."""

from collections import defaultdict
from itertools import pairwise
from typing import Any

from sapg_opt.case.tables.plant_table import Heater
from sapg_opt.plant.flowsheet.boilers import add_boiler
from sapg_opt.plant.flowsheet.diagram import Diagram, Port
from sapg_opt.plant.flowsheet.schemes.scheme import Scheme
from sapg_opt.properties.liquid import KELVIN
from sapg_opt.properties.stream_state import KG_S, PA, W
from sapg_opt.unit_models.condenser import Condenser
from sapg_opt.unit_models.deaerator import Deaerator
from sapg_opt.unit_models.feedwater_heater import FeedwaterHeater
from sapg_opt.unit_models.generator import Generator
from sapg_opt.unit_models.pump import Pump
from sapg_opt.unit_models.throttle import Throttle
from sapg_opt.unit_models.turbine_stage import TurbineStage


def _kelvin(celsius: float | None) -> float | None:
    return None if celsius is None else celsius + KELVIN


class SteamCycle:
    """Builds the coal unit on a diagram, and lets the scheme put its exchangers in."""

    def __init__(self, diagram: Diagram, scheme: Scheme) -> None:
        self.diagram, self.scheme, self.plant = diagram, scheme, diagram.case.plant
        self.stages: dict[int, Any] = {}
        self.heaters: dict[int, Any] = {}
        self.hot_reheats: list[Any] = []
        self._motors: list[Any] = []
        self._extractions: dict[int, Port] = {}
        self._drains_into: dict[int, list[Port]] = defaultdict(list)  # by stage; last: condenser
        self._pumped_drains: dict[int, Any] = {}

        self.boiler = add_boiler(diagram, scheme)
        exhaust = self._add_turbine(self.boiler.main_steam)
        self._add_heater_shells()
        water = self._add_condenser(exhaust)
        water = self._heat(water, self.plant.low_pressure_stages)
        if self.plant.deaerator_stage:
            water = diagram.through(water, self.heaters[self.plant.deaerator_stage], "water")
        water = self._add_feed_pump(water)
        water = self._heat(water, self.plant.high_pressure_stages)
        water = scheme.before_boiler(water)
        diagram.connect(water, self.boiler.feedwater)
        self.final_feedwater = diagram.probe("final_feedwater", water, "liquid")
        self._add_generator()

    def _add_turbine(self, steam: Port) -> Port:
        diagram, plant, laws = self.diagram, self.plant, self.plant.off_design
        self.main_steam = diagram.probe("main_steam", steam, "steam")
        if laws.pressure_control != "sliding":
            steam = diagram.through(steam, diagram.add("throttle", Throttle))
        self.turbine_inlet = diagram.state(steam)
        design = diagram.fs.at_design
        flow, pressure = plant.main_steam.flow_kg_s, plant.main_steam.pressure_mpa * 1e6
        diagram.require("design_flow", self.main_steam.flow_mass == flow * KG_S, design)
        diagram.require("design_pressure", self.main_steam.pressure == pressure * PA, design)

        reheaters = {
            r.after_stage: p for r, p in zip(plant.reheats, self.boiler.reheaters, strict=True)
        }
        steam = self._add_taps(0, steam)
        for number, stage in enumerate(plant.stages, 1):
            is_last = number == len(plant.stages)
            self.stages[number] = diagram.add(
                f"stage_{number}",
                TurbineStage,
                component="turbine",
                pressure_pa=stage.pressure_mpa * 1e6,
                efficiency=stage.efficiency,
                enthalpy_j_kg=stage.enthalpy_kj_kg and stage.enthalpy_kj_kg * 1e3,
                temperature_k=_kelvin(stage.temperature_c),
                bartlett=laws.turbine_efficiency == "bartlett",
                exhaust_loss_j_kg=laws.exhaust_loss_kj_kg * 1e3 if is_last else 0.0,
                flow_limit=plant.limits.stage_flow,
            )
            steam = self._add_taps(number, diagram.through(steam, self.stages[number]))
            if number in reheaters:
                if number == min(reheaters):
                    steam = self.scheme.before_reheater(steam)
                cold, hot = reheaters[number]
                diagram.connect(steam, cold)
                steam = hot
                self.hot_reheats.append(diagram.probe(f"hot_reheat_{number}", hot, "steam"))
        limit = plant.limits.main_steam_pressure
        self.stages[1].ratings[
            f"the pressure is at plant.limits.main_steam_pressure, {limit:g} of design"
        ] = limit - self.turbine_inlet.pressure / (pressure * PA)
        return steam

    def _add_taps(self, number: int, steam: Port) -> Port:
        """Take off the extraction, the leaks and the pump turbine's steam after a stage."""
        diagram, plant = self.diagram, self.plant
        leaks = {n: leak for n, leak in enumerate(plant.leaks, 1) if leak.after_stage == number}
        feeds_heater, feeds_pump = number in plant.heaters, number == plant.pump_turbine_stage
        steam, *branches = diagram.split(
            f"tap_{number}", steam, feeds_heater + feeds_pump + len(leaks)
        )
        if feeds_heater:
            self._extractions[number] = branches.pop(0)
        if feeds_pump:
            efficiency = plant.feed_pump.turbine_efficiency
            self._pump_turbine = diagram.add("pump_turbine", TurbineStage, efficiency=efficiency)
            exhaust = diagram.through(branches.pop(0), self._pump_turbine)
            self._drains_into[len(plant.stages)].append(exhaust)
        for (n, leak), branch in zip(leaks.items(), branches, strict=True):
            share = leak.flow_kg_s / plant.main_steam.flow_kg_s
            diagram.require(
                f"leak_{n}", diagram.state(branch).flow_mass == share * self.main_steam.flow_mass
            )
            to_heater = leak.to != "condenser"
            self._drains_into[plant.stage_of(leak.to) if to_heater else len(plant.stages)].append(
                branch
            )
        return steam

    def _add_heater_shells(self) -> None:
        diagram, stages = self.diagram, [*self.plant.heaters, len(self.plant.stages)]
        for number, below in pairwise(stages):
            data, incoming = self.plant.heaters[number], self._drains_into[number]
            heater = self.heaters[number] = self._add_heater(number, data, bool(incoming))
            diagram.connect(self._extractions[number], heater.steam_inlet)
            if incoming:
                # The last to join is at the lowest pressure, and the others are throttled to it.
                drain = diagram.merge(f"drains_{number}", *reversed(incoming), component=data.name)
                diagram.connect(drain, heater.drain_inlet)
            if data.drain == "pumped":
                self._pumped_drains[number] = self._add_pump(
                    f"drain_pump_{number}", heater.drain_outlet
                )
            elif data.type == "closed":
                self._drains_into[below].append(heater.drain_outlet)

    def _add_heater(self, number: int, data: Heater, takes_drain: bool) -> Any:
        common: dict[str, Any] = {
            "label": f"heater {data.name}",
            "component": data.name,
            "pressure_loss": data.pressure_loss,
            "takes_drain": takes_drain,
        }
        if data.type == "deaerator":
            return self.diagram.add("deaerator", Deaerator, **common)
        return self.diagram.add(
            f"heater_{number}",
            FeedwaterHeater,
            ttd_k=data.ttd_k,
            outlet_k=_kelvin(data.outlet_temperature_c),
            dca_k=data.dca_k,
            drain_k=_kelvin(data.drain_temperature_c),
            fixed_area=self.plant.off_design.heaters == "fixed-area",
            **common,
        )

    def _add_condenser(self, exhaust: Port) -> Port:
        diagram, plant, data = self.diagram, self.plant, self.plant.condenser
        cooling = plant.off_design.condenser
        self.condenser = diagram.add(
            "condenser",
            Condenser,
            follows_air={"wet": data.water_follows_air, "air-cooled": 1.0}.get(cooling),
            ambient_k=data.ambient_c + KELVIN,
            approach_k=data.water_approach_k if cooling == "wet" else None,
            minimum_pa=(data.minimum_pressure_mpa or 0.6 * plant.stages[-1].pressure_mpa) * 1e6,
        )
        steam = diagram.merge(
            "hotwell", exhaust, *self._drains_into[len(plant.stages)], component="condenser"
        )
        water = diagram.through(steam, self.condenser)
        if plant.pump_turbine_stage:
            back_pressure = diagram.state(self._pump_turbine.outlet).pressure
            diagram.require("pump_turbine_exhaust", back_pressure == diagram.state(water).pressure)
        return self._add_pump("condensate_pump", water).outlet if plant.deaerator_stage else water

    def _add_pump(self, name: str, water: Port) -> Any:
        pump = self.diagram.add(name, Pump, efficiency=self.plant.condensate_pump.efficiency)
        self.diagram.connect(water, pump.inlet)
        self._motors.append(pump)
        return pump

    def _add_feed_pump(self, water: Port) -> Port:
        pump = self.diagram.add("feed_pump", Pump, efficiency=self.plant.feed_pump.efficiency)
        if self.plant.pump_turbine_stage:
            self.diagram.require("feed_pump_drive", self._pump_turbine.power == pump.power)
        else:
            self._motors.append(pump)
        return self.diagram.through(water, pump)

    def _heat(self, water: Port, stages: list[int]) -> Port:
        """Lead the water through these heaters, coldest first. The scheme pipes its own."""
        displaced = self.scheme.displaced_stages
        for number in reversed(stages):
            if number not in displaced:
                water = self._through_heater(water, number)
            elif number == displaced[-1]:
                run = {stage: self.heaters[stage] for stage in reversed(displaced)}
                water = self.scheme.pipe_heaters(water, run, self._through_heater)
        return water

    def _through_heater(self, water: Port, number: int) -> Port:
        diagram = self.diagram
        water = diagram.through(water, self.heaters[number], "water")
        if number not in self._pumped_drains:
            return water
        drain = self._pumped_drains[number].outlet
        head = diagram.state(drain).pressure == diagram.state(water).pressure
        diagram.require(f"drain_pump_{number}_head", head)
        name = self.plant.heaters[number].name
        return diagram.merge(f"drain_return_{number}", water, drain, component=name)

    def _add_generator(self) -> None:
        plant = self.plant
        self.generator = self.diagram.add(
            "generator",
            Generator,
            efficiency=plant.generator_efficiency,
            auxiliary_share=plant.auxiliary_power,
            power_limit=plant.limits.power,
        )
        shaft = sum(stage.power for stage in self.stages.values())
        self.diagram.require("shaft", self.generator.shaft_power == shaft)
        motors = sum((pump.power for pump in self._motors), 0 * W)
        self.diagram.require("motors", self.generator.motor_power == motors)
