"""The Lagrangian's step problems by level of firing, for a coal unit whose ramp binds."""

from typing import NamedTuple

import numpy as np

from sapg_opt.kernels import kernel
from sapg_opt.operation.ledger import HEAT
from sapg_opt.operation.market.firing_map import LOAD
from sapg_opt.operation.market.price_taker import Market
from sapg_opt.optimization.dispatch.lagrangian import Lagrangian, StepProblems
from sapg_opt.optimization.hulls import X, Y, add_points


class _Levels(NamedTuple):
    """``curves`` hold the heat and then the firing, each by (knot, level, air)."""

    loads: np.ndarray
    curves: np.ndarray
    knot_numbers: np.ndarray  # in the shape of one curve
    air: np.ndarray  # by step
    rates: np.ndarray  # what each of the curves gains, by step


def gains_by_level(market: Market, relaxed: Lagrangian, lifted: bool) -> np.ndarray:
    """Return what each level of firing gains over a step that is off, with its best heat.

    The best load can lie between two levels, where the plant's limit on the heat cuts in. For a
    bound, a level beside such a load is ``lifted`` to what that load earns.
    """
    weights, curves = relaxed.weights, market.level_curves
    per_heat = np.full(len(market), weights[HEAT])
    levels = _Levels(
        loads=market.mesh.levels,
        curves=curves,
        knot_numbers=np.indices(curves.shape[1:], dtype=float)[0],
        air=market.air,
        rates=np.vstack([per_heat, np.tensordot(weights, market.rates, 1)]),
    )
    gains = np.full((len(market), len(levels.loads) + 2), -np.inf)  # one to spare at each end
    _fill_gains(relaxed.steps, levels, relaxed.resting, lifted, gains)
    return gains[:, 1:-1].T


@kernel
def _fill_gains(
    steps: StepProblems, levels: _Levels, resting: np.ndarray, lifted: bool, gains: np.ndarray
) -> None:
    curves, knot_numbers = levels.curves, levels.knot_numbers
    knots_mw, loads = curves[0], curves[1 + LOAD]
    points = np.zeros((4 * len(knot_numbers), 3))  # each a heat, and its place among the knots
    for step, air in enumerate(levels.air):
        cap_mw, overflow_mw = steps.least_cap_mw[step], steps.overflow_mw[step]
        heats_mw = (steps.least_mw[0, step], overflow_mw, cap_mw, steps.most_mw[0, step])
        for level, load in enumerate(levels.loads):
            points[0, X] = points[0, Y] = 0.0
            count = 1
            if steps.can_run[0, step]:
                count = add_points(knots_mw, knot_numbers, (level, air), heats_mw, points, count)
            is_derated = loads[0, level, air] < load - 1e-9
            for n in range(count):
                knot = min(int(points[n, Y]), len(knot_numbers) - 2)
                share = points[n, Y] - knot
                gain = -resting[step] - steps.price[step] * max(points[n, X], overflow_mw)
                gain -= steps.cap_price[step] * max(points[n, X], cap_mw)
                for row in range(len(curves)):
                    below, above = curves[row, knot, level, air], curves[row, knot + 1, level, air]
                    gain += levels.rates[row, step] * (below + share * (above - below))
                below, above = loads[knot, level, air], loads[knot + 1, level, air]
                moved = below + share * (above - below) - load
                first = level + 1 - (lifted and (is_derated or moved < -1e-9))
                for column in range(first, level + 2 + (lifted and moved > 1e-9)):
                    gains[step, column] = max(gains[step, column], gain)
