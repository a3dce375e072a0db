"""A key that is set and moves nothing is named, and no other is."""

import pytest
from click.testing import CliRunner

import sapg_opt
from sapg_opt.api.years import year_of
from sapg_opt.case.key_use import idle_key_warnings
from sapg_opt.cli.main import main
from sapg_opt.results.key_use import uses_in_a_year

IDLE = {
    "integration.reheat_share": 0.3,
    "integration.max_bypass": 0.2,
    "plant.boiler.sections.max_spray": 0.1,
    "plant.condenser.water_approach": "9 K",
    "plant.valves.wheel_efficiency": 0.6,
    "field.tilt": "20 deg",
    "field.tower.reflectance": 0.8,
    "operation.unit.minimum_up_time": "3 h",
    "economics.capacity_hours": 50.0,
}


@pytest.fixture(scope="module")
def days(daggett):
    return daggett.iloc[3624:3696]


def idle(result):
    return [warning for warning in result.warnings if "no effect" in warning]


def test_each_key_that_is_named_does_leave_the_year_as_it_was(at_daggett, days):
    plain = sapg_opt.simulate(at_daggett("trough-330"), "mixed", weather=days)
    changed = sapg_opt.simulate(at_daggett("trough-330", IDLE), "mixed", weather=days)
    assert idle(plain) == []
    assert sorted(warning.split()[0] for warning in idle(changed)) == sorted(IDLE)
    assert dict(changed.annual) == pytest.approx(dict(plain.annual))
    assert changed.economics == pytest.approx(plain.economics)


def test_the_price_of_electricity_is_idle_only_beside_prices_in_money(at_daggett, days, tmp_path):
    case = at_daggett("trough-330", {"economics.electricity_price": "90 USD/MWh"})
    for heading, value, is_idle in (("price [USD/MWh]", 70, True), ("factor", 1, False)):
        path = tmp_path / "prices.csv"
        path.write_text(f"{heading}\n" + f"{value}\n" * 72)
        result = sapg_opt.simulate(case, weather=days, prices=path)
        assert ("site.price_factor" in "".join(idle(result))) == is_idle


def test_the_factors_move_the_sun_and_the_prices(at_daggett, days):
    factors = {"site.dni_factor": 0.9, "site.price_factor": 1.5}
    plain = sapg_opt.simulate(at_daggett("trough-330"), weather=days).hourly
    scaled = sapg_opt.simulate(at_daggett("trough-330", factors), weather=days).hourly
    assert scaled["dni_w_m2"].to_numpy() == pytest.approx(0.9 * plain["dni_w_m2"])
    assert scaled["price"].to_numpy() == pytest.approx(1.5 * plain["price"])
    assert scaled["field_heat_mw"].sum() < 0.9 * plain["field_heat_mw"].sum()


@pytest.mark.parametrize("name", ["trough-330", "market-600"])
def test_a_bundled_case_has_no_idle_key(name, at_daggett, days):
    year = year_of(at_daggett(name), "mixed", "builtin", weather=days)
    assert idle_key_warnings(year.case, uses_in_a_year(year)) == []


def test_a_key_for_another_command_is_named_only_when_it_is_typed(at_daggett, days):
    in_the_case = at_daggett("trough-330", {"design.max_land": "5 ha"})
    assert idle(sapg_opt.simulate(in_the_case, weather=days)) == []
    typed = CliRunner().invoke(main, ["simulate", "trough-330", "--set", "design.max_land=5 ha"])
    assert "design.max_land has no effect: it needs optimize." in typed.stdout


@pytest.mark.parametrize("command", ["point", "check"])
def test_the_commands_without_a_year_name_it_too(command):
    typed = ["trough-330", "--set", "integration.reheat_share=0.3"]
    assert "reheat_share has no effect" in CliRunner().invoke(main, [command, *typed]).stderr
