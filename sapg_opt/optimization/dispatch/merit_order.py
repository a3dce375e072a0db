"""The best use of one store of heat when each step's value is concave, found in one sweep.

Start from delivering all that is worth delivering. Each segment of a step's curve is then an
*offer* to leave that heat in the tanks, at the price of the value forgone. Offers wait in merit
order: the cheapest are taken when the tanks would run dry, and the dearest lapse when they would
overflow. This is the exact solution of the linear programme, and the prices at which offers were
taken and lapsed are its duals.
"""

import math
from bisect import insort

import numpy as np

from sapg_opt.operation.horizon import Horizon
from sapg_opt.operation.rules import OFF, Schedule
from sapg_opt.operation.year import Year
from sapg_opt.optimization.dispatch.plan import Plan, Prices


def plan_by_merit(
    year: Year, horizon: Horizon, weights: np.ndarray, modes: np.ndarray | None = None
) -> Plan:
    """Keep to given ``modes``, or else blend them. Ramps and minimum times are not seen."""
    steps, value = np.arange(len(horizon)), year.ledger.value(weights)
    least_mw, most_mw, can_run = horizon.heat_range_mw(value.limit_mw)
    knots, collected_mw = value.between(least_mw, most_mw), horizon.collected_mw
    if modes is None:
        points = np.array([knots.heat_mw, knots.value]) * can_run
        points = np.pad(points.reshape(2, -1, len(steps)), ((0, 0), (1, 0), (0, 0)))
        point_mode = np.concatenate([[OFF], np.tile(range(len(can_run)), len(knots.heat_mw))])
        point_mode = np.broadcast_to(point_mode[:, None], points.shape[1:])
    else:
        points = np.array([knots.heat_mw, knots.value])[:, :, modes, steps] * (modes != OFF)
        point_mode = np.broadcast_to(modes, points.shape[1:])
        starts = Schedule(modes, least_mw[0]).starts(horizon.start)
        collected_mw = collected_mw - starts * horizon.rules.start_up_mw(horizon.exchanger_mw)
    corners, slopes = _rising_hull(*points)
    corner_mw = points[0][corners, steps]
    delivered_mw, prices = _dispatch(horizon, collected_mw, corner_mw, slopes)

    # Each step blends the two corners around its heat.
    below = (corner_mw[1:-1] < delivered_mw).sum(axis=0)
    low, high = (
        Schedule(point_mode[corners[at, steps], steps], corner_mw[at, steps])
        for at in (below, below + 1)
    )
    width_mw = np.maximum(high.heat_mw - low.heat_mw, 1e-300)
    share = np.clip((delivered_mw - low.heat_mw) / width_mw, 0.0, 1.0)
    totals = year.ledger.totals_of(low, 1 - share) + year.ledger.totals_of(high, share)
    return Plan(weights, delivered_mw, totals * year.annual_h, prices)


def _rising_hull(heat_mw: np.ndarray, value: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Walk each step's upper hull from its first point while it rises.

    Return the corners as point numbers, and the slopes between them.
    """
    steps = np.arange(heat_mw.shape[1])
    corners, slopes = [np.zeros(len(steps), dtype=int)], []
    while len(steps):
        here = corners[-1][steps]
        run_mw = heat_mw[:, steps] - heat_mw[here, steps]
        rise = value[:, steps] - value[here, steps]
        slope = np.divide(rise, run_mw, out=np.zeros_like(rise), where=run_mw > 1e-9)
        best, steepest = slope.argmax(axis=0), slope.max(axis=0)
        rises = steepest > 0
        steps = steps[rises]
        corners.append(corners[-1].copy())
        slopes.append(np.zeros(heat_mw.shape[1]))
        corners[-1][steps], slopes[-1][steps] = best[rises], steepest[rises]
    return np.array(corners), np.array(slopes)


def _dispatch(
    horizon: Horizon, collected_mw: np.ndarray, corner_mw: np.ndarray, slopes: np.ndarray
) -> tuple[np.ndarray, Prices]:
    rules, efficiency = horizon.rules, horizon.rules.charge_efficiency
    inside = (corner_mw[:-1] <= collected_mw) & (collected_mw < corner_mw[1:])
    margin = np.where(collected_mw < corner_mw[0], np.inf, (slopes * inside).sum(axis=0))
    if not horizon.storage_mwh:  # each step then stands alone
        price = np.where(np.isfinite(margin), margin, 0.0)
        return np.clip(collected_mw, corner_mw[0], corner_mw[-1]), Prices(price, price, 0 * price)
    # An offer of heat that the tanks could never hold would only lapse.
    held_mw = (2 * horizon.storage_mwh / rules.step_h + 1e-6 * horizon.exchanger_mw) / efficiency
    from_mw = np.clip(
        np.minimum(collected_mw, corner_mw[-1]) - held_mw, corner_mw[:-1], corner_mw[1:]
    )
    # Heat withheld above what is collected spares the tanks; below it, it charges them.
    split_mw = np.clip(collected_mw if efficiency < 1 else 0.0, from_mw, corner_mw[1:])
    widths_mw = np.concatenate([corner_mw[1:] - split_mw, split_mw - from_mw])
    step, segment = np.nonzero(widths_mw.T > 0)
    stored_share = np.where(segment < len(slopes), 1.0, efficiency)
    offered_mwh = widths_mw[segment, step] * stored_share * rules.step_h
    # As the tanks cool, waiting offers grow dearer at one rate, so their order is kept.
    log_kept = math.log(rules.kept_per_step)
    rank = np.log(slopes[segment % len(slopes), step] / stored_share) + step * log_kept
    change_mwh = horizon.stored_mwh(collected_mw - corner_mw[-1])
    taken_mwh, price_rank = _sweep(horizon, change_mwh, step, rank, offered_mwh)

    withheld_mw = np.bincount(step, taken_mwh / stored_share / rules.step_h, len(horizon))
    stored = np.exp(price_rank - np.arange(len(horizon)) * log_kept)
    prices = Prices(stored, np.clip(margin, efficiency * stored, stored), np.zeros(len(horizon)))
    return np.maximum(corner_mw[-1] - withheld_mw, corner_mw[0]), prices


def _sweep(
    horizon: Horizon,
    change_mwh: np.ndarray,
    step_of: np.ndarray,
    rank: np.ndarray,
    offered_mwh: np.ndarray,
) -> tuple[np.ndarray, np.ndarray]:
    """Return what is taken of each offer, and the rank of each step's price."""
    kept, capacity, steps = horizon.rules.kept_per_step, horizon.storage_mwh, len(horizon)
    order = np.lexsort((-step_of, rank))  # among equals, withhold the later heat
    places = np.argsort(order).tolist()
    born, ranks, left = (values[order].tolist() for values in (step_of, rank, offered_mwh))
    firsts = np.searchsorted(step_of, np.arange(steps + 1)).tolist()
    new_mwh = np.bincount(step_of, offered_mwh, steps).tolist()
    taken, floors, ceilings = [0.0] * len(left), [-math.inf] * steps, [math.inf] * steps
    waiting: list[int] = []
    level, on_offer = horizon.start.storage_mwh, 0.0
    for step, change in enumerate(change_mwh.tolist()):
        level, on_offer = level * kept + change, on_offer * kept + new_mwh[step]
        for offer in places[firsts[step] : firsts[step + 1]]:
            insort(waiting, offer)
        while level < 0 and waiting:
            offer = waiting[0]
            share = kept ** (step - born[offer])
            there, floors[step] = left[offer] * share, ranks[offer]
            if there > -level:
                taken[offer] -= level / share
                left[offer] += level / share
                on_offer, level = on_offer + level, 0.0
            else:
                taken[offer] += left[offer]
                on_offer, level = on_offer - there, level + there
                del waiting[0]
        excess = level + on_offer - capacity
        while excess > 0 and waiting:
            offer = waiting[-1]
            share = kept ** (step - born[offer])
            there, ceilings[step] = left[offer] * share, ranks[offer]
            if there > excess:
                left[offer] -= excess / share
                on_offer, excess = on_offer - excess, 0.0
            else:
                on_offer, excess = on_offer - there, excess - there
                waiting.pop()
        if not waiting:
            on_offer = 0.0
            if level > capacity:
                level, ceilings[step] = capacity, -math.inf
    price, prices = -math.inf, [0.0] * steps
    for step in range(steps - 1, -1, -1):
        if price > ceilings[step]:
            price = ceilings[step]
        if price < floors[step]:
            price = floors[step]
        prices[step] = price
    return np.array(taken)[places], np.array(prices)
