"""The case format for editors (JSON Schema) and for readers (Markdown), both from the schema."""

import json
from collections.abc import Iterator
from typing import Any

from pydantic import BaseModel
from pydantic.fields import FieldInfo
from pydantic.json_schema import GenerateJsonSchema

from sapg_opt.case.case_file import Case
from sapg_opt.case.meanings import meanings
from sapg_opt.case.messages import tables_in

_INTRODUCTION = """\
# The case file

A case is a TOML file with `format = 1`. Unknown keys are refused. A quantity is text with its unit,
such as `"170 bar"`; [the units](#units) are listed last. Paths start at the case file.
`--set key=value` changes a dotted key; an entry of a list is named by its position, as in
`plant.stages.2.pressure`. A comment that starts with `# assumed` or `# stand-in` is repeated in
reports. A file may hold 1 MB and nest 12 levels deep, and nothing in it is ever run as code.

For completion in an editor, save `sapg-opt schema` as `case.schema.json` and start the file with
`#:schema case.schema.json`. `make docs` writes this page and [that file](case.schema.json).
"""


class _WithoutDefaults(GenerateJsonSchema):
    """Pydantic would state a quantity's default as a bare number, which the file may not hold."""

    def default_schema(self, schema: Any) -> Any:
        return self.generate_inner(schema["schema"])


def json_schema() -> dict[str, Any]:
    schema = Case.model_json_schema(schema_generator=_WithoutDefaults)
    return {"$schema": GenerateJsonSchema.schema_dialect, **schema}


def markdown() -> str:
    schema, parts = json_schema(), [_INTRODUCTION]
    units: dict[str, list[str]] = {}
    place_of: dict[type[BaseModel], str] = {}
    for place, table in _walk(Case, ""):
        if table in place_of:
            parts.append(f"## `[{place}]`\n\nThe keys of `[{place_of[table]}]`.\n")
            continue
        place_of[table] = place
        described = schema["$defs"].get(table.__name__, schema)["properties"]
        lines = [f"## `[{place}]`" if place else "## Top level", ""]
        lines += ["| key | value | default | meaning |", "| --- | --- | --- | --- |"]
        for name, field in table.model_fields.items():
            value = _value(described.get(field.alias, {}), units)
            meaning = " ".join(meanings(table).get(name, "").split())
            cells = (f"`{field.alias}`", value, _default(table, name, field), meaning)
            lines.append("| " + " | ".join(cell.replace("|", "\\|") for cell in cells) + " |")
        parts.append("\n".join(lines) + "\n")
    listed = "".join(f"| {kind} | {', '.join(names)} |\n" for kind, names in sorted(units.items()))
    return "\n".join([*parts, f"## Units\n\n| quantity | units |\n| --- | --- |\n{listed}"])


def _walk(table: type[BaseModel], place: str) -> Iterator[tuple[str, type[BaseModel]]]:
    yield place, table
    for field in table.model_fields.values():
        for inner in tables_in(field.annotation):
            yield from _walk(inner, f"{place}.{field.alias}".lstrip("."))


def _value(described: dict[str, Any], units: dict[str, list[str]]) -> str:
    if "anyOf" in described:
        options = (_value(one, units) for one in described["anyOf"] if one.get("type") != "null")
        return " or ".join(dict.fromkeys(options))
    if "x-quantity" in described:
        kind = described["x-quantity"].removeprefix("an ").removeprefix("a ")
        units[kind] = described["x-units"]
        return kind
    if "enum" in described or "const" in described:
        return ", ".join(f"`{one}`" for one in described.get("enum") or [described["const"]])
    if described.get("type") == "array":
        item = described.get("items") or described["prefixItems"][0]
        return f"list of {_value(item, units)}"
    words = {"string": "text", "boolean": "true or false", "object": "table"}
    return words.get(kind := described.get("type", "object"), kind)


def _default(table: type[BaseModel], name: str, field: FieldInfo) -> str:
    if field.is_required():
        return "required"
    if field.default_factory or field.default in (None, "", ()):
        return ""
    stated = table.model_construct(**{name: field.default}).model_dump(mode="json", include={name})
    return f"`{json.dumps(stated[str(field.alias)], ensure_ascii=False)}`"
