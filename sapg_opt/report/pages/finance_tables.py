"""The accounts' figures as rows of text, for the terminal and a notebook."""

import html
from collections.abc import Iterator

import pandas as pd

from sapg_opt.economics.accounts.appraisal import Appraisal
from sapg_opt.economics.accounts.break_even import BREAK_EVENS
from sapg_opt.economics.accounts.indicators import INDICATORS, Figure
from sapg_opt.economics.accounts.npv_names import capitalised, npv_after_tax
from sapg_opt.economics.costs import INDIRECT_ITEMS
from sapg_opt.economics.returns import Absent
from sapg_opt.printable import printable
from sapg_opt.report.pages.summary import objective_row

SCOPE_TITLES = {"retrofit": "Retrofit", "plant": "Whole plant", "baseline": "Coal only"}
_STYLES = {"¤/kWh": ".4f"} | dict.fromkeys(("¤", "m²", "MWh/year", "t/year"), ",.0f")

FigureRow = tuple[str, str, list[Figure | None]]  # label, unit, and a value for each scope


def figure_rows(result: Appraisal) -> Iterator[FigureRow]:
    """None marks a figure that does not apply to a scope."""
    named = INDICATORS | {"npv": (capitalised(npv_after_tax(result.cash_flow_name, None)), "¤")}
    for layout, figures in ((named, result.figures), (BREAK_EVENS, result.break_even)):
        for name, (label, unit) in layout.items():
            values = [figures.get(scope, {}).get(name) for scope in SCOPE_TITLES]
            yield label, unit, values[:1] + [None] * 2 if name.startswith("abatement") else values


def figure_text(value: Figure | None, unit: str) -> str:
    if value is None or isinstance(value, Absent):
        return "" if value is None else "none"
    return format(100 * value if unit == "%" else value, "z" + _STYLES.get(unit, ",.2f"))


def indicator_rows(result: Appraisal) -> list[list[str]]:
    return [
        [label, *(figure_text(value, unit) for value in values), unit.replace("¤", result.currency)]
        for label, unit, values in figure_rows(result)
    ]


def capital_rows(result: Appraisal) -> list[tuple[str, str, float]]:
    return [
        (
            item.replace("_", " ").capitalize(),
            "indirect" if item in INDIRECT_ITEMS else "direct",
            cost,
        )
        for item, cost in result.capital.items()
        if cost
    ]


def optimised_figure(result: Appraisal) -> list[str]:
    """Return the line that the accounts open with, if their year was optimised."""
    if result.objective is None:
        return []
    label, value, unit = objective_row(result.objective, result.currency)
    return [f"Optimised for: {label}, {value} {unit}"]


def explanations(result: Appraisal) -> list[str]:
    """Say which cash flow the figures are of, and why each absent one is absent."""
    places: dict[tuple[str, str], list[str]] = {}
    for label, _, values in figure_rows(result):
        for title, value in zip(SCOPE_TITLES.values(), values, strict=True):
            if isinstance(value, Absent):
                places.setdefault((label, value.reason), []).append(title.lower())
    year = result.project.mean_year
    co2 = (
        f"Of the CO2 avoided in a mean year, {year.co2_avoided_at_stack_t:z,.0f} t is at the "
        f"unit's stack, and {year.co2_displaced_t:z,.0f} t is credited at other plants by "
        "economics.displaced_emission_factor."
    )
    return [
        f"NPV, IRR and payback are of the '{result.cash_flow_name}' cash flow after tax and "
        f"support, discounted at {100 * result.discount_rate:g} %. {result.timing}",
        *[co2] * (year.co2_displaced_t > 0),
        *(f"{label} ({', '.join(at)}): none, as {why}." for (label, why), at in places.items()),
    ]


def finance_text(result: Appraisal) -> str:
    rows = [["", *SCOPE_TITLES.values(), ""], *indicator_rows(result)]
    lines = [f"{r[0]:<42}{r[1]:>16}{r[2]:>16}{r[3]:>16}  {r[4]}".rstrip() for r in rows]
    top = [*(f"Warning: {text}" for text in result.warnings), f"finance: {result.case.name}"]
    top += optimised_figure(result)
    notes = [f"Note: {note}" for note in result.notes]
    return printable("\n".join([*top, "", *lines, "", *explanations(result), *notes]))


def finance_html(result: Appraisal) -> str:
    table = pd.DataFrame(indicator_rows(result), columns=["", *SCOPE_TITLES.values(), "Unit"])
    top = [result.case.name, *(f"Warning: {text}" for text in result.warnings)]
    top += optimised_figure(result)
    above, below = (
        [f"<p>{html.escape(text)}</p>" for text in texts]
        for texts in (top, [*explanations(result), *result.notes])
    )
    return "\n".join([*above, table.to_html(index=False, border=0), *below])
