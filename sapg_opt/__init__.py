"""Design and schedule solar-aided coal-fired power plants.

The names in ``__all__`` are the public API. Each is imported on first use, because the
modelling libraries take seconds to load.
"""

from importlib import import_module
from typing import TYPE_CHECKING

from sapg_opt.solver import registration as _registration

if TYPE_CHECKING:  # for editors; a test holds this list to the one below
    from sapg_opt import plots as plots
    from sapg_opt.api.calibrate import calibrate as calibrate
    from sapg_opt.api.compare import compare as compare
    from sapg_opt.api.finance import finance as finance
    from sapg_opt.api.finance import sensitivity as sensitivity
    from sapg_opt.api.open_flowsheet import open_flowsheet as open_flowsheet
    from sapg_opt.api.optimize import optimize as optimize
    from sapg_opt.api.outer_model import OuterModel as OuterModel
    from sapg_opt.api.point import point as point
    from sapg_opt.api.schedule import schedule as schedule
    from sapg_opt.api.simulate import simulate as simulate
    from sapg_opt.api.year_result import YearResult as YearResult
    from sapg_opt.api.year_result import load_result as load_result
    from sapg_opt.case.bundled import cases as cases
    from sapg_opt.case.case_file import Case as Case
    from sapg_opt.case.loading import load_case as load_case
    from sapg_opt.errors import InputError as InputError
    from sapg_opt.errors import InputWarning as InputWarning
    from sapg_opt.errors import SapgError as SapgError
    from sapg_opt.errors import SolveError as SolveError
    from sapg_opt.operation.window import State as State
    from sapg_opt.plant.new_case import new as new
    from sapg_opt.plant.plant import Plant as Plant
    from sapg_opt.plant.results.steady_state import Point as Point
    from sapg_opt.series.inspection import inspect as inspect
    from sapg_opt.series.weather import read_weather as read_weather
    from sapg_opt.studies.study import study as study
    from sapg_opt.validation.validate import validate as validate

__version__: str
_registration.register_with_pyomo()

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
    "calibrate": "api.calibrate",
    "cases": "case.bundled",
    "compare": "api.compare",
    "finance": "api.finance",
    "inspect": "series.inspection",
    "load_case": "case.loading",
    "load_result": "api.year_result",
    "new": "plant.new_case",
    "open_flowsheet": "api.open_flowsheet",
    "optimize": "api.optimize",
    "point": "api.point",
    "read_weather": "series.weather",
    "schedule": "api.schedule",
    "sensitivity": "api.finance",
    "simulate": "api.simulate",
    "study": "studies.study",
    "validate": "validation.validate",
}

__all__ = sorted([*_MODULE_OF, "plots"])


def _on_first_use(name: str) -> object:
    if name == "__version__":
        return import_module("importlib.metadata").version("sapg-opt")
    if name == "plots":
        return import_module("sapg_opt.plots")
    if name not in _MODULE_OF:
        raise AttributeError(f"module 'sapg_opt' has no attribute {name!r}")
    return getattr(import_module(f"sapg_opt.{_MODULE_OF[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]


if not TYPE_CHECKING:  # so that a type checker reports a misspelt name
    __getattr__ = _on_first_use
