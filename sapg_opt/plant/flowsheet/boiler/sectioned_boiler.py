"""A boiler built from its heating surfaces (Li et al. 2018, section 3.2.4).

    water:  economiser, water wall, separator or drum, platen, spray, platen, spray, final
    reheat: spray, low reheater, high reheater
    gas:    furnace, platens, high reheater, final, low reheater, economiser, air heater

A second reheat has a spray and two surfaces of its own, each just ahead of the first's in the gas.
With gas dampers, the low reheaters and the economiser lie side by side in the back pass.
"""

from dataclasses import dataclass
from typing import Any

from sapg_opt.case.tables.plant_table import Reheat
from sapg_opt.plant.flowsheet.boiler.boiler_ports import BoilerPorts
from sapg_opt.plant.flowsheet.diagram import Diagram, Port
from sapg_opt.plant.flowsheet.schemes.scheme import Scheme
from sapg_opt.properties.flue_gas import FlueGas
from sapg_opt.properties.flue_gas_package import FlueGasParameterBlock
from sapg_opt.properties.liquid import KELVIN, REFERENCE_K
from sapg_opt.properties.stream_state import K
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
_SECTIONS |= {f"second_{name}": _SECTIONS[name] for name in ("low_reheater", "high_reheater")}
_WATER_WALL_PRESSURE_LOSS = 0.5
_FRONT_PASS = (
    "first_platen",
    "second_platen",
    "second_high_reheater",
    "high_reheater",
    "final_superheater",
)
_LOW_REHEATERS = ("second_low_reheater", "low_reheater")


@dataclass(frozen=True)
class ReheatPath:
    """``prefix`` starts the names of its parts. ``cold`` and ``spray`` are the streams' states."""

    prefix: str
    data: Reheat
    cold: Any
    spray: Any
    ends: tuple[Port, Port]


class SectionedBoiler:
    """The surfaces and their piping. Their sizes and the controls are added to it afterwards."""

    def __init__(self, diagram: Diagram, scheme: Scheme) -> None:
        self.diagram, self.scheme, self.plant = diagram, scheme, diagram.case.plant
        self.data = self.plant.boiler.sections
        self.has_drum = self.data.circulation == "drum"
        self.has_dampers = bool(self.plant.reheat) and self.data.reheat_control == "dampers"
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
            friction_share=self.plant.boiler.friction_share,
        )
        feedwater, main_steam = self._add_water_path()
        reheats = zip(("", "second_"), self.plant.reheats, self._reheat_sprays, strict=False)
        self.reheats = [self._add_reheat_path(*reheat) for reheat in reheats]
        reheaters = [path.ends for path in self.reheats]
        heat = self.furnace.heat_duty + sum(unit.heat_duty for unit in self.sections.values())
        self._add_gas_path()
        self.separator = self.inlet("first_platen")
        self.separator.temperature  # noqa: B018 (builds the border to the vapour)
        self.dry_enthalpy = (
            self.separator.saturated_enthalpy("dew")
            if self.has_drum
            else self.separator.vapour_edge_enth
        )
        readings = {
            "exit_gas_c": self.outlet("air_heater", "gas").temperature / K - KELVIN,
            "furnace_exit_c": diagram.state(self.furnace.gas_outlet).temperature / K - KELVIN,
            "excess_air": self.furnace.excess_air,
            "spray_share": sum(spray.flow_mass for spray in self.sprays) / self.feed.flow_mass,
        }
        for path in self.reheats[:1]:
            readings["reheat_spray_share"] = path.spray.flow_mass / path.cold.flow_mass
        self.ports = BoilerPorts(feedwater, main_steam, reheaters, heat, self.furnace, readings)

    def _through(self, source: Port, name: str, path_ratio: float) -> Port:
        loss_share, radiant_share, phases = _SECTIONS[name]
        self.sections[name] = self.diagram.add(
            name,
            BoilerSection,
            component="boiler",
            gas_package=self.diagram.fs.flue_gas,
            phases=phases,
            pressure_ratio=path_ratio**loss_share,
            friction_share=self.plant.boiler.friction_share,
            radiant_share=radiant_share,
        )
        return self.diagram.through(source, self.sections[name], "cold")

    def inlet(self, name: str, side: str = "cold") -> Any:
        return self.diagram.state(self.sections[name].component(f"{side}_inlet"))

    def outlet(self, name: str, side: str = "cold") -> Any:
        return self.diagram.state(self.sections[name].component(f"{side}_outlet"))

    def _add_water_path(self) -> tuple[Port, Port]:
        diagram, ratio = self.diagram, self.plant.boiler.pressure_ratio
        tee = diagram.open_split("spray_supply", 2 + len(self.plant.reheats), "boiler")
        self.feed = diagram.state(tee.inlet)
        self._reheat_sprays = [tee.component(name) for name in tee.config.branches[2:]]
        self.sprays = [diagram.state(port) for port in (tee.branch_1, tee.branch_2)]
        diagram.named(tee.branch_1, "first_spray")
        diagram.named(tee.branch_2, "second_spray")
        water = self.scheme.boiler_tap("economiser", self._through(tee.outlet, "economiser", ratio))
        steam = self.scheme.boiler_tap("separator", diagram.through(water, self.furnace, "water"))
        steam = self._through(steam, "first_platen", ratio)
        steam = diagram.merge("first_attemperator", steam, tee.branch_1, component="boiler")
        steam = self._through(steam, "second_platen", ratio)
        steam = diagram.merge("second_attemperator", steam, tee.branch_2, component="boiler")
        steam = self._through(steam, "final_superheater", ratio)
        return tee.inlet, self.scheme.boiler_return("main", steam)

    def _add_reheat_path(self, prefix: str, data: Reheat, spray: Port) -> ReheatPath:
        diagram = self.diagram
        attemperator = diagram.open_merge(f"{prefix}reheat_attemperator", 1, "boiler")
        diagram.connect(diagram.named(spray, f"{prefix}reheat_spray"), attemperator.branch_1)
        steam = self.scheme.boiler_tap(f"{prefix}cold-reheat", attemperator.outlet)
        steam = self._through(steam, f"{prefix}low_reheater", data.pressure_ratio)
        steam = self._through(steam, f"{prefix}high_reheater", data.pressure_ratio)
        ends = attemperator.inlet, self.scheme.boiler_return(f"{prefix}reheat", steam)
        return ReheatPath(prefix, data, diagram.state(ends[0]), diagram.state(spray), ends)

    def _add_gas_path(self) -> None:
        diagram, package = self.diagram, self.diagram.fs.flue_gas
        self.sections["air_heater"] = heater = diagram.add(
            "air_heater",
            BoilerSection,
            component="boiler",
            property_package=package,
            gas_package=package,
        )
        air = self.inlet("air_heater")
        air.pressure.fix(101325.0)
        air.air_share.fix(1.0)
        diagram.require("cold_air", air.temperature == REFERENCE_K * K)
        diagram.connect(diagram.named(heater.cold_outlet, "hot_air"), self.furnace.air_inlet)
        gas = self._cool(self.furnace.gas_outlet, *_FRONT_PASS)
        if self.has_dampers:
            gas, to_reheater = diagram.split("gas_dampers", gas, component="boiler")
            passes = self._cool(gas, "economiser"), self._cool(to_reheater, *_LOW_REHEATERS)
            gas = diagram.merge("back_pass_outlet", *passes, component="boiler")
        else:
            gas = self._cool(gas, *_LOW_REHEATERS, "economiser")
        self._cool(gas, "air_heater")

    def _cool(self, gas: Port, *names: str) -> Port:
        for name in (name for name in names if name in self.sections):
            gas = self.diagram.through(gas, self.sections[name], "gas")
        return gas
