"""Set the random cases' optima against release 0.2.0's: ``python -m benchmarks.against_release``.

An answer may be worse by 0.2 %, on the scale of the release's gap. A gap may be 1 %, or twice the
release's. The release's figures are for the weather files that `random_cases` names.
"""

import argparse
import sys
import warnings
from dataclasses import replace
from pathlib import Path

import pandas as pd

import sapg_opt
from benchmarks.commands import INPUTS
from benchmarks.random_cases import draw, inputs_of, sites_in

_MOST_WORSE = 0.002
# The template has gained these since.
_AS_RELEASED = {"plant.boiler.friction_share": None, "plant.off_design.line_friction_share": None}


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--count", type=int, default=200)
    parser.add_argument("--first", type=int, default=0)
    parser.add_argument("--inputs", type=Path, default=INPUTS, help="holds weather/")
    given = parser.parse_args()
    warnings.simplefilter("ignore", sapg_opt.InputWarning)
    stored = Path(__file__).with_name("random_cases_0.2.0.csv")
    released = pd.read_csv(stored, comment="#", index_col="number")
    sites, misses = sites_in(given.inputs / "weather"), 0
    for number, then in released.iloc[given.first : given.first + given.count].iterrows():
        drawn = draw(number, sites)
        case, files = inputs_of(replace(drawn, keys=drawn.keys | _AS_RELEASED), None)
        now = sapg_opt.optimize(case, drawn.objective, verify=0, marginal_values=False, **files)
        sign = 1 if now.objective.sense == "minimise" else -1
        base = then["base"] or abs(now.objective.value) or 1.0
        worse, gap = sign * (now.objective.value - then["value"]) / base, now.objective.gap
        is_missed = worse > _MOST_WORSE or gap is None or gap > max(0.01, 2 * then["gap"])
        misses += is_missed
        print(f"{number}: {worse:+.3%} worse, gap {gap} against {then['gap']}", "MISS" * is_missed)
    print(f"{misses} missed.")
    return misses > 0


if __name__ == "__main__":
    sys.exit(main())
