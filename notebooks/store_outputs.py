"""Run the notebooks, or those named, and store them with their outputs: ``make notebooks``."""

import base64
import io
import sys
import tempfile
from pathlib import Path

import nbformat
from nbclient import NotebookClient
from PIL import Image

COLOURS = 64  # enough for line drawings, at a third of the size


def smaller(png: str) -> str:
    picture = Image.open(io.BytesIO(base64.b64decode(png))).convert("RGB")
    stored = io.BytesIO()
    picture.quantize(COLOURS, Image.Quantize.FASTOCTREE).save(stored, "png", optimize=True)
    return base64.b64encode(stored.getvalue()).decode()


def store(path: Path) -> None:
    notebook = nbformat.read(path, 4)
    with tempfile.TemporaryDirectory() as folder:
        where = {"metadata": {"path": folder}}
        NotebookClient(notebook, timeout=900, resources=where, record_timing=False).execute()
    for output in (output for cell in notebook.cells for output in cell.get("outputs", ())):
        data = output.get("data", {})
        if "image/png" in data:
            data["image/png"] = smaller(data["image/png"])
        if len(data) > 1:  # the plain text only repeats a table or names a picture
            del data["text/plain"]
    nbformat.write(notebook, path)


if __name__ == "__main__":
    for notebook_path in [*map(Path, sys.argv[1:])] or Path(__file__).parent.glob("*.ipynb"):
        store(notebook_path)
