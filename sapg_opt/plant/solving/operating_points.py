"""The operating points that a user asks for, checked."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from sapg_opt.case.tables.off_design_table import Limits
from sapg_opt.errors import InputError
from sapg_opt.modes import FUEL_SAVING, POWER_BOOSTING, checked_mode

_ROUNDING = 1e-9


@dataclass(frozen=True, eq=False)
class OperatingPoints:
    """Where ``by_gross`` is 1, the load is the generator's. NaN stands for the design value."""

    load: np.ndarray
    solar_heat_mw: np.ndarray
    boosting: np.ndarray
    ambient_c: np.ndarray
    exchanger_rating_mw: np.ndarray
    supply_c: np.ndarray
    cooling_water_c: np.ndarray
    by_gross: np.ndarray

    def __len__(self) -> int:
        return len(self.load)

    def __getitem__(self, rows: Any) -> "OperatingPoints":
        return OperatingPoints(*(column[rows] for column in vars(self).values()))


def checked_points(
    columns: Mapping[str, Any], labels: Any, limits: Limits, design_gross_mw: float
) -> OperatingPoints:
    """``labels`` name the rows in messages; a single point has the one label None."""

    def refuse(row: int, problem: str) -> InputError:
        return InputError(problem if labels[row] is None else f"Row {labels[row]}: {problem}")

    def numbers(name: str, default: float, low: float, high: float, expected: str) -> np.ndarray:
        given = columns.get(name)
        if given is None:
            return np.full(len(labels), default)
        given = np.atleast_1d(np.asarray(given))
        try:
            values = given.astype(float)
        except (TypeError, ValueError):
            values = np.array([_number_or_nan(item) for item in given])
        for row in np.flatnonzero(~((values >= low - _ROUNDING) & (values <= high + _ROUNDING)))[
            :1
        ]:
            raise refuse(row, f"{name}: expected {expected}, got {given[row]}.")
        return np.maximum(values, low)

    modes = np.broadcast_to(np.asarray(columns.get("mode", FUEL_SAVING)).astype(str), len(labels))
    boosting = np.zeros(len(labels))
    for mode in np.unique(modes):
        try:
            boosting[modes == mode] = checked_mode(mode) == POWER_BOOSTING
        except InputError as error:
            raise refuse(int((modes == mode).argmax()), str(error)) from None
    low, high = limits.minimum_load, limits.power
    shares = f"a share of the design power from {low:g} to {high:g} (see plant.limits)"
    load = numbers("load", 1.0, low, high, shares)
    by_gross = columns.get("load") is None and columns.get("gross_power_mw") is not None
    if by_gross:
        low_mw, high_mw = low * design_gross_mw, high * design_gross_mw
        outputs = f"{low_mw:.4g} to {high_mw:.4g} MW (see plant.limits)"
        load = numbers("gross_power_mw", np.nan, low_mw, high_mw, outputs) / design_gross_mw
    return OperatingPoints(
        load,
        numbers("solar_heat_mw", 0.0, 0.0, 1e6, "a heat of 0 MW or more"),
        boosting,
        numbers("ambient_c", np.nan, -70.0, 70.0, "an air temperature from -70 to 70 °C"),
        numbers("exchanger_rating_mw", np.nan, 0.0, 1e6, "a heat of 0 MW or more"),
        numbers("supply_c", np.nan, 20.0, 700.0, "a temperature from 20 to 700 °C"),
        numbers("cooling_water_c", np.nan, -2.0, 60.0, "a water temperature from -2 to 60 °C"),
        np.full(len(labels), float(by_gross)),
    )


def _number_or_nan(item: Any) -> float:
    try:
        return float(item)
    except (TypeError, ValueError):
        return np.nan
