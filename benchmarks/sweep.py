"""Solve seeded points over every feedwater layout and strategy: ``python -m benchmarks.sweep``."""

import sys
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

import sapg_opt

STRATEGIES_OF = {
    "parallel": ["constant-temperature"],
    "parallel-each": ["constant-temperature", "high-to-low", "low-to-high"],
    "series-before": ["constant-temperature", "low-to-high"],
    "series-after": ["constant-temperature", "high-to-low", "low-to-high"],
    "series-each": ["constant-temperature", "high-to-low", "low-to-high"],
}
_RUNS = (["H1", "H2", "H3"], ["H5", "H6", "H7", "H8"], ["H2", "H3"], ["H6", "H7"], ["H1", "H2"])


def layouts(rng: np.random.Generator) -> Iterator[dict[str, Any]]:
    """Yield the case keys of each layout and strategy, on random heaters and off-design laws."""
    for scheme, strategies in STRATEGIES_OF.items():
        for strategy in strategies:
            yield {
                "integration.scheme": scheme,
                "integration.strategy": strategy,
                "integration.heaters": _RUNS[rng.integers(len(_RUNS))],
                "integration.other_heaters": str(
                    rng.choice(["constant-temperature", "constant-flow"])
                ),
                "plant.off_design.pressure_control": str(rng.choice(["sliding", "throttled"])),
                "plant.off_design.heaters": str(rng.choice(["constant-ttd", "fixed-area"])),
                "plant.off_design.condenser": str(rng.choice(["constant-pressure", "wet"])),
            }


def scattered_points(
    plant: Any, rng: np.random.Generator, count: int, lowest_load: float = 0.3
) -> pd.DataFrame:
    """Return feasible points in random order, with both ends of load and of heat among them."""
    points = pd.DataFrame(
        {
            "load": rng.uniform(lowest_load - 0.05, 1.05, count).clip(lowest_load, 1.0),
            "mode": rng.choice(["fuel-saving", "power-boosting"], count),
            "solar_heat_mw": 0.0,
        }
    )
    limit_mw = plant.solve_many(points)["solar_heat_limit_mw"]
    return points.assign(solar_heat_mw=limit_mw * rng.uniform(-0.1, 1.1, count).clip(0.0, 1.0))


def faults(solved: pd.DataFrame, pinch_k: float) -> int:
    """Count the points with a negative flow, or with an exchanger closer than its pinch."""
    bad = (solved.filter(regex="_kg_s$") < 0).any(axis=1)
    for column in solved.filter(regex=r"\.pinch_k$"):
        running = solved[column.replace("pinch_k", "heat_mw")] > 1e-3
        bad |= running & (solved[column] < pinch_k - 1e-3)
    return int(bad.sum())


def main() -> int:
    rng, total, bad = np.random.default_rng(2026), 0, 0
    for name in ("trough-330", "trough-600", "trough-330", "trough-600"):
        for keys in layouts(rng):
            plant = sapg_opt.Plant(sapg_opt.load_case(name, keys))
            solved = plant.solve_many(scattered_points(plant, rng, 100))
            total, bad = total + len(solved), bad + faults(solved, plant.case.integration.pinch_k)
            print(name, *keys.values(), f"{total} solved, {bad} unphysical", flush=True)
    return bad > 0


if __name__ == "__main__":
    sys.exit(main())
