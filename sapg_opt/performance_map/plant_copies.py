"""Copies of a plant in other processes, so that a large batch uses every core.

A copy takes a second to start, and takes work only once it is ready. Work that a copy fails to do
is done here, so a machine that allows no new process is only slower.
"""

import contextlib
import itertools
import multiprocessing
import os
import signal
import threading
import warnings
import weakref
from collections.abc import Callable, Iterator
from concurrent.futures import Future
from contextvars import ContextVar
from typing import Any, TypeVar

import numpy as np

from sapg_opt.errors import InputError, InputWarning, SapgError, collected_warnings, warn

Result = TypeVar("Result")
ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")
_CONDITIONS_FOR_A_COPY = 2000  # distinct loads and airs, which take longer than its start
_MOST_PROCESSES = 8  # more would cost more memory than they save time
_IDLE_S = 30  # after which a copy ends itself, so that none outlives a killed run
_is_held: ContextVar[bool] = ContextVar("held_to_one_core", default=False)
_copy: list[Any] = []  # in a copy's process, its plant


def core_count() -> int:
    """Return ``SAPG_OPT_CORES``, or else all. A worker of any pool has just its own."""
    in_pool = multiprocessing.current_process().name != "MainProcess"
    if in_pool or _is_held.get() or threading.current_thread() is not threading.main_thread():
        return 1
    if given := os.environ.get("SAPG_OPT_CORES"):
        if not given.isdecimal() or int(given) < 1:
            raise InputError(f"SAPG_OPT_CORES: expected a whole number from 1, got {given!r}.")
        return int(given)
    import loky

    return loky.cpu_count()


@contextlib.contextmanager
def on_one_core() -> Iterator[None]:
    token = _is_held.set(True)
    try:
        yield
    finally:
        _is_held.reset(token)


class PlantCopies:
    def __init__(self, plant: Any, can_be_copied: bool) -> None:
        self._plant, self._can_be_copied = plant, can_be_copied
        self._copies: list[tuple[Any, Future[None]]] = []  # each with its start
        weakref.finalize(self, _stop, self._copies)

    def expect(self, conditions: int) -> None:
        """Start as many copies as the work at so many distinct loads and airs repays."""
        wanted = min(conditions // _CONDITIONS_FOR_A_COPY, _MOST_PROCESSES - 1)
        if wanted <= len(self._copies) or not self._can_be_copied:
            return
        for _ in range(min(wanted, core_count() - 1) - len(self._copies)):
            import loky

            with contextlib.suppress(OSError, NotImplementedError):
                process = loky.ProcessPoolExecutor(
                    1,
                    timeout=_IDLE_S,
                    env=ONE_THREAD,
                    initializer=_start,
                    initargs=self._plant._packed,
                )
                self._copies.append((process, process.submit(_nothing)))

    def share(
        self, solve: Callable[..., Result], rows: Any, *arguments: Any, at_once: range
    ) -> Iterator[Result]:
        """Yield ``solve(plant, part, *arguments)`` for the parts of ``rows``, in their order.

        ``at_once`` holds the lengths of a part that are worth a process and fit in memory.
        """
        done = 0
        while left := len(rows) - done:
            ready = [one for one, start in self._copies if start.done() and not start.exception()]
            ready = ready[: max(left // at_once.start - 1, 0)]
            rounds = -(-left // ((len(ready) + 1) * at_once.stop))
            ends = np.linspace(done, done + left // rounds, len(ready) + 2).round().astype(int)
            parts = [rows[first:end] for first, end in itertools.pairwise(ends)]
            sent = [
                _sent(process, solve, part, arguments)
                for process, part in zip(ready, parts[1:], strict=True)
            ]
            yield solve(self._plant, parts[0], *arguments)
            for future, part in zip(sent, parts[1:], strict=True):
                if future.exception() is None or isinstance(future.exception(), SapgError):
                    result, messages = future.result()
                    for message in messages:
                        warn(message)
                    yield result
                else:
                    yield solve(self._plant, part, *arguments)
            done = ends[-1]


def _sent(process: Any, *work: Any) -> Future[Any]:
    try:
        return process.submit(_solve, *work)
    except (OSError, RuntimeError) as error:
        failed = Future[Any]()
        failed.set_exception(error)
        return failed


def _stop(copies: list[tuple[Any, Future[None]]]) -> None:
    for process, start in copies:
        process.shutdown(wait=False, kill_workers=not start.done())


def _start(*packed: Any) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is the parent's to handle
    warnings.simplefilter("ignore", InputWarning)  # and so are the warnings
    from sapg_opt.plant.plant import Plant

    _copy.append(Plant._unpacked(*packed))


def _nothing() -> None:
    pass


def _solve(solve: Callable[..., Any], part: Any, arguments: tuple[Any, ...]) -> Any:
    with collected_warnings() as messages:
        return solve(_copy[0], part, *arguments), list(dict.fromkeys(messages))
