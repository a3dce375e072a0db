"""Rows and readings that no unit can give."""

import dataclasses

import numpy as np
import pandas as pd

from sapg_opt.calibration.measured_rows import MeasuredRows
from sapg_opt.calibration.meters import Meter
from sapg_opt.errors import InputError, warn

# The first of each pair is never above the second, beyond this many of their uncertainties.
_ORDERED = (
    ("net_power_mw", "gross_power_mw"),
    ("gross_heat_rate_kj_kwh", "net_heat_rate_kj_kwh"),
    ("turbine_heat_rate_kj_kwh", "gross_heat_rate_kj_kwh"),
    ("main_steam_mpa", "feed_pump_mpa"),
    ("cold_reheat_c", "reheat_c"),
)
_SLACK = 3.0
_MOST_IMPOSSIBLE = 0.5  # of the rows; beyond it the columns are wrong, and not some rows
_WILD_K, _WILD_RATIO = 200.0, 4.0
_MOST_NAMED = 5


def possible_rows(rows: MeasuredRows) -> MeasuredRows:
    """Leave out the rows that contradict themselves. Refuse a table in which most do."""
    for problem, impossible, among in _contradictions(rows):
        impossible = impossible[rows.given.index]
        if impossible.sum() > _MOST_IMPOSSIBLE * among:
            raise InputError(
                f"{rows.origin}: {problem} in {impossible.sum():,} of {among:,} rows, which "
                "cannot be. Check the units of the columns, and that none are swapped."
            )
        if impossible.any():
            warn(f"{rows.origin}: {problem} in {_rows_text(impossible)}, left out.")
            rows = rows.only(~impossible.to_numpy(), problem)
    return rows


def _contradictions(rows: MeasuredRows) -> list[tuple[str, pd.Series, int]]:
    """Return each problem, the rows that have it, and how many rows could."""
    power = Meter(rows.power, rows.power, 0.0)
    table, meters, found = rows.values.join(rows.given[rows.power]), (power, *rows.meters), []
    for lower in meters:
        values = table[lower.name]
        if "efficiency" in lower.quantity:
            found.append((f"{lower.name} is above 1", values > 1, int(values.count())))
        for upper in (one for one in meters if (lower.quantity, one.quantity) in _ORDERED):
            excess = pd.Series(
                lower.scaled(values.to_numpy()) - upper.scaled(table[upper.name].to_numpy()),
                table.index,
            )
            # The generator's output is an input, so any excess over it would be fitted.
            slack = (
                0.0 if upper is power else _SLACK * np.hypot(lower.uncertainty, upper.uncertainty)
            )
            found.append(
                (f"{lower.name} is above {upper.name}", excess > slack, int(excess.count()))
            )
    return found


def without_wild_readings(rows: MeasuredRows, model: pd.DataFrame) -> MeasuredRows:
    """Make a gap of each reading that is far from both the case and its own column.

    ``model`` has the case's figures at each row. A column that is far throughout is left alone.
    """
    values = rows.values.copy()
    for meter in rows.meters:
        error = meter.scaled(values[meter.name].to_numpy()) - meter.scaled(
            model[meter.quantity].to_numpy()
        )
        error = pd.Series(error, values.index)
        farthest = _WILD_K if meter.is_temperature else np.log(_WILD_RATIO)
        wild = (error.abs() > farthest) & ((error - error.median()).abs() > farthest)
        if wild.any():
            example = f"{values[meter.name][wild].iloc[0]:.6g} {meter.unit}".strip()
            warn(
                f"{rows.origin}: '{meter.name}' reads what this unit cannot, such as {example}, in "
                f"{_rows_text(wild)}. That is taken as a gap."
            )
            values[meter.name] = values[meter.name].mask(wild)
    return dataclasses.replace(rows, values=values)


def _rows_text(chosen: pd.Series) -> str:
    numbers = chosen.index[chosen].tolist()
    more = f" and {len(numbers) - _MOST_NAMED:,} more" if len(numbers) > _MOST_NAMED else ""
    return f"row{'s' * (len(numbers) > 1)} {', '.join(map(str, numbers[:_MOST_NAMED]))}{more}"
