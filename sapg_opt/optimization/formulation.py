"""The operating problem over every step, one function for each family of constraints.

The sizes may be numbers or variables. With its binaries relaxed, the statement of each step is
the convex hull of that step's choices, and the statement of the runs is the hull of theirs.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from sapg_opt.operation.ledger import BENEFIT, HEAT, Ledger
from sapg_opt.operation.rules import OFF, Rules, Start
from sapg_opt.optimization.programme import Family, Linear, Programme
from sapg_opt.performance_map.curves import Curves

STEP, BY_MODE, BY_KNOT = ("step",), ("mode", "step"), ("knot", "mode", "step")


@dataclass(frozen=True, eq=False)
class Equipment:
    """Each size is a number or a ``Linear``."""

    collected_mw: Any
    storage_mwh: Any
    exchanger_mw: Any
    largest_exchanger_mw: float


@dataclass(frozen=True, eq=False)
class Choices:
    """The heats that each mode may take, as the knots of its electricity, and where it may run."""

    electricity: Curves
    may_run: np.ndarray
    must_run: Any = False


class Operation:
    """Adds the variables and constraints of a run of steps to a programme.

    Without a ``start``, the state before the first step is free.
    """

    def __init__(
        self,
        programme: Programme,
        rules: Rules,
        start: Start | None,
        equipment: Equipment,
        choices: Choices,
        integer: bool,
    ) -> None:
        self.programme, self.rules, self.start, self.equipment = programme, rules, start, equipment
        self.choices, self.integer = choices, integer
        self.every_step = np.ones(choices.may_run.shape[-1], dtype=bool)
        self.new_period = np.arange(len(self.every_step)) % rules.steps_per_period == 0
        self.starts: Any = 0.0
        self.switches: Linear | None = None
        self.ramps: list[Family] = []
        self._level()
        self._modes()
        self._performance()
        if rules.links_modes:
            self._runs()
        if rules.links_heats:
            self._ramp()
        self._storage()

    def total(self, ledger: Ledger, by_total: np.ndarray) -> Linear:
        """Return a weighted sum of the totals over these steps, without standby power."""
        per_mwh = np.tensordot(by_total, ledger.rates, axes=1)
        total = (self.electricity_mw * per_mwh + self.heat_mw * by_total[HEAT]).sum(2)
        total = total * self.rules.step_h
        if self.switches is None:
            return total
        return total - self.switches.sum() * (self.rules.switch_cost * by_total[BENEFIT])

    def _level(self) -> None:
        """0 ≤ level[t] ≤ capacity"""
        add, capacity = self.programme, self.equipment.storage_mwh
        upper = np.inf if isinstance(capacity, Linear) else capacity
        doc = "Heat in the tanks at the end of the step"
        self.level_mwh = add.variable("level_mwh", doc, self.every_step, STEP, upper=upper)
        if isinstance(capacity, Linear):
            add.require("capacity", "The tanks' size", self.level_mwh - capacity, STEP)
        if self.start is None:
            self.first_level_mwh = add.variable("first_level_mwh", "Before step 0", upper=upper)

    def _modes(self) -> None:
        """Σ_m running[m, t] ≤ 1; running[m, t] = running[m, t − 1] inside a control interval."""
        add, choices = self.programme, self.choices
        self.running = running = add.variable(
            "running",
            "Whether heat flows in this mode",
            choices.may_run,
            BY_MODE,
            lower=choices.must_run,
            upper=1.0,
            integer=self.integer,
        )
        add.require("one_mode", "At most one mode in a step", running.sum() - 1.0, STEP)
        if self.rules.steps_per_period > 1:
            doc = "The mode is held through a control interval"
            add.require("mode_held", doc, running - running.earlier(), BY_MODE, 0, ~self.new_period)

    def _performance(self) -> None:
        """(heat, electricity) = Σ_k weight[k] × knot[k] on one segment; Σ_k weight[k] = running."""
        add, knots = self.programme, self.choices.electricity
        is_segment = (knots.widths_mw > 0) & self.choices.may_run
        is_knot = np.concatenate([self.choices.may_run[None], is_segment])
        weight = add.variable("knot_weight", "Of a knot of the map", is_knot, BY_KNOT, upper=1.0)
        self.heat_mw = (weight * knots.heat_mw).sum()
        self.electricity_mw = (weight * knots.value).sum()
        doc = "A running mode is on its curve of the performance map"
        add.require("on_curve", doc, weight.sum() - self.running, BY_MODE, 0.0)
        # Inner knots are those that end one segment and begin another.
        later = np.cumsum(is_segment[::-1], axis=0)[::-1]
        is_inner = is_segment & (later > 1)
        if self.integer and is_inner.any():
            doc = "Whether the heat is past this knot"
            past = add.variable("past_knot", doc, is_inner, BY_KNOT, upper=1.0, integer=True)
            order = np.arange(len(is_knot))
            after = (order[:, None] > order[None, 1:])[:, :, None, None]
            from_on = (order[:, None] >= order[None, 1:])[:, :, None, None]
            spread = weight[:, None]
            doc = "Only neighbouring knots are blended"
            add.require("below_knot", doc, (spread * after).sum() - past, BY_KNOT, where=is_inner)
            add.require("above_knot", doc, past - (spread * from_on).sum(), BY_KNOT, where=is_inner)

    def _runs(self) -> None:
        """entering ≥ running[t] − running[t − 1], and each entry is followed by the least time."""
        add, rules, running, start = self.programme, self.rules, self.running, self.start
        modes = np.arange(running.shape[0])[:, None]
        known = self.new_period & ((np.arange(len(self.every_step)) > 0) | (start is not None))
        before = running.earlier(before=(modes == (start.mode if start else OFF)) * 1.0)
        may_enter = self.choices.may_run & known
        entering = add.variable("entering", "A run of this mode begins", may_enter, BY_MODE, 0, 1)
        doc = "A mode that did not run is entered"
        add.require("entry", doc, running - before - entering, BY_MODE, where=may_enter)
        if rules.periods_in_mode > 1:
            lags = range(0, rules.periods_in_mode * rules.steps_per_period, rules.steps_per_period)
            owed = np.zeros(running.shape)
            if start:
                owed[start.mode, : rules.periods_owed(start) * rules.steps_per_period] = 1.0
            recent = sum((entering.earlier(lag) for lag in lags[1:]), entering) + owed
            doc = "A mode runs for its minimum time"
            add.require("minimum_time", doc, recent - running, BY_MODE, where=self.new_period)
        # A switch hands over a share that ran in the other mode and has left it.
        self.starts = entering.sum()
        if len(modes) > 1:
            may_switch = may_enter & _may_be_positive(before)[::-1]
            into = add.variable("switching", "Into this mode", may_switch, BY_MODE, upper=1.0)
            leaving = before - running + entering
            doc = "A switch enters one mode and leaves the other"
            add.require("switch_in", doc, into - entering, BY_MODE, where=may_switch)
            add.require("switch_out", doc, into - leaving[::-1], BY_MODE, where=may_switch)
            self.starts, self.switches = self.starts - into.sum(), into.sum()
        doc = "A start follows a step without heat"
        add.require("start_from_rest", doc, self.starts + before.sum() - 1.0, STEP, where=known)

    def _ramp(self) -> None:
        """|heat[t] − heat[t − 1]| ≤ ramp × exchanger, and zero inside a control interval."""
        heat_mw, before_mw = self.heat_mw.sum(), self.start.heat_mw if self.start else None
        shares = self.rules.ramp_shares(len(self.every_step))
        if before_mw is None:
            shares[0] = np.inf
        limited = np.isfinite(shares)
        room_mw = self.equipment.exchanger_mw * np.where(limited, shares, 0.0)
        change_mw = heat_mw - heat_mw.earlier(before=before_mw or 0.0)
        doc = "The heat moves no faster than its limit"
        self.ramps = [
            self.programme.require(name, doc, change_mw * sign - room_mw, STEP, where=limited)
            for name, sign in (("ramp_up", 1.0), ("ramp_down", -1.0))
        ]

    def _storage(self) -> None:
        """level[t] ≤ kept × level[t − 1] + step × min(surplus, efficiency × surplus).

        The surplus is the heat collected, less that delivered and that which warms the exchanger.
        The slack is the heat dumped.
        """
        add, rules = self.programme, self.rules
        before_mwh = self.level_mwh.earlier(before=self.start.storage_mwh if self.start else 0.0)
        if self.start is None:
            before_mwh += self.first_level_mwh * (np.arange(len(self.every_step)) == 0)
        gain_mw = (self.level_mwh - before_mwh * rules.kept_per_step) * (1 / rules.step_h)
        surplus_mw = self.equipment.collected_mw - self.heat_mw.sum() - self._start_up_mw()
        self.balances = {1.0: add.require("discharge", "Heat balance", gain_mw - surplus_mw, STEP)}
        if (efficiency := rules.charge_efficiency) < 1:
            collected_mw = self.equipment.collected_mw
            self.balances[efficiency] = add.require(
                "charge",
                "Heat balance while charging",
                gain_mw - surplus_mw * efficiency,
                STEP,
                where=_may_be_positive(collected_mw),
            )

    def _start_up_mw(self) -> Any:
        """Start-up heat = start × exchanger × time, by a big M where the rating is a variable."""
        rules, exchanger_mw = self.rules, self.equipment.exchanger_mw
        if not rules.start_up_h:
            return 0.0
        if not isinstance(exchanger_mw, Linear):
            return self.starts * rules.start_up_mw(exchanger_mw)
        doc = "Heat that warms the exchanger"
        heat_mw = self.programme.variable("start_up_mw", doc, self.new_period, STEP)
        needed_mw = exchanger_mw - (1.0 - self.starts) * self.equipment.largest_exchanger_mw
        excess_mw = needed_mw * rules.start_up_mw(1.0) - heat_mw
        self.programme.require("start_up", doc, excess_mw, STEP, where=self.new_period)
        return heat_mw


def _may_be_positive(amount: Linear | np.ndarray) -> np.ndarray:
    if isinstance(amount, Linear):
        return amount.factor.any(axis=-1) | (amount.constant > 0)
    return amount > 0
