"""The folder of one steady state."""

import json
from pathlib import Path

from sapg_opt.files import write_atomically
from sapg_opt.plant.results.steady_state import Point
from sapg_opt.report.pictures.flow_diagram import flow_diagram
from sapg_opt.report.pictures.point_plots import exchanger_profiles, ts_diagram
from sapg_opt.report.pictures.sankey import exergy_sankey
from sapg_opt.report.pictures.style import save_picture


def save_point(point: Point, folder: str | Path) -> Path:
    """Write ``point.json``, ``streams.csv`` and the four diagrams."""
    folder = Path(folder).expanduser()
    figures = json.dumps(point.to_dict(exergy=True), indent=2, allow_nan=False)
    write_atomically(folder / "point.json", figures + "\n")
    write_atomically(folder / "streams.csv", point.streams.to_csv(index=False, lineterminator="\n"))
    for draw in (flow_diagram, ts_diagram, exchanger_profiles, exergy_sankey):
        save_picture(draw(point), folder / f"{draw.__name__.replace('_', '-')}.png")
    return folder
