import functools
import itertools
import json
from collections import defaultdict

import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner
from matplotlib.image import imread

import sapg_opt
from sapg_opt import plots
from sapg_opt.cli.main import main
from sapg_opt.report.pictures.flow_diagram import routes
from sapg_opt.report.pictures.flow_layout import JUNCTIONS, Layout
from sapg_opt.report.pictures.point_plots import exchanger_temperatures
from sapg_opt.report.pictures.routing import Box, Router
from sapg_opt.report.pictures.sankey import exergy_flows

PLANTS = {
    "parallel": ("trough-330", {}),
    "sectioned boiler": ("tower-600", {"integration.scheme": "evaporation-reheat"}),
    "reheat and feedwater": ("tower-1000", {}),
    "two reheats, leaks and a pumped drain": (
        "trough-330",
        {
            "integration.scheme": "parallel-each",
            "plant.rated_power": None,
            "plant.stages.6.heater": {"name": "H6", "ttd": "2.8 K", "drain": "pumped"},
            "plant.second_reheat": {"after_stage": 4, "temperature": "480 °C"},
            "plant.leaks": [{"after_stage": 0, "flow": "5 t/h", "to": "DEA"}],
            "plant.off_design.pressure_control": "throttled",
        },
    ),
    "one heater and no reheat": (
        "trough-330",
        {
            "integration": {"scheme": "series-after", "heaters": ["H1"]},
            "plant.rated_power": None,
            "plant.reheat": None,
            "plant.stages": [
                {"pressure": "1 MPa", "efficiency": 0.8, "heater": {"name": "H1", "ttd": "3 K"}},
                {"pressure": "10 kPa", "efficiency": 0.8},
            ],
        },
    ),
}


@functools.cache
def plant_of(name):
    return sapg_opt.Plant(sapg_opt.load_case(*PLANTS[name]))


@pytest.fixture(scope="module", params=PLANTS)
def point(request):
    plant = plant_of(request.param)
    return plant.solve(0.9, 0.6 * plant.solar_heat_limit_mw(0.9))


def test_every_unit_has_a_box_of_its_own_and_every_line_is_drawn(point):
    layout, units = Layout(point), point.units
    equipment = set(units.index[~units["kind"].isin(JUNCTIONS)])
    assert {node.unit.Index for node in layout.nodes} >= equipment
    cells = [cell for node in layout.nodes for cell in node.box.cells()]
    assert len(cells) == len(set(cells))
    drawn = {(line.source.unit.Index, line.target.unit.Index) for line in layout.lines}
    for stream in point.streams.query("fluid not in ['air', 'flue gas']").itertuples():
        if stream.from_unit in equipment:
            assert any(source == stream.from_unit for source, _ in drawn)
        if {stream.from_unit, stream.to_unit} <= equipment:
            assert (stream.from_unit, stream.to_unit) in drawn


def test_no_line_runs_through_a_box_or_along_a_foreign_line(point):
    layout = Layout(point)
    covered = {cell for node in layout.nodes for cell in node.box.cells()}
    users = defaultdict(list)
    for line, path in routes(layout).items():
        assert covered.isdisjoint(path[1:-1])
        for track in itertools.pairwise(path):
            users[frozenset(track)].append(line)
    for lines in users.values():
        assert all(one.nets & other.nets for one, other in itertools.combinations(lines, 2))


def test_the_text_of_each_box_fits_inside_it(point):
    figure = plots.flow_diagram(point)
    figure.draw_without_rendering()
    (axes,) = figure.axes
    boxes = [patch.get_window_extent().padded(2) for patch in axes.patches]
    captions = [text for text in axes.texts if text.get_ha() == "center"]
    assert f"{point.net_power_mw:,.1f} MW" in [text.get_text() for text in captions]
    for text in captions:
        corners = text.get_window_extent().corners()
        assert any(all(box.contains(*xy) for xy in corners) for box in boxes), text.get_text()


def test_the_router_joins_any_boxes_by_single_steps():
    random = np.random.default_rng(1)
    boxes = [
        Box(7 * x, 6 * y, *random.integers(0, 3, 2).tolist()) for x in range(4) for y in (0, 1)
    ]
    router = Router(boxes)
    for _ in range(25):
        source, target = (boxes[n] for n in random.choice(len(boxes), 2, replace=False))
        path = router.route(source, target, set())
        assert source.distance(*path[0]) == target.distance(*path[-1]) == 0
        assert (np.abs(np.diff(path, axis=0)).sum(axis=1) == 1).all()


def test_the_sankey_diagram_conserves_exergy_at_every_node(point):
    flows = pd.DataFrame(exergy_flows(point), columns=["source", "target", "mw"])
    leaving, entering = (flows.groupby(end)["mw"].sum() for end in ("source", "target"))
    for node in ("Solar fluid", "Water and steam"):
        assert leaving[node] == pytest.approx(entering[node], rel=1e-6)
    assert leaving["Coal"] == pytest.approx(point.exergy_coal_mw)
    assert leaving["Sun"] == pytest.approx(point.exergy_solar_mw)
    assert entering["Net power"] == point.net_power_mw


def test_a_profile_has_the_ends_and_the_pinch_of_the_flowsheet(point):
    for name, exchanger in point.exchangers.items():
        heat_mw, hot_c, cold_c = exchanger_temperatures(point, name)
        ends_c = [exchanger.water_inlet_c, exchanger.water_outlet_c, exchanger.fluid_outlet_c]
        assert [cold_c[0], cold_c[-1], hot_c[0]] == pytest.approx(ends_c, abs=0.05)
        assert heat_mw[-1] == exchanger.heat_mw
        assert (hot_c - cold_c).min() == pytest.approx(exchanger.pinch_k, abs=1.0)


def test_the_ts_diagram_encloses_the_heat_that_the_sun_brings():
    point = plant_of("parallel").solve(solar_heat_mw=50)
    (axes,) = plots.ts_diagram(point).axes
    (solar,) = next(c for c in axes.collections if c.get_label() == "Solar heat").get_segments()
    kj_kg = np.trapezoid(solar[:, 1] + 273.15, solar[:, 0])
    assert kj_kg * point.exchangers["solar_exchanger"].water_kg_s == pytest.approx(50e3, rel=1e-3)


@pytest.mark.parametrize("heat", ["50 MW", "0 MW"])
def test_point_writes_its_folder(heat, tmp_path):
    arguments = ["point", "trough-330", "--solar-heat", heat, "--out", str(tmp_path), "--json"]
    printed = json.loads(CliRunner().invoke(main, arguments, catch_exceptions=False).stdout)
    saved = json.loads((tmp_path / "point.json").read_text())
    assert saved["coal_t_h"] == printed["coal_t_h"]
    assert len(pd.read_csv(tmp_path / "streams.csv")) == len(saved["streams"])
    for name in ("flow-diagram", "ts-diagram", "exchanger-profiles", "exergy-sankey"):
        assert imread(tmp_path / f"{name}.png").std() > 0
