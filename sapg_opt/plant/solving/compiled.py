"""A flowsheet's equations and readings as plain numbers, which the cache holds.

Solving them needs neither IDAES nor Pyomo.
"""

import json
import zlib
from dataclasses import dataclass, fields
from typing import Any

import casadi
import numpy as np

from sapg_opt.solver.equations import Equations, Evaluator

# A limit is sought this far inside, where the equations are still smooth.
INSIDE_LIMIT = 1e-6


@dataclass(eq=False)
class CompiledPlant:
    """``gauges`` gives, in this order, the ``readings``, ``limits``, ``kinks`` and ``checks``.

    The first ``rating_count`` limits cap the load as well as the solar heat. The parameter
    ``seek.N`` is 1 where the heat is to be that at which entry N of the limits and kinks is zero.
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
    typical_heat_mw: float
    at_full_duty: dict[str, float]  # the readings at which the solar exchangers were sized

    def to_bytes(self) -> bytes:
        def plain(item: Any) -> Any:
            if isinstance(item, Evaluator):
                return item.function.serialize()
            return item.to_dict() if isinstance(item, Equations) else item.tolist()

        content = {field.name: getattr(self, field.name) for field in fields(self)}
        return zlib.compress(json.dumps(content, default=plain).encode(), 1)

    @classmethod
    def from_bytes(cls, stored: bytes) -> "CompiledPlant":
        content = json.loads(zlib.decompress(stored))
        content["equations"] = Equations.from_dict(content["equations"])
        for name in ("gauges", "details"):
            content[name] = Evaluator(casadi.Function.deserialize(content[name]))
        for name in ("design_x", "design_p"):
            content[name] = np.array(content[name])
        return cls(**content)
