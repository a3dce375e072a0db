"""The page for a board: the design, its spread, its alternatives, the accounts and the limits."""

from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING, Any

from matplotlib.figure import Figure

from sapg_opt.case.meanings import meanings
from sapg_opt.case.tables.risk_table import Risk
from sapg_opt.economics.accounts.npv_names import capitalised
from sapg_opt.report.pages import answer
from sapg_opt.report.pages.answer import rounded_figure
from sapg_opt.report.pages.page import marked_inputs
from sapg_opt.report.pages.section import Section
from sapg_opt.report.pages.sections import money_section, scenarios_section
from sapg_opt.report.pages.unit_sections import limits_section
from sapg_opt.report.pictures import design_plots
from sapg_opt.report.pictures.style import BLUE, axis_label, new_axes, rounded, shown_unit
from sapg_opt.report.pictures.subjects import retrofit_accounts
from sapg_opt.results.record import YearRecord
from sapg_opt.studies.labels import figure_labels
from sapg_opt.studies.risk.assessment import ONE_YEAR, OVER_THE_LIFE
from sapg_opt.studies.risk.factors import NAMES
from sapg_opt.studies.study_plots import spread_plot

if TYPE_CHECKING:
    from sapg_opt.studies.study_result import StudyResult

_LEVELS = ("p90", "p50", "p10")
SPREAD_HEAD = ["", "Low (P90)", "Middle (P50)", "High (P10)", "Main cause of the spread", ""]


def risk_content(
    study: "StudyResult", design: YearRecord, risk: Mapping[str, Any]
) -> dict[str, Any]:
    """Return what ``study.html`` shows."""
    of_the_year = answer.answer(design)
    del of_the_year["How sure that is"]
    inputs = [
        (f"[risk] {name} = {given}", meanings(Risk)[name].replace("`", ""))
        for name, given in risk["inputs"].items()
    ]
    return {
        "headline": risk_headline(design, risk),
        "key_figures": _key_figures(design, risk),
        "answer": {"How sure that is": certainty(design, risk)} | of_the_year,
        "sections": list(_sections(study, design, risk)),
        "notes": design.notes,
        "inputs": inputs,
        "marked": marked_inputs(design),
        "design": design,
    }


def risk_headline(design: YearRecord, risk: Mapping[str, Any]) -> str:
    value = risk["life"]["finance_npv"]["p50"]
    amount = _money(design, abs(value))
    return (
        f"{capitalised(answer.what_is_built(design))}: the likely "
        f"{'gain' if value >= 0 else 'loss'} is {amount} after tax and support, and the chance of "
        f"a loss is {_chance(risk['chance_of_loss'], risk['samples'])}."
    )


def certainty(design: YearRecord, risk: Mapping[str, Any]) -> str:
    npv, year = risk["life"]["finance_npv"], risk["one_year"]
    sentences = [
        f"In eight futures of ten, the {risk['npv_name']} lies between "
        f"{_money(design, npv['p90'])} and {_money(design, npv['p10'])}."
    ]
    if causes := [f"{NAMES[name]} ({share:.0%})" for name, share in npv["drivers"].items()]:
        sentences.append(f"That spread comes most from {' and '.join(causes[:2])}.")
    if "chance_of_cover_below_1" in year:
        chance = _chance(year["chance_of_cover_below_1"], risk["samples"])
        sentences.append(
            f"The chance that the first year's income falls short of the loan payment is {chance}."
        )
    return " ".join(sentences)


def spread_rows(study: "StudyResult", risk: Mapping[str, Any]) -> list[list[str]]:
    labels, rows = figure_labels(study.table), []
    labels["solar_electricity_mwh"] = ("Solar electricity, mean of the life", "MWh/year")
    for span, names in (("one_year", ONE_YEAR), ("life", OVER_THE_LIFE)):
        for name in (name for name in names if name in risk[span]):
            (label, unit), spread = labels[name], risk[span][name]
            unit, factor = shown_unit(unit, study.currency)
            levels = (rounded(spread[level] * factor).replace("-", "−") for level in _LEVELS)
            driver = next(iter(spread.get("drivers", {}).items()), None)
            cause = f"{NAMES[driver[0]]}, {driver[1]:.0%}" if driver else ""
            rows.append([label, *levels, cause, unit])
    return rows


def drivers_plot(study: "StudyResult", risk: Mapping[str, Any]) -> Figure:
    """The NPV from its P90 to its P10 with each input drawn alone, the widest on top."""
    unit, factor = shown_unit("¤", study.currency)
    names = list(risk["life"]["finance_npv"]["drivers"])[::-1]
    figure, axes = new_axes("Each input alone, from P90 to P10", height=1.6 + 0.38 * len(names))
    for name in names:
        low, high = (risk["npv_by_input"][name][level] * factor for level in ("p90", "p10"))
        axes.barh(capitalised(NAMES[name]), high - low, 0.55, left=low, color=BLUE)
    axes.use_sticky_edges = False
    axes.set_xlabel(axis_label(capitalised(risk["npv_name"]), unit))
    return figure


def _key_figures(design: YearRecord, risk: Mapping[str, Any]) -> list[tuple[str, str, str]]:
    life, year = risk["life"], risk["one_year"]
    npv_name = capitalised(risk["npv_name"])
    tiles = {
        f"{npv_name}, P50": (life["finance_npv"]["p50"], "¤"),
        "The same in a poor case, P90": (life["finance_npv"]["p90"], "¤"),
        "Capital": (design.economics.capital_cost, "¤"),
        "IRR after tax and support, P50": (life.get("finance_irr", {}).get("p50"), "%"),
        "Solar electricity in a poor year, P90": (year[ONE_YEAR[0]]["p90"], "MWh"),
        "Lowest debt cover, P90": (life.get("finance_min_dscr", {}).get("p90"), "times"),
    }
    figures = [
        (label, *rounded_figure(value, unit, design.economics.currency))
        for label, (value, unit) in tiles.items()
        if value is not None
    ]
    optimised = answer.key_figures(design)[:1] if design.objective else []
    return [figure for figure in optimised if figure[0] != npv_name] + figures


def _sections(
    study: "StudyResult", design: YearRecord, risk: Mapping[str, Any]
) -> Iterator[Section]:
    text = (
        f"The design is held, and {risk['samples']:,} futures are drawn for the sun, the field's "
        "upkeep, the capital and the prices. Nine of ten do better than the P90, half do better "
        "than the P50, and one of ten does better than the P10. Debt cover is the income before "
        "tax over the payments on the loan."
    )
    error = _money(design, risk["check"]["largest_npv_error"])
    note = (
        f"The futures are interpolated between full runs of the year. {risk['check']['samples']} "
        f"were also run in full, and their NPV differed by at most {error}."
    )
    pictures = [spread_plot(study, "finance_npv"), drivers_plot(study, risk)]
    yield Section("The spread", text, pictures, [SPREAD_HEAD, *spread_rows(study, risk)], [note])
    if "scenarios" in design.analysis:
        yield scenarios_section("The scenarios", design)
    yield _alternatives(design, risk)
    yield money_section("The accounts", design)
    if design.equipment_limits:
        yield limits_section("What it does to the unit", design)


def _alternatives(design: YearRecord, risk: Mapping[str, Any]) -> Section:
    currency = design.economics.currency
    own: dict[str, Any] = {"name": "This design", "finance_npv": retrofit_accounts(design).npv}
    own |= {**design.design, **design.annual, **design.economics}
    columns = {
        "aperture_m2": ("Collectors, m²", 1.0),
        "capital_cost": (f"Capital, million {currency}", 1e-6),
        "solar_electricity_mwh": ("Solar electricity, MWh/year", 1.0),
        "co2_avoided_t": ("CO2 avoided, t/year", 1.0),
        "finance_npv": (f"{capitalised(risk['npv_name'])}, million {currency}", 1e-6),
    }
    nothing = {"name": "Build nothing"} | dict.fromkeys(columns, 0.0)
    table = [["", *(heading for heading, _ in columns.values()), ""]]
    for row in sorted([own, nothing, *risk["other_designs"]], key=lambda row: row["aperture_m2"]):
        numbers = (rounded(row[key] * factor) for key, (_, factor) in columns.items())
        table.append([row["name"], *(number.replace("-", "−") for number in numbers), ""])
    text = (
        "All are at the expected inputs, with nothing drawn. In the other fields, the tanks and "
        "the exchanger change in step with the collectors."
    )
    if not design.alternatives:
        return Section("The alternatives", text, table=table)
    text = (
        "The picture sets this design beside other ways to bring the heat into the unit, each at "
        f"its own best size. The table has other sizes of this one. {text}"
    )
    return Section("The alternatives", text, [design_plots.alternatives(design)], table)


def _money(design: YearRecord, amount: float) -> str:
    return " ".join(rounded_figure(amount, "¤", design.economics.currency))


def _chance(share: float, samples: int) -> str:
    """So many samples cannot show that a thing never happens."""
    least = max(1 / samples, 0.01)
    if share < least:
        return f"under {least:.0%}"
    return f"over {1 - least:.0%}" if share > 1 - least else f"{share:.0%}"
