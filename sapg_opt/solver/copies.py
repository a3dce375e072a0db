"""The variables that ``a == b`` constraints make equal, of which IPOPT sees one for each group."""

from typing import Any

import numpy as np
from pyomo.common.collections import ComponentMap, ComponentSet
from pyomo.core import Constraint
from scipy import sparse
from scipy.sparse.csgraph import connected_components
from scipy.sparse.linalg import spsolve

from sapg_opt.solver.compilation import Compilation

BOUND_TOLERANCE = 1e-8


class Copies:
    """``variables`` are those that the model uses, and ``links`` the constraints that tie them.

    ``groups[n]`` holds the variables that equal the compilation's unknown ``n``; each further group
    has a fixed variable.
    """

    def __init__(self, model: Any, compilation: Compilation) -> None:
        compiled = ComponentSet(compilation.constraints)
        active = model.component_data_objects(Constraint, active=True)
        self.links = [constraint for constraint in active if constraint not in compiled]
        ends = [end for link in self.links for end in link.expr.args]
        given = [leaf for leaf in compilation.parameters if leaf.is_variable_type()]
        self.variables = list(ComponentSet([*compilation.unknowns, *given, *ends]))
        self.position = ComponentMap((v, n) for n, v in enumerate(self.variables))
        count = len(self.links)
        self._incidence = sparse.csr_array(
            (np.tile([1.0, -1.0], count), (np.arange(2 * count) // 2, self._places(ends))),
            shape=(count, len(self.variables)),
        )
        _, labels = connected_components(self._incidence.T @ self._incidence, directed=False)
        by_label: dict[int, list[Any]] = {}
        for label, variable in zip(labels.tolist(), self.variables, strict=True):
            by_label.setdefault(label, []).append(variable)
        self.groups = list(by_label.values())

    def _places(self, variables: list[Any]) -> np.ndarray:
        return np.array([self.position[variable] for variable in variables], dtype=int)

    def conflict(self) -> str | None:
        """Name a pair of variables whose bounds or fixed values rule each other out."""
        for group in self.groups:
            floor = max(group, key=lambda variable: _range(variable)[0])
            ceiling = min(group, key=lambda variable: _range(variable)[1])
            low, high = _range(floor)[0], _range(ceiling)[1]
            if low > high + BOUND_TOLERANCE * max(1.0, abs(high)):
                same = "it" if floor is ceiling else f"{ceiling.name}, which equals it,"
                return f"{floor.name} is at least {low:g}, but {same} is at most {high:g}"
        return None

    def starting_values(self, unknowns: int) -> np.ndarray:
        """An unknown without a value starts from that of a copy."""
        known = (
            [v.value for v in group if v.value is not None] for group in self.groups[:unknowns]
        )
        return np.array([values[0] if values else 0.0 for values in known], dtype=float)

    def values(self, x: np.ndarray) -> ComponentMap:
        """Return every free variable's value, given the unknowns'."""
        given = [next(v.value for v in group if v.fixed) for group in self.groups[len(x) :]]
        pairs = zip(self.groups, [*x.tolist(), *given], strict=True)
        return ComponentMap((v, number) for group, number in pairs for v in group if not v.fixed)

    def multipliers(self, gradient: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return the links' and the bounds' multipliers that bring this gradient to zero.

        ``gradient`` is the Lagrangian's without them. What is left over in a group falls on its
        tightest bound, and the links carry it there.
        """
        on_bounds = np.zeros(len(self.variables))
        for group in self.groups:
            left = gradient[self._places(group)].sum()
            if not any(variable.fixed for variable in group):
                side, tightest = (0, max) if left > 0 else (1, min)
                holder = tightest(group, key=lambda variable: _range(variable)[side])
                on_bounds[self.position[holder]] = -left
        if not self.links:
            return np.zeros(0), on_bounds
        free = np.flatnonzero([not variable.fixed for variable in self.variables])
        links = self._incidence[:, free]
        pull = links @ (gradient + on_bounds)[free]
        return np.atleast_1d(spsolve((links @ links.T).tocsc(), -pull)), on_bounds


def _range(variable: Any) -> tuple[float, float]:
    low, high = variable.bounds
    low, high = -np.inf if low is None else low, np.inf if high is None else high
    return (max(low, variable.value), min(high, variable.value)) if variable.fixed else (low, high)
