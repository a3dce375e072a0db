"""What every table of a case file has in common."""

import os
import re
from pathlib import Path
from typing import Annotated, Any

from pydantic import AfterValidator, BaseModel, ConfigDict, GetJsonSchemaHandler, ValidationInfo

from sapg_opt.case.meanings import meanings
from sapg_opt.files import bundled_path
from sapg_opt.text import check_path

_UNIT_SUFFIX = re.compile(r"_(mpa|c|k|kg_s|kj_kg|mw|mwh|w_m2|m2|m_s|m|h|deg)$")
BUNDLED_PREFIX = "bundled:"


class Section(BaseModel):
    """A frozen table that refuses unknown keys.

    An attribute carries its unit (``pressure_mpa``) and its key does not (``pressure``), since the
    value in the file states one. The docstring under an attribute is the key's documentation.
    """

    model_config = ConfigDict(
        frozen=True,
        extra="forbid",
        allow_inf_nan=False,
        alias_generator=lambda name: _UNIT_SUFFIX.sub("", name),
        serialize_by_alias=True,
        defer_build=True,
    )

    @classmethod
    def __get_pydantic_json_schema__(cls, schema: Any, handler: GetJsonSchemaHandler) -> Any:
        described = handler.resolve_ref_schema(handler(schema))
        for name, meaning in meanings(cls).items():
            described["properties"].get(cls.model_fields[name].alias, {})["description"] = meaning
        return described


def _beside_case_file(name: str, info: ValidationInfo) -> str:
    if name.startswith(BUNDLED_PREFIX):
        return name
    check_path(name)
    context, path = info.context or {}, Path(name.replace("\\", "/")).expanduser()
    beside = context.get("folder", Path.cwd()) / path
    # A path typed with --set starts at the working folder, unless only the case's has the file.
    if name in context.get("typed", ()) and (os.path.exists(path) or not os.path.exists(beside)):
        return str(Path.cwd() / path)
    return str(beside)


InputFile = Annotated[str, AfterValidator(_beside_case_file)]
"""A path relative to the case file, or ``bundled:`` and a path under ``data/``."""


def input_path(name: str) -> Path:
    """Return where the value of an ``InputFile`` key points."""
    if name.startswith(BUNDLED_PREFIX):
        return bundled_path("data", name.removeprefix(BUNDLED_PREFIX))
    return Path(name)
