"""Time the outer model: ``python -m benchmarks.outer_model [constraints] [market] [gaps]``.

``constraints`` sets a user's constraints against plain ``optimize``, on a warm cache. ``market``
times market dispatch from an empty cache, beside SAM's trough year and PyPSA's baseline.
``PYTHON_WITH_PYPSA`` names another interpreter for PyPSA. ``gaps`` prints the gaps that the papers'
cases end at.
"""

import json
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import sapg_opt
from benchmarks.commands import INPUTS, compile_kernels, median, run, write_years

_USER = """
import pyomo.environ as pyo, sapg_opt
outer = sapg_opt.OuterModel("trough-330")
model = outer.model
{}
print(outer.solve().objective.gap)
"""
_CONSTRAINTS = {
    "`capital_cost <= 40e6`": "model.budget = pyo.Constraint(expr=model.capital_cost <= 40e6)",
    "no boosting before ten": """
early = outer.steps.index[outer.steps["time"].dt.hour < 10]
model.calm = pyo.Constraint(early, rule=lambda m, t: m.running["power-boosting", t] == 0)""",
    "a kiln's size and heat": """
size = outer.add_size("kiln_mw", bounds=(0, 30), capital_cost=lambda mw: 2e5 * mw)
model.kiln_heat_mw = pyo.Var(model.steps, bounds=(0, None))
model.kiln_rating = pyo.Constraint(model.steps, rule=lambda m, t: m.kiln_heat_mw[t] <= size)
outer.add_heat_source("kiln", heat_mw=model.kiln_heat_mw, price_per_mwh=1.0)""",
    "whole loops": """
model.loops = pyo.Var(domain=pyo.NonNegativeIntegers)
model.whole = pyo.Constraint(expr=model.aperture_m2 == 3270 * model.loops)""",
}
_MARKET = {
    "operation.dispatch": "market",
    "operation.unit.minimum_up_time": "6 h",
    "operation.unit.minimum_down_time": "4 h",
    "design.storage": "4 h",
    "economics.exchange_rates.EUR": 1.08,
    "site.prices": str(INPUTS / "market/germany_day_ahead_price_2023.csv"),
}
_TEMPLATE = INPUTS / "plants/template-660.toml"
_SWITCH_COSTS = {
    "trough-330": "200 USD",
    "trough-600": "1400 CNY",
    "tower-600": "200 USD",
    "tower-1000": "200 USD",
}


def constraints(scratch: Path) -> None:
    cache = scratch / "warm"
    plain = median([run(cache, "optimize", "trough-330") for _ in range(4)][1:])
    print(f"| `optimize` | {plain.seconds:.1f} s |")
    for title, code in _CONSTRAINTS.items():
        began, environment = time.perf_counter(), os.environ | {"SAPG_OPT_CACHE": str(cache)}
        gap = float(
            subprocess.check_output([sys.executable, "-c", _USER.format(code)], env=environment)
        )
        seconds = time.perf_counter() - began
        print(f"| {title} | {seconds:.1f} s | {seconds / plain.seconds:.1f} times | {gap:.2%} |")


def market(scratch: Path) -> None:
    from benchmarks.peers import sam_year

    sam_s = sam_year.trough_year_s(write_years(scratch / "sam.csv", 1))
    keys = [part for key, value in _MARKET.items() for part in ("--set", f"{key}={value}")]
    for job in (["schedule"], ["optimize", "--objective", "npv"]):
        cost = run(scratch / job[0], *job, _TEMPLATE, *keys, "--json")
        gap = json.loads(cost.output)["objective"]["gap"]
        figures = f"{cost.seconds:.1f} s | {cost.seconds / sam_s:.1f} SAM years | {gap:.2%}"
        print(f"| `{' '.join(job)}` | {figures} | {cost.peak_mb:.0f} MB |")
    print(
        f"| SAM's trough year | {sam_s:.1f} s |\n| PyPSA, the baseline alone | {pypsa_s():.1f} s |"
    )


def pypsa_s() -> float:
    """PyPSA gets the straight line through the unit's coal at its least and its most load."""
    case = sapg_opt.load_case(_TEMPLATE, _MARKET)
    hours, price = sapg_opt.simulate(case).hourly, case.economics.coal_price_per_t
    low, high = (sapg_opt.point(case, load=load) for load in (0.4, 1.0))
    per_mwh = price * (high.coal_t_h - low.coal_t_h) / (high.net_power_mw - low.net_power_mw)
    unit = {
        "prices": hours["price"].tolist(),
        "rated_mw": high.net_power_mw,
        "per_mwh": per_mwh,
        "per_hour": price * high.coal_t_h - per_mwh * high.net_power_mw,
        "start": hours["baseline_start_cost"].max(),
    }
    script = Path(__file__).parent / "peers" / "pypsa_unit.py"
    command = [os.environ.get("PYTHON_WITH_PYPSA", sys.executable), "-W", "ignore", script, "year"]
    given = json.dumps(unit | {"up": 6, "down": 4})
    return float(subprocess.check_output(command, input=given, text=True).split()[-1])


def gaps(scratch: Path) -> None:
    def gap(case: str, objective: str, *keys: str) -> str:
        options = [part for key in keys for part in ("--set", key)]
        cost = run(scratch / "warm", "optimize", case, "--objective", objective, *options, "--json")
        return f"{100 * json.loads(cost.output)['objective']['gap']:.2f} % ({cost.seconds:.0f} s)"

    for case, price in _SWITCH_COSTS.items():
        rules = ("operation.minimum_time_in_mode=3 h", f"operation.switch_cost={price}")
        runs = [("lcoe",), ("abatement-cost",), ("abatement-cost", *rules)]
        print(f"| `{case}` | {' | '.join(gap(case, *one) for one in runs)} |", flush=True)
    print(f"`market-600`, project-npv: {gap('market-600', 'project-npv')}")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        compile_kernels(Path(folder))
        for part in (constraints, market, gaps):
            if part.__name__ in sys.argv[1:] or len(sys.argv) == 1:
                part(Path(folder))
