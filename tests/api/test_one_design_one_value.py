"""Every command gives an optimised design the value that it was optimised to, under one name."""

import json
import re

import pytest
from click.testing import CliRunner

import sapg_opt
from sapg_opt.cli.main import main
from sapg_opt.report.pages.answer import answer, headline, key_figures

SUPPORTED = {
    "economics.capital.factor": 0.6,
    "finance.solar_subsidy": "90 USD/MWh",
    "finance.tax.income": 0.25,
    "finance.debt.share": 0.6,
    "finance.cost_of_equity": 0.11,
    "design.max_land": "40 ha",
}
MARKET = {"operation.dispatch": "market", "operation.unit.must_run": True}
AT_THE_STACK = {"economics.displaced_emission_factor": "0 t/MWh"}  # so that a target costs money
BEFORE = "NPV of the retrofit before tax and support"
AFTER = "project NPV of the retrofit after tax and support"


@pytest.fixture(scope="module")
def week(daggett, tmp_path_factory):
    path = tmp_path_factory.mktemp("site") / "week.csv"
    daggett.iloc[2400:2568].to_csv(path)
    return path


@pytest.fixture(scope="module")
def optimum(at_daggett, week):
    def optimum(objective, keys=None, mode="mixed"):
        case = at_daggett("trough-330", SUPPORTED | {"site.weather": str(week)} | (keys or {}))
        return sapg_opt.optimize(case, objective, mode=mode, marginal_values=False, verify=0)

    return optimum


@pytest.fixture(scope="module")
def supported(optimum, tmp_path_factory):
    best = optimum("project-npv")
    assert best.economics.npv < 0 < best.objective.value
    return best, best.save(tmp_path_factory.mktemp("out"), report=False) / "optimum.toml"


def printed(*arguments):
    result = CliRunner().invoke(main, list(map(str, arguments)), catch_exceptions=False)
    assert result.exit_code == 0, result.stderr
    return result.stdout


@pytest.mark.parametrize(
    ("objective", "keys", "mode"),
    [
        ("lcoe", None, "mixed"),
        ("abatement-cost", None, "power-boosting"),
        ("co2", None, "fuel-saving"),
        ("equity-npv", None, "mixed"),
        ("npv", AT_THE_STACK | {"design.min_co2_avoided_t": 40_000.0}, "mixed"),
        ("plant-lcoe", {"design.min_solar_share": 0.015}, "mixed"),
        ("project-npv", MARKET, "mixed"),
        ("abatement-cost", MARKET, "mixed"),
    ],
)
def test_the_accounts_run_a_design_as_it_was_optimised(optimum, objective, keys, mode):
    best = optimum(objective, keys, mode)
    books = sapg_opt.finance(best.as_built())
    assert books.objective["name"] == objective
    assert books.objective["value"] == pytest.approx(best.objective.value, rel=0.01)
    assert books.npv == pytest.approx(sapg_opt.finance(best).npv, rel=0.01)
    if objective.endswith("-npv"):
        assert books.npv == pytest.approx(best.objective.value, rel=0.01)


def test_finance_and_study_give_an_optimum_file_its_value_and_lead_with_it(supported):
    best, path = supported
    books = json.loads(printed("finance", path, "--json"))
    assert (books["npv"], books["npv_name"]) == (pytest.approx(best.objective.value, 0.01), AFTER)
    assert AFTER.lower() in printed("finance", path).partition("Capital of")[0].lower()
    drawn = ("study", path, "--draw=finance.tax.income=0.25,0.2501", "--samples=3", "--workers=1")
    shown = printed(*drawn, "--finance")
    first = next(line for line in shown.splitlines() if "NPV" in line)
    assert AFTER.lower() in first.lower()
    median = float(re.findall(r"[\d,]{6,}", first)[1].replace(",", ""))
    assert median == pytest.approx(best.objective.value, rel=0.01)
    assert all("tax and support" in line for line in shown.splitlines() if "NPV" in line)


def test_the_other_commands_keep_their_way_and_say_so(supported):
    built = supported[0].as_built()
    for result in (sapg_opt.schedule(built, verify=0), sapg_opt.simulate(built)):
        assert any("was optimised for project-npv" in note for note in result.notes)
    assert sapg_opt.finance(built, run="simulate").objective is None
    alike = sapg_opt.schedule(built, objective="project-npv", verify=0)
    assert not any("was optimised for" in note for note in alike.notes)


def test_the_report_leads_with_the_optimised_value_and_names_the_other(supported):
    best = supported[0]
    assert key_figures(best)[0][0].lower() == AFTER.lower()
    assert "loses" not in headline(best)
    cost = answer(best)["What it costs"]
    assert "it pays for itself" in cost
    assert cost.index(AFTER) < cost.index(f"{BEFORE} is −")


def test_a_headline_that_builds_at_a_loss_says_so(optimum):
    best = optimum("lcoe", {"economics.capital.factor": 3.0})
    assert re.fullmatch(
        rf"For the lowest .*, build .*, though it loses .*\({AFTER}\)\.", headline(best)
    )
    assert key_figures(best)[0][0] == "Solar LCOE"


def test_a_ranking_by_the_accounts_puts_the_highest_value_first(at_daggett, week):
    keys = SUPPORTED | {"site.weather": str(week), "integration.scheme": "parallel-each"}
    case = at_daggett("trough-330", keys | {"design.fixed": ["storage", "dni", "solar_multiple"]})
    table = sapg_opt.study(case, rank="strategies", objective="project-npv", workers=1).table
    assert table.sort_values("rank")["objective_value"].is_monotonic_decreasing
    assert table["objective_value"].nunique() == 3
