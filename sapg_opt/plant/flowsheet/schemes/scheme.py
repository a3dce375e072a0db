"""What an integration scheme can do to the steam cycle. Each hook leaves it alone by default."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from sapg_opt.plant.flowsheet.diagram import Diagram, Port
from sapg_opt.plant.solving.compiled import TYPICAL_HEAT_J_KG
from sapg_opt.properties.stream_state import J_KG, KG_S
from sapg_opt.unit_models.direct_feed import DirectFeed
from sapg_opt.unit_models.solar_exchanger import SolarExchanger

ThroughHeater = Callable[[Port, int], Port]


@dataclass(frozen=True)
class Share:
    """A heater's part of the solar heat, and what it would draw from its steam without that."""

    heat: Any
    demand: Any
    exchanger: Any


class Scheme:
    """A scheme adds exchangers, and shares ``fs.solar_heat`` out among them."""

    shuts_heaters_on_the_way = False  # whether the heat rises on after a heater's steam is zero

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
        self.follow_the_loop: list[Any] = []  # the constraints that hold either temperature
        # By stage, coldest first, where the strategy shares the heat out among the heaters.
        self.shares: dict[int, Share] = {}

    @property
    def exchangers(self) -> list[Any]:
        return [exchanger for branch in self.branches for exchanger, _ in branch]

    def pipe_heaters(self, water: Port, run: dict[int, Any], through: ThroughHeater) -> Port:
        """Lead the water past neighbouring displaced heaters, given by stage, coldest first."""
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
        kind, exchangers = SolarExchanger, self.integration.exchangers
        config |= {
            "pinch_k": self.integration.pinch_k,
            "heat_transfer_w_m2_k": exchangers.heat_transfer,
            "hot_drop_pa": exchangers.fluid_pressure_drop_mpa * 1e6,
            "water_drop_pa": exchangers.water_pressure_drop_mpa * 1e6,
        }
        if self.integration.direct:
            kind, config = DirectFeed, {}
        fluid = self.diagram.fs.solar_fluid
        exchanger = self.diagram.add(
            name, kind, label, "solar_exchanger", hot_package=fluid, **config
        )
        self.diagram.connect(water, exchanger.water_inlet)
        return exchanger
