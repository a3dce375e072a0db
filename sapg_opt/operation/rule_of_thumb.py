"""Operation without an optimiser: deliver all the heat there is, as soon as the rules allow."""

from dataclasses import replace

import numpy as np

from sapg_opt.economics.costs import Sizes
from sapg_opt.operation.horizon import Horizon, drawable_mw, level_after
from sapg_opt.operation.rules import OFF, Schedule
from sapg_opt.operation.year import Year
from sapg_opt.performance_map.curves import HEAT_TOLERANCE_MW, Curves


def by_rule(year: Year, sizes: Sizes, by_total: np.ndarray) -> Schedule:
    """In a market, the unit keeps the baseline's commitment, and is never fired harder than it.

    Heat that the unit cannot take at that firing, or that would lose money, is stored or dumped.
    """
    horizon, market = year.horizon(sizes), year.market
    if market is None:
        return deliver_at_once(horizon, year.ledger.value(by_total))
    load = market.baseline.load
    within = replace(market.around(load), high=load)
    benefit = market.ledger(by_total, within).value(by_total)
    schedule = deliver_at_once(horizon, benefit, benefit.peak_mw)
    return market.fired(schedule, by_total, within)


def deliver_at_once(
    horizon: Horizon, benefit: Curves, wanted_mw: np.ndarray | None = None
) -> Schedule:
    """Run at the highest heat that leaves a way out, in the mode that earns more at rated heat.

    The way out is to ramp down as fast as allowed, and to hold the minimum flow until the minimum
    time has passed. That is as far as the rule looks ahead. It delivers no more than is wanted.
    """
    rules = horizon.rules
    earnings = rules.by_period(np.add, benefit.at(horizon.exchanger_mw))
    limit_mw = benefit.limit_mw
    operator = _Operator(horizon, limit_mw, limit_mw if wanted_mw is None else wanted_mw)
    periods = [operator.run(*choice) for choice in enumerate(earnings.argmax(axis=0).tolist())]
    mode, heat_mw = rules.by_step(np.array(periods).T, len(horizon))
    return Schedule(mode.astype(int), heat_mw)


class _Operator:
    def __init__(self, horizon: Horizon, limit_mw: np.ndarray, wanted_mw: np.ndarray) -> None:
        self.rules = rules = horizon.rules
        limit_mw = rules.by_period(np.minimum, limit_mw)
        wanted_mw = rules.by_period(np.minimum, wanted_mw)
        self.caps_mw = np.minimum(wanted_mw, horizon.exchanger_mw).tolist()
        self.floors_mw = rules.floor_mw(horizon.exchanger_mw, limit_mw).tolist()
        self.collected_mw = horizon.collected_mw.tolist()
        self.tanks = horizon.tanks
        self.start_up_mw = rules.start_up_mw(horizon.exchanger_mw)
        self.ramp_mw = min(rules.ramp_per_period, 1.0) * horizon.exchanger_mw
        self.level_mwh, self.heat_mw = horizon.start.storage_mwh, 0.0
        self.mode, self.periods_run = OFF, 0

    def run(self, period: int, preferred: int) -> tuple[int, float]:
        """Choose this period's mode and heat, and move on."""
        held = self.mode != OFF and self.periods_run < self.rules.periods_in_mode
        mode = self.mode if held else preferred
        heat_mw = self._highest_heat_mw(period, mode)
        if not heat_mw and self.mode not in (OFF, mode):
            mode, heat_mw = self.mode, self._highest_heat_mw(period, self.mode)
        starting = heat_mw > 0 and self.mode == OFF
        self.level_mwh = max(self._level_after(period, self.level_mwh, heat_mw, starting), 0.0)
        self.periods_run = self.periods_run + 1 if mode == self.mode else 1
        self.mode, self.heat_mw = mode if heat_mw else OFF, heat_mw
        return self.mode, heat_mw

    def _highest_heat_mw(self, period: int, mode: int) -> float:
        in_reach_mw = (
            self.collected_mw[period * self.rules.steps_per_period]
            + drawable_mw(self.tanks, self.level_mwh)
            - (self.start_up_mw if self.mode == OFF else 0.0)
        )
        low = max(self.floors_mw[mode][period], self.heat_mw - self.ramp_mw)
        high = max(min(self.caps_mw[mode][period], self.heat_mw + self.ramp_mw, in_reach_mw), low)
        if self._has_way_out(period, mode, high):
            low = high
        elif high == 0 or not self._has_way_out(period, mode, max(low, HEAT_TOLERANCE_MW)):
            return 0.0
        while high - low > HEAT_TOLERANCE_MW:
            middle = (low + high) / 2
            if self._has_way_out(period, mode, middle):
                low = middle
            else:
                high = middle
        return low if low > 10 * HEAT_TOLERANCE_MW else 0.0

    def _has_way_out(self, first: int, mode: int, heat_mw: float) -> bool:
        level_mwh, periods_run = self.level_mwh, self.periods_run if mode == self.mode else 0
        caps_mw, floors_mw = self.caps_mw[mode], self.floors_mw[mode]
        for period in range(first, len(caps_mw)):
            # The plan is held to a tighter tolerance than the step that carries it out.
            slack = HEAT_TOLERANCE_MW if period == first and periods_run else 0.0
            if heat_mw <= 0 or heat_mw > caps_mw[period] + slack:
                return False
            starting = period == first and self.mode == OFF
            level_mwh = self._level_after(period, level_mwh, heat_mw, starting)
            if level_mwh < -(slack + 1e-12) * self.rules.step_h:
                return False
            periods_run += 1
            may_stop = periods_run >= self.rules.periods_in_mode
            if (may_stop and heat_mw <= self.ramp_mw + slack) or period + 1 == len(caps_mw):
                break
            heat_mw = max(heat_mw - self.ramp_mw, floors_mw[period + 1])
        return True

    def _level_after(self, period: int, level_mwh: float, heat_mw: float, starting: bool) -> float:
        """Return the level at the end of the period, or the first one that is negative."""
        rules, first = self.rules, period * self.rules.steps_per_period
        draw_mw = heat_mw + starting * self.start_up_mw
        for collected_mw in self.collected_mw[first : first + rules.steps_per_period]:
            level_mwh = level_after(self.tanks, level_mwh, collected_mw - draw_mw)
            draw_mw = heat_mw
            if level_mwh < -2 * HEAT_TOLERANCE_MW * rules.step_h:
                break
        return level_mwh
