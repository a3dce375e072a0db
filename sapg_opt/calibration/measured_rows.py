"""A table of measurements, read under the keys of a point and in their units."""

import dataclasses
import re
from collections import defaultdict
from dataclasses import dataclass

import numpy as np
import pandas as pd

from sapg_opt.calibration.meters import (
    POWERS,
    Meter,
    conditions,
    converted,
    kind_of,
    measurable,
    stated_uncertainty,
)
from sapg_opt.case.case_file import Case
from sapg_opt.case.tables.measurement_tables import Measurements, Tag
from sapg_opt.case.tables.site_table import FileOptions, TableOptions
from sapg_opt.errors import InputError, suggestion, warn
from sapg_opt.series.columns import Columns, read_columns
from sapg_opt.series.tables.cells import plain, words
from sapg_opt.series.tables.sources import Source
from sapg_opt.spelling import likely_meant

_WITH_UNIT = re.compile(r"(.*?)\s*[\[(](.*)[\])]")
_MOST_NAMED = 20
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
    def coolant(self) -> str | None:
        return next((key for key in _COOLANT_RANGE_C if key in self.given), None)

    @property
    def steam_columns(self) -> list[str]:
        return [key for key in self.given if key.startswith("process_steam")]

    @property
    def quantities(self) -> set[str]:
        return {meter.quantity for meter in self.meters}

    def only(self, kept: np.ndarray, why_not: str = "") -> "MeasuredRows":
        """Return the rows that are kept, and count the others under their reason."""
        left_out = dict(self.left_out)
        if why_not and not kept.all():
            left_out[why_not] = left_out.get(why_not, 0) + int((~kept).sum())
        return dataclasses.replace(self.in_order(np.flatnonzero(kept)), left_out=left_out)

    def in_order(self, positions: np.ndarray) -> "MeasuredRows":
        return dataclasses.replace(
            self,
            given=self.given.iloc[positions],
            values=self.values.iloc[positions],
            times=None if self.times is None else self.times[positions],
        )

    def with_read_meters(self) -> "MeasuredRows":
        """Drop the meters that have no reading in these rows."""
        meters = tuple(meter for meter in self.meters if self.values[meter.name].notna().any())
        if not meters:
            raise InputError(f"{self.origin}: no meter has a reading in the rows that are left.")
        return dataclasses.replace(
            self, meters=meters, values=self.values[[m.name for m in meters]]
        )

    def without_given(self, column: str) -> "MeasuredRows":
        return dataclasses.replace(self, given=self.given.drop(columns=column))


def read_measurements(case: Case, data: Source) -> MeasuredRows:
    """Return the rows without sun that have a power, a coolant and something to compare."""
    stated, known = case.measurements or Measurements(), measurable(case.plant)
    options = FileOptions(**{name: getattr(stated, name) for name in TableOptions.model_fields})
    table = read_columns(data, options, key="measurements")
    tags = _meanings(case, table, [*POWERS, *conditions(case.plant), *known])
    numbers = _in_own_units(case, table, tags)
    columns_of = defaultdict(list)
    for heading, tag in tags.items():
        columns_of[tag.quantity].append(heading)
    power = next((key for key in POWERS if key in columns_of), None)
    if power is None:
        raise InputError(
            f"{table.origin}: expected a column gross_power_mw or net_power_mw; found "
            f"{_some([*table.values, *table.text_columns])}. For other headings, give the case "
            "[measurements.tags]."
        )
    inputs = [key for key in (power, *conditions(case.plant)) if key in columns_of]
    given = pd.DataFrame({key: _mean_of_tags(numbers[columns_of[key]], key) for key in inputs})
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
    tag_named = {plain(name): name for name in stated} | {name: name for name in stated}
    key_named = {words(key): key for key in keys}
    found = set()
    for heading, in_cells in zip(table.values, table.units, strict=True):
        parts = _WITH_UNIT.fullmatch(heading)
        is_whole = plain(heading) in tag_named
        name, unit = parts.groups() if parts and not is_whole else (heading, None)
        unit = in_cells or unit
        if tag_name := tag_named.get(name) or tag_named.get(plain(name)):
            tag = stated[tag_name]
            if in_cells and tag.unit and _differ(tag.quantity, tag.unit, in_cells):
                warn(f"{table.origin}: '{heading}' says {in_cells}, but is read as {tag.unit}.")
            tags[heading] = tag.model_copy(update={"unit": tag.unit or unit})
            found.add(tag_name)
        elif words(name) in key_named:
            tags[heading] = Tag(quantity=key_named[words(name)], unit=unit)
        else:
            unused.append(name)
    if tags and table.text_columns:
        texts = _some(list(table.text_columns), _MOST_NAMED)
        warn(f"{table.origin}: these hold text, not numbers, and are left out: {texts}.")
    if found:
        if missing := [name for name in stated if name not in found]:
            warn(f"{table.origin} lacks {_some(missing)} of measurements.tags.")
        if unused:
            warn(
                f"{table.origin}: these are not in measurements.tags, and are left out: "
                f"{_some(unused, _MOST_NAMED)}."
            )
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
            f"{_some(unused, _MOST_NAMED)}.{''.join(hints[:3])}"
        )
    return tags


def _differ(quantity: str, unit: str, other: str) -> bool:
    kind = kind_of(quantity)[0]
    return kind.spelling(other) not in (None, kind.spelling(unit))


def _mean_of_tags(readings: pd.DataFrame, quantity: str) -> pd.Series:
    """A tag that reads zero beside one that does not is a gap. Only a coolant can be at zero."""
    if quantity in _COOLANT_RANGE_C:
        return readings.mean(axis=1)
    return readings.where(readings > 0).mean(axis=1).fillna(readings.mean(axis=1))


def _in_own_units(case: Case, table: Columns, tags: dict[str, Tag]) -> pd.DataFrame:
    stated_mpa = (case.measurements or Measurements()).barometer_mpa or case.plant.barometer_mpa
    barometer_mpa, numbers = np.full(len(table.values), stated_mpa), {}
    for heading, tag in sorted(tags.items(), key=lambda item: item[1].quantity != "barometer_kpa"):
        twins = table.values.loc[:, table.values.columns == heading]
        values = _mean_of_tags(twins, tag.quantity).to_numpy()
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
                rows = rows.without_given(key)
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
