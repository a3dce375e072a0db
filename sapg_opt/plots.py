"""Every picture as a function that returns a matplotlib figure, which Jupyter shows.

Given a year's result, each function draws what the report shows of it.
"""

import functools
import inspect
from collections.abc import Callable
from typing import Any, Concatenate, ParamSpec

from matplotlib.figure import Figure

from sapg_opt.economics.accounts.appraisal import Appraisal
from sapg_opt.economics.accounts.input_effects import Sensitivity
from sapg_opt.errors import InputError
from sapg_opt.plant.results.steady_state import Point
from sapg_opt.report.pictures import design_plots, finance_plots, point_plots, year_plots
from sapg_opt.report.pictures.flow_diagram import flow_diagram as _flow_diagram
from sapg_opt.report.pictures.loss_plot import energy_path as _energy_path
from sapg_opt.report.pictures.sankey import exergy_sankey as _exergy_sankey
from sapg_opt.report.pictures.subjects import main_sensitivity, peak_point, retrofit_accounts
from sapg_opt.results.record import YearRecord
from sapg_opt.studies import study_plots
from sapg_opt.studies.study_result import StudyResult

__all__ = [
    "alternatives",
    "capital",
    "cash_flow",
    "energy_path",
    "exchanger_profiles",
    "exergy_sankey",
    "flow_diagram",
    "frontier",
    "modes",
    "monthly_energy",
    "objective",
    "overview",
    "ranking",
    "spider",
    "spread",
    "sweep",
    "tornado",
    "ts_diagram",
    "week",
]

Subject = Point | YearRecord | Appraisal | Sensitivity | StudyResult
_Draw = Callable[..., Figure]
_Choices = ParamSpec("_Choices")
_CHOICES = {
    "start": "The first day, as ``MM-DD`` or ``YYYY-MM-DD``.",
    "scope": "``retrofit``, ``plant`` or ``baseline``; by default the case's.",
    "indicator": "One of the accounts' indicators, such as ``irr``.",
    "figure": "A column of the study's table.",
    "along": "The swept key for the horizontal axis.",
}

# By what a picture draws: the function that returns it, and from what else it can be had.
_SUBJECTS: dict[type, tuple[str, Any, Any]] = {
    Point: ("Plant.solve", YearRecord, peak_point),
    YearRecord: ("simulate, schedule or optimize", None, None),
    Appraisal: ("finance", YearRecord, retrofit_accounts),
    Sensitivity: ("sensitivity", Appraisal, main_sensitivity),
    StudyResult: ("study", None, None),
}


def _as(kind: type, given: Any) -> Any:
    """Return None for what cannot be made into this kind."""
    if isinstance(given, kind):
        return given
    _, origin, derive = _SUBJECTS[kind]
    given = origin and _as(origin, given)
    return None if given is None else derive(given)


def _of(
    kind: type, draw: Callable[Concatenate[Any, _Choices], Figure]
) -> Callable[Concatenate[Subject, _Choices], Figure]:
    @functools.wraps(draw)
    def picture(subject: Subject, /, *choices: _Choices.args, **named: _Choices.kwargs) -> Figure:
        drawn = _as(kind, subject)
        if drawn is None:
            raise InputError(
                f"This picture needs the result of {_SUBJECTS[kind][0]}, "
                f"not a {type(subject).__name__}."
            )
        return draw(drawn, *choices, **named)

    picture.__doc__ = _documented(kind, draw)
    return picture


def _or_of_a_study(draw: _Draw, draw_study: _Draw) -> _Draw:
    @functools.wraps(draw)
    def picture(subject: Subject, /, *choices: str | int, **named: str | int) -> Figure:
        chosen = draw_study if isinstance(subject, StudyResult) else draw
        return chosen(subject, *choices, **named)

    picture.__doc__ = (
        f"{draw.__doc__}\nNotes\n-----\nIt also draws a `study` with ``vary``, and then takes "
        "``figure``, a column of its table, and ``group``, which counts its grid's points from 1."
    )
    return picture


def _documented(kind: type, draw: _Draw) -> str:
    subject, *choices = inspect.signature(draw).parameters
    makers, origin = [], kind
    while origin:
        maker, origin, _ = _SUBJECTS[origin]
        makers.append(maker)
    lines = [inspect.getdoc(draw) or "", "", "Parameters", "----------", f"{subject} : a result"]
    lines.append(f"    Of {'; or of '.join(makers)}.")
    for name in choices:
        lines += [f"{name} : str, optional", f"    {_CHOICES[name]}"]
    return "\n".join([*lines, "", "Returns", "-------", "matplotlib.figure.Figure", ""])


flow_diagram = _of(Point, _flow_diagram)
ts_diagram = _of(Point, point_plots.ts_diagram)
exchanger_profiles = _of(Point, point_plots.exchanger_profiles)
exergy_sankey = _of(Point, _exergy_sankey)

overview = _of(YearRecord, design_plots.overview)
alternatives = _of(YearRecord, design_plots.alternatives)
objective = _of(YearRecord, design_plots.objective)
energy_path = _of(YearRecord, _energy_path)
monthly_energy = _of(YearRecord, year_plots.monthly_energy)
modes = _of(YearRecord, year_plots.modes)
week = _of(YearRecord, year_plots.week)

capital = _of(Appraisal, finance_plots.capital_plot)
cash_flow = _of(Appraisal, finance_plots.cash_flow_plot)
tornado = _or_of_a_study(_of(Sensitivity, finance_plots.tornado_plot), study_plots.tornado_plot)
spider = _or_of_a_study(_of(Sensitivity, finance_plots.spider_plot), study_plots.spider_plot)

sweep = _of(StudyResult, study_plots.sweep_plot)
ranking = _of(StudyResult, study_plots.ranking_plot)
spread = _of(StudyResult, study_plots.spread_plot)
frontier = _of(StudyResult, study_plots.frontier_plot)
