"""Reduce a year of flat plates in Graz from minutes to ``data/reference/graz-2017.csv``.

Needs the PyPI package ``sunpeek-exampledata``. Run ``python -m benchmarks.graz_hours > FILE``.
"""

import sys

import numpy as np
import pandas as pd
from sunpeek_exampledata import FHW

GROSS_AREA_M2 = 515.66
KELVIN = 273.15


def hourly_means() -> pd.DataFrame:
    minutes = pd.read_csv(FHW.DEMO_DATA_PATH_1YEAR, sep=";", index_col=0, parse_dates=True)
    minutes.index += pd.Timedelta(hours=1)  # from UTC to the site's standard time
    inlet_c, outlet_c = minutes["te_in"] - KELVIN, minutes["te_out"] - KELVIN
    density = np.interp(inlet_c, *pd.read_csv(FHW.DEMO_FLUID_RHO_PATH).to_numpy().T)
    mean_c = (inlet_c + outlet_c) / 2
    capacity_kj = np.interp(mean_c, *pd.read_csv(FHW.DEMO_FLUID_CP_PATH).to_numpy().T)
    heat_w = 1e3 * minutes["vf"] * density * capacity_kj * (outlet_c - inlet_c)
    table = pd.DataFrame(
        {
            "dni_w_m2": minutes["rd_dni"].clip(lower=0),
            "ghi_w_m2": minutes["rd_ghi"].clip(lower=0),
            "ambient_c": minutes["te_amb"] - KELVIN,
            "plane_w_m2": minutes["rd_gti"].clip(lower=0),
            "heat_w_m2": heat_w / GROSS_AREA_M2,
            "inlet_c": inlet_c,
            "outlet_c": outlet_c,
        }
    )
    return table.resample("h").mean().rename_axis("start")


if __name__ == "__main__":
    rounded = hourly_means().dropna().round().astype(int)
    rounded.to_csv(sys.stdout, date_format="%Y-%m-%d %H:%M", lineterminator="\n")
