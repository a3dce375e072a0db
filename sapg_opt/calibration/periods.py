"""Which rows show the unit as the case describes it: by the user's word, or by their steps."""

import json
from dataclasses import dataclass, replace
from itertools import groupby

import numpy as np
import pandas as pd

from sapg_opt.calibration.agreement import reasons
from sapg_opt.calibration.measured_rows import MeasuredRows
from sapg_opt.calibration.meters import heater_states, steam_columns
from sapg_opt.calibration.step_causes import Cause, cause_of
from sapg_opt.calibration.steps import Stretches, find_stretches
from sapg_opt.case.case_file import Case
from sapg_opt.case.tables.plant_table import PlantSection
from sapg_opt.errors import InputError, warn

_TRACE_OF_STEAM = 0.005  # of the main steam
_LEAST_FITTED_ROWS = 12
_STAMP = "%Y-%m-%d %H:%M"
_MOST_NAMED = 4


@dataclass(frozen=True)
class Period:
    """A stretch of time. One that is not the ordinary has a ``cause`` and its ``evidence``."""

    first: str
    last: str
    rows: int
    fitted: bool
    cause: str
    evidence: str


def stated_rows(rows: MeasuredRows, case: Case) -> MeasuredRows:
    """Keep the rows in the user's periods, whose heaters and process steam the case can follow."""
    plant = case.plant
    if case.measurements and case.measurements.periods:
        if rows.times is None:
            raise InputError(f"measurements.periods: {rows.origin} has no dates.")
        inside = [
            (rows.times >= start) & (rows.times < end) for start, end in case.measurements.spans
        ]
        rows = rows.only(np.any(inside, axis=0), "the time is outside measurements.periods")
    for column, heater in heater_states(plant).items():
        if column in rows.given:
            state = "out of" if heater.in_service else "in"
            differs = (rows.given[column] > 0.5) != heater.in_service
            rows = rows.only(rows.given[column].notna().to_numpy(), f"no {column}")
            rows = rows.only(
                ~differs[rows.given.index].to_numpy(), f"{heater.name} was {state} service"
            )
            rows = rows.without_given(column)
    for column in (column for column in steam_columns(plant) if column in rows.given):
        rows = rows.only(rows.given[column].notna().to_numpy(), f"no {column}")
        if not plant.process_steam:
            rows = _without_steam_taken(rows, column, plant)
    if not len(rows):
        raise InputError(f"{rows.origin}: no row is left: {reasons(rows.left_out)}.")
    return rows


def _without_steam_taken(rows: MeasuredRows, column: str, plant: PlantSection) -> MeasuredRows:
    taken = (rows.given[column] > _TRACE_OF_STEAM * plant.main_steam.flow_kg_s).to_numpy()
    if taken.any():
        warn(
            f"{rows.origin}: the case has no process steam, so rows with {column} are left out. "
            'To use them, give plant.process_steam its after_stage and flow = "0 t/h".'
        )
    return rows.only(~taken, "process steam was taken").without_given(column)


def ordinary_rows(
    rows: MeasuredRows, case: Case, model: pd.DataFrame
) -> tuple[np.ndarray, list[Period]]:
    """Return which rows to fit, and the periods if there are several.

    ``model`` has the case's figures at each row. Periods that the user gave are all fitted.
    """
    everything = np.ones(len(rows), bool)
    if rows.times is None:
        return everything, []
    order = np.argsort(rows.times, kind="stable")
    found = find_stretches(rows.in_order(order))
    if found is None:
        return everything, []
    state = np.empty(len(rows), int)
    state[order] = found.state
    states = _States(found, rows, state, model, case.plant)
    chosen = states.latest_ordinary()
    is_stated = bool(case.measurements and case.measurements.periods)
    fitted = everything if is_stated else state == chosen
    periods = []
    for run in np.split(order, np.flatnonzero(np.diff(found.state)) + 1):
        if (own := int(state[run[0]])) >= 0:
            first, last = rows.times[run[[0, -1]]].strftime(_STAMP)
            why = ("", "") if own == chosen else states.described(own, chosen)
            periods.append(Period(first, last, len(run), bool(fitted[run[0]]), *why))
    return fitted, [_joined(list(alike)) for _, alike in groupby(periods, lambda one: one.cause)]


def _joined(neighbours: list[Period]) -> Period:
    """Return periods of one cause as one, with the evidence of the longest."""
    longest = max(neighbours, key=lambda period: period.rows)
    count = sum(period.rows for period in neighbours)
    return replace(longest, first=neighbours[0].first, last=neighbours[-1].last, rows=count)


def period_warning(periods: list[Period]) -> str:
    def span(period: Period) -> str:
        return f"{period.first} to {period.last}"

    others = [period for period in periods if period.cause]
    told = [
        f"From {span(period)}, likely {period.cause} ({period.evidence})."
        for period in others[-_MOST_NAMED:]
    ]
    if len(others) > _MOST_NAMED:
        told.append(f"{len(others) - _MOST_NAMED} earlier periods differ too.")
    if all(period.fitted for period in periods):
        choice = "measurements.periods holds them all, so the fit is a mean of different units."
    else:
        longest = max(others, key=lambda period: period.rows)
        example = json.dumps([[longest.first, longest.last]])
        spans = " and ".join(span(period) for period in periods if period.fitted)
        choice = (
            f"Only {spans} was fitted, as the latest ordinary state. To fit another, set "
            f"measurements.periods = {example}."
        )
    return " ".join(["The unit was not the same throughout.", *told, choice])


class _States:
    def __init__(
        self,
        found: Stretches,
        rows: MeasuredRows,
        state: np.ndarray,
        model: pd.DataFrame,
        plant: PlantSection,
    ) -> None:
        self._found, self._plant = found, plant
        self._counts = np.bincount(state[state >= 0])
        self._ends = [np.flatnonzero(found.state == n)[-1] for n in range(len(found.level))]
        errors = {
            meter.quantity: meter.scaled(rows.values[meter.name].to_numpy())
            - meter.scaled(model[meter.quantity].to_numpy())
            for meter in found.meters
        }
        self._off_case = pd.DataFrame(errors).groupby(state).median()

    def latest_ordinary(self) -> int:
        """Go back in time for as long as a state is unusual beside an earlier one."""
        by_time = sorted(range(len(self._ends)), key=lambda n: -self._ends[n])
        chosen, *earlier = [n for n in by_time if self._counts[n] >= _LEAST_FITTED_ROWS] or by_time
        for other in earlier:
            if self._cause(chosen, other).unusual:
                chosen = other
        return chosen

    def described(self, state: int, ordinary: int) -> tuple[str, str]:
        step, meters = self._found.level[state] - self._found.level[ordinary], self._found.meters
        clearest = self._moved(step)[:3]
        evidence = ", ".join(f"{meters[n].name} {meters[n].error_text(step[n])}" for n in clearest)
        return self._cause(state, ordinary).text, evidence

    def _moved(self, step: np.ndarray) -> list[int]:
        """Return the meters, clearest first. Once one has shown a step, the others need less."""
        clearness = np.abs(step) / self._found.resolution
        return [int(n) for n in np.argsort(-clearness) if clearness[n] > 0.5]

    def _cause(self, state: int, other: int) -> Cause:
        quantities = [meter.quantity for meter in self._found.meters]
        step = self._found.level[state] - self._found.level[other]
        return cause_of(
            dict(zip(quantities, step.tolist(), strict=True)),
            [quantities[n] for n in self._moved(step)],
            {quantity: float(self._off_case[quantity][state]) for quantity in quantities},
            self._ends[state] > self._ends[other],
            self._plant,
        )
