"""``report.html``: one file that works offline."""

import warnings
from pathlib import Path

import jinja2

from sapg_opt.errors import InputWarning
from sapg_opt.printable import printable
from sapg_opt.report.pages import answer
from sapg_opt.report.pages.sections import sections
from sapg_opt.report.pages.summary import summary_tables
from sapg_opt.report.pictures.style import inline_svg
from sapg_opt.results.record import YearRecord


def report_page(result: YearRecord) -> str:
    templates = jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).parent),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    templates.filters["svg"] = inline_svg
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", InputWarning)  # the run has given them already
        parts = list(sections(result))
    page = templates.get_template("page.html").render(
        result=result,
        headline=answer.headline(result),
        key_figures=answer.key_figures(result),
        answer=answer.answer(result),
        stand_ins=answer.marked_inputs(result, "stand-in"),
        assumed=answer.marked_inputs(result, "assumed"),
        defaults=answer.marked_inputs(result, "default"),
        sections=parts,
        tables=summary_tables(result),
    )
    return printable(page)
