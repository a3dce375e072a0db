"""Where bundled files are, and how files are written."""

import os
import uuid
from pathlib import Path

from sapg_opt.errors import InputError

_PACKAGE = Path(__file__).parent


def bundled_path(*parts: str) -> Path:
    """Return a path under ``flowsheets/`` or ``data/``, in a checkout or an installed wheel."""
    in_checkout = (_PACKAGE.parent / "flowsheets").is_dir() and not (_PACKAGE / "_bundled").is_dir()
    return (_PACKAGE.parent if in_checkout else _PACKAGE / "_bundled").joinpath(*parts)


def write_atomically(path: Path, content: str | bytes) -> None:
    """Write a whole file or leave the old one as it was."""
    scratch = path.with_name(f".{path.name}.{uuid.uuid4().hex}.part")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        try:
            write_to_disk(scratch, content)
            os.replace(scratch, path)
        finally:
            scratch.unlink(missing_ok=True)
    except OSError as error:
        raise InputError(f"Cannot write {path}: {error.strerror}.") from error


def write_to_disk(path: Path, content: str | bytes) -> None:
    """Return only when the content is on the disk, so that a power cut leaves no empty file."""
    with path.open("wb") as file:
        file.write(content.encode() if isinstance(content, str) else content)
        file.flush()
        os.fsync(file.fileno())
