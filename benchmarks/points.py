"""Time off-design points of the same cycle here and in TESPy."""

import logging
import statistics
import time

import numpy as np

import sapg_opt
from benchmarks.peers.tespy_cycle import Cycle
from benchmarks.sweep import scattered_points
from sapg_opt.files import bundled_path

BATCH = 2000
_SINGLES = 30


def point_times_s() -> tuple[float, float, float]:
    """Return the seconds a point in TESPy, by ``solve``, and by ``solve_many``.

    Both tools get the same distinct points in the same order, each with a plant already built.
    """
    logging.getLogger("TESPyLogger").setLevel(logging.ERROR)
    case = sapg_opt.load_case(bundled_path("data", "reference", "tespy-600.toml"))
    rng = np.random.default_rng(0)
    peer, plant, theirs, ours = Cycle(case.plant), sapg_opt.Plant(case), [], []
    # TESPy finds false roots after long jumps, so these stay in the upper half of the range.
    for load, heat_mw in rng.uniform([0.6, 0.0], [1.0, 60.0], (_SINGLES, 2)):
        start = time.perf_counter()
        peer.solve(load, heat_mw)
        middle = time.perf_counter()
        point = plant.solve(load, heat_mw)
        theirs.append(middle - start)
        ours.append(time.perf_counter() - middle)
        if abs(point.boiler_heat_mw / peer.boiler_heat_mw - 1) > 5e-4:
            raise SystemExit(f"The two tools disagree at load {load} and {heat_mw} MW.")

    points = scattered_points(plant, rng, 2 * BATCH).query("0.3 < load < 1").head(BATCH)
    fresh = sapg_opt.Plant(case)
    start = time.perf_counter()
    fresh.solve_many(points)
    batch_s = (time.perf_counter() - start) / len(points)
    return statistics.median(theirs), statistics.median(ours), batch_s
