"""Solve one unit by itself, from whatever values it holds, for IDAES's initialisation tools."""

from typing import Any

import numpy as np
from idaes.core.initialization import ModularInitializerBase
from idaes.core.util.exceptions import InitializationError
from idaes.core.util.model_statistics import activated_equalities_generator
from pyomo.core.expr import identify_variables
from pyomo.environ import Block
from pyomo.opt import SolverResults, SolverStatus, TerminationCondition

from sapg_opt.errors import SolveError
from sapg_opt.solver.compilation import Compilation
from sapg_opt.solver.ordering import solve_from_rough_values

# How unwilling a unit is to solve for a variable rather than take it as given.
_OWN, _SET_OUTSIDE, _INLET, _IMPOSSIBLE = 0.0, 1.0, 1e3, 1e9
_SOLVED = 1e-9


def inputs_of(unit: Any) -> list[Any]:
    """Return the free variables to fix so that the unit's equations determine the others.

    These are its inlets, less what the unit itself draws, and what its neighbours set.
    """
    from scipy.optimize import linear_sum_assignment  # slow to import, and no build needs it

    rows = [
        list(identify_variables(constraint.body, include_fixed=False))
        for constraint in activated_equalities_generator(unit)
    ]
    variables = {id(variable): variable for row in rows for variable in row}
    column = {key: n for n, key in enumerate(variables)}
    cost = {id(v): _INLET for s in unit.streams if s.enters for v in s.port.iter_vars()}
    cost |= {id(v): _SET_OUTSIDE for v in unit.set_outside} | {id(v): _OWN for v in unit.drawn}
    costs = np.full((len(rows), len(column)), _IMPOSSIBLE)
    for n, row in enumerate(rows):
        costs[n, [column[id(v)] for v in row]] = [cost.get(id(v), _OWN) for v in row]
    solved = set(linear_sum_assignment(costs)[1])
    return [variable for key, variable in variables.items() if column[key] not in solved]


class UnitInitializer(ModularInitializerBase):
    """Initialises a unit of the plant in process, so that no solver has to be installed."""

    def initialize_main_model(self, model: Block, **_: Any) -> SolverResults:
        compilation = Compilation(model, label=lambda c: c.parent_component().doc or c.local_name)
        compilation.rescale()
        equations, (x, p) = compilation.equations, compilation.read()
        try:
            # A stream that is shut off can be singular, and is then solved already.
            if not np.abs(equations.residuals(x, p)).max(initial=0.0) < _SOLVED:
                x = solve_from_rough_values(equations, x, p)
        except SolveError as error:
            raise InitializationError(f"{model.name} failed to initialize: {error}.") from None
        compilation.write(x)
        results = SolverResults()
        results.solver.status = SolverStatus.ok
        results.solver.termination_condition = TerminationCondition.optimal
        return results
