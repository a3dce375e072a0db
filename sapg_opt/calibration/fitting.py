"""A calibration from start to end: plan it, fit it, try it on other days, and word the result."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from sapg_opt.calibration import agreement
from sapg_opt.calibration.case_editing import edited
from sapg_opt.calibration.consequences import SAVING_LOADS, Consequences
from sapg_opt.calibration.estimation import Estimate, Estimator
from sapg_opt.calibration.measured_rows import MeasuredRows
from sapg_opt.calibration.misfits import misfit_warnings
from sapg_opt.calibration.periods import Period, ordinary_rows, period_warning, stated_rows
from sapg_opt.calibration.planner import Plan, Unknown, quantity_text
from sapg_opt.calibration.plausibility import possible_rows, without_wild_readings
from sapg_opt.calibration.predictions import Predictor
from sapg_opt.calibration.priors import plan_fit
from sapg_opt.calibration.steady_groups import grouped, steady_rows
from sapg_opt.case.case_file import Case
from sapg_opt.errors import InputError, SolveError
from sapg_opt.plant.building import PlantBuilder
from sapg_opt.progress import task

_LEAST_TOP_LOAD = 0.4
_MOST_COMPARED, _ROUGHLY_SOLVED = 5000, 300
_ROWS_TO_HOLD_OUT, _DAYS_TO_HOLD_OUT, _EVERY_NTH_DAY = 100, 4, 3
_STEAM_PATH = ("plant.main_steam", "plant.reheat", "plant.second_reheat", "plant.stages")


@dataclass(frozen=True, eq=False)
class Fit:
    """``edits`` and ``marks`` turn the user's case into the fitted one. ``steady`` was fitted."""

    plan: Plan
    estimate: Estimate
    edits: dict[str, Any]
    marks: dict[str, str]
    steady: MeasuredRows
    compared: MeasuredRows
    before: pd.DataFrame
    after: pd.DataFrame
    held_out: pd.DataFrame | None
    held_out_days: list[str]
    periods: list[Period]
    solar_saving: pd.DataFrame
    warnings: list[str]
    notes: list[str]


def fit_case(case: Case, rows: MeasuredRows) -> Fit:
    typed = PlantBuilder(case)
    with task("Building the flowsheet"):
        design = typed.compiled.on_diagram
    rows, periods = _rows_to_fit(typed, rows)
    compared = _thinned(rows)
    before = agreement.solved_at(typed, rows.power, compared.given)
    agreement.require_same_plant(compared, before, typed)
    steady = steady_rows(rows, design[rows.power])

    plan = plan_fit(typed, steady)
    with task("Building the flowsheet with the laws that the data support"):
        planned = PlantBuilder(edited(case, plan.edits))
        estimator = _estimator(planned, plan, steady, design["gross_power_mw"])
    held_out, days = None, _days_to_hold_out(steady)
    with task("Fitting", 1 + bool(days)) as advance:
        if days:
            trial = _fitted(estimator, steady.only(~_on(steady, days)))
            plant, unseen = (
                PlantBuilder(edited(case, _changes(plan, trial)[0])),
                _thinned(rows.only(_on(rows, days))),
            )
            held_out = agreement.errors_of(
                unseen, agreement.solved_at(plant, rows.power, unseen.given)
            )
            advance()
        estimate = _fitted(estimator, steady)
    _require_most_meters(estimate, steady)

    edits, marks = _changes(plan, estimate)
    plant = PlantBuilder(edited(case, edits))
    after = agreement.solved_at(plant, rows.power, compared.given)
    ends = steady.given.iloc[[steady.power_mw.argmin(), steady.power_mw.argmax()]]
    at_ends = agreement.solved_at(plant, rows.power, ends)
    if at_ends["coal_t_h"].isna().any():
        lost_mw = ends[rows.power][at_ends["coal_t_h"].isna()].iloc[0]
        raise SolveError(
            f"The fitted plant has no physical state at the measured {lost_mw:.4g} MW."
        )
    load = at_ends["net_power_mw"].to_numpy() / plant.compiled.on_diagram["net_power_mw"]
    pressure = after["main_steam_mpa"].max() / plant.compiled.on_diagram["main_steam_mpa"]
    for key, value in _wider_limits(case, load, pressure).items():
        edits[key], marks[key] = value, "calibrated: to hold the measured rows"
    consequences = Consequences(planned, plan)
    with task("Finding the solar saving"):
        saving = consequences.solar_saving(estimate, typed, plant)
    warnings = [period_warning(periods)] if periods else []
    warnings += misfit_warnings(compared, before, after, estimate)
    notes = [*plan.notes, *consequences.mixed_losses(estimate, steady)]
    if len(saving) < SAVING_LOADS:
        notes.append(
            f"The solar saving is given at {len(saving)} of {SAVING_LOADS} loads. At the others "
            "the plant takes no solar heat, or has no state; `sapg-opt point` says why."
        )
    edits["calibration"] = _basis(steady, estimate, load) | _findings(case, warnings, saving)
    return Fit(
        plan=plan,
        estimate=estimate,
        edits=edits,
        marks=marks,
        steady=steady,
        compared=compared,
        before=before,
        after=after,
        held_out=held_out,
        held_out_days=days,
        periods=periods,
        solar_saving=saving,
        warnings=warnings,
        notes=notes,
    )


def _rows_to_fit(typed: PlantBuilder, rows: MeasuredRows) -> tuple[MeasuredRows, list[Period]]:
    """Keep the possible readings of the running unit, in one state."""
    rows = stated_rows(
        possible_rows(agreement.running_rows(rows, typed, _LEAST_TOP_LOAD)), typed.case
    )
    solved = agreement.solved_at(typed, rows.power, _thinned(rows, _ROUGHLY_SOLVED).given)
    model = agreement.along_power(solved, rows)
    rows = without_wild_readings(rows, model)
    ordinary, periods = ordinary_rows(rows, typed.case, model)
    rows = rows.only(ordinary, "the unit was in another state").with_read_meters()
    return agreement.running_rows(rows, typed, _LEAST_TOP_LOAD), periods


def _thinned(rows: MeasuredRows, most: int = _MOST_COMPARED) -> MeasuredRows:
    return rows.only(np.arange(len(rows)) % math.ceil(len(rows) / most) == 0)


def _estimator(planned: PlantBuilder, plan: Plan, rows: MeasuredRows, gross_mw: float) -> Estimator:
    """``planned`` is the case with the plan's edits, and ``gross_mw`` its output as typed."""
    meters, keys = list(rows.meters), [unknown.key for unknown in plan.unknowns]
    predictor = Predictor(planned, keys, [meter.quantity for meter in meters])
    return Estimator(
        predictor, plan.unknowns, meters, planned.case.plant.rated_power_mw or gross_mw
    )


def _fitted(estimator: Estimator, rows: MeasuredRows) -> Estimate:
    try:
        return estimator.fit(rows.power, grouped(rows))
    except SolveError as error:
        raise SolveError(
            f"The fit to {rows.origin} failed: {error}. `sapg-opt compare` shows where the case "
            "and the table are far apart."
        ) from None


def _days_to_hold_out(rows: MeasuredRows) -> list[str]:
    if rows.times is None or len(rows) < _ROWS_TO_HOLD_OUT:
        return []
    days = rows.times.normalize().unique().sort_values().strftime("%Y-%m-%d")
    return list(days[1::_EVERY_NTH_DAY]) if len(days) >= _DAYS_TO_HOLD_OUT else []


def _on(rows: MeasuredRows, days: list[str]) -> np.ndarray:
    assert rows.times is not None
    return rows.times.normalize().isin(pd.to_datetime(days))


def _require_most_meters(estimate: Estimate, rows: MeasuredRows) -> None:
    if 2 * len(estimate.bad_meters) > len(rows.meters):
        names = ", ".join(meter.name for meter in estimate.bad_meters)
        raise InputError(
            f"{rows.origin}: {len(estimate.bad_meters)} of {len(rows.meters)} columns contradict "
            f"the case or each other ({names}). Check their units, and that the table is of this "
            "plant. A value of the case that is only a guess should be marked '# assumed'."
        )


def _changes(plan: Plan, estimate: Estimate) -> tuple[dict[str, Any], dict[str, str]]:
    """Return the edits that the fit has earned, and a comment for each."""
    edits = dict(plan.edits)
    sizes: dict[str, dict[float, str]] = {}
    for n in np.flatnonzero(estimate.is_fitted):
        unknown, value, uncertainty = plan.unknowns[n], estimate.values[n], estimate.uncertainty[n]
        digits = 2 - math.floor(math.log10(uncertainty))
        text = quantity_text(np.clip(round(value, digits), *unknown.bounds), unknown.unit)
        if unknown.curve:
            curve = edits[unknown.curve]
            edits[unknown.curve] = [[x, text if x == unknown.share else y] for x, y in curve]
        else:
            edits[unknown.key] = text
        of_key = sizes.setdefault(unknown.curve or unknown.key, {})
        of_key[unknown.share] = _uncertainty_text(unknown, value, uncertainty)
        of_key[unknown.share] += " (at its bound)" * unknown.is_at_bound(value)
    marks = {
        key: "calibrated: ± " + " / ".join(found[share] for share in sorted(found))
        for key, found in sizes.items()
    }
    path_moved = any(key.startswith(_STEAM_PATH) for key in sizes)
    for unknown in plan.unknowns:
        key = unknown.curve or unknown.key
        stays = key in sizes or key in plan.assumed or (key in plan.restated and path_moved)
        if key in edits and not stays:
            del edits[key]
            edits.pop(plan.restated.get(key, ""), None)
    if "plant.off_design.pressure_schedule" not in edits:
        edits.pop("plant.off_design.pressure_control", None)
    for key, old in plan.restated.items():
        if key in edits and key not in marks:
            marks[key] = f"restated: in place of the {old.rpartition('.')[2]}"
    for key in edits.keys() - marks.keys():
        if edits[key] is not None:
            marks[key] = (
                f"assumed: {plan.assumed[key]}"
                if key in plan.assumed
                else "calibrated: as measured"
            )
    return edits, dict(sorted(marks.items()))


def _uncertainty_text(unknown: Unknown, value: float, uncertainty: float) -> str:
    """The file keeps the user's own unit of pressure or flow, so these get a share."""
    if unknown.unit in ("MPa", "kg/s"):
        return f"{100 * uncertainty / value:.2g} %"
    return f"{uncertainty:.2g} {unknown.unit.replace('°C', 'K')}".strip()


def _wider_limits(case: Case, load: np.ndarray, pressure: float) -> dict[str, float]:
    limits, wider = case.plant.limits, {}
    if load[0] < limits.minimum_load:
        wider["minimum_load"] = max(math.floor(95 * load[0]) / 100, 0.1)
    if load[1] + 0.02 > limits.power:
        wider["power"] = math.ceil(100 * load[1] + 2) / 100
    if pressure + 0.02 > limits.main_steam_pressure and pressure > 1.001:
        wider["main_steam_pressure"] = min(math.ceil(100 * pressure + 2) / 100, 1.5)
    return {f"plant.limits.{key}": value for key, value in wider.items()}


def _basis(rows: MeasuredRows, estimate: Estimate, load: np.ndarray) -> dict[str, Any]:
    basis: dict[str, Any] = {
        "data": rows.origin.replace("\\", "/").rpartition("/")[2],
        "rows": len(rows),
    }
    if rows.times is not None:
        basis["period"] = f"{rows.times.min():%Y-%m-%d} to {rows.times.max():%Y-%m-%d}"
    basis |= {"lowest_load": round(float(load[0]), 3), "highest_load": round(float(load[1]), 3)}
    return basis | {"bad_meters": [meter.name for meter in estimate.bad_meters]}


def _findings(case: Case, warnings: list[str], saving: pd.DataFrame) -> dict[str, Any]:
    entries = saving.round(2).rename(columns={"solar_heat_mw": "solar_heat"})
    entries["solar_heat"] = [quantity_text(mw, "MW") for mw in entries["solar_heat"]]
    return {
        "warnings": warnings,
        "integration": case.integration.summary(case.plant),
        "solar_saving": entries.to_dict("records"),
    }
