"""How many cores a run may use, work that is spread over them, and work that must take turns."""

import contextlib
import functools
import multiprocessing
import os
import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextvars import ContextVar
from typing import ParamSpec, TypeVar

from sapg_opt.errors import InputError

Given = ParamSpec("Given")
Part = TypeVar("Part")
Result = TypeVar("Result")
_is_held: ContextVar[bool] = ContextVar("held_to_one_core", default=False)
_turn = threading.RLock()


def core_count() -> int:
    """Return the cores for threads. A worker of any pool has just its own."""
    in_pool = multiprocessing.current_process().name != "MainProcess"
    if in_pool or _is_held.get() or threading.current_thread() is not threading.main_thread():
        return 1
    return allowed_cores()


def allowed_cores() -> int:
    """Return ``SAPG_OPT_CORES``, or else all."""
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
    """Threads do the work, so it must spend its time in kernels, and call nothing `in_turn`."""
    if len(parts) < 2 or (cores := core_count()) == 1:
        return [work(part) for part in parts]
    with ThreadPoolExecutor(cores) as threads:
        return list(threads.map(work, parts))


def in_turn(function: Callable[Given, Result]) -> Callable[Given, Result]:
    """Let one thread at a time into all the functions that are marked so.

    A plant solves in buffers of its own, and Pyomo redirects the output of the whole process while
    a solver runs. One lock serves both, so that no two can wait for each other.
    """

    @functools.wraps(function)
    def locked(*arguments: Given.args, **keywords: Given.kwargs) -> Result:
        with _turn:
            return function(*arguments, **keywords)

    return locked
