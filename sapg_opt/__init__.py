"""Design and schedule solar-aided coal-fired power plants.

The names in ``__all__`` are the public API. Each is imported on first use, because the
modelling libraries take seconds to load.
"""

from importlib import import_module
from typing import Any

_MODULE_OF = {
    "Case": "case.case_file",
    "InputError": "errors",
    "InputWarning": "errors",
    "OuterModel": "api.outer_model",
    "Plant": "plant.plant",
    "Point": "plant.results.steady_state",
    "SapgError": "errors",
    "SolveError": "errors",
    "State": "operation.window",
    "YearResult": "api.year_result",
    "cases": "case.bundled",
    "finance": "api.finance",
    "inspect": "series.inspection",
    "load_case": "case.loading",
    "load_result": "api.year_result",
    "new": "plant.new_case",
    "optimize": "api.optimize",
    "point": "plant.plant",
    "read_weather": "series.weather",
    "schedule": "api.schedule",
    "sensitivity": "api.sensitivity",
    "simulate": "api.simulate",
    "study": "studies.study",
    "validate": "validation.validate",
}

__all__ = sorted([*_MODULE_OF, "plots"])


def __getattr__(name: str) -> Any:
    if name == "plots":
        return import_module("sapg_opt.plots")
    if name not in _MODULE_OF:
        raise AttributeError(f"module 'sapg_opt' has no attribute {name!r}")
    return getattr(import_module(f"sapg_opt.{_MODULE_OF[name]}"), name)


def __dir__() -> list[str]:
    return __all__
