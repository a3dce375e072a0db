import functools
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
        assert (
            point.boiler_heat_mw + point.solar_heat_mw - point.condenser_heat_mw
            == pytest.approx(shaft_mw, rel=1e-6)
        )
        # The second law fails wherever temperatures cross.
        assert min(point.exergy_destruction_mw.values()) > -2e-3
        for exchanger in point.exchangers.values():
            if exchanger.heat_mw > 1e-3:
                assert exchanger.pinch_k > point.case.integration.pinch_k - 1e-3

    return check
