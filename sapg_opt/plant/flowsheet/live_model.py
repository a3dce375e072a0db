"""The IDAES flowsheet together with its compiled form."""

import numpy as np
from pyomo.common.gc_manager import PauseGC

from sapg_opt.case.case_file import Case
from sapg_opt.errors import SolveError
from sapg_opt.plant.flowsheet.assembly import Flowsheet
from sapg_opt.plant.flowsheet.compiling import compile_plant
from sapg_opt.solver.executable import find_ipopt, solve_with_executable

_LARGEST_RESIDUAL = 1e-7


class LiveModel:
    def __init__(self, case: Case) -> None:
        with PauseGC():
            sheet = Flowsheet(case)
            self.compiled, self._compilation = compile_plant(sheet)
        self.model = sheet.model

    def write(self, x: np.ndarray, p: np.ndarray) -> None:
        self._compilation.write(x, p)

    def solve_by_executable(self, x: np.ndarray, p: np.ndarray) -> np.ndarray:
        """The answer is held against the compiled equations, whatever the executable reports."""
        self.write(x, p)
        self.model.fs.solar_heat.fix(self.model.fs.limit_search.given_heat.value)
        self._compilation.export_row_scaling()
        solve_with_executable(self.model, find_ipopt())
        equations, root = self.compiled.equations, self._compilation.read()[0]
        residuals = equations.residuals(root, p)
        if not np.abs(residuals).max() < _LARGEST_RESIDUAL:
            raise SolveError(f"not converged; the worst residuals are {equations.worst(residuals)}")
        return root
