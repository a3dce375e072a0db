"""Hold a market schedule to the flowsheet's own heat limit, where the map is least sure."""

from dataclasses import replace

import numpy as np
import pandas as pd

from sapg_opt.modes import POWER_BOOSTING
from sapg_opt.operation.market.firing_map import LOAD
from sapg_opt.operation.rules import OFF, Schedule
from sapg_opt.operation.year import Year
from sapg_opt.progress import task

_NEAR = 0.005  # of the rating, in load


def within_true_limits(year: Year, schedule: Schedule) -> Schedule:
    """Near the top load the limit falls steeply, with notches that sampled loads can miss."""
    market, firing = year.market, schedule.firing
    if market is None or firing is None:
        return schedule
    load, heat_mw = firing[LOAD], schedule.heat_mw.copy()
    highest = market.at_load(heat_mw, np.full(len(load), 2.0))[LOAD]
    is_lowered = highest < market.mesh.firing[LOAD, 0, -1, market.air] - 1e-9
    steps = np.flatnonzero(is_lowered & (heat_mw > 0) & (load > highest - _NEAR))
    if not len(steps):
        return schedule
    rows = pd.DataFrame({"load": load, "solar_heat_mw": 0.0, "mode": POWER_BOOSTING})
    if year.source.rating.follows_ambient:
        rows["ambient_c"] = year.weather["ambient_c"].to_numpy()
    rows = rows.set_axis(year.weather.index.astype(str)).iloc[steps]
    with task("Checking the heat limits on the flowsheet"):
        limit_mw = year.source.plant.solve_many(rows)["solar_heat_limit_mw"].to_numpy()
    heat_mw[steps] = np.minimum(heat_mw[steps], limit_mw * (1 - 1e-6))
    firing = np.where(heat_mw < schedule.heat_mw, market.at_load(heat_mw, load), firing)
    mode = np.where(heat_mw > 0, schedule.mode, OFF)
    return replace(schedule, mode=mode, heat_mw=heat_mw, firing=firing)
