"""How well DNI is derived, on weather files that have it beside GHI and DHI.

    python benchmarks/dni_from_ghi.py FILE...

Prints, against the file's own DNI, the error of the year's sum and of the trough's yearly heat, and
the root-mean-square error of a step in daylight.
"""

import sys
import warnings
from pathlib import Path

import numpy as np

import sapg_opt
from sapg_opt.case.tables.field_table import SolarField
from sapg_opt.case.tables.site_table import Site
from sapg_opt.solar.field import collector_yield


def heat(weather):
    return collector_yield(SolarField(), weather, 350, 220).heat_mw(1e5, 60).sum()


def main(paths):
    warnings.simplefilter("ignore")
    print("| file | from | annual DNI | trough's heat | a step, W/m² |\n" + "| --- " * 5 + "|")
    for path in paths:
        own = sapg_opt.read_weather(path)
        if {"dni_w_m2", "ghi_w_m2", "dhi_w_m2"} & set(own.absent):
            continue
        dni, lit = own.frame["dni_w_m2"], own.frame["ghi_w_m2"] > 0
        for source in ("ghi", "ghi-dhi"):
            site = Site.model_validate({"weather_file": {"dni": source}})
            derived = sapg_opt.read_weather(path, site)
            error = derived.frame["dni_w_m2"] - dni
            step_w_m2 = np.sqrt((error[lit] ** 2).mean())
            print(
                f"| {Path(path).name} | {source} | {error.sum() / dni.sum():+.1%} "
                f"| {heat(derived) / heat(own) - 1:+.1%} | {step_w_m2:.0f} |"
            )


if __name__ == "__main__":
    main(sys.argv[1:])
