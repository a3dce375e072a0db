"""The map against brute force: on a plant of formulas at every step, and on a flowsheet."""

from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest

import sapg_opt
from sapg_opt.errors import SolveError
from sapg_opt.performance_map import mesh
from sapg_opt.performance_map.nodes import Nodes
from sapg_opt.performance_map.plant_source import PlantSource
from sapg_opt.performance_map.sampling import sample_map, saving_on_flowsheet
from sapg_opt.plant.solving.states import PointError


class Formulas:
    """A condenser that reaches its least pressure, a heater that shuts off, and three limits."""

    def __init__(self, is_unphysical=lambda load, air_c: load < 0):
        self.is_unphysical, self.nodes = is_unphysical, 0
        self.plant = self
        self.rating = SimpleNamespace(follows_ambient=True, minimum_load=0.25)

    def remembered_bytes(self, question, answer):
        return answer()

    def coal_t_h(self, load, air_c, heat_mw=0.0):
        condensing_c = np.maximum(air_c + 20 * load + 0.03 * heat_mw, 25.0)
        beyond_mw = np.maximum(heat_mw - 60 * load, 0.0)
        saved = 0.06 * heat_mw * (1 + heat_mw / 2000 / load) + 0.03 * beyond_mw
        return 20 + 180 * load + 0.25 * condensing_c - saved

    def saving(self, load, air_c, heat_mw):
        return self.coal_t_h(load, air_c) - self.coal_t_h(load, air_c, heat_mw)

    def limit_mw(self, load, air_c):
        by_steam = 170 * load**1.25 * (1 + 0.003 * np.maximum(air_c + 20 * load - 25, 0))
        return np.minimum(by_steam, 1500 * (1.1 - 0.003 * air_c - load)).clip(0)

    def _heat_ranges(self, load, air_c, mode):
        for row in np.flatnonzero(self.is_unphysical(load, air_c))[:1]:
            raise PointError(row, "the state is unphysical")
        self.nodes += len(load)
        limit_mw = self.limit_mw(load, air_c)
        edges_mw = np.column_stack([0 * load, np.minimum(60 * load, limit_mw), limit_mw])
        return SimpleNamespace(
            edges_mw=edges_mw,
            edge_saving=self.saving(load[:, None], air_c[:, None], edges_mw),
            baseline_coal_t_h=self.coal_t_h(load, air_c),
            passes_a_rating=limit_mw == 0,
            saving=lambda rows, heat_mw: self.saving(load[rows], air_c[rows], heat_mw),
        )


def year(seed, steps=8760):
    rng = np.random.default_rng(seed)
    return rng.normal(0.75, 0.17, steps).clip(0.3, 1), rng.normal(18, 11, steps).round(1)


def assert_accurate(curves, limit_mw, true_saving):
    """Each step to 1 % of the saving at an exchanger's rating, and the year to 0.2 %."""
    assert (curves.limit_mw[0] <= limit_mw).all()
    assert curves.limit_mw.sum() > 0.995 * limit_mw.sum()
    for rating_mw in np.array([0.1, 0.35, 1.0]) * limit_mw.max():
        at_rating = curves.at(rating_mw)[0, limit_mw >= 0.8 * rating_mw].mean()
        shares = np.random.default_rng(0).uniform(0, 1.3, len(limit_mw)).clip(0, 1)
        heat_mw = np.minimum(shares * rating_mw, curves.limit_mw[0])
        mapped, true = curves.at(heat_mw)[0], true_saving(heat_mw)
        assert np.abs(mapped - true).max() < 0.01 * at_rating
        assert mapped.sum() == pytest.approx(true.sum(), rel=0.002)


@pytest.mark.parametrize(
    "reshape",
    [
        lambda load, air_c: (load, air_c),
        lambda load, air_c: (load.round(1), air_c),
        lambda load, air_c: (0 * load + 0.97, air_c),
        lambda load, air_c: (load, 0 * air_c + 9),
        lambda load, air_c: (0 * load + 0.8, 0 * air_c + 7),
        lambda load, air_c: (load[:3], air_c[:3]),
    ],
    ids=["both vary", "eight loads", "one load", "one air", "one point", "three steps"],
)
def test_every_step_is_accurate_and_within_its_limit(reshape):
    plant, (load, air_c) = Formulas(), reshape(*year(1))
    curves, coal_t_h = sample_map(plant, "fuel-saving", load, air_c)
    assert_accurate(curves, plant.limit_mw(load, air_c), lambda q: plant.saving(load, air_c, q))
    assert coal_t_h == pytest.approx(plant.coal_t_h(load, air_c), rel=1e-3)
    assert len(curves.heat_mw) <= 9


def test_ten_times_the_steps_take_far_fewer_than_ten_times_the_nodes():
    one, ten, settled = Formulas(), Formulas(), []
    for plant, count in ((one, 3000), (ten, 30_000)):
        steps = np.unique(np.column_stack(year(2, count)), axis=0)
        settled.clear()
        mesh.blend_steps(steps, Nodes(plant, "fuel-saving", steps), settled.append)
        assert sum(settled) == len(steps)  # so the bar ends at its total
    assert one.nodes < 2000
    assert ten.nodes < 5 * one.nodes


def test_only_a_step_of_the_year_needs_a_steady_state():
    plant = Formulas(lambda load, air_c: air_c + 40 * load > 62)
    load, air_c = year(3, 2000)
    with pytest.raises(SolveError, match=r"At load .*, air of .* °C, fuel-saving: .* unphysical"):
        sample_map(plant, "fuel-saving", load, air_c)
    load, air_c = (values[~plant.is_unphysical(load, air_c)] for values in (load, air_c))
    curves, _ = sample_map(plant, "fuel-saving", load, air_c)
    assert_accurate(curves, plant.limit_mw(load, air_c), lambda q: plant.saving(load, air_c, q))


def test_a_unit_that_is_off_or_starting_takes_no_heat():
    curves, coal_t_h = sample_map(Formulas(), "fuel-saving", np.array([0, 0.1, 0.25]), np.zeros(3))
    assert (curves.limit_mw[0] > 0).tolist() == [False, False, True]
    assert coal_t_h == pytest.approx(np.array([0, 0.4, 1]) * Formulas().coal_t_h(0.25, 0))


def test_a_flowsheet_across_its_condenser_s_least_pressure():
    changes = {
        "plant.off_design.condenser": "wet",
        "integration.scheme": "parallel-each",
        "integration.heaters": ["H7", "H8"],
        "integration.strategy": "low-to-high",
    }
    source, mode = PlantSource(sapg_opt.load_case("trough-330", changes)), "power-boosting"
    rng = np.random.default_rng(4)
    load, air_c = rng.uniform(0.7, 0.8, 400), rng.uniform(5, 30, 400)
    curves, _ = sample_map(source, mode, load, air_c)
    steps = pd.DataFrame({"load": load, "ambient_c": air_c, "mode": mode, "solar_heat_mw": 0.0})
    assert_accurate(
        curves,
        source.plant.solve_many(steps)["solar_heat_limit_mw"].to_numpy(),
        lambda q: saving_on_flowsheet(source.plant.solve_many(steps.assign(solar_heat_mw=q)), mode),
    )
    again = PlantSource(source.case)
    assert (sample_map(again, mode, load, air_c)[0].value == curves.value).all()
    assert "plant" not in vars(again)
