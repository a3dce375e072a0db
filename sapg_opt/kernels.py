"""Loops that are too slow in Python, which Numba compiles on their first call.

Numba keeps the machine code beside the bytecode, so that takes seconds only once after installing.
It is imported no earlier than that call, since a single point or a report needs no kernel.
"""

import contextlib
import functools
import inspect
import threading
import zlib
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, ParamSpec, TypeVar

import numpy as np

from sapg_opt.progress import task

Given = ParamSpec("Given")
Result = TypeVar("Result")
_helpers: list[Callable[..., Any]] = []
_known_to_numba: set[Callable[..., Any]] = set()
_preparing = threading.Lock()


def helper(function: Callable[Given, Result]) -> Callable[Given, Result]:
    """Let kernels call this function. It is inlined, and should not allocate."""
    _helpers.append(function)
    return function


def kernel(function: Callable[Given, Result]) -> Callable[Given, Result]:
    """Compile a function of arrays, numbers and named tuples of those. It frees the GIL.

    Avoid ``:=`` in it, whose type Numba can fail to infer.
    """
    compiled: list[Callable[..., Result]] = []

    @functools.wraps(function)
    def run(*given: Any) -> Result:
        arguments = list(map(_of_one_type, given, function.__annotations__.values()))
        if not compiled:
            with _preparing, task("Compiling the inner loops"):
                compiled[:] = compiled or [_compiled(function, arguments)]
        return compiled[0](*arguments)

    return run  # type: ignore[return-value]


def _compiled(function: Callable[..., Result], arguments: list[Any]) -> Callable[..., Result]:
    import numba.extending

    if numba.config.DISABLE_JIT:
        return function
    options: dict[str, Any] = {"error_model": "numpy"}
    for one in set(_helpers) - _known_to_numba:
        numba.extending.register_jitable(forceinline=True, **options)(one)
        _known_to_numba.add(one)
    # Numba looks for changes only in the kernel's own file, and files its code under this name.
    used = {inspect.getfile(one) for one in _helpers if one.__name__ in function.__globals__}
    sources = b"".join(Path(file).read_bytes() for file in sorted(used))
    function.__qualname__ = f"{function.__name__}_{zlib.crc32(sources):x}"
    types = tuple(map(numba.typeof, arguments))
    try:
        kept = numba.njit(cache=True, nogil=True, **options)(function)
        with _checksummed(Path(kept.stats.cache_path), function):
            kept.compile(types)
    except (RuntimeError, OSError):  # no folder can be written
        return numba.njit(types, nogil=True, **options)(function)
    kept.disable_compile()
    return kept


@contextlib.contextmanager
def _checksummed(folder: Path, function: Callable[..., Any]) -> Iterator[None]:
    """Drop a kernel's machine code if it is damaged. Numba would fail on it, or run it."""
    stem = f"{Path(inspect.getfile(function)).stem}.{function.__qualname__}"
    pattern, record = f"{stem}-*.nb[ic]", folder / f"{stem}.crc32"

    def checksum() -> bytes:
        content = b"".join(path.read_bytes() for path in sorted(folder.glob(pattern)))
        return str(zlib.crc32(content)).encode()

    recorded = record.read_bytes() if record.exists() else b""
    if recorded != checksum():
        for path in folder.glob(pattern):
            path.unlink(missing_ok=True)
    yield
    if recorded != (now := checksum()):
        with contextlib.suppress(OSError):
            record.write_bytes(now)


def _of_one_type(value: Any, annotation: Any) -> Any:
    """Each kernel is compiled for one layout of its arrays, and one type of each number."""
    if isinstance(value, np.ndarray):
        is_ready = value.flags.c_contiguous and value.flags.writeable
        return value if is_ready else np.array(value, order="C")
    if isinstance(value, tuple):
        return annotation._make(map(_of_one_type, value, annotation.__annotations__.values()))
    return annotation(value)
