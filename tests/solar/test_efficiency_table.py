import numpy as np
import pytest

from sapg_opt import InputWarning
from sapg_opt.case.tables.collector_tables import Tower
from sapg_opt.series.sun import Sun
from sapg_opt.solar.efficiency_table import read_efficiency_table
from tests.series.samples import write

pytestmark = pytest.mark.filterwarnings("error::UserWarning")
SUN = Sun(np.array([20.0, 47.0, 73.0]), np.array([180.0, 131.0, 255.0]), "three")


def optics(azimuth_deg, zenith_deg):
    tilt = np.sin(np.radians(zenith_deg)) * np.cos(np.radians(azimuth_deg))
    return (0.65 - 0.08 * tilt) * np.cos(np.radians(zenith_deg)) ** 0.3


def at_the_sun(tmp_path, heading, angle, step_deg=10, efficiency=optics, **keys):
    grid = [(a, z) for a in range(60, 301, step_deg) for z in range(0, 90, step_deg)]
    rows = (f"{a},{angle(z)},{efficiency(a, z):.5f}" for a, z in grid)
    path = write(tmp_path, "\n".join([heading, *rows]))
    table = read_efficiency_table(Tower(optics="table", efficiency_table=str(path), **keys))
    return table.efficiency(table.azimuth_of(SUN, 40.0, np.ones(3)), SUN.zenith_deg)


EXPECTED = pytest.approx(optics(SUN.azimuth_deg, SUN.zenith_deg), abs=0.005)


def test_an_unlabelled_angle_is_told_by_the_efficiency(tmp_path):
    assert at_the_sun(tmp_path, "", lambda z: z) == EXPECTED
    for _ in range(2):  # each run is warned, though the table is read once
        with pytest.warns(InputWarning, match="elevation, not its zenith.*table_angle"):
            assert at_the_sun(tmp_path, "", lambda z: 90 - z) == EXPECTED
    assert at_the_sun(tmp_path, "", lambda z: 90 - z, table_angle="elevation") == EXPECTED


def test_a_doubt_names_both_angles(tmp_path):
    with pytest.warns(InputWarning, match="zenith, not its elevation.*hardly depends"):
        at_the_sun(tmp_path, "", lambda z: z, efficiency=lambda a, z: 0.6)
    with pytest.warns(InputWarning, match="heading says so, but the efficiency rises"):
        at_the_sun(tmp_path, "azimuth,zenith,efficiency", lambda z: 90 - z)


def test_a_dense_table_is_thinned(tmp_path):
    assert at_the_sun(tmp_path, "azimuth,zenith,efficiency", lambda z: z, step_deg=2) == EXPECTED
