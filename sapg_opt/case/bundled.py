"""The cases that come with the package."""

import tomllib
from pathlib import Path

from sapg_opt.files import bundled_path


def bundled_case_files() -> dict[str, Path]:
    return {path.stem: path for path in sorted(bundled_path("flowsheets").glob("*.toml"))}


def cases() -> dict[str, str]:
    """List the cases that come with sapg-opt.

    Returns
    -------
    dict
        Each case's title, by the name that stands for it wherever a case is taken.
    """
    return {
        name: tomllib.loads(path.read_text(encoding="utf-8"))["name"]
        for name, path in bundled_case_files().items()
    }
