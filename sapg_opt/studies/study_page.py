"""A study's ``report.html``. Its first screen names no key and no file."""

import warnings
from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING, Any

import pandas as pd
from matplotlib.figure import Figure

from sapg_opt.economics.accounts.input_effects import records
from sapg_opt.errors import InputWarning
from sapg_opt.report.pages.answer import rounded_figure
from sapg_opt.report.pages.page import rendered
from sapg_opt.report.pages.section import Section
from sapg_opt.report.pictures.style import rounded, shown_unit
from sapg_opt.studies.labels import (
    Label,
    deciding_npv,
    headlines,
    in_words,
    is_maximised,
    key_label,
    mid_sentence,
    objective_of,
    value_label,
)
from sapg_opt.studies.risk.risk_page import risk_content

if TYPE_CHECKING:
    from sapg_opt.studies.study_result import StudyResult

_MOST_ROWS = 200
_MOST_PICTURES = 8
_MOST_TILES = 6


def study_page(study: "StudyResult", pictures: Mapping[str, Figure]) -> str:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", InputWarning)  # the runs have given them already
        if study.design is not None and study.risk is not None:
            content = risk_content(study, study.design, study.risk)
        else:
            content = _content(study, pictures)
    failures = [
        f"{', '.join(f'{key} = {row[key]}' for key in study.labels)}: {row['error']}"
        for row in records(study.failed)[:_MOST_ROWS]
    ]
    return rendered(
        "study.html", title=study.name, warnings=study.warnings, failures=failures, **content
    )


def _content(study: "StudyResult", pictures: Mapping[str, Figure]) -> dict[str, Any]:
    runs = study.table[study.table["status"] == "ok"]
    shown = {name: label for name, label in headlines(study.table).items() if runs[name].count()}
    keys = [key for key in study.labels if "." in key]
    notes = runs["notes"].value_counts().head(3).index if "notes" in runs else []
    content: dict[str, Any] = {
        "headline": "Every run failed.",
        "key_figures": [],
        "answer": {},
        "sections": [],
        "notes": [note for note in notes if note],
        "inputs": [(key, key_label(key)) for key in keys],
        "marked": None,
        "design": None,
    }
    if runs.empty:
        return content
    lead = next(iter(shown))
    if study.layout.drawn:
        headline, row = _of_samples(study, runs, lead, shown[lead]), runs[list(shown)].median()
    elif study.layout.varied:
        headline, row = _of_changes(study, runs, lead, shown[lead])
    else:
        headline, row = _of_the_best(study, runs, lead, shown[lead])
    tiles = [
        (label, *rounded_figure(row[name], unit, study.currency))
        for name, (label, unit) in shown.items()
        if pd.notna(row[name])
    ]
    sections = list(_sections(study, runs, shown, list(pictures.values())))
    return content | {
        "headline": headline,
        "key_figures": tiles[:_MOST_TILES],
        "sections": sections,
    }


def _amount(study: "StudyResult", value: float, unit: str) -> str:
    return " ".join(rounded_figure(value, unit, study.currency))


def _of_samples(study: "StudyResult", runs: pd.DataFrame, lead: str, label: Label) -> str:
    low, middle, high = (_amount(study, runs[lead].quantile(q), label[1]) for q in (0.1, 0.5, 0.9))
    return (
        f"In the middle of {len(runs):,} samples the {mid_sentence(label[0])} is {middle}, and in "
        f"eight of ten it lies between {low} and {high}."
    )


def _of_changes(
    study: "StudyResult", runs: pd.DataFrame, lead: str, label: Label
) -> tuple[str, pd.Series]:
    ends = runs.groupby("key")[lead].agg(["min", "max"])
    key = (ends["max"] - ends["min"]).idxmax()
    low, high = (_amount(study, value, label[1]) for value in ends.loc[key])
    headline = (
        f"The {mid_sentence(label[0])} moves most with the {mid_sentence(key_label(str(key)))}: "
        f"from {low} to {high}."
    )
    return headline, runs.loc[runs["change"].abs().idxmin()]


def _of_the_best(
    study: "StudyResult", runs: pd.DataFrame, lead: str, label: Label
) -> tuple[str, pd.Series]:
    highest = is_maximised(objective_of(runs) or "npv")
    best = runs.loc[runs[lead].idxmax() if highest else runs[lead].idxmin()]
    headline = (
        f"Of {len(runs):,} runs, the one with {in_words({key: best[key] for key in study.labels})} "
        f"has the {'highest' if highest else 'lowest'} {mid_sentence(label[0])}"
    )
    if (value := best[deciding_npv(runs)]) < 0:
        name = mid_sentence(headlines(runs)[deciding_npv(runs)][0])
        which = "" if lead == deciding_npv(runs) else f" ({name})"
        return f"{headline}, though it loses {_amount(study, -value, '¤')}{which}.", best
    return f"{headline}: {_amount(study, best[lead], label[1])}.", best


def _sections(
    study: "StudyResult", runs: pd.DataFrame, shown: dict[str, Label], pictures: list[Figure]
) -> Iterator[Section]:
    if pictures:
        text = "Each picture is also a file beside this page."
        yield Section("Pictures", text, pictures[:_MOST_PICTURES])
    units = {name: shown_unit(unit, study.currency) for name, (_, unit) in shown.items()}

    def number(name: str, value: float | None) -> str:
        return "none" if value is None else rounded(value * units[name][1]).replace("-", "−")

    if study.layout.drawn:
        keys, levels = [*study.layout.swept, *study.layout.ranked], ("p90", "p50", "p10", "mean")
        table = [["", *map(key_label, keys), "P90", "P50", "P10", "Mean", ""]]
        for name, (label, _) in shown.items():
            for row in (row for row in records(study.percentiles()) if row["figure"] == name):
                given = (value_label(key, row[key]) for key in keys)
                numbers = (number(name, row[level]) for level in levels)
                table.append([label, *given, *numbers, units[name][0]])
        yield Section("The spread", "Nine samples of ten lie above the P90.", table=table)
        return
    ordered = runs.sort_values("rank", kind="stable") if "rank" in runs else runs
    headings = (f"{label}, {units[name][0]}" for name, (label, _) in shown.items())
    table = [[*map(key_label, study.labels), *headings, ""]]
    for row in records(ordered)[:_MOST_ROWS]:
        given = (value_label(key, row[key]) for key in study.labels)
        table.append([*given, *(number(name, row[name]) for name in shown), ""])
    yield Section("The runs", "study.csv has every figure of every run.", table=table)
