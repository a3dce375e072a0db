"""Progress bars on stderr. They are off unless the command line turns them on."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any

_wanted: ContextVar[bool] = ContextVar("progress_wanted", default=False)
_display: ContextVar[Any] = ContextVar("progress_display", default=None)


@contextmanager
def showing_progress() -> Iterator[None]:
    """Let tasks draw on a terminal. Between tasks the screen is free for other output."""
    token = _wanted.set(sys.stderr.isatty())
    try:
        yield
    finally:
        _wanted.reset(token)


@contextmanager
def task(description: str, total: int | None = None) -> Iterator[Callable[..., None]]:
    """Show one bar while the block runs.

    Call what it yields after each of ``total`` steps, or with the number of steps just done.
    """
    if not _wanted.get():
        yield lambda steps=1: None
        return
    with _open_display() as display:
        bar = display.add_task(description, total=total)
        try:
            yield lambda steps=1: display.advance(bar, steps)
        finally:
            display.remove_task(bar)


@contextmanager
def _open_display() -> Iterator[Any]:
    """The outermost task owns the display."""
    if (display := _display.get()) is not None:
        yield display
        return
    from rich.console import Console
    from rich.progress import Progress, TimeElapsedColumn

    columns = (*Progress.get_default_columns()[:3], TimeElapsedColumn())
    console = Console(stderr=True)
    with Progress(*columns, console=console, transient=True, redirect_stdout=False) as display:
        token = _display.set(display)
        try:
            yield display
        finally:
            _display.reset(token)
