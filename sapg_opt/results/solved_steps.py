"""A schedule's steps on the flowsheet: all of them, or the few that show its extremes."""

import itertools

import numpy as np
import pandas as pd

from sapg_opt.modes import FUEL_SAVING, POWER_BOOSTING
from sapg_opt.operation.year import Year

_CONDITIONS = ["load", "ambient_c", "solar_heat_mw"]
_DIRECTIONS = np.array(list(itertools.product((-4, -1, 0, 1, 4), repeat=len(_CONDITIONS))))


def step_points(year: Year, hourly: pd.DataFrame, with_retrofit: bool = True) -> pd.DataFrame:
    """Return what the flowsheet is given in each step in which the unit runs, by step number."""
    in_market = "baseline_load" in hourly  # the load is then a firing, which solar heat boosts
    heat_mw = hourly["solar_heat_mw"] * with_retrofit
    boosts = (heat_mw > 0) & (in_market | (hourly["mode"] == POWER_BOOSTING))
    rating = year.source.rating
    points = pd.DataFrame(
        {
            "mode": np.where(boosts, POWER_BOOSTING, FUEL_SAVING),
            "load": hourly["baseline_load" if in_market and not with_retrofit else "load"],
            "ambient_c": hourly["ambient_c"] if rating.follows_ambient else rating.ambient_c,
            "solar_heat_mw": heat_mw,
        }
    )
    return points[points["load"] >= rating.minimum_load]


def outermost(points: pd.DataFrame) -> pd.DataFrame:
    """Return the steps that lie furthest out in load, air and heat, in any mix of the three.

    A pressure or a flow changes smoothly with those, so its extreme lies at one of these steps.
    """
    steps: set[int] = set()
    for _, rows in points.groupby("mode"):
        conditions = rows[_CONDITIONS].to_numpy()
        spans = np.maximum(np.ptp(conditions, axis=0), 1e-9)
        steps.update(rows.index[[(conditions @ way).argmax() for way in _DIRECTIONS / spans]])
    return points.loc[sorted(steps)]


def solved(year: Year, points: pd.DataFrame) -> pd.DataFrame:
    """Return each step's figures, with ``limit_cause``. Equal steps share one solve."""
    distinct = points.drop_duplicates()
    labelled = distinct.set_axis(year.weather.index[distinct.index].astype(str))
    figures = year.source.plant._solve_within_limit(labelled)
    place = points.groupby(list(points.columns), sort=False).ngroup()
    return figures.iloc[place.to_numpy()].set_axis(points.index)
