"""The Pyomo model's rows as a `Programme`, and the way back from a solution to a schedule."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import Any

import numpy as np
import pyomo.core as pyo
from pyomo.common.gc_manager import PauseGC
from pyomo.core.expr import identify_variables
from pyomo.repn import generate_standard_repn
from scipy import sparse

from sapg_opt.economics.costs import Sizes
from sapg_opt.operation import ledger
from sapg_opt.operation.rules import LEAST_RUNNING_FLOW, OFF, Schedule
from sapg_opt.operation.year import Year
from sapg_opt.optimization.linear.programme import Programme
from sapg_opt.optimization.linear.time_blocks import NO_STEP
from sapg_opt.optimization.model.changes import Row
from sapg_opt.optimization.model.design_block import TOTALS
from sapg_opt.optimization.model.expressions import Reader
from sapg_opt.optimization.model.knots import Knots
from sapg_opt.optimization.model.reading import Additions
from sapg_opt.optimization.model.unit_block import Points
from sapg_opt.optimization.sizes import APERTURE, FIELD, Space

# Where the step stands in a variable's index, if not last.
_PLACE_OF_STEP = {"firing_weight": 1, "level_weight": 0, "past_level": 0}


class Compiled:
    """``own_bounds`` are those that the model's own variables were built with, by their id."""

    def __init__(
        self,
        model: Any,
        year: Year,
        space: Space,
        knots: Knots,
        own_rows: list[Row],
        own_bounds: dict[int, Any],
        additions: Additions,
    ) -> None:
        self.model, self.year, self.space = model, year, space
        self.knots, self.additions = knots, additions
        self.variables = [v for v in model.component_data_objects(pyo.Var) if id(v) in own_bounds]
        steps = [_step_of(one) for one in self.variables]
        self._column_of = {id(one): column for column, one in enumerate(self.variables)}
        rows = [*own_rows, *additions.rows, *self._rows_of_least_heat()]
        self._row_of = {id(row.constraint): number for number, row in enumerate(rows)}
        self._own_goal = [(factor, self._column(one)) for factor, one in additions.goal]
        with PauseGC():
            matrix, constants = self._matrix([row.body for row in rows])
            heats = {name: self._matrix(one.heat_mw) for name, one in additions.sources.items()}
        self._heats = heats
        self._families: dict[str, np.ndarray] = {}
        self.steps = np.array(steps + [NO_STEP] * (len(self.variables) - len(steps)))
        self.vector = self.columns(map(model.component, space.names))
        self._totals = self.columns(model.component(name) for name, _ in TOTALS.values())
        self._total_numbers = [ledger.TOTALS.index(key) for key in TOTALS]
        self.of_design = np.append(self.vector, self._totals)
        lower, upper = _ends([own_bounds.get(id(one)) or one.bounds for one in self.variables])
        is_integer = [one.is_integer() for one in self.variables]
        typical = np.ones(len(self.variables))
        typical[self.vector] = space.typical
        typical[self._totals] = year.typical_totals[self._total_numbers]
        programme = Programme.empty().with_columns(
            lower, upper, 0.0, is_integer, np.where(is_integer, 1.0, typical)
        )
        row_lower, row_upper = _ends([(row.lower, row.upper) for row in rows])
        matrix.resize((len(rows), programme.columns))
        self.programme = programme.with_rows(matrix, row_lower - constants, row_upper - constants)

    def columns(self, variables: Iterable[Any]) -> np.ndarray:
        return np.array([self._column_of[id(one)] for one in variables], dtype=int)

    def family(self, name: str) -> np.ndarray:
        if name not in self._families:
            self._families[name] = self.columns(self.model.component(name).values())
        return self._families[name]

    def rows(self, constraints: Iterable[Any]) -> np.ndarray:
        return np.array([self._row_of[id(one)] for one in constraints], dtype=int)

    def weighted(self, weights: np.ndarray) -> np.ndarray:
        """Return the factor on each column in a weighted sum of the gross totals."""
        factors = np.zeros(self.programme.columns)
        factors[self._totals] = weights[self._total_numbers]
        factors[self.vector[-1]] = weights @ self.year.standby_per_m2
        for factor, column in self._own_goal:
            factors[column] += weights[ledger.OWN] * factor
        return factors

    def gross_totals(self, x: np.ndarray) -> np.ndarray:
        each = np.eye(len(ledger.TOTALS))
        return np.array([self.weighted(one) @ x[: self.programme.columns] for one in each])

    def sizes(self, x: np.ndarray) -> np.ndarray:
        """Return the vector of sizes. The model has only tangents of a tower's size effect."""
        vector = x[self.vector].clip(0.0)
        if self.space.heat.has_aperture:
            true_m2 = self.space.heat.effective_aperture_m2(vector[-1])
            # The design DNI must not rise, since a step at the turndown would then drop out.
            vector[FIELD] *= min(true_m2 / vector[APERTURE], 1.0)
            vector[APERTURE] = true_m2
        return vector

    def bought_mw(self, x: np.ndarray) -> dict[str, np.ndarray]:
        return {
            name: matrix @ x[: matrix.shape[1]] + constants
            for name, (matrix, constants) in self._heats.items()
        }

    def binaries_of_modes(
        self, modes: np.ndarray, exchanger_mw: float
    ) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        """Yield columns with the values that they take in these modes."""
        knots, rules = self.knots, self.year.rules
        runs = (np.arange(len(knots.modes))[:, None] == modes) & knots.may_run
        yield self.family("running"), runs.ravel()
        is_narrow = runs & (knots.most_mw < rules.minimum_flow * exchanger_mw)
        at_limit = [is_narrow[knots.modes.index(m), t] for m, t in self.model.at_limit]
        yield self.family("at_limit"), np.array(at_limit)

    @property
    def mostly_whole(self) -> np.ndarray:
        """The binaries that a solver need not be asked for at first, as rounding costs little.

        Most curves are concave, so that neighbouring knots and levels are blended unasked. Where no
        rule counts the modes, a step blends them only at the margin.
        """
        names = [name for name in ("past_knot", "past_level") if hasattr(self.model, name)]
        if not (self.year.rules.minimum_flow or self.year.market or self.mentions("running")):
            names.append("running")
        return np.concatenate([self.family(name) for name in names])

    def with_whole_segments(self, x: np.ndarray) -> np.ndarray:
        """Return x with whole ``past_knot`` and ``past_level``, from its heat and its firing."""
        knots, inner, x = self.knots, self.knots.inner(), x.copy()
        mode, step, columns = knots.mode[inner], knots.step[inner], self.family("past_knot")
        runs = x[self.family("running")].reshape(-1, len(self.year))[mode, step] > 0.5
        beyond_mw = x[self.family("solar_heat_mw")][step] - knots.heat_mw[inner]
        # At the knot itself either value will do.
        x[columns] = runs & np.where(np.abs(beyond_mw) < 1e-7, x[columns] > 0.5, beyond_mw > 0)
        if hasattr(self.model, "past_level"):
            weights = x[self.family("level_weight")].reshape(len(self.year), -1)
            levels = np.arange(weights.shape[1])
            beyond = ((weights @ levels)[:, None] - levels[1:-1]).ravel()
            columns = self.family("past_level")
            x[columns] = np.where(np.abs(beyond) < 1e-7, x[columns] > 0.5, beyond > 0)
        return x

    def schedule(self, x: np.ndarray, sizes: Sizes) -> Schedule:
        year = self.year
        running = x[self.family("running")].reshape(-1, len(year))
        modes = np.where(running.max(axis=0) > 0.5, running.argmax(axis=0), OFF)
        bought_mw = self.bought_mw(x)
        schedule = Schedule(modes, x[self.family("solar_heat_mw")], bought_mw=bought_mw)
        horizon = year.horizon(sizes).with_bought(bought_mw)
        schedule = horizon.tidied(schedule, year.ledger.electricity)
        if self.mentions("level_mwh"):  # the tanks then may not keep all that fits
            schedule = replace(schedule, most_level_mwh=x[self.family("level_mwh")].clip(0.0))
        return replace(schedule, firing=self.firing(x))

    def firing(self, x: np.ndarray) -> np.ndarray | None:
        if self.year.market is None:
            return None
        firing = Points(self.year.market, self.knots).blended(x[self.family("firing_weight")])
        return firing * (x[self.family("unit_on")] > 0.5)

    def mentions(self, name: str) -> bool:
        """Whether the user's rows or objective hold a variable of this family."""
        family = self.model.component(name)
        in_rows = (one for row in self.additions.rows for one in identify_variables(row.body))
        in_goal = (one for _, one in self.additions.goal)
        return any(one.parent_component() is family for part in (in_rows, in_goal) for one in part)

    def _rows_of_least_heat(self) -> list[Row]:
        """Where a user counts ``running``, a mode must not run without heat to pad out a run."""
        if self.year.rules.minimum_flow or not self._rewards_running():
            return []
        model, knots = self.model, self.knots
        least_mw = LEAST_RUNNING_FLOW * knots.most_mw
        return [
            Row(
                "running",
                model.heat_mw[m, t] - least_mw[knots.modes.index(m), t] * model.running[m, t],
                0,
                None,
            )
            for m, t in knots.of
        ]

    def _rewards_running(self) -> bool:
        """Whether a user's row or objective could ever gain from a mode that runs."""
        family = self.model.running
        if any(
            factor < 0 and one.parent_component() is family for factor, one in self.additions.goal
        ):
            return True
        return any(
            (row.upper if factor < 0 else row.lower) is not None
            for row in self.additions.rows
            for factor, one in Reader.linear_terms(row.body)[1]
            if one.parent_component() is family
        )

    def _column(self, variable: Any) -> int:
        if id(variable) not in self._column_of:
            self._column_of[id(variable)] = len(self.variables)
            self.variables.append(variable)
        return self._column_of[id(variable)]

    def _matrix(self, bodies: list[Any]) -> tuple[Any, np.ndarray]:
        """Return the factors of linear expressions, one to a row, and their constants."""
        factors, columns, ends, constants = list[float](), list[int](), [0], []
        for body in bodies:
            parts = generate_standard_repn(body, quadratic=False)
            factors += parts.linear_coefs
            columns += map(self._column, parts.linear_vars)
            ends.append(len(columns))
            constants.append(parts.constant)
        entries = (np.array(factors, dtype=float), np.array(columns, dtype=int), ends)
        matrix = sparse.csr_array(entries, shape=(len(bodies), len(self.variables)))
        return matrix, np.array(constants, dtype=float)


def _ends(pairs: list[tuple[float | None, float | None]]) -> tuple[np.ndarray, np.ndarray]:
    lower, upper = np.array(pairs, dtype=float).T
    return np.where(np.isnan(lower), -np.inf, lower), np.where(np.isnan(upper), np.inf, upper)


def _step_of(variable: Any) -> int:
    index = variable.index()
    if isinstance(index, tuple):
        return index[_PLACE_OF_STEP.get(variable.parent_component().local_name, -1)]
    return NO_STEP if index is None else index
