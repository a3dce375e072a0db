"""``sapg-opt compare``."""

from pathlib import Path
from typing import TYPE_CHECKING

import click

from sapg_opt.cli.options import case_command
from sapg_opt.cli.printing import echo, print_json, print_table, saved

if TYPE_CHECKING:
    from sapg_opt.case.case_file import Case


@click.command()
@click.option(
    "--out",
    type=click.Path(path_type=Path),
    metavar="DIR",
    help="Write the report, with parity plots and errors against load, here.",
)
@case_command
@click.argument("data")
def compare(case: "Case", as_json: bool, data: str, out: Path | None) -> None:
    """Solve a case at each measured row of DATA, and give its errors.

    DATA is a table whose headings are keys of a point, or tags of the case's [measurements].
    """
    from sapg_opt.api.compare import compare as compared
    from sapg_opt.calibration.agreement import reasons
    from sapg_opt.calibration.outcomes import error_rows
    from sapg_opt.progress import showing_progress, task

    with showing_progress(), task("Comparing"):
        result = compared(case, data)
    with saved(out, result.save) as folder:
        if as_json:
            print_json(result.to_dict())
            return
        title = f"{case.name}\nModel less measurement, at {len(result.given):,} rows"
        print_table(title, ("meter", "bias", "RMS"), error_rows(result.errors), numeric=[1, 2])
        if result.left_out:
            echo(f"Rows left out: {reasons(result.left_out)}.")
    echo(f"Wrote {folder / 'report.html'}." if folder else "Add --out DIR for a report with plots.")
