"""The case's design through a year, by rule."""

from typing import Any

from sapg_opt.api.scenarios import Scenarios
from sapg_opt.api.year_result import YearResult
from sapg_opt.api.years import CaseLike, conclude, year_of
from sapg_opt.case.loading import as_case
from sapg_opt.cores import in_turn
from sapg_opt.modes import FUEL_SAVING
from sapg_opt.operation.ledger import weights
from sapg_opt.operation.market.true_limits import within_true_limits
from sapg_opt.operation.preparation import ProfileLike, WeatherLike
from sapg_opt.operation.ratings import case_design
from sapg_opt.operation.rule_of_thumb import by_rule
from sapg_opt.operation.verification import checked_steps
from sapg_opt.plant.identity import Customize


@in_turn
def simulate(
    case: CaseLike,
    mode: str = FUEL_SAVING,
    *,
    weather: WeatherLike | None = None,
    prices: ProfileLike | None = None,
    load_profile: ProfileLike | None = None,
    verify: int | str = 0,
    solver: str = "builtin",
    customize: Customize | None = None,
) -> YearResult:
    """Run the case's design through the weather, by rule.

    All heat is delivered as soon as the operating rules allow, and the rest is stored. Under
    market dispatch the unit starts and stops as it would without sun.

    Parameters
    ----------
    case : Case, str or path
        A case, the name of a bundled one, or a case file.
    mode : str
        ``fuel-saving``, ``power-boosting``, or ``mixed`` for whichever earns more in each step.
    weather : path, DataFrame, or a list of them, optional
        In place of the case's ``site.weather``. A list runs its years in turn. Steps beyond the
        last whole year are left out.
    prices : path, Series, array or "flat", optional
        In place of ``site.prices``: prices per MWh, or factors on the case's electricity price.
    load_profile : path, Series or array, optional
        In place of ``site.load_profile``: the load without sun, in MW or as a share of the rating.
    verify : int or str
        How many steps to solve again on the flowsheet; or ``all``; or ``auto`` for all of them
        where that is quick.
    solver : str
        For the flowsheet: ``builtin``, ``sapg_ipopt`` or ``ipopt``.
    customize : callable, optional
        Receives the IDAES flowsheet ``fs`` before it is sized, and may change a law, add a unit or
        add a limit. The year, its check and its report all use the changed flowsheet.

    Returns
    -------
    YearResult
        The figures of a mean year, and every step.

    Raises
    ------
    InputError
        If the case or a file is at fault.
    SolveError
        If the flowsheet has no physical solution.

    Examples
    --------
    >>> year = sapg_opt.simulate("trough-330", "mixed")
    >>> year.annual.hours_power_boosting > year.annual.hours_fuel_saving
    True
    """
    verify = checked_steps(verify)
    case = as_case(case)
    inputs: dict[str, Any] = {"weather": weather, "prices": prices, "load_profile": load_profile}
    if case.site.scenarios:
        scenarios = Scenarios.of(case, inputs)
        options = {"mode": mode, "verify": verify, "solver": solver, "customize": customize}
        return scenarios.joined(scenarios.each(simulate, **options))
    year = year_of(case, mode, solver, customize=customize, **inputs)
    design = case_design(year)
    schedule = by_rule(year, design.sizes(year.field_yield), weights(benefit=1.0))
    return conclude("simulate", year, design, within_true_limits(year, schedule), verify)
