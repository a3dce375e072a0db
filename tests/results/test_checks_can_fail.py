"""The checks on the flowsheet, shown a map that is wrong on purpose."""

import numpy as np
import pytest

import sapg_opt
from sapg_opt.operation import preparation
from sapg_opt.operation.market import firing_map
from sapg_opt.performance_map.curves import Curves


@pytest.fixture(scope="module")
def days(daggett):
    return daggett.iloc[3624:3696]


def test_the_check_finds_a_map_that_overstates_the_saving(at_daggett, days, monkeypatch):
    def flattering(*arguments, sample=preparation.sample_map):
        saving, coal_t_h = sample(*arguments)
        return Curves(saving.heat_mw, 1.03 * saving.value), coal_t_h

    monkeypatch.setattr(preparation, "sample_map", flattering)
    result = sapg_opt.simulate(at_daggett("trough-330"), weather=days, verify="all")
    assert result.verification.relative_error == pytest.approx(0.03, abs=0.002)
    assert any("differs from the flowsheet's by" in note for note in result.notes)


@pytest.mark.parametrize("run", [sapg_opt.simulate, sapg_opt.schedule])
def test_a_market_schedule_keeps_the_true_limit_where_the_map_is_too_bold(
    run, at_daggett, days, monkeypatch
):
    """At a high price the unit boosts at its top firing, where the generator limits the heat."""
    monkeypatch.setattr(firing_map, "_MARGIN", -0.03)
    keys = {"operation.dispatch": "market", "plant.limits.power": 1.03, "design.aperture": "7 ha"}
    case = at_daggett("trough-330", keys)
    hours = run(case, weather=days, prices=np.full(72, 300.0), verify=0).hourly
    running = hours[hours["solar_heat_mw"] > 0].assign(mode="power-boosting")
    without_sun = running[["load", "mode"]].assign(solar_heat_mw=0.0)
    limit_mw = sapg_opt.Plant(case).solve_many(without_sun)["solar_heat_limit_mw"]
    assert (running["solar_heat_mw"] / limit_mw).max() == pytest.approx(1, abs=1e-4)
