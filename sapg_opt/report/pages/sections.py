"""The parts of the report that follow the answer: a title, some words and pictures."""

from collections.abc import Iterator

from sapg_opt.errors import SapgError
from sapg_opt.report.pages.finance_tables import SCOPE_TITLES, explanations, indicator_rows
from sapg_opt.report.pages.section import Section
from sapg_opt.report.pages.summary import scenario_table
from sapg_opt.report.pages.unit_sections import limits_section
from sapg_opt.report.pictures import design_plots, finance_plots, year_plots
from sapg_opt.report.pictures.flow_diagram import flow_diagram
from sapg_opt.report.pictures.loss_plot import energy_path
from sapg_opt.report.pictures.sankey import exergy_sankey
from sapg_opt.report.pictures.subjects import (
    CHANGE,
    main_sensitivity,
    peak_point,
    retrofit_accounts,
)
from sapg_opt.results.record import YearRecord

_SHORT_RUN_H = 72


def sections(result: YearRecord) -> Iterator[Section]:
    """A part that cannot be computed says why, so that the run's result is never lost to it."""
    parts = {"The alternatives": _alternatives} if result.alternatives else {}
    if "scenarios" in result.analysis and result.sizes.is_built:
        parts |= {"The scenarios": scenarios_section}
    parts |= {"The plant": _plant}
    if result.sizes.is_built:
        parts |= {"Losses": _losses, "Operation": _operation}
        parts |= {"What it does to the unit": limits_section} if result.equipment_limits else {}
        parts |= {"The optimum": _optimum} if result.analysis.get("neighbourhood") else {}
        parts |= {"Cash flow and sensitivity": money_section} if result.period["years"] else {}
    for title, part in parts.items():
        try:
            yield part(title, result)
        except SapgError as error:
            yield Section(title, f"This part cannot be shown. {error}")


def scenarios_section(title: str, result: YearRecord) -> Section:
    text = (
        "The same design is run in each scenario. All other figures are their weighted mean. The "
        f"worst is '{result.analysis.worst_scenario}'."
    )
    return Section(title, text, table=[[*row, ""] for row in scenario_table(result)])


def _plant(title: str, result: YearRecord) -> Section:
    point = peak_point(result)
    when = "in the step with the most solar heat" if point.solar_heat_mw else "without sun"
    if result.period["years"] is None:
        return Section(title, f"The flowsheet as solved {when}.", [flow_diagram(point)])
    text = (
        f"The flowsheet as solved {when}, and the exergy that passes through it then. Grey bands "
        "are destroyed or leave unused."
    )
    return Section(title, text, [flow_diagram(point), exergy_sankey(point)])


def _losses(title: str, result: YearRecord) -> Section:
    text = "Each grey bar is lost from what the bars above it left. Shares are of the first bar."
    return Section(title, text, [energy_path(result)])


def _operation(title: str, result: YearRecord) -> Section:
    text = (
        "Saving fuel holds the unit's power and burns less coal. Boosting power holds the coal and "
        "sells more."
    )
    if "unit_starts" in result.annual:
        text = (
            "The unit follows prices, with the retrofit and without it. A step counts as saving "
            "fuel or as boosting power by which it mostly does, against the unit without sun."
        )
    if rows := result.analysis.get("scenarios"):
        text += f" The pictures show '{max(rows, key=lambda row: row['weight'])['name']}'."
    if len(result.hourly) * result.step_h <= _SHORT_RUN_H:
        return Section(title, text, [year_plots.week(result)])
    text += " A deeper colour in the map of hours is more solar heat."
    pictures = (year_plots.monthly_energy, year_plots.modes, year_plots.week)
    return Section(title, text, [draw(result) for draw in pictures])


def _alternatives(title: str, result: YearRecord) -> Section:
    text = (
        "IPOPT estimated each on a few weighted operating points. The best of those, and your own "
        "case, then got their best sizes over the full year."
    )
    names: dict[str, list[str]] = {}
    for one in (one for one in result.alternatives if one.reason):
        names.setdefault(one.reason, []).append(one.name)
    reasons = [f"{' / '.join(names[reason])}: {reason}" for reason in names]
    return Section(title, text, [design_plots.alternatives(result)], notes=reasons)


def _optimum(title: str, result: YearRecord) -> Section:
    text = (
        "One size moves at a time, and the operation is planned again for it. A flat curve means "
        "that the size matters little. The curves ignore the design's limits and targets."
    )
    return Section(title, text, [design_plots.objective(result)])


def money_section(title: str, result: YearRecord) -> Section:
    books = retrofit_accounts(result)
    text = (
        "These accounts add the case's debt, taxes and support to the year's figures. "
        f"The last picture changes one input by {CHANGE:.0%}, with sizes and schedule held."
    )
    if result.case.finance.years:
        text += " Their annual figures are those of finance.years, not of this run."
    figures = [
        finance_plots.capital_plot(books),
        finance_plots.cash_flow_plot(books),
        finance_plots.tornado_plot(main_sensitivity(books)),
    ]
    table = [["", *SCOPE_TITLES.values(), ""], *indicator_rows(books)]
    return Section(title, text, figures, table, explanations(books))
