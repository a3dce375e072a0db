"""A disk cache that several processes can share, and that rebuilds damaged entries.

Past its size limit it drops what was least recently used.
"""

import contextlib
import functools
import hashlib
import math
import os
import re
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import platformdirs

from sapg_opt.errors import InputError, warn
from sapg_opt.files import write_atomically

_DIGEST_BYTES = 32
_DEFAULT_LIMIT_MB = 500
# The folder may be one that a user shares with other things, which are never touched.
_ENTRY_NAME = re.compile(r"[0-9a-f]{64}\.bin")


@dataclass(frozen=True)
class Entry:
    path: Path
    size_bytes: int
    last_used_ns: int


def cache_folder() -> Path:
    return Path(os.environ.get("SAPG_OPT_CACHE") or platformdirs.user_cache_dir("sapg-opt"))


def limit_bytes() -> int:
    given = os.environ.get("SAPG_OPT_CACHE_MB") or _DEFAULT_LIMIT_MB
    with contextlib.suppress(ValueError):
        if 0 <= float(given) * 1e6 < math.inf:
            return round(float(given) * 1e6)
    raise InputError(f"SAPG_OPT_CACHE_MB: expected a size in MB, such as 500, got {given!r}.")


def entries() -> list[Entry]:
    """Return the entries, with the most recently used first."""
    found = []
    for path in cache_folder().glob("*/*.bin"):
        if _ENTRY_NAME.fullmatch(path.name):
            with contextlib.suppress(OSError):  # another process has just dropped it
                status = path.stat()
                found.append(Entry(path, status.st_size, status.st_mtime_ns))
    return sorted(found, key=lambda entry: -entry.last_used_ns)


def shrink(to_bytes: int) -> None:
    """Drop the least recently used entries until the rest fit."""
    total = 0
    for entry in entries():
        total += entry.size_bytes
        if total > to_bytes or not to_bytes:
            with contextlib.suppress(OSError):
                entry.path.unlink()


def fingerprint(*parts: str) -> str:
    return hashlib.sha256("\0".join(parts).encode()).hexdigest()


@functools.cache
def source_fingerprint(*parts: str) -> str:
    """Hash these subpackages and files, so that a change to the code empties its entries."""
    places = [Path(__file__).parent / part for part in parts]
    paths = [
        p for place in places for p in (sorted(place.rglob("*.py")) if place.is_dir() else [place])
    ]
    return fingerprint(*(path.read_text(encoding="utf-8") for path in paths))


def cached_bytes(kind: str, key: str, build: Callable[[], bytes]) -> bytes:
    """Return the entry for ``key``, building and storing it if it is absent or damaged."""
    path = cache_folder() / kind / f"{key}.bin"
    try:
        stored = path.read_bytes()
    except OSError:
        stored = b""
    content = stored[_DIGEST_BYTES:]
    if stored[:_DIGEST_BYTES] == _digest(key, content):
        with contextlib.suppress(OSError):
            os.utime(path)
        return content
    limit, content = limit_bytes(), build()
    if _DIGEST_BYTES + len(content) > limit:
        return content
    try:
        write_atomically(path, _digest(key, content) + content)
    except InputError:
        warn(f"The cache folder {cache_folder()} cannot be written; SAPG_OPT_CACHE moves it.")
    shrink(limit)
    return content


def _digest(key: str, content: bytes) -> bytes:
    return hashlib.sha256(key.encode() + content).digest()
