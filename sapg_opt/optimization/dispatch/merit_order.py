"""The best use of one store of heat when each step may blend its choices, found in one sweep.

Start from delivering all that is worth delivering, and buying nothing. Each segment of a step's
concave hull is then an *offer* of heat to the tanks, at the price of the value forgone, and so is
each source's heat at its own price. Offers wait in merit order: the cheapest are taken when the
tanks would run dry, and the dearest lapse when they would overflow. An exchange argument shows
that this solves the linear programme exactly: an offer taken out of order could be swapped for a
cheaper one that was waiting. The prices at which offers were taken and lapsed are its duals.
"""

import math
from typing import NamedTuple

import numpy as np

from sapg_opt.kernels import kernel
from sapg_opt.operation.horizon import Horizon, TankLaw, stored_mwh
from sapg_opt.operation.ledger import HEAT_COST
from sapg_opt.operation.rules import OFF, Schedule
from sapg_opt.operation.year import Year
from sapg_opt.optimization.dispatch.solutions import Multipliers, Plan
from sapg_opt.optimization.envelopes import Envelope
from sapg_opt.optimization.hulls import MODE, X, Y, add_points, room_for_points


class _Choices(NamedTuple):
    """The curves and their ranges by (mode, step), and by step what resting gains."""

    knots_mw: np.ndarray
    value: np.ndarray
    least_mw: np.ndarray
    most_mw: np.ndarray
    can_run: np.ndarray
    resting: np.ndarray
    overflow_mw: np.ndarray


class _Corners(NamedTuple):
    """Of the steps' hulls, with the slope up to each. Heat is used even if it is dumped."""

    step: np.ndarray
    mode: np.ndarray
    heat_mw: np.ndarray
    used_mw: np.ndarray
    slope: np.ndarray


class _Segments(NamedTuple):
    """What a step gains as it draws more heat, in falling slope. Its first has no width."""

    step: np.ndarray
    from_mw: np.ndarray
    to_mw: np.ndarray
    slope: np.ndarray


class _Offers(NamedTuple):
    """``rank`` is the logarithm of the price, taken back to the first step."""

    step: np.ndarray
    rank: np.ndarray
    left_mwh: np.ndarray


def plan_by_merit(
    year: Year,
    horizon: Horizon,
    weights: np.ndarray,
    modes: np.ndarray | None = None,
    over: Envelope | None = None,
    resting: np.ndarray | float = 0.0,
    may_run: np.ndarray | bool = True,
) -> Plan:
    """Keep to given ``modes``, or else blend them. Ramps and minimum times are not seen.

    ``over`` allows each step what it could do anywhere in a box, and asks for multipliers alone.
    ``resting`` is what a step gains if it takes no heat at all; the totals leave that out.
    Only the steps that ``may_run`` take any.
    """
    rules, value = horizon.rules, year.ledger.value(weights)
    within_reach = over.can_run if over else False
    least_mw, most_mw, can_run = horizon.heat_range_mw(value.limit_mw, within_reach)
    can_run &= may_run
    resting = resting + np.zeros(len(year))
    supply_mw = horizon.collected_mw
    if modes is not None:
        resting[modes != OFF] = -np.inf
        can_run = np.arange(len(can_run))[:, None] == modes
        supply_mw = supply_mw - horizon.sinks_mw(Schedule(modes, np.zeros(len(year))))["start_up"]
    room_mw = rules.room_mw(horizon.storage_mwh, horizon.exchanger_mw)
    overflow_mw = over.overflow_mw if over else np.maximum(supply_mw - room_mw, 0.0)
    choices = _Choices(value.heat_mw, value.value, least_mw, most_mw, can_run, resting, overflow_mw)
    corners = _hull_corners(choices, room_for_points(value))
    is_first = np.diff(corners.step, prepend=-1) > 0
    from_mw = np.where(is_first, corners.used_mw, np.roll(corners.used_mw, 1))
    segments = _Segments(corners.step, from_mw, corners.used_mw, corners.slope)
    prices = {
        name: -weights[HEAT_COST] * year.heat_sources[name].price_per_mwh
        for name in horizon.offered_mw
    }
    used_mw, bought_mw, multipliers = _use_and_buy(horizon, supply_mw, segments, prices)
    if over:
        return Plan(weights, multipliers)

    # Each step blends the two corners around its heat.
    passed = np.bincount(corners.step, corners.used_mw < used_mw[corners.step] - 1e-12)
    high = np.flatnonzero(is_first) + passed.astype(int)
    low = high - ~is_first[high]
    share = (used_mw - from_mw[high]) / np.maximum(corners.used_mw[high] - from_mw[high], 1e-12)
    share = share.clip(0.0, 1.0)
    lower = Schedule(corners.mode[low], corners.heat_mw[low])
    upper = Schedule(corners.mode[high], corners.heat_mw[high])
    totals = year.ledger.totals_of(lower, 1 - share) + year.ledger.totals_of(upper, share)
    totals *= year.annual_h
    totals[HEAT_COST] = year.cost_of_heat(bought_mw)
    heat_mw = (1 - share) * lower.heat_mw + share * upper.heat_mw
    return Plan(weights, multipliers, heat_mw, totals, bought_mw)


def _hull_corners(choices: _Choices, points: np.ndarray) -> _Corners:
    most = choices.least_mw.size * (len(choices.knots_mw) + 2)
    corners = _Corners._make([*np.empty((2, most), dtype=int), *np.empty((3, most))])
    count = _fill_corners(choices, points, corners)
    return _Corners._make(column[:count] for column in corners)


@kernel
def _fill_corners(choices: _Choices, points: np.ndarray, corners: _Corners) -> int:
    """Wrap each step's points from above while the hull rises, and return the number of corners.

    A step uses up its overflow whatever it does, so the hull begins there.
    """
    found = 0
    for step, dumped_mw in enumerate(choices.overflow_mw):
        points[0, X] = 0.0
        points[0, Y] = choices.resting[step]
        points[0, MODE] = OFF
        count = int(choices.resting[step] > -np.inf)
        for mode in range(len(choices.can_run)):
            if choices.can_run[mode, step]:
                ends_mw = (
                    choices.least_mw[mode, step],
                    dumped_mw,
                    -1.0,
                    choices.most_mw[mode, step],
                )
                count = add_points(
                    choices.knots_mw, choices.value, (mode, step), ends_mw, points, count
                )
        here = 0
        for n in range(count):
            if points[n, X] <= dumped_mw + 1e-9 and points[n, Y] > points[here, Y]:
                here = n
        slope = np.inf
        while slope > 0:
            used_mw = max(points[here, X], dumped_mw)
            reached = points[here, Y]
            corners.step[found] = step
            corners.mode[found] = int(points[here, MODE])
            corners.heat_mw[found] = points[here, X]
            corners.used_mw[found] = used_mw
            corners.slope[found] = slope
            found += 1
            slope = 0.0
            for n in range(count):
                run_mw = points[n, X] - used_mw
                if run_mw > 1e-9 and points[n, Y] - reached > slope * run_mw:
                    here, slope = n, (points[n, Y] - reached) / run_mw
    return found


def _use_and_buy(
    horizon: Horizon, supply_mw: np.ndarray, hulls: _Segments, prices: dict[str, np.ndarray]
) -> tuple[np.ndarray, dict[str, np.ndarray], Multipliers]:
    """Return the heat that each step uses, what it buys of each source, and the multipliers.

    With all of a source's heat counted as supply, not to buy it is one more use of heat, which
    gains its price. Heat that costs nothing is always bought.
    """
    if not prices:
        used_mw, multipliers = _draw(horizon, supply_mw, hulls)
        return used_mw, {}, multipliers
    steps, offered_mw = np.arange(len(horizon)), horizon.offered_mw
    priced_mw = [offered_mw[name] * (price > 0) for name, price in prices.items()]
    step = np.concatenate([hulls.step, *(steps for _ in prices)])
    width_mw = np.concatenate([hulls.to_mw - hulls.from_mw, *priced_mw])
    slope = np.concatenate([hulls.slope, *(np.maximum(price, 0.0) for price in prices.values())])
    order = np.lexsort((-slope, step))
    least_mw = hulls.from_mw[np.diff(hulls.step, prepend=-1) > 0]
    before_mw = np.cumsum(np.bincount(step, width_mw)) - np.bincount(step, width_mw)
    to_mw = np.cumsum(width_mw[order]) + (least_mw - before_mw)[step[order]]
    merged = _Segments(step[order], to_mw - width_mw[order], to_mw, slope[order])
    all_offered_mw = np.sum([*offered_mw.values()], axis=0)
    drawn_mw, multipliers = _draw(horizon, supply_mw + all_offered_mw, merged)
    filled_mw = np.empty(len(order))
    filled_mw[order] = np.clip(drawn_mw[merged.step] - merged.from_mw, 0.0, width_mw[order])
    of_hulls_mw, unbought_mw = np.split(filled_mw, [len(hulls.step)])
    by_source_mw = zip(prices, unbought_mw.reshape(len(prices), -1), strict=True)
    bought_mw = {name: offered_mw[name] - left_mw for name, left_mw in by_source_mw}
    return least_mw + np.bincount(hulls.step, of_hulls_mw), bought_mw, multipliers


def _draw(
    horizon: Horizon, supply_mw: np.ndarray, segments: _Segments
) -> tuple[np.ndarray, Multipliers]:
    """Return the heat that each step draws from its supply and the tanks, and the multipliers."""
    tanks, steps = horizon.tanks, len(horizon)
    step, from_mw, to_mw, slope = segments
    lasts = np.flatnonzero(np.diff(step, append=steps))
    least_mw = to_mw[np.append(0, lasts[:-1] + 1)]
    most_mw = to_mw[lasts]
    here_mw = supply_mw[step]
    is_marginal = (from_mw <= here_mw) & (here_mw < to_mw)
    margin = np.bincount(step, np.where(is_marginal, slope, 0.0))
    if not tanks.capacity_mwh:  # each step then stands alone
        return np.clip(supply_mw, least_mw, most_mw), Multipliers(margin, margin, np.zeros(steps))

    # Heat withheld above the supply spares the tanks; below it, it charges them, with a loss.
    split_mw = np.clip(here_mw if tanks.charge_efficiency < 1 else 0.0, from_mw, to_mw)
    widths_mw = np.column_stack([to_mw - split_mw, split_mw - from_mw])
    segment, is_charge = np.nonzero(widths_mw > 1e-12)
    made_in = step[segment]
    mwh_per_mw = np.where(is_charge, tanks.charge_efficiency, 1.0) * tanks.step_h
    # As the tanks cool, waiting offers grow dearer at one rate, so their order is kept.
    log_kept = math.log(tanks.kept_per_step)
    rank = np.log(slope[segment] * tanks.step_h / mwh_per_mw + 1e-300) + made_in * log_kept
    offers = _Offers(made_in, rank, widths_mw[segment, is_charge] * mwh_per_mw)
    change_mwh = stored_mwh(tanks, supply_mw - most_mw)
    taken_mwh, price_rank = _sweep(offers, change_mwh, tanks, horizon.start.storage_mwh)
    stored = np.exp(price_rank - np.arange(steps) * log_kept)
    margin[supply_mw < least_mw] = np.inf
    heat = np.clip(margin, tanks.charge_efficiency * stored, stored)
    withheld_mw = np.bincount(made_in, taken_mwh / mwh_per_mw, steps)
    return np.maximum(most_mw - withheld_mw, least_mw), Multipliers(stored, heat, np.zeros(steps))


@kernel
def _sweep(
    offers: _Offers, change_mwh: np.ndarray, tanks: TankLaw, level_mwh: float
) -> tuple[np.ndarray, np.ndarray]:
    """Return what is taken of each offer, and the rank of each step's price.

    The offers that wait are ``waiting[first:end]``, the cheapest first.
    """
    rank, left_mwh, kept = offers.rank, offers.left_mwh, tanks.kept_per_step
    taken_mwh = np.zeros(len(rank))
    waiting = np.empty(len(rank), np.int64)
    floors = np.full(len(change_mwh), -np.inf)
    ceilings = np.full(len(change_mwh), np.inf)
    first = end = new = 0
    on_offer_mwh = 0.0
    for step, change in enumerate(change_mwh):
        level_mwh = level_mwh * kept + change
        on_offer_mwh *= kept
        while new < len(rank) and offers.step[new] == step:
            place = end
            while place > first and rank[waiting[place - 1]] >= rank[new]:  # the later goes first
                waiting[place] = waiting[place - 1]
                place -= 1
            waiting[place] = new
            on_offer_mwh += left_mwh[new]
            end += 1
            new += 1
        while level_mwh < 0 and first < end:
            offer = waiting[first]
            floors[step] = rank[offer]
            share = kept ** float(step - offers.step[offer])
            part_mwh = min(left_mwh[offer] * share, -level_mwh)
            first += part_mwh < -level_mwh
            moved_mwh = min(left_mwh[offer], -level_mwh / share)
            taken_mwh[offer] += moved_mwh
            left_mwh[offer] -= moved_mwh
            level_mwh += part_mwh
            on_offer_mwh -= part_mwh
        excess_mwh = level_mwh + on_offer_mwh - tanks.capacity_mwh
        while excess_mwh > 0 and first < end:
            offer = waiting[end - 1]
            ceilings[step] = rank[offer]
            share = kept ** float(step - offers.step[offer])
            part_mwh = min(left_mwh[offer] * share, excess_mwh)
            end -= part_mwh < excess_mwh
            left_mwh[offer] -= min(left_mwh[offer], excess_mwh / share)
            excess_mwh -= part_mwh
            on_offer_mwh -= part_mwh
        if first == end:
            on_offer_mwh = 0.0
            if level_mwh > tanks.capacity_mwh:
                level_mwh = tanks.capacity_mwh
                ceilings[step] = -np.inf
    price = -np.inf
    for step in range(len(floors) - 1, -1, -1):
        price = floors[step] = max(min(price, ceilings[step]), floors[step])
    return taken_mwh, floors
