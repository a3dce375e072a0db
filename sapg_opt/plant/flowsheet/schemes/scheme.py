"""What an integration scheme can do to the steam cycle. Each hook leaves it alone by default."""

from collections.abc import Callable
from typing import Any

from sapg_opt.plant.flowsheet.diagram import Diagram, Port
from sapg_opt.plant.solving.compiled import TYPICAL_HEAT_J_KG
from sapg_opt.properties.stream_state import J_KG, KG_S
from sapg_opt.unit_models.solar_exchanger import SolarExchanger

ThroughHeater = Callable[[Port, int], Port]


class Scheme:
    """A scheme adds exchangers, and shares ``fs.solar_heat`` out among them."""

    def __init__(self, diagram: Diagram) -> None:
        self.diagram, self.integration = diagram, diagram.case.integration
        self.displaced_stages = self.integration.displaced_stages(diagram.case.plant)
        self.supply_c = diagram.fs.given["derived.supply"]
        self.return_c = diagram.fs.given["derived.return"]
        self.solar_heat = diagram.fs.solar_heat
        self.typical_heat = (
            diagram.case.plant.main_steam.flow_kg_s * KG_S * TYPICAL_HEAT_J_KG * J_KG
        )
        # The solar fluid splits among the branches, and passes those of one branch in turn,
        # each with its share of that branch's heat.
        self.branches: list[list[tuple[Any, float]]] = []
        self.own_return_c: dict[str, float] = {}  # by exchanger, where it is not the loop's
        # Each of these is zero at a solar heat where the benefit has a kink.
        self.kinks: list[Any] = []

    @property
    def exchangers(self) -> list[Any]:
        return [exchanger for branch in self.branches for exchanger, _ in branch]

    def pipe_heaters(self, water: Port, run: dict[int, Any], through: ThroughHeater) -> Port:
        """Lead the water past the displaced heaters, which are given by stage, coldest first."""
        for stage in run:
            water = through(water, stage)
        return water

    def before_boiler(self, water: Port) -> Port:
        return water

    def before_reheater(self, steam: Port) -> Port:
        return steam

    def boiler_tap(self, place: str, stream: Port) -> Port:
        """The sectioned boiler offers ``economiser``, ``separator`` and ``cold-reheat``."""
        return stream

    def boiler_return(self, place: str, steam: Port) -> Port:
        """The sectioned boiler offers ``main`` and ``reheat``."""
        return steam

    def add_exchanger(self, name: str, water: Port, label: str = "", **config: Any) -> Any:
        exchanger = self.diagram.add(
            name,
            SolarExchanger,
            label=label,
            component="solar_exchanger",
            hot_package=self.diagram.fs.solar_fluid,
            pinch_k=self.integration.pinch_k,
            **config,
        )
        self.diagram.connect(water, exchanger.water_inlet)
        return exchanger
