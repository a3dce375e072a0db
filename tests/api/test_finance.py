import json

import numpy_financial as npf
import openpyxl
import pandas as pd
import pytest
from click.testing import CliRunner

import sapg_opt
from sapg_opt import InputError
from sapg_opt.cli.main import main

GIVEN = {
    "generation": "2000 GWh",
    "solar_electricity": "40 GWh",
    "coal": "1.5 Mt",
    "coal_saved": "30 kt",
}


@pytest.fixture(scope="module")
def year():
    return sapg_opt.simulate("trough-330")


def assert_same_figures(books, result):
    economics = result.economics
    assert books.npv == pytest.approx(economics["npv"])
    assert books.lcoe_per_kwh == pytest.approx(economics["solar_lcoe_per_kwh"])
    assert books.indicators["abatement_cost_per_t"] == pytest.approx(
        economics["abatement_cost_per_t"]
    )
    assert books.figures["plant"]["lcoe_per_kwh"] == pytest.approx(economics["plant_lcoe_per_kwh"])


@pytest.mark.parametrize("mode", ["fuel-saving", "power-boosting", "mixed"])
def test_the_accounts_of_a_year_equal_its_economics(mode):
    settings = {"site.load": 0.8, "operation.switch_cost": "50 USD", "economics.degradation": 0.01}
    result = sapg_opt.simulate(sapg_opt.load_case("trough-330", settings), mode)
    assert_same_figures(sapg_opt.finance(result), result)


def test_the_accounts_of_an_optimum_equal_its_objective():
    books = sapg_opt.finance("trough-330", objective="abatement-cost")
    (optimum,) = books.source.results
    assert_same_figures(books, optimum)
    assert books.indicators["abatement_cost_per_t"] == pytest.approx(optimum.objective["value"])


def test_weather_years_are_used_in_turn(tmp_path, write_weather, year):
    files = [write_weather(tmp_path / f"{factor}.csv", factor) for factor in (1.0, 0.7)]
    solar = sapg_opt.finance("trough-330", weather=files).accounts()["solar_electricity_mwh"]
    alone = sapg_opt.simulate("trough-330", weather=files[1]).annual["solar_electricity_mwh"]
    assert solar[[1, 2, 3, 24]].tolist() == pytest.approx(
        [year.annual["solar_electricity_mwh"], alone] * 2, rel=1e-3
    )


def test_given_years_replace_the_simulation():
    books = sapg_opt.finance("trough-330", GIVEN)
    first = books.accounts("plant").loc[1]
    assert first[["generation_mwh", "coal_t"]].tolist() == pytest.approx([2e6, 1.5e6])
    assert books.accounts()["fuel"][1] == pytest.approx(-3e4 * 29.5)
    assert first["co2_avoided_t"] == pytest.approx(3e4 * 0.3777 * 44 / 12, rel=1e-3)
    with pytest.raises(InputError, match="nothing is run"):
        sapg_opt.finance("trough-330", GIVEN, mode="mixed")


def test_results_must_fit_together(year):
    other = sapg_opt.simulate(year.case.updated({"design.aperture": "5 ha"}))
    with pytest.raises(InputError, match="another design"):
        sapg_opt.finance(year.case, [year, other])
    euros = year.case.updated({"economics.currency": "EUR", "economics.exchange_rates.USD": 0.9})
    with pytest.raises(InputError, match="is in USD"):
        sapg_opt.finance(euros, year)


def test_the_solar_contribution_methods(year):
    def sold_mwh(method):
        case = year.case.updated({"finance.solar_contribution": method})
        return sapg_opt.finance(case, year).accounts()["solar_sold_mwh"][1]

    running = year.hourly[year.hourly["solar_heat_mw"] > 0]
    sample = running.sort_values("solar_heat_mw").iloc[5::10]
    points = sapg_opt.Plant(year.case).solve_many(sample[["load", "solar_heat_mw", "mode"]])
    per_heat = points["solar_power_by_heat_mw"].sum() / points["solar_heat_mw"].sum()
    by_heat = per_heat * year.annual["solar_heat_mwh"] - year.annual["parasitic_mwh"]
    assert sold_mwh("coal") == pytest.approx(year.annual["solar_electricity_mwh"])
    assert sold_mwh("heat") == pytest.approx(by_heat, rel=1e-3)
    assert 0.5 * by_heat < sold_mwh("exergy") < by_heat  # feedwater heat is of low grade


def test_the_closed_form_nears_the_simulation_where_its_assumptions_hold():
    facing_the_sun = {
        "field.tracking": "two-axis",
        "field.inertia.enabled": False,
        "field.trough.row_spacing": "60 m",
        "field.trough.deploy_elevation": "0 deg",
    }
    books = sapg_opt.finance(sapg_opt.load_case("trough-330", facing_the_sun))
    simulated = books.indicators["abatement_cost_per_t"]
    assert books.closed_form.abatement_cost_per_t == pytest.approx(simulated, rel=0.05)


def test_sensitivity_equals_running_each_change(year):
    books = sapg_opt.finance("trough-330")
    keys = ["economics.capital.collectors", "economics.lifetime", "design.aperture"]
    table = sapg_opt.sensitivity(books, keys, [0.2]).table.set_index(["key", "change"])
    for key, value in zip(keys, ["180 USD/m2", 30, "108000 m2"], strict=True):
        again = sapg_opt.finance(year.case.updated({key: value}))
        assert table.loc[(key, 0.2), "npv"] == pytest.approx(again.npv)
        assert table.loc[(key, 0.0), "npv"] == pytest.approx(books.npv)


def test_break_even_points(year):
    books = sapg_opt.finance(year)
    points = sapg_opt.sensitivity(books).break_even.set_index("key")
    carbon = 20 * (1 + points.loc["economics.carbon_price", "change"])
    assert carbon == pytest.approx(20 + year.economics["abatement_cost_per_t"], rel=1e-5)
    assert "stays negative" in points.loc["economics.discount_rate", "absent"]


@pytest.mark.parametrize(
    ("key", "message"),
    [
        ("economics.coal_prise", "Did you mean 'coal_price'"),
        ("finance.solar_tariff", "has no value"),
        ("integration.scheme", "expected a number"),
        ("design.aperture", "given and not run"),
    ],
)
def test_keys_that_cannot_be_varied(year, key, message):
    with pytest.raises(InputError, match=message):
        sapg_opt.sensitivity(sapg_opt.finance(year), key)


def test_the_command_and_its_files(tmp_path, year):
    year.save(tmp_path / "year", report=False)
    name = '=HYPERLINK("x","$a_$")'
    settings = [
        f"name='{name}'",
        "finance.solar_tariff=170 USD/MWh",
        "economics.decommissioning=0.3",
    ]
    arguments = [
        "finance",
        "trough-330",
        "--result",
        str(tmp_path / "year"),
        "--out",
        str(tmp_path),
    ]
    arguments += [f"--set={setting}" for setting in settings]
    run = CliRunner().invoke(main, [*arguments, "--vary", "economics.coal_price", "--json"])
    assert run.exit_code == 0, run.output
    content = json.loads(run.stdout)
    flows = content["cash_flows"]
    assert flows[-1] < 0
    assert content["npv"] == pytest.approx(npf.npv(content["discount_rate"], flows))
    assert npf.npv(content["irr"], flows) == pytest.approx(0, abs=1e-3)

    accounts = pd.read_csv(tmp_path / "accounts.csv").query("scope == 'retrofit'")
    assert accounts["cash_flow"].tolist() == pytest.approx(flows)
    sheet = pd.read_excel(tmp_path / "accounts.xlsx", "Retrofit")
    assert sheet["cash_flow (USD)"].tolist() == pytest.approx(flows)
    book = openpyxl.load_workbook(tmp_path / "accounts.xlsx")
    cells = [cell for sheet in book for row in sheet.iter_rows() for cell in row]
    assert {cell.data_type for cell in cells if cell.value == name} == {"s"}
    assert (tmp_path / "tornado-npv.png").read_bytes().startswith(b"\x89PNG")


def test_the_printed_tables_say_why_a_figure_is_absent():
    run = CliRunner().invoke(main, ["finance", "trough-330", "--sensitivity"])
    assert run.exit_code == 0, run.output
    assert "Static payback (retrofit): none, as the outlay is not recovered" in run.stdout
    assert "economics.coal_price" in run.stdout


def test_a_notebook_shows_a_users_text_as_text(year):
    books = sapg_opt.finance(year.case.updated({"name": "<b>mine</b>"}), year)
    assert "&lt;b&gt;mine" in books._repr_html_()
    assert f"{books.npv:,.0f}" in sapg_opt.sensitivity(books, "economics.coal_price")._repr_html_()
