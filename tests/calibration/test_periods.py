"""Historians of a unit that changes, made by the flowsheet with the change in it."""

import functools
import json

import numpy as np
import pandas as pd
import pytest

import sapg_opt
from sapg_opt.calibration.agreement import solved_at
from sapg_opt.calibration.measured_rows import read_measurements
from sapg_opt.calibration.periods import ordinary_rows, period_warning
from sapg_opt.plant.building import PlantBuilder

NOISE = {
    "coal_t_h": 0.015,
    "feedwater_kg_s": 0.008,
    "final_feedwater_c": 0.002,
    "reheat_c": 0.004,
    **{f"extractions.{name}.pressure_mpa": 0.005 for name in ("H1", "H2", "H3", "DEA", "H5")},
}
CUSTOMER = {"after_stage": 4, "flow": "0 t/h"}
STATES = {
    "ordinary": {},
    "worn": {f"plant.stages.{n}.efficiency": 0.83 for n in (3, 4, 5)},
    "H1 out": {"plant.stages.1.heater.in_service": False},
    "H2 out": {"plant.stages.2.heater.in_service": False},
    "all out": {f"plant.stages.{n}.heater.in_service": False for n in (1, 2, 3)},
    "heating": {"plant.process_steam": [CUSTOMER]},
}
HEATING_KG_S = 30.0


@functools.cache
def unit(state):
    return PlantBuilder(sapg_opt.load_case("market-600", STATES[state]))


def historian(*days_of, seed=0, rows_a_day=24):
    """``days_of`` has pairs of a state and its days. Each load is held for three rows."""
    rng = np.random.default_rng(seed)
    state = np.repeat([name for name, _ in days_of], [rows_a_day * days for _, days in days_of])
    given = pd.DataFrame(
        {
            "gross_power_mw": np.repeat(rng.uniform(300, 560, len(state) // 3), 3),
            "cooling_water_c": np.linspace(12, 24, len(state)) + rng.normal(0, 2, len(state)),
            "process_steam_kg_s": HEATING_KG_S * (state == "heating"),
        }
    )
    parts = (solved_at(unit(one), "gross_power_mw", given[state == one]) for one in set(state))
    meters = pd.concat(parts).sort_index()[list(NOISE)]
    meters *= rng.normal(1, list(NOISE.values()), meters.shape)
    times = pd.date_range("2024-03-01", periods=len(state), freq=pd.Timedelta(days=1) / rows_a_day)
    return given.iloc[:, :2].join(meters).assign(time=times), state


def periods_of(table, state="ordinary", keys=None):
    case = unit(state).case.updated(keys or {})
    rows = read_measurements(case, table)
    return ordinary_rows(rows, case, solved_at(unit(state), rows.power, rows.given))


@pytest.mark.parametrize(
    ("days_of", "cause"),
    [
        ((("ordinary", 12), ("H1 out", 4)), "H1 out of service"),
        ((("ordinary", 6), ("all out", 1), ("ordinary", 6)), "H1 and H2 and H3 out of service"),
        ((("ordinary", 8), ("H2 out", 8)), "H2 or a neighbour out of service"),
        ((("ordinary", 5), ("heating", 12)), "more steam taken for heating"),
        ((("heating", 5), ("ordinary", 6), ("heating", 5)), "more steam taken for heating"),
        ((("worn", 12), ("ordinary", 5)), "before an overhaul"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_each_change_is_dated_and_named(days_of, cause):
    table, state = historian(*days_of)
    fitted, periods = periods_of(table)
    assert (fitted != (state == "ordinary")).sum() <= 2
    assert [period.fitted for period in periods] == [name == "ordinary" for name, _ in days_of]
    assert all(period.cause.startswith(cause) for period in periods if not period.fitted)
    step = pd.Timestamp("2024-03-01") + pd.Timedelta(days=days_of[0][1])
    assert abs(pd.Timestamp(periods[1].first) - step) <= pd.Timedelta(hours=1)
    assert periods[1].first in period_warning(periods)


def test_an_overhaul_then_an_outage_in_a_long_shuffled_table():
    table, state = historian(("worn", 8), ("ordinary", 8), ("H1 out", 2), rows_a_day=144)
    order = np.random.default_rng(1).permutation(len(table))
    fitted, periods = periods_of(table.iloc[order].reset_index(drop=True))
    assert set(state[order][fitted]) == {"ordinary"}
    assert fitted.sum() > 0.99 * 8 * 144
    assert [period.cause[:6] for period in periods] == ["before", "", "H1 out"]


def test_the_state_that_the_case_describes_is_the_ordinary_one():
    table, state = historian(("H1 out", 6), ("ordinary", 6))
    fitted, periods = periods_of(table, "H1 out")
    assert set(state[fitted]) == {"H1 out"}
    assert periods[1].cause == "H1 in service"


@pytest.mark.parametrize("seed", range(12))
def test_noise_drift_and_spikes_make_no_period(seed):
    table, _ = historian(("ordinary", 4 + 2 * seed), seed=seed)
    rng = np.random.default_rng(seed)
    table["coal_t_h"] *= np.linspace(0.98, 1.02, len(table))
    table["reheat_c"] += np.repeat(rng.normal(0, 3, len(table) // 24), 24) * (seed > 3)
    table.loc[rng.integers(len(table), size=3), "feedwater_kg_s"] *= 1.4
    assert periods_of(table)[1] == []


def test_periods_that_the_user_gives_are_obeyed():
    table, _ = historian(("ordinary", 6), ("H1 out", 6))
    keys = {
        "measurements.periods": [["2024-03-02", "2024-03-03"], ["2024-03-05", "2024-03-05 05:00"]]
    }
    found = sapg_opt.compare(sapg_opt.load_case("market-600", keys), table)
    assert len(found.given) == 48 + 6
    assert found.left_out == {"the time is outside measurements.periods": len(table) - 54}
    fitted, periods = periods_of(
        table, keys={"measurements.periods": [["2024-01-01", "2025-01-01"]]}
    )
    assert fitted.all()
    assert "a mean of different units" in period_warning(periods)


def test_the_warning_offers_a_period_that_the_case_takes():
    table, state = historian(("ordinary", 6), ("H1 out", 4))
    offered = period_warning(periods_of(table)[1]).partition("measurements.periods = ")[2]
    case = unit("H1 out").case.updated({"measurements.periods": json.loads(offered.rstrip("."))})
    assert len(sapg_opt.compare(case, table).given) == (state == "H1 out").sum()


@pytest.mark.parametrize(
    ("periods", "words"),
    [
        ([["March", "2024-04-01"]], "expected a date"),
        ([["2024-04-01", "2024-03-01"]], "first day before its last"),
        ([["2020-04-01", "2020-05-01"]], "no row is left.*outside measurements.periods"),
    ],
)
def test_periods_without_meaning_are_refused(periods, words):
    table, _ = historian(("ordinary", 1))
    with pytest.raises(sapg_opt.InputError, match=words):
        sapg_opt.compare(sapg_opt.load_case("market-600", {"measurements.periods": periods}), table)


def test_columns_give_a_heaters_state_and_the_process_steam():
    table, state = historian(("ordinary", 2), ("H1 out", 1), ("heating", 2))
    table["extractions.H1.in_service"] = (state != "H1 out").astype(int)
    table["process_steam_kg_s [t/h]"] = 3.6 * HEATING_KG_S * (state == "heating")
    with pytest.warns(sapg_opt.InputWarning, match="the case has no process steam"):
        without = sapg_opt.compare("market-600", table)
    assert without.left_out == {"H1 was out of service": 24, "process steam was taken": 48}
    with_steam = sapg_opt.compare(unit("heating").case, table)
    assert len(with_steam.given) == 96
    assert with_steam.errors["rms_share"]["feedwater_kg_s"] < 1.2 * NOISE["feedwater_kg_s"]


@pytest.mark.parametrize(
    ("name", "step", "cause"),
    [
        ("heater_out", "2024-01-09 18:00", "H1 out of service"),
        ("heating_season", "2024-01-07 06:00", "more steam taken for heating"),
        ("overhaul", "2024-01-07 06:00", "before an overhaul"),
    ],
)
def test_the_shared_historians(shared, name, step, cause):
    periods = periods_of(shared / "failing" / f"h_{name}.csv")[1]
    assert (len(periods), periods[1].first) == (2, step)
    assert next(period.cause for period in periods if not period.fitted).startswith(cause)
