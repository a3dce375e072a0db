"""Choose every period's move by dynamic programming over a grid of storage levels.

The state is the level and that of a machine. Values between the grid's levels are
interpolated, but the choices are then made at the true level, so they obey the minimum flow, the
minimum time and the start-up heat exactly. Ramps are not seen. Blocks of some days are done side
by side, each looking into the next.
"""

import math
from dataclasses import replace

import numpy as np

from sapg_opt.operation.horizon import Horizon
from sapg_opt.operation.machine import Links
from sapg_opt.optimization.problem import Effort
from sapg_opt.performance_map.curves import HEAT_TOLERANCE_MW, Curves

_LEVELS_PER_PERIOD_OF_HEAT = 20
_LEVELS = (9, 161)  # the fewest and the most
_MOST_VALUES = 1.5e8
_BLOCK_H, _LOOK_AHEAD_H = 240.0, 48.0
_HEAT_SHARES = np.linspace(0.0, 1.0, 4)
_RUIN = 1e6  # times the largest gain of a period


def rows_by_grid(
    horizon: Horizon, value: Curves, links: Links, effort: Effort
) -> tuple[np.ndarray, np.ndarray] | None:
    """Return each period's row of the machine and its heat; None if there is no way on."""
    grid = _Grid(horizon, value, links)
    return grid.follow(*grid.look_back(effort), effort)


class _Grid:
    """Arrays of choices are indexed by (block, starting or not, mode, heat, level)."""

    def __init__(self, horizon: Horizon, value: Curves, links: Links) -> None:
        self.horizon, self.rules = horizon, horizon.rules
        rules, rating_mw = horizon.rules, horizon.exchanger_mw
        self.length = rules.steps_per_period
        self.periods = -(-len(horizon) // self.length)
        ranges = horizon.heat_range_mw(value.limit_mw)
        least_mw, self.most_mw, can_run = (values[:, :: self.length].T for values in ranges)
        ramp_mw = min(rules.ramp_per_period, 1.0) * rating_mw
        falling_mw = (horizon.start.heat_mw or 0.0) - ramp_mw * np.arange(1, self.periods + 1)
        self.resting_gain = np.where(falling_mw > HEAT_TOLERANCE_MW, -_RUIN, 0.0)
        self.least_mw = np.where(can_run, np.maximum(least_mw, falling_mw[:, None]), np.inf)

        self.is_step = self._by_period(np.ones(len(horizon)))
        self.collected_mw = self._by_period(horizon.collected_mw)
        unit = float(np.abs(value.value).max()) * self.length or 1.0
        self.knots_mw = self._by_period(value.heat_mw[:-1])
        self.widths_mw = self._by_period(value.widths_mw)
        self.slopes = self._by_period(value.slopes / unit)
        self.start_up_mw = np.unique([0.0, rules.start_up_mw(rating_mw)])
        self.links, self.machine = replace(links, gains=links.gains / unit), links.machine
        self.following, self.action, self.move = links.moves

        period_h = rules.step_h * self.length
        wanted = _LEVELS_PER_PERIOD_OF_HEAT * horizon.storage_mwh / (rating_mw * period_h)
        affordable = _MOST_VALUES / (self.periods * len(self.machine.row))
        count = int(max(min(wanted + 2, affordable, _LEVELS[1]), _LEVELS[0]))
        self.levels_mwh = np.linspace(0.0, horizon.storage_mwh, count if horizon.storage_mwh else 2)
        self.per_mwh = (len(self.levels_mwh) - 1) / (horizon.storage_mwh or np.inf)
        self.block = min(math.ceil(_BLOCK_H / period_h), self.periods)
        self.firsts = np.arange(0, self.periods, self.block)
        ahead = math.ceil(_LOOK_AHEAD_H / period_h) + links.periods_committed
        self.seen = min(self.block + ahead, self.periods)

    def _by_period(self, values: np.ndarray) -> np.ndarray:
        """Return (period, step in it, ...) from (..., step), with zeros after the last step."""
        values = np.moveaxis(values, -1, 0)
        padding = [(0, self.periods * self.length - len(values))] + [(0, 0)] * (values.ndim - 1)
        return np.pad(values, padding).reshape(self.periods, self.length, *values.shape[1:])

    def _after(
        self, now: np.ndarray, level_mwh: np.ndarray, heat_mw: np.ndarray, start_up_mw: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """Return the level after a period, and the lowest level on the way."""
        horizon, lowest_mwh = self.horizon, np.array(np.inf)
        for step in range(self.length):
            collected_mw = self.collected_mw[now, step, None, None, None, None]
            drawn_mw = heat_mw * self.is_step[now, step, None, None, None, None]
            surplus_mw = collected_mw - drawn_mw - (0.0 if step else start_up_mw)
            level_mwh = level_mwh * self.rules.kept_per_step + horizon.stored_mwh(surplus_mw)
            level_mwh = np.minimum(level_mwh, horizon.storage_mwh)
            lowest_mwh = np.minimum(lowest_mwh, level_mwh)
        return np.maximum(level_mwh, 0.0), lowest_mwh

    def _actions(self, now: np.ndarray, level_mwh: np.ndarray) -> np.ndarray:
        """Return the gain, the next level and the heat, by (block, action, heat, level)."""
        rules, start_up_mw = self.rules, self.start_up_mw[:, None, None, None]
        least_mw, most_mw = (mw[now, None, :, None, None] for mw in (self.least_mw, self.most_mw))
        collected_mw = self.collected_mw[now, 0, None, None, None, None] - start_up_mw
        top_mw = np.minimum(most_mw, collected_mw + level_mwh * rules.kept_per_step / rules.step_h)
        if self.length > 1:
            top_mw = self._highest_held_mw(now, level_mwh, top_mw, start_up_mw)
        possible = least_mw <= top_mw + HEAT_TOLERANCE_MW
        heat_mw = np.minimum(least_mw, top_mw)
        if rules.minimum_flow < 1:
            spaced_mw = heat_mw + (top_mw - heat_mw) * _HEAT_SHARES[:, None]
            room_mw = (self.horizon.storage_mwh - level_mwh * rules.kept_per_step) / rules.step_h
            filling_mw = collected_mw - room_mw / (rules.charge_efficiency * self.length)
            heat_mw = np.concatenate([spaced_mw, np.clip(filling_mw, heat_mw, top_mw)], axis=3)
        gain = np.where(possible, 0.0, -_RUIN)
        for step, segment in np.ndindex(self.slopes.shape[1:3]):
            place = (now, step, segment, None, slice(None), None, None)
            covered_mw = np.minimum(heat_mw - self.knots_mw[place], self.widths_mw[place])
            gain = gain + np.maximum(covered_mw, 0.0) * self.slopes[place]
        nothing, shape = np.zeros(1), (len(now), -1, *gain.shape[3:])
        found = np.zeros((3, len(now), 1 + math.prod(gain.shape[1:3]), *shape[2:]))
        found[0, :, 0], found[0, :, 1:] = self.resting_gain[now, None, None], gain.reshape(shape)
        found[1, :, 0] = self._after(now, level_mwh, nothing, nothing)[0][:, 0, 0]
        found[1, :, 1:] = self._after(now, level_mwh, heat_mw, start_up_mw)[0].reshape(shape)
        found[2, :, 1:] = heat_mw.reshape(shape)
        return found

    def _highest_held_mw(
        self, now: np.ndarray, level_mwh: np.ndarray, top_mw: np.ndarray, start_up_mw: np.ndarray
    ) -> np.ndarray:
        """Return nearly the highest heat that can be held through the period."""

        def holds(heat_mw: np.ndarray) -> np.ndarray:
            return self._after(now, level_mwh, heat_mw, start_up_mw)[1] >= -1e-9

        least_mw = np.minimum(self.least_mw[now, None, :, None, None], top_mw)
        low_mw = np.where(holds(top_mw), top_mw, np.where(holds(least_mw), least_mw, -1.0))
        for _ in range(6):
            middle_mw = (low_mw + top_mw) / 2
            fits = holds(middle_mw) & (low_mw >= 0)
            low_mw, top_mw = np.where(fits, middle_mw, low_mw), np.where(fits, top_mw, middle_mw)
        return low_mw

    def _worth(self, values: np.ndarray, gain: np.ndarray, next_mwh: np.ndarray) -> np.ndarray:
        """Return each move's value to the end, by (block, move, heat, level)."""
        blocks, states, levels = values.shape
        position = next_mwh * self.per_mwh
        below = np.minimum((position + 1e-9).astype(int), levels - 2)
        share = np.maximum(position - below, 0.0)[:, self.action]
        rows = np.arange(blocks)[:, None] * states + self.following
        below = below[:, self.action] + (rows * levels)[..., None, None]
        low = values.take(below)
        return gain[:, self.action] + low + share * (values.take(below + 1) - low)

    def look_back(self, effort: Effort) -> tuple[np.ndarray, int]:
        """Return the values after each period, by (period in its block, block, state, level), and
        the best of the first states."""
        shape = (len(self.firsts), len(self.machine.row), len(self.levels_mwh))
        values, kept = np.zeros(shape), np.zeros((self.block, *shape), dtype=np.float32)
        for period in reversed(range(self.seen)):
            effort.require()
            now = self.firsts + period
            values[now + 1 >= self.periods] = 0.0
            if period < self.block:
                # Only differences matter, and small numbers keep single precision enough.
                kept[period] = values - values.max(axis=(1, 2), keepdims=True)
            now = np.minimum(now, self.periods - 1)
            by_move = self._worth(values, *self._actions(now, self.levels_mwh)[:2]).max(axis=2)
            besides = np.maximum(self.links.choice_gains(now), -_RUIN).transpose(2, 0, 1)
            values = (by_move[:, self.move] + besides[..., None]).max(axis=2)
        level_mwh, firsts = self.horizon.start.storage_mwh, self.machine.first
        worth = [np.interp(level_mwh, self.levels_mwh, values[0, state]) for state in firsts]
        return kept, firsts[int(np.argmax(worth))]

    def follow(
        self, values: np.ndarray, first: int, effort: Effort
    ) -> tuple[np.ndarray, np.ndarray] | None:
        """Go through a block again until it begins as the one before it ends, or no fuller."""
        count = len(self.firsts)
        begins = np.zeros((2, count))  # the state and the level
        begins[:, 0] = first, self.horizon.start.storage_mwh
        ends, chosen = np.zeros((2, count)), np.zeros((count, self.block), dtype=int)
        heats_mw = np.zeros(chosen.shape)
        is_stuck, stale = np.zeros(count, dtype=bool), np.arange(count)
        while len(stale):
            state, level_mwh = begins[0, stale].astype(int), begins[1, stale]
            every, is_stuck[stale] = np.arange(len(stale)), False
            for period in range(self.block):
                effort.require()
                now = self.firsts[stale] + period
                here_mwh = level_mwh[:, None, None, None, None]
                gain, next_mwh, heat_mw = self._actions(np.minimum(now, self.periods - 1), here_mwh)
                gain[gain < -_RUIN / 2] = -np.inf
                worth = self._worth(values[period, stale], gain, next_mwh)[..., 0]
                besides = self.links.choice_gains(np.minimum(now, self.periods - 1))[
                    state, :, every
                ]
                options = worth[every[:, None], self.move[state]] + besides[..., None]
                choice, heat = np.divmod(options.reshape(len(stale), -1).argmax(1), worth.shape[2])
                is_stuck[stale] |= (options[every, choice, heat] == -np.inf) & (now < self.periods)
                move, chosen[stale, period] = (
                    self.move[state, choice],
                    self.machine.row[state, choice],
                )
                state, level_mwh = (
                    self.following[move],
                    next_mwh[every, self.action[move], heat, 0],
                )
                heats_mw[stale, period] = heat_mw[every, self.action[move], heat, 0]
            ends[:, stale] = state, level_mwh
            spare_mwh = ends[1, :-1] - begins[1, 1:]
            is_off = (spare_mwh < 0) | (spare_mwh > 0.01 * self.levels_mwh[1])
            stale = 1 + np.flatnonzero(is_off | (ends[0, :-1] != begins[0, 1:]))
            begins[:, stale] = ends[:, stale - 1]
        if is_stuck.any():
            return None
        return chosen.ravel()[: self.periods], heats_mw.ravel()[: self.periods]
