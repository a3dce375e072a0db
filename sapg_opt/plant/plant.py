"""A plant to ask for steady states."""

import functools
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from sapg_opt.case.case_file import Case
from sapg_opt.case.loading import CaseLike, as_case
from sapg_opt.cores import in_turn
from sapg_opt.errors import InputError, SolveError, suggestion
from sapg_opt.modes import FUEL_SAVING, MODES
from sapg_opt.plant.building import PlantBuilder
from sapg_opt.plant.identity import Customize
from sapg_opt.plant.rating import PlantRating, rating_of
from sapg_opt.plant.results import diagram_comparison
from sapg_opt.plant.results.point_figures import figures_of, point_of
from sapg_opt.plant.results.steady_state import Point
from sapg_opt.plant.solving.heat_ranges import HeatRanges
from sapg_opt.plant.solving.operating_points import OperatingPoints, checked_points
from sapg_opt.plant.solving.point_solves import Range, RootFinder, Runner
from sapg_opt.plant.solving.states import PointError, States
from sapg_opt.plant.sunlight import LitField, lit_field

if TYPE_CHECKING:
    import pandas as pd
    from pyomo.environ import ConcreteModel

SOLVERS = ("builtin", "sapg_ipopt", "ipopt")
_ROWS_AT_ONCE = 4000
_SETTLED_MW = 1e-7


class Plant:
    """The flowsheet of a case, sized at its design point.

    Parameters
    ----------
    case : Case, str or path
        A case, a case file, or the name of a bundled case.
    solver : {"builtin", "sapg_ipopt", "ipopt"}
        Newton's method with IPOPT behind it, IPOPT in process, or the ``ipopt`` executable. The
        state without sun and the solar heat limit always come from the first.
    customize : callable, optional
        Receives the IDAES flowsheet ``fs`` before it is sized, and may change a law, add a unit or
        add a limit. Everything that the plant computes then uses the changed flowsheet.

    Attributes
    ----------
    case : Case
    rating : PlantRating
        Net power in MW and coal in t/h at full load, and the solar loop's temperatures in °C.
    fingerprint : str
        The same for two plants only if their equations are.

    Raises
    ------
    InputError
        If the heat-balance diagram contradicts itself.
    SolveError
        If the design point has no physical solution.

    Examples
    --------
    >>> Plant("trough-330").solve(load=0.75, solar_heat_mw=40).coal_saved_t_h  # doctest: +SKIP
    """

    @in_turn
    def __init__(
        self, case: CaseLike, solver: str = "builtin", customize: Customize | None = None
    ) -> None:
        if solver not in SOLVERS:
            raise InputError(f"Unknown solver '{solver}'. {suggestion(str(solver), SOLVERS)}")
        self.case: Case = as_case(case)
        self._solver, self._model_is_out = solver, False
        self._builder = PlantBuilder(self.case, customize)
        self._compiled = compiled = self._builder.compiled
        self._last = States.at(compiled, compiled.design_x[None], compiled.design_p[None])
        self.rating: PlantRating = rating_of(
            self.case, self._last.first(), compiled.at_full_duty, compiled.at_part_duty
        )
        self._runner = Runner(compiled, self.case.plant)
        self._design_sun = {"dni_w_m2": self.case.design.dni_w_m2}
        self.fingerprint: str = self._builder.fingerprint
        diagram_comparison.warn_of_guesses(self.case.plant)
        if self.case.calibration is None:  # else the measurements have overruled the diagram
            diagram_comparison.warn_of_differences(self.comparison())

    @property
    @in_turn
    def model(self) -> "ConcreteModel":
        """The Pyomo model with the IDAES flowsheet ``fs``, in SI units, at the last state."""
        if not self._model_is_out:
            self._model_is_out = True
            self._remember(self._last)
        return self._builder.live.model

    def comparison(self) -> list[dict[str, Any]]:
        """Set each flow and power that the case file gives beside the design solve's.

        Returns
        -------
        list of dict
            Each with ``key``, ``figure``, ``unit``, ``given``, ``solved`` and ``ok``.
        """
        return diagram_comparison.compare_with_diagram(self.case.plant, self._compiled.on_diagram)

    @in_turn
    def solve(
        self,
        load: float | None = None,
        solar_heat_mw: float | None = None,
        mode: str = FUEL_SAVING,
        ambient_c: float | None = None,
        dni_w_m2: float | None = None,
        *,
        gross_power_mw: float | None = None,
        cooling_water_c: float | None = None,
    ) -> Point:
        """Solve one steady state.

        Parameters
        ----------
        load : float, optional
            Net power without sun, as a share of design. By default 1.
        solar_heat_mw : float, optional
            Solar heat into the plant, in MW. By default none.
        mode : {"fuel-saving", "power-boosting"}
            Hold the power and burn less coal, or hold the coal and make more power.
        ambient_c : float, optional
            Air temperature in °C, for the condenser and the field. By default that of design.
        dni_w_m2 : float, optional
            In place of ``solar_heat_mw``: the beam on the case's field, in W/m².
        gross_power_mw : float, optional
            In place of ``load``: the generator's output without sun, in MW.
        cooling_water_c : float, optional
            At a wet condenser's inlet, in °C. By default it follows the air.

        Returns
        -------
        Point

        Raises
        ------
        SolveError
            If the state is unphysical, or the heat is above the limit. The message says why.
        """
        if solar_heat_mw is not None and dni_w_m2 is not None:
            raise InputError("Give either a solar heat or a DNI, not both.")
        if load is not None and gross_power_mw is not None:
            raise InputError("Give either a load or a gross power, not both.")
        points, span = self._one(
            load=load,
            mode=mode,
            ambient_c=ambient_c,
            solar_heat_mw=solar_heat_mw,
            gross_power_mw=gross_power_mw,
            cooling_water_c=cooling_water_c,
        )
        sun, field = self._design_sun, None
        with _naming_rows(points, [None]):
            if dni_w_m2 is not None:
                field = lit_field(self.case, self.rating, dni_w_m2, self._builder.field_law)
                sun = {"dni_w_m2": dni_w_m2, "size_effect": field.size_effect}
                self._collect(points, span, sun, field)
            states = self._with_sun(points, span, sun)
            other = self._runner.counterpart(states, self.rating.net_power_mw)
        return point_of(self.case, points, span, states, other, field)

    @in_turn
    def solve_many(self, frame: "pd.DataFrame") -> "pd.DataFrame":
        """Solve many steady states at once, which is far quicker than one by one.

        Parameters
        ----------
        frame : pandas.DataFrame
            A row for each state, with ``load`` and ``solar_heat_mw``; or with ``gross_power_mw``,
            and then the heat may be left out. Optional are ``mode``, ``ambient_c`` and
            ``cooling_water_c``, as for `solve`, and the solar exchanger's ``exchanger_rating_mw``
            and ``supply_c``.

        Returns
        -------
        pandas.DataFrame
            The same rows, with a column for each figure of a `Point` that needs no further solve.

        Raises
        ------
        SolveError
            As for `solve`. The message names the row by its index label.
        """
        import pandas as pd

        frame = pd.DataFrame(frame)
        if "solar_heat_mw" not in frame if "load" in frame else "gross_power_mw" not in frame:
            raise InputError(
                "Expected the columns load and solar_heat_mw, or gross_power_mw; found "
                f"{', '.join(map(str, frame.columns)) or 'none'}."
            )
        everything, parts = self._checked(dict(frame.items()), frame.index), []
        if frame.empty:
            span = Range(self._last, self._last, [])
            figures = figures_of(self.case, self._checked({}, [None]), span, self._last)
            parts.append(pd.DataFrame(figures).iloc[:0])
        for first in range(0, len(frame), _ROWS_AT_ONCE):
            rows = slice(first, first + _ROWS_AT_ONCE)
            points = everything[rows]
            with _naming_rows(points, frame.index[rows]):
                span = self._runner.range(points)
                states = self._with_sun(points, span, self._design_sun)
            figures = figures_of(self.case, points, span, states)
            parts.append(pd.DataFrame(np.column_stack([*figures.values()]), columns=[*figures]))
        # Left in, the water's temperature would overrule the air's when the rows are solved again.
        inputs = ["cooling_water_c", *["load"] * ("load" in frame)]
        results = pd.concat(parts).set_axis(frame.index).drop(columns=inputs, errors="ignore")
        return pd.concat([frame.drop(columns=results.columns, errors="ignore"), results], axis=1)

    @in_turn
    def solar_heat_limit_mw(
        self, load: float = 1.0, mode: str = FUEL_SAVING, ambient_c: float | None = None
    ) -> float:
        """Return the most solar heat that the plant can take, in MW. See `solve` for the rest."""
        return float(self._one(load=load, mode=mode, ambient_c=ambient_c)[1].limit_mw[0])

    @in_turn
    def heat_breakpoints_mw(
        self, load: float = 1.0, mode: str = FUEL_SAVING, ambient_c: float | None = None
    ) -> list[float]:
        """Return the solar heats below the limit, in MW, at which a displaced heater shuts off."""
        if not self._compiled.kink_count:
            return []
        span = self._one(load=load, mode=mode, ambient_c=ambient_c)[1]
        kinks = self._runner.with_kinks(span).kinks
        heats_mw = sorted(float(kink.reading("solar_heat_mw")[0]) for kink in kinks)
        return [heat_mw for heat_mw in heats_mw if _SETTLED_MW < heat_mw < span.limit_mw[0]]

    @in_turn
    def highest_load(self, ambient_c: ArrayLike) -> np.ndarray:
        """Return the highest load within ``plant.limits`` at each air temperature, given in °C."""
        airs_c, place = np.unique(np.ravel(ambient_c), return_inverse=True)
        labels = [f"air of {air_c} °C" for air_c in airs_c]
        loads = np.full(len(labels), self.case.plant.limits.power)
        points = self._checked({"load": loads, "ambient_c": airs_c}, labels)
        with _naming_rows(points, labels):
            return self._runner.highest_load(points)[place]

    def _heat_ranges(self, load: np.ndarray, ambient_c: np.ndarray, mode: str) -> HeatRanges:
        """For the performance map, which asks for many heats at each of these points."""
        points = self._checked(
            {"load": load, "ambient_c": ambient_c, "mode": mode}, [None] * len(load)
        )
        with_sun = functools.partial(self._with_sun, sun=self._design_sun, rough=True)
        return HeatRanges(self._runner, points, with_sun)

    @in_turn
    def _solve_within_limit(self, frame: "pd.DataFrame") -> "pd.DataFrame":
        """For a schedule, whose map may allow a little more heat than the flowsheet does."""
        import pandas as pd

        points, span, states = self._states(dict(frame.items()), frame.index)
        figures = figures_of(self.case, points, span, states)
        return pd.DataFrame(figures | {"limit_cause": span.causes}, index=frame.index)

    def _states(
        self, columns: Mapping[Any, Any], labels: Any
    ) -> tuple[OperatingPoints, Range, States]:
        """Solve points with their heat held to the limit, and keep their unknowns."""
        points = self._checked(columns, labels)
        with _naming_rows(points, labels):
            span = self._runner.range(points)
            np.minimum(points.solar_heat_mw, span.limit_mw, out=points.solar_heat_mw)
            return points, span, self._runner.with_sun(points, span, self._design_sun)

    def _checked(self, columns: Mapping[Any, Any], labels: Any) -> OperatingPoints:
        gross_mw = self._compiled.on_diagram["gross_power_mw"]
        return checked_points(columns, labels, self.case.plant.limits, gross_mw)

    def _one(self, **given: Any) -> tuple[OperatingPoints, Range]:
        if any(np.ndim(value) for value in given.values()):
            raise InputError("Expected single values; solve_many takes several points.")
        points = self._checked(given, [None])
        with _naming_rows(points, [None]):
            return points, self._runner.range(points)

    def _collect(
        self, points: OperatingPoints, span: Range, sun: Mapping[str, float], field: LitField
    ) -> None:
        """Find the heat that the field delivers, which depends on how hot its fluid returns."""
        for _ in range(20):
            flux_w_m2 = self._runner.with_sun(points, span, sun).reading("field_heat_w_m2")[0]
            heat_mw = min(field.collecting_m2 * flux_w_m2 / 1e6, field.rated_mw, span.limit_mw[0])
            if abs(heat_mw - points.solar_heat_mw[0]) < _SETTLED_MW:
                return
            points.solar_heat_mw[0] = heat_mw
        raise PointError(0, "the field's heat and its return temperature do not settle")

    def _with_sun(
        self, points: OperatingPoints, span: Range, sun: Mapping[str, float], rough: bool = False
    ) -> States:
        find_root: RootFinder | None = None
        if self._solver == "ipopt":
            find_root = functools.partial(self._builder.live.solve_by_executable, self._compiled)
        elif self._solver == "sapg_ipopt":
            find_root = self._runner.solver.newton.solve_by_ipopt
        states = self._runner.with_sun(points, span, sun, find_root, rough)
        self._remember(states[[-1]])
        return states

    def _remember(self, state: States) -> None:
        self._last = state
        if self._model_is_out:
            self._builder.live.write(self._compiled, state.x[0], state.p[0])


@contextmanager
def _naming_rows(points: OperatingPoints, labels: Any) -> Iterator[None]:
    try:
        yield
    except PointError as error:
        row = error.row
        place = f"load {points.load[row]:.4g}, {MODES[int(points.boosting[row])]}"
        if labels[row] is not None:
            place = f"{labels[row]} ({place})"
            place = f"row {place}" if isinstance(labels[row], int | np.integer) else place
        raise SolveError(f"At {place}: {error}.") from None
