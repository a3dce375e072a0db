"""Figures that could mislead: each is checked against a second way to get it."""

import dataclasses
import json
import re
import warnings

import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner

import sapg_opt
from sapg_opt.api.years import conclude, year_of
from sapg_opt.cli.main import main
from sapg_opt.economics.accounts.case_keys import scaled, value_of
from sapg_opt.operation.ratings import case_design
from sapg_opt.operation.rules import OFF, Schedule
from sapg_opt.report.pages import page

PLACE = ["--set", "site.latitude=34.85", "--set", "site.longitude=-116.78"]


def run(*arguments):
    result = CliRunner().invoke(main, arguments, catch_exceptions=False, color=True)
    assert result.exit_code == 0, result.stderr
    return result


@pytest.fixture
def first_screen(monkeypatch):
    monkeypatch.setattr(page, "sections", lambda result: [])  # the pictures take seconds
    return lambda result: page.report_page(result).partition("<header>")[2].partition("<nav>")[0]


def sky(daggett, start, steps):
    frame = daggett[["dni_w_m2", "ambient_c"]]
    times = pd.date_range(start, periods=steps, freq="h", name="time")
    return frame.iloc[np.arange(steps) % 8760].set_axis(times)


@pytest.mark.parametrize(
    ("start", "whole", "more"), [("2024", 8784, 1), ("2023", 8760, 744), ("2023", 8760, 24)]
)
def test_a_remnant_of_weather_moves_no_annual_figure(at_daggett, daggett, start, whole, more):
    case = at_daggett("trough-330")
    exact, longer = (
        sapg_opt.finance(case, weather=sky(daggett, start, steps))
        for steps in (whole, whole + more)
    )
    assert longer.to_dict() | {"notes": []} == exact.to_dict()
    assert f"Left out: {more} hour" in longer.notes[0]
    year, other = exact.source.results[0], longer.source.results[0]
    for table in ("period", "annual", "economics", "losses_mwh"):
        assert getattr(year, table) == getattr(other, table)
    assert longer.lcoe_per_kwh == pytest.approx(year.economics.solar_lcoe_per_kwh)


def test_the_optimum_rests_on_the_whole_years(at_daggett, daggett):
    case = at_daggett("trough-330", {"design.fixed": ["storage", "dni", "solar_multiple"]})
    quick = {"verify": 0, "marginal_values": False}
    best = sapg_opt.optimize(case, "lcoe", weather=sky(daggett, "2023", 9504), **quick)
    assert len(best.hourly) == 8760
    assert best.objective.value == pytest.approx(sapg_opt.finance(best).lcoe_per_kwh)


def test_a_window_may_lie_in_the_remnant(at_daggett, daggett):
    weather = sky(daggett, "2023", 9504)
    year = year_of(
        at_daggett("trough-330"), "fuel-saving", "builtin", weather=weather, for_window=True
    )
    assert (len(year), year.notes) == (9504, ())


def test_the_accounts_leave_out_a_remnant_among_given_results(at_daggett, daggett):
    case = at_daggett("trough-330")
    year, january = (sapg_opt.simulate(case, weather=sky(daggett, "2023", n)) for n in (8760, 744))
    years = [{"steps": 8760, "years": 1.0}, {"steps": 744, "years": 744 / 8760}]
    as_release_saved_it = dataclasses.replace(
        year, hourly=pd.concat([year.hourly, january.hourly]), analysis={"years": years}
    )
    alone = sapg_opt.finance(year)
    for given in ([january, year], [as_release_saved_it]):
        books = sapg_opt.finance(case, given)
        assert (books.npv, books.closed_form) == (alone.npv, alone.closed_form)
        assert books.notes == (
            "The accounts rest on whole years. Left out: 744 h of the results given.",
        )


def test_boosting_at_part_load_is_set_beside_fuel_saving(at_daggett, daggett, first_screen):
    case, load = at_daggett("trough-330"), np.repeat([0.7, 1.0], 48)
    given = {"weather": daggett.iloc[3624:3720], "prices": "flat", "load_profile": load}
    boosted, saved = (
        sapg_opt.simulate(case, m, **given) for m in ("power-boosting", "fuel-saving")
    )
    assert boosted.hourly["solar_heat_mw"].equals(saved.hourly["solar_heat_mw"])

    def before_standby(result):
        steps = result.hourly[load < 1]
        per_mwh = steps["operating_benefit"] / steps["solar_electricity_mw"]
        return (steps["operating_benefit"] + per_mwh * steps["standby_mw"]).sum() * 8760 / 96

    gain = boosted.annual.benefit_from_part_load_boosting
    assert gain == pytest.approx(before_standby(boosted) - before_standby(saved))
    assert gain > 0.02 * boosted.economics.operating_benefit
    assert (saved.annual.benefit_from_part_load_boosting, saved.warnings) == (0, ())
    (warning,) = boosted.warnings
    assert "--mode fuel-saving" in warning
    assert repr(boosted).startswith(f"Warning: {warning}")
    assert first_screen(boosted).index("part load") < first_screen(boosted).index("headline")
    assert sapg_opt.finance(boosted).to_dict()["warnings"] == [warning]


@pytest.mark.parametrize(
    "command", ["simulate", "finance", "study --sweep design.solar_multiple=1"]
)
def test_every_command_opens_with_that_warning(command):
    name, *options = command.split()
    options += ["--workers", "1"] * (name == "study")
    printed = run(name, "trough-330", "--mode", "mixed", "--set", "site.load=0.7", *options).stdout
    assert re.match("Warning: .*boosting at part load", printed)


@pytest.fixture(scope="module")
def mixed():
    return sapg_opt.simulate("trough-330", "mixed")


def test_boosting_at_full_load_is_sound(mixed):
    assert mixed.annual.hours_power_boosting > 1000
    assert (mixed.annual.benefit_from_part_load_boosting, mixed.warnings) == (0, ())


def test_co2_at_the_stack_is_told_from_co2_that_is_assumed(mixed, first_screen):
    clean = mixed.case.updated({"economics.displaced_emission_factor": "0.4 t/MWh"})
    hours, per_coal = mixed.hourly, mixed.case.plant.coal.co2_t_per_t
    stack_t = (hours["baseline_coal_t_h"] - hours["coal_t_h"]).sum() * per_coal
    sold_mwh = mixed.annual.extra_power_mwh - mixed.annual.bought_power_mwh
    own = per_coal * hours["baseline_coal_t_h"][0] / hours["baseline_net_power_mw"][0]
    for result, factor in ((mixed, own), (sapg_opt.simulate(clean, "mixed"), 0.4)):
        annual = result.annual
        assert annual.co2_avoided_at_stack_t == pytest.approx(stack_t)
        assert annual.co2_displaced_t == pytest.approx(factor * sold_mwh)
        assert annual.co2_avoided_t == pytest.approx(stack_t + factor * sold_mwh)
        assert annual.displaced_t_per_mwh == pytest.approx(factor)
        assert f"{factor:.2f} t/MWh" in first_screen(result)
        assert re.search(rf"stack +{stack_t:,.0f} t\n.*\n.* {factor:.3f} t/MWh", repr(result))
        assert f"{stack_t:,.0f} t is at the unit's stack" in repr(sapg_opt.finance(result))
        assert ("displaced_emission_factor" in first_screen(result)) == (result is mixed)


def listed_keys(result):
    return {".".join(re.match(r"\[(.+?)\] (\w+)", line).groups()) for line in result.defaults}


def test_each_default_that_moves_a_headline_figure_is_listed(at_daggett, daggett, first_screen):
    """Move each number that the case leaves out, of the tables that need no new flowsheet."""
    case = at_daggett("trough-330", {"design.storage": "2 h", "design.solar_multiple": 1.5})

    def simulated(one):
        return sapg_opt.simulate(one, "mixed", weather=daggett.iloc[3624:3672], prices="flat")

    def left_out(table, given, place):
        for key, value in table.items():
            if isinstance(value, dict):
                yield from left_out(value, given.get(key, {}), f"{place}{key}.")
            elif key not in given:
                yield place + key

    result, moved = simulated(case), set()
    slow = ("plant", "integration", "field.trough", "field.tower", "field.panel", "finance")
    for key in left_out(case.model_dump(mode="json"), case.to_dict(), ""):
        try:
            changed = case.updated({key: scaled(key, value_of(case, key, result.tanks), 0.9)})
        except sapg_opt.InputError:  # it is no number
            continue
        is_new = not key.startswith(slow) and changed.model_dump() != case.model_dump()
        if is_new and simulated(changed).economics != result.economics:
            moved.add(key)
    listed = listed_keys(result)
    assert {"economics.lifetime", "economics.capital.storage", "field.availability"} <= moved
    assert moved <= listed
    assert {"field.trough.optical_efficiency", "plant.auxiliary_power"} <= listed
    assert not {"economics.coal_price", "site.weather", "field.tower.reflectance"} & listed
    assert "[economics] discount_rate = 0.08" in first_screen(result)
    assert set(result.defaults) < set(result.to_dict()["assumptions"])


def test_a_warning_about_a_file_opens_the_output_and_is_saved(daggett, tmp_path, first_screen):
    late = daggett[["dni_w_m2", "ambient_c"]].iloc[3000:3720].shift(2, freq="h")
    late.to_csv(path := tmp_path / "late.csv")
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        printed = run("simulate", "trough-330", *PLACE, "--weather", path, "--out", tmp_path).stdout
    saved = sapg_opt.load_result(tmp_path)
    assert "sun" in saved.warnings[0]
    assert printed.startswith(f"Warning: {saved.warnings[0]}")
    assert printed.count(saved.warnings[0]) == 1
    assert first_screen(saved).index("late.csv") < first_screen(saved).index("headline")


def test_the_same_design_run_for_profit_is_shown_and_saved(mixed, tmp_path, first_screen):
    assert mixed.at_best_benefit is mixed.to_dict()["at_best_benefit"] is None
    year = year_of("trough-330", "mixed", "builtin")
    best = {"operating_benefit": 4.09e6, "solar_lcoe_per_kwh": 0.1, "npv": -1e6}
    idle = Schedule(np.full(len(year), OFF), np.zeros(len(year)))
    result = conclude(
        "schedule", year, case_design(year), idle, 0, None, {"at_best_benefit": best}, [], ["Look."]
    )
    loaded = sapg_opt.load_result(result.save(tmp_path, report=False))
    assert json.loads((tmp_path / "summary.json").read_text())["at_best_benefit"] == best
    assert (loaded.at_best_benefit.npv, loaded.warnings) == (-1e6, ("Look.",))
    assert re.search("run for profit\n +Operating benefit +4,090,000", repr(loaded))
    assert "earns 4.09 million USD" in first_screen(loaded)


@pytest.mark.parametrize(
    "command",
    [
        "simulate trough-330",
        "finance trough-330",
        "study trough-330 --sweep site.prices=flat,NAME --workers 1",
        "simulate NAME",
    ],
)
def test_escape_codes_in_a_name_do_not_reach_the_terminal(command):
    name = "电厂\x1b]0;title\x07\x1b[2J\x9b31m"
    arguments = [*command.replace("NAME", name).split(), "--set", f"name={name}"]
    printed = CliRunner().invoke(main, arguments, catch_exceptions=False, color=True).output
    assert r"电厂\x1b]0;title" in printed
    assert not set(printed) & set("\x1b\x07\x9b")
