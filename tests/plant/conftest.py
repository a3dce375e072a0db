import functools
import io
import json

import pytest

import sapg_opt
from sapg_opt.files import bundled_path


@functools.cache
def _plant(name, overrides):
    source = bundled_path("data", "reference", "tespy-600.toml") if name == "tespy-600" else name
    return sapg_opt.Plant(sapg_opt.load_case(source, json.loads(overrides)))


@pytest.fixture(scope="session")
def plant_of():
    """Build each plant once."""
    return lambda name, overrides=None: _plant(name, json.dumps(overrides or {}))


@pytest.fixture(scope="session")
def assert_sound():
    """Check a point from its stream table, whose states are computed apart from the flowsheet."""

    def check(point):
        streams, units = point.streams, point.units
        assert (streams["flow_kg_s"] >= 0).all()
        streams["energy_mw"] = streams["flow_kg_s"] * streams["enthalpy_kj_kg"] / 1e3
        entering, leaving = (
            streams.groupby(end)[["flow_kg_s", "energy_mw"]].sum().reindex(units.index).dropna()
            for end in ("to_unit", "from_unit")
        )
        gain, units = leaving - entering, units.loc[leaving.index]
        fed = units["kind"] == "Furnace"  # it also takes in coal
        assert gain["flow_kg_s"][~fed].abs().max() < 1e-6 * point.main_steam_kg_s
        imbalance = units["heat_input_mw"] - units["work_output_mw"] - gain["energy_mw"]
        assert imbalance.abs().max() < 1e-6 * point.boiler_heat_mw

        shaft_mw = units["work_output_mw"].sum()
        sold_mw = getattr(point, "process_heat_mw", 0.0)
        assert (
            point.boiler_heat_mw + point.solar_heat_mw - point.condenser_heat_mw - sold_mw
            == pytest.approx(shaft_mw, rel=1e-6)
        )
        # The second law fails wherever temperatures cross.
        assert min(point.exergy_destruction_mw.values()) > -2e-3
        for exchanger in point.exchangers.values():
            if exchanger.heat_mw > 1e-3:
                assert exchanger.pinch_k > point.case.integration.pinch_k - 1e-3

    return check


@pytest.fixture(scope="session")
def assert_idaes_tools_work():
    """Every unit reports. One of each kind, and all that a scheme touches, initialise."""
    from idaes.core.util.model_statistics import degrees_of_freedom

    def check(plant):
        point = plant.solve(0.8, 0.5 * plant.solar_heat_limit_mw(0.8))
        fs, units, page = plant.model.fs, point.units, io.StringIO()
        for name in units.index:
            fs.component(name).report(ostream=page)
        assert page.getvalue().count("Unit : fs.") == len(units)
        touched = units.index.str.startswith("solar") | (units["component"] == "H2")
        for unit in map(fs.component, units.index[touched | ~units["kind"].duplicated()]):
            leaving = [stream.state for stream in unit.streams if not stream.enters]
            outlets = [state.enth_mass for state in leaving if state.flow_mass.value > 1e-6]
            solved = [outlet.value for outlet in outlets]
            for outlet in outlets:
                outlet.set_value(1.02 * outlet.value)
            unit.initialize()
            assert [outlet.value for outlet in outlets] == pytest.approx(solved, rel=1e-6), (
                unit.name
            )
        assert degrees_of_freedom(plant.model) == 0

        table, ours = fs.stream_table(), point.streams.set_index("name")["temperature_c"]
        assert {"main_steam_line", "cold_reheat_line", "condensate", "solar_fluid_supply"} <= set(
            table
        )
        shown = table.drop(columns="Units").loc["Temperature"].astype(float) - 273.15
        assert shown.to_dict() == pytest.approx(ours[shown.index].to_dict(), abs=1e-3)

    return check
