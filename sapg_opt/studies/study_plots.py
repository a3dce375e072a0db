"""Pictures of a study. Each function returns a figure."""

import itertools
import textwrap
from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from sapg_opt.errors import InputError, suggestion
from sapg_opt.report.pictures.finance_plots import spider, tornado
from sapg_opt.report.pictures.style import (
    COLOURS,
    axis_label,
    line_style,
    new_axes,
    plain,
    shown_unit,
)
from sapg_opt.studies.labels import (
    deciding_npv,
    figure_labels,
    headlines,
    key_label,
    printed_unit,
    value_label,
)

if TYPE_CHECKING:
    from sapg_opt.studies.study_result import StudyResult

_MOST_CURVES = 16
PICTURE_FILES = (
    "frontier.png",
    "ranking.png",
    "spread-*.png",
    "sweep-*.png",
    "tornado-*.png",
    "spider-*.png",
)


def study_plots(study: "StudyResult") -> Iterator[tuple[str, Figure]]:
    """Yield the pictures that suit the study, each with a name for its file."""
    layout = study.layout
    if len(study.failed) == len(study.table):
        return
    if layout.frontier:
        yield "frontier", frontier_plot(study)
    elif layout.ranked and not (layout.drawn or layout.varied):
        yield "ranking", ranking_plot(study)
    else:
        moving = [name for name in headlines(study.table) if _moves(study.table[name])]
        for figure in moving or [deciding_npv(study.table)]:
            name = figure.partition("_per_")[0].removesuffix("_mwh").removesuffix("_t")
            for kind, picture in _plots_of(study, figure):
                yield f"{kind}-{name.replace('_', '-')}", picture


def _moves(values: pd.Series) -> bool:
    return bool(values.max() - values.min() > 1e-9 * values.abs().max())


def _plots_of(study: "StudyResult", figure: str) -> Iterator[tuple[str, Figure]]:
    if study.layout.drawn:
        yield "spread", spread_plot(study, figure)
    elif not study.layout.varied:
        yield "sweep", sweep_plot(study, figure)
    else:
        groups = list(_groups(study))
        for number, (_, runs) in enumerate(groups, start=1):
            suffix = f"-{number}" if len(groups) > 1 else ""
            if runs.loc[runs["change"] == 0, figure].notna().any():
                yield f"tornado{suffix}", tornado_plot(study, figure, number)
                yield f"spider{suffix}", spider_plot(study, figure, number)


def _shown(study: "StudyResult", figure: str) -> tuple[str, float]:
    if figure not in study.figures:
        raise InputError(f"The study has no figure '{figure}'. {suggestion(figure, study.figures)}")
    label, unit = figure_labels(study.table).get(figure, (key_label(figure), ""))
    unit, factor = shown_unit(unit, study.currency)
    return axis_label(textwrap.fill(label, 42), unit), factor


def _named(labels: Mapping[str, Any]) -> str:
    named = (f"{key_label(key)}: {value_label(key, value)}" for key, value in labels.items())
    return plain(", ".join(named))


def _groups(study: "StudyResult") -> Iterator[tuple[dict[str, Any], pd.DataFrame]]:
    return itertools.islice(study.groups([*study.layout.swept, *study.layout.ranked]), _MOST_CURVES)


def _add_legend(picture: Figure) -> None:
    if picture.axes[0].get_legend_handles_labels()[0]:
        picture.legend(loc="outside lower center", ncols=2, frameon=False, fontsize="small")


def sweep_plot(study: "StudyResult", figure: str = "npv", along: str | None = None) -> Figure:
    """A figure along one swept key, by default the longest, with a curve for each of the others."""
    label, factor = _shown(study, figure)
    keys = study.labels
    along = along or max(reversed(keys), key=lambda key: study.table[key].nunique())
    if along not in keys:
        raise InputError(f"The study does not sweep '{along}'. {suggestion(along, keys)}")
    steps = study.table.loc[study.table["status"] == "ok", along].drop_duplicates().tolist()
    numeric = study.numbers(along)
    place = numeric[0] if numeric else {step: number for number, step in enumerate(steps)}
    picture, axes = new_axes(study.name)
    curves = study.groups([key for key in keys if key != along])
    for number, (labels, runs) in enumerate(itertools.islice(curves, _MOST_CURVES)):
        values = (runs[figure] * factor).set_axis(runs[along].map(place)).sort_index()
        axes.plot(
            values, linestyle="-" if numeric else "", label=_named(labels), **line_style(number)
        )
    if not numeric:
        axes.set_xticks(
            range(len(steps)),
            [plain(value_label(along, step)) for step in steps],
            rotation=20,
            ha="right",
        )
        axes.set_xlim(-0.5, len(steps) - 0.5)
    unit = printed_unit(numeric[1]) if numeric else ""
    axes.set(xlabel=axis_label(key_label(along), unit), ylabel=label)
    _add_legend(picture)
    return picture


def spread_plot(study: "StudyResult", figure: str = "npv") -> Figure:
    """The share of the samples that exceed each value, with P90, P50 and P10."""
    if figure == "npv" and study.risk is not None:  # which has only the one after tax
        figure = "finance_npv"
    label, factor = _shown(study, figure)
    picture, axes = new_axes(study.name)
    groups = list(_groups(study))
    for number, (labels, runs) in enumerate(groups):
        values = np.sort(runs[figure].dropna()) * factor
        if not len(values):
            continue
        colour = line_style(number)["color"]
        axes.plot(values, np.linspace(100, 0, len(values)), color=colour, label=_named(labels))
        for level in (90, 50, 10):
            value = np.quantile(values, 1 - level / 100)
            axes.plot(value, level, "o", color=colour)
            if len(groups) == 1:
                text = f"P{level}: {value:,.0f}" if abs(value) >= 1e3 else f"P{level}: {value:.4g}"
                axes.annotate(text, (value, level), (8, 4), textcoords="offset points")
    if axes.get_xlim()[0] < 0 < axes.get_xlim()[1]:
        axes.axvline(0, color="black", linewidth=0.8)
    axes.set(xlabel=label.replace("\n", " "), ylabel="Samples that exceed it (%)", ylim=(0, 100))
    _add_legend(picture)
    return picture


def _varied(study: "StudyResult", figure: str, group: int) -> tuple[pd.DataFrame, str, str]:
    label, factor = _shown(study, figure)
    groups = list(_groups(study))
    if not study.layout.varied or not 1 <= group <= len(groups):
        raise InputError(f"The study has no sensitivity numbered {group}.")
    labels, runs = groups[group - 1]
    curves = runs.pivot_table(figure, "change", "key", dropna=False) * factor
    return curves.rename(columns=key_label), _named(labels) or study.name, label


def tornado_plot(study: "StudyResult", figure: str = "npv", group: int = 1) -> Figure:
    """``group`` counts the combinations of sites, sweeps and rankings from 1."""
    return tornado(*_varied(study, figure, group))


def spider_plot(study: "StudyResult", figure: str = "npv", group: int = 1) -> Figure:
    """``group`` is as for ``tornado_plot``."""
    return spider(*_varied(study, figure, group))


def ranking_plot(study: "StudyResult") -> Figure:
    """Each choice at its own optimum, the best on top, with a line to its bound."""
    if "rank" not in study.table:
        raise InputError("The study ranks nothing.")
    runs = study.table.dropna(subset="rank").sort_values("rank", ascending=False, kind="stable")
    label, factor = _shown(study, "objective_value")
    picture, axes = new_axes("Each at its own optimum", height=1.8 + 0.3 * min(len(runs), 100))
    places, values = np.arange(len(runs)), runs["objective_value"] * factor
    axes.hlines(places, runs["objective_bound"] * factor, values, color=COLOURS[7], linewidth=3)
    axes.plot(values, places, "o", color=COLOURS[0])
    for place, value in enumerate(values):
        text = f"{value:,.0f}" if abs(value) >= 1e3 else f"{value:.4g}"
        axes.annotate(text, (value, place), (7, 3), textcoords="offset points", fontsize="small")
    names = [plain(", ".join(map(str, row))) for row in runs[study.labels].to_numpy()]
    axes.set_yticks(places, names)
    axes.set(xlabel=label, ylim=(-0.7, len(runs) - 0.3))
    axes.margins(x=0.12)
    return picture


def frontier_plot(study: "StudyResult") -> Figure:
    """The least net cost of avoiding each amount of CO2, and the mean cost of a tonne."""
    if "net_annual_cost" not in study.figures:
        raise InputError("The study has no frontier.")
    picture, above = new_axes(study.name, height=6.5, rows=2)
    below = picture.axes[1]
    unit, factor = shown_unit("¤", study.currency)
    for number, (labels, runs) in enumerate(_groups(study)):
        kt = runs["co2_avoided_t"] / 1e3
        above.plot(kt, runs["net_annual_cost"] * factor, label=_named(labels), **line_style(number))
        below.plot(kt, runs["abatement_cost_per_t"], **line_style(number))
    above.set_ylabel(axis_label("Net cost", f"{unit}/year"))
    below.set(xlabel="CO2 avoided (kt/year)", ylabel=_shown(study, "abatement_cost_per_t")[0])
    _add_legend(picture)
    return picture
