"""What the IDAES property packages share: a stream is its flow, pressure and enthalpy."""

from typing import Any

from idaes.core import (
    Component,
    EnergyBalanceType,
    MaterialBalanceType,
    MaterialFlowBasis,
    Phase,
    PhysicalParameterBlock,
    StateBlock,
    StateBlockData,
)
from idaes.core.util.initialization import fix_state_vars
from pyomo.environ import Constraint, Expression, Var, units

K = units.K
PA = units.Pa
W = units.W
KG_S = units.kg / units.s
J_KG = units.J / units.kg
J_KG_K = J_KG / K
M2 = units.m**2
KG_M3 = units.kg / units.m**3
ONE = units.dimensionless
_NOMINAL = {
    str(units.get_units(unit)): size
    for unit, size in ((W, 1e8), (KG_S, 100.0), (M2, 1e5), (J_KG, 1e6), (K, 100.0))
}


def nominal_size(unit: Any) -> float | None:
    """Return the usual size, in a power plant, of the quantities that can also be near zero."""
    return None if unit is None else _NOMINAL.get(str(unit))


class StreamParameterData(PhysicalParameterBlock):
    """One component in one mixed phase. Subclasses list what they compute on demand."""

    on_demand: tuple[str, ...] = ("temperature", "entr_mass")

    def build(self) -> None:
        super().build()
        self.Mix = Phase()
        self.fluid = Component()

    @classmethod
    def define_metadata(cls, obj: Any) -> None:
        obj.add_default_units(
            {
                "time": units.s,
                "length": units.m,
                "mass": units.kg,
                "amount": units.mol,
                "temperature": K,
            }
        )
        state = {name: {"method": None} for name in ("flow_mass", "pressure", "enth_mass")}
        obj.add_properties(state | {name: {"method": f"_{name}"} for name in cls.on_demand})


class StreamStateBlock(StateBlock):
    def fix_initialization_states(self) -> None:
        fix_state_vars(self)


class StreamStateData(StateBlockData):
    def build(self) -> None:
        super().build()
        self.flow_mass = Var(initialize=50.0, units=KG_S)
        self.pressure = Var(initialize=1e6, units=PA)
        self.enth_mass = Var(initialize=5e5, units=J_KG)
        # Each entry is not negative while the state is inside the package's range.
        self.validity: dict[str, Any] = {}

    def define_state_vars(self) -> dict[str, Any]:
        return {"flow_mass": self.flow_mass, "pressure": self.pressure, "enth_mass": self.enth_mass}

    def define_display_vars(self) -> dict[str, Any]:
        """Show the temperature without building its equations, which most streams lack."""
        shown = Expression(expr=self.temperature_k() * K)
        shown.construct()
        rows = {"Mass flow": self.flow_mass, "Temperature": shown, "Pressure": self.pressure}
        return rows | {"Specific enthalpy": self.enth_mass}

    def temperature_k(self) -> float:
        """Return the temperature at the state's present values, as a number."""
        raise NotImplementedError

    def get_material_flow_terms(self, p: str, j: str) -> Any:
        return self.flow_mass

    def get_enthalpy_flow_terms(self, p: str = "Mix") -> Any:
        return self.flow_mass * self.enth_mass

    def get_material_flow_basis(self) -> Any:
        return MaterialFlowBasis.mass

    def default_material_balance_type(self) -> Any:
        return MaterialBalanceType.componentTotal

    def default_energy_balance_type(self) -> Any:
        return EnergyBalanceType.enthalpyTotal

    def _unknown(self, name: str, unit: Any, start: float, bounds: tuple[Any, Any]) -> Any:
        """Add a variable and return it as a bare number, for use in a correlation."""
        self.add_component(name, Var(initialize=start, bounds=bounds, units=unit))
        return self.component(name) / unit

    def _equation(self, name: str, left: Any, right: Any, doc: str) -> None:
        self.add_component(f"{name}_equation", Constraint(expr=left == right, doc=doc))

    def _defined(self, name: str, unit: Any, bare: Any, start: float, bounds: Any) -> Any:
        """Give a formula a variable of its own, so that a long series does not repeat it."""
        result = self._unknown(name, unit, start, bounds)
        self._equation(name, result, bare, name.replace("_", " "))
        return result

    def _publish(self, name: str, unit: Any, bare: Any) -> None:
        self.add_component(name, Expression(expr=bare * unit))
