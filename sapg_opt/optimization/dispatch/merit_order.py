"""The best use of one store of heat when each step may blend its choices, found in one sweep.

Start from delivering all that is worth delivering. Each segment of a step's hull is then an
*offer* to leave that heat in the tanks, at the price of the value forgone. Offers wait in merit
order: the cheapest are taken when the tanks would run dry, and the dearest lapse when they would
overflow. This is the exact solution of the linear programme, and the prices at which offers were
taken and lapsed are its duals.
"""

import math

import numpy as np

from sapg_opt.kernels import kernel
from sapg_opt.operation.horizon import Horizon, stored_mwh
from sapg_opt.operation.rules import OFF, Schedule
from sapg_opt.operation.year import Year
from sapg_opt.optimization.dispatch.plan import Plan, Prices
from sapg_opt.optimization.envelopes import Envelope
from sapg_opt.performance_map.curves import add_points, room_for_points

_STEP, _MODE, _HEAT, _USED, _SLOPE = range(5)  # of a hull's corner; heat is used even if dumped


def plan_by_merit(
    year: Year,
    horizon: Horizon,
    weights: np.ndarray,
    modes: np.ndarray | None = None,
    over: Envelope | None = None,
    resting: np.ndarray | float = 0.0,
) -> Plan:
    """Keep to given ``modes``, or else blend them. Ramps and minimum times are not seen.

    ``over`` allows each step what it could do anywhere in a box, and asks for the prices alone.
    ``resting`` is what a step gains if it takes no heat at all; the totals leave that out.
    """
    rules, value, collected_mw = horizon.rules, year.ledger.value(weights), horizon.collected_mw
    least_mw, most_mw, can_run = horizon.heat_range_mw(
        value.limit_mw, over.can_run if over else False
    )
    resting = resting + np.zeros(len(year))
    if modes is not None:
        resting[modes != OFF], can_run = -np.inf, np.arange(len(can_run))[:, None] == modes
        starts = Schedule(modes, least_mw[0]).starts(horizon.start)
        collected_mw = collected_mw - starts * rules.start_up_mw(horizon.exchanger_mw)
    room_mw = rules.room_mw(horizon.storage_mwh, horizon.exchanger_mw)
    overflow_mw = over.overflow_mw if over else np.maximum(collected_mw - room_mw, 0.0)
    choices = (least_mw, most_mw, can_run, resting, overflow_mw, room_for_points(value))
    corners = _hulls(value.heat_mw, value.value, *choices)
    step, mode = corners[[_STEP, _MODE]].astype(int)
    is_first = np.diff(step, prepend=-1) > 0
    from_mw = np.where(is_first, corners[_USED], np.roll(corners[_USED], 1))
    used_mw, prices = _dispatch(horizon, collected_mw, step, from_mw, *corners[[_USED, _SLOPE]])
    if over:
        return Plan(weights, prices)

    # Each step blends the two corners around its heat.
    high = np.flatnonzero(is_first) + np.bincount(step, corners[_USED] < used_mw[step]).astype(int)
    low = high - ~is_first[high]
    share = (used_mw - from_mw[high]) / np.maximum(corners[_USED, high] - from_mw[high], 1e-300)
    blend = [
        (Schedule(mode[n], corners[_HEAT, n]), w) for n, w in ((low, 1 - share), (high, share))
    ]
    totals = np.add(*(year.ledger.totals_of(*part) for part in blend)) * year.annual_h
    return Plan(weights, prices, np.add(*(part.heat_mw * w for part, w in blend)), totals)


@kernel
def _hulls(
    knots_mw: np.ndarray,
    value: np.ndarray,
    least_mw: np.ndarray,
    most_mw: np.ndarray,
    can_run: np.ndarray,
    resting: np.ndarray,
    overflow_mw: np.ndarray,
    points: np.ndarray,
) -> np.ndarray:
    """Return the corners of each step's upper hull while it rises, with the slopes up to them.

    A step uses up its overflow whatever it does, so the hull begins there.
    """
    corners, found = np.empty((5, len(resting) * (len(knots_mw) + 2) * len(can_run))), 0
    for step, dumped_mw in enumerate(overflow_mw):
        points[0, 0], points[0, 1], points[0, 2], count = (
            0.0,
            resting[step],
            OFF,
            int(resting[step] > -np.inf),
        )
        for mode in range(len(can_run)):
            if can_run[mode, step]:
                heats_mw = (least_mw[mode, step], dumped_mw, -1.0, most_mw[mode, step])
                count = add_points(knots_mw, value, (mode, step), heats_mw, points, count)
        here, slope = 0, 1.0
        for n in range(count):
            if points[n, 0] <= dumped_mw + 1e-9 and points[n, 1] > points[here, 1]:
                here = n
        while slope > 0:
            used_mw, reached = max(points[here, 0], dumped_mw), points[here, 1]
            for row, entry in enumerate((1.0 * step, points[here, 2], points[here, 0], used_mw)):
                corners[row, found] = entry
            corners[_SLOPE, found], found, slope = slope, found + 1, 0.0
            for n in range(count):
                run_mw = points[n, 0] - used_mw
                if run_mw > 1e-9 and points[n, 1] - reached > slope * run_mw:
                    here, slope = n, (points[n, 1] - reached) / run_mw
    return corners[:, :found]


def _dispatch(
    horizon: Horizon,
    collected_mw: np.ndarray,
    step: np.ndarray,
    from_mw: np.ndarray,
    to_mw: np.ndarray,
    slope: np.ndarray,
) -> tuple[np.ndarray, Prices]:
    """Return the heat that each step uses, given the segments of the hulls."""
    rules, efficiency, steps = horizon.rules, horizon.rules.charge_efficiency, len(horizon)
    lasts, here_mw = np.flatnonzero(np.diff(step, append=steps)), collected_mw[step]
    least_mw, most_mw = to_mw[np.append(0, lasts[:-1] + 1)], to_mw[lasts]
    margin = np.bincount(step, slope * ((from_mw <= here_mw) & (here_mw < to_mw)))
    if not horizon.storage_mwh:  # each step then stands alone
        return np.clip(collected_mw, least_mw, most_mw), Prices(margin, margin, 0 * margin)
    # Heat withheld above what is collected spares the tanks; below it, it charges them.
    split_mw = np.clip(here_mw if efficiency < 1 else 0.0, from_mw, to_mw)
    widths_mw = np.column_stack([to_mw - split_mw, split_mw - from_mw])
    segment, is_charge = np.nonzero(widths_mw > 0)
    born, per_mw = step[segment], np.where(is_charge, efficiency, 1.0) * rules.step_h
    # As the tanks cool, waiting offers grow dearer at one rate, so their order is kept.
    log_kept = math.log(rules.kept_per_step)
    rank = np.log(slope[segment] * rules.step_h / per_mw) + born * log_kept
    offers = (born, rank, widths_mw[segment, is_charge] * per_mw)
    tanks = (horizon.start.storage_mwh, horizon.storage_mwh, rules.kept_per_step)
    taken_mwh, price_rank = _sweep(
        *offers, stored_mwh(horizon.tanks, collected_mw - most_mw), *tanks
    )
    stored = np.exp(price_rank - np.arange(steps) * log_kept)
    margin[collected_mw < least_mw] = np.inf
    prices = Prices(stored, np.clip(margin, efficiency * stored, stored), np.zeros(steps))
    return np.maximum(most_mw - np.bincount(born, taken_mwh / per_mw, steps), least_mw), prices


@kernel
def _sweep(
    born: np.ndarray,
    rank: np.ndarray,
    left_mwh: np.ndarray,
    change_mwh: np.ndarray,
    level_mwh: float,
    capacity_mwh: float,
    kept: float,
) -> tuple[np.ndarray, np.ndarray]:
    """Return what is taken of each offer, and the rank of each step's price."""
    taken_mwh, waiting = np.zeros(len(born)), np.empty(len(born), np.int64)
    floors, ceilings = np.zeros(len(change_mwh)), np.zeros(len(change_mwh))
    first, end, new, on_offer_mwh = 0, 0, 0, 0.0
    for step, change in enumerate(change_mwh):
        level_mwh, on_offer_mwh = level_mwh * kept + change, on_offer_mwh * kept
        floors[step], ceilings[step] = -np.inf, np.inf
        while new < len(born) and born[new] == step:
            place = end
            while place > first and rank[waiting[place - 1]] >= rank[new]:  # the later goes first
                waiting[place], place = waiting[place - 1], place - 1
            waiting[place], on_offer_mwh = new, on_offer_mwh + left_mwh[new]
            end, new = end + 1, new + 1
        while level_mwh < 0 and first < end:
            offer = waiting[first]
            share, floors[step] = kept ** float(step - born[offer]), rank[offer]
            part_mwh = min(left_mwh[offer] * share, -level_mwh)
            first += part_mwh < -level_mwh
            moved_mwh = min(left_mwh[offer], -level_mwh / share)
            taken_mwh[offer] += moved_mwh
            left_mwh[offer] -= moved_mwh
            level_mwh, on_offer_mwh = level_mwh + part_mwh, on_offer_mwh - part_mwh
        excess_mwh = level_mwh + on_offer_mwh - capacity_mwh
        while excess_mwh > 0 and first < end:
            offer = waiting[end - 1]
            share, ceilings[step] = kept ** float(step - born[offer]), rank[offer]
            part_mwh = min(left_mwh[offer] * share, excess_mwh)
            end -= part_mwh < excess_mwh
            left_mwh[offer] -= min(left_mwh[offer], excess_mwh / share)
            excess_mwh, on_offer_mwh = excess_mwh - part_mwh, on_offer_mwh - part_mwh
        if first == end:
            on_offer_mwh = 0.0
            if level_mwh > capacity_mwh:
                level_mwh, ceilings[step] = capacity_mwh, -np.inf
    price = -np.inf
    for step in range(len(floors) - 1, -1, -1):
        price = floors[step] = max(min(price, ceilings[step]), floors[step])
    return taken_mwh, floors
