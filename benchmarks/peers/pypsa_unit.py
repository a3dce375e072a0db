"""One price-taking coal unit in PyPSA's unit commitment.

Run alone, it prints ``data/reference/pypsa.toml``. With `year`, it reads prices and a unit as
JSON from its input, and prints the seconds that they take.
"""

import json
import logging
import sys
import time

import numpy as np
import pypsa


def best_profit(prices, rated_mw, per_mwh, per_hour, up, down, start, ramp=1.0, gap=1e-9):
    """The unit has long been off. A run begins and ends within one ramp of its least load."""
    network = pypsa.Network()
    network.set_snapshots(range(len(prices)))
    network.add("Bus", "grid")
    network.add(
        "Generator",
        "market",
        bus="grid",
        p_nom=rated_mw,
        p_min_pu=-1,
        p_max_pu=0,
        marginal_cost=prices,
    )
    ramps = {"ramp_limit_up": ramp, "ramp_limit_down": ramp}
    ramps |= {"ramp_limit_start_up": 0.4 + ramp, "ramp_limit_shut_down": 0.4 + ramp}
    network.add(
        "Generator",
        "coal",
        bus="grid",
        committable=True,
        p_nom=rated_mw,
        p_min_pu=0.4,
        marginal_cost=per_mwh,
        stand_by_cost=per_hour,
        start_up_cost=start,
        min_up_time=up,
        min_down_time=down,
        up_time_before=0,
        down_time_before=100,
        **(ramps if ramp < 0.6 else {}),
    )
    network.optimize(solver_options={"mip_rel_gap": gap, "output_flag": False})
    return -network.objective


def print_reference():
    print(f"# Profits from PyPSA {pypsa.__version__}, printed by benchmarks/peers/pypsa_unit.py.")
    for seed, (up, down, start, ramp) in enumerate(
        [(1, 1, 0.0, 1.0), (6, 4, 5000.0, 1.0), (8, 8, 2000.0, 0.25), (3, 12, 500.0, 0.15)]
    ):
        noise = np.random.default_rng(seed).normal(0, 15, 336)
        prices = 42 + 25 * np.sin(np.arange(336) / 3.82) + noise
        profit = best_profit(prices, 300.0, 100 * 110 / 300, 100 * 12, up, down, start, ramp)
        case = {"seed": seed, "up": up, "down": down, "start": start, "ramp": ramp}
        print("\n[[cases]]")
        print("\n".join(f"{key} = {value}" for key, value in (case | {"profit": profit}).items()))


if __name__ == "__main__":
    logging.disable(logging.WARNING)
    if len(sys.argv) == 1:
        print_reference()
    else:
        given, began = json.loads(sys.stdin.read()), time.perf_counter()
        best_profit(np.array(given.pop("prices")), gap=1e-4, **given)
        print(time.perf_counter() - began)
