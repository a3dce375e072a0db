"""Salt preheats the cold reheat steam, and then the final feedwater (Zhu et al. 2017, 3)."""

from typing import Any

from sapg_opt.plant.flowsheet.diagram import Diagram, Port
from sapg_opt.plant.flowsheet.schemes.scheme import Scheme
from sapg_opt.properties import if97
from sapg_opt.properties.liquid import KELVIN
from sapg_opt.properties.stream_state import PA, K

_LEAST_SUBCOOLING_K = 10.0
_LEAST_REHEATING_K = 10.0


class ReheatFeedwater(Scheme):
    def __init__(self, diagram: Diagram) -> None:
        super().__init__(diagram)
        self._reheat_share = self.integration.reheat_share or 0.5
        self.branches.append([])

    def before_reheater(self, steam: Port) -> Port:
        exchanger = self._add("reheat", steam, "steam", self._reheat_share)
        hot_k = self.diagram.case.plant.reheats[0].temperature_c + KELVIN
        outlet_k = self.diagram.state(exchanger.water_outlet).temperature / K
        exchanger.limits["the steam is nearly at its reheat temperature"] = (
            hot_k - _LEAST_REHEATING_K - outlet_k
        ) / 100
        return exchanger.water_outlet

    def before_boiler(self, water: Port) -> Port:
        exchanger = self._add("feedwater", water, "liquid", 1 - self._reheat_share)
        outlet = self.diagram.state(exchanger.water_outlet)
        subcooling_k = if97.hottest_liquid(outlet.pressure / PA) - outlet.temperature / K
        exchanger.limits["the feedwater is within 10 K of boiling, or of 350 °C"] = (
            subcooling_k - _LEAST_SUBCOOLING_K
        ) / 100
        return exchanger.water_outlet

    def _add(self, name: str, stream: Port, service: str, share: float) -> Any:
        exchanger = self.add_exchanger(
            f"solar_{name}_exchanger", stream, service=service, bypass=False
        )
        self.diagram.require(f"solar_{name}_duty", exchanger.heat_duty == share * self.solar_heat)
        self.branches[0].append((exchanger, share))
        return exchanger
