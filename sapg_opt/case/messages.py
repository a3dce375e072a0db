"""Turn the schema's findings into messages that name the key and the cure."""

from collections.abc import Iterator, Mapping
from typing import Any, get_args

from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails

from sapg_opt.errors import suggestion

Location = tuple[int | str, ...]


def describe_errors(
    schema: type[BaseModel], error: ValidationError, content: Mapping[str, Any], origin: str
) -> str:
    findings = error.errors(include_url=False)
    # A list whose entries all failed is also reported as too short, which helps nobody.
    failed = {found["loc"][:n] for found in findings for n in range(len(found["loc"]))}
    lines = [
        _describe(schema, found, content)
        for found in findings
        if not (found["type"] == "too_short" and found["loc"] in failed)
    ]
    return list_problems(origin, list(dict.fromkeys(lines)))


def list_problems(origin: str, lines: list[str]) -> str:
    if len(lines) == 1:
        return f"{origin}: {lines[0]}"
    return f"{origin} has {len(lines)} problems:" + "".join(f"\n  {line}" for line in lines)


def _describe(schema: type[BaseModel], found: ErrorDetails, content: Mapping[str, Any]) -> str:
    location, kind = found["loc"], found["type"]
    key = _dotted(location, content)
    if kind == "extra_forbidden":
        keys, typed = _keys_at(schema, location[:-1]), str(location[-1])
        # Python's name for a key, such as pressure_mpa, leads to the key.
        return f"{key}: unknown key. {suggestion(keys.get(typed, typed), keys.values())}"
    if kind == "missing":
        return f"{key}: this key is required."
    if location == ("format",):
        return f"format: expected 1, got {found['input']!r}. A newer format needs a newer sapg-opt."
    if kind == "value_error":
        message = found["msg"].removeprefix("Value error, ")
    else:
        expected = found["msg"].replace("Input should be", "expected")
        if kind in ("model_type", "model_attributes_type", "dict_type"):
            expected = "expected a table"
        elif kind == "tuple_type":
            expected = "expected a list in square brackets"
        message = f"{expected}, got {str(found['input'])[:60]!r}"
    message += "" if message.endswith((".", "?")) else "."
    return f"{key}: {message}" if key else message


def _dotted(location: Location, content: Any) -> str:
    """Spell a location as ``--set`` takes it, without the labels that unions add."""
    parts = []
    for position, part in enumerate(location):
        if isinstance(part, int):
            parts.append(str(part + 1))
            content = content[part] if isinstance(content, list) and part < len(content) else None
        elif isinstance(content, Mapping) and (part in content or position == len(location) - 1):
            parts.append(part)
            content = content.get(part)
    return ".".join(parts)


def _keys_at(schema: type[BaseModel], location: Location) -> dict[str, str]:
    tables = [schema]
    for part in location:
        inner = [
            table
            for outer in tables
            for field in outer.model_fields.values()
            if field.alias == part
            for table in tables_in(field.annotation)
        ]
        tables = inner or tables
    return {
        name: str(field.alias) for table in tables for name, field in table.model_fields.items()
    }


def tables_in(annotation: Any) -> Iterator[type[BaseModel]]:
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        yield annotation
    for argument in get_args(annotation):
        yield from tables_in(argument)
