"""What each level of firing gains at given prices of heat, for a unit whose ramp binds."""

import numpy as np

from sapg_opt.kernels import kernel
from sapg_opt.operation.ledger import HEAT
from sapg_opt.operation.market.firing_map import LOAD
from sapg_opt.operation.market.price_taker import Market
from sapg_opt.optimization.dispatch.cuts import PricedSteps, Terms
from sapg_opt.performance_map.curves import add_points


def gains_by_level(market: Market, steps: PricedSteps, lifted: bool) -> np.ndarray:
    """Return what each level gains over a step that is off, with its best heat.

    The best load can lie between two levels, where the plant's limit on the heat cuts in. For a
    bound, a level beside such a load is ``lifted`` to what that load earns.
    """
    curves, levels, weights = market.level_curves, market.mesh.levels, steps.weights
    rates = np.vstack([np.full(len(market), weights[HEAT]), np.tensordot(weights, market.rates, 1)])
    places = np.indices(curves.shape[1:], dtype=float)[0]
    gains = np.full((len(market), len(levels) + 2), -np.inf)  # with one to spare at each end
    by_step = (market.air, rates, steps.envelope.overflow_mw, steps.resting)
    _find_gains(steps.terms, curves, places, levels, *by_step, lifted, gains)
    return gains[:, 1:-1].T


@kernel
def _find_gains(
    terms: Terms,
    curves: np.ndarray,
    places: np.ndarray,
    levels: np.ndarray,
    airs: np.ndarray,
    rates: np.ndarray,
    overflow_mw: np.ndarray,
    resting: np.ndarray,
    lifted: bool,
    gains: np.ndarray,
) -> None:
    points, knots_mw = np.zeros((4 * len(places), 3)), curves[0]
    for step, air in enumerate(airs):
        cap_mw, over_mw, price = terms.least_cap_mw[step], overflow_mw[step], terms.price[step]
        heats_mw = (terms.least_mw[0, step], over_mw, cap_mw, terms.most_mw[0, step])
        for level, load in enumerate(levels):
            points[0, 0], points[0, 1], count = 0.0, 0.0, 1
            if terms.can_run[0, step]:
                count = add_points(knots_mw, places, (level, air), heats_mw, points, count)
            is_derated = curves[1 + LOAD, 0, level, air] < load - 1e-9
            for n in range(count):
                knot = min(int(points[n, 1]), len(places) - 2)
                gain = -price * max(points[n, 0], over_mw) - resting[step]
                gain, moved = gain - terms.rent[step] * max(points[n, 0], cap_mw), -load
                for row in range(len(curves)):
                    below, above = curves[row, knot, level, air], curves[row, knot + 1, level, air]
                    here = below + (points[n, 1] - knot) * (above - below)
                    gain, moved = gain + rates[row, step] * here, moved + here * (row == 1 + LOAD)
                first = level + 1 - (lifted and (is_derated or moved < -1e-9))
                for column in range(first, level + 2 + (lifted and moved > 1e-9)):
                    gains[step, column] = max(gains[step, column], gain)
