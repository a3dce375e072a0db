"""The folder of a comparison with measurements."""

import json

import jinja2

from sapg_opt.calibration.agreement import reasons
from sapg_opt.calibration.outcomes import ComparisonRecord, error_rows
from sapg_opt.folders import Files, csv_text
from sapg_opt.printable import printable
from sapg_opt.report.pictures.parity_plots import errors_against_load, parity_plot
from sapg_opt.report.pictures.style import inline_svg, png_bytes

_PAGE = """<!doctype html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>{{ name }}</title>
<style>
  body { margin: 0 auto; padding: 2rem 1rem; max-width: 58rem; background: #fff; color: #1c2128;
    font: 16px/1.5 system-ui, "Segoe UI", Helvetica, Arial, sans-serif; overflow-wrap: anywhere; }
  h1 { font-size: 1.35rem; }
  table { border-collapse: collapse; margin-block: 1rem 2rem; }
  td, th { padding: .2rem 0 .2rem 2rem; border-bottom: 1px solid #dde1e6; text-align: right; }
  td:first-child, th:first-child { padding-left: 0; text-align: left; }
  .note { padding: .5rem .9rem; border-left: 4px solid #e69f00; background: #fff8e8; }
  svg { display: block; width: 100%; margin-block: 1.5rem; }
</style>
</head>
<body>
<h1>{{ name }}</h1>
<p>The case was solved at {{ rows }} rows of {{ data }}, given only their {{ given }}.
Bias is the mean of model less measurement. Per cents are of the measured mean.</p>
{% for note in notes %}<p class="note">{{ note }}</p>
{% endfor %}<table>
<tr><th>Meter</th><th>Bias</th><th>RMS error</th></tr>
{% for row in errors %}<tr>{% for cell in row %}<td>{{ cell }}</td>{% endfor %}</tr>
{% endfor %}</table>
{% for picture in pictures %}{{ picture | safe }}
{% endfor %}</body>
</html>
"""


def comparison_files(comparison: ComparisonRecord) -> Files:
    """Return ``report.html``, ``comparison.json``, ``rows.csv`` and the two pictures."""
    figures = {
        "parity": parity_plot(comparison),
        "errors-against-load": errors_against_load(comparison),
    }
    left_out = [f"Rows left out: {reasons(comparison.left_out)}."] * bool(comparison.left_out)
    page = jinja2.Template(_PAGE, autoescape=True).render(
        name=comparison.case.name,
        data=comparison.data,
        rows=f"{len(comparison.given):,}",
        given=" and ".join(key for key in comparison.given if key not in ("time", "barometer_kpa")),
        notes=left_out,
        errors=error_rows(comparison.errors),
        pictures=map(inline_svg, figures.values()),
    )
    rows = comparison.given.join([comparison.measured, comparison.model.add_prefix("model.")])
    return {
        "report.html": printable(page),
        "comparison.json": json.dumps(comparison.to_dict(), indent=2) + "\n",
        "rows.csv": csv_text(rows, index=True),
        **{f"{name}.png": png_bytes(figure) for name, figure in figures.items()},
    }
