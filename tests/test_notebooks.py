from pathlib import Path

import nbformat
import pytest
from nbclient import NotebookClient

NOTEBOOKS = sorted((Path(__file__).parents[1] / "notebooks").glob("*.ipynb"))


def test_the_notebooks_are_found_and_stored_with_small_outputs():
    assert len(NOTEBOOKS) >= 5
    for path in NOTEBOOKS:
        code = [cell for cell in nbformat.read(path, 4).cells if cell.cell_type == "code"]
        assert all(cell.execution_count for cell in code), f"{path.name}: run `make notebooks`"
        assert any(cell.outputs for cell in code), path.name
        assert path.stat().st_size < 200_000, path.name


@pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.stem)
def test_a_notebook_runs_in_an_empty_folder_and_shows_its_pictures(path, tmp_path):
    notebook = nbformat.read(path, 4)
    NotebookClient(notebook, timeout=600, resources={"metadata": {"path": tmp_path}}).execute()
    for cell in (cell for cell in notebook.cells if cell.cell_type == "code"):
        assert not [output.text for output in cell.outputs if output.get("name") == "stderr"]
        if cell.source.splitlines()[-1].startswith("plots."):
            assert sum("image/png" in output.get("data", {}) for output in cell.outputs) == 1
