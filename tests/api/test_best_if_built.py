"""Each price at which "build nothing" says that a design would pay is tried."""

import pytest

import sapg_opt
from sapg_opt.report.pages.page import report_page

TAXED = {"finance.tax.income": 0.25, "finance.solar_subsidy": "5 USD/MWh"}


@pytest.fixture(scope="module")
def week(daggett):
    return daggett.iloc[2400:2568]


@pytest.fixture(scope="module", params=["npv", "project-npv"])
def nothing(request, at_daggett, week):
    result = sapg_opt.optimize(
        at_daggett("trough-330", TAXED), request.param, weather=week, verify=0
    )
    assert not result.sizes.is_built
    return result


def value_with(nothing, week, keys):
    design = nothing.analysis.best_if_built["design"]
    sizes = {
        "design.aperture": f"{design['aperture_m2']} m2",
        "design.dni": f"{design['design_dni_w_m2']} W/m2",
        "design.storage": f"{design['storage_hours']} h",
        "design.solar_multiple": design["solar_multiple"],
    }
    case, objective = nothing.case.updated(sizes | keys), nothing.objective.name
    return sapg_opt.schedule(case, objective=objective, weather=week, verify=0).objective.value


def test_the_design_falls_short_by_what_is_said_and_breaks_even_where_it_is_said(nothing, week):
    best = nothing.analysis.best_if_built
    assert best["design"]["exchanger_mw"] > 20
    assert value_with(nothing, week, {}) == pytest.approx(best["npv"], rel=0.01)
    changes = [
        {"economics.capital.factor": best["break_even_capital_factor"]},
        {"economics.carbon_price": f"{best['break_even_carbon_price_per_t']} USD/t"},
    ]
    if nothing.objective.name == "project-npv":
        changes.append(
            {"finance.solar_subsidy": f"{best['break_even_solar_subsidy_per_mwh']} USD/MWh"}
        )
    for keys in changes:
        assert abs(value_with(nothing, week, keys)) < 0.02 * abs(best["npv"]), keys


def test_no_design_pays_before_that_one(nothing, week):
    factor = nothing.analysis.best_if_built["break_even_capital_factor"]
    for change, builds in ((1.02, False), (0.98, True)):
        case = nothing.case.updated({"economics.capital.factor": change * factor})
        options = {"weather": week, "verify": 0, "marginal_values": False}
        assert sapg_opt.optimize(case, nothing.objective.name, **options).sizes.is_built == builds


def test_the_page_and_the_terminal_explain_and_show_no_zeros(nothing):
    for text in (repr(nothing), report_page(nothing).partition("<body>")[2]):
        assert "nearest to paying" in text
        assert "Heat from the field" not in text
