"""``report.html``: one file that works offline."""

import html

from sapg_opt.operation.record import YearRecord
from sapg_opt.report.summary import summary_html


def report_page(result: YearRecord) -> str:
    assumed = "".join(f"<li>{html.escape(line)}</li>" for line in result.case.assumptions)
    return (
        '<!doctype html>\n<html lang="en"><meta charset="utf-8">\n'
        f"<title>{html.escape(result.case.name)}</title>\n"
        '<body style="font-family:sans-serif;margin:2em">\n'
        f"{summary_html(result)}\n<h2>Assumed inputs and stand-ins</h2><ul>{assumed}</ul>\n"
        "</body></html>\n"
    )
