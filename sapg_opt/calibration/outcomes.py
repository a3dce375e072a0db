"""What a comparison and a calibration give back."""

import dataclasses
import json
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from sapg_opt.calibration import agreement
from sapg_opt.calibration.fitting import Fit
from sapg_opt.calibration.measured_rows import MeasuredRows
from sapg_opt.calibration.periods import Period
from sapg_opt.case.case_file import Case

_FAR = 3.0  # uncertainties
_NOT_ON_A_DIAGRAM = (
    "plant.own_use",
    "plant.off_design",
    "plant.valves",
    "plant.condenser",
    "plant.no_load_loss",
    "plant.boiler.no_load_loss",
    "plant.boiler.friction_share",
)
_TWINS = {"main_steam_kg_s": "feedwater_kg_s", "feedwater_kg_s": "main_steam_kg_s"}


@dataclass(frozen=True, eq=False)
class ComparisonRecord:
    """``measured`` and ``model`` have a column for each meter; ``given`` has what was set."""

    case: Case
    data: str
    given: pd.DataFrame
    measured: pd.DataFrame
    model: pd.DataFrame
    errors: pd.DataFrame
    left_out: dict[str, int]

    @classmethod
    def of(cls, case: Case, rows: MeasuredRows, solved: pd.DataFrame) -> Any:
        rows = rows.only(solved["coal_t_h"].notna().to_numpy(), "the case has no physical state")
        solved = solved.loc[rows.given.index]
        model = pd.DataFrame({meter.name: solved[meter.quantity] for meter in rows.meters})
        given = rows.given if rows.times is None else rows.given.assign(time=rows.times)
        errors = agreement.errors_of(rows, solved)
        return cls(case, rows.origin, given, rows.values, model, errors, rows.left_out)

    def to_dict(self) -> dict[str, Any]:
        """Return what ``compare --json`` prints."""
        counts = {"data": self.data, "rows": len(self.given), "left_out": self.left_out}
        return counts | {"errors": as_plain(self.errors, "index")}


def as_plain(frame: pd.DataFrame, orient: Any) -> Any:
    """Return a table as JSON holds it, with None for NaN."""
    return json.loads(frame.to_json(orient=orient))


def error_rows(*tables: pd.DataFrame) -> list[tuple[str, ...]]:
    """Return each meter with its bias and RMS error in each table, as text."""

    def text(row: Any, figure: str, sign: str) -> str:
        if pd.isna(row[figure]):
            return ""
        if row["unit"] == "°C":
            return f"{row[figure]:{sign}z.1f} K"
        return f"{100 * row[f'{figure}_share']:{sign}z.2f} %"

    figures = (("bias", "+"), ("rms", ""))
    return [
        (name, *(text(table.loc[name], *figure) for table in tables for figure in figures))
        for name in tables[0].index
    ]


def parameter_table(fit: Fit) -> pd.DataFrame:
    records = []
    for n in np.flatnonzero(fit.estimate.is_fitted):
        unknown, value = fit.plan.unknowns[n], fit.estimate.values[n]
        records.append(
            {
                "key": unknown.curve or unknown.key,
                "at": unknown.share if unknown.curve else np.nan,
                "unit": unknown.unit,
                "prior": unknown.prior,
                "value": value,
                "uncertainty": fit.estimate.uncertainty[n],
                "at_bound": unknown.is_at_bound(value),
            }
        )
    columns = ["key", "at", "unit", "prior", "value", "uncertainty", "at_bound"]
    return pd.DataFrame(records, columns=columns)


def period_table(fit: Fit) -> pd.DataFrame:
    columns = [field.name for field in dataclasses.fields(Period)]
    return pd.DataFrame(map(dataclasses.asdict, fit.periods), columns=columns)


def not_identified(fit: Fit) -> list[str]:
    """Return the keys that stay as they were, in the form in which the case gave them."""
    pairs = zip(fit.plan.unknowns, fit.estimate.is_fitted, strict=True)
    keys = (unknown.curve or unknown.key for unknown, is_fitted in pairs if not is_fitted)
    return list(dict.fromkeys(fit.plan.restated.get(key, key) for key in keys))


def moved_far(parameters: pd.DataFrame) -> list[str]:
    """Return the diagram's values that the meters contradict, though no meter was found bad."""
    moved = (parameters["value"] - parameters["prior"]).abs() > _FAR * parameters["uncertainty"]
    keys = parameters["key"][moved & parameters["at"].isna()]
    return [key for key in keys if not key.startswith(_NOT_ON_A_DIAGRAM)]


def bad_meter_findings(fit: Fit) -> dict[str, str]:
    findings, rows = {}, fit.steady
    for meter, (low, high) in fit.estimate.bad_meters.items():
        findings[meter.name] = (
            f"Against the other meters and the diagram it reads {meter.error_text(high)} at "
            f"{rows.power_mw.max():.0f} MW and {meter.error_text(low)} at "
            f"{rows.power_mw.min():.0f} MW."
        )
        trusted = (other for other in rows.meters if other not in fit.estimate.bad_meters)
        for twin in (other for other in trusted if other.quantity == _TWINS.get(meter.quantity)):
            findings[meter.name] += f" It disagrees with {twin.name}, which was kept."
        if meter.quantity == "coal_t_h":
            findings[meter.name] += " A wrong heating value in plant.coal looks the same."
    return findings
