"""Find the separator, the headings and the first row of data in the top of a file."""

import csv
import re
from collections import Counter
from dataclasses import dataclass
from itertools import pairwise

from sapg_opt.series.tables.cells import (
    any_number,
    bare_words,
    is_missing,
    is_value,
    is_word,
    number,
    plain,
    words,
)

SPACES = " "
NO_SEPARATOR = "\x1f"
_HEADING_WORDS = re.compile(
    r"\b(date|time|timestamp|datetime|year|month|day|hour|dni|ghi|beam|price|load|factor|heat|"
    r"power|datum|zeit|preis|azimuth|zenith)\b|时间|日期|电价|负荷"
)
_HEADING_ROWS = 3

Rows = list[list[str]]
KnownHeadings = list[tuple[str, ...]]  # for each format, patterns that some of its headings fit


@dataclass(frozen=True)
class Layout:
    """``first`` counts the rows above the data. ``names`` are empty without headings."""

    first: int
    preamble: Rows
    names: list[str]


def split(line: str, separator: str) -> list[str]:
    if separator == SPACES:
        return line.split()
    cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])
    return [cell.strip() for cell in cells]


def find_separator(lines: list[str], decimal: str | None) -> str:
    filled = [line for line in lines if line.strip()]
    if declared := re.fullmatch(r'"?sep=([,;|\t])"?', filled[0].strip(" "), re.IGNORECASE):
        return declared[1]
    data = [line for line in filled if re.search(r"\d", line) and not line.startswith("#")]
    # A bar may be part of a name, as in BZN|DE, among commas that are no decimal marks.
    joined = "\n".join(data)
    in_names = len(re.findall(r",(?!\d)|(?<!\d),", joined)) > joined.count("|")
    for separator in "\t;," if in_names else "\t;|,":
        if 2 * sum(len(split(line, separator)) > 1 for line in data) > len(data):
            if separator == "," and _commas_are_in_numbers(filled, decimal):
                return NO_SEPARATOR
            return separator
    spaced = sum(len(line.split()) > 1 and any_number(line) is None for line in data)
    return SPACES if 2 * spaced > len(data) else NO_SEPARATOR


def _commas_are_in_numbers(lines: list[str], decimal: str | None) -> bool:
    """Tell one column of 12,5 from two columns whose first counts the rows or the hours."""
    whole = [
        line for line in lines if number(line, ",") is not None or number(line, ".") is not None
    ]
    if len(whole) < 0.8 * sum(map(is_value, lines)) or not whole:
        return False
    if decimal == ",":
        return True
    above = lines[: lines.index(whole[0])]
    if above and len(split(above[-1], ",")) > 1 and not above[-1].count(", "):
        return False
    leads = [any_number(line.partition(",")[0]) or 0.0 for line in whole]
    counting = sum(later - earlier == 1 for earlier, later in pairwise(leads))
    return counting < 0.8 * (len(leads) - 1)


def known_layout(rows: Rows, known: KnownHeadings) -> Layout | None:
    """The data begin at the first values below the headings of a known format."""
    headings = None
    for at, row in enumerate(rows):
        if not any(map(is_value, row)):
            names = list(map(bare_words, row))
            if any(_has_all(names, patterns) for patterns in known):
                headings = at
        elif headings is not None and not is_comment(row):
            return _under(rows, headings, at)
    return None


def _has_all(names: list[str], patterns: tuple[str, ...]) -> bool:
    return len(names) > 1 and all(any(re.fullmatch(p, name) for name in names) for p in patterns)


def find_layout(rows: Rows) -> Layout | None:
    """The data begin where two rows in a row hold values in the columns that most rows do."""
    filled = [n for n, row in enumerate(rows) if any(row) and not is_comment(row)]
    for n in filled[:20]:
        if "data periods" in map(words, rows[n][:5]):  # the last line of an EPW header
            return Layout(n + 1, rows[: n + 1], [])
    values = {n: frozenset(c for c, cell in enumerate(rows[n]) if is_value(cell)) for n in filled}
    mass: Counter[frozenset[int]] = Counter()
    for columns in values.values():
        mass[columns] += len(columns)
    if not any(mass.values()):
        return None
    usual = mass.most_common(1)[0][0]

    def is_data(n: int) -> bool:
        worded = sum(is_word(rows[n][c]) for c in usual if c < len(rows[n]))
        held = len(values[n] & usual)
        is_empty = all(is_missing(cell) for cell in rows[n])
        return held > worded or min(usual) in values[n] or (is_empty and len(usual) == 1)

    full = [at for at, n in enumerate(filled) if len(values[n] & usual) > 0.6 * len(usual)]
    at = next((at for at in full if all(map(is_data, filled[at : at + 2]))), full[0])
    while at and is_data(filled[at - 1]) and any(c < len(rows[filled[at - 1]]) for c in usual):
        at -= 1
    return _with_headings(rows, filled[at], usual)


def _with_headings(rows: Rows, first: int, usual: frozenset[int]) -> Layout:
    """Of the rows of words above the data, take the likeliest; those below it hold units."""
    candidates: list[int] = []
    for n in [n for n in range(first) if any(rows[n])][::-1][:_HEADING_ROWS]:
        if sum(map(is_value, rows[n])) > sum(map(is_word, rows[n])) / 4:
            break
        spans = sum(bool(rows[n][c]) for c in usual if c < len(rows[n])) * 2 >= len(usual)
        is_text = any(map(is_word, rows[n])) and not plain(rows[n][0]).startswith("```")
        if spans and len(rows[n]) > max(usual) / 2 and is_text:
            candidates.append(n)
    if not candidates:
        return Layout(first, rows[:first], [])

    def likeness(n: int) -> tuple[int, int]:
        cells = rows[n][: len(rows[first])]
        return sum(bool(_HEADING_WORDS.search(words(c))) for c in cells), sum(map(is_word, cells))

    return _under(rows, max(candidates, key=likeness), first)


def _under(rows: Rows, headings: int, first: int) -> Layout:
    names = [cell.lstrip("# ") for cell in rows[headings]]
    for row in rows[headings + 1 : first]:
        for column, unit in enumerate(row[: len(names)]):
            names[column] += f" [{unit}]" if is_word(unit) else ""
    return Layout(first, rows[:headings], names)


def is_comment(row: list[str]) -> bool:
    return re.match(r"#(?![A-Z/0]+[!?]?$)|//|```", row[0]) is not None
