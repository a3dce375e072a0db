"""Make ``SolverFactory("sapg_ipopt")`` work once ``sapg_opt`` is imported, before Pyomo or after.

Pyomo reads entry points only for its own command, so a script has to be served this way. Importing
Pyomo here would slow the start of every command, so the solver is registered when Pyomo arrives.
"""

import sys
from collections.abc import Sequence
from importlib import import_module
from importlib.machinery import ModuleSpec, PathFinder
from types import ModuleType
from typing import Any

SOLVER_NAME = "sapg_ipopt"
SOLVER_DOC = "IPOPT in process, on a compiled copy of the model"
_FACTORY_MODULE = "pyomo.opt.base.solvers"


def register_with_pyomo() -> None:
    if _FACTORY_MODULE in sys.modules:
        _register(sys.modules[_FACTORY_MODULE])
    else:
        sys.meta_path.insert(0, _WhenPyomoIsImported())


def _register(module: ModuleType) -> None:
    def solver(**arguments: Any) -> Any:
        return import_module("sapg_opt.solver.plugin").InProcessIpopt(**arguments)

    if SOLVER_NAME not in module.SolverFactory:
        module.SolverFactory.register(SOLVER_NAME, doc=SOLVER_DOC)(solver)


class _WhenPyomoIsImported:
    def find_spec(
        self, name: str, path: Sequence[str] | None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        spec = PathFinder.find_spec(name, path, target) if name == _FACTORY_MODULE else None
        if spec is None or spec.loader is None:
            return None
        load = spec.loader.exec_module

        def load_and_register(module: ModuleType) -> None:
            load(module)
            _register(module)
            sys.meta_path.remove(self)

        spec.loader.exec_module = load_and_register  # type: ignore[method-assign]
        return spec
