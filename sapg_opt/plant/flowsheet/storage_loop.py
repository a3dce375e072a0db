"""The two tanks, joined to the solar loop between the field and the exchangers."""

from typing import Any

from pyomo.environ import Var

from sapg_opt.plant.flowsheet.diagram import Diagram, Port
from sapg_opt.properties.liquid_package import LiquidParameterBlock
from sapg_opt.properties.salt import SOLAR_SALT
from sapg_opt.properties.stream_state import KG_S
from sapg_opt.unit_models.oil_salt_exchanger import OilSaltExchanger
from sapg_opt.unit_models.tank import Tank

_TYPICAL_HEAT_J = 1e12
_ROUGH_HOT_SALT_J_KG = 6e5


class StorageLoop:
    """``fs.charge_flow`` and ``fs.discharge_flow`` are of the loop's fluid, and fixed at zero.

    ``indirect`` tanks hold salt. Their one exchanger is a unit for each of its two directions.
    """

    def __init__(self, diagram: Diagram, kind: str) -> None:
        self.diagram, fs = diagram, diagram.fs
        medium = fs.solar_fluid
        if kind == "indirect":
            medium = fs.storage_salt = LiquidParameterBlock(liquid=SOLAR_SALT)
        self.hot = diagram.add("hot_tank", Tank, property_package=medium)
        self.cold = diagram.add("cold_tank", Tank, property_package=medium)
        self.exchangers: list[Any] = []
        hot_supply, discharged = self._cut(fs.solar_fluid_supply, "supply")
        cold_return, charged = self._cut(fs.solar_fluid_return, "return")
        fs.charge_flow = Var(initialize=0.0, units=KG_S)
        fs.discharge_flow = Var(initialize=0.0, units=KG_S)
        for flow, tap in ((fs.charge_flow, hot_supply), (fs.discharge_flow, cold_return)):
            flow.fix()
            diagram.require(f"{flow.local_name}_given", diagram.state(tap).flow_mass == flow)

        if kind == "indirect":
            charging = self._add_exchanger("charging", hot=fs.solar_fluid, cold=medium)
            diagram.connect(diagram.through(hot_supply, charging, "hot"), charged)
            diagram.connect(diagram.through(self.cold.outlet, charging, "cold"), self.hot.inlet)
            discharging = self._add_exchanger("discharging", hot=medium, cold=fs.solar_fluid)
            diagram.connect(diagram.through(cold_return, discharging, "cold"), discharged)
            diagram.connect(diagram.through(self.hot.outlet, discharging, "hot"), self.cold.inlet)
            hot_ends = self.hot.inlet, self.hot.outlet, charging.cold_outlet, discharging.hot_inlet
            for port in hot_ends:  # with both ends alike, the salt's flows would start singular
                diagram.state(port).enth_mass.set_value(_ROUGH_HOT_SALT_J_KG)
        else:
            diagram.connect(diagram.through(hot_supply, self.hot), discharged)
            diagram.connect(diagram.through(cold_return, self.cold), charged)
            for tank, flow in ((self.hot, fs.discharge_flow), (self.cold, fs.charge_flow)):
                drawn = diagram.state(tank.outlet).flow_mass == flow
                diagram.require(f"{tank.local_name}_drawn", drawn)
        for tank in (self.hot, self.cold):
            diagram.model.scaling_factor[tank.heat_stored] = 1 / _TYPICAL_HEAT_J

    def inputs(self) -> dict[str, list[Any]]:
        """Return the fixed variables that each figure of the tanks goes to, in SI units."""
        hot, cold = self.hot, self.cold
        return {
            "hot_tank_k": [hot.temperature],
            "cold_tank_k": [cold.temperature, hot.cold_temperature, cold.cold_temperature],
            "tank_approach_k": [exchanger.approach for exchanger in self.exchangers],
            "step_s": [hot.step, cold.step],
            "kept_share": [hot.kept, cold.kept],
            "heat_before_j": [hot.heat_before],
        }

    def _cut(self, line: Any, name: str) -> tuple[Port, Port]:
        """Put a junction and then a tee into a line. Return the tee's branch, and the junction's.

        In that order the junction has a flow, and so a temperature, while the field has none.
        """
        diagram, fluid = self.diagram, self.diagram.fs.solar_fluid
        source, destination = line.source, line.destination
        line.expanded_block.deactivate()
        tee = diagram.open_split(f"storage_{name}_tee", 1, "storage", fluid)
        junction = diagram.open_merge(f"storage_{name}_junction", 1, "storage", fluid)
        diagram.connect(diagram.through(diagram.through(source, junction), tee), destination)
        return tee.branch_1, junction.branch_1

    def _add_exchanger(self, name: str, hot: Any, cold: Any) -> Any:
        self.exchangers.append(
            self.diagram.add(
                f"{name}_exchanger", OilSaltExchanger, property_package=cold, hot_package=hot
            )
        )
        return self.exchangers[-1]
