"""What the unit models share: streams, sizes, and the switch from design to off-design."""

from dataclasses import dataclass
from typing import Any

from idaes.core import UnitModelBlockData
from pyomo.common.config import ConfigValue
from pyomo.environ import Block, Constraint, Var, value

from sapg_opt.properties.stream_state import KG_S, W

# Divisions by a flow stop here, so that a stream that is shut off keeps a defined state.
TRICKLE = 1e-4 * KG_S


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


class PlantUnitData(UnitModelBlockData):
    """A steady-state unit.

    The constraints in ``at_design`` state the heat-balance diagram. ``hold_size`` then fixes the
    sizes at their solved values and swaps those constraints for the laws in ``off_design``.

    Four tables hold expressions, of order one, that must not be negative. A negative ``check`` is
    an unphysical state, and a negative ``design_check`` a faulty diagram. A ``limit`` caps the
    solar heat, and a ``rating`` caps the load as well.
    """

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
        self._sizes: list[tuple[Any, Any]] = []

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
            scaled = name == "pressure" and pressure_ratio != 1
            carried = outlet.component(name) == (pressure_ratio * variable if scaled else variable)
            doc = "pressure loss" if name == "pressure" else "mass balance"
            self.add_component(f"{prefix}{name}_balance", Constraint(expr=carried, doc=doc))
        return inlet, outlet

    def add_size(self, name: str, at_design: Any, units: Any) -> Any:
        """Add a variable that keeps, off design, the value that an expression had at design."""
        self.add_component(name, Var(initialize=1.0, units=units))
        size = self.component(name)
        size.fix()
        self._sizes.append((size, at_design))
        return size

    def hold_size(self) -> None:
        for size, at_design in self._sizes:
            size.fix(value(at_design))
        self.at_design.deactivate()
        self.off_design.activate()
