"""A boiler built from its heating surfaces (Li et al. 2018, section 3.2.4), with its controls.

    water:  economiser, water wall, separator or drum, platen, spray, platen, spray, final
    reheat: spray, low reheater, high reheater
    gas:    furnace, platens, high reheater, final, low reheater, economiser, air heater

Each controller is one variable, its demand. Inside the actuator's range the temperature is held.
Beyond it the actuator stays at its stop, and the excess demand is the temperature's error.
"""

from typing import Any

from pyomo.environ import Var

from sapg_opt.algebra import clip
from sapg_opt.plant.flowsheet.boiler_ports import BoilerPorts
from sapg_opt.plant.flowsheet.diagram import Diagram, Port
from sapg_opt.plant.flowsheet.schemes.scheme import Scheme
from sapg_opt.plant.heat_balance.design_temperatures import final_feedwater_c
from sapg_opt.properties import if97
from sapg_opt.properties.flue_gas import FlueGas
from sapg_opt.properties.flue_gas_package import FlueGasParameterBlock
from sapg_opt.properties.liquid import KELVIN, REFERENCE_K
from sapg_opt.properties.stream_state import J_KG, ONE, PA, K
from sapg_opt.unit_models.boiler_section import BoilerSection
from sapg_opt.unit_models.furnace import Furnace

# Assumed, as typical of a two-pass boiler: the share of the pressure loss of its water or reheat
# path, the radiant share of its heat transfer, and the states that its two ends can be in.
_SECTIONS = {
    "economiser": (0.10, 0.0, ("liquid", "any")),
    "first_platen": (0.12, 0.6, ("any", "steam")),
    "second_platen": (0.13, 0.5, ("any", "steam")),
    "final_superheater": (0.15, 0.15, ("steam", "steam")),
    "low_reheater": (0.5, 0.05, ("steam", "steam")),
    "high_reheater": (0.5, 0.2, ("steam", "steam")),
}
_WATER_WALL_PRESSURE_LOSS = 0.5
_GAS_PATH = (
    "first_platen",
    "second_platen",
    "high_reheater",
    "final_superheater",
    "low_reheater",
    "economiser",
    "air_heater",
)
_HIGHEST_DRUM_MPA = 19.0
_AIR_TURNDOWN = 0.05  # reheat control may cut the air ratio by this much before it sprays
_ERROR_PER_DEMAND = 500 * K


class SectionedBoiler:
    def __init__(self, diagram: Diagram, scheme: Scheme) -> None:
        self.diagram, self.scheme, self.plant = diagram, scheme, diagram.case.plant
        self.data = self.plant.boiler.sections
        subcritical = self.plant.main_steam.pressure_mpa <= _HIGHEST_DRUM_MPA
        self.has_drum = self.data.circulation == "drum" or (
            not self.data.circulation and subcritical
        )
        self.sections: dict[str, Any] = {}
        diagram.fs.flue_gas = FlueGasParameterBlock(gas=FlueGas.of(self.plant.coal))
        self.furnace = diagram.add(
            "furnace",
            Furnace,
            component="boiler",
            gas_package=diagram.fs.flue_gas,
            lhv_j_kg=self.plant.coal.lhv_kj_kg * 1e3,
            unburnt_loss=self.data.unburnt_loss,
            casing_loss=self.data.casing_loss,
            pressure_ratio=self.plant.boiler.pressure_ratio**_WATER_WALL_PRESSURE_LOSS,
        )
        feedwater, main_steam = self._add_water_path()
        reheaters = [self._add_reheat_path()] if self.plant.reheat else []
        if not reheaters:
            diagram.require("excess_air", self.furnace.excess_air == self.data.excess_air)
        heat = self.furnace.heat_duty + sum(unit.heat_duty for unit in self.sections.values())
        self._add_gas_path()
        self._size_from_design_temperatures()
        self._control_main_steam()
        readings = {
            "exit_gas_c": self._outlet("air_heater", "gas").temperature / K - KELVIN,
            "furnace_exit_c": diagram.state(self.furnace.gas_outlet).temperature / K - KELVIN,
            "excess_air": self.furnace.excess_air,
            "spray_share": sum(spray.flow_mass for spray in self._sprays) / self._feed.flow_mass,
        }
        self.ports = BoilerPorts(
            feedwater, main_steam, reheaters, heat, self.furnace.coal_flow, readings
        )

    def _through(self, source: Port, name: str, path_ratio: float) -> Port:
        loss_share, radiant_share, phases = _SECTIONS[name]
        self.sections[name] = self.diagram.add(
            name,
            BoilerSection,
            component="boiler",
            gas_package=self.diagram.fs.flue_gas,
            phases=phases,
            pressure_ratio=path_ratio**loss_share,
            radiant_share=radiant_share,
        )
        return self.diagram.through(source, self.sections[name], "cold")

    def _inlet(self, name: str, side: str = "cold") -> Any:
        return self.diagram.state(self.sections[name].component(f"{side}_inlet"))

    def _outlet(self, name: str, side: str = "cold") -> Any:
        return self.diagram.state(self.sections[name].component(f"{side}_outlet"))

    def _add_water_path(self) -> tuple[Port, Port]:
        diagram, ratio = self.diagram, self.plant.boiler.pressure_ratio
        tee = diagram.open_split("spray_supply", 2 + bool(self.plant.reheat), "boiler")
        self._feed, self._reheat_spray = diagram.state(tee.inlet), tee.component("branch_3")
        self._sprays = [diagram.state(port) for port in (tee.branch_1, tee.branch_2)]
        water = self.scheme.boiler_tap("economiser", self._through(tee.outlet, "economiser", ratio))
        steam = self.scheme.boiler_tap("separator", diagram.through(water, self.furnace, "water"))
        steam = self._through(steam, "first_platen", ratio)
        steam = diagram.merge("first_attemperator", steam, tee.branch_1, component="boiler")
        steam = self._through(steam, "second_platen", ratio)
        steam = diagram.merge("second_attemperator", steam, tee.branch_2, component="boiler")
        steam = self._through(steam, "final_superheater", ratio)
        return tee.inlet, self.scheme.boiler_return("main", steam)

    def _add_reheat_path(self) -> tuple[Port, Port]:
        """Too cold a reheat gets more air, which carries heat to the back pass; too hot, spray."""
        diagram, data, reheat = self.diagram, self.data, self.plant.reheats[0]
        attemperator = diagram.open_merge("reheat_attemperator", 1, "boiler")
        diagram.connect(self._reheat_spray, attemperator.branch_1)
        steam = self.scheme.boiler_tap("cold-reheat", attemperator.outlet)
        steam = self._through(steam, "low_reheater", reheat.pressure_ratio)
        steam = self._through(steam, "high_reheater", reheat.pressure_ratio)

        demand = diagram.fs.reheat_demand = Var(initialize=0.0, units=ONE)
        least_air = min(_AIR_TURNDOWN, data.excess_air - 1)
        low, high = (
            min(data.excess_air - data.max_excess_air, 0.0),
            least_air + data.max_reheat_spray,
        )
        spray = clip(demand - least_air, 0.0, data.max_reheat_spray)
        cold, hot = diagram.state(attemperator.inlet), self._outlet("high_reheater")
        diagram.require(
            "excess_air", self.furnace.excess_air == data.excess_air - clip(demand, low, least_air)
        )
        diagram.require(
            "reheat_spray", diagram.state(self._reheat_spray).flow_mass == spray * cold.flow_mass
        )
        error = hot.temperature - (reheat.temperature_c + KELVIN) * K
        design, off_design = diagram.fs.at_design, diagram.fs.off_design
        diagram.require("reheat_demand", demand == 0, design)
        diagram.require("reheat_temperature", error == 0 * K, design)
        excess = demand - clip(demand, low, high)
        diagram.require("reheat_control", error == _ERROR_PER_DEMAND * excess, off_design)
        self.sections["high_reheater"].limits["its spray is at its maximum"] = high - demand
        return attemperator.inlet, self.scheme.boiler_return("reheat", steam)

    def _add_gas_path(self) -> None:
        diagram, package = self.diagram, self.diagram.fs.flue_gas
        self.sections["air_heater"] = heater = diagram.add(
            "air_heater",
            BoilerSection,
            component="boiler",
            property_package=package,
            gas_package=package,
        )
        air = self._inlet("air_heater")
        air.pressure.fix(101325.0)
        air.air_share.fix(1.0)
        diagram.require("cold_air", air.temperature == REFERENCE_K * K)
        diagram.connect(heater.cold_outlet, self.furnace.air_inlet)
        gas = self.furnace.gas_outlet
        for name in (name for name in _GAS_PATH if name in self.sections):
            gas = diagram.through(gas, self.sections[name], "gas")

    def _size_from_design_temperatures(self) -> None:
        """State each design temperature, or else a typical share of the heating."""
        data, inlet, outlet = self.data, self._inlet, self._outlet

        def state(name: str, point: Any, given_c: float | None, typical: Any = None) -> None:
            relation = typical if given_c is None else self._has(name, point, given_c + KELVIN)
            self.diagram.require(name, relation, self.diagram.fs.at_design)

        def heated(start: Any, point: Any, end: Any, share: float) -> Any:
            return point.enth_mass - start.enth_mass == share * (end.enth_mass - start.enth_mass)

        first, second = data.first_platen, data.second_platen
        separator, main = inlet("first_platen"), outlet("final_superheater")
        state("main_steam_temperature", main, self.plant.main_steam.temperature_c)
        point = outlet("economiser")
        state(
            "economiser_outlet",
            point,
            data.economiser_outlet_c,
            heated(self._feed, point, main, 0.1),
        )
        separator.temperature  # noqa: B018 (builds the border to the vapour)
        if self.has_drum:
            self._dry = separator.saturated_enthalpy("dew")
            state("drum", separator, None, separator.enth_mass == self._dry)
        else:
            self._dry = separator.vapour_edge_enth
            typical = separator.enth_mass == self._dry + 150e3 * J_KG
            state("separator", separator, first.inlet_c if first else None, typical)
        for name, span, share in (("first_platen", first, 0.4), ("second_platen", second, 0.75)):
            point = outlet(name)
            state(
                f"{name}_outlet",
                point,
                span.outlet_c if span else None,
                heated(separator, point, main, share),
            )
        for name, given_c, spray in (
            ("second_platen", second.inlet_c if second else None, self._sprays[0]),
            ("final_superheater", data.final_superheater_inlet_c, self._sprays[1]),
        ):
            state(
                f"{name}_inlet",
                inlet(name),
                given_c,
                spray.flow_mass == 0.02 * self._feed.flow_mass,
            )
        if self.plant.reheat:
            cold, point, hot = (
                inlet("low_reheater"),
                outlet("low_reheater"),
                outlet("high_reheater"),
            )
            state(
                "low_reheater_outlet",
                point,
                data.low_reheater_outlet_c,
                heated(cold, point, hot, 0.6),
            )
        hot_air_c = data.hot_air_c or final_feedwater_c(self.plant) + 40
        state("hot_air", outlet("air_heater"), hot_air_c)
        typical = inlet("air_heater", "gas").temperature == (hot_air_c + 55 + KELVIN) * K
        state("exit_gas", outlet("air_heater", "gas"), data.exit_gas_c, typical)

    def _has(self, name: str, point: Any, temperature_k: float) -> Any:
        """State a water temperature as an enthalpy, which no flat stretch of T(h) can stall."""
        if point.params is not self.diagram.fs.water:
            return point.temperature == temperature_k * K
        is_liquid = name == "economiser_outlet"
        enthalpy = if97.liquid_enthalpy if is_liquid else if97.vapour_enthalpy
        expected = "water below boiling and 350 °C" if is_liquid else "superheated steam"
        self.furnace.design_checks[f"the {name.replace('_', ' ')} must be {expected}"] = 1e-3 - abs(
            point.temperature / K - temperature_k
        )
        return point.enth_mass == enthalpy(point.pressure / PA, temperature_k) * J_KG

    def _control_main_steam(self) -> None:
        """The sprays hold the main steam temperature, in their design proportion.

        Behind a drum, that temperature drifts once they run out. A once-through boiler still holds
        it by its firing, and lets the separator's superheat drift.
        """
        diagram, most, final = self.diagram, self.data.max_spray, self.sections["final_superheater"]
        separator, (first, second) = self._inlet("first_platen"), self._sprays
        demand = diagram.fs.spray_demand = Var(initialize=0.04, units=ONE)
        total = first.flow_mass + second.flow_mass
        diagram.require(
            "spray_demand", demand * self._feed.flow_mass == total, diagram.fs.at_design
        )
        tiny = 1e-9 * self._feed.flow_mass
        split = final.add_size(
            "first_spray_share", (first.flow_mass + tiny) / (total + 2 * tiny), ONE
        )
        superheat = final.add_size("separator_superheat", separator.enth_mass - self._dry, J_KG)
        sprayed, excess = (
            clip(demand, 0.0, most) * self._feed.flow_mass,
            demand - clip(demand, 0.0, most),
        )
        setpoint = (self.plant.main_steam.temperature_c + KELVIN) * K
        error = self._outlet("final_superheater").temperature - setpoint
        drift = separator.enth_mass - self._dry - superheat
        for name, relation in {
            "first_spray": first.flow_mass == split * sprayed,
            "second_spray": second.flow_mass == (1 - split) * sprayed,
            "main_steam_control": error == _ERROR_PER_DEMAND * (excess if self.has_drum else 0),
            "separator_control": drift == -1.5e6 * J_KG * (0 if self.has_drum else excess),
        }.items():
            diagram.require(name, relation, diagram.fs.off_design)
        if self.has_drum:
            final.limits["its sprays are at their maximum"] = most - demand
            self.furnace.checks["the drum is too near the critical point"] = (
                1 - separator.pressure / (21e6 * PA)
            )
        else:
            dryness = (separator.enth_mass - self._dry) / (1e6 * J_KG)
            self.furnace.limits["the separator is about to run wet"] = dryness
