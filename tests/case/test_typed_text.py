"""Windows paths and absurd keys in a case file."""

import pytest
import tomli_w
from click.testing import CliRunner

import sapg_opt
from sapg_opt.cli.main import main
from sapg_opt.cli.options import parse_value

PLANT = sapg_opt.load_case("trough-330").to_dict()["plant"]


def case_with(tmp_path, lines):
    path = tmp_path / "case.toml"
    path.write_text(f"format = 1\n{lines}\n{tomli_w.dumps({'plant': PLANT})}", encoding="utf-8")
    return path


@pytest.mark.parametrize("typed", [r"C:\Users\me\site.csv", r"data\tmy.csv", r"old\new\b.epw"])
def test_a_windows_path_in_double_quotes_gets_advice_that_works(tmp_path, typed):
    with pytest.raises(sapg_opt.InputError) as caught:
        sapg_opt.load_case(case_with(tmp_path, f'site.weather = "{typed}"'))
    with_slashes = typed.replace("\\", "/")
    for advice in (f"'{typed}'", f'"{with_slashes}"'):
        assert advice in str(caught.value)
        case = sapg_opt.load_case(case_with(tmp_path, f"site.weather = {advice}"))
        assert case.site.weather.replace("\\", "/").endswith(with_slashes)


def test_such_a_path_in_python_gets_it_too():
    for read in (sapg_opt.inspect, sapg_opt.load_case):
        with pytest.raises(sapg_opt.InputError, match=r'"data/tmy\.csv"'):
            read("data\tmy.csv")


@pytest.mark.parametrize("form", ["{} = 1", "[{}]", "x = {{ {} = 1 }}"])
@pytest.mark.parametrize("part", ["a", '"a"', " 'a' "])
def test_a_key_of_30_000_parts_is_refused(tmp_path, form, part):
    with pytest.raises(sapg_opt.InputError, match="nested more than"):
        sapg_opt.load_case(case_with(tmp_path, form.format(".".join([part] * 30_000))))


def test_such_a_key_is_refused_in_a_setting():
    key = ".".join("a" * 30_000)
    assert isinstance(parse_value(f"{{ {key} = 1 }}"), str)
    with pytest.raises(sapg_opt.InputError, match="nested more than"):
        sapg_opt.load_case("trough-330", {key: 1})


def test_dots_in_text_and_comments_are_no_key(tmp_path):
    dots = ".".join("a" * 50)
    lines = f'name = "{dots}"  # {dots}\nsource = """\n{dots}"""'
    assert sapg_opt.load_case(case_with(tmp_path, lines)).source == dots


@pytest.mark.parametrize(
    "setting",
    ["economics.currency=CNY", "design.max_capital=5 million EUR", "site.price_file.unit=XOF/MWh"],
)
def test_check_asks_for_each_exchange_rate_that_a_year_needs(tmp_path, setting):
    result = CliRunner().invoke(main, ["check", str(case_with(tmp_path, "")), "--set", setting])
    assert result.exit_code == 2
    assert "economics.exchange_rates." in result.stderr
