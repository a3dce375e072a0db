"""A table of measurements, read under the keys of a point and in their units."""

import dataclasses
import re
from collections import defaultdict
from dataclasses import dataclass

import numpy as np
import pandas as pd

from sapg_opt.calibration.meters import (
    CONDITIONS,
    POWERS,
    Meter,
    converted,
    measurable,
    stated_uncertainty,
)
from sapg_opt.case.case_file import Case
from sapg_opt.case.tables.measurement_tables import Measurements, Tag
from sapg_opt.errors import InputError, suggestion, warn
from sapg_opt.series.columns import Columns, read_columns
from sapg_opt.series.tables.sources import Source
from sapg_opt.spelling import likely_meant

_WITH_UNIT = re.compile(r"(.*?)\s*[\[(](.*)[\])]")
_COOLANT_RANGE_C = {"cooling_water_c": (-2.0, 45.0), "ambient_c": (-60.0, 55.0)}


@dataclass(frozen=True, eq=False)
class MeasuredRows:
    """``given`` has the column ``power`` and any conditions. ``values`` has one for each meter.

    Both are indexed by the row number in the file. ``left_out`` counts rows by the reason.
    """

    origin: str
    power: str
    given: pd.DataFrame
    meters: tuple[Meter, ...]
    values: pd.DataFrame
    times: pd.DatetimeIndex | None
    left_out: dict[str, int]

    def __len__(self) -> int:
        return len(self.given)

    @property
    def power_mw(self) -> np.ndarray:
        return self.given[self.power].to_numpy()

    @property
    def quantities(self) -> set[str]:
        return {meter.quantity for meter in self.meters}

    def only(self, kept: np.ndarray, why_not: str = "") -> "MeasuredRows":
        """Return the rows that are kept, and count the others under their reason."""
        dropped = {why_not: int((~kept).sum())} if why_not and not kept.all() else {}
        return dataclasses.replace(
            self,
            given=self.given[kept],
            values=self.values[kept],
            times=None if self.times is None else self.times[kept],
            left_out=self.left_out | dropped,
        )


def read_measurements(case: Case, data: Source) -> MeasuredRows:
    """Return the rows without sun that have a power, a coolant and something to compare."""
    table, known = read_columns(data, key="measurements"), measurable(case.plant)
    tags = _meanings(case, table, [*POWERS, *CONDITIONS, *known])
    numbers = _in_own_units(case, table, tags)
    columns_of = defaultdict(list)
    for heading, tag in tags.items():
        columns_of[tag.quantity].append(heading)
    power = next((key for key in POWERS if key in columns_of), None)
    if power is None:
        raise InputError(
            f"{table.origin}: expected a column gross_power_mw or net_power_mw; found "
            f"{_some(list(table.values))}. For other headings, give the case [measurements.tags]."
        )
    inputs = [key for key in (power, *CONDITIONS) if key in columns_of]
    given = pd.DataFrame({key: numbers[columns_of[key]].mean(axis=1) for key in inputs})
    # No meter on a running unit reads zero or less: such a number marks a gap.
    values = numbers[[h for h, tag in tags.items() if tag.quantity not in inputs]].where(
        numbers > 0
    )
    for heading in values.columns[values.isna().all()]:
        warn(f"{table.origin}: '{heading}' has no value above zero, and is left out.")
    values = values.dropna(axis=1, how="all")
    if values.columns.empty:
        raise InputError(
            f"{table.origin}: too few columns. Besides {power}, expected at least one measured "
            f"quantity, such as {_some(list(known)[1:])}."
        )
    meters = tuple(_meter(h, tags[h], known, float(values[h].median())) for h in values)
    rows = MeasuredRows(table.origin, power, given, meters, values, table.times, {})
    rows = rows.only(given[power].notna().to_numpy(), "no power")
    rows = rows.only(rows.values.notna().any(axis=1).to_numpy(), "no other value")
    if "solar_heat_mw" in given:
        rows = rows.only(~(rows.given["solar_heat_mw"] > 0).to_numpy(), "solar heat was on")
    return _with_coolant(rows)


def _meanings(case: Case, table: Columns, keys: list[str]) -> dict[str, Tag]:
    """Return what each heading means: by the case's tags, or else as the key that it is."""
    stated, tags, unused = (case.measurements or Measurements()).tags, {}, []
    for name, tag in stated.items():
        if tag.quantity not in keys:
            raise InputError(
                f"measurements.tags.{name}.quantity: this plant has no '{tag.quantity}' to "
                f"measure. {suggestion(tag.quantity, keys)}"
            )
    found = set()
    for heading in table.values:
        parts = None if heading in stated else _WITH_UNIT.fullmatch(heading)
        name, unit = parts.groups() if parts else (heading, None)
        if name in stated:
            tags[heading] = stated[name].model_copy(update={"unit": stated[name].unit or unit})
            found.add(name)
        elif name in keys:
            tags[heading] = Tag(quantity=name, unit=unit)
        else:
            unused.append(name)
    if found:
        if missing := [name for name in stated if name not in found]:
            warn(f"{table.origin} lacks {_some(missing)} of measurements.tags.")
        return tags
    heaters = [heater.name for heater in case.plant.heaters.values()]
    for name in unused:
        if (
            name.startswith("extractions.")
            and (heater := name[12:].rpartition(".")[0]) not in heaters
        ):
            raise InputError(
                f"{table.origin}: '{name}' names a heater '{heater}', and the case has "
                f"{', '.join(heaters) or 'none'}. Is the table of another plant?"
            )
    if unused and tags:
        hints = [f" Is '{n}' {meant}?" for n in unused if (meant := likely_meant(n, keys))]
        warn(
            f"{table.origin}: these are no keys that can be measured, and are left out: "
            f"{_some(unused)}.{''.join(hints[:3])}"
        )
    return tags


def _in_own_units(case: Case, table: Columns, tags: dict[str, Tag]) -> pd.DataFrame:
    stated_mpa = (case.measurements or Measurements()).barometer_mpa or case.plant.barometer_mpa
    barometer_mpa, numbers = np.full(len(table.values), stated_mpa), {}
    for heading, tag in sorted(tags.items(), key=lambda item: item[1].quantity != "barometer_kpa"):
        values = table.values.loc[:, table.values.columns == heading].mean(axis=1).to_numpy()
        try:
            numbers[heading] = converted(values, tag.quantity, tag.unit, barometer_mpa)
        except InputError as error:
            raise InputError(f"{table.origin}: the unit of '{heading}': {error}.") from None
        if tag.quantity == "barometer_kpa":
            is_air = (numbers[heading] > 50) & (numbers[heading] < 110)
            if not is_air.any():
                raise InputError(f"{table.origin}: '{heading}' is no air pressure. Check its unit.")
            barometer_mpa = np.where(is_air, numbers[heading], np.median(numbers[heading][is_air]))
            barometer_mpa = barometer_mpa / 1e3
    return pd.DataFrame({heading: numbers[heading] for heading in tags}, index=table.values.index)


def _meter(heading: str, tag: Tag, known: dict[str, float], typical: float) -> Meter:
    if tag.uncertainty is None:
        return Meter(heading, tag.quantity, known[tag.quantity])
    try:
        return Meter(
            heading, tag.quantity, stated_uncertainty(tag.uncertainty, tag.quantity, typical), True
        )
    except InputError as error:
        raise InputError(f"measurements.tags.{heading}.uncertainty: {error}.") from None


def _with_coolant(rows: MeasuredRows) -> MeasuredRows:
    for key, (low, high) in _COOLANT_RANGE_C.items():
        if key in rows.given and len(rows):
            celsius = rows.given[key]
            if celsius.isna().all():
                warn(f"{rows.origin}: {key} has no values, and is left out.")
                rows = dataclasses.replace(rows, given=rows.given.drop(columns=key))
            elif not low <= celsius.median() <= high:
                raise InputError(
                    f"{rows.origin}: {key} is about {celsius.median():.4g}; expected {low:g} to "
                    f"{high:g} °C. Check its unit."
                )
            else:
                rows = rows.only(celsius.between(low, high + 10).to_numpy(), f"no valid {key}")
    return rows


def _some(names: list[str], count: int = 6) -> str:
    more = f" and {len(names) - count} more" if len(names) > count else ""
    return ", ".join(names[:count]) + more
