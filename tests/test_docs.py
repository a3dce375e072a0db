"""Run the ``sh`` and ``python`` blocks of each page, in order, in an empty folder.

A ``toml`` block that opens with ``# in FILE`` is typed into that file.
"""

import contextlib
import re
import shlex
import tomllib
from pathlib import Path

import matplotlib
import pytest
import tomli_w
from click.testing import CliRunner

from sapg_opt.cli.main import main

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(page):
    text = page.read_text(encoding="utf-8")
    return re.findall(r"^```(sh|python|toml(?=\n# in ))\n(.*?)^```", text, re.MULTILINE | re.DOTALL)


def merged(old, new):
    """Lists of tables, such as the stages, are merged entry by entry."""
    if isinstance(old, dict) and isinstance(new, dict):
        return old | {key: merged(old.get(key), value) for key, value in new.items()}
    if isinstance(old, list) and isinstance(new[0], dict):
        return [*map(merged, old, new), *old[len(new) :]]
    return new


def type_into_file(code):
    path = Path(code.splitlines()[0].removeprefix("# in "))
    content = merged(tomllib.loads(path.read_text(encoding="utf-8")), tomllib.loads(code))
    path.write_text(tomli_w.dumps(content), encoding="utf-8")


def run_command(words):
    if words[0] == "make":  # these install and test the checkout, which .ci/run does
        assert re.search(rf"^{words[1]}:", (ROOT / "Makefile").read_text(), re.MULTILINE)
        return
    assert words[0] == "sapg-opt", "put other commands in a text block"
    result = CliRunner().invoke(main, words[1:], catch_exceptions=False)
    assert result.exit_code == 0, f"{shlex.join(words)}\n{result.stderr}"


@pytest.mark.parametrize("page", [page for page in PAGES if blocks(page)], ids=lambda p: p.name)
def test_commands_and_snippets_run(page, tmp_path):
    matplotlib.use("agg")
    namespace = {}
    with contextlib.chdir(tmp_path):
        for language, code in blocks(page):
            if language == "python":
                exec(compile(code, page.name, "exec"), namespace)
                continue
            if language == "toml":
                type_into_file(code)
                continue
            for line in code.replace("\\\n", " ").splitlines():
                if words := shlex.split(line, comments=True):
                    run_command(words)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for target in re.findall(r"\]\(([^)#:]+)(?:#[^)]*)?\)", page.read_text(encoding="utf-8")):
        assert (page.parent / target).exists(), target


def test_the_tutorial_is_short():
    assert len((ROOT / "docs" / "tutorial.md").read_text(encoding="utf-8").split()) <= 1000
