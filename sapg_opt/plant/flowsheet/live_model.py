"""The IDAES flowsheet together with its compiled form."""

from collections.abc import Callable
from typing import Any

import numpy as np
from pyomo.environ import Var, value

from sapg_opt.case.case_file import Case
from sapg_opt.errors import SolveError
from sapg_opt.plant.flowsheet.assembly import Flowsheet
from sapg_opt.plant.flowsheet.compiling import compile_plant
from sapg_opt.plant.flowsheet.field_law import compile_field_law
from sapg_opt.plant.flowsheet.opening import OpenFlowsheet
from sapg_opt.plant.solving.compiled import CompiledPlant
from sapg_opt.solver import plugin  # noqa: F401 (registers the solver for users of the model)
from sapg_opt.solver.executable import find_ipopt, solve_with_executable

_LARGEST_RESIDUAL = 1e-7


class LiveModel:
    def __init__(self, case: Case, customize: Callable[[Any], object] | None = None) -> None:
        sheet = Flowsheet(case, customize)
        self.blueprint, self._compilation = compile_plant(sheet)
        self._sheet, self.model, self._is_sized = sheet, sheet.model, False
        self.field_law = compile_field_law(sheet.field) if sheet.field.is_changed else None
        self.numbers = {key: value(number) for key, number in sheet.fs.given.items()}

    def write(self, plant: CompiledPlant, x: np.ndarray, p: np.ndarray) -> None:
        """Put a state into the model. The first time, its sizes and scaling go in too."""
        if not self._is_sized:
            self._compilation.write(plant.design_x, np.append(plant.design_p, plant.constants))
            for variable in self.model.component_data_objects(Var):
                size = max(abs(variable.value or 0.0), 1.0)
                self.model.scaling_factor.setdefault(variable, 1 / size)
            self._compilation.equations.row_scale = plant.equations.row_scale
            self._is_sized = True
        self._compilation.write(x, np.append(p, plant.constants))

    def opened(self, tanks: str | None = None) -> OpenFlowsheet:
        """Change the model for an optimiser. It then solves no more points."""
        return OpenFlowsheet(self._sheet, self._compilation, tanks)

    def solve_by_executable(self, plant: CompiledPlant, x: np.ndarray, p: np.ndarray) -> np.ndarray:
        """The answer is held against the compiled equations, whatever the executable reports."""
        self.write(plant, x, p)
        self.model.fs.solar_heat.fix(self.model.fs.limit_search.given_heat.value)
        self._compilation.export_row_scaling()
        solve_with_executable(self.model, find_ipopt())
        equations, root = plant.equations, self._compilation.read()[0]
        residuals = equations.residuals(root, p)
        if not np.abs(residuals).max() < _LARGEST_RESIDUAL:
            raise SolveError(f"not converged; the worst residuals are {equations.worst(residuals)}")
        return root
