"""``report.html``: one file that works offline."""

import re
import warnings
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path

import jinja2
from markupsafe import Markup
from matplotlib.figure import Figure

from sapg_opt.errors import InputWarning, SapgError
from sapg_opt.operation.record import YearRecord
from sapg_opt.plant.plant import Plant
from sapg_opt.plant.point import Point
from sapg_opt.report import answer, design_plots, year_plots
from sapg_opt.report.flow_diagram import flow_diagram
from sapg_opt.report.loss_plot import energy_path
from sapg_opt.report.sankey import exergy_sankey
from sapg_opt.report.style import inline_svg
from sapg_opt.report.summary import summary_tables

_MARKED = re.compile(r"(.*?) ?\((assumed|stand-in)\W*(.*)\)", re.IGNORECASE | re.DOTALL)


@dataclass
class _Section:
    title: str
    text: str
    figures: list[Figure] = field(default_factory=list)


def report_page(result: YearRecord) -> str:
    pages = jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).parent),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    pages.filters["svg"] = lambda figure: Markup(inline_svg(figure))
    marked = [m.groups() for line in result.case.assumptions if (m := _MARKED.fullmatch(line))]
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", InputWarning)  # the run has given them already
        sections = [_plant(result), *_operation(result)]
    return pages.get_template("page.html").render(
        result=result,
        headline=answer.headline(result),
        key_figures=answer.key_figures(result),
        answer=answer.answer(result),
        stand_ins=[row for row in marked if row[1].lower() == "stand-in"],
        assumed=[row for row in marked if row[1].lower() == "assumed"],
        sections=sections,
        tables=summary_tables(result),
    )


def _plant(result: YearRecord) -> _Section:
    try:
        point = peak_point(result)
    except SapgError as error:
        return _Section("The plant", f"The flowsheet cannot be drawn. {error}")
    when = "in the step with the most solar heat" if point.solar_heat_mw else "without sun"
    text = (
        f"The flowsheet as solved {when}, and the exergy that passes through it then. Grey bands "
        "are destroyed or leave unused."
    )
    return _Section("The plant", text, [flow_diagram(point), exergy_sankey(point)])


def peak_point(result: YearRecord) -> Point:
    """Solve the step with the most solar heat again, or the design point if there is none."""
    plant, step = Plant(result.case), result.hourly.loc[result.hourly["solar_heat_mw"].idxmax()]
    if step["solar_heat_mw"] <= 0:
        return plant.solve()
    given = {"load": step["load"], "mode": step["mode"], "ambient_c": step["ambient_c"]}
    heat_mw = min(step["solar_heat_mw"], plant.solar_heat_limit_mw(**given))
    return plant.solve(solar_heat_mw=heat_mw, **given)


def _operation(result: YearRecord) -> Iterator[_Section]:
    if not result.sizes.is_built:
        return
    yield _Section(
        "Losses",
        "Each grey bar is lost from what the bars above it left.",
        [energy_path(result)],
    )
    yield _Section(
        "Operation",
        "Saving fuel holds the unit's power and burns less coal. Boosting power holds the coal and "
        "sells more. A deeper colour in the map of hours is more solar heat.",
        [year_plots.monthly_energy(result), year_plots.modes(result), year_plots.week(result)],
    )
    if result.analysis.get("neighbourhood"):
        yield _Section(
            "The optimum",
            "One size moves at a time, and the operation is planned again for it. A flat curve "
            "means that the size matters little. The curves also pass beyond the design's limits.",
            [design_plots.objective(result)],
        )
