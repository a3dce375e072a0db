"""The risk study against single runs and closed forms, and the pages of studies."""

import json
import re
from statistics import NormalDist

import pytest
from click.testing import CliRunner

import sapg_opt
from sapg_opt.cli.main import main
from sapg_opt.studies.risk.factors import NAMES

HELD = {f"risk.{name}": 1.0 for name in NAMES}
FINANCED = {
    "finance.solar_subsidy": "45 USD/MWh",
    "finance.debt.share": 0.6,
    "economics.electricity_price": "40 USD/MWh",  # so that the modes are near a tie
}
Z90 = NormalDist().inv_cdf(0.9)


@pytest.fixture(scope="module")
def case(at_daggett, daggett, tmp_path_factory):
    path = tmp_path_factory.mktemp("site") / "week.csv"
    daggett.iloc[2400:2568].to_csv(path)
    return at_daggett("trough-330", FINANCED | {"site.weather": str(path)})


def risk_of(case, drawn, **options):
    return sapg_opt.study(case.updated(HELD | drawn), risk=True, workers=1, **options).risk


def test_with_every_input_held_the_accounts_come_back(case):
    books, life = sapg_opt.finance(case), risk_of(case, {}, samples=3)["life"]
    for name in ("npv", "irr", "min_dscr"):
        assert life[f"finance_{name}"]["p90"] == pytest.approx(books.indicators[name])


def test_the_chance_of_a_loss_from_capital_alone_has_a_closed_form(case):
    at_one, at_two = (
        sapg_opt.finance(case.updated({"economics.capital.factor": factor})).npv
        for factor in (1.0, 2.0)
    )
    breaks_even = 1 + at_one / (at_one - at_two)
    risk = risk_of(case, {"risk.capital": "normal(1, 0.2)"}, samples=200)
    assert 0.05 < risk["chance_of_loss"] < 0.95
    assert risk["chance_of_loss"] == pytest.approx(
        1 - NormalDist(1, 0.2).cdf(breaks_even), abs=0.006
    )
    assert risk["life"]["finance_npv"]["drivers"] == {"capital": 1.0}


def test_a_biased_file_stays_biased_but_good_and_bad_years_even_out(case):
    poor = sapg_opt.simulate(case.updated({"site.dni_factor": 1 - 0.05 * Z90}))
    usual_mwh = sapg_opt.simulate(case).annual.solar_electricity_mwh
    shortfall_mwh = usual_mwh - poor.annual.solar_electricity_mwh
    for name, kept in (("weather_bias", 1.0), ("dni_by_year", 25**-0.5)):
        risk = risk_of(case, {f"risk.{name}": "normal(1, 0.05)"}, samples=200)
        one, life = risk["one_year"]["first_year_solar_electricity_mwh"], risk["life"]
        assert usual_mwh - one["p90"] == pytest.approx(shortfall_mwh, rel=0.06)
        mean = life["solar_electricity_mwh"]
        assert mean["p50"] - mean["p90"] == pytest.approx(kept * shortfall_mwh, rel=0.25)


def test_the_schedule_follows_a_drawn_price_as_a_full_run_does(case):
    risk = risk_of(case, {"risk.coal_price": "lognormal(1, 0.3)"}, samples=200, mode="mixed")
    dear = case.updated({"economics.coal_price": f"{29.5 * 2.71828 ** (0.3 * Z90)} USD/t"})
    books = sapg_opt.finance(dear, mode="mixed")
    tolerance = 0.005 * books.indicators["capital_cost"]
    assert risk["life"]["finance_npv"]["p10"] == pytest.approx(books.npv, abs=tolerance)
    repriced = sapg_opt.finance(dear, sapg_opt.simulate(case, "mixed")).npv
    assert abs(repriced - books.npv) > tolerance


@pytest.mark.parametrize(
    ("keys", "options", "message"),
    [
        ({"risk.capital": "normal(1, 2)"}, {}, "risk.capital: expected factors from"),
        ({"risk.coal_price": "normal(30 USD/t, 2 USD/t)"}, {}, "with no unit"),
        ({"risk.availability": "uniform(0.9, 1.1)"}, {}, "risk.availability"),
        ({"design.aperture": "0 m2"}, {}, "Nothing is built"),
        ({}, {"vary": "site.load"}, "holds one design"),
    ],
)
def test_what_cannot_be_studied_is_refused(case, keys, options, message):
    with pytest.raises(sapg_opt.InputError, match=message):
        sapg_opt.study(case.updated(keys), risk=True, workers=1, **options)


def first_screen(folder):
    header = (folder / "report.html").read_text().partition("<header>")[2].partition("</header>")[0]
    text = " ".join(re.sub("<[^>]*>", " ", header).split())
    assert not re.search(r"[a-z]\.[a-z]|_|--", text), text
    return text


def test_the_boards_page_joins_it_all_and_opens_without_a_key(case, tmp_path):
    path = sapg_opt.simulate(case).save(tmp_path / "year", report=False) / "case.toml"
    arguments = ["study", path, "--risk", "--objective=lcoe", "--workers=1", "--out", tmp_path]
    run = CliRunner().invoke(main, [*map(str, arguments), "--json"], catch_exceptions=False)
    content = json.loads(run.stdout)
    assert len(content["rows"]) == 100
    assert content["risk"]["check"]["largest_npv_error"] < 0.005 * 60e6  # of the capital
    opening = first_screen(tmp_path)
    assert f"chance of a loss is {content['risk']['chance_of_loss']:.0%}" in opening
    assert opening.index("Solar LCOE") < opening.index("P50")
    titles = re.findall("<h2>(.*?)</h2>", (tmp_path / "report.html").read_text())
    assert titles[:4] == [
        "The spread",
        "The alternatives",
        "The accounts",
        "What it does to the unit",
    ]


@pytest.mark.parametrize(
    ("options", "opening"),
    [
        (
            {"sweep": {"design.aperture": ["5 ha", "9 ha"], "economics.lifetime": [20, 0]}},
            "the one with aperture 5 ha and lifetime 20 has the highest NPV of the retrofit before "
            "tax and support, though it loses",
        ),
        ({"vary": ["economics.coal_price"], "changes": [0.1]}, "moves most with the coal price"),
        ({"draw": {"site.dni_factor": [0.9, 1.0]}, "samples": 4}, "In the middle of 4 samples"),
    ],
)
def test_every_study_has_a_page(case, tmp_path, options, opening):
    sapg_opt.study(case, workers=1, out=tmp_path, **options)
    assert opening in first_screen(tmp_path)


def test_an_optimum_file_brings_its_alternatives_until_it_is_changed(case, tmp_path):
    best = sapg_opt.optimize(case, "lcoe", marginal_values=False, verify=0)
    best.analysis["alternatives"] = [{"name": "another tie-in"}]
    path = best.save(tmp_path, report=False) / "optimum.toml"
    for keys, count in ((HELD, 1), (HELD | {"economics.lifetime": 20}, 0)):
        study = sapg_opt.study(sapg_opt.load_case(path, keys), risk=True, samples=1, workers=1)
        assert len(study.design.alternatives) == count
