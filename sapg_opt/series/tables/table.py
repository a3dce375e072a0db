"""A table as its source holds it, with messages that point into it."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from sapg_opt.case.tables.site_table import FileOptions
from sapg_opt.errors import InputError, suggestion, warn
from sapg_opt.series.tables import cells
from sapg_opt.series.tables.layout import Rows, is_comment

MAX_BYTES = 2_000_000_000
MAX_ROWS = 10_000_000
MAX_COLUMNS = 1_000
_LONGEST_FOOTER = 100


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
    format: str = "table"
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

    def chosen_column(self) -> int | None:
        """Return the column that the options name, if they name one."""
        wanted = self.options.column
        if wanted is None:
            return None
        if isinstance(wanted, int):
            if wanted > len(self.names):
                raise self.fault(f"{self.key}.column is {wanted}, of {len(self.names)} columns.")
            return wanted - 1
        headings, start = [cells.words(name) for name in self.names], cells.words(wanted)
        if start in headings:
            return headings.index(start)
        begun = [n for n, heading in enumerate(headings) if heading.startswith(f"{start} ")]
        if len(begun) != 1:
            choices = suggestion(wanted, filter(None, self.names))
            raise self.fault(
                f"no single column is called '{wanted}' ({self.key}.column). {choices}"
            )
        return begun[0]

    def load(self, anchors: Iterable[int], others: Iterable[int] = ()) -> None:
        """Read columns. The data end with the last row that has a value in the first anchor."""
        anchors = sorted(anchors)
        body = self.read(sorted({*anchors, *others}))
        texts = [c for c in body if body[c].dtype == object]
        keep = np.full(len(body), len(texts) < body.shape[1])
        for column in texts:
            keep |= body[column].to_numpy() != ""
        body = body[keep]
        if anchors and anchors[0] in texts:
            body = self._without_words(body, anchors[0])
        if body.empty:
            raise self.fault("there are no rows of data.")
        self.body = body

    def _without_words(self, body: pd.DataFrame, anchor: int) -> pd.DataFrame:
        """Drop comments, the headings of files that were joined, and a legend or totals below."""
        first = body[anchor].to_numpy()
        skipped = np.zeros(len(body), dtype=bool)
        for at in np.flatnonzero(np.isin(first.astype("U1"), list("0123456789-"), invert=True)):
            row = body.iloc[at] if not first[at].strip() else [first[at].strip()]
            skipped[at] = (
                not "".join(map(str, row)).strip()
                or is_comment([first[at]])
                or first[at].strip() == (self.names[anchor] or None)
            )
        body, first = body[~skipped], first[~skipped]
        alone, end = body.shape[1] == 1, len(body)
        while end > max(len(body) - _LONGEST_FOOTER, 0) and not cells.is_value(first[end - 1]):
            if alone and cells.is_missing(first[end - 1]):
                break
            end -= 1
        if end < len(body):
            self.note(f"the text from row {body.index[end]} on is not data, and was left out.")
        return body.iloc[:end]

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

    def _parsed(self, column: int) -> np.ndarray:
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
