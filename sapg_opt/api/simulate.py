"""The case's design through a year, by rule."""

from typing import Any

from sapg_opt.api.arguments import CaseLike, year_of
from sapg_opt.api.conclusion import conclude
from sapg_opt.api.year_result import YearResult
from sapg_opt.modes import FUEL_SAVING
from sapg_opt.operation.ledger import weights
from sapg_opt.operation.ratings import case_design
from sapg_opt.operation.rule_of_thumb import deliver_at_once
from sapg_opt.operation.verification import checked_steps


def simulate(
    case: CaseLike,
    mode: str = FUEL_SAVING,
    *,
    weather: Any = None,
    prices: Any = None,
    load_profile: Any = None,
    verify: int | str = 0,
    solver: str = "builtin",
) -> YearResult:
    """Deliver all the heat there is, as soon as the operating rules allow, and store the rest.

    ``mode`` is ``fuel-saving``, ``power-boosting``, or ``mixed`` for whichever earns more in the
    step. ``verify`` is the number of steps to solve again on the flowsheet, ``all`` or ``auto``.
    """
    verify = checked_steps(verify)
    year = year_of(case, mode, solver, weather=weather, prices=prices, load_profile=load_profile)
    design = case_design(year)
    horizon = year.horizon(design.sizes(year.field_yield))
    schedule = deliver_at_once(horizon, year.ledger.value(weights(benefit=1.0)))
    return conclude("simulate", year, design, schedule, verify)
