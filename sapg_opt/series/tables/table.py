"""A table as its source holds it, with messages that point into it."""

import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from sapg_opt.case.tables.site_table import FileOptions
from sapg_opt.errors import InputError, suggestion, warn
from sapg_opt.series.tables import cells
from sapg_opt.series.tables.header import Header
from sapg_opt.series.tables.layout import Rows
from sapg_opt.series.tables.trimming import data_rows

MAX_BYTES = 2_000_000_000
MAX_ROWS = 10_000_000
MAX_COLUMNS = 1_000
SAMPLED_ROWS = 200


@dataclass(eq=False)
class Table:
    """``sample`` is the text of the first rows. ``load`` reads whole columns, as few as needed.

    ``read`` returns columns by their position, indexed by the row number that a user sees.
    ``key`` is the case table that holds ``options``.
    """

    origin: str
    key: str
    options: FileOptions
    names: list[str]
    sample: Rows
    read: Callable[[list[int]], pd.DataFrame]
    preamble: Rows = field(default_factory=list)
    header: Header = field(default_factory=Header)
    usual_decimal: str | None = "."
    sha256: str = ""
    is_bundled: bool = False
    notes: list[str] = field(default_factory=list)
    body: pd.DataFrame = field(default_factory=pd.DataFrame)

    def fault(self, message: str, position: int | None = None) -> InputError:
        row = "" if position is None else f", row {self.body.index[position]}"
        return InputError(f"{self.origin}{row}: {message}")

    def note(self, message: str) -> None:
        self.notes.append(f"{self.origin}: {message}")

    def warn(self, message: str) -> None:
        self.note(message)
        warn(self.notes[-1])

    def label(self, column: int) -> str:
        return f"'{self.names[column]:.60}'" if self.names[column] else f"column {column + 1}"

    def sampled(self, column: int) -> list[str]:
        """Return the first cells of a column that are not missing."""
        found = (row[column] for row in self.sample if column < len(row))
        return [cell for cell in found if not cells.is_missing(cell)]

    def holds(self, column: int, test: Callable[[str], object]) -> bool:
        """Whether most of a column's first cells pass the test."""
        first = self.sampled(column)[:15]
        return 2 * sum(bool(test(cell)) for cell in first) > len(first)

    def find(self, **patterns: str) -> dict[str, int]:
        """Return for each role the column whose words, brackets aside, fit its pattern.

        Of the alternatives in a pattern, which ``;`` parts, an earlier one is preferred.
        """
        headings = [cells.bare_words(name) for name in self.names]
        found: dict[str, int] = {}
        for role, choices in patterns.items():
            for pattern in choices.split(";"):
                for column, heading in enumerate(headings):
                    if re.fullmatch(pattern, heading):
                        found.setdefault(role, column)
        return found

    def above(self, pattern: str) -> re.Match[str] | None:
        """Search the lines above the headings, in lower case and with spaces between cells."""
        lines = (cells.plain(" ".join(filter(None, row))) for row in self.preamble)
        return re.search(pattern, "\n".join(lines), re.MULTILINE)

    def constant(self, column: int) -> str | None:
        """Return the text of a column whose first cells are all the same."""
        texts = set(self.sampled(column)[:48])
        return texts.pop() if len(texts) == 1 else None

    def chosen_column(self, option: str = "column") -> int | None:
        """Return the column that an option names, if it is given."""
        wanted = getattr(self.options, option, None)
        if isinstance(wanted, int):
            if wanted > len(self.names):
                raise self.fault(f"{self.key}.{option} is {wanted}, of {len(self.names)} columns.")
            return wanted - 1
        return None if wanted is None else self.column_called(wanted, option)

    def column_called(self, wanted: str, option: str) -> int:
        """Find a column by its heading, the heading's first words, or as ``column 2``."""
        headings = [cells.words(name or self.label(n)) for n, name in enumerate(self.names)]
        start = cells.words(wanted)
        if start in headings:
            return headings.index(start)
        begun = [n for n, heading in enumerate(headings) if heading.startswith(f"{start} ")]
        if len(begun) != 1:
            choices = suggestion(wanted, filter(None, self.names))
            if not any(self.names):
                choices = "It has no headings, so its columns are 'column 1', 'column 2' and so on."
            raise self.fault(
                f"no single column is called '{wanted}' ({self.key}.{option}). {choices}"
            )
        return begun[0]

    def load(self, anchors: Iterable[int], others: Iterable[int] = ()) -> None:
        """Read columns. A row is data if it has values in the anchors, such as its time."""
        anchors = sorted(anchors)
        between = range(anchors[0], anchors[-1] + 1) if anchors else ()
        labels = [c for c in between if self.holds(c, cells.is_value)]
        body = self.read(sorted({*anchors, *labels, *others}))
        texts = [c for c in body if body[c].dtype == object]
        keep = np.full(len(body), len(texts) < body.shape[1])
        for column in texts:
            keep |= body[column].to_numpy() != ""
        body = body[keep]
        in_text = len(anchors) > 1 and {anchors[0], anchors[-1]} <= set(texts)
        if in_text and not self.holds(anchors[0], cells.is_number):
            body = body.copy()
            body[anchors[0]] = _unmerged(body[anchors[0]], body[anchors[-1]])
        if labels := [c for c in labels if c in texts]:
            keep, text_at = data_rows(body, self.names, labels)
            if text_at >= 0:
                self.note(
                    f"rows that are not data were left out, the first being row "
                    f"{body.index[text_at]}."
                )
            body = body[keep]
        if body.empty:
            raise self.fault("there are no rows of data.")
        self.body = body

    def distinct(self, column: int) -> tuple[np.ndarray, list[str]]:
        """Return each row's place in the list of the column's different texts, and that list."""
        codes, texts = pd.factorize(self.body[column].to_numpy(), use_na_sentinel=False)
        return codes, list(map(str, texts))

    def numbers(self, column: int) -> np.ndarray:
        """Return a loaded column, with NaN where a cell is empty or says that it is missing."""
        if self.body[column].dtype.kind in "fiu":
            values = self.body[column].to_numpy(dtype=float)
        else:
            values = self._parsed(column)
        return np.where(np.isfinite(values), values, np.nan) + 0.0  # PVGIS writes -0.0

    def take_unit_from_cells(self, column: int) -> str | None:
        """Move a unit that stands in a loaded column's cells to its heading, and return it."""
        codes, texts = self.distinct(column)
        parts = [cells.number_and_unit(text) for text in texts]
        units = {unit.lower(): unit for _, unit in parts if unit}
        if not units:
            return None
        first, *others = units.values()
        if others:
            is_other = np.array([unit.lower() == others[0].lower() for _, unit in parts])
            raise self.fault(
                f"{self.label(column)} has cells in both {first} and {others[0]}. Use one unit.",
                int(np.argmax(is_other[codes])),
            )
        numbers = np.array([number for number, _ in parts], dtype=object)[codes]
        self.body[column] = pd.Series(numbers, self.body.index, dtype=object)
        self.names[column] = f"{self.names[column]} [{first}]".strip()
        return first

    def _parsed(self, column: int) -> np.ndarray:
        if any(cells.number_and_unit(text)[1] for text in self.sampled(column)):
            self.take_unit_from_cells(column)
        codes, texts = self.distinct(column)
        decimal = self._decimal(column, texts)
        if decimal == "." and "_" not in "".join(texts):
            try:
                return np.array(texts, dtype=float)[codes]
            except ValueError:
                pass
        values = np.empty(len(texts))
        for code, text in enumerate(texts):
            value = cells.number(text, decimal)
            if value is None and not cells.is_missing(text):
                mark = f" with '{decimal}' as its decimal mark" if cells.is_value(text) else ""
                raise self.fault(
                    f"expected a number{mark} under {self.label(column)}, got {text[:40]!r}.",
                    int(np.argmax(codes == code)),
                )
            values[code] = np.nan if value is None else value
        return values[codes]

    def _decimal(self, column: int, texts: list[str]) -> str:
        if mark := self.options.decimal or cells.decimal_mark(texts):
            return mark
        unclear = next((t for t in texts if cells.number(t, ".") != cells.number(t, ",")), None)
        if unclear is None:
            return "."
        if mark := cells.decimal_mark(cell for row in self.sample for cell in row):
            return mark
        if self.usual_decimal and "," not in unclear:
            return self.usual_decimal
        raise self.fault(
            f"{unclear!r} under {self.label(column)} may hold a decimal mark or a thousands "
            f"separator. Set {self.key}.decimal to '.' or ','.",
            int(np.argmax(self.body[column].to_numpy() == unclear)),
        )


def _unmerged(dates: pd.Series, times: pd.Series) -> pd.Series:
    """A sheet with merged cells gives a date only beside the first time of its day."""
    blank = dates.to_numpy() == ""
    if 2 * blank.sum() <= len(blank):
        return dates
    return dates.mask(blank & (times.to_numpy() != "")).ffill().fillna("").astype(object)
