"""Choose every period's mode by dynamic programming over a grid of storage levels.

The state is the level, the mode, and how long the mode has run. Values between the grid's levels
are interpolated, but the choices are then made at the true level, so they obey the minimum flow,
the minimum time and the start-up heat exactly. Ramps enter only through their prices.
"""

import numpy as np

from sapg_opt.operation.horizon import Horizon
from sapg_opt.operation.rules import OFF
from sapg_opt.performance_map.curves import HEAT_TOLERANCE_MW, Curves

_LEVELS_PER_PERIOD_OF_HEAT = 8
_LEVELS = (9, 161)  # the fewest and the most
_MOST_VALUES = 1.5e8
_PERIODS_AT_ONCE = 256
_HEAT_SHARES = np.linspace(0.0, 1.0, 4)
_RUIN = 1e6  # times the largest gain of a period


def modes_by_grid(horizon: Horizon, value: Curves, switch_cost: float) -> np.ndarray | None:
    """Return each step's mode, or None if the state before the first step leaves no way on."""
    return _Grid(horizon, value, switch_cost).follow()


class _Grid:
    """Arrays of choices are indexed by (period, starting or not, mode, heat, level)."""

    def __init__(self, horizon: Horizon, value: Curves, switch_cost: float) -> None:
        self.horizon, self.rules = horizon, horizon.rules
        rules, rating_mw = horizon.rules, horizon.exchanger_mw
        self.length, self.ages = rules.steps_per_period, rules.periods_in_mode
        self.periods = -(-len(horizon) // self.length)
        ranges = horizon.heat_range_mw(value.limit_mw)
        least_mw, self.most_mw, can_run = (values[:, :: self.length].T for values in ranges)
        ramp_mw = min(rules.ramp_per_period, 1.0) * rating_mw
        falling_mw = (horizon.start.heat_mw or 0.0) - ramp_mw * np.arange(1, self.periods + 1)
        self.must_run = falling_mw > HEAT_TOLERANCE_MW
        self.least_mw = np.where(can_run, np.maximum(least_mw, falling_mw[:, None]), np.inf)
        self.modes = np.arange(len(value.limit_mw))

        self.is_step = self._by_period(np.ones(len(horizon)))
        self.collected_mw = self._by_period(horizon.collected_mw)
        unit = float(np.abs(value.value).max()) * self.length or 1.0
        self.knots_mw = self._by_period(value.heat_mw[:-1])
        self.widths_mw = self._by_period(value.widths_mw)
        self.slopes = self._by_period(value.slopes / unit)
        self.switch_cost = switch_cost / rules.step_h / unit
        self.start_up_mw = np.array(
            [0.0, rules.start_up_mw(rating_mw)][: 1 + bool(rules.start_up_h)]
        )

        wanted = _LEVELS_PER_PERIOD_OF_HEAT * horizon.storage_mwh / (rating_mw * rules.step_h)
        affordable = _MOST_VALUES / (self.periods * len(self.modes) * self.ages)
        count = int(max(min(wanted / self.length + 2, affordable, _LEVELS[1]), _LEVELS[0]))
        self.levels_mwh = np.linspace(0.0, horizon.storage_mwh, count if horizon.storage_mwh else 2)
        self.per_mwh = (len(self.levels_mwh) - 1) / (horizon.storage_mwh or np.inf)
        self._look_back()

    def _by_period(self, values: np.ndarray) -> np.ndarray:
        """Return (period, step in it, ...) from (..., step), with zeros after the last step."""
        values = np.moveaxis(values, -1, 0)
        padding = [(0, self.periods * self.length - len(values))] + [(0, 0)] * (values.ndim - 1)
        return np.pad(values, padding).reshape(self.periods, self.length, *values.shape[1:])

    def _after(
        self, part: slice, level_mwh: np.ndarray, heat_mw: np.ndarray, start_up_mw: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """Return the level after a period, and the lowest level on the way."""
        horizon, lowest_mwh = self.horizon, np.array(np.inf)
        for step in range(self.length):
            collected_mw = self.collected_mw[part, step, None, None, None, None]
            drawn_mw = heat_mw * self.is_step[part, step, None, None, None, None]
            surplus_mw = collected_mw - drawn_mw - (0.0 if step else start_up_mw)
            level_mwh = level_mwh * self.rules.kept_per_step + horizon.stored_mwh(surplus_mw)
            level_mwh = np.minimum(level_mwh, horizon.storage_mwh)
            lowest_mwh = np.minimum(lowest_mwh, level_mwh)
        return np.maximum(level_mwh, 0.0), lowest_mwh

    def _choices(self, part: slice, level_mwh: np.ndarray) -> tuple[np.ndarray, ...]:
        """Return each choice's gain and next level, and the next level when resting."""
        rules, start_up_mw = self.rules, self.start_up_mw[:, None, None, None]
        least_mw, most_mw = (mw[part, None, :, None, None] for mw in (self.least_mw, self.most_mw))
        collected_mw = self.collected_mw[part, 0, None, None, None, None] - start_up_mw
        top_mw = np.minimum(most_mw, collected_mw + level_mwh * rules.kept_per_step / rules.step_h)
        if self.length > 1:
            top_mw = self._highest_held_mw(part, level_mwh, top_mw, start_up_mw)
        possible = least_mw <= top_mw + HEAT_TOLERANCE_MW
        heat_mw = np.minimum(least_mw, top_mw)
        if rules.minimum_flow < 1:
            spaced_mw = heat_mw + (top_mw - heat_mw) * _HEAT_SHARES[:, None]
            room_mw = (self.horizon.storage_mwh - level_mwh * rules.kept_per_step) / rules.step_h
            filling_mw = collected_mw - room_mw / (rules.charge_efficiency * self.length)
            heat_mw = np.concatenate([spaced_mw, np.clip(filling_mw, heat_mw, top_mw)], axis=3)
        gain = np.where(possible, 0.0, -_RUIN)
        for step, segment in np.ndindex(self.slopes.shape[1:3]):
            place = (part, step, segment, None, slice(None), None, None)
            covered_mw = np.minimum(heat_mw - self.knots_mw[place], self.widths_mw[place])
            gain = gain + np.maximum(covered_mw, 0.0) * self.slopes[place]
        nothing = np.zeros(1)
        resting_mwh = self._after(part, level_mwh, nothing, nothing)[0][:, 0, 0, 0]
        return gain, self._after(part, level_mwh, heat_mw, start_up_mw)[0], resting_mwh

    def _highest_held_mw(
        self, part: slice, level_mwh: np.ndarray, top_mw: np.ndarray, start_up_mw: np.ndarray
    ) -> np.ndarray:
        """Return nearly the highest heat that can be held through the period."""

        def holds(heat_mw: np.ndarray) -> np.ndarray:
            return self._after(part, level_mwh, heat_mw, start_up_mw)[1] >= -1e-9

        least_mw = np.minimum(self.least_mw[part, None, :, None, None], top_mw)
        low_mw = np.where(holds(top_mw), top_mw, np.where(holds(least_mw), least_mw, -1.0))
        for _ in range(6):
            middle_mw = (low_mw + top_mw) / 2
            fits = holds(middle_mw) & (low_mw >= 0)
            low_mw, top_mw = np.where(fits, middle_mw, low_mw), np.where(fits, top_mw, middle_mw)
        return low_mw

    def _places(self, level_mwh: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        position = level_mwh * self.per_mwh
        below = np.minimum((position + 1e-9).astype(int), len(self.levels_mwh) - 2)
        return below, np.maximum(position - below, 0.0)

    def _running(
        self, period: int, gain: np.ndarray, below: np.ndarray, share: np.ndarray
    ) -> np.ndarray:
        """Return each choice's value to the end, with the next age as a first axis."""
        table = self.on_values[period + 1].reshape(self.ages, -1)
        below = below + (self.modes * len(self.levels_mwh))[:, None, None]
        low = table.take(below, axis=1)
        return gain + low + share * (table.take(below + 1, axis=1) - low)

    def _look_back(self) -> None:
        """Fill the values to the end, by (period, age, mode, level) and (period, level)."""
        shape = (self.periods + 1, self.ages, len(self.modes), len(self.levels_mwh))
        self.on_values = np.zeros(shape, dtype=np.float32)
        self.off_values = np.zeros((self.periods + 1, len(self.levels_mwh)))
        older = np.minimum(np.arange(self.ages) + 1, self.ages - 1)
        for first in reversed(range(0, self.periods, _PERIODS_AT_ONCE)):
            part = slice(first, first + _PERIODS_AT_ONCE)
            gain, level_mwh, resting_mwh = self._choices(part, self.levels_mwh)
            below, share = self._places(level_mwh)
            for row in reversed(range(len(gain))):
                period = first + row
                best = self._running(period, gain[row], below[row], share[row]).max(axis=3)
                rest = self._resting(period, resting_mwh[row])
                on = best[older, 0]
                on[-1] = np.maximum(on[-1], rest)
                if len(self.modes) > 1:
                    on[-1] = np.maximum(on[-1], best[0, 0, ::-1] - self.switch_cost)
                off = np.maximum(rest, best[0, -1].max(axis=0))
                # Only differences matter, and small numbers keep single precision enough.
                origin = 0.0 if self.must_run[period] else off[0]
                self.on_values[period], self.off_values[period] = on - origin, off - origin

    def _resting(self, period: int, level_mwh: np.ndarray) -> np.ndarray:
        value = np.interp(level_mwh, self.levels_mwh, self.off_values[period + 1])
        return value - _RUIN * self.must_run[period]

    def follow(self) -> np.ndarray | None:
        start, chosen = self.horizon.start, []
        level_mwh, mode = np.array([start.storage_mwh]), start.mode
        age = self.ages - 1 - self.rules.periods_owed(start)
        for period in range(self.periods):
            is_free = mode == OFF or age >= self.ages - 1
            gain, next_mwh, resting_mwh = self._choices(slice(period, period + 1), level_mwh)
            values = self._running(period, gain[0], *self._places(next_mwh[0]))
            values = np.where(gain[0] > -_RUIN / 2, values, -np.inf)[..., 0]
            starting, older = -1 if mode == OFF else 0, min(max(age + 1, 0), self.ages - 1)
            options = values[0, starting] - (0.0 if is_free else np.inf)
            if mode != OFF:
                options -= self.switch_cost
                options[mode] = values[older, 0, mode]
            best, heat = divmod(int(options.argmax()), options.shape[1])
            may_rest = is_free and not self.must_run[period]
            if may_rest and self._resting(period, resting_mwh[0])[0] >= options[best, heat]:
                mode, level_mwh = OFF, resting_mwh[0]
            elif options[best, heat] == -np.inf:
                return None
            else:
                age, mode = older if best == mode else 0, best
                level_mwh = next_mwh[0, starting, best, heat]
            chosen.append(mode)
        return self.rules.by_step(np.array(chosen), len(self.horizon))
