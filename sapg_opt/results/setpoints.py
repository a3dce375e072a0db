"""The operators' sheet: what to set in each step of a window."""

import pandas as pd

from sapg_opt.economics.costs import Sizes
from sapg_opt.operation.year import Year
from sapg_opt.results.solved_steps import solved, step_points

LONGEST_WINDOW_H = 31 * 24


def setpoints(year: Year, sizes: Sizes, hourly: pd.DataFrame) -> pd.DataFrame:
    """Each step with solar heat is solved on the flowsheet for its flows."""
    points = step_points(year, hourly)
    points = points[points["solar_heat_mw"] > 0]
    flows = pd.DataFrame({"bypass_t_h": 0.0, "fluid_t_h": 0.0}, index=hourly.index)
    if len(points):
        figures = solved(year, points.assign(exchanger_rating_mw=sizes.exchanger_mw))
        water_t_h = 3.6 * figures.filter(regex=r"^exchangers\..*\.water_kg_s$")
        flows.loc[points.index, "bypass_t_h"] = water_t_h.max(axis=1)
        flows.loc[points.index, "fluid_t_h"] = 3.6 * figures["solar_fluid_kg_s"]
        if water_t_h.shape[1] > 1:
            each = water_t_h.rename(columns=lambda key: f"{key.split('.')[1]}_t_h")
            flows = flows.join(each).fillna(0.0)
    numbers = pd.DataFrame(
        {
            "firing_pct": 100 * hourly["coal_t_h"] / year.source.rating.coal_t_h,
            "coal_t_h": hourly["coal_t_h"],
            "net_power_mw": hourly["net_power_mw"],
            "solar_heat_mw": hourly["solar_heat_mw"],
            **dict(flows.items()),
            "tank_level_mwh": hourly["storage_mwh"],
            "tank_level_pct": 100 * hourly["storage_mwh"] / (sizes.storage_mwh or 1.0),
        }
    )
    return hourly[["time", "mode"]].join([numbers.round(2) + 0.0, hourly["binding_limit"]])
