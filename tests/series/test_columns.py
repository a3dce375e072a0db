import numpy as np
import pandas as pd
import pytest

from sapg_opt import InputWarning
from sapg_opt.series.columns import read_columns
from tests.series.samples import write

EXPORT = """Timestamp;U1.GEN.MW;Mode;U1.MS.TEMP
13-Mar-23 00:00:07;250,5;auto;Bad Input
13-Mar-23 00:10:00;I/O Timeout;auto;538
13-Mar-23 03:00:00;252;manual;Overflow
13-Mar-23 03:10:00;253;manual;540
"""


def test_a_historians_tags_with_their_gaps(tmp_path):
    with pytest.warns(InputWarning, match="U1.MS.TEMP.*'Overflow'"):
        found = read_columns(write(tmp_path, EXPORT))
    assert list(found.values) == ["U1.GEN.MW", "U1.MS.TEMP"]
    assert list(found.values.index) == [2, 3, 4, 5]
    np.testing.assert_array_equal(
        found.values.T, [[250.5, np.nan, 252, 253], [np.nan, 538, np.nan, 540]]
    )
    assert found.times[0] == pd.Timestamp("2023-03-13 00:00:07")


def test_a_table_without_times():
    found = read_columns(pd.DataFrame({"power": [100.0, 200.0], "coal": [45, 85]}))
    assert found.times is None
    assert found.values.to_dict("list") == {"power": [100, 200], "coal": [45, 85]}


def test_a_column_that_is_mostly_empty_stays_so(tmp_path):
    found = read_columns(write(tmp_path, "coal,power,air\n45,100,9\n,200,9\n,300,9\n,400,9\n"))
    np.testing.assert_array_equal(found.values["coal"], [45, np.nan, np.nan, np.nan])


def test_a_real_export_against_pandas(shared):
    path = shared / "plants" / "measured-223" / "historian.csv"
    found, expected = read_columns(path), pd.read_csv(path, index_col=0, parse_dates=True)
    assert list(found.values) == list(expected)
    assert list(found.times) == list(expected.index)
    np.testing.assert_allclose(found.values, expected)
