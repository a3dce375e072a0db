"""From many noisy rows to a few steady operating points, each with its uncertainty."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from sapg_opt.calibration.measured_rows import MeasuredRows
from sapg_opt.errors import warn

_SWING = 0.04  # of the design power, within the window, above which a row is not steady
_WINDOW_S, _LONGEST_STEP_S = 1200.0, 3600.0
_LEAST_STEADY_SHARE = 0.1
_ROWS_FOR_SCATTER = 12
_LOAD_GROUPS = 12
_SPIKE = 6.0  # times the scatter
_UNKNOWN_COOLANT = 0.1  # what it does to the condenser's pressure, as a share; assumed


@dataclass(frozen=True, eq=False)
class Groups:
    """``values`` and ``variance`` have a column for each meter, on the scale of its errors.

    A few rows are taken as ``test_points``: diagrams, or tests with checked instruments.
    """

    given: pd.DataFrame
    values: np.ndarray
    variance: np.ndarray
    test_points: bool


def steady_rows(rows: MeasuredRows, design_mw: float) -> MeasuredRows:
    """Leave out the rows around which the power moved. Test points have no close neighbours."""
    if rows.times is None or len(rows) < _ROWS_FOR_SCATTER:
        return rows
    order = np.argsort(rows.times, kind="stable")
    power = pd.Series(rows.power_mw[order], rows.times[order])
    steps_s = np.diff(power.index.unique()) / np.timedelta64(1, "s")
    if not len(steps_s) or np.median(steps_s) > _LONGEST_STEP_S:
        return rows
    width = pd.Timedelta(seconds=2.02 * max(_WINDOW_S / 2, np.median(steps_s)))
    window, steady = power.rolling(width, center=True), np.zeros(len(rows), bool)
    steady[order] = (window.max() - window.min()).to_numpy() <= _SWING * design_mw
    if steady.mean() < _LEAST_STEADY_SHARE:
        warn(
            f"{rows.origin}: the power jumps from row to row, so the rows are taken as separate "
            "steady points. If they are a record of a unit that never settles, the fit is poor."
        )
        return rows
    return rows.only(steady, "the load was changing")


def trend_terms(rows: MeasuredRows, given: pd.DataFrame) -> np.ndarray:
    """Return the terms of a smooth trend of these rows, at the ``given`` conditions."""
    load = given[rows.power].to_numpy() / rows.power_mw.max()
    powers = np.vander(np.log(load), min(4, len(rows) // 5) + 1)
    steam = given[rows.steam_columns].to_numpy()
    return np.column_stack([powers, given[_conditions(rows)], steam / load[:, None]])


def _conditions(rows: MeasuredRows) -> list[str]:
    return [*filter(None, [rows.coolant]), *rows.steam_columns]


def grouped(rows: MeasuredRows) -> Groups:
    """Average the rows by load, coolant and process steam. A few rows each stay a group."""
    values = np.column_stack([m.scaled(rows.values[m.name].to_numpy()) for m in rows.meters])
    is_vacuum = np.array([meter.quantity == "condenser_kpa" for meter in rows.meters])
    unexplained = is_vacuum * (0.0 if rows.coolant else _UNKNOWN_COOLANT**2)
    if len(rows) < _ROWS_FOR_SCATTER:
        return Groups(rows.given, values, np.zeros_like(values) + unexplained, True)
    edges = np.linspace(rows.power_mw.min(), rows.power_mw.max(), _LOAD_GROUPS + 1)[1:-1]
    group = np.digitize(rows.power_mw, edges)
    for key in _conditions(rows):
        level = rows.given[key]
        group = 2 * group + (level > level.groupby(group).transform("mean") + 1e-9).to_numpy()
    given = rows.given.groupby(group).mean()

    means, variances, at_rows = [], [], trend_terms(rows, rows.given)
    for meter, column in zip(rows.meters, values.T, strict=True):
        # A smooth trend shows the spikes, and lets each meter have gaps of its own.
        kept = known = ~np.isnan(column)
        if not known.any():  # it may have been read only on days that are held out
            means.append(np.full(len(given), np.nan))
            variances.append(np.zeros(len(given)))
            continue
        for _ in range(3):
            trend = np.linalg.lstsq(at_rows[kept], column[kept])[0]
            rest = column - at_rows @ trend
            scatter = 1.48 * np.median(np.abs(rest[known]))
            kept = np.abs(rest) <= max(_SPIKE * scatter, 2 * meter.uncertainty)
        by_group = pd.Series(np.where(kept, rest, np.nan)).groupby(group)
        means.append(trend_terms(rows, given) @ trend + by_group.mean().to_numpy())
        variances.append(np.mean(rest[kept] ** 2) / by_group.count().clip(lower=1).to_numpy())
    return Groups(given, np.column_stack(means), np.column_stack(variances) + unexplained, False)
