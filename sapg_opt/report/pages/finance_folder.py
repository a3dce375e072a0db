"""The accounts as files: JSON, CSV, an Excel workbook and pictures."""

import io
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import pandas as pd
from openpyxl import Workbook
from openpyxl.cell.cell import ILLEGAL_CHARACTERS_RE
from openpyxl.styles import Alignment, Font
from openpyxl.utils import get_column_letter

from sapg_opt.economics.accounts.appraisal import Appraisal
from sapg_opt.economics.accounts.input_effects import Sensitivity
from sapg_opt.economics.returns import Absent
from sapg_opt.folders import FORMULA, Files, csv_text, json_text
from sapg_opt.report.pages.finance_tables import (
    SCOPE_TITLES,
    capital_rows,
    explanations,
    figure_rows,
    optimised_figure,
)
from sapg_opt.report.pictures import finance_plots
from sapg_opt.report.pictures.style import png_bytes

PLOTTED = (
    "npv",
    "irr",
    "lcoe_per_kwh",
    "abatement_cost_per_t",
    "static_payback_years",
    "dynamic_payback_years",
)
SENSITIVITY_FILES = ("sensitivity.csv", "break-even.csv", "tornado-*.png", "spider-*.png")


def accounts_files(result: Appraisal) -> Files:
    tables = {scope: result.accounts(scope) for scope in SCOPE_TITLES}
    table = pd.concat(tables, names=["scope"]).reset_index()
    table.insert(2, "currency", result.currency)
    return {
        "accounts.csv": csv_text(table),
        "accounts.xlsx": workbook_bytes(result),
        "cash-flow.png": png_bytes(finance_plots.cash_flow_plot(result)),
        "capital.png": png_bytes(finance_plots.capital_plot(result)),
        "finance.json": json_text(result.to_dict()),
    }


def sensitivity_files(sensitivity: Sensitivity) -> Files:
    table = sensitivity.table
    files: Files = {
        "sensitivity.csv": csv_text(
            table.assign(currency=sensitivity.currency, npv_name=sensitivity.npv_name)
        ),
        "break-even.csv": csv_text(sensitivity.break_even),
    }
    for indicator in PLOTTED:
        if table.loc[table["change"] == 0, indicator].notna().all():
            name = indicator.partition("_per_")[0].removesuffix("_years").replace("_", "-")
            tornado = finance_plots.tornado_plot(sensitivity, indicator)
            files[f"tornado-{name}.png"] = png_bytes(tornado)
            spider = finance_plots.spider_plot(sensitivity, indicator)
            files[f"spider-{name}.png"] = png_bytes(spider)
    return files


def workbook_bytes(result: Appraisal) -> bytes:
    """Return a workbook of values: the summary, the capital, each scope's accounts, the inputs."""
    book, currency = Workbook(), result.currency
    book.remove(book.active)
    summary = [
        [label, unit.replace("¤", currency), *(_cell_value(value, unit) for value in values)]
        for label, unit, values in figure_rows(result)
    ]
    remarks = [f"Warning: {text}" for text in result.warnings]
    remarks += [result.case.name, result.case.source, *optimised_figure(result)]
    remarks += [*explanations(result), *result.notes]
    _add_sheet(book, "Summary", ["Figure", "Unit", *SCOPE_TITLES.values()], summary)
    _add_sheet(book, "Notes", ["Note"], [[text] for text in remarks if text])
    _add_sheet(book, "Capital", ["Item", "Kind", f"Cost ({currency})"], capital_rows(result))
    for scope, title in SCOPE_TITLES.items():
        accounts = result.accounts(scope)
        headings = [n if n.endswith(("_mwh", "_t")) else f"{n} ({currency})" for n in accounts]
        _add_sheet(book, title, ["year", *headings], accounts.itertuples(name=None))
    _add_sheet(book, "Inputs", ["Key", "Value"], _flattened(result.case.to_dict()))
    content = io.BytesIO()
    book.save(content)
    return content.getvalue()


def _cell_value(value: float | Absent | None, unit: str) -> float | str | None:
    if isinstance(value, Absent):
        return f"none: {value.reason}"
    return 100 * value if value is not None and unit == "%" else value


def _flattened(content: Any, key: str = "") -> Iterator[tuple[str, Any]]:
    if isinstance(content, list):
        content = dict(enumerate(content, start=1))
    if not isinstance(content, dict):
        yield key[1:], content
        return
    for name, value in content.items():
        yield from _flattened(value, f"{key}.{name}")


def _add_sheet(
    book: Workbook, title: str, headings: Sequence[str], rows: Iterable[Sequence[Any]]
) -> None:
    sheet = book.create_sheet(title)
    widths = [18] * len(headings)
    for row_number, row in enumerate([headings, *rows], start=1):
        for column, value in enumerate(row, start=1):
            cell = sheet.cell(row_number, column)
            if isinstance(value, str):
                cell.value = ILLEGAL_CHARACTERS_RE.sub(" ", value)
                cell.data_type = "s"  # openpyxl takes a leading = for a formula
                cell.quotePrefix = bool(FORMULA.match(value))
                cell.alignment = Alignment(wrap_text=True, vertical="top")
                longest = len(value) if row_number > 1 else max(map(len, value.split()))
                widths[column - 1] = max(widths[column - 1], min(longest + 2, 90))
            else:
                cell.value = value
                if isinstance(value, float):
                    cell.number_format = "#,##0.0000" if 0 < abs(value) < 1000 else "#,##0"
    for column, width in enumerate(widths, start=1):
        sheet.column_dimensions[get_column_letter(column)].width = width
        sheet.cell(1, column).font = Font(bold=True)
    sheet.freeze_panes = "B2" if len(headings) > 1 else "A2"
