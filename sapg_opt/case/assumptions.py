"""The lines of a case file that are marked ``# assumed`` or ``# stand-in``."""

import re
from collections import Counter
from collections.abc import Iterable

from sapg_opt.printable import printable

_HEADING = re.compile(r"\s*(\[+)([\w.]+)\]+")
_MARK = re.compile(r"#\s*(assumed|stand-in)\b", re.IGNORECASE)
_KEY = re.compile(r"(?:\[([\w.]+)\] ?)?(?:([\w.]+) *=)?")
_KEPT = "# carried over: "
_DEFAULT = " (default: "


def marked_lines(text: str) -> tuple[str, ...]:
    """Return each as ``[table] key = value (assumed: reason)``."""
    table, found = "", []
    entries: Counter[str] = Counter()
    for line in text.splitlines():
        if line.startswith(_KEPT):
            found.append(line.removeprefix(_KEPT))
            continue
        if heading := _HEADING.match(line):
            table, line = heading[2], line[heading.end() :]
            if heading[1] == "[[":
                entries[table] += 1
                table += f".{entries[table]}"
        if mark := _MARK.search(line):
            parts = [f"[{table}]" if table else "", line[: mark.start()].strip()]
            found.append(" ".join([*filter(None, parts), f"({line[mark.start(1) :].strip()})"]))
    return tuple(found)


def as_comments(lines: Iterable[str]) -> str:
    """Return comments for a written case, from which ``marked_lines`` reads these lines back."""
    return "".join(f"{_KEPT}{' '.join(printable(line).splitlines())}\n" for line in lines)


def default_line(dotted_key: str, value: str | None, meaning: str) -> str:
    """Write a key that the case leaves out in the form of a marked line."""
    table, _, key = dotted_key.rpartition(".")
    return f"[{table}] {key}{'' if value is None else f' = {value}'}{_DEFAULT}{meaning})"


def is_default(line: str) -> bool:
    return _DEFAULT in line and not re.search(
        r"\((assumed|stand-in)", line.split(_DEFAULT)[0], re.I
    )


def still_assumed(lines: Iterable[str], overridden: Iterable[str]) -> tuple[str, ...]:
    """Drop the lines whose key, or whose whole table, has been given another value."""
    prefixes = tuple(f"{key}." for key in overridden)

    def key_of(line: str) -> str:
        parts = _KEY.match(line)
        return "".join(f"{part}." for part in (parts.groups() if parts else ()) if part)

    return tuple(line for line in lines if not key_of(line).startswith(prefixes))
