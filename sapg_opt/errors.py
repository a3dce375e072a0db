"""What can go wrong, as the user sees it."""

import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from sapg_opt.printable import printable
from sapg_opt.spelling import likely_meant

_COLLECTORS: ContextVar[tuple[list[str], ...]] = ContextVar("collectors", default=())


class SapgError(Exception):
    """An error whose message is meant for the user."""

    exit_status = 1

    def __str__(self) -> str:
        return printable(super().__str__())


class InputError(SapgError, ValueError):
    """Bad input. The message names the file, key or row, and what was expected."""

    exit_status = 2


class SolveError(SapgError, RuntimeError):
    """Infeasible, unphysical or not converged. The message names the component or the hour."""

    exit_status = 3


class InputWarning(UserWarning):
    """Input that was used, but that the user should look at."""


def warn(message: str) -> None:
    for collected in _COLLECTORS.get():
        collected.append(message)
    warnings.warn(printable(message), InputWarning, stacklevel=2)


@contextmanager
def collected_warnings() -> Iterator[list[str]]:
    """Keep a copy of each warning, even of one that Python's filters hide."""
    collected: list[str] = []
    token = _COLLECTORS.set((*_COLLECTORS.get(), collected))
    try:
        yield collected
    finally:
        _COLLECTORS.reset(token)


def suggestion(word: str, choices: Iterable[str]) -> str:
    """Return a sentence that offers the choice that was misspelt, or else lists them all."""
    choices = list(dict.fromkeys(choices))
    if meant := likely_meant(word, choices):
        return f"Did you mean '{meant}'?"
    return f"Expected one of: {', '.join(choices)}."
