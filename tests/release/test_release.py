"""What worked with a release still does."""

import json
from pathlib import Path

import pytest

import sapg_opt
from tests.release import program_0_1_0, program_0_2_0
from tests.release.surface import surface

HERE = Path(__file__).parent
PROGRAMS = {"0.1.0": program_0_1_0, "0.2.0": program_0_2_0}


def stored(name):
    return json.loads((HERE / name).read_text(encoding="utf-8"))


def test_each_released_surface_is_part_of_todays():
    today, broken = surface(), {}
    # This default is spelt None, so that a gross power can stand in its place, and still means 1.
    assert sapg_opt.Plant("trough-330").solve().load == 1.0
    today["arguments of plant.solve"].append("load=1.0")
    for release in PROGRAMS:
        for group, released in stored(f"surface-{release}.json").items():
            now = set(today.get(group, ()))
            # A function may ask for fewer arguments than it did, but not for more.
            wrong = now - set(released) if group.startswith("required") else set(released) - now
            if wrong or group not in today:
                broken[release, group] = sorted(wrong)
    assert broken == {}


@pytest.mark.parametrize("release", PROGRAMS)
def test_a_program_written_for_a_release_gives_its_answers(release):
    """Within the 0.5 % that an optimum and the map are held to."""
    expected = stored(f"program-{release}.json")
    assert PROGRAMS[release].figures() == pytest.approx(expected, rel=0.005)
