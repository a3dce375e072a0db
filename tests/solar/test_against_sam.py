import json
import tomllib
from pathlib import Path

import pytest

from sapg_opt import load_case, read_weather, simulate
from sapg_opt.case.tables.site_table import Site
from sapg_opt.validation import sam
from sapg_opt.validation.row import reference_figures

TROUGH_CASE = Path(__file__).with_name("sam-trough.toml")
FIGURES = reference_figures("sam")


def assert_all_ok(rows, count):
    assert (len(rows), [row for row in rows if not row.ok]) == (count, [])


def test_on_the_bundled_weather():
    assert_all_ok(sam.rows(), 17)


def test_the_trough_case_holds_the_validated_field():
    assert tomllib.loads(TROUGH_CASE.read_text("utf-8"))["field"] == FIGURES["trough"]["field"]
    assert load_case(TROUGH_CASE).design.aperture_m2 == FIGURES["trough"]["aperture_m2"]


def test_on_daggetts_tmy2(shared):
    runs = json.loads((shared / "peers" / "sam_reference.json").read_text())
    trough, tower = runs["trough"]["no_storage_unconstrained"], runs["tower"]["no_dispatch"]
    weather = read_weather(shared / "weather" / trough["weather"])
    heat = {
        "heat_mwh": trough["field_heat_MWh"],
        "monthly_heat_mwh": trough["delivered_heat_monthly_MWh"],
    }
    assert_all_ok(sam.trough_rows(FIGURES["trough"] | heat, weather), 13)
    heat = {
        "heat_mwh": tower["field_heat_MWh"],
        "optical_efficiency": tower["annual_optical_efficiency"],
    }
    assert_all_ok(sam.tower_rows(FIGURES["tower"] | heat, weather), 2)


# From PySAM 7.1.1.post1, set up as data/reference/sam.toml says, and given the Australian file
# in local time.
@pytest.mark.filterwarnings("ignore::sapg_opt.InputWarning")
@pytest.mark.parametrize(
    ("name", "monthly_mwh"),
    [
        ("Bailing", [3067, 4587, 7057, 8445, 9539, 7969, 6959, 6667, 5313, 4136, 2519, 2189]),
        ("Phoenix", [4142, 5790, 8550, 12363, 14977, 14699, 13185, 12611, 10349, 8176, 4858, 3813]),
        ("Hohhot", [1352, 2316, 4482, 7495, 10814, 11223, 8154, 8000, 5876, 3871, 1563, 942]),
        ("himawari", [11822, 9590, 7975, 7895, 5895, 4554, 5524, 8222, 10278, 12070, 13235, 10597]),
    ],
)  # fmt: skip
def test_the_trough_at_other_sites(shared, name, monthly_mwh):
    as_sam_read_it = Site.model_validate({"weather_file": {"fit_to_sun": False}})
    weather = read_weather(next(shared.glob(f"weather/*{name}*")), as_sam_read_it)
    heat = {"heat_mwh": sum(monthly_mwh), "monthly_heat_mwh": monthly_mwh}
    assert_all_ok(sam.trough_rows(FIGURES["trough"] | heat, weather), 13)


def test_the_trough_case_runs_through_a_year():
    annual = simulate(load_case(TROUGH_CASE)).annual
    assert annual["field_heat_mwh"] == pytest.approx(FIGURES["trough"]["heat_mwh"], rel=0.03)
    assert annual["solar_heat_mwh"] == pytest.approx(annual["field_heat_mwh"])
