"""From a file, a bundled name or a dictionary to a checked case."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from sapg_opt.case.assumptions import marked_lines, still_assumed
from sapg_opt.case.bundled import bundled_case_files
from sapg_opt.case.case_file import Case, SourceFile
from sapg_opt.case.checking import checked
from sapg_opt.case.toml_text import parse_toml
from sapg_opt.errors import InputError, suggestion
from sapg_opt.text import check_path, encoding_remark, read_text

MAX_CASE_BYTES = 1_000_000
CaseLike = Case | str | os.PathLike[str]


def as_case(case: CaseLike) -> Case:
    """Return a case as it is, and load a bundled name or a path."""
    return case if isinstance(case, Case) else load_case(case)


def load_case(name_or_path: CaseLike, overrides: Mapping[str, object] | None = None) -> Case:
    """Read a case file or a bundled case, and check it.

    Parameters
    ----------
    name_or_path : str, path or Case
        A TOML case file, the name of a bundled case (see `cases`), or a case to change.
    overrides : dict, optional
        Values by dotted key, as ``--set`` takes them. A quantity is text with its unit.

    Returns
    -------
    Case
        The checked case. It cannot be changed; ``case.updated`` gives a changed copy.

    Raises
    ------
    InputError
        If the file cannot be read, or a key is unknown or has a bad value.

    Examples
    --------
    >>> sapg_opt.load_case("trough-330", {"design.storage": "3 h"}).design.storage_h
    3.0
    """
    if isinstance(name_or_path, Case):
        return name_or_path.updated(overrides or {})
    if not isinstance(name_or_path, str | os.PathLike):
        raise InputError(
            "Expected a case, the name of a bundled case or the path of a case file, got a "
            f"{type(name_or_path).__name__}."
        )
    name_or_path = os.fspath(name_or_path)
    path = case_file(name_or_path)
    text = read_text(path, MAX_CASE_BYTES)
    try:
        case = case_from_dict(parse_toml(text, str(path)), overrides, name_or_path, path.parent)
    except InputError as error:
        remark = encoding_remark(path, MAX_CASE_BYTES).strip()
        raise InputError(f"{error} {remark}".rstrip()) from None
    case._assumptions = still_assumed(marked_lines(text), overrides or ())
    case._source = SourceFile(path, text)
    return case


def case_file(name_or_path: str | Path) -> Path:
    path, bundled = Path(name_or_path).expanduser(), bundled_case_files()
    if path.is_file():
        return path.resolve()
    if str(name_or_path) in bundled:
        return bundled[str(name_or_path)]
    check_path(str(name_or_path))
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
    return checked(Case, content, overrides, origin, folder)
