"""Results on stdout, as tables or as JSON."""

import json
import sys
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import click

from sapg_opt.errors import InputError
from sapg_opt.printable import printable
from sapg_opt.progress import showing_progress, task


def echo(text: str = "", err: bool = False) -> None:
    """Print text that may hold a user's names, with no code in it that a terminal would obey."""
    click.echo(printable(text), err=err)


@contextmanager
def saved(out: str | Path | None, save: Callable[[Path], Path]) -> Iterator[Path | None]:
    """Save a result, and yield where it went. The block prints its figures even if that failed."""
    folder, failure = None, None
    if out is not None:
        try:
            with showing_progress(), task("Writing the report"):
                folder = save(Path(out))
        except InputError as error:
            failure = error
    yield folder
    if failure is not None:
        raise failure


def print_warnings(warnings: Iterable[str], on_stderr: Sequence[str], as_json: bool) -> None:
    """Open the output with these, but do not repeat on a screen what it has just shown."""
    same_screen = as_json or (sys.stdout.isatty() and sys.stderr.isatty())
    for warning in warnings:
        if not (same_screen and warning in on_stderr):
            echo(f"Warning: {warning}\n", err=as_json)


def print_json(content: Mapping[str, Any]) -> None:
    click.echo(json.dumps(content, indent=2, allow_nan=False))


def print_table(
    title: str, headings: Sequence[str], rows: Iterable[Sequence[str]], numeric: Iterable[int] = ()
) -> None:
    """Print rows of text. The columns numbered in ``numeric`` are aligned to the right."""
    from rich import box
    from rich.console import Console
    from rich.table import Table

    table = Table(
        title=printable(title), title_justify="left", box=box.SIMPLE_HEAD, show_header=any(headings)
    )
    right = set(numeric)
    for number, heading in enumerate(headings):
        table.add_column(
            printable(heading), justify="right" if number in right else "left", overflow="fold"
        )
    for row in rows:
        table.add_row(*map(printable, row))
    console = Console(markup=False, highlight=False, emoji=False)
    if not console.is_terminal:
        console.width = 160
    console.print(table)
