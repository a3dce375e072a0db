"""The lines of a case file that are marked ``# assumed`` or ``# stand-in``."""

import re
from collections import Counter
from collections.abc import Iterable

_HEADING = re.compile(r"\s*(\[+)([\w.]+)\]+")
_MARK = re.compile(r"#\s*(assumed|stand-in)\b", re.IGNORECASE)
_KEY = re.compile(r"(?:\[([\w.]+)\] ?)?(?:([\w.]+) *=)?")


def marked_lines(text: str) -> tuple[str, ...]:
    """Return each as ``[table] key = value (assumed: reason)``."""
    table, found = "", []
    entries: Counter[str] = Counter()
    for line in text.splitlines():
        if heading := _HEADING.match(line):
            table, line = heading[2], line[heading.end() :]
            if heading[1] == "[[":
                entries[table] += 1
                table += f".{entries[table]}"
        if mark := _MARK.search(line):
            parts = [f"[{table}]" if table else "", line[: mark.start()].strip()]
            found.append(" ".join([*filter(None, parts), f"({line[mark.start(1) :].strip()})"]))
    return tuple(found)


def still_assumed(lines: Iterable[str], overridden: Iterable[str]) -> tuple[str, ...]:
    """Drop the lines whose key, or whose whole table, has been given another value."""
    prefixes = tuple(f"{key}." for key in overridden)

    def key_of(line: str) -> str:
        parts = _KEY.match(line)
        return "".join(f"{part}." for part in (parts.groups() if parts else ()) if part)

    return tuple(line for line in lines if not key_of(line).startswith(prefixes))
