"""Solve operating points: first without sun, then at the solar heat limit, then as asked."""

import itertools
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from sapg_opt.case.tables.plant_table import PlantSection
from sapg_opt.errors import SolveError, warn
from sapg_opt.plant.solving.compiled import CompiledPlant
from sapg_opt.plant.solving.derating import derated
from sapg_opt.plant.solving.heat_limit import LimitFinder
from sapg_opt.plant.solving.operating_points import OperatingPoints
from sapg_opt.plant.solving.states import ROUNDING, PointError, States, StateSolver
from sapg_opt.properties.liquid import KELVIN

RootFinder = Callable[[np.ndarray, np.ndarray], np.ndarray]  # from a start and parameters
_HEAT_CELLS = 4
_ROUNDING_MW = 1e-5
_MUCH_PROCESS_STEAM = 0.1  # of the main steam


@dataclass(frozen=True, eq=False)
class Range:
    """From no sun to the limit. ``baseline`` has the parameters that hold its power or coal."""

    baseline: States
    limit: States
    causes: list[str]
    kinks: tuple[States, ...] = ()  # once they are known, as `LimitFinder.kinks` gives them

    def __getitem__(self, rows: np.ndarray) -> "Range":
        causes, kinks = [self.causes[row] for row in rows], (kink[rows] for kink in self.kinks)
        return Range(self.baseline[rows], self.limit[rows], causes, tuple(kinks))

    def start_at(self, heat_mw: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return unknowns between those of the known states, and how many kinks lie below."""
        x, from_mw, passed = self.baseline.x.copy(), np.zeros(len(heat_mw)), np.zeros(len(heat_mw))
        for before, after in itertools.pairwise((self.baseline, *self.kinks, self.limit)):
            to_mw = np.maximum(after.reading("solar_heat_mw"), from_mw)
            share = ((heat_mw - from_mw) / np.maximum(to_mw - from_mw, _ROUNDING_MW)).clip(0, 1)
            x += share[:, None] * (after.x - before.x)
            from_mw, passed = to_mw, passed + (heat_mw > to_mw)
        return x, passed

    @property
    def limit_mw(self) -> np.ndarray:
        return np.maximum(self.limit.reading("solar_heat_mw"), 0.0)


class Runner:
    def __init__(self, plant: CompiledPlant, data: PlantSection) -> None:
        self.plant, self.solver, self._data = plant, StateSolver(plant), data
        self.limits = LimitFinder(self.solver)
        self._last: tuple[bytes, Any] = (b"", None)

    def parameters(self, points: OperatingPoints) -> np.ndarray:
        """Return those of the points without their sun."""
        ps = np.tile(self.plant.design_p, (len(points), 1))
        ps = self.solver.changed(ps, load=points.load, by_gross=points.by_gross)
        ps = self._with_celsius(ps, "supply_k", points.supply_c)
        cooling, has_water = self._data.off_design.condenser, ~np.isnan(points.cooling_water_c)
        if cooling == "wet":
            ps = self._with_celsius(ps, "cooling_water_k", points.cooling_water_c)
            ps = self.solver.changed(ps, water_is_given=has_water)
        elif has_water.any():
            warn(
                "The cooling water temperature has no effect, since plant.off_design.condenser is "
                f"'{cooling}'. Set it to 'wet'."
            )
        if cooling != "constant-pressure":
            ps = self._with_celsius(ps, "condenser_air_k", points.ambient_c)
        return ps

    def highest_load(self, points: OperatingPoints) -> np.ndarray:
        """Return each point's load, lowered as far as the ratings demand."""
        asked = self.solver.without_sun(self.parameters(points))
        least = self._data.limits.minimum_load
        return derated(self.solver, asked, np.arange(len(asked)), least).parameter("load")

    def range(self, points: OperatingPoints) -> Range:
        ps = self.parameters(points)
        conditions = np.column_stack([ps, points.boosting])
        _, firsts, inverse = np.unique(conditions, axis=0, return_index=True, return_inverse=True)
        # A curve is sampled by asking again and again at one load.
        if (key := conditions[firsts].tobytes()) != self._last[0]:
            try:
                self._last = key, self._range(ps[firsts], points[firsts])
            except PointError as error:
                problem = f"without sun, {error}{self._process_steam_hint(error)}"
                raise PointError(firsts[error.row], problem) from None
        return self._last[1][inverse.ravel()]

    def _process_steam_hint(self, error: PointError) -> str:
        """Stages that a large customer starves can fail before any check of that customer does."""
        taken_kg_s = sum(customer.flow_kg_s for customer in self._data.process_steam)
        share = taken_kg_s / self._data.main_steam.flow_kg_s
        if share < _MUCH_PROCESS_STEAM or "process steam" in str(error):
            return ""
        return (
            f". The process steam takes {share:.0%} of the design's main steam, which may be more "
            "than the turbine can spare at this load"
        )

    def with_kinks(self, span: Range) -> Range:
        return replace(span, kinks=self.limits.kinks(span.baseline, span.limit))

    def _range(self, ps: np.ndarray, points: OperatingPoints) -> Range:
        baseline, data = self.solver.without_sun(ps), self._data
        derates = data.off_design.hot_weather == "derate"
        if derates:
            design_water_c = self.plant.on_diagram.get("cooling_water_c", np.inf)
            is_hot = np.where(
                baseline.parameter("water_is_given"),
                points.cooling_water_c > design_water_c,
                baseline.parameter("condenser_air_k") > data.condenser.ambient_c + KELVIN + 1e-6,
            )
            rows = np.flatnonzero(is_hot | (points.load <= 1))
            baseline = derated(self.solver, baseline, rows, data.limits.minimum_load)
        baseline.require_physical(np.where(points.load > 1, self.plant.rating_count, 0))
        for column in np.flatnonzero(baseline.limits.min(axis=0) < -ROUNDING):
            if column < self.plant.rating_count:
                warn(
                    f"The unit passes a limit without any sun ({self.plant.limits[column]}), as it "
                    "can in hot weather. Solar heat may take it no further. To lower its output "
                    "instead, set plant.off_design.hot_weather = 'derate'."
                )
        baseline = self.solver.as_baseline(baseline, points.boosting, derates)
        return Range(baseline, *self.limits.find(baseline))

    def with_sun(
        self,
        points: OperatingPoints,
        span: Range,
        sun: Mapping[str, float],
        find_root: RootFinder | None = None,
        rough: bool = False,
    ) -> States:
        """``sun`` holds the field's ``dni_w_m2`` and ``size_effect``.

        ``find_root`` replaces the built-in solver, and starts from the state without sun.
        ``rough`` states are good to about seven digits.
        """
        solver, limit_mw = self.solver, span.limit_mw
        for row in np.flatnonzero(points.solar_heat_mw > limit_mw + _ROUNDING_MW)[:1]:
            raise PointError(
                row,
                f"{points.solar_heat_mw[row]:.6g} MW of solar heat is above the limit of "
                f"{limit_mw[row]:.6g} MW ({span.causes[row]})",
            )
        heat_mw = np.minimum(points.solar_heat_mw, limit_mw)
        ps = solver.changed(span.baseline.p, solar_heat_w=heat_mw * 1e6, **sun)
        ps = self._with_celsius(ps, "field_air_k", points.ambient_c)
        ps[:, solver.columns("exchanger_scale")] = self._exchanger_scales(points)
        if find_root is None:
            share = heat_mw / np.maximum(limit_mw, _ROUNDING_MW)
            starts, piece = span.start_at(heat_mw)
            if not span.kinks:  # their margins fall about evenly with the heat
                before, after = span.baseline.kinks, span.limit.kinks
                piece = (before + share[:, None] * (after - before) < 0).sum(axis=1)
            regimes = np.column_stack([points.boosting, heat_mw > 0, piece]).tolist()
            families = [("sun", *regime) for regime in regimes]
            cells = solver.cells(ps, families, share * _HEAT_CELLS)
            states = solver.solve(ps, cells, span.baseline.x, starts, rough=rough)
            doubted = states.broken_checks.any(axis=1) | (states.limits < -ROUNDING).any(axis=1)
            if rough and len(rows := np.flatnonzero(doubted)):
                again = [cells[row] for row in rows]
                try:
                    states[rows] = solver.solve(
                        ps[rows], again, span.baseline.x[rows], states.x[rows]
                    )
                except PointError as error:
                    raise PointError(rows[error.row], str(error)) from None
        else:
            roots = span.baseline.x.copy()
            for row, p in enumerate(ps):
                try:
                    roots[row] = find_root(roots[row], p)
                except SolveError as error:
                    raise PointError(row, f"the flowsheet has {error}") from None
            states = States.at(self.plant, roots, ps)
        states.require_physical(np.where(heat_mw > 0, len(self.plant.limits), 0))
        return states

    def counterpart(self, states: States, design_power_mw: float) -> States:
        """Return the plant without sun at these states' coal (fuel saving) or power (boosting)."""
        ps = self.solver.changed(
            states.p,
            solar_heat_w=0.0,
            by_gross=0.0,
            boosting=1 - states.parameter("boosting"),
            load=states.reading("net_power_mw") / design_power_mw,
            held_coal_kg_s=states.reading("coal_t_h") / 3.6,
        )
        caps = self.solver.columns("steam_cap")
        ps[:, caps] = self.plant.design_p[caps]
        return self.solver.without_sun(ps)

    def _exchanger_scales(self, points: OperatingPoints) -> np.ndarray:
        """Exchangers share the rating, unless they take turns: then each can carry all of it."""
        full = self.plant.at_full_duty
        duties_mw = np.array([v for key, v in full.items() if key.endswith(".heat_mw")]).clip(0.1)
        rating_mw = points.exchanger_rating_mw[:, None]
        scales = rating_mw / np.full_like(duties_mw, duties_mw.sum())
        if self.plant.kink_count:
            scales = np.maximum(scales, np.minimum(rating_mw / duties_mw, 1.0))
        return np.nan_to_num(scales.clip(1e-6), nan=1.0)

    def _with_celsius(self, ps: np.ndarray, name: str, given_c: np.ndarray) -> np.ndarray:
        design_k = ps[:, self.plant.parameters.index(name)]
        return self.solver.changed(
            ps, **{name: np.where(np.isnan(given_c), design_k, given_c + KELVIN)}
        )
