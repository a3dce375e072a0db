import numpy as np
import pytest

import sapg_opt
from benchmarks.sweep import faults, layouts, scattered_points

LAYOUTS = list(layouts(np.random.default_rng(1)))


def name_of(keys):
    return f"{keys['integration.scheme']} {keys['integration.strategy']}"


@pytest.mark.parametrize("keys", LAYOUTS, ids=name_of)
def test_every_layout_and_strategy_over_load_and_heat(keys, plant_of, assert_sound):
    plant, rng = plant_of("trough-600", keys), np.random.default_rng(2)
    points = scattered_points(plant, rng, 90)
    solved = plant.solve_many(points)
    assert faults(solved, plant.case.integration.pinch_k) == 0
    sunny = solved[solved["solar_heat_mw"] > 0.01]
    assert (sunny["solar_power_by_coal_mw"] > 0).all()
    assert (sunny["solar_power_by_coal_mw"] < 0.5 * sunny["solar_heat_mw"]).all()
    for row in points.head(3).itertuples():
        assert_sound(plant.solve(row.load, row.solar_heat_mw, row.mode))

    at_limit = plant.solve(0.6, plant.solar_heat_limit_mw(0.6))
    assert all(at_limit.extractions[name].flow_kg_s < 0.01 for name in keys["integration.heaters"])


@pytest.mark.parametrize(
    "keys", {keys["integration.scheme"]: keys for keys in LAYOUTS}.values(), ids=name_of
)
def test_idaes_tools_on_the_feedwater_schemes(keys, plant_of, assert_idaes_tools_work):
    assert_idaes_tools_work(plant_of("trough-600", keys))


@pytest.mark.parametrize("keys", [k for k in LAYOUTS if "-to-" in name_of(k)], ids=name_of)
def test_staged_strategies_shut_the_heaters_off_in_turn(keys, plant_of):
    plant, names = plant_of("trough-600", keys), keys["integration.heaters"]
    order = names if keys["integration.strategy"] == "high-to-low" else names[::-1]
    limit_mw, shut_at_mw = plant.solar_heat_limit_mw(), {}
    for heat_mw in (*plant.heat_breakpoints_mw(), limit_mw):
        extractions = plant.solve(1.0, heat_mw).extractions
        for name in (name for name in names if extractions[name].flow_kg_s < 0.01):
            shut_at_mw.setdefault(name, heat_mw)
    heats_mw = [shut_at_mw[name] for name in order]
    assert (np.diff(heats_mw) > 1).all()


def test_constant_flow_caps_the_other_extractions(plant_of):
    free = plant_of("trough-600")
    capped = plant_of("trough-600", {"integration.other_heaters": "constant-flow"})
    before = free.solve(0.9).extractions
    opened, held = (p.solve(0.9, 50, "power-boosting").extractions for p in (free, capped))
    for name in ("H3", "DEA", "H5", "H8"):
        assert opened[name].flow_kg_s > 1.005 * before[name].flow_kg_s
        assert held[name].flow_kg_s <= before[name].flow_kg_s + 1e-6
    assert held.H3.flow_kg_s == pytest.approx(before.H3.flow_kg_s)


def test_the_heaters_obey_the_matrix_method(plant_of):
    """Qin's Eq. 5, on the flowsheet's own enthalpies, must give its extraction flows."""
    point = plant_of("tespy-600").solve(0.8, 40.0)
    streams = point.streams

    def enthalpy(end, unit, port):
        return streams.query(f"{end}_unit == @unit and {end}_port == @port")[
            "enthalpy_kj_kg"
        ].item()

    heaters = ["heater_1", "heater_2", "heater_3"]
    water = [
        enthalpy("from", h, "water_outlet") - enthalpy("to", h, "water_inlet") for h in heaters
    ]
    drain = [enthalpy("from", heater, "drain_outlet") for heater in heaters]
    steam = [enthalpy("to", h, "steam_inlet") - d for h, d in zip(heaters, drain, strict=True)]
    matrix = np.diag(steam)
    for row in (1, 2):
        matrix[row, :row] = drain[row - 1] - drain[row]
    solar_kw = 40e3 * np.array(water) / sum(water)
    flows = np.linalg.solve(matrix, point.main_steam_kg_s * np.array(water) - solar_kw)
    assert [point.extractions[n].flow_kg_s for n in ("H1", "H2", "H3")] == pytest.approx(flows)


@pytest.mark.parametrize(
    ("keys", "reason"),
    [
        ({"integration.strategy": "high-to-low"}, "one bypass takes the same share"),
        (
            {"integration.scheme": "series-before", "integration.strategy": "high-to-low"},
            "saturation",
        ),
        ({"integration.heaters": ["DEA"]}, "deaerator"),
        ({"integration.heaters": ["H1", "H3"]}, "neighbouring"),
        ({"integration.heaters": ["H11"]}, "no heater 'H11'. Did you mean 'H1'"),
        ({"integration.scheme": "superheat"}, "plant.boiler.model = 'sections'"),
        ({"field": {"collector": "flat-plate"}}, "'flat-plate' is too cold for heater H1"),
        ({"integration.scheme": "reheat-feedwater"}, "too cold for the scheme"),
    ],
)
def test_a_meaningless_combination_is_refused_with_its_reason(keys, reason):
    with pytest.raises(sapg_opt.InputError, match=reason):
        sapg_opt.Plant(sapg_opt.load_case("trough-330", keys))
