"""A flowsheet under construction: units, and the lines between them."""

from dataclasses import dataclass
from typing import Any

from idaes.core import FlowsheetBlock
from pyomo.environ import Block, ConcreteModel, Constraint, Param, Var
from pyomo.network import Arc

from sapg_opt.case.case_file import Case
from sapg_opt.plant.case_numbers import case_numbers, with_numbers
from sapg_opt.plant.flowsheet.stream_names import stream_name
from sapg_opt.properties.fluids import FLUIDS
from sapg_opt.properties.liquid_package import LiquidParameterBlock
from sapg_opt.properties.stream_state import W
from sapg_opt.properties.water_package import WaterParameterBlock
from sapg_opt.unit_models.mixer import Mixer
from sapg_opt.unit_models.splitter import Splitter

Port = Any


@dataclass(frozen=True)
class Entry:
    """``label`` names a unit in messages. Units of one ``component`` are reported together."""

    unit: Any
    label: str
    component: str


class Diagram:
    """Like a unit, the flowsheet has constraints ``at_design`` and ``off_design``.

    In ``case``, each number of the plant is replaced by its parameter in ``fs.given``.
    """

    def __init__(self, case: Case) -> None:
        self.model = ConcreteModel(name=case.name)
        self.fs = self.model.fs = FlowsheetBlock(dynamic=False)
        numbers = case_numbers(case)
        given = self.fs.given = Param(list(numbers), initialize=numbers, mutable=True)
        plant = with_numbers(case.plant, lambda key, _: given[key])
        self.case = case.model_copy(update={"plant": plant})
        self.fs.water = WaterParameterBlock()
        self.fs.solar_fluid = LiquidParameterBlock(liquid=FLUIDS[case.field.fluid])
        self.fs.at_design, self.fs.off_design = Block(), Block()
        self.fs.off_design.deactivate()
        self.fs.solar_heat = Var(initialize=0.0, units=W, doc="Solar heat into the plant")
        self.entries: list[Entry] = []
        self.limits: dict[str, Any] = {}  # besides those of the units
        self._state_at: dict[int, Any] = {}
        self._line_at: dict[int, str] = {}
        self._label_of: dict[int, str] = {}

    def add(self, name: str, kind: Any, label: str = "", component: str = "", **config: Any) -> Any:
        """Add a unit model, on water unless ``property_package`` says otherwise."""
        self.fs.add_component(name, kind(**{"property_package": self.fs.water, **config}))
        return self.enter(self.fs.component(name), label, component)

    def enter(self, unit: Any, label: str = "", component: str = "") -> Any:
        """Count a unit of the flowsheet in the plant's checks and results."""
        name = unit.local_name
        self.entries.append(Entry(unit, label or name.replace("_", " "), component or name))
        self._label_of[id(unit)] = self.entries[-1].label
        self._state_at |= {id(stream.port): stream.state for stream in unit.streams}
        return unit

    @property
    def arcs(self) -> list[Any]:
        return list(self.fs.component_data_objects(Arc))

    def state(self, port: Port) -> Any:
        return self._state_at[id(port)]

    def probe(self, name: str, port: Port, phase: str) -> Any:
        """Return a copy of a water stream's state in a known phase, whose temperature is cheap."""
        self.fs.add_component(name, self.fs.water.build_state_block(self.fs.time, phase=phase))
        copy = self.fs.component(name)[self.fs.time.first()]
        for key, variable in self.state(port).define_state_vars().items():
            self.require(f"{name}_{key}", copy.component(key) == variable)
        copy.temperature  # noqa: B018 (builds it, so that the design solve includes it)
        return copy

    def named(self, port: Port, name: str) -> Port:
        """Name the line that will be connected to a port."""
        self._line_at[id(port)] = name
        return port

    def connect(self, source: Port, destination: Port) -> None:
        name = self._line_at.get(id(source)) or stream_name(source, destination)
        while self.fs.component(name) is not None:
            name += "_also"
        self.fs.add_component(name, Arc(source=source, destination=destination))

    def through(self, source: Port, unit: Any, side: str = "") -> Port:
        """Lead a stream into one side of a unit, and return where it comes out."""
        prefix = f"{side}_" if side else ""
        self.connect(source, unit.component(f"{prefix}inlet"))
        return unit.component(f"{prefix}outlet")

    def split(self, name: str, source: Port, count: int = 1, component: str = "") -> list[Port]:
        """Return the stream that goes on, and then ``count`` branches."""
        if count == 0:
            return [source]
        tee = self.open_split(name, count, component, self.state(source).params)
        return [self.through(source, tee), *map(tee.component, tee.config.branches)]

    def merge(self, name: str, main: Port, *sides: Port, component: str = "") -> Port:
        if not sides:
            return main
        junction = self.open_merge(name, len(sides), component, self.state(main).params)
        for side, branch in zip(sides, junction.config.branches, strict=True):
            self.connect(side, junction.component(branch))
        return self.through(main, junction)

    def open_split(self, name: str, count: int, component: str, package: Any = None) -> Any:
        """Add a tee whose inlet is connected later."""
        return self._junction(name, Splitter, count, component, package)

    def open_merge(self, name: str, count: int, component: str, package: Any = None) -> Any:
        return self._junction(name, Mixer, count, component, package)

    def _junction(self, name: str, kind: Any, count: int, component: str, package: Any) -> Any:
        return self.add(
            name,
            kind,
            component=component or "junctions",
            property_package=self.fs.water if package is None else package,
            branches=tuple(f"branch_{number}" for number in range(1, count + 1)),
        )

    def label_of(self, unit: Any) -> str:
        return self._label_of[id(unit)]

    def label(self, constraint: Any) -> str:
        """Name a constraint by its unit and its meaning."""
        block, component = constraint.parent_block(), constraint.parent_component()
        while block is not None and id(block) not in self._label_of:
            block = block.parent_block()
        return (
            f"{self._label_of.get(id(block), 'the plant')}: {component.doc or component.local_name}"
        )

    def require(self, name: str, relation: Any, block: Any = None) -> None:
        """Add a constraint between units: always, or in ``at_design`` or ``off_design``."""
        owner = self.fs if block is None else block
        owner.add_component(name, Constraint(expr=relation, doc=name.replace("_", " ")))
