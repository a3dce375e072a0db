import json
from typing import get_args

import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner
from pydantic import BaseModel

import sapg_opt
from sapg_opt import InputError
from sapg_opt.case.section import InputFile
from sapg_opt.cli.main import main
from sapg_opt.studies.draws import draws
from sapg_opt.studies.jobs import FILE_KEYS


def study(**options):
    return sapg_opt.study("trough-330", workers=1, **options)


def command(*arguments):
    return CliRunner().invoke(main, ["study", "trough-330", "--workers=1", *map(str, arguments)])


def test_a_grid_of_sites_and_keys_equals_single_runs(tmp_path, write_weather):
    sites = [write_weather(tmp_path / f"{name}.csv", f) for name, f in (("a", 1.0), ("b", 0.6))]
    table = study(sites=sites, sweep={"design.storage": ["0 h", "2 h"]}, finance=True).table
    assert table[["site", "design.storage"]].to_numpy().tolist() == [
        ["a", "0 h"], ["a", "2 h"], ["b", "0 h"], ["b", "2 h"],
    ]  # fmt: skip
    alone = sapg_opt.simulate(
        sapg_opt.load_case("trough-330", {"design.storage": "2 h"}), weather=sites[1]
    )
    assert table["npv"].iloc[3] == alone.economics["npv"]
    assert table["finance_npv"].tolist() == pytest.approx(table["npv"].tolist())


def test_a_failed_run_is_a_row_with_its_reason(tmp_path):
    (tmp_path / "broken.csv").write_text("no weather here\n")
    files = ["bundled:weather/daggett.csv", tmp_path / "broken.csv", tmp_path / "absent.csv"]
    table = study(sweep={"site.weather": files, "design.storage": ["0 h", "-1 h"]}).table
    assert table["status"].tolist() == ["ok", *["failed"] * 5]
    assert "design.storage" in table["error"][1]
    assert "broken.csv" in table["error"][2]
    assert "sapg-opt-" not in table["error"][2]
    assert "absent.csv" in table["error"][4]


def test_only_new_damaged_or_changed_runs_are_done_again(tmp_path, write_weather):
    weather, out = write_weather(tmp_path / "site.csv", 1.0), tmp_path / "out"
    options = {"weather": weather, "out": out}
    first = study(sweep={"design.solar_multiple": [1.0, 1.5]}, **options)
    next((out / "runs").iterdir()).write_text('{"figures": ')
    more = study(sweep={"design.solar_multiple": [1.0, 1.5, 2.0]}, **options)
    assert (first.reused, more.reused) == (0, 1)
    assert "design.solar_multiple" in more._repr_html_()
    pd.testing.assert_frame_equal(more.table.iloc[:2], first.table)
    write_weather(weather, 0.8)
    changed = study(sweep={"design.solar_multiple": [1.0]}, **options)
    assert changed.reused == 0
    assert changed.table["npv"][0] < first.table["npv"][0]


def test_every_file_of_a_case_travels_with_its_job():
    def holds(annotation, wanted):
        return annotation == wanted or any(holds(part, wanted) for part in get_args(annotation))

    def file_keys(table, prefix=""):
        for field in table.model_fields.values():
            if holds(field.rebuild_annotation(), InputFile):
                yield prefix + field.alias
            for inner in (field.annotation, *get_args(field.annotation)):
                if isinstance(inner, type) and issubclass(inner, BaseModel):
                    yield from file_keys(inner, f"{prefix}{field.alias}.")

    sapg_opt.load_case("trough-330")
    assert set(file_keys(sapg_opt.Case)) == set(FILE_KEYS)


@pytest.mark.parametrize(
    ("text", "mean", "deviation"),
    [
        ("normal(60, 5)", 60, 5),
        ("uniform(0, 12)", 6, 12**0.5),
        ("triangular(0, 3, 6)", 3, 1.5**0.5),
        ("lognormal(2, 0.1)", 2.01, 0.2015),
    ],
)
def test_draws_have_their_distribution(text, mean, deviation):
    values = draws("key", text, 20_000, 0)
    assert (np.mean(values), np.std(values)) == pytest.approx((mean, deviation), rel=0.02)


def test_draws_depend_on_seed_and_key_but_not_on_their_number():
    text = "normal(60 USD/t, 5 USD/t)"
    assert draws("a", text, 50, 1)[:5] == draws("a", text, 5, 1)
    assert draws("a", text, 5, 2) != draws("a", text, 5, 1) != draws("b", text, 5, 1)
    assert set(draws("a", ["x", "y"], 50, 1)) == {"x", "y"}


@pytest.mark.parametrize(
    "text", ["normal(1)", "normal(1, -1)", "uniform(1 h, 90 min)", "gauss(1, 2)", "5"]
)
def test_bad_distributions(text):
    with pytest.raises(InputError, match="key: "):
        draws("key", text, 5, 0)


def test_monte_carlo_percentiles(tmp_path):
    run = command(
        "--draw",
        "economics.coal_price=uniform(20 USD/t, 40 USD/t)",
        "--samples=11",
        "--json",
        "--out",
        tmp_path,
    )
    assert run.exit_code == 0, run.output
    content = json.loads(run.stdout)
    values = sorted(row["npv"] for row in content["rows"])
    (npv,) = (row for row in content["percentiles"] if row["figure"] == "npv")
    assert (npv["p90"], npv["p50"], npv["p10"]) == pytest.approx((values[1], values[5], values[9]))
    assert len(set(values)) == 11
    assert (tmp_path / "spread-npv.png").exists()


def test_sensitivity_runs_each_change(tmp_path):
    table = study(vary="economics.coal_price", changes=[0.5], out=tmp_path).table
    assert table["value"].tolist() == ["29.5 USD/t", "44.25 USD/t"]
    gain = table["operating_benefit"].diff()[1]
    assert gain == pytest.approx(14.75 * table["coal_saved_t"][0])
    assert (tmp_path / "tornado-npv.png").exists()


@pytest.mark.parametrize(
    ("text", "values"),
    [
        ("design.storage=0 h..3 h:3", ["0 h", "1.5 h", "3 h"]),
        ("design.storage=0 h, 90 min", ["0 h", "90 min"]),
        ("economics.lifetime=20..30:2", [20, 30]),
        ("site.load=[0.75, 1]", [0.75, 1]),
    ],
)
def test_the_ways_to_write_a_sweep(text, values):
    run = command("--sweep", text, "--json")
    rows = json.loads(run.stdout)["rows"]
    assert [row[text.partition("=")[0]] for row in rows] == values
    assert {row["status"] for row in rows} == {"ok"}


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ([], "Nothing to study"),
        (["--sweep=design.storag=1 h,2 h"], "Did you mean 'storage'"),
        (["--sweep=design.storage"], "KEY=VALUES"),
        (["--sweep=design.storage=0 h..2 h"], "FIRST..LAST:COUNT"),
        (["--sweep=a=0..1:999", "--sweep=b=0..1:999"], "the most is"),
        (["--rank=pumps"], "Cannot rank"),
        (["--rank=schemes", "--run=simulate"], "compares optima"),
        (["--frontier=3", "--vary=site.load"], "only one of"),
        (["--draw=site.load=uniform(0.5, 1)", "--samples=0"], "samples from 1"),
        (["--sweep=site.load=1", "--draw=site.load=0.5,1"], "in two ways"),
        (["--sweep=site.load=1", "--objective=cheap"], "objective"),
    ],
)
def test_bad_studies_are_refused(arguments, message):
    run = command(*arguments)
    assert (run.exit_code, message in run.stderr) == (2, True), run.output


def test_the_exit_status_is_3_when_every_run_fails():
    run = command("--sweep=design.min_co2_avoided_t=1e9", "--objective=npv", "--mode=fuel-saving")
    assert run.exit_code == 3
    assert "Failed with design.min_co2_avoided_t" in run.stdout


def test_a_ranking_puts_each_choice_at_its_own_optimum(tmp_path):
    case = sapg_opt.load_case(
        "trough-330", {"integration.scheme": "parallel-each", "design.fixed": ["storage"]}
    )
    options = {"objective": "lcoe", "mode": "fuel-saving"}
    table = sapg_opt.study(case, rank="strategies", workers=1, out=tmp_path, **options).table
    best_first = table.sort_values("rank")
    assert best_first["solar_lcoe_per_kwh"].is_monotonic_increasing
    assert best_first["integration.strategy"].iloc[0] == "high-to-low"  # the best steam goes first
    alone = sapg_opt.optimize(case.updated({"integration.strategy": "high-to-low"}), **options)
    assert best_first["objective_value"].iloc[0] == alone.objective["value"]
    assert (tmp_path / "ranking.png").exists()


def test_a_swept_size_is_held_by_the_optimiser():
    table = study(sweep={"design.storage": ["3 h"]}, objective="lcoe", mode="fuel-saving").table
    assert table["storage_hours"][0] == pytest.approx(3)


def test_the_frontier_meets_its_targets_at_rising_cost(tmp_path):
    case = sapg_opt.load_case("trough-330", {"design.fixed": ["storage", "dni"]})
    table = sapg_opt.study(case, frontier=3, mode="fuel-saving", workers=1, out=tmp_path).table
    assert (table["co2_avoided_t"] >= 0.999 * table["design.min_co2_avoided_t"]).all()
    assert (table["net_annual_cost"].diff().dropna() > 0).all()
    assert (tmp_path / "frontier.png").exists()


COAL = {"economics.coal_price": "uniform(20 USD/t, 40 USD/t)"}


@pytest.mark.parametrize(
    ("options", "idle"),
    [
        (
            {
                "sweep": {
                    "design.max_land": ["5 ha", "9 ha"],
                    "design.dni": ["700 W/m2", "800 W/m2"],
                }
            },
            1,
        ),
        ({"vary": ["economics.coal_price", "finance.debt.interest"], "changes": [0.1]}, 1),
        ({"draw": COAL | {"finance.inflation": "uniform(0, 0.05)"}, "samples": 2}, 1),
        ({"draw": COAL | {"finance.inflation": [0.0, 0.05]}, "samples": 4, "finance": True}, 0),
    ],
)
def test_a_key_that_moves_nothing_is_named(options, idle):
    named = [warning.split()[0] for warning in study(**options).warnings if "no effect" in warning]
    assert len(named) == idle
    assert set(named) <= {"design.max_land", "finance.debt.interest", "finance.inflation"}
