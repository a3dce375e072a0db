"""``sapg-opt calibrate``."""

import math
from pathlib import Path
from typing import TYPE_CHECKING

import click

from sapg_opt.cli.options import case_command
from sapg_opt.cli.printing import echo, print_json, print_table, print_warnings
from sapg_opt.errors import collected_warnings

if TYPE_CHECKING:
    from sapg_opt.api.calibrate import CalibrationResult
    from sapg_opt.case.case_file import Case


@click.command()
@click.option(
    "--out", type=click.Path(path_type=Path), metavar="FILE", help="Write the fitted case here."
)
@click.option("--force", is_flag=True, help="Replace FILE even if it is no unedited fit of CASE.")
@case_command
@click.argument("data")
def calibrate(case: "Case", as_json: bool, data: str, out: Path | None, force: bool) -> None:
    """Fit a case to the test points or historian rows in DATA.

    DATA is a table whose headings are keys of a point, or tags of the case's [measurements].
    """
    from sapg_opt.api.calibrate import calibrate as calibrated
    from sapg_opt.progress import showing_progress

    with showing_progress(), collected_warnings() as shown:
        result = calibrated(case, data, out, overwrite=force)
    print_warnings(result.warnings, shown, as_json)
    if as_json:
        print_json(result.to_dict() | {"file": None if out is None else str(out)})
        return
    _print_findings(result)
    echo("Add --out FILE to keep the fitted case." if out is None else f"Wrote {out}.")


def _print_solar_saving(result: "CalibrationResult") -> None:
    rows = [
        (f"{load:.0%}", *(f"{number:.1f}" for number in numbers))
        for load, *numbers in result.solar_saving.to_numpy().tolist()
    ]
    title = "Coal saved by a MWh of solar heat, in kg"
    print_table(title, ("load", "at solar MW", "before", "after", "±"), rows, range(5))


def _print_findings(result: "CalibrationResult") -> None:
    from sapg_opt.calibration.agreement import reasons
    from sapg_opt.calibration.outcomes import error_rows

    left_out = f" Left out: {reasons(result.left_out)}." if result.left_out else ""
    echo(f"{result.case.name}\nFitted to {result.rows:,} rows of {result.after.data}.{left_out}\n")
    for name, finding in result.bad_meters.items():
        echo(f"Bad meter, not fitted: {name}. {finding}\n")
    if result.moved_far:
        echo(
            f"Check these, which moved far from the case: {', '.join(result.moved_far)}. A wrong "
            "meter that nothing else checks would do the same, and so would a wrong heating value "
            "to the boiler's efficiency.\n"
        )
    for note in result.notes:
        echo(f"{note}\n")
    if len(result.solar_saving):
        _print_solar_saving(result)
    rows = [
        (
            row["key"].removeprefix("plant."),
            "" if math.isnan(row["at"]) else f"{row['at']:g}",
            f"{row['prior']:z.4g}",
            f"{row['value']:z.4g}",
            f"{row['uncertainty']:.2g}",
            f"{row['unit']} at its bound".strip() if row["at_bound"] else row["unit"],
        )
        for row in result.parameters.to_dict("records")
    ]
    print_table("Fitted", ("plant key", "at", "before", "after", "±", ""), rows, range(1, 5))
    kept = ", ".join(key.removeprefix("plant.") for key in result.not_identified)
    echo(f"The data cannot identify these, which stay as they were: {kept}.\n")

    tables, headings = [result.before.errors, result.after.errors], ["before", "after"]
    title = "Model less measurement"
    if result.held_out is None:
        title += ", at the rows that were fitted"
    else:
        tables, headings = [*tables, result.held_out], [*headings, "unseen"]
        title += f". Unseen: on {len(result.held_out_days)} days that a trial fit left out"
    columns = [f"{heading}\n{figure}" for heading in headings for figure in ("bias", "RMS")]
    print_table(title, ("meter", *columns), error_rows(*tables), range(1, len(columns) + 1))
