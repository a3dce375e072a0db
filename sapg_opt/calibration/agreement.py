"""A case solved at measured rows, and how far it is from them."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from sapg_opt.calibration.measured_rows import MeasuredRows
from sapg_opt.calibration.meters import Meter, kind_of, steam_columns
from sapg_opt.case.tables.boiler_table import Coal
from sapg_opt.errors import InputError, SolveError
from sapg_opt.plant.building import PlantBuilder
from sapg_opt.plant.results import performance
from sapg_opt.plant.solving.operating_points import OperatingPoints
from sapg_opt.plant.solving.point_solves import Runner
from sapg_opt.progress import task

_ROWS_AT_ONCE = 4000
_LOADS = (0.1, 1.3)  # between which a row counts as running
_FARTHEST_K = 70.0
# A column that is this many times the model's, or as many times less, is not of this plant.
_FARTHEST_RATIO, _LOOSER = 1.5, {"condenser_kpa": 3.0, "flow_kg_s": 3.0}


def running_rows(rows: MeasuredRows, plant: PlantBuilder, least_top: float = 0.0) -> MeasuredRows:
    """Leave out the rows in which the unit is off. Refuse powers that cannot be this plant's."""
    if not len(rows):
        raise InputError(f"{rows.origin}: no row is left: {reasons(rows.left_out)}.")
    design_mw = plant.compiled.on_diagram[rows.power]
    load = rows.power_mw / design_mw
    top = load[load <= _LOADS[1]].max(initial=0.0)
    if (load > _LOADS[1]).mean() > 0.1 or top < max(least_top, _LOADS[0]):
        raise InputError(
            f"{rows.origin}: {rows.power} reaches {rows.power_mw.max():.5g}, and the case's design "
            f"is {design_mw:.5g} MW. Check the unit, and that the table is of this plant."
        )
    rows = rows.only(load >= _LOADS[0], "the unit was off, or below 10 % load")
    return rows.only(rows.power_mw / design_mw <= _LOADS[1], "above 130 % load")


def reasons(left_out: Mapping[str, int]) -> str:
    return "; ".join(f"{count:,} where {why}" for why, count in left_out.items())


def operating_points(plant: PlantBuilder, power: str, given: pd.DataFrame) -> OperatingPoints:
    """The plant's limits do not apply: the unit was seen to run there."""
    zeros, absent = np.zeros(len(given)), np.full(len(given), np.nan)
    is_wet = plant.case.plant.off_design.condenser == "wet"
    return OperatingPoints(
        load=given[power].to_numpy() / plant.compiled.on_diagram[power],
        solar_heat_mw=zeros,
        boosting=zeros,
        ambient_c=np.asarray(given.get("ambient_c", absent)),
        exchanger_rating_mw=absent,
        supply_c=absent,
        cooling_water_c=np.asarray(given.get("cooling_water_c", absent)) if is_wet else absent,
        by_gross=zeros + (power == "gross_power_mw"),
    )


def parameters_at(
    runner: Runner, plant: PlantBuilder, power: str, given: pd.DataFrame
) -> np.ndarray:
    """Return the flowsheet's inputs at each row, without sun."""
    ps, data = runner.parameters(operating_points(plant, power, given)), plant.case.plant
    customers = zip(steam_columns(data), data.process_steam, strict=False)
    extra_kg_s = {
        f"extra_steam.{number}": given[column].clip(lower=0.0).to_numpy() - customer.flow_kg_s
        for number, (column, customer) in enumerate(customers, 1)
        if column in given
    }
    return runner.solver.changed(ps, **extra_kg_s)


def with_indicators(readings: Mapping[str, Any], coal: Coal) -> dict[str, Any]:
    return {**readings, **performance.against_baseline(readings, readings, coal)}


def solved_at(plant: PlantBuilder, power: str, given: pd.DataFrame) -> pd.DataFrame:
    """Return the figures at each row, which are NaN where it has no physical solution."""
    runner, parts = Runner(plant.compiled, plant.case.plant), []
    ps = parameters_at(runner, plant, power, given)
    firsts = range(0, len(ps), _ROWS_AT_ONCE)
    with task("Solving the measured rows", len(firsts)) as advance:
        for first in firsts:
            states = runner.solver.without_sun(ps[first : first + _ROWS_AT_ONCE], lenient=True)
            states.gauges[states.broken_checks.any(axis=1)] = np.nan
            parts.append(pd.DataFrame(with_indicators(states.readings(), plant.case.plant.coal)))
            advance()
    return pd.concat(parts).set_axis(given.index)


def along_power(solved: pd.DataFrame, rows: MeasuredRows) -> pd.DataFrame:
    """Return rough figures at all the rows, from those that were solved at some of them."""
    solved = solved.dropna(subset="coal_t_h").sort_values(rows.power)
    if solved.empty:
        raise SolveError(f"The case has no physical state at any row of {rows.origin}.")
    figures = {q: np.interp(rows.power_mw, solved[rows.power], solved[q]) for q in rows.quantities}
    return pd.DataFrame(figures, rows.given.index)


def errors_of(rows: MeasuredRows, model: pd.DataFrame) -> pd.DataFrame:
    """Return each meter's bias and RMS error, model less measurement, in its unit."""
    records = []
    for meter in rows.meters:
        error = (model[meter.quantity] - rows.values[meter.name]).dropna()
        mean = rows.values[meter.name][error.index].mean()
        bias, rms = error.mean(), np.sqrt((error**2).mean())
        shares = (np.nan, np.nan) if meter.is_temperature else (bias / mean, rms / mean)
        records.append((meter.quantity, meter.unit, len(error), mean, bias, rms, *shares))
    columns = ["quantity", "unit", "rows", "mean", "bias", "rms", "bias_share", "rms_share"]
    names = pd.Index([meter.name for meter in rows.meters], name="meter")
    return pd.DataFrame(records, index=names, columns=columns)


def require_same_plant(rows: MeasuredRows, model: pd.DataFrame, plant: PlantBuilder) -> None:
    """Refuse columns that no law could explain. The high loads show them best."""
    is_high = (rows.power_mw >= np.quantile(rows.power_mw, 0.7)) & model["coal_t_h"].notna()
    problems = []
    for meter in rows.meters:
        known = is_high & rows.values[meter.name].notna()
        if known.any():
            measured, ours = (
                rows.values[meter.name][known].median(),
                model[meter.quantity][known].median(),
            )
            if meter.quantity == "main_steam_mpa":  # anything from sliding to throttled will do
                design = plant.compiled.on_diagram
                flow = model["main_steam_kg_s"][known].median() / design["main_steam_kg_s"]
                ours = np.clip(measured, *np.array([min(flow, 1), 1]) * design[meter.quantity])
            if _is_far(meter, measured, ours):
                problems.append(
                    f"'{meter.name}' is about {measured:.4g} {meter.unit} where the case gives "
                    f"{ours:.4g}{_unit_hint(meter, measured, ours)}"
                )
    if problems:
        raise InputError(
            f"{rows.origin} does not fit the case: {'; '.join(problems)}. Check the units, and "
            "that the table is of this plant."
        )


def _is_far(meter: Meter, measured: float, ours: float) -> bool:
    if meter.is_temperature:
        return abs(measured - ours) > _FARTHEST_K
    ratio = _LOOSER.get(meter.quantity.rpartition(".")[2], _FARTHEST_RATIO)
    return ours > 0 and not 1 / ratio < measured / ours < ratio


def _unit_hint(meter: Meter, measured: float, ours: float) -> str:
    kind, own = kind_of(meter.quantity)

    def miss(unit: str) -> float:
        value = (measured * kind.factors[unit] + kind.offsets.get(unit, 0.0)) / kind.factors[own]
        return abs(value / ours - 1)

    unit = next((unit for unit in kind.factors if miss(unit) < 0.12), None)
    return f" (is it in {unit}?)" if unit else ""
