"""From a file, a bundled name or a dictionary to a checked case."""

import copy
import re
import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from sapg_opt.case.assumptions import marked_lines, still_assumed
from sapg_opt.case.bundled import bundled_case_files
from sapg_opt.case.messages import describe_errors
from sapg_opt.case.schema import Case
from sapg_opt.errors import InputError, suggestion
from sapg_opt.text import read_text

MAX_CASE_BYTES = 1_000_000
MAX_NESTING = 12


def load_case(name_or_path: str | Path, overrides: Mapping[str, Any] | None = None) -> Case:
    """Read a case file or a bundled case, and set the dotted keys in ``overrides``."""
    path = case_file(name_or_path)
    text = read_text(path, MAX_CASE_BYTES)
    try:
        content = tomllib.loads(text)
    except RecursionError:
        raise InputError(f"{path}: nested more than {MAX_NESTING} levels deep.") from None
    except ValueError as error:
        raise InputError(f"{path} is not valid TOML: {error}.") from None
    case = case_from_dict(content, overrides, origin=str(name_or_path), folder=path.parent)
    case._assumptions = still_assumed(marked_lines(text), overrides or ())
    return case


def case_file(name_or_path: str | Path) -> Path:
    path, bundled = Path(name_or_path).expanduser(), bundled_case_files()
    if path.is_file():
        return path.resolve()
    if str(name_or_path) in bundled:
        return bundled[str(name_or_path)]
    raise InputError(
        f"'{name_or_path}' is neither a case file nor a bundled case. "
        + suggestion(str(name_or_path), bundled)
    )


def case_from_dict(
    content: Mapping[str, Any],
    overrides: Mapping[str, Any] | None = None,
    origin: str = "the case",
    folder: Path | None = None,
) -> Case:
    """Check the keys of a case. Relative paths start at ``folder``, or the working folder."""
    _check_nesting(content, origin)
    content = copy.deepcopy(dict(content))
    for key, value in (overrides or {}).items():
        set_key(content, key, value)
    typed = [value for value in (overrides or {}).values() if isinstance(value, str)]
    try:
        return Case.model_validate(
            content, context={"folder": folder or Path.cwd(), "typed": typed}
        )
    except ValidationError as error:
        raise InputError(describe_errors(error, content, origin)) from None


def _check_nesting(content: Any, origin: str, depth: int = 0) -> None:
    if depth > MAX_NESTING:
        raise InputError(f"{origin}: nested more than {MAX_NESTING} levels deep.")
    if isinstance(content, Mapping | list):
        for child in content.values() if isinstance(content, Mapping) else content:
            _check_nesting(child, origin, depth + 1)


def set_key(content: dict[str, Any], dotted_key: str, value: Any) -> None:
    """Set a key. An entry of a list is named by its position, from 1: ``plant.stages.2``."""
    *parents, last = re.sub(r"\[(\d+)\]", r".\1", dotted_key).split(".")
    table: Any = content
    for part in parents:
        slot = _slot(table, part, dotted_key)
        table = table.setdefault(slot, {}) if isinstance(table, dict) else table[slot]
    table[_slot(table, last, dotted_key)] = copy.deepcopy(value)


def _slot(table: Any, part: str, dotted_key: str) -> Any:
    if isinstance(table, dict):
        return part
    if not isinstance(table, list):
        raise InputError(f"Cannot set {dotted_key}: '{part}' follows a value, not a table.")
    if not part.isdecimal() or not 1 <= int(part) <= len(table):
        raise InputError(
            f"Cannot set {dotted_key}: expected a position from 1 to {len(table)}, got '{part}'."
        )
    return int(part) - 1
