"""What a picture of a steady state, or of money, shows of a year's result."""

from sapg_opt.economics.accounts.appraisal import Appraisal
from sapg_opt.economics.accounts.input_effects import Sensitivity, vary_inputs
from sapg_opt.errors import InputError
from sapg_opt.plant.results.steady_state import Point
from sapg_opt.results.present_values import with_optimised_cash_flow
from sapg_opt.results.record import YearRecord
from sapg_opt.results.sold_years import as_solved, plant_of, project_of

CHANGE = 0.2


def peak_point(result: YearRecord) -> Point:
    """Solve the step with the most solar heat again, or the design point if there is none."""
    plant, hourly = plant_of(result).plant, as_solved(result.hourly)
    step = hourly.iloc[int(hourly["solar_heat_mw"].argmax())]
    if step["solar_heat_mw"] <= 0:
        return plant.solve()
    given = {"load": step["load"], "mode": step["mode"], "ambient_c": step["ambient_c"]}
    # The map's limit may lie a little above the flowsheet's.
    heat_mw = min(step["solar_heat_mw"], plant.solar_heat_limit_mw(**given))
    return plant.solve(solar_heat_mw=heat_mw, **given)


def retrofit_accounts(result: YearRecord) -> Appraisal:
    if result.period["years"] is None:
        raise InputError("This result is of a window of hours; the accounts need a year.")
    case = with_optimised_cash_flow(result.case, result).updated({"finance.scope": "retrofit"})
    return Appraisal(project_of(case, [result]))


def main_sensitivity(accounts: Appraisal) -> Sensitivity:
    return vary_inputs(accounts, changes=(-CHANGE, -CHANGE / 2, CHANGE / 2, CHANGE))
