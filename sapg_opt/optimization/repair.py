"""From the relaxed Pyomo model to one mode a step, with a user's constraints still in force."""

from collections.abc import Generator, Iterator
from contextlib import contextmanager, suppress
from typing import Any

import numpy as np
import pyomo.environ as pyo

from sapg_opt.errors import SolveError
from sapg_opt.operation.horizon import Horizon
from sapg_opt.operation.rules import OFF, Schedule
from sapg_opt.optimization.cuts import Cut
from sapg_opt.optimization.pyomo_solves import Solves
from sapg_opt.optimization.scheduling import best_schedule, tidied
from sapg_opt.optimization.space import ratings_of

_WHOLE = 1e-6
_SHORT_RUN_STEPS = 400


class Repair:
    """``knots_mw`` are those of the model's curves, by (knot, mode, step)."""

    def __init__(self, solves: Solves, knots_mw: np.ndarray) -> None:
        self.solves, self.model, self.year = solves, solves.model, solves.problem.year
        self.knots_mw = knots_mw
        self.cut: Cut | None = None  # holds at the last sizes only

    def schedules(self, setting: np.ndarray, weights: np.ndarray) -> Generator[Schedule]:
        """Yield legal schedules, the cheapest to find first. The model holds each one's values."""
        solves, sizes = self.solves, self.solves.problem.space.sizes(ratings_of(setting))
        horizon, any_found = self.year.horizon(sizes), False
        solves.hold(ratings_of(setting))
        solves.aim_at(weights)
        with self._exact_at(horizon, sizes.aperture_m2):
            solves.relax(True)
            if solves.run() is None:
                return
            relaxed = [(variable, variable.value or 0.0) for variable, _, _ in solves.integers]
            proposals = [self._read(horizon, "heat_mw")]
            with suppress(SolveError):  # the solver may still find a way
                proposals.append(best_schedule(self.year, sizes, weights))
            whole = [(one, round(x)) for one, x in relaxed if abs(x - round(x)) < _WHOLE]
            for pins in [*map(self._pins, proposals), whole, []]:
                if not pins and any_found and len(self.year) > _SHORT_RUN_STEPS:
                    return
                solves.relax(False)
                for variable, value in pins:
                    variable.bounds = (min(max(value, variable.lb), variable.ub),) * 2
                if (most := solves.run(integer=True)) is not None:
                    any_found = True
                    if not pins and np.isfinite(most):
                        self.cut = Cut(weights, most, np.zeros(4))
                    yield self._read(horizon, "running")

    @contextmanager
    def _exact_at(self, horizon: Horizon, aperture_m2: float) -> Iterator[None]:
        """State what is linear only at known sizes: the field's heat, and each mode's range."""
        model = self.model
        least_mw, most_mw, can_run = horizon.heat_range_mw(self.year.ledger.electricity.limit_mw)
        self.solves.block.exact = rows = pyo.ConstraintList()
        try:
            rows.add(model.aperture_m2 <= aperture_m2 * (1 + 1e-9))
            if self.year.field_yield.rating_losses or self.year.field_yield.turndown:
                for step, variable in model.collected_mw.items():
                    rows.add(variable <= float(horizon.collected_mw[step]))
            for number, mode in enumerate(model.modes):
                for step in np.flatnonzero(self.knots_mw[-1, number]).tolist():
                    heat_mw, running = model.heat_mw[mode, step], model.running[mode, step]
                    if least_mw[number, step] > 0 and can_run[number, step]:
                        rows.add(heat_mw >= float(least_mw[number, step]) * running)
                    most = float(most_mw[number, step] * can_run[number, step])
                    rows.add(heat_mw <= most * running if most else running <= 0)
            yield
        finally:
            self.solves.block.del_component(rows)

    def _read(self, horizon: Horizon, by: str) -> Schedule:
        """Give each period the mode with the most of this quantity."""
        heat_mw, votes = (self._values(name) for name in ("heat_mw", by))
        mode = self.year.rules.held(np.add, votes).argmax(axis=0)
        heat_mw = heat_mw.sum(axis=0)
        return tidied(self.year, horizon, Schedule(np.where(heat_mw > _WHOLE, mode, OFF), heat_mw))

    def _values(self, name: str) -> np.ndarray:
        values = [pyo.value(one) for one in self.model.component(name).values()]
        return np.reshape(values, self.knots_mw.shape[1:])

    def _pins(self, schedule: Schedule) -> list[tuple[Any, int]]:
        """Return the value of each binary that follows a schedule's modes and curve segments."""
        model, modes = self.model, self.year.ledger.modes
        runs = np.arange(len(modes))[:, None] == schedule.mode
        past = runs & (schedule.heat_mw > self.knots_mw[1:])
        pins = [(one, int(runs[modes.index(m), t])) for (m, t), one in model.running.items()]
        if model.component("past_knot") is not None:
            by_knot = model.past_knot.items()
            pins += [(one, int(past[k, modes.index(m), t])) for (k, m, t), one in by_knot]
        return [(one, value) for one, value in pins if not one.fixed]
