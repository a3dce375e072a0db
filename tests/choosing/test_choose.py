"""``optimize`` with ``choose``, on a small plant and three weeks, against brute force."""

import dataclasses
import json

import pytest
from click.testing import CliRunner

import sapg_opt
from benchmarks.choosing import grid, tie_ins
from sapg_opt.case.loading import case_from_dict
from sapg_opt.choosing.options import CHOICES, Options, source_name
from sapg_opt.cli.main import main
from sapg_opt.files import bundled_path

pytestmark = pytest.mark.filterwarnings("ignore::sapg_opt.InputWarning")
QUICK = {"verify": 0, "marginal_values": False}
BOTH = ["integration", "temperatures"]


@pytest.fixture(scope="module")
def weather(tmp_path_factory):
    lines = bundled_path("data", "weather", "daggett.csv").read_text().splitlines(keepends=True)
    path = tmp_path_factory.mktemp("weather") / "spring.csv"
    path.write_text("".join(lines[:3] + lines[3 + 24 * 100 : 3 + 24 * 121]))
    return path


@pytest.fixture(scope="module")
def case(weather):
    def stage(pressure, name, **heater):
        return {"pressure": pressure, "efficiency": 0.86, "heater": {"name": name, **heater}}

    closed = {"ttd": "2 K", "dca": "6 K"}
    stages = [
        stage("3.5 MPa", "H1", **closed),
        stage("1.6 MPa", "H2", **closed),
        stage("0.6 MPa", "DEA", type="deaerator"),
        stage("0.1 MPa", "H4", **closed),
        {"pressure": "8 kPa", "efficiency": 0.82},
    ]
    steam = {"pressure": "12 MPa", "temperature": "535 °C", "flow": "200 kg/s"}
    content = {
        "format": 1,
        "plant": {"main_steam": steam, "stages": stages},
        "site": {"weather": str(weather)},
        "integration": {"heaters": ["H4"]},
        "design": {"fixed": ["storage"]},
    }
    return case_from_dict(content)


@pytest.fixture(scope="module")
def chosen(case):
    return sapg_opt.optimize(case, "lcoe", choose=BOTH, marginal_values=False)


def test_the_choice_is_as_good_as_brute_force(case, chosen):
    swept = [next(grid(tie_in, coarse=True), None) for tie_in in tie_ins(case, coarse=True)]
    values = [sapg_opt.optimize(one, "lcoe", **QUICK).objective.value for one in swept if one]
    assert len(values) == 5
    assert chosen.objective.value <= 1.005 * min(values)


def test_each_alternative_has_the_value_of_its_own_case(case, chosen):
    first, *others = chosen.alternatives
    assert (first.status, first.value) == ("chosen", chosen.objective.value)
    assert first.estimate == pytest.approx(first.value, rel=0.03)
    assert case.updated(first.changes).integration == chosen.case.integration
    (own,) = [one for one in others if one.is_own]
    plain = sapg_opt.optimize(case, "lcoe", **QUICK)
    assert own.value == plain.objective.value > 1.3 * first.value
    assert any("parallel on H4" in note and "--choose" in note for note in plain.notes)
    assert all(one.reason for one in others if one.status in ("dropped", "impossible"))
    assert any("proven only for the sizes" in note for note in chosen.notes)
    assert not any("Taken as given" in note for note in chosen.notes)
    assert any("exchanger_area" in warning for warning in chosen.warnings)


def test_the_folder_holds_an_ordinary_case_and_the_alternatives(chosen, tmp_path):
    folder = chosen.save(tmp_path, report=False)
    again = sapg_opt.schedule(folder / "optimum.toml", objective="lcoe", verify=0)
    assert again.objective.value == pytest.approx(chosen.objective.value, rel=1e-3)
    loaded = sapg_opt.load_result(folder)
    assert loaded.alternatives == chosen.alternatives
    labels = [
        label.get_text() for label in sapg_opt.plots.alternatives(loaded).axes[0].get_yticklabels()
    ]
    assert "(chosen)" in labels[0]
    assert sum("(your case)" in label for label in labels) == 1
    with pytest.raises(sapg_opt.InputError, match="holds no alternatives"):
        sapg_opt.plots.alternatives(dataclasses.replace(loaded, analysis={}))


def test_a_priced_area_widens_the_temperature_differences(case):
    case = case.updated({"integration.heaters": ["H1", "H2"]})
    free, priced = (
        sapg_opt.optimize(one, "lcoe", choose="temperatures", marginal_values=False)
        for one in (case, case.updated({"economics.capital.exchanger_area": "600 USD/m2"}))
    )
    assert priced.case.integration == case.integration
    assert priced.case.field.outlet_temperature_c > free.case.field.outlet_temperature_c + 15
    assert priced.design.exchanger_area_m2 < 0.5 * free.design.exchanger_area_m2


def test_a_unit_at_part_load_gets_a_supply_that_serves_its_design_point(case):
    """The exchangers are sized at full load. Too cold for that, they would be sized for nothing."""
    keys = {
        "site.load": 0.6,
        "integration.heaters": ["H1", "H2"],
        "plant.stages.1.heater.ttd": "9 K",
    }

    def hotter_than_the_diagram(fs):
        fs.given["plant.stages.1.heater.ttd"] = 0.0

    result = sapg_opt.optimize(
        case.updated(keys),
        "lcoe",
        choose="temperatures",
        customize=hotter_than_the_diagram,
        **QUICK,
    )
    (ours,) = [one for one in result.alternatives if not one.is_own]
    assert ours.value == pytest.approx(ours.estimate, rel=0.03)


def test_the_choices_are_narrowed_even_where_the_case_itself_is_better(case):
    choices = {
        "schemes": ["series-each"],
        "heaters": ["H2"],
        "outlet_temperature": ["260 °C", "270 °C"],
    }
    case = case.updated({"integration.heaters": ["H1", "H2"], "design.choices": choices})
    books = sapg_opt.finance(case, objective="abatement-cost", choose=BOTH)
    integration = books.case.integration
    assert (integration.scheme, integration.heaters) == ("series-each", ("H2",))
    assert books.case.field.outlet_temperature_c == 260
    (own,) = [one for one in books.source.results[0].alternatives if one.is_own]
    assert "outside design.choices" in own.reason


def test_a_collector_is_found_where_the_cases_own_is_too_cold(case):
    keys = {
        "field.collector": "flat-plate",
        "integration.heaters": ["H1", "H2"],
        "economics.capital.collectors": "90 USD/m2",
        "design.choices": {
            "collectors": ["flat-plate", "trough", "modern-trough"],
            "fluids": ["oil"],
        },
    }
    result = sapg_opt.optimize(case.updated(keys), "lcoe", choose="collector", **QUICK)
    assert result.case.field.collector == "modern-trough"
    assert result.case.economics.capital.collectors is None
    assert any("own economics.capital.collectors" in warning for warning in result.warnings)
    (own,) = [one for one in result.alternatives if one.is_own]
    assert (own.status, "too cold" in own.reason) == ("impossible", True)


def test_a_change_to_one_layout_alone_is_refused(case):
    def customize(fs):
        return fs.solar_exchanger

    with pytest.raises(sapg_opt.InputError, match=r"must fit every flowsheet.*solar_exchanger"):
        sapg_opt.optimize(case, choose="integration", customize=customize)


def test_each_collector_gets_the_fluids_that_it_can_heat(case):
    sources = dict(Options(case, CHOICES).sources())
    assert all(source_name(source) == name for name, source in sources.items())
    assert {"tower with salt", "fresnel with feedwater", "flat-plate with water"} <= set(sources)
    assert not {"tower with oil", "flat-plate with salt"} & set(sources)


def test_a_study_and_the_command_take_the_choice(case, tmp_path):
    path = sapg_opt.simulate(case).save(tmp_path, report=False) / "case.toml"
    words = [
        "study",
        str(path),
        "--sweep",
        "economics.capital.factor=1",
        "--choose",
        "temperatures",
    ]
    shown = CliRunner().invoke(main, [*words, "--workers", "1", "--json"])
    assert shown.exit_code == 0, shown.output
    assert "parallel on H4" in json.dumps(json.loads(shown.stdout))
    with pytest.raises(sapg_opt.InputError, match="cannot also choose the integration"):
        sapg_opt.study(case, rank="schemes", choose="all")


@pytest.mark.parametrize(
    ("keys", "choose", "message"),
    [
        ({}, "temperature", "Did you mean 'temperatures'"),
        ({"design.choices.heaters": ["DEA"]}, "all", "no closed heater 'DEA'"),
        ({"design.choices": {"collectors": ["tower"], "fluids": ["oil"]}}, "all", "none of the"),
        ({"design.choices.outlet_temperature": ["50 °C", "60 °C"]}, BOTH, "too cold"),
    ],
)
def test_what_cannot_be_chosen_is_refused(case, keys, choose, message):
    with pytest.raises(sapg_opt.SapgError, match=message):
        sapg_opt.optimize(case.updated(keys), choose=choose)
