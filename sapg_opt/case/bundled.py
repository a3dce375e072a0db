"""The cases that come with the package."""

import tomllib
from pathlib import Path

from sapg_opt.files import bundled_path


def bundled_case_files() -> dict[str, Path]:
    return {path.stem: path for path in sorted(bundled_path("flowsheets").glob("*.toml"))}


def cases() -> dict[str, str]:
    """Return the title of each bundled case, by name."""
    return {
        name: tomllib.loads(path.read_text(encoding="utf-8"))["name"]
        for name, path in bundled_case_files().items()
    }
