"""The outer problem as a Pyomo model that a user can add to."""

import math
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from typing import Any

import numpy as np
import pandas as pd
import pyomo.core as pyo
from pyomo.common.errors import PyomoException
from pyomo.core import ConcreteModel
from pyomo.core.expr import as_numeric

from sapg_opt.api.optimum import result_of
from sapg_opt.api.year_result import YearResult
from sapg_opt.api.years import CaseLike, year_of
from sapg_opt.case.loading import as_case
from sapg_opt.cores import in_turn
from sapg_opt.errors import InputError
from sapg_opt.operation.preparation import MIXED, ProfileLike, WeatherLike
from sapg_opt.operation.ratings import case_design
from sapg_opt.operation.verification import WHEN_CHEAP, checked_steps
from sapg_opt.optimization.linear.solvers import solver_of
from sapg_opt.optimization.marginal_values import constraint_values
from sapg_opt.optimization.model.reading import AddedSource
from sapg_opt.optimization.objective_names import (
    DESIGN_OBJECTIVES,
    OPERATING_BENEFIT,
    checked_objective,
)
from sapg_opt.optimization.outer import Outer
from sapg_opt.optimization.problem import Effort, OutOfTime
from sapg_opt.plant.identity import Customize
from sapg_opt.results.tables import DesignFigures

_NOT_IN_THE_CASE = (
    "This answer is of a Pyomo model that was changed in Python. The case does not hold those "
    "changes, so running it alone may give another."
)
_HEATS_OF_A_RESULT = ("solar", "field", "dumped", "bought")  # each has a figure <name>_heat


class OuterModel:
    """The sizes and every step's mode and heat, as a Pyomo model to constrain and solve.

    Parameters
    ----------
    case : Case, str or path
        A case, the name of a bundled one, or a case file.
    objective : str
        One of `optimize`'s, which move the sizes and here always build something; or
        ``operating-benefit``, which holds the case's design, as `schedule` does.
    mode : str
        ``mixed``, or ``fuel-saving`` or ``power-boosting`` alone.
    weather, prices, load_profile : optional
        In place of the case's files, as for `simulate`.
    customize : callable, optional
        Changes the IDAES flowsheet, as for `simulate`.
    """

    steps: pd.DataFrame
    """The ``time``, ``load`` and ``price`` of each step, under its number in the model."""

    @in_turn
    def __init__(
        self,
        case: CaseLike,
        objective: str = "abatement-cost",
        *,
        mode: str = MIXED,
        weather: WeatherLike | None = None,
        prices: ProfileLike | None = None,
        load_profile: ProfileLike | None = None,
        customize: Customize | None = None,
    ) -> None:
        objective = checked_objective(objective, (*DESIGN_OBJECTIVES, OPERATING_BENEFIT))
        case = as_case(case)
        if case.site.scenarios:
            raise InputError(
                "site.scenarios: an OuterModel holds the steps of one future. Remove them, or use "
                "optimize."
            )
        inputs: dict[str, Any] = {
            "weather": weather,
            "prices": prices,
            "load_profile": load_profile,
        }
        year = year_of(case, mode, "builtin", customize=customize, **inputs)
        design = case_design(year) if objective == OPERATING_BENEFIT else None
        if design and not design.sizes(year.field_yield).is_built:
            raise InputError("design.aperture: the outer model needs a field, but it is zero.")
        self._outer = Outer(year, objective, design, must_build=True)
        columns = {"load": year.baseline.load, "price": year.baseline.price_per_mwh}
        times = year.weather.index.to_frame(index=False, name="time")
        self.steps = times.assign(**columns).rename_axis("step")

    @property
    @in_turn
    def model(self) -> ConcreteModel:
        """The Pyomo model. After `solve` its variables hold the answer."""
        return self._outer.model

    @in_turn
    def add_size(
        self, name: str, bounds: tuple[float, float], capital_cost: Callable[[Any], Any]
    ) -> pyo.Var:
        """Add a size that is optimised with the others, and return its variable.

        Parameters
        ----------
        name : str
            Of the variable in `model`, and of the figure in the result's ``design``.
        bounds : pair of float
            The least and the most that it may be.
        capital_cost : callable
            What a size costs to build, in the case's currency. It is called with numbers and with
            the variable. The bound is proven if it is linear or concave, such as a power up to 1.

        Returns
        -------
        pyomo Var
            To use in constraints.
        """
        _require_name(name, "add_size")
        if hasattr(self.model, name) or name in (*DesignFigures.__annotations__, "added"):
            raise InputError(f"add_size: the name '{name}' is taken; choose another.")
        try:
            low, high = map(float, bounds)
        except (TypeError, ValueError):
            low = high = math.nan
        if not 0 <= low <= high < math.inf:
            raise InputError(
                f"{name}: expected bounds of two numbers, 0 ≤ least ≤ most; got {bounds!r}."
            )
        try:
            if not all(math.isfinite(pyo.value(capital_cost(end))) for end in (low, high)):
                raise ValueError("it is not finite at the bounds")
            return self._outer.add_size(name, low, high, capital_cost)
        except (ArithmeticError, PyomoException, TypeError, ValueError) as error:
            raise InputError(
                f"{name}: expected a capital_cost of arithmetic and Pyomo's functions, which takes "
                f"a number or a variable ({str(error).splitlines()[0]})."
            ) from None

    @in_turn
    def add_heat_source(
        self, name: str, heat_mw: Any, price_per_mwh: float | Sequence[float] | pd.Series = 0.0
    ) -> None:
        """Add heat to the tanks' balance, beside the field's.

        It is stored, dumped or passed to the plant as the field's is. The result has
        ``<name>_heat_mw`` in ``hourly``, ``<name>_heat_mwh`` in ``annual``, and
        ``bought_heat_cost`` in ``economics``.

        Parameters
        ----------
        name : str
            Of the source.
        heat_mw : Pyomo variable or expression, indexed by ``model.steps``
            The heat in each step. It must be linear.
        price_per_mwh : float, or one for each step
            What its heat costs, in the case's currency.
        """
        _require_name(name, "add_heat_source")
        if name in (*_HEATS_OF_A_RESULT, *self._outer.source_names):
            raise InputError(f"add_heat_source: the name '{name}' is taken; choose another.")
        count = len(self.steps)
        try:
            heats = [as_numeric(heat_mw[step]) for step in range(count)]
            is_linear = len(heat_mw) == count and all(
                one.polynomial_degree() in (0, 1) for one in heats
            )
        except (KeyError, IndexError, TypeError, ValueError):
            is_linear = False
        if not is_linear:
            raise InputError(f"{name}: expected heat_mw to be linear, and indexed by model.steps.")
        try:
            prices = np.broadcast_to(np.asarray(price_per_mwh, dtype=float), count).copy()
        except (TypeError, ValueError):
            prices = np.full(count, np.nan)
        if not np.isfinite(prices).all():
            raise InputError(
                f"{name}: expected price_per_mwh as one number, or one for each of the "
                f"{count} steps."
            )
        self._outer.add_heat_source(name, AddedSource(heats, prices))

    @in_turn
    def solve(
        self,
        solver: str | object = "highs",
        *,
        options: Mapping[str, object] | None = None,
        gap: float | None = None,
        time_limit_s: float | None = 900.0,
        verify: int | str = WHEN_CHEAP,
    ) -> YearResult:
        """Solve the model as it now stands.

        Constraints on sizes and costs may be nonlinear; those on the steps must be linear.

        Parameters
        ----------
        solver : str or Pyomo solver
            Any mixed-integer solver that Pyomo knows and that returns duals. It solves the steps
            wherever the fast dispatch cannot; a note says if it was not needed.
        options : mapping, optional
            For that solver.
        gap, time_limit_s, verify : optional
            As for `optimize`.

        Returns
        -------
        YearResult
            As from `optimize`. Its marginal values are those of the constraints that were added.

        Raises
        ------
        InputError
            If a constraint or the objective is not of a form that can be solved. It is named.
        SolveError
            If the constraints cannot be met. Those in conflict are named.
        """
        outer, verify = self._outer, checked_steps(verify)
        chosen = solver_of(solver, options)
        optimum = outer.solve(Effort.of(outer.year, gap, time_limit_s), chosen)
        notes = [_NOT_IN_THE_CASE] if outer.is_changed else []
        if (solver != "highs" or options) and not chosen.was_used:
            notes.append("The fast dispatch held every constraint, so the solver was not needed.")
        analysis = {}
        with suppress(OutOfTime):
            if values := constraint_values(optimum):
                analysis["marginal_values"] = {"sizes": {}, "limits": values}
        command = "schedule" if outer.space.box.is_point else "optimize"
        return result_of(command, outer, optimum, verify, analysis, notes)


def _require_name(name: object, method: str) -> None:
    if not (isinstance(name, str) and name.isidentifier() and not name.startswith("_")):
        raise InputError(
            f"{method}: expected a name of letters, digits and underscores, got {name!r}."
        )
