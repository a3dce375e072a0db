"""Several operating points of one plant as one IPOPT problem, without IDAES or Pyomo."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import casadi
import numpy as np

from sapg_opt.plant.solving.compiled import Stored
from sapg_opt.plant.solving.states import States
from sapg_opt.solver.equations import Equations
from sapg_opt.solver.multipoint import Derivatives, Multipoint, Solution

_SMALLEST, _LARGEST = 1e-4, 100.0  # times an exchanger's sizes at full duty


@dataclass(eq=False)
class OpenPlant(Stored):
    """The equations and limits of an `OpenFlowsheet`, with its ``decisions`` among the unknowns.

    The sources say where each unknown and parameter stands in a solved state: among its unknowns,
    its parameters and the plant's constants, in that order; -1 is nowhere. The last parameters are
    the ``inputs``. ``positions`` has the unknown of each decision and reading.
    """

    equations: Equations
    row_lower: np.ndarray
    row_upper: np.ndarray
    is_plant_limit: np.ndarray
    nominal: np.ndarray
    rough_x: np.ndarray
    x_sources: np.ndarray
    p_sources: np.ndarray
    inputs: list[str]
    positions: dict[str, int]
    decisions: list[str]
    exchangers: list[str]

    @cached_property
    def derivatives(self) -> Derivatives:
        """They keep the scaling of the first problem."""
        return Derivatives(self.equations)


class PlantPoints(Multipoint):
    """It starts from solved states, with every decision fixed. Names end in their SI units."""

    def __init__(
        self,
        plant: OpenPlant,
        states: States,
        names: Sequence[str],
        inputs: Mapping[str, Any] | None = None,
    ) -> None:
        self.plant, count = plant, len(states)
        known = np.hstack([states.x, states.p, np.tile(states.plant.constants, (count, 1))])
        x = np.where(plant.x_sources >= 0, known[:, plant.x_sources], plant.rough_x)
        added = [np.broadcast_to((inputs or {})[name], count) for name in plant.inputs]
        p = np.column_stack([known[:, plant.p_sources], *added])
        if "derivatives" not in vars(plant):
            busiest = int(states.reading("solar_heat_mw").argmax())
            plant.equations.rescale(plant.nominal, x[busiest], p[busiest])
        super().__init__(plant.derivatives, x, p, (plant.row_lower, plant.row_upper), names)
        self._own_bounds = self.lower.copy(), self.upper.copy()
        for name in plant.decisions:
            self.fix(name, self.start(name))

    def __getitem__(self, name: str) -> casadi.SX:
        return self.unknown(self.plant.positions[name])

    def start(self, name: str) -> np.ndarray:
        return self.x[:, self.plant.positions[name]].copy()

    def fix(self, name: str, value: Any, rows: Any = slice(None)) -> None:
        for array in (self.x, self.lower, self.upper):
            array[rows, self.plant.positions[name]] = value

    def free(
        self, name: str, lower: Any = -np.inf, upper: Any = np.inf, rows: Any = slice(None)
    ) -> casadi.SX:
        """Let a decision differ from point to point, within these bounds and its own."""
        place = rows, self.plant.positions[name]
        self.lower[place] = np.maximum(lower, self._own_bounds[0][place])
        self.upper[place] = np.minimum(upper, self._own_bounds[1][place])
        return self[name]

    def share(self, name: str, lower: float, upper: float) -> casadi.SX:
        """Make a decision one of design, which all points have in common, and return it."""
        size = max(abs(float(self.start(name).max())), lower, 1e-6)
        common = self.variable(np.clip(self.start(name).max(), lower, upper), lower, upper, size)
        self.require(f"the shared {name}", (self.free(name, lower / 2) - common) / size, True)
        return common

    def size_exchanger(self, name: str, flows_are_known: bool = False) -> Any:
        """Free an exchanger's area and return it. Its rated flows are the most that it carries."""
        if f"{name}.area_m2" not in self.plant.positions:
            return 0.0
        for size, flow in (("hot_flow", "hot_kg_s"), ("water_flow", "water_kg_s")):
            full = self.start(f"{name}.full_{size}").max()
            if flows_are_known:
                most = max(self.start(f"{name}.{flow}").max(), _SMALLEST * full)
                self.fix(f"{name}.full_{size}", most)
            else:
                rated = self.share(f"{name}.full_{size}", _SMALLEST * full, _LARGEST * full)
                self.require(f"{name}: rated {size}", (rated - self[f"{name}.{flow}"]) / full)
        full = self.start(f"{name}.full_conductance").max()
        self.share(f"{name}.full_conductance", _SMALLEST * full, _LARGEST * full)
        return self[f"{name}.area_m2"][0]

    def ignore_area(self, name: str) -> None:
        """Let an exchanger have all the area that it needs."""
        if f"{name}.area_m2" in self.plant.positions:
            label = name.replace("_", " ")
            self.relax(self.rows(f"{name}: area", f"{label}: mean temperature difference"))
            self.fix(f"{name}.mean_difference_k", self.start(f"{name}.mean_difference_k"))

    def rows(self, *beginnings: str) -> np.ndarray:
        """Return which rows have names that begin so."""
        return np.array([label.startswith(beginnings) for label in self.plant.equations.labels])

    def relax(self, rows: np.ndarray) -> None:
        self.row_lower[:, rows], self.row_upper[:, rows] = -np.inf, np.inf

    def broken_limit(self, solution: Solution, tolerance: float) -> tuple[int, str] | None:
        """Return the point and the name of the plant's limit that is passed furthest, if any is."""
        margins = np.where(self.plant.is_plant_limit, solution.rows - self.plant.row_lower, 0.0)
        point, row = np.unravel_index(margins.argmin(), margins.shape)
        passed = margins[point, row] < -tolerance
        return (int(point), self.plant.equations.labels[row]) if passed else None
