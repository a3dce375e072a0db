"""Imports run one way, as docs/architecture.md lists the packages."""

import ast
import graphlib
import re
from pathlib import Path

import pytest

import sapg_opt

PACKAGE = Path(sapg_opt.__file__).parent
LAYERS = [
    "case",
    "series",
    "solver",
    "properties",
    "solar",
    "unit_models",
    "plant",
    "calibration",
    "performance_map",
    "economics",
    "operation",
    "results",
    "optimization",
    "choosing",
    "report",
    "api",
    "studies",
    "validation",
    "plots",
    "cli",
]


def imports_of(path, for_types):
    body = ast.parse(path.read_text(encoding="utf-8")).body
    kept = [top for top in body if for_types or not ast.unparse(top).startswith("if TYPE_CHECKING")]
    for node in (node for top in kept for node in ast.walk(top)):
        if isinstance(node, ast.ImportFrom):
            yield node.module
            yield from (f"{node.module}.{alias.name}" for alias in node.names)
        elif isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)


PATHS = {
    ".".join(path.relative_to(PACKAGE.parent).with_suffix("").parts): path
    for path in PACKAGE.rglob("*.py")
    if not path.name.startswith("__")
}
IMPORTS = {module: set(imports_of(path, for_types=True)) for module, path in PATHS.items()}


def layer(module):
    """The modules at the top of the package serve every layer."""
    parts = module.split(".")
    return LAYERS.index(parts[1]) if len(parts) > 2 or parts[1] in LAYERS else -1


def test_no_layer_reaches_a_later_one():
    wrong = [
        (module, other)
        for module, imported in IMPORTS.items()
        for other in imported & set(IMPORTS)
        if layer(other) > layer(module)
    ]
    assert wrong == []


def test_no_import_cycle_even_inside_functions():
    graph = {
        name: set(imports_of(path, for_types=False)) & set(PATHS) for name, path in PATHS.items()
    }
    assert len(list(graphlib.TopologicalSorter(graph).static_order())) == len(IMPORTS)


@pytest.mark.parametrize(
    ("package", "unknown"), [("economics", "pyomo"), ("solver", "sapg_opt.case")]
)
def test_what_a_layer_knows_nothing_of(package, unknown):
    for module, imported in IMPORTS.items():
        if module.startswith(f"sapg_opt.{package}."):
            assert not any(name.startswith(unknown) for name in imported), module


@pytest.mark.parametrize("name", sapg_opt.__all__)
def test_each_public_name_exists_and_is_documented(name):
    assert getattr(sapg_opt, name).__doc__


def test_the_tests_mirror_the_packages():
    def folders(root, pattern):
        return {path.parent.name for path in root.glob(f"*/{pattern}")}

    tested = folders(Path(__file__).parent, "test_*.py")
    assert tested - {"release"} == folders(PACKAGE, "__init__.py")


def test_the_manual_lists_the_packages_in_this_order():
    page = (Path(__file__).parents[1] / "docs" / "architecture.md").read_text(encoding="utf-8")
    table = page.partition("| Package |")[2].partition("\n\n")[0]
    assert re.findall(r"^\| `(\w+)` \|", table, re.MULTILINE) == LAYERS
