"""``report.html``: one file that works offline."""

import warnings
from pathlib import Path
from typing import Any

import jinja2

from sapg_opt.errors import InputWarning
from sapg_opt.printable import printable
from sapg_opt.report.pages import answer
from sapg_opt.report.pages.sections import sections
from sapg_opt.report.pages.summary import summary_tables
from sapg_opt.report.pages.unit_sections import setpoints_section
from sapg_opt.report.pictures.style import inline_svg
from sapg_opt.results.record import YearRecord


def report_page(result: YearRecord) -> str:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", InputWarning)  # the run has given them already
        parts = list(sections(result))
    return rendered(
        "page.html",
        title=result.case.name,
        result=result,
        setpoints=setpoints_section(result),
        headline=answer.headline(result),
        key_figures=answer.key_figures(result),
        answer=answer.answer(result),
        marked=marked_inputs(result),
        sections=parts,
        tables=summary_tables(result),
    )


def marked_inputs(result: YearRecord) -> list[list[tuple[str, str]]]:
    return [answer.marked_inputs(result, mark) for mark in ("stand-in", "assumed", "default")]


def rendered(template: str, **content: Any) -> str:
    templates = jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).parent),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    templates.filters["svg"] = inline_svg
    return printable(templates.get_template(template).render(**content))
