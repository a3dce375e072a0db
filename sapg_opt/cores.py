"""How many cores a run may use, and work that is spread over them."""

import contextlib
import functools
import multiprocessing
import os
import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextvars import ContextVar
from typing import TypeVar

from sapg_opt.errors import InputError

Part = TypeVar("Part")
Result = TypeVar("Result")
_is_held: ContextVar[bool] = ContextVar("held_to_one_core", default=False)


def core_count() -> int:
    """Return ``SAPG_OPT_CORES``, or else all. A worker of any pool has just its own."""
    in_pool = multiprocessing.current_process().name != "MainProcess"
    if in_pool or _is_held.get() or threading.current_thread() is not threading.main_thread():
        return 1
    if given := os.environ.get("SAPG_OPT_CORES"):
        if not given.isdecimal() or int(given) < 1:
            raise InputError(f"SAPG_OPT_CORES: expected a whole number from 1, got {given!r}.")
        return int(given)
    return _all_cores()


@functools.cache
def _all_cores() -> int:
    import loky

    return loky.cpu_count()


@contextlib.contextmanager
def on_one_core() -> Iterator[None]:
    token = _is_held.set(True)
    try:
        yield
    finally:
        _is_held.reset(token)


def on_all_cores(work: Callable[[Part], Result], parts: Sequence[Part]) -> list[Result]:
    """Threads do the work, so it must spend its time in kernels."""
    if len(parts) < 2 or (cores := core_count()) == 1:
        return [work(part) for part in parts]
    with ThreadPoolExecutor(cores) as threads:
        return list(threads.map(work, parts))
