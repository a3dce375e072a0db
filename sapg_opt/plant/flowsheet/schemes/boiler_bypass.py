"""Salt takes over some of the boiler's surfaces: schemes 1 to 3 of Li et al. (2018)."""

from typing import Any

from sapg_opt.algebra import at_most
from sapg_opt.plant.flowsheet.diagram import Diagram, Port
from sapg_opt.plant.flowsheet.schemes.scheme import Scheme
from sapg_opt.properties.liquid import KELVIN
from sapg_opt.properties.stream_state import K

# By tap: the exchanger's service, and where its steam returns.
_ROUTES = {
    "separator": ("superheating", "main"),
    "economiser": ("boiling", "main"),
    "cold-reheat": ("steam", "reheat"),
}


class BoilerBypass(Scheme):
    """A side stream is heated to its steam's temperature, or as near as the salt allows."""

    def __init__(self, diagram: Diagram) -> None:
        super().__init__(diagram)
        reheat_share = self.integration.reheat_share or 0.2
        self._share_at = {
            "superheat": {"separator": 1.0},
            "evaporation": {"economiser": 1.0},
            "evaporation-reheat": {"economiser": 1 - reheat_share, "cold-reheat": reheat_share},
        }[self.integration.scheme]
        self._returning: dict[str, Any] = {}

    def boiler_tap(self, place: str, stream: Port) -> Port:
        if place not in self._share_at:
            return stream
        diagram, plant, (service, line) = self.diagram, self.diagram.case.plant, _ROUTES[place]
        whole = diagram.state(stream).flow_mass
        stream, bypass = diagram.split(f"solar_{line}_bypass", stream)
        exchanger = self.add_exchanger(
            f"solar_{line}_exchanger", bypass, service=service, pressure_ratio=None
        )
        self.branches.append([(exchanger, 1.0)])
        if line == "reheat" and self.integration.reheat_return_c is not None:
            self.own_return_c[exchanger.local_name] = self.integration.reheat_return_c
        self._returning[line] = exchanger.water_outlet
        steam_c = (plant.main_steam if line == "main" else plant.reheats[0]).temperature_c
        outlet_c = at_most(steam_c, self.supply_c - self.integration.pinch_k - 1)
        outlet = diagram.state(exchanger.water_outlet).temperature
        diagram.require(f"solar_{line}_outlet", outlet == (outlet_c + KELVIN) * K)
        self.follow_the_loop.append(diagram.fs.component(f"solar_{line}_outlet"))
        duty = self._share_at[place] * self.solar_heat
        diagram.require(f"solar_{line}_duty", exchanger.heat_duty == duty)
        exchanger.limits["its flow is at integration.max_bypass"] = (
            self.integration.max_bypass - diagram.state(bypass).flow_mass / whole
        )
        return stream

    def boiler_return(self, place: str, steam: Port) -> Port:
        if place not in self._returning:
            return steam
        diagram, returning = self.diagram, self._returning[place]
        same_pressure = diagram.state(returning).pressure == diagram.state(steam).pressure
        diagram.require(f"solar_{place}_pressure", same_pressure)
        return diagram.merge(f"solar_{place}_return", steam, returning)
