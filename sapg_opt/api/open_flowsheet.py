"""The flowsheet, ready for an optimisation of one's own."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import pandas as pd

from sapg_opt.case.loading import CaseLike
from sapg_opt.cores import in_turn
from sapg_opt.errors import InputError, suggestion
from sapg_opt.modes import FUEL_SAVING
from sapg_opt.plant.flowsheet.open_model import open_model
from sapg_opt.plant.identity import Customize
from sapg_opt.plant.plant import Plant

if TYPE_CHECKING:
    from pyomo.environ import ConcreteModel

_CONDITIONS = ("load", "solar_heat_mw", "mode", "ambient_c", "cooling_water_c")


@in_turn
def open_flowsheet(
    case: CaseLike,
    points: Mapping[str, Any] | Sequence[Mapping[str, Any]] | pd.DataFrame | None = None,
    *,
    customize: Customize | None = None,
) -> "ConcreteModel":
    """Return the IDAES flowsheet of one operating point or several, ready for IPOPT.

    It has bounds on its flows, the plant's limits as constraints, scaling, and no ``abs``. It
    starts at the solved points, with every decision fixed: free some, and add an objective.

    Parameters
    ----------
    case : Case, str or path
        A case, the name of a bundled one, or a case file.
    points : dict, list of dict or pandas.DataFrame, optional
        Each has some of ``load``, ``solar_heat_mw``, ``mode``, ``ambient_c`` and
        ``cooling_water_c``, as for `Plant.solve`. By default one, at full load with half the most
        solar heat that the plant takes.
    customize : callable, optional
        Changes the flowsheet, as for `Plant`.

    Returns
    -------
    pyomo.environ.ConcreteModel
        In SI units. ``point[n].fs`` is each point's flowsheet, ``design`` has the
        ``supply_temperature``, ``return_setpoint`` and each exchanger's ``area``, which all
        points share, and ``dual`` gets the multipliers.

    Raises
    ------
    InputError
        If the case or a point is at fault.
    SolveError
        If a point has no physical state, or more heat than the plant takes.

    Examples
    --------
    >>> model = sapg_opt.open_flowsheet("trough-330", {"solar_heat_mw": 40})  # doctest: +SKIP
    >>> model.design.supply_temperature.unfix()  # doctest: +SKIP
    """
    plant = Plant(case, customize=customize)
    if points is None:
        points = {"solar_heat_mw": plant.rating.full_duty_mw / 2}
    frame = _as_frame(points, plant.rating.ambient_c)
    plant.solve_many(frame)  # refuses heat above the limit
    _, span, states = plant._states(dict(frame.items()), frame.index)
    return open_model(plant._builder.take_live(), states, span.baseline.shut_heaters())


def _as_frame(points: Any, design_air_c: float) -> pd.DataFrame:
    rows = [points] if isinstance(points, Mapping) else points
    is_list = isinstance(rows, list | tuple) and all(isinstance(row, Mapping) for row in rows)
    if not (is_list or isinstance(rows, pd.DataFrame)) or not len(rows):
        raise InputError("points: expected a dictionary, a list of them or a table, not empty.")
    frame = pd.DataFrame(rows)
    for name in frame.columns.difference(_CONDITIONS):
        raise InputError(f"points: unknown key '{name}'. {suggestion(str(name), _CONDITIONS)}")
    usual = {"load": 1.0, "solar_heat_mw": 0.0, "mode": FUEL_SAVING, "ambient_c": design_air_c}
    if "ambient_c" not in frame:
        del usual["ambient_c"]
    return frame.assign(**{key: usual[key] for key in usual if key not in frame}).fillna(usual)
