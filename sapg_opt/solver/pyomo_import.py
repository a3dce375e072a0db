"""What happens when Pyomo is imported, before ``sapg_opt`` or after.

``SolverFactory("sapg_ipopt")`` starts to work. Pyomo reads entry points only for its own command,
so a script has to be served this way. Importing Pyomo here would slow the start of every command.
"""

import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager
from importlib import import_module
from importlib.machinery import ModuleSpec, PathFinder
from types import ModuleType
from typing import Any

SOLVER_NAME = "sapg_ipopt"
SOLVER_DOC = "IPOPT in process, on a compiled copy of the model"
_FACTORY_MODULE, _DEPENDENCIES_MODULE = "pyomo.opt.base.solvers", "pyomo.common.dependencies"
_FETCHED_IN_ADVANCE = ("scipy.stats", "scipy.integrate", "scipy.spatial")


def prepare_for_pyomo() -> None:
    if _FACTORY_MODULE in sys.modules:
        _register()
    else:
        sys.meta_path.insert(0, _AroundImport(_FACTORY_MODULE, _then_register))
    if _DEPENDENCIES_MODULE not in sys.modules:
        sys.meta_path.insert(0, _AroundImport(_DEPENDENCIES_MODULE, _scipy_on_first_use))


def _register() -> None:
    def solver(**arguments: Any) -> Any:
        return import_module("sapg_opt.solver.plugin").InProcessIpopt(**arguments)

    factory = sys.modules[_FACTORY_MODULE].SolverFactory
    if SOLVER_NAME not in factory:
        factory.register(SOLVER_NAME, doc=SOLVER_DOC)(solver)


@contextmanager
def _then_register() -> Iterator[None]:
    yield
    _register()


@contextmanager
def _scipy_on_first_use() -> Iterator[None]:
    """Pyomo spends over half a second on parts of SciPy, which SciPy loads itself on first use."""
    import_module("scipy")  # or Pyomo would put off its work until that is imported
    absent = [name for name in _FETCHED_IN_ADVANCE if name not in sys.modules]
    sys.modules.update({name: ModuleType(name) for name in absent})
    try:
        yield
    finally:
        for name in absent:
            del sys.modules[name]


class _AroundImport:
    """A finder that runs one module's import inside a context, and then retires."""

    def __init__(self, name: str, context: Callable[[], AbstractContextManager[None]]) -> None:
        self._name, self._context = name, context

    def find_spec(
        self, name: str, path: Sequence[str] | None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        spec = PathFinder.find_spec(name, path, target) if name == self._name else None
        if spec is None or spec.loader is None:
            return None
        load = spec.loader.exec_module

        def load_in_context(module: ModuleType) -> None:
            with self._context():
                load(module)
            sys.meta_path.remove(self)

        spec.loader.exec_module = load_in_context  # type: ignore[method-assign]
        return spec
