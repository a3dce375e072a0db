"""Make ``SolverFactory("sapg_ipopt")`` work, whether Pyomo is imported before or after us.

Pyomo reads entry points only for its own command, and importing it here would slow ``--help``. So
a finder waits for Pyomo's factory to be imported. It changes no module and no other import.
"""

import sys
from collections.abc import Sequence
from importlib import import_module
from importlib.machinery import ModuleSpec, PathFinder
from types import ModuleType
from typing import Any

SOLVER_NAME = "sapg_ipopt"
SOLVER_DOC = "IPOPT in process, on a compiled copy of the model"
_FACTORY_PACKAGE = "pyomo.opt"


def register_with_pyomo() -> None:
    if _FACTORY_PACKAGE in sys.modules:
        _register(sys.modules[_FACTORY_PACKAGE])
    else:
        sys.meta_path.insert(0, _RegisteringFinder())


def _register(pyomo_opt: ModuleType) -> None:
    def solver(**arguments: Any) -> Any:
        return import_module("sapg_opt.solver.plugin").InProcessIpopt(**arguments)

    if SOLVER_NAME not in pyomo_opt.SolverFactory:
        pyomo_opt.SolverFactory.register(SOLVER_NAME, doc=SOLVER_DOC)(solver)


class _RegisteringFinder:
    def find_spec(
        self, name: str, path: Sequence[str] | None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        spec = PathFinder.find_spec(name, path, target) if name == _FACTORY_PACKAGE else None
        if spec is None or spec.loader is None:
            return None
        load = spec.loader.exec_module

        def load_and_register(module: ModuleType) -> None:
            load(module)
            _register(module)
            sys.meta_path.remove(self)

        spec.loader.exec_module = load_and_register  # type: ignore[method-assign]
        return spec
