"""Solved states of a compiled plant, a row for each operating point."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from sapg_opt.errors import SolveError
from sapg_opt.plant.solving.compiled import CompiledPlant
from sapg_opt.solver.anchors import Anchors, Cell
from sapg_opt.solver.newton import Newton

ROUNDING = 1e-7  # a margin this far below zero is still zero
_LEEWAY = 1e-3  # when saving fuel, on a rating that hot weather has already reached
_LOAD_CELL = 0.07
_AIR_CELL_K = 12.0
_FIRST_STEP, _LAST_STEP = 0.05, 1e-3  # of the way from design to a point that fails


class PointError(SolveError):
    """One row of a batch has no valid state."""

    def __init__(self, row: int, message: str) -> None:
        super().__init__(message)
        self.row = row


@dataclass(frozen=True, eq=False)
class States:
    """Unknowns, parameters, and what the compiled gauges read there."""

    plant: CompiledPlant
    x: np.ndarray
    p: np.ndarray
    gauges: np.ndarray

    @classmethod
    def at(cls, plant: CompiledPlant, x: np.ndarray, p: np.ndarray) -> "States":
        return cls(plant, x, p, plant.gauges.many(x, p))

    def __len__(self) -> int:
        return len(self.x)

    def __getitem__(self, rows: Any) -> "States":
        return States(self.plant, self.x[rows], self.p[rows], self.gauges[rows])

    def __setitem__(self, rows: Any, other: "States") -> None:
        self.x[rows], self.p[rows], self.gauges[rows] = other.x, other.p, other.gauges

    def reading(self, name: str) -> np.ndarray:
        return self.gauges[:, self.plant.readings.index(name)]

    def readings(self) -> dict[str, np.ndarray]:
        return dict(zip(self.plant.readings, self.gauges.T, strict=False))

    def first(self) -> dict[str, float]:
        """Return the first row's readings."""
        return {name: float(column[0]) for name, column in self.readings().items()}

    def shut_heaters(self) -> list[str]:
        """Return the heaters that draw no steam in one of these states."""
        return [
            name.removeprefix("extractions.").removesuffix(".flow_kg_s")
            for name, flow_kg_s in self.readings().items()
            if name.endswith(".flow_kg_s") and flow_kg_s.min() < 1e-3
        ]

    def parameter(self, name: str) -> np.ndarray:
        return self.p[:, self.plant.parameters.index(name)]

    @property
    def targets(self) -> np.ndarray:
        """The limits' margins, and then the kinks'."""
        return self.gauges[:, len(self.plant.readings) : -len(self.plant.checks)]

    @property
    def limits(self) -> np.ndarray:
        return self.targets[:, : len(self.plant.limits)]

    @property
    def kinks(self) -> np.ndarray:
        return self.targets[:, len(self.plant.limits) :]

    @property
    def broken_checks(self) -> np.ndarray:
        return ~(self.gauges[:, -len(self.plant.checks) :] > -ROUNDING)

    def require_physical(self, limit_count: int | np.ndarray) -> None:
        """Raise for the first row that fails a check, or one of its first so many limits."""
        limits = self.plant.limits
        counted = np.arange(len(limits)) < np.reshape(limit_count, (-1, 1))
        broken = np.hstack([counted & ~(self.limits > -ROUNDING), self.broken_checks])
        for row, column in np.argwhere(broken)[:1]:
            state = "out of reach" if column < len(limits) else "unphysical"
            raise PointError(row, f"the state is {state} ({[*limits, *self.plant.checks][column]})")


class StateSolver:
    def __init__(self, plant: CompiledPlant) -> None:
        self.plant, self.newton = plant, Newton(plant.equations)
        self.anchors = Anchors(self.newton)
        self._column = {name: n for n, name in enumerate(plant.parameters)}

    def columns(self, group: str) -> list[int]:
        return [n for name, n in self._column.items() if name.startswith(f"{group}.")]

    def changed(self, ps: np.ndarray, **values: Any) -> np.ndarray:
        ps = ps.copy()
        for name, value in values.items():
            ps[:, self._column[name]] = value
        return ps

    def seeking(self, ps: np.ndarray, targets: Any) -> np.ndarray:
        """Return parameters that leave the heat free, and bring these margins to zero."""
        ps = ps.copy()
        ps[np.arange(len(ps)), np.array(self.columns("seek"))[targets]] = 1.0
        return ps

    def cells(self, ps: np.ndarray, families: Sequence[Any], *more: np.ndarray) -> list[Cell]:
        load, air_k, water_k, water_is_given = (
            ps[:, self._column[name]]
            for name in ("load", "condenser_air_k", "cooling_water_k", "water_is_given")
        )
        coolant_k = np.where(water_is_given, water_k, air_k)
        places = np.column_stack([load / _LOAD_CELL, coolant_k / _AIR_CELL_K, *more])
        return list(zip(families, map(tuple, np.rint(places).astype(int).tolist()), strict=True))

    def solve(
        self,
        ps: np.ndarray,
        cells: list[Cell],
        origins: np.ndarray,
        guesses: Any = None,
        lenient: bool = False,
        rough: bool = False,
    ) -> States:
        """Start from ``guesses``, or else from the nearest state solved so far.

        Where that fails, follow the path from ``origins``, which solve other parameters. A row
        without a root is an error, or if ``lenient``, NaN.
        """

        def solve_row(row: int, start: np.ndarray) -> np.ndarray | None:
            root = self.newton.iterate(start, ps[row])
            if root is None and lenient:
                return self.newton.follow(origins[row], ps[row])
            try:
                return self.newton.solve(origins[row], ps[row]) if root is None else root
            except SolveError as error:
                raise PointError(row, f"the flowsheet has {error}") from None

        starts = origins if guesses is None else guesses
        xs = self.anchors.solve(ps, cells, starts, solve_row, guesses is None, rough)
        return States.at(self.plant, xs, ps)

    def without_sun(self, ps: np.ndarray, lenient: bool = False) -> States:
        """Solve parameters that hold no solar heat, at their load or at their coal flow."""
        families = [("no sun", boosting) for boosting in ps[:, self._column["boosting"]].tolist()]
        origins = np.tile(self.plant.design_x, (len(ps), 1))
        try:
            return self.solve(ps, self.cells(ps, families), origins, lenient=lenient)
        except PointError as error:
            raise PointError(
                error.row, self._cause_on_the_way(ps[error.row]) or str(error)
            ) from None

    def _cause_on_the_way(self, p: np.ndarray) -> str:
        """Say which check fails first between design and a point that has no solution."""
        plant, x = self.plant, self.plant.design_x
        start = self.changed(plant.design_p[None], boosting=p[self._column["boosting"]])[0]
        reached, step = 0.0, _FIRST_STEP
        while step > _LAST_STEP and reached < 1:
            between = start + min(reached + step, 1.0) * (p - start)
            root = self.newton.follow(x, between)
            if root is None:
                step /= 4
                continue
            x, reached = root, reached + step
            state = States.at(plant, x[None], between[None])
            if state.broken_checks.any():
                cause = plant.checks[int(state.broken_checks.argmax())]
                power_mw = state.reading("net_power_mw")[0]
                return f"the state is unphysical, as it is already at {power_mw:.0f} MW ({cause})"
        return ""

    def as_baseline(self, baseline: States, boosting: np.ndarray, derated: bool = False) -> States:
        """Set the parameters that hold these states' power or coal, and their capped flows.

        A rating that they already pass is moved to where they are.
        """
        coal_kg_s = baseline.reading("coal_t_h") / 3.6
        ps = self.changed(baseline.p, boosting=boosting, held_coal_kg_s=coal_kg_s)
        for column in self.columns("steam_cap"):
            heater = self.plant.parameters[column].partition(".")[2]
            ps[:, column] = baseline.reading(f"extractions.{heater}.flow_kg_s")
        margins = baseline.limits[:, : self.plant.rating_count]
        # In such heat the first solar MW can cost a little steam before the next ones save it.
        leeway = _LEEWAY * (derated | (margins < 0)) * (1 - np.reshape(boosting, (-1, 1)))
        ps[:, self.columns("allowance")] = np.maximum(leeway - margins, 0.0)
        return States.at(self.plant, baseline.x, ps)
