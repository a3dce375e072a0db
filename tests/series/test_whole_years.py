import numpy as np
import pandas as pd
import pytest

from sapg_opt.series.whole_years import whole_years


def hours(start, count, step="h"):
    return pd.date_range(start, periods=count, freq=step)


@pytest.mark.parametrize(
    ("files", "kept", "lengths", "left_out"),
    [
        ([("2023", 8760)], [8760], [8760], None),
        ([("2024", 8784)], [8784], [8784], None),
        ([("2024", 8760)], [8760], [8760], None),
        ([("2024", 8785)], [8784], [8784], "1 hour from 2025-01-01 00:00"),
        ([("2023", 8761)], [8760], [8760], "1 hour from 2024-01-01 00:00"),
        ([("2023", 8784)], [8760], [8760], "24 hours from 2024-01-01"),
        ([("2023", 9504)], [8760], [8760], "744 hours from 2024-01-01"),
        ([("2023-07", 18000)], [17544], [8784, 8760], "456 hours from 2025-07-01"),
        ([("2023", 8760), ("2010-06", 720)], [8760, 0], [8760], "720 hours from 2010-06-01"),
        ([("2010-06", 720), ("2023", 8760)], [0, 8760], [8760], "720 hours from 2010-06-01"),
        ([("2023", 4344), ("2023-07", 4416)], [4344, 4416], [8760], None),
        ([("2023", 8761), ("2024", 8785)], [8760, 8784], [8760, 8784], "; 1 hour from 2025"),
    ],
)
def test_only_whole_years_stay(files, kept, lengths, left_out):
    found = whole_years([hours(*file) for file in files], 1.0)
    assert (list(found.kept), list(found.lengths), found.years) == (kept, lengths, len(lengths))
    assert [left_out in note for note in found.notes] == [True] * bool(left_out)


def test_stretches_short_of_a_year_are_scaled_as_one():
    found = whole_years([hours("2022-06", 168), hours("2023", 4212)], 1.0)
    assert (found.kept, found.lengths, found.years) == ((168, 4212), (4380,), 0.5)
    assert "bias of their season" in found.notes[0]


def test_any_series_cut_into_any_files_keeps_its_calendar_years():
    rng = np.random.default_rng(0)
    for _ in range(20):
        start = pd.Timestamp("2019-03-01") + pd.Timedelta(minutes=30 * int(rng.integers(17000)))
        years = int(rng.integers(1, 4))
        end = start + pd.DateOffset(years=years)
        times = pd.date_range(start, end + pd.Timedelta(days=int(rng.integers(300))), freq="30min")
        cuts = [0, *np.sort(rng.choice(len(times) - 1, 3, replace=False) + 1), len(times)]
        found = whole_years([times[cuts[n] : cuts[n + 1]] for n in range(4)], 0.5)
        assert (found.years, sum(found.kept)) == (years, (times < end).sum())
