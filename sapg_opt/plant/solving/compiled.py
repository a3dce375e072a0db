"""A flowsheet's equations and readings as plain numbers, which the cache holds.

Solving them needs neither IDAES nor Pyomo.
"""

import json
import zlib
from dataclasses import dataclass, field, fields
from typing import Any, Self

import casadi
import numpy as np

from sapg_opt.solver.equations import Equations, Evaluator

# A limit is sought this far inside, where the equations are still smooth.
INSIDE_LIMIT = 1e-6
TYPICAL_HEAT_J_KG = 3e5  # of solar heat for each kilogram of main steam


@dataclass(eq=False)
class Stored:
    def to_bytes(self) -> bytes:
        return zlib.compress(json.dumps(self, default=_plain).encode(), 1)

    @classmethod
    def from_bytes(cls, stored: bytes) -> Self:
        return cls._from_plain(json.loads(zlib.decompress(stored)))

    @classmethod
    def _from_plain(cls, content: dict[str, Any]) -> Self:
        readers: dict[Any, Any] = {
            Equations: Equations.from_dict,
            Evaluator: lambda text: Evaluator(casadi.Function.deserialize(text)),
            np.ndarray: np.array,
            CompiledPlant: CompiledPlant._from_plain,
        }
        read = {f.name: readers[f.type](content[f.name]) for f in fields(cls) if f.type in readers}
        return cls(**content | read)


def _plain(item: Any) -> Any:
    if isinstance(item, Stored):
        return vars(item)
    if isinstance(item, Evaluator):
        return item.function.serialize()
    return item.to_dict() if isinstance(item, Equations) else item.tolist()


@dataclass(eq=False)
class CompiledPlant(Stored):
    """``gauges`` gives, in this order, the ``readings``, ``limits``, ``kinks`` and ``checks``.

    The first ``rating_count`` limits cap the load as well as the solar heat. The parameter
    ``seek.N`` is 1 where the heat is to be that at which entry N of the limits and kinks is zero.
    ``design_x`` is the state at full load without sun.
    """

    equations: Equations
    gauges: Evaluator
    details: Evaluator
    design_x: np.ndarray
    design_p: np.ndarray
    parameters: list[str]
    readings: list[str]
    limits: list[str]
    rating_count: int
    kink_count: int
    checks: list[str]
    layout: dict[str, Any]
    # Sizing fills in the rest.
    constants: np.ndarray = field(default_factory=lambda: np.zeros(0))  # numbers and sizes
    typical_heat_mw: float = 0.0
    on_diagram: dict[str, float] = field(default_factory=dict)  # the design solve's readings
    at_full_duty: dict[str, float] = field(default_factory=dict)  # those that size the exchangers
    at_part_duty: dict[str, float] = field(default_factory=dict)  # with exchangers sized for less


@dataclass(eq=False)
class Blueprint(Stored):
    """The equations of every plant of one structure, before they get a case's numbers.

    The parameters of ``general`` are ``input_count`` operating inputs, then the ``numbers``, and
    then the sizes. Those of ``design`` are the numbers, and a 1 that mixes pumped drains in. From
    its root, ``design_outputs`` gives the parameters of ``general``, and ``from_design`` says which
    of its unknowns each unknown of ``general`` starts from.
    """

    general: CompiledPlant
    input_count: int
    numbers: list[str]
    design: Equations
    rough_x: np.ndarray
    design_outputs: Evaluator
    design_margins: Evaluator
    design_checks: list[str]
    has_pumped_drains: bool
    from_design: np.ndarray
    design_nominal: np.ndarray
    running_nominal: np.ndarray
    full_duty_sizes: Evaluator
