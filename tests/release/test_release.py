"""What worked with a release still does."""

import json
from pathlib import Path

import pytest

import sapg_opt
from tests.release.program import figures
from tests.release.surface import surface

HERE = Path(__file__).parent


def stored(name):
    return json.loads((HERE / name).read_text(encoding="utf-8"))


def test_the_released_surface_is_part_of_todays():
    today, broken = surface(), {}
    # This default is spelt None, so that a gross power can stand in its place, and still means 1.
    assert sapg_opt.Plant("trough-330").solve().load == 1.0
    today["arguments of plant.solve"].append("load=1.0")
    for group, released in stored("surface-0.1.0.json").items():
        now = set(today.get(group, ()))
        # A function may ask for fewer arguments than it did, but not for more.
        wrong = now - set(released) if group.startswith("required") else set(released) - now
        if wrong or group not in today:
            broken[group] = sorted(wrong)
    assert broken == {}


def test_a_program_written_for_the_release_gives_its_answers():
    """Within the 0.5 % that an optimum and the map are held to."""
    assert figures() == pytest.approx(stored("program-0.1.0.json"), rel=0.005)
