"""What the unit models share: streams, sizes, and the switch from design to off-design."""

from dataclasses import dataclass
from typing import Any

from idaes.core import UnitModelBlockData
from idaes.core.util.tables import create_stream_table_dataframe
from pyomo.common.config import ConfigValue
from pyomo.environ import Block, Constraint, Expression, Var, value

from sapg_opt.properties.stream_state import KG_S, W
from sapg_opt.unit_models.initialization import UnitInitializer, inputs_of

# Divisions by a flow stop here, so that a stream that is shut off keeps a defined state.
TRICKLE = 1e-4 * KG_S
UNSIZED = 1.000001  # no user's own size is mistaken for it


@dataclass(frozen=True)
class Stream:
    port: Any
    state: Any
    enters: bool
    side: str  # streams on one side mix; two sides only exchange heat


def settings(**defaults: Any) -> Any:
    """Return the configuration of a unit: its property package and these options."""
    config = UnitModelBlockData.CONFIG()
    for name, default in {"property_package": None, **defaults}.items():
        config.declare(name, ConfigValue(default=default))
    return config


def is_number(setting: Any, number: float) -> bool:
    """Whether a setting is this plain number. A parameter never is, since it may change."""
    return isinstance(setting, int | float) and setting == number


class PlantUnitData(UnitModelBlockData):
    """A steady-state unit.

    The constraints in ``at_design`` state the heat-balance diagram. ``hold_size`` then fixes the
    sizes at their solved values and swaps those constraints for the laws in ``off_design``.

    Four tables hold expressions, of order one, that must not be negative. A negative ``check`` is
    an unphysical state, and a negative ``design_check`` a faulty diagram. A ``limit`` caps the
    solar heat, and a ``rating`` caps the load as well.

    A setting may be a number or a Pyomo parameter. For initialisation, ``drawn`` lists the inlet
    variables that the unit sets itself, and ``set_outside`` the others that its neighbours set.
    """

    default_initializer = UnitInitializer

    def build(self) -> None:
        super().build()
        self.at_design, self.off_design = Block(), Block()
        self.off_design.deactivate()
        self.streams: list[Stream] = []
        self.states: list[Any] = []
        self.checks: dict[str, Any] = {}
        self.design_checks: dict[str, Any] = {}
        self.limits: dict[str, Any] = {}
        self.ratings: dict[str, Any] = {}
        self.sizes: list[tuple[Any, Any]] = []  # each with its expression at design
        self.drawn: list[Any] = []
        self.set_outside: list[Any] = []

    def mass_input(self) -> Any:
        """Return the mass that enters other than through the ports."""
        return 0 * KG_S

    def heat_input(self) -> Any:
        """Return the heat that enters other than through the ports."""
        return 0 * W

    def work_output(self) -> Any:
        return 0 * W

    def add_state(self, name: str, package: Any = None, **options: Any) -> Any:
        time = self.flowsheet().time
        package = self.config.property_package if package is None else package
        self.add_component(name, package.build_state_block(time, **options))
        self.states.append(self.component(name)[time.first()])
        return self.states[-1]

    def add_stream(
        self, name: str, enters: bool, side: str = "", package: Any = None, **options: Any
    ) -> Any:
        """Add the port ``name``, and return the state behind it."""
        state = self.add_state(f"{name}_state", package, defined_state=enters, **options)
        port = self.add_port(name, self.component(f"{name}_state"))
        self.streams.append(Stream(port, state, enters, side))
        return state

    def add_passage(
        self,
        side: str = "",
        package: Any = None,
        pressure_ratio: float | None = 1.0,
        phases: tuple[str, str] | None = None,
    ) -> tuple[Any, Any]:
        """Add an inlet and an outlet with the same flow. A ratio of None leaves the pressure."""
        prefix = f"{side}_" if side else ""
        inlet, outlet = (
            self.add_stream(prefix + end, end == "inlet", side, package, **options)
            for end, options in zip(
                ("inlet", "outlet"), [{"phase": p} for p in phases or ()] or [{}, {}], strict=True
            )
        )
        for name, variable in inlet.define_state_vars().items():
            if name == "enth_mass" or (name == "pressure" and pressure_ratio is None):
                continue
            scaled = name == "pressure" and not is_number(pressure_ratio, 1)
            carried = outlet.component(name) == (pressure_ratio * variable if scaled else variable)
            doc = "pressure loss" if name == "pressure" else "mass balance"
            self.add_component(f"{prefix}{name}_balance", Constraint(expr=carried, doc=doc))
        return inlet, outlet

    def add_size(self, name: str, at_design: Any, units: Any) -> Any:
        """Add a variable that keeps, off design, the value that an expression had at design."""
        self.add_component(name, Var(initialize=UNSIZED, units=units))
        size = self.component(name)
        size.fix()
        self.sizes.append((size, at_design))
        return size

    def hold_size(self) -> None:
        """Keep the sizes of the solved design point, and switch to the off-design laws."""
        for size, at_design in self.sizes:
            size.fix(value(at_design))
        self.at_design.deactivate()
        self.off_design.activate()

    def fix_initialization_states(self) -> None:
        for variable in inputs_of(self):
            variable.fix()

    def initialize_build(self, *_: Any, **__: Any) -> None:
        """Serve ``initialize()``. It needs none of that method's solver options."""
        UnitInitializer().initialize(self)

    def _get_stream_table_contents(self, time_point: float = 0) -> Any:
        ports = {_title(stream.port): stream.port for stream in self.streams}
        return create_stream_table_dataframe(ports, time_point=time_point) if ports else None

    def _get_performance_contents(self, time_point: float = 0) -> dict[str, Any]:
        def scalars(kind: type) -> dict[str, Any]:
            parts = self.component_objects(kind, descend_into=False)
            return {_title(part): part for part in parts if not part.is_indexed()}

        return {"vars": scalars(Var), "exprs": scalars(Expression)}


def _title(component: Any) -> str:
    return component.local_name.replace("_", " ").capitalize()
