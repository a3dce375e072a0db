"""The outer problem as a Pyomo model that a user can add to."""

from collections.abc import Mapping
from typing import Any

import pandas as pd
from pyomo.core import ConcreteModel

from sapg_opt.api.optimum import result_of
from sapg_opt.api.year_result import YearResult
from sapg_opt.api.years import CaseLike, year_of
from sapg_opt.cores import in_turn
from sapg_opt.errors import InputError
from sapg_opt.operation.preparation import MIXED, ProfileLike, WeatherLike
from sapg_opt.operation.ratings import case_design
from sapg_opt.operation.verification import WHEN_CHEAP, checked_steps
from sapg_opt.optimization.model.solvers import Choice
from sapg_opt.optimization.objective_names import (
    DESIGN_OBJECTIVES,
    OPERATING_BENEFIT,
    checked_objective,
)
from sapg_opt.optimization.outer import Outer
from sapg_opt.optimization.problem import Effort
from sapg_opt.plant.identity import Customize

_NOT_IN_THE_CASE = (
    "This answer is of a Pyomo model that was changed in Python. The case does not hold those "
    "changes, so running it alone may give another."
)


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
            Any mixed-integer solver that Pyomo knows and that returns duals.
        options : mapping, optional
            For that solver.
        gap, time_limit_s, verify : optional
            As for `optimize`.

        Returns
        -------
        YearResult
            As from `optimize`, without the marginal values.

        Raises
        ------
        InputError
            If a constraint or the objective is not of a form that can be solved. It is named.
        SolveError
            If the constraints cannot be met. Those in conflict are named.
        """
        outer, verify, choice = self._outer, checked_steps(verify), Choice.of(solver, options)
        optimum = outer.solve(Effort.of(outer.year, gap, time_limit_s), choice)
        command = "schedule" if outer.space.box.is_point else "optimize"
        return result_of(command, outer, optimum, verify, notes=[_NOT_IN_THE_CASE])
