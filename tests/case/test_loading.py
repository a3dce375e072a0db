import json
import random

import pytest

import sapg_opt
from sapg_opt.case import quantities, reference
from sapg_opt.case.bundled import bundled_case_files
from sapg_opt.case.loading import case_from_dict
from sapg_opt.files import bundled_path
from sapg_opt.plant.heat_balance.consistency import check_plant

TEXT = bundled_path("data", "reference", "tespy-600.toml").read_text(encoding="utf-8")


def load(tmp_path, content):
    path = tmp_path / "case.toml"
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return sapg_opt.load_case(path)


@pytest.mark.parametrize(
    ("kind", "text", "expected"),
    [
        ("PRESSURE", "170 bar", 17.0),
        ("PRESSURE", "170 ata", 16.671305),
        ("PRESSURE", "2400 psia", 16.547417),
        ("PRESSURE", "2400psig", 16.648742),
        ("PRESSURE", "4.9 KPA", 0.0049),
        ("TEMPERATURE", "1000 °F", 537.777778),
        ("TEMPERATURE", "566 ℃", 566.0),
        ("TEMPERATURE", "566 degC", 566.0),
        ("TEMPERATURE", "839.15 K", 566.0),
        ("TEMPERATURE_DIFFERENCE", "−3 °F", -1.666667),
        ("MASS_FLOW", "1800 t/h", 500.0),
        ("MASS_FLOW", "3_600_000 lb/hr", 453.59237),
        ("SPECIFIC_ENERGY", "7000 kcal/kg", 29307.6),
        ("SPECIFIC_ENERGY", "1000 BTU/lb", 2326.0),
        ("AREA", "9e4 m²", 90000.0),
    ],
)
def test_units_of_real_diagrams(kind, text, expected):
    assert getattr(quantities, kind).parse(text) == pytest.approx(expected)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("generator_efficiency", "generator_eficiency", "Did you mean 'generator_efficiency'"),
        (
            '"24.2 MPa"',
            '"24.2 kg/s"',
            r"plant.main_steam.pressure: expected a pressure .*'24.2 kg/s'",
        ),
        ('"24.2 MPa"', "24.2", 'with its unit .* such as "24.2 MPa"'),
        ('"24.2 MPa"', '"24,2 MPa"', "decimal point"),
        ("efficiency = 0.8575", "efficiency = 85.75", "plant.stages.1.efficiency: expected less"),
        ("efficiency = 0.8575", "", "plant.stages.1: give exactly one of"),
        ('"H3"]', '"H4"]', "no heater 'H4'"),
        ("format = 1", "format = 2", "newer sapg-opt"),
        ("[integration]", "[integration", r"not valid TOML.*line \d+"),
        ('"24.2 MPa"', "\"__import__('os').getcwd()\"", "expected a pressure"),
        ("format = 1", "format = 1\nx = " + "[" * 5000 + "]" * 5000, "nested more than"),
        ("format = 1", "format = 1\n" + "#\n" * 600_000, "at most|more than"),
    ],
    ids=range(12),
)
def test_a_mistake_is_named(old, new, message, tmp_path):
    assert old in TEXT
    with pytest.raises(sapg_opt.InputError, match=message) as refusal:
        load(tmp_path, TEXT.replace(old, new))
    assert "case.toml" in str(refusal.value)


@pytest.mark.parametrize(
    "encoding", ["utf-8-sig", "utf-16", "utf-16-le", "latin-1", "cp1252", "gbk"]
)
@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
def test_a_case_as_editors_save_it(encoding, line_end, tmp_path):
    saved = TEXT.replace("\n", line_end).encode(encoding)
    assert load(tmp_path, saved) == load(tmp_path, TEXT)


def test_a_mangled_case_loads_or_is_refused_cleanly(tmp_path):
    rng, refused = random.Random(0), 0
    pieces = ["", "0", "-", "9", "e9", '"', "[", "]", "{", "=", ".", ",", "\n", "nan", "true", "\0"]
    for _ in range(400):
        at = rng.randrange(len(TEXT))
        mangled = TEXT[:at] + rng.choice(pieces) + TEXT[at + rng.choice([0, 1, 1, 30]) :]
        try:
            check_plant(load(tmp_path, mangled))
        except sapg_opt.InputError:
            refused += 1
    assert 200 < refused < 400


def test_paths_start_at_the_case_file(tmp_path):
    case = load(tmp_path, TEXT + '\n[site]\nweather = "data\\\\year.epw"\n')
    assert case.site.weather == str(tmp_path.resolve() / "data" / "year.epw")
    assert case.updated({"site.load": 0.9}).site.weather == case.site.weather


def test_settings_reach_into_lists():
    case = sapg_opt.load_case("trough-330", {"plant.stages.2.heater.ttd": "1.5 K"})
    assert case.plant.stages[1].heater.ttd_k == 1.5
    with pytest.raises(sapg_opt.InputError, match="position from 1 to 9"):
        case.updated({"plant.stages.10.pressure": "1 bar"})


@pytest.mark.parametrize("name", bundled_case_files())
def test_a_bundled_case_survives_a_round_trip_and_marks_its_stand_ins(name):
    case = sapg_opt.load_case(name)
    assert case_from_dict(case.to_dict()).model_dump() == case.model_dump()
    assert any("weather" in line and "stand-in" in line for line in case.assumptions)


def test_the_json_schema_agrees_with_the_reader():
    import tomllib

    import jsonschema

    validator = jsonschema.Draft202012Validator(reference.json_schema())
    validator.check_schema(validator.schema)
    for path in bundled_case_files().values():
        validator.validate(tomllib.loads(path.read_text(encoding="utf-8")))
    for old, new in (
        ("generator_efficiency", "generator"),
        ('"24.2 MPa"', "24.2"),
        ("sliding", "slid"),
    ):
        assert not validator.is_valid(tomllib.loads(TEXT.replace(old, new)))


def test_the_published_reference_is_current(request):
    docs = request.config.rootpath / "docs"
    assert (docs / "case-file.md").read_text(encoding="utf-8") == reference.markdown(), (
        "run make docs"
    )
    assert (
        json.loads((docs / "case.schema.json").read_text(encoding="utf-8"))
        == reference.json_schema()
    )


def test_a_setting_replaces_an_assumption_and_its_path_starts_here(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    before = sapg_opt.load_case("trough-330")
    after = sapg_opt.load_case("trough-330", {"site.weather": "mine.epw"})
    assert after.site.weather == str(tmp_path / "mine.epw")
    (dropped,) = set(before.assumptions) - set(after.assumptions)
    assert dropped.startswith("[site] weather")
    assert any(line.startswith("[plant.stages.9] (assumed") for line in after.assumptions)


def test_an_error_names_an_encoding_that_was_guessed(tmp_path):
    (path := tmp_path / "case.toml").write_bytes('format = 1\nname = "表"\n'.encode("shift_jis"))
    with pytest.raises(sapg_opt.InputError, match="UTF-8"):
        sapg_opt.load_case(path)
