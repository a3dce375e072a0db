"""One steady state of a case."""

from sapg_opt.case.loading import CaseLike
from sapg_opt.modes import FUEL_SAVING
from sapg_opt.plant.identity import Customize
from sapg_opt.plant.plant import Plant
from sapg_opt.plant.results.steady_state import Point


def point(
    case: CaseLike,
    solver: str = "builtin",
    *,
    load: float | None = None,
    solar_heat_mw: float | None = None,
    mode: str = FUEL_SAVING,
    ambient_c: float | None = None,
    dni_w_m2: float | None = None,
    gross_power_mw: float | None = None,
    cooling_water_c: float | None = None,
    customize: Customize | None = None,
) -> Point:
    """Solve one steady state of a case. For several, keep a `Plant`.

    Parameters
    ----------
    case : Case, str or path
        A case, a case file, or the name of a bundled case.
    solver : {"builtin", "sapg_ipopt", "ipopt"}
        As for `Plant`.
    load : float, optional
        Net power without sun, as a share of design. By default 1.
    solar_heat_mw : float, optional
        Solar heat into the plant, in MW. By default none.
    mode : {"fuel-saving", "power-boosting"}
        Hold the power and burn less coal, or hold the coal and make more power.
    ambient_c : float, optional
        Air temperature in °C, for the condenser and the field. By default that of design.
    dni_w_m2 : float, optional
        In place of ``solar_heat_mw``: the beam on the case's field, in W/m².
    gross_power_mw : float, optional
        In place of ``load``: the generator's output without sun, in MW.
    cooling_water_c : float, optional
        At a wet condenser's inlet, in °C. By default it follows the air.
    customize : callable, optional
        Changes the flowsheet, as for `Plant`.

    Returns
    -------
    Point
        Power, coal, steam states, indicators, streams and exergy.

    Raises
    ------
    InputError
        If the case or a condition is out of range.
    SolveError
        If the state is unphysical, or the heat is above the limit. The message says why.

    Examples
    --------
    >>> point("trough-330", load=0.75, solar_heat_mw=40).coal_saved_t_h  # doctest: +SKIP
    """
    return Plant(case, solver, customize).solve(
        load,
        solar_heat_mw,
        mode,
        ambient_c,
        dni_w_m2,
        gross_power_mw=gross_power_mw,
        cooling_water_c=cooling_water_c,
    )
