"""Numbers that stand for no data. Each provider has its own, and another's may be a value."""

import numpy as np

from sapg_opt.series.tables.cells import any_number, bare_words
from sapg_opt.series.tables.table import Table

_USUAL = (-999, -999.9, -9900, -9999, -9999.9, -99999, -999999, 9999, 99999, 999999, 999900)
# No weather has these in any unit, though some would pass for darkness or frost once converted.
_NEVER_WEATHER = (-99, -99.9, -7999, -32767, *(code for code in _USUAL if code < 0))
_STATED = (
    r"(?:no[ -]?data|missing(?: data)?|fill|缺测|无效)[ _]?(?:values?|codes?|值)"
    r"(?: is| are)?\W*?(-?\d+(?:[.,]\d+)?)"
)


def without_codes(table: Table, column: int, may_be_negative: bool = False) -> np.ndarray:
    """Return a loaded column of prices, load or measurements, with NaN for each code."""
    values, codes = table.numbers(column), _known_codes(table, column)
    if codes is not None:
        return np.where(np.isin(values, codes), np.nan, values)
    coded = np.isin(values, _USUAL)
    others = np.abs(values[~coded & ~np.isnan(values)])
    # 9999 is a code among prices of 50, but a value in a load of 10,000 MW.
    coded &= (values < 0) | (values > 3 * (np.median(others) if len(others) else 0.0))
    doubtful = values[coded & (may_be_negative | (values > 0))]
    if len(doubtful):
        table.warn(
            f"{doubtful[0]:g} under {table.label(column)} was taken as a code for no data, in "
            f"{len(doubtful):,} missing value(s). If it is a value, set {table.key}.no_data = []."
        )
    return np.where(coded, np.nan, values)


def weather_without_codes(table: Table, column: int, may_be_negative: bool) -> np.ndarray:
    """A provider's code such as −9 is a value where the quantity ``may_be_negative``."""
    values = table.numbers(column)
    codes = _known_codes(table, column, of_provider=not may_be_negative) or ()
    return np.where(np.isin(values, (*codes, *_NEVER_WEATHER)), np.nan, values)


def _known_codes(table: Table, column: int, of_provider: bool = True) -> tuple[float, ...] | None:
    """Go by the option, else by the lines above the table, else by the format."""
    if table.options.no_data is not None:
        return table.options.no_data
    # A line that starts with a heading is about that column alone.
    starts = [r"\W*" + bare_words(name).replace(" ", ".") + r"\b" for name in table.names]
    stated = table.above(rf"^{starts[column]}.*?{_STATED}")
    if stated is None and of_provider:
        stated = table.above(rf"^(?!{'|'.join(starts)}).*?{_STATED}")
    if stated and (code := any_number(stated[1])) is not None:
        return (code,)
    return table.header.no_data if of_provider else None
