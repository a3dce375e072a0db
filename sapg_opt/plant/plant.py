"""A plant to ask for steady states."""

import functools
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from sapg_opt.cache import cached_bytes
from sapg_opt.case.case_file import Case
from sapg_opt.errors import InputError, SolveError, suggestion
from sapg_opt.modes import FUEL_SAVING, MODES
from sapg_opt.plant.identity import plant_fingerprint
from sapg_opt.plant.rating import PlantRating, rating_of
from sapg_opt.plant.results import performance
from sapg_opt.plant.results.diagram_comparison import compare_with_diagram, warn_of_differences
from sapg_opt.plant.results.steady_state import Point
from sapg_opt.plant.solving.compiled import CompiledPlant
from sapg_opt.plant.solving.operating_points import OperatingPoints, checked_points
from sapg_opt.plant.solving.point_solves import Range, RootFinder, Runner
from sapg_opt.plant.solving.states import PointError, States
from sapg_opt.plant.sunlight import heat_from_dni, sunlight_for_heat

if TYPE_CHECKING:
    import pandas as pd

    from sapg_opt.plant.flowsheet.live_model import LiveModel

SOLVERS = ("builtin", "sapg_ipopt", "ipopt")
_ROWS_AT_ONCE = 4000


class Plant:
    """The flowsheet of a case, sized at its design point.

    ``solver`` is ``builtin`` (Newton's method, with IPOPT behind it), ``sapg_ipopt`` (IPOPT in
    process) or ``ipopt`` (the executable). The last two solve each point from the state without
    sun; that state and the solar heat limit always come from the first.
    """

    def __init__(self, case: Case, solver: str = "builtin") -> None:
        if not isinstance(case, Case):
            raise InputError("Plant takes a case: use Plant(load_case(name_or_path)).")
        if solver not in SOLVERS:
            raise InputError(f"Unknown solver '{solver}'. {suggestion(str(solver), SOLVERS)}")
        self.case, self._solver, self._model_is_out = case, solver, False
        stored = cached_bytes("plant", plant_fingerprint(case), self._compile)
        self._compiled = compiled = CompiledPlant.from_bytes(stored)
        self._last = States.at(compiled, compiled.design_x[None], compiled.design_p[None])
        self._design = _first_row(self._last.readings())
        self.rating: PlantRating = rating_of(case, self._design, compiled.at_full_duty)
        self._runner = Runner(compiled, self.rating.follows_ambient)
        warn_of_differences(self.comparison())

    @property
    def model(self) -> Any:
        """The Pyomo model with the IDAES flowsheet ``fs``. It holds the state solved last."""
        if not self._model_is_out:
            self._live.write(self._last.x[0], self._last.p[0])
            self._model_is_out = True
        return self._live.model

    def comparison(self) -> list[dict[str, Any]]:
        """Set each flow and power that the case file gives beside the design solve's."""
        return compare_with_diagram(self.case.plant, self._design)

    def solve(
        self,
        load: float = 1.0,
        solar_heat_mw: float | None = None,
        mode: str = FUEL_SAVING,
        ambient_c: float | None = None,
        dni_w_m2: float | None = None,
    ) -> Point:
        """Solve one steady state, for a solar heat or for the case's field under a DNI."""
        if solar_heat_mw is not None and dni_w_m2 is not None:
            raise InputError("Give either a solar heat or a DNI, not both.")
        points, span = self._one(load, mode, ambient_c, solar_heat_mw)
        sun = None
        if dni_w_m2 is not None:
            sun = heat_from_dni(self.case, self.rating, dni_w_m2, ambient_c, span.limit_mw[0])
            points.solar_heat_mw[0] = sun["field_heat_mw"] - sun["dumped_heat_mw"]
        with _naming_rows(points, [None]):
            states = self._with_sun(points, span)
            other = _first_row(
                self._runner.counterpart(states, self.rating.net_power_mw).readings()
            )
        figures, boosting = _first_row(self._figures(states, span)), bool(points.boosting[0])
        sun = sun or sunlight_for_heat(self.case, self.rating, figures["solar_heat_mw"], ambient_c)
        baseline = _first_row(span.baseline.readings())
        same_coal, same_power = (baseline, other) if boosting else (other, baseline)
        on_land_mw = (sun["sunlight_mw"] or 0.0) * self.case.field.land_per_aperture
        figures |= sun | performance.solar_efficiencies(
            figures, same_coal, same_power, boosting, on_land_mw
        )
        asked = {"load": float(points.load[0]), "mode": MODES[boosting]}
        numbers = self._compiled.details(states.x[0], states.p[0])
        network = functools.partial(_network, self.case, self._compiled.layout, numbers)
        return Point(
            self.case, asked | figures | {"solar_heat_limit_cause": span.causes[0]}, network
        )

    def solve_many(self, frame: "pd.DataFrame") -> "pd.DataFrame":
        """Solve each row of ``load``, ``solar_heat_mw`` and ``mode``, and add the results.

        Optional columns are ``ambient_c``, and the exchanger's ``exchanger_rating_mw`` and
        ``supply_c``. An error names the row by its index label.
        """
        import pandas as pd

        frame = pd.DataFrame(frame)
        if not {"load", "solar_heat_mw"} <= set(frame.columns):
            found = ", ".join(map(str, frame.columns)) or "none"
            raise InputError(f"Expected the columns load, solar_heat_mw and mode; found {found}.")
        everything = checked_points(dict(frame.items()), frame.index, self.case.plant.limits)
        parts = [] if len(frame) else [pd.DataFrame(self._figures_of_design()).iloc[:0]]
        for first in range(0, len(frame), _ROWS_AT_ONCE):
            rows = slice(first, first + _ROWS_AT_ONCE)
            points = everything[rows]
            with _naming_rows(points, frame.index[rows]):
                span = self._runner.range(points)
                figures = self._figures(self._with_sun(points, span), span)
            parts.append(pd.DataFrame(np.column_stack([*figures.values()]), columns=[*figures]))
        results = pd.concat(parts).set_axis(frame.index)
        return pd.concat([frame.drop(columns=results.columns, errors="ignore"), results], axis=1)

    def solar_heat_limit_mw(
        self, load: float = 1.0, mode: str = FUEL_SAVING, ambient_c: float | None = None
    ) -> float:
        """Return the most solar heat that the plant can take."""
        return float(self._one(load, mode, ambient_c)[1].limit_mw[0])

    def heat_breakpoints_mw(
        self, load: float = 1.0, mode: str = FUEL_SAVING, ambient_c: float | None = None
    ) -> list[float]:
        """Return the solar heats below the limit at which a displaced heater shuts off."""
        if not self._compiled.kink_count:
            return []
        span = self._one(load, mode, ambient_c)[1]
        return self._runner.limits.kinks_mw(span.baseline, span.limit)

    def _one(
        self, load: float, mode: str, ambient_c: float | None, heat_mw: float | None = None
    ) -> tuple[OperatingPoints, Range]:
        given: dict[str, Any] = {
            "load": load,
            "mode": mode,
            "ambient_c": ambient_c,
            "solar_heat_mw": heat_mw,
        }
        if any(np.ndim(value) for value in given.values()):
            raise InputError("Expected single values; solve_many takes several points.")
        points = checked_points(given, [None], self.case.plant.limits)
        with _naming_rows(points, [None]):
            return points, self._runner.range(points)

    def _with_sun(self, points: OperatingPoints, span: Range) -> States:
        states = self._runner.with_sun(points, span, self._root_finder())
        self._last = states[[-1]]
        if self._model_is_out:
            self._live.write(self._last.x[0], self._last.p[0])
        return states

    def _root_finder(self) -> RootFinder | None:
        if self._solver == "ipopt":
            return self._live.solve_by_executable
        return self._runner.solver.newton.solve_by_ipopt if self._solver == "sapg_ipopt" else None

    def _figures(self, states: States, span: Range) -> dict[str, np.ndarray]:
        readings = states.readings() | {"solar_heat_limit_mw": span.limit_mw}
        readings["solar_heat_mw"] = states.parameter("solar_heat_w") / 1e6
        for name in (name for name in readings if name.endswith("_kg_s")):
            readings[name] = np.where(readings[name] < 1e-7, 0.0, readings[name])  # rounding
        baseline = span.baseline.readings()
        return readings | performance.against_baseline(readings, baseline, self.case.plant.coal)

    def _figures_of_design(self) -> dict[str, np.ndarray]:
        return self._figures(self._last, Range(self._last, self._last, []))

    @cached_property
    def _live(self) -> "LiveModel":
        from sapg_opt.plant.flowsheet.live_model import LiveModel

        return LiveModel(self.case)

    def _compile(self) -> bytes:
        return self._live.compiled.to_bytes()


def point(case: Case, solver: str = "builtin", **conditions: Any) -> Point:
    """Solve one steady state of a case. The conditions are those of ``Plant.solve``."""
    return Plant(case, solver).solve(**conditions)


def _first_row(columns: Mapping[str, np.ndarray]) -> dict[str, Any]:
    return {name: float(column[0]) for name, column in columns.items()}


def _network(case: Case, layout: dict[str, Any], numbers: np.ndarray) -> Any:
    from sapg_opt.plant.results.streams import network  # pandas is slow to import

    return network(case, layout, numbers)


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
