import json

import pytest
from click.testing import CliRunner

from sapg_opt.cli.main import main


@pytest.fixture(scope="module")
def rows():
    return json.loads(CliRunner().invoke(main, ["validate", "--json"]).stdout)["rows"]


def test_the_table_holds_and_the_docs_explain_exactly_its_misses(rows, request):
    assert {row["source"] for row in rows} == {
        "TESPy",
        "SAM",
        "Kumar",
        "Zhao",
        "Li",
        "Zhu",
        "Eslick",
        "Almería",
        "Graz",
        "Cameo",
        "Liddell",
        "Dadri",
    }
    predicted = [row for row in rows if row["role"] == "predicted"]
    held = sum(row["ok"] for row in predicted)
    assert all(row["ok"] for row in rows if row["source"] in ("TESPy", "SAM"))

    page = (request.config.rootpath / "docs" / "validation.md").read_text(encoding="utf-8")
    assert f"{held} of {len(predicted)} predictions hold" in page
    listed = page.partition("## Misses")[2].partition("\n## ")[0]
    misses = {f"{row['source']}: {row['quantity']}" for row in rows if not row["ok"]}
    assert {
        line.split("**")[1] for line in listed.splitlines() if line.startswith("- **")
    } == misses
    assert all(row["note"] for row in rows if not row["ok"])
