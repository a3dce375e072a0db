"""What the three year functions do with the arguments that they share."""

import os
from typing import Any

from sapg_opt.case.loading import CaseLike, as_case
from sapg_opt.errors import InputError
from sapg_opt.operation.preparation import prepare_year
from sapg_opt.operation.year import Year
from sapg_opt.performance_map.plant_source import PlantSource
from sapg_opt.plant.identity import Customize


def year_of(
    case: CaseLike,
    mode: str,
    solver: str,
    *,
    customize: Customize | None = None,
    for_window: bool = False,
    **inputs: Any,
) -> Year:
    """A single file goes into the case, so that the result's case repeats the run."""
    case = as_case(case)
    if customize is not None and not callable(customize):
        raise InputError("customize: expected a function that takes the flowsheet.")
    replaced = tuple(f"[site] {key} =" for key, given in inputs.items() if given is not None)
    files = {}
    for key, given in inputs.items():
        if isinstance(given, list | tuple) and len(given) == 1:
            inputs[key] = given = given[0]
        if isinstance(given, str | os.PathLike):
            files[f"site.{key}"], inputs[key] = os.fspath(given), None
    if replaced:
        case = case.updated(files)
        case._assumptions = tuple(x for x in case.assumptions if not x.startswith(replaced))
    return prepare_year(PlantSource(case, solver, customize), mode, for_window=for_window, **inputs)
