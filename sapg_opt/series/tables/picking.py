"""Pick one series from a file that holds several, by the option ``where``."""

import re
from collections.abc import Mapping

import numpy as np
import pandas as pd

from sapg_opt.series.tables import cells
from sapg_opt.series.tables.table import SAMPLED_ROWS, Table

_IDENTIFIER = re.compile(
    r"id$|\b(no|code|unit|node|zone|number|latitude|longitude|lat|lon|sequence)\b|机组|编号|节点"
)
_MOST_LISTED = 12


def pick_rows(table: Table, where: Mapping[str, str | float]) -> None:
    """Keep the rows in which each of these columns has its value."""
    frame = table.read(list(range(len(table.names))))
    for name, wanted in where.items():
        column = table.column_called(name, "where")
        codes, found = pd.factorize(frame[column].to_numpy(), use_na_sentinel=False)
        texts = [_shown(value) for value in found]
        matching = _matching(texts, _shown(wanted))
        if not matching:
            raise table.fault(
                f"no row has '{wanted}' under {table.label(column)} ({table.key}.where). It "
                f"holds {_listed(texts)}."
            )
        frame = frame[np.isin(codes, matching)]
        table.note(f"its rows are those with '{texts[matching[0]]}' under {table.label(column)}.")
    table.read = lambda columns: frame[columns].copy()
    table.sample = [list(map(str, row)) for row in frame.head(SAMPLED_ROWS).to_numpy()]


def _matching(texts: list[str], wanted: str) -> list[int]:
    """Case and spaces do not count, and 1 is 1.0 where no cell says just 1."""
    same = [n for n, text in enumerate(texts) if _key(text) == _key(wanted)]
    value = cells.any_number(wanted)
    if same or value is None:
        return same
    return [n for n, text in enumerate(texts) if cells.any_number(text) == value]


def refuse_several_series(table: Table, times: np.ndarray, among: list[int] | None = None) -> None:
    """Raise if a column tells apart the loaded rows that share a time."""
    others = among or [
        column
        for column, name in enumerate(map(cells.words, table.names))
        if column not in table.body
        and not re.search(r"flag|dst", name)
        and (_IDENTIFIER.search(name) or table.holds(column, cells.is_word))
    ]
    if not others:
        return
    frame = table.read(others)
    frame = frame[frame.index.isin(table.body.index)]
    if len(frame) != len(times):
        return

    def told_apart(column: int) -> int:
        return len(pd.DataFrame({"time": times, "of": frame[column].to_numpy()}).drop_duplicates())

    best = max(others, key=lambda c: (told_apart(c), table.holds(c, cells.is_word), -c))
    if told_apart(best) > len(np.unique(times)):
        values = [_shown(value) for value in frame[best].unique()]
        name = table.names[best] or table.label(best)
        setting = f"{table.key}.where.{name.replace('.', ' ')}={values[0]}"
        raise table.fault(
            f"it holds several series, which {table.label(best)} tells apart: {_listed(values)}. "
            f'Pick one with {table.key}.where = {{ "{name}" = "{values[0]}" }}, or with '
            f'--set "{setting}".'
        )


def _key(text: str) -> list[str]:
    return cells.plain(text).split()


def _shown(value: object) -> str:
    return str(value).strip().removesuffix(".0" if isinstance(value, float) else "")


def _listed(texts: list[str]) -> str:
    texts = [text for text in texts if text]
    more = f" and {len(texts) - _MOST_LISTED:,} more" if len(texts) > _MOST_LISTED else ""
    return ", ".join(f"'{text:.60}'" for text in texts[:_MOST_LISTED]) + more
