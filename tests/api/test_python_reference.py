"""The Python API explains itself: to a reader, and to an editor."""

import ast
import doctest
import inspect
import runpy
import typing
from importlib.metadata import version
from pathlib import Path

import pytest

import sapg_opt
from sapg_opt.results.record import TABLES

DOCS = Path(__file__).parents[2] / "docs"
MAKER = runpy.run_path(str(DOCS / "api_page.py"))
CALLED = {
    name: thing
    for name, thing in MAKER["public"](callable).items()
    if "Parameters" in MAKER["sections"](thing)
}


def test_the_page_is_current():
    """Run ``python docs/api_page.py > docs/api.md``."""
    assert (DOCS / "api.md").read_text(encoding="utf-8") == MAKER["page"]()


@pytest.mark.parametrize("name", CALLED)
def test_each_parameter_is_described_and_typed(name):
    entries = MAKER["entries"](MAKER["sections"](CALLED[name])["Parameters"])
    described = {one.strip(" *") for names, _, _ in entries for one in names.split(",")}
    parameters = inspect.signature(CALLED[name]).parameters.values()
    assert described >= {one.name for one in parameters if one.kind != one.VAR_KEYWORD}
    assert [one.name for one in parameters if one.annotation in (typing.Any, one.empty)] == []


@pytest.mark.parametrize("name", [name for name in CALLED if ">>>" in CALLED[name].__doc__])
def test_each_example_gives_what_it_shows(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    text = inspect.getdoc(CALLED[name])
    example = doctest.DocTestParser().get_doctest(text, {"sapg_opt": sapg_opt}, name, None, 0)
    assert doctest.DocTestRunner().run(example).failed == 0


def test_an_editor_sees_each_name_that_is_imported_on_first_use():
    body = ast.parse(inspect.getsource(sapg_opt)).body
    for_editors = next(node for node in body if isinstance(node, ast.If)).body
    seen = {name.asname: line.module for line in for_editors for name in line.names}
    lazy = {name: f"sapg_opt.{module}" for name, module in sapg_opt._MODULE_OF.items()}
    assert seen == lazy | {"plots": "sapg_opt"}
    assert sapg_opt.__version__ == version("sapg-opt")


@pytest.fixture(scope="module")
def best(at_daggett, daggett):
    case = at_daggett("trough-330", {"design.bounds.storage": ["1 h", "4 h"]})
    return sapg_opt.optimize(case, weather=daggett.iloc[3624:3696], verify=5, marginal_values=False)


@pytest.mark.parametrize("name", [name for name in TABLES if name != "losses_mwh"])
def test_each_figure_of_a_result_is_a_typed_attribute(best, name):
    table = getattr(best, name)
    types = typing.get_type_hints(type(table))
    assert set(table) <= set(types) & set(dir(table))
    for key, value in table.items():
        kind = types[key]
        is_container = typing.get_origin(kind) in (list, dict)
        assert isinstance(value, typing.get_origin(kind) if is_container else kind)


def test_the_optimum_as_built_runs_again_from_its_file(best, daggett, tmp_path):
    folder = best.save(tmp_path, report=False)
    case = sapg_opt.load_case(folder / "optimum.toml")
    assert case.to_dict() == sapg_opt.load_result(folder).as_built().to_dict()
    again = sapg_opt.schedule(folder / "optimum.toml", weather=daggett.iloc[3624:3696], verify=0)
    assert again.design == pytest.approx({key: best.design[key] for key in again.design})
    assert again.economics.npv == pytest.approx(best.economics.npv, rel=0.01)
    assert case.assumptions == tuple(x for x in best.case.assumptions if "[design]" not in x)


def test_nothing_built_is_a_case_too(at_daggett, daggett):
    january = {"weather": daggett.iloc[:72]}
    nothing = sapg_opt.optimize(at_daggett("trough-330"), "npv", **january)
    assert sapg_opt.simulate(nothing.as_built(), **january).economics.capital_cost == 0


def test_what_is_no_case_is_a_clear_error():
    with pytest.raises(sapg_opt.InputError, match=r"Expected a case.* got a dict"):
        sapg_opt.simulate({"format": 1})
