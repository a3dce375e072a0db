"""Set dotted keys in nested tables, and check the result against its schema."""

import copy
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any, TypeVar

from pydantic import BaseModel, ValidationError

from sapg_opt.case.messages import describe_errors
from sapg_opt.errors import InputError

MAX_NESTING = 12
Table = TypeVar("Table", bound=BaseModel)


def checked(
    schema: type[Table],
    content: Mapping[str, Any],
    overrides: Mapping[str, Any] | None,
    origin: str,
    folder: Path | None = None,
) -> Table:
    _check_nesting(content, origin)
    content = copy.deepcopy(dict(content))
    for key, value in (overrides or {}).items():
        set_key(content, key, value)
    typed = [value for value in (overrides or {}).values() if isinstance(value, str)]
    try:
        return schema.model_validate(
            content, context={"folder": folder or Path.cwd(), "typed": typed}
        )
    except ValidationError as error:
        raise InputError(describe_errors(schema, error, content, origin)) from None


def _check_nesting(content: Any, origin: str, depth: int = 0) -> None:
    if depth > MAX_NESTING:
        raise InputError(f"{origin}: nested more than {MAX_NESTING} levels deep.")
    if isinstance(content, Mapping | list):
        for child in content.values() if isinstance(content, Mapping) else content:
            _check_nesting(child, origin, depth + 1)


def set_key(content: dict[str, Any], dotted_key: str, value: Any) -> None:
    """Set a key. An entry of a list is named by its position, from 1: ``plant.stages.2``."""
    *parents, last = re.sub(r"\[(\d+)\]", r".\1", dotted_key).split(".")
    if len(parents) > MAX_NESTING:
        raise InputError(f"{dotted_key[:40]}…: nested more than {MAX_NESTING} levels deep.")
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
