"""A tighter bound, in which the tanks must really hold the heat that the steps take.

A plain cut lets each step buy whatever heat suits it, so it cannot see that a step in one mode
leaves heat over. Here the tanks' level is followed through cells. A step may pass from one cell to
another only with a heat that some design in the box would need for that, and pays for the heat
that it dumps or holds at the wrong time. The plane is the plain cut's, and lies lower.
"""

import math

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from sapg_opt.operation.machine import Links, in_blocks
from sapg_opt.optimization.dispatch.cuts import PricedSteps
from sapg_opt.optimization.dispatch.plan import Cut
from sapg_opt.optimization.problem import Effort
from sapg_opt.optimization.space import EXCHANGER, FIELD, STORAGE, Space, ratings_of
from sapg_opt.performance_map.curves import HEAT_TOLERANCE_MW, Curves

_CELLS_PER_STEP = 20  # for the heat of one step at the exchanger's rating
_CELLS = (8, 160)  # the fewest and the most
_FINER_FOR_ONE = 3  # at given sizes, where one cut is all that is needed
_STATES = 10  # with more than these, there is time only for fewer cells
_BLOCK_H = 240.0  # each block may begin in any cell, which loses a little


def tight_cut(steps: PricedSteps, links: Links, is_only_one: bool, effort: Effort) -> Cut:
    rules = steps.year.rules
    held_steps = steps.box.high[STORAGE] / rules.step_h
    finer = (_FINER_FOR_ONE if is_only_one else 1) * min(
        (_STATES / len(links.machine.row)) ** 0.5, 1
    )
    cells = max(int(finer * np.clip(_CELLS_PER_STEP * held_steps, *_CELLS)), _CELLS[0])
    walk = steps.walk(links, min(round(_BLOCK_H / rules.step_h), len(steps.year)))
    if walk.value == -np.inf or rules.steps_per_period > 1:
        return steps.cut(walk.value)
    following, action, number = links.moves
    tanks = _Tanks(steps, cells, walk.length)
    values = np.repeat(walk.values[:, None, 1:], cells, axis=1)  # by (state, cell, block)
    last_block_steps = len(steps.year) - walk.length * (values.shape[-1] - 1)
    for step in reversed(range(walk.length)):
        effort.require()
        by_move = tanks.before(step, values, following, action)
        periods = np.minimum(np.arange(values.shape[-1]) * walk.length + step, len(steps.year) - 1)
        values = (by_move[number] + links.choice_gains(periods)[:, :, None]).max(axis=1)
        if step >= last_block_steps:
            values[..., -1] = 0.0
    plain, tight = walk.values[:, :-1], values.max(axis=1)
    lost = np.subtract(plain, tight, out=np.full_like(plain, np.inf), where=plain > -np.inf)
    first = tight[walk.machine.first, 0].max()
    return steps.cut(first - np.maximum(lost[:, 1:].min(axis=0), 0.0).sum())


class _Tanks:
    """Heats are shares of the exchanger's rating, so that the box's scale does not blur them.

    The cells shrink with the tanks' loss, and are reset now and then. Otherwise an idle tank could
    slip down by a cell in each step, and so sell its heat.
    """

    def __init__(self, steps: PricedSteps, cells: int, length: int) -> None:
        year, box, rules = steps.year, steps.box, steps.year.rules
        self._rules, self._cells, self._length = rules, cells, length
        self._hours = np.array([box.low[STORAGE], max(box.high[STORAGE], 1e-9)])
        rating_mw = box.corners[:, EXCHANGER]
        self._least_mw, self._most_mw = rating_mw.min(), rating_mw.max()
        self._least_mwh = box.corners[:, STORAGE].min()
        kept, count = rules.kept_per_step, np.arange(len(year))
        between = int(math.log(1 - 1 / cells) / math.log(kept)) + 1 if kept < 1 else len(year)
        self._top, self._reset_loss = kept ** (1 - between), 1 - kept**between
        is_field, space = np.arange(4) == FIELD, Space(year.field_yield, box)
        sizes = [
            space.sizes(ratings_of(np.where(is_field, one, other)))
            for one, other in ((box.high, box.low), (box.low, box.high))
        ]
        collected = np.array([year.horizon(one).collected_mw / one.exchanger_mw for one in sizes])
        order = np.argsort(steps.heat_mw, axis=0)
        heat_mw, gain = (np.take_along_axis(a, order, 0) for a in (steps.heat_mw, steps.gain))
        limit_mw = year.ledger.electricity.limit_mw
        by_step = {
            "collected": collected,
            "shrunk": kept ** (count % between),
            "is_reset": count % between == 0,
            "heat_mw": heat_mw,
            "gain": gain,
            "floor": np.where(steps.can_run, rules.floor_mw(1.0, limit_mw / self._most_mw), np.inf),
            "ceiling": np.minimum(limit_mw / self._least_mw, 1.0),
            "resting": steps.resting,
            "price": steps.prices.heat,
            "carried": steps.carried / rules.step_h,
        }
        self._by_step = {name: in_blocks(values, length) for name, values in by_step.items()}
        step_cells = cells * rules.step_h / (max(self._hours[0], 1e-9) * kept**between)
        fall = min(math.ceil((1 + rules.start_up_mw(1.0)) * step_cells) + 3, cells - 1)
        rise = min(math.ceil(collected.max() * step_cells) + 1, cells - 1)
        self._offsets = np.arange(-fall, rise + 1)

    def before(
        self, step: int, values: np.ndarray, states: np.ndarray, actions: np.ndarray
    ) -> np.ndarray:
        """Return the value of each move from each cell, given the values after the step."""
        now = {name: values[step] for name, values in self._by_step.items()}
        values = values - self._holding_cost(now["carried"], now["shrunk"])
        balanced, dumping = self._gains(now)
        fall, rise = -self._offsets[0], self._offsets[-1]
        padded = np.pad(values, ((0, 0), (fall, rise), (0, 0)), constant_values=-np.inf)
        windows = np.moveaxis(sliding_window_view(padded, self._cells, axis=1), -1, 2)
        by_move = np.full((len(actions), *values.shape[1:]), -np.inf)
        for best, state, action in zip(by_move, states, actions, strict=True):
            used = np.flatnonzero((balanced[action] > -np.inf).any(axis=-1))
            if len(used):
                part = slice(used[0], used[-1] + 1)
                (windows[state, part] + balanced[action, part, None]).max(axis=0, out=best)
            # Only full tanks dump heat, since a fuller tank never forbids anything.
            near_top = best[self._cells - 1 - rise :]
            np.maximum(near_top, values[state, -1] + dumping[action, fall:][::-1], out=near_top)
        return by_move

    def _holding_cost(self, carried: np.ndarray, shrunk: np.ndarray) -> np.ndarray:
        """Return the least that each cell loses against the level that the prices favour."""
        edges = np.linspace(0.0, self._top, self._cells + 1)[:, None] * shrunk
        room = np.maximum(1 - edges[1:], 0.0)
        return self._least_mwh * np.where(carried > 0, carried * room, -carried * edges[:-1])

    def _gains(self, now: dict[str, np.ndarray]) -> tuple[np.ndarray, np.ndarray]:
        """Return the gains by (action, offset, block), in balance and when heat may be dumped."""
        rules, cell = self._rules, self._top / self._cells * now["shrunk"]
        lowest = (self._offsets[:, None] - 1) * cell
        highest = (self._offsets[:, None] + 1) * cell + now[
            "is_reset"
        ] * self._reset_loss * self._top

        def needed(change: np.ndarray, hours: np.ndarray) -> np.ndarray:
            stored = change * np.where(change > 0, hours[1] / rules.charge_efficiency, hours[0])
            return stored / rules.step_h

        least = now["collected"][0] - needed(highest, self._hours)
        most = now["collected"][1] - needed(lowest, self._hours[::-1])
        resting = np.where(most > 0, now["resting"], -np.inf)
        dumped_mw = np.maximum(least, 0.0) * self._least_mw
        gains = [
            np.array([np.where(least < 0, resting, -np.inf), resting - now["price"] * dumped_mw])
        ]
        gains[0] = gains[0][:, None]
        for warming in {0.0: None, rules.start_up_mw(1.0): None}:
            running = self._running(now, (least - warming)[:, None], (most - warming)[:, None])
            gains.append(running.swapaxes(1, 2) - now["price"] * warming * self._least_mw)
        balanced, dumping = np.concatenate(gains, axis=1)
        return balanced, dumping

    def _running(
        self, now: dict[str, np.ndarray], least: np.ndarray, most: np.ndarray
    ) -> np.ndarray:
        heat_mw, gain = now["heat_mw"], now["gain"]
        curve = Curves(heat_mw, gain)
        low_mw, high_mw = least * self._least_mw, most * self._most_mw
        at_low, at_high = gain[0] + curve.at(np.array([low_mw, high_mw]))
        between, up_to = np.maximum(at_low, at_high), at_high
        for knot_mw, at_knot in zip(heat_mw, gain, strict=True):
            reached = np.where(knot_mw <= high_mw, at_knot, -np.inf)
            up_to = np.maximum(up_to, reached)
            between = np.maximum(between, np.where(knot_mw >= low_mw, reached, -np.inf))
        is_enough = most >= now["floor"] - HEAT_TOLERANCE_MW
        delivered_mw = np.minimum(heat_mw[-1], self._least_mw)
        up_to = up_to - now["price"] * np.maximum(low_mw - delivered_mw, 0.0)
        is_balanced = is_enough & (least <= now["ceiling"])
        return np.where([is_balanced, is_enough], [between, up_to], -np.inf)
