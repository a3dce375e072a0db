"""Change keys of a case, as a case or as the user's own file with its comments."""

import os
import re
import tomllib
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import tomlkit
from tomlkit.items import Array, InlineTable, Item

from sapg_opt.case import quantities
from sapg_opt.case.case_file import Case
from sapg_opt.case.loading import case_from_dict
from sapg_opt.errors import InputError

_EARLIER_MARK = re.compile(r"\s*# calibrated: .*")
_KINDS = (quantities.PRESSURE, quantities.MASS_FLOW, quantities.POWER)


def edited(case: Case, edits: Mapping[str, Any]) -> Case:
    """Return a copy with these dotted keys set. None removes a key."""
    content = case.to_dict()
    for key, value in edits.items():
        _put(content, key, value, dict)
    return case_from_dict(content, origin=case.name)


def edited_text(
    case: Case, edits: Mapping[str, Any], marks: Mapping[str, str], folder: Path
) -> str:
    """Return the case's file with these edits, for a new place. ``marks`` become comments."""
    source = case._source
    document = tomlkit.parse(source.text or tomlkit.dumps(case.to_dict()))
    # What was changed since the file was read, and its paths as seen from the new folder.
    try:
        as_read = case_from_dict(tomllib.loads(document.as_string()), folder=folder).to_dict()
    except InputError:
        document, as_read = tomlkit.parse(tomlkit.dumps(case.to_dict())), case.to_dict()
    changes = {key: _from(folder, value) for key, value in _differences(as_read, case.to_dict())}
    for key, value in [*changes.items(), *edits.items()]:
        _put(document, key, value, tomlkit.inline_table)

    for key in marks:
        _tidy(document, key)
    remarks: dict[int, tuple[Item, dict[str, list[str]]]] = {}
    for key, mark in marks.items():
        line, name = _line_of(document, key)
        word, _, text = mark.partition(": ")
        said = remarks.setdefault(id(line), (line, {}))[1].setdefault(word, [])
        said.append(
            f"{name} {text}".strip() if word == "calibrated" else f"{name}: {text}".lstrip(": ")
        )
    for line, by_word in remarks.values():
        own = _EARLIER_MARK.sub("", line.trivia.comment)
        ours = [f"# {word}: {', '.join(by_word[word])}" for word in sorted(by_word)]
        line.trivia.comment = "  ".join(filter(None, [own, *(o for o in ours if o not in own)]))
        line.trivia.comment_ws = "  "
    return document.as_string()


def _put(content: Any, key: str, value: Any, new_table: Any) -> None:
    *parents, last = (int(part) - 1 if part.isdecimal() else part for part in key.split("."))
    table = content
    for part in parents:
        if isinstance(part, str) and part not in table:
            if value is None:
                return
            table[part] = {} if table is content else new_table()
        table = table[part]
    if value is None:
        table.pop(last, None)
    else:
        is_typed = isinstance(last, str) and isinstance(table.get(last), str)
        table[last] = _in_unit_of(table[last], value) if is_typed else value


def _in_unit_of(typed: str, value: Any) -> Any:
    """Keep the unit that the user chose, where it differs only by a factor."""
    unit = typed.strip().partition(" ")[2]
    for kind in _KINDS:
        spelled = kind.spelling(unit)
        if spelled and spelled not in kind.offsets and isinstance(value, str):
            return f"{kind.parse(value) / kind.factors[spelled]:.6g} {unit}"
    return value


def _differences(old: Any, new: Any, key: str = "") -> Iterator[tuple[str, Any]]:
    is_plain = isinstance(new, dict) and not any("." in name for name in [*new, *(old or ())])
    if is_plain and isinstance(old, dict):
        for name in {**old, **new}:
            yield from _differences(old.get(name), new.get(name), f"{key}.{name}".lstrip("."))
    elif isinstance(old, list) and isinstance(new, list) and len(old) == len(new):
        for n, pair in enumerate(zip(old, new, strict=True), 1):
            yield from _differences(*pair, f"{key}.{n}")
    elif old != new:
        yield key, new


def _from(folder: Path, value: Any) -> Any:
    """Write a path so that it leads from the folder to the same file."""
    if isinstance(value, str) and os.path.isabs(value) and Path(value).drive == folder.drive:
        return Path(os.path.relpath(value, folder)).as_posix()
    return value


def _tidy(document: Any, key: str) -> None:
    """Space out the inline table that holds a key, which edits leave ragged."""

    def spaced(item: Any) -> str:
        if not isinstance(item, InlineTable):
            return tomlkit.item(item).as_string()
        pairs = (
            f"{tomlkit.key(name).as_string().strip()} = {spaced(v)}" for name, v in item.items()
        )
        return "{ " + ", ".join(pairs) + " }"

    line, inside = _line_of(document, key)
    if isinstance(line, InlineTable):
        *parents, name = key.removesuffix(f".{inside}").split(".")
        table = document
        for part in parents:
            table = table[int(part) - 1] if part.isdecimal() else table[part]
        table[name] = tomlkit.value(spaced(line))


def _line_of(document: Any, key: str) -> tuple[Item, str]:
    """Return the entry on whose line a key stands, and the key's name within that entry."""
    item, parts = document, key.split(".")
    for depth, part in enumerate(parts, 1):
        item = item[int(part) - 1] if part.isdecimal() else item[part]
        if isinstance(item, InlineTable | Array):
            return item, ".".join(parts[depth:])
    return item, ""
