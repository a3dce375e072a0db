"""The folder of one steady state."""

from sapg_opt.folders import Files, csv_text, json_text
from sapg_opt.plant.results.steady_state import Point
from sapg_opt.report.pictures.flow_diagram import flow_diagram
from sapg_opt.report.pictures.point_plots import exchanger_profiles, ts_diagram
from sapg_opt.report.pictures.sankey import exergy_sankey
from sapg_opt.report.pictures.style import png_bytes


def point_files(point: Point) -> Files:
    """Return ``point.json``, ``streams.csv`` and the four diagrams."""
    files: Files = {
        "point.json": json_text(point.to_dict(exergy=True)),
        "streams.csv": csv_text(point.streams),
    }
    for draw in (flow_diagram, ts_diagram, exchanger_profiles, exergy_sankey):
        files[f"{draw.__name__.replace('_', '-')}.png"] = png_bytes(draw(point))
    return files
