"""A disk cache that several processes can share, and that rebuilds damaged entries."""

import functools
import hashlib
import os
from collections.abc import Callable
from pathlib import Path

import platformdirs

from sapg_opt.errors import InputError, warn
from sapg_opt.files import write_atomically

_DIGEST_BYTES = 32


def cache_folder() -> Path:
    return Path(os.environ.get("SAPG_OPT_CACHE") or platformdirs.user_cache_dir("sapg-opt"))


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
        return content
    content = build()
    try:
        write_atomically(path, _digest(key, content) + content)
    except InputError:
        warn(f"The cache folder {cache_folder()} cannot be written; SAPG_OPT_CACHE moves it.")
    return content


def _digest(key: str, content: bytes) -> bytes:
    return hashlib.sha256(key.encode() + content).digest()
