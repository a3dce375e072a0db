"""Every unit model, alone: IDAES's tools, units and conservation, at design and off it."""

import io
import pkgutil
from dataclasses import dataclass, field
from importlib import import_module

import pytest
from idaes.core import FlowsheetBlock
from idaes.core.initialization import BlockTriangularizationInitializer, InitializationStatus
from idaes.core.util.model_statistics import degrees_of_freedom
from pyomo.environ import ConcreteModel, Var, value
from pyomo.util.check_units import assert_units_consistent

from sapg_opt import unit_models
from sapg_opt.case.tables.boiler_table import Coal
from sapg_opt.case.tables.field_table import Pipeline, SolarField
from sapg_opt.properties.flue_gas import FlueGas
from sapg_opt.properties.flue_gas_package import FlueGasParameterBlock
from sapg_opt.properties.liquid_package import LiquidParameterBlock
from sapg_opt.properties.salt import SOLAR_SALT
from sapg_opt.properties.water_package import WaterParameterBlock
from sapg_opt.solver.compilation import Compilation


@dataclass
class Spec:
    """Ports hold (flow, pressure, enthalpy), with None for what the unit or the design sets."""

    ports: dict
    config: dict = field(default_factory=dict)
    fixed: dict = field(default_factory=dict)
    at_design: dict = field(default_factory=dict)  # fixed only until the unit is sized
    off_design: dict = field(default_factory=dict)


STEAM, WATER = (100, 4e6, 3.3e6), (100, 20e6, 8e5)
OIL = (100, 1.5e6, 3.5e5)
SPECS = {
    "boiler_section": Spec(
        {"cold_inlet": STEAM, "gas_inlet": (150, 1e5, 9e5)},
        {"gas_package": "gas", "phases": ("steam", "steam"), "radiant_share": 0.2},
        fixed={"gas_inlet.air_share[0]": 0.15},
        at_design={"heat_duty": 2e7},
    ),
    "collector_field": Spec(
        {"inlet": (100, 1.5e6, 3.5e5)},
        {"property_package": "oil", "field": SolarField()},
        fixed={"make_up": 0},
    ),
    "condenser": Spec(
        {"inlet": (100, None, 2.3e6)},
        {"follows_air": 1.0},
        fixed={"make_up": 0},
        at_design={"inlet.pressure[0]": 1e4},
    ),
    "deaerator": Spec(
        {
            "water_inlet": (100, None, 5.5e5),
            "steam_inlet": (None, 1e6, 3.1e6),
            "drain_inlet": (20, 2e6, 8e5),
        },
        {"takes_drain": True, "pressure_loss": 0.05, "friction_share": 1.0},
    ),
    "direct_feed": Spec(
        {"water_inlet": WATER, "hot_inlet": (150, 1.5e6, 6e5)},
        {"hot_package": "oil"},
        fixed={"heat_duty": 2e7},
    ),
    "fluid_pump": Spec({"inlet": OIL}, {"property_package": "oil", "head_pa": 4e5}),
    "oil_salt_exchanger": Spec(
        {"hot_inlet": (100, 1.5e6, 7.5e5), "cold_inlet": (None, 1.5e6, 3.8e5)},
        {"property_package": "salt", "hot_package": "oil"},
    ),
    "tank": Spec(
        {"inlet": (100, 1.5e6, 7e5), "outlet": (40, None, None)},
        {"property_package": "oil"},
        fixed={"heat_before": 1e9, "kept": 0.99, "step": 1.0},
    ),
    "pipeline": Spec(
        {"inlet": OIL},
        {"property_package": "oil", "pipeline": Pipeline.model_validate({"length": "1 km"})},
    ),
    "feedwater_heater": Spec(
        {"water_inlet": WATER, "steam_inlet": (None, 2.5e6, 3.1e6), "drain_inlet": (8, 4e6, 1e6)},
        {"ttd_k": 1.0, "dca_k": 6.0, "takes_drain": True, "fixed_area": True},
    ),
    "furnace": Spec(
        {"water_inlet": (100, 27e6, 1.5e6), "air_inlet": (None, 1e5, 3e5)},
        {"gas_package": "gas", "unburnt_loss": 0.01, "casing_loss": 0.003},
        fixed={"coal_flow": 10, "excess_air": 1.2},
        at_design={"heat_duty": 1.25e8},
    ),
    "generator": Spec({}, {"auxiliary_share": 0.04}, {"shaft_power": 3e8, "motor_power": 6e6}),
    "governing_stage": Spec(
        {"inlet": (100, None, 3.4e6)},
        {
            "pressure_pa": 4e6,
            "efficiency": 0.85,
            "schedule": [(0.5, 12e6)],
            "spare_capacity": 0.05,
            "wheel": (0.75, 0.7),
        },
        at_design={"inlet.pressure[0]": 16e6},
        off_design={"outlet.pressure[0]": 3.4e6},
    ),
    "mixer": Spec({"inlet": STEAM, "branch": (5, 20e6, 8e5)}),
    "pump": Spec({"inlet": (100, 1e6, 7e5), "outlet": (None, 25e6, None)}),
    "simple_boiler": Spec(
        {"main_inlet": WATER, "reheat_inlet": (85, 4e6, 3e6)},
        {
            "passes": {"main": (813.0, 0.87), "reheat": (813.0, 0.9)},
            "no_load_loss": 0.01,
            "friction_share": 0.7,
            "part_load_efficiency": [(0.5, 0.9)],
            "part_load_temperature": {"reheat": [(0.5, 780.0)]},
        },
    ),
    "solar_exchanger": Spec(
        {"water_inlet": WATER, "hot_inlet": (150, 1.5e6, 6e5)},
        {"hot_package": "oil", "hot_drop_pa": 2e5, "water_drop_pa": 1e5},
        fixed={"heat_duty": 2e7},
    ),
    "splitter": Spec({"inlet": STEAM, "branch": (10, None, None)}),
    "steam_customer": Spec({"inlet": (None, 1e6, 3e6)}, {"flow_kg_s": 10, "returned": 0.6}),
    "throttle": Spec(
        {"inlet": (100, None, 3.3e6), "outlet": (None, 16e6, None)},
        off_design={"outlet.pressure[0]": 12e6},
    ),
    "turbine_stage": Spec(
        {"inlet": STEAM},
        {
            "pressure_pa": 1.5e6,
            "efficiency": 0.88,
            "bartlett": True,
            "exhaust_loss_j_kg": 5e3,
            "wetness_loss": 1.0,
            "part_load_efficiency": [(0.4, 0.95)],
        },
    ),
}


def model_class(module_name):
    module = import_module(f"sapg_opt.unit_models.{module_name}")
    return getattr(module, module_name.title().replace("_", ""), None)


def test_no_unit_model_is_left_out():
    names = [module.name for module in pkgutil.iter_modules(unit_models.__path__)]
    assert {name for name in names if model_class(name)} == set(SPECS)


def build(name, spec):
    m = ConcreteModel()
    m.fs = FlowsheetBlock(dynamic=False)
    m.fs.water, m.fs.oil = WaterParameterBlock(), LiquidParameterBlock()
    m.fs.salt = LiquidParameterBlock(liquid=SOLAR_SALT)
    m.fs.gas = FlueGasParameterBlock(gas=FlueGas.of(Coal()))
    config = {"property_package": "water", **spec.config}
    packages = {key: m.fs.component(v) for key, v in config.items() if key.endswith("package")}
    m.fs.unit = unit = model_class(name)(**config | packages)
    for port, numbers in spec.ports.items():
        for key, number in zip(("flow_mass", "pressure", "enth_mass"), numbers, strict=True):
            if number is not None:
                variable(unit, f"{port}.{key}[0]").fix(number)
    for key, number in (spec.fixed | spec.at_design).items():
        variable(unit, key).fix(number)
    return m, unit


def variable(unit, key):
    port, _, name = key.removesuffix("[0]").partition(".")
    return unit.component(port).vars[name][0] if name else unit.component(key)


def assert_conserves(unit):
    mass, energy = unit.mass_input(), unit.heat_input() - unit.work_output()
    for stream in unit.streams:
        sign = 1 if stream.enters else -1
        mass += sign * stream.state.flow_mass
        energy += sign * stream.state.flow_mass * stream.state.enth_mass
    assert value(mass) == pytest.approx(0, abs=1e-6)  # of about 100 kg/s
    assert value(energy) == pytest.approx(0, abs=1.0)  # of about 1e8 W
    assert min(map(value, unit.checks.values()), default=0) >= 0


def assert_reports(unit):
    page = io.StringIO()
    unit.report(ostream=page)
    assert ("Temperature" in page.getvalue()) == bool(unit.streams)
    for name in ("heat_duty", "heat_to_condensate", "power", "net_power", "ttd"):
        if unit.component(name) is not None:
            assert f"{value(unit.component(name)):#.5g}" in page.getvalue()


@pytest.mark.parametrize("name", SPECS)
def test_unit_model(name):
    spec = SPECS[name]
    m, unit = build(name, spec)
    assert degrees_of_freedom(m) == 0
    unit.initialize()
    assert_conserves(unit)
    assert_reports(unit)

    unit.hold_size()
    for key in spec.at_design:
        variable(unit, key).unfix()
    for key in spec.off_design:
        variable(unit, key).fix()
    assert degrees_of_freedom(m) == 0
    assert_units_consistent(unit)
    assert all(v.get_units() is not None for v in unit.component_data_objects(Var))
    off_design = Compilation(m)
    off_design.rescale()
    assert abs(off_design.equations.residuals(*off_design.read())).max() < 1e-8

    for stream in unit.streams:
        if stream.state.flow_mass.fixed:
            stream.state.flow_mass.fix(0.85 * stream.state.flow_mass.value)
    for key, number in spec.off_design.items():
        variable(unit, key).fix(number)
    assert unit.default_initializer().initialize(unit) == InitializationStatus.Ok
    assert abs(off_design.equations.residuals(*off_design.read())).max() < 1e-8
    assert_conserves(unit)


@pytest.mark.parametrize("name", SPECS)
def test_idaes_own_initializer_finds_the_same_state(name):
    (_one, ours), (_other, theirs) = build(name, SPECS[name]), build(name, SPECS[name])
    ours.initialize()
    BlockTriangularizationInitializer(
        block_solver="sapg_ipopt", calculate_variable_options={"eps": 1e-5}
    ).initialize(theirs)
    for first, second in zip(ours.streams, theirs.streams, strict=True):
        assert value(second.state.get_enthalpy_flow_terms()) == pytest.approx(
            value(first.state.get_enthalpy_flow_terms())
        )
