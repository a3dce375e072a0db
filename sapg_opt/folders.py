"""Write a result's folder as a whole.

The new files are first written to a hidden folder inside it, so a full disk changes nothing. Then
the old files are moved aside and the new ones moved in, so the folder never holds files of two
runs. If the process is killed between those moves, `finish_saving` completes or undoes them.
"""

import contextlib
import itertools
import json
import os
import re
import shutil
import time
import uuid
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

from sapg_opt.errors import InputError, warn
from sapg_opt.files import write_to_disk

if TYPE_CHECKING:
    import pandas as pd

Files = dict[str, str | bytes]  # by name
# What a spreadsheet would run as a formula. A signed number with a unit is left alone.
FORMULA = re.compile(r"(?![-+][\d.]+(e[-+]?\d+)?( [\w°/ ]+)?$)\s*[-+=@]")
_STAGING_PREFIX = ".sapg-opt-saving-"
_ABANDONED_AFTER_S = 600


def csv_text(table: "pd.DataFrame", index: bool = False) -> str:
    """Return a table for a spreadsheet. Text that it would run as a formula gets a leading quote.

    Excel takes a file for UTF-8 only if it starts with a byte-order mark. Plain ASCII needs none,
    and is left without for the programs that would trip over it.
    """

    def guarded(value: Any) -> Any:
        return f"'{value}" if isinstance(value, str) and FORMULA.match(value) else value

    table = table.apply(lambda column: column.map(guarded) if column.dtype.kind == "O" else column)
    table = table.rename(columns=guarded, index=guarded if index else None)
    text = table.to_csv(index=index, lineterminator="\n")
    return text if text.isascii() else "\ufeff" + text


def json_text(content: Mapping[str, Any]) -> str:
    return json.dumps(content, indent=2, allow_nan=False) + "\n"


def write_folder(
    folder: str | os.PathLike[str], files: Files, outdated: Iterable[str] = ()
) -> Path:
    """Write all the files or none, and return the folder that holds them.

    Where the first of them exists, the folder holds an earlier result, and its files that match a
    pattern in ``outdated`` are removed. Other files stay. If one cannot be replaced, as when Excel
    has it open, all go to a new folder, with a warning.
    """
    folder = Path(folder).expanduser()
    staging = folder / f"{_STAGING_PREFIX}{uuid.uuid4().hex[:8]}"
    try:
        finish_saving(folder)
        (staging / "new").mkdir(parents=True)
        for name, content in files.items():
            write_to_disk(staging / "new" / name, content)
        patterns = outdated if (folder / next(iter(files))).exists() else ()
        stale = [path.name for pattern in patterns for path in folder.glob(pattern)]
        in_the_way = _swap(folder, staging, list(dict.fromkeys([*files, *stale])))
        if in_the_way is None:
            return folder
        other = _unused_name(folder)
        (staging / "new").rename(other)
    except OSError as error:
        raise InputError(f"Cannot write {folder}: {error.strerror or error}.") from error
    finally:
        if not any((staging / "old").glob("*")):
            shutil.rmtree(staging, ignore_errors=True)
    warn(
        f"{in_the_way} cannot be replaced; is it open in another program? {folder} was left as it "
        f"was, and this result is saved in {other}."
    )
    return other


def finish_saving(folder: Path) -> None:
    """Make a folder whole again after a process was killed while it saved there."""
    for staging in folder.glob(f"{_STAGING_PREFIX}*"):
        with contextlib.suppress(OSError):
            is_half_swapped = (staging / "old").exists()
            if is_half_swapped:
                kept = "ready" if (staging / "ready").exists() else "old"
                for path in list((staging / kept).iterdir()):
                    path.replace(folder / path.name)
                shutil.rmtree(staging / "old")  # first, or a later call would take it for undone
            if is_half_swapped or time.time() - staging.stat().st_mtime > _ABANDONED_AFTER_S:
                shutil.rmtree(staging)


def _swap(folder: Path, staging: Path, names: list[str]) -> Path | None:
    """Put the staged files in place. Or else change nothing, and return the file that is held."""
    new, ready, old = staging / "new", staging / "ready", staging / "old"
    if blocking := [folder / name for name in names if (folder / name).is_dir()]:
        return blocking[0]
    old.mkdir()
    placed: list[Path] = []
    path = folder
    try:
        for path in (folder / name for name in names):
            with contextlib.suppress(FileNotFoundError):
                path.rename(old / path.name)
        new.rename(ready)
        for path in [folder / staged.name for staged in ready.iterdir()]:
            (ready / path.name).replace(path)
            placed.append(path)
    except BaseException as error:
        for one in placed:
            one.rename(ready / one.name)
        if ready.exists():
            ready.rename(new)
        for one in list(old.iterdir()):
            one.rename(folder / one.name)
        if not isinstance(error, PermissionError):
            raise
        return path
    shutil.rmtree(old, ignore_errors=True)
    return None


def _unused_name(folder: Path) -> Path:
    """Beside the folder, unless that would leave the working folder for its parent."""
    stem = folder / "result" if folder.resolve() == Path.cwd().resolve() else folder.resolve()
    names = (stem.with_name(f"{stem.name}-{number}") for number in itertools.count(2))
    return next(name for name in names if not name.exists())
