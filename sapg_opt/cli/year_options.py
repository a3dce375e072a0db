"""What the three year commands share: their options, and how they show a result."""

import functools
from collections.abc import Callable
from pathlib import Path
from typing import Any

import click

from sapg_opt.cli.options import Command, case_command, solver_option
from sapg_opt.cli.printing import echo, print_json, print_table, print_warnings, saved
from sapg_opt.errors import InputError, collected_warnings
from sapg_opt.progress import showing_progress, task

MODE_NAMES = "fuel-saving|power-boosting|mixed"

_OPTIONS = (
    click.option(
        "--weather",
        metavar="FILE",
        multiple=True,
        help="A weather file in place of the case's. Repeat it for several years.",
    ),
    click.option("--prices", metavar="FILE", help="Prices or price factors, or 'flat'."),
    click.option("--load-profile", metavar="FILE", help="The unit's load without sun."),
    click.option(
        "--verify",
        metavar="auto|all|STEPS",
        help="The steps to solve again on the flowsheet; auto is all of them when that is cheap.",
    ),
    click.option(
        "--out",
        metavar="DIR",
        help="Write summary.json, hourly.csv, case.toml, report.html and any optimum.toml here.",
    ),
    solver_option,
)
choose_option = click.option(
    "--choose",
    metavar="temperatures|integration|collector|all",
    multiple=True,
    callback=lambda _context, _option, names: list(names) or None,
    help="Let the optimiser choose this too, within [design.choices]. Repeatable.",
)
gap_option = click.option(
    "--gap", type=float, help="The optimality gap to reach, such as 0.005 for 0.5 %."
)
time_limit_option = click.option(
    "--time-limit",
    "time_limit_s",
    type=float,
    metavar="SECONDS",
    help="Stop searching after this long, and return the best answer found with its gap.",
)


def year_command(run: Callable[..., Any]) -> Command:
    """``run`` gets the case and the options that were given, and returns a result to show."""

    @functools.wraps(run)
    def command(case: Any, as_json: bool, out: str | None, **options: Any) -> None:
        if out is not None:
            check_folder(Path(out).expanduser())
        given = {name: value for name, value in options.items() if value not in (None, ())}
        # The task also shows through the waits that have no bar of their own.
        with showing_progress(), collected_warnings() as shown, task("Working"):
            result = run(case, **given)
        with saved(out, result.save) as folder:
            print_warnings(result.warnings, shown, as_json)
            if as_json:
                print_json(result.to_dict())
            else:
                _print_tables(result)
            for note in result.notes:
                echo(f"Note: {note}", err=as_json)
        if folder is not None:
            echo(f"Wrote the result to {folder}; open {folder / 'report.html'}.", err=as_json)

    for option in reversed(_OPTIONS):
        command = option(command)
    return case_command(command)


def check_folder(folder: Path) -> None:
    """Fail before the work, not after it."""
    nearest = next(path for path in (folder, *folder.absolute().parents) if path.exists())
    if not nearest.is_dir():
        raise InputError(f"--out: expected a folder, but {nearest} is a file.")


def _print_tables(result: Any) -> None:
    from sapg_opt.report.pages.summary import summary_tables

    readings = [line for line in result.provenance["readings"] if line not in result.warnings]
    echo("\n".join([result.case.name, *readings, ""]))
    for title, rows in summary_tables(result).items():
        print_table(title, ("", "", ""), rows, numeric=[1])
