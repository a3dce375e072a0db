"""``sapg-opt study``"""

import re
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any

import click

import sapg_opt
from sapg_opt.cli.options import case_command, parse_value
from sapg_opt.cli.printing import echo, print_json, print_table, print_warnings
from sapg_opt.cli.run_options import both_ways, change_option, run_options
from sapg_opt.cli.year_options import check_folder, gap_option, time_limit_option
from sapg_opt.errors import InputError, SolveError
from sapg_opt.progress import showing_progress

_MOST_ROWS_SHOWN = 60
_SIZES = ("aperture_m2", "storage_hours")


@click.command()
@case_command
@click.option(
    "--sweep",
    metavar="KEY=VALUES",
    multiple=True,
    help="Values between commas, a TOML list, or FIRST..LAST:COUNT. Repeat it for a grid.",
)
@click.option(
    "--site", "sites", metavar="FILE", multiple=True, help="A site's weather. Repeatable."
)
@click.option(
    "--rank",
    metavar="schemes|heaters|strategies",
    multiple=True,
    help="Compare these, each at its own optimum. Repeatable.",
)
@click.option(
    "--draw",
    metavar="KEY=DISTRIBUTION",
    multiple=True,
    help="Monte Carlo: normal(MEAN, SD), lognormal(MEDIAN, SIGMA), uniform(LEAST, MOST), "
    "triangular(LEAST, LIKELIEST, MOST), or values to pick from. Repeatable.",
)
@click.option(
    "--risk", is_flag=True, help="P50 and P90 of the design, under what a lender asks about."
)
@click.option("--samples", type=int, default=100, show_default=True, help="For --draw and --risk.")
@click.option("--seed", type=int, default=0, show_default=True, help="For --draw and --risk.")
@click.option("--vary", metavar="KEY", multiple=True, help="Sensitivity to this key. Repeatable.")
@change_option
@click.option("--frontier", type=int, metavar="POINTS", help="The least cost against CO2 avoided.")
@run_options
@gap_option
@time_limit_option
@click.option("--finance", is_flag=True, help="Add the indicators of the life-cycle accounts.")
@click.option("--out", metavar="DIR", help="Save each run here, and resume from what is here.")
@click.option("--workers", type=int, help="Local processes; by default one for each core.")
@click.option("--scheduler", metavar="ADDRESS", help="Use this Dask cluster instead.")
def study(
    case: Any,
    as_json: bool,
    sweep: tuple[str, ...],
    draw: tuple[str, ...],
    changes: tuple[float, ...],
    out: str | None,
    **options: Any,
) -> None:
    """Run many variants of a case into one table.

    Sites, sweeps and rankings multiply. One of --draw, --vary and --frontier may be added. --risk
    stands alone. A run that fails is a row with its reason; the exit status is 3 only if all fail.
    """
    if out is not None:
        check_folder(Path(out).expanduser())
    options |= both_ways(changes)
    options["sweep"] = _by_key("--sweep", sweep, _values)
    options["draw"] = _by_key("--draw", draw, _distribution)
    try:
        with showing_progress():
            result = sapg_opt.study(case, out=out, **options)
    except (KeyboardInterrupt, SolveError):
        if out is not None:
            echo(f"The finished runs are in {out}. The same command resumes.", err=True)
        raise
    print_warnings(result.warnings, (), as_json)
    if as_json:
        print_json(result.to_dict())
    elif result.risk is not None:
        _print_risk(result)
    else:
        _print_study(result)
    runs, failed = len(result.table), len(result.failed)
    echo(f"Runs: {runs}, failed: {failed}, read back: {result.reused}.", err=as_json)
    if folder := result.folder:
        echo(f"Wrote the study to {folder}; open {folder / 'report.html'}.", err=as_json)
    if failed == runs:
        raise SolveError(f"Every run failed. The first: {result.failed['error'].iloc[0]}")


def _by_key(option: str, entries: Iterable[str], read: Callable[[str], Any]) -> dict[str, Any]:
    found = {}
    for entry in entries:
        key, _, text = (part.strip() for part in entry.partition("="))
        if not key or not text or key in found:
            raise InputError(f"{option} {entry}: expected KEY=VALUES, once for each key.")
        found[key] = read(text)
    return found


def _distribution(text: str) -> Any:
    return text if re.fullmatch(r"\w+\s*\(.*\)", text) else _values(text)


def _values(text: str) -> list[Any]:
    from sapg_opt.economics.accounts.case_keys import join_quantity, split_quantity

    for attempt in (text, f"[{text}]"):
        if isinstance(listed := parse_value(attempt), list):
            return listed
    span = re.fullmatch(r"([-+\d.][^,]*?)\.\.([^,:]+)(?::\s*(\d{1,5}))?", text)
    first, last = (split_quantity(end) for end in span.groups()[:2]) if span else (None, None)
    if not (span and first and last):
        return [parse_value(part) for part in text.split(",")]
    count, unit = int(span[3] or 0), first[1] or last[1]
    if count < 2 or last[1] not in ("", unit):
        raise InputError(f"{text}: expected FIRST..LAST:COUNT in one unit, such as '0 h..6 h:4'.")
    numbers = [first[0] + (last[0] - first[0]) * n / (count - 1) for n in range(count)]
    if not unit and all(number.is_integer() for number in numbers):
        return [int(number) for number in numbers]
    return [join_quantity(number, unit) for number in numbers]


def _print_risk(result: Any) -> None:
    from sapg_opt.studies.risk import risk_page

    design, risk = result.design, result.risk
    echo(f"{result.name}\n\n{risk_page.risk_headline(design, risk)}")
    print_table("", risk_page.SPREAD_HEAD, risk_page.spread_rows(result, risk), numeric=[1, 2, 3])
    echo(risk_page.certainty(design, risk))


def _print_study(result: Any) -> None:
    from sapg_opt.economics.accounts.input_effects import records
    from sapg_opt.report.pages.finance_tables import figure_text
    from sapg_opt.studies.labels import figure_labels, headlines

    shown = headlines(result.table)
    if "objective_name" in result.table and result.table["aperture_m2"].nunique() > 1:
        shown |= {size: figure_labels(result.table)[size] for size in _SIZES}
    titles = {
        name: f"{label}\n{unit.replace('¤', result.currency)}"
        for name, (label, unit) in shown.items()
    }
    echo(f"{result.name}\n")
    if result.layout.drawn:
        labels, levels = (
            [*result.layout.swept, *result.layout.ranked],
            ("p90", "p50", "p10", "mean"),
        )
        rows = [
            [
                *(str(row[label]) for label in labels),
                titles[row["figure"]].replace("\n", ", "),
                *(figure_text(row[level], shown[row["figure"]][1]) for level in levels),
                str(row["samples"]),
            ]
            for figure in shown
            for row in records(result.percentiles())
            if row["figure"] == figure
        ]
        headings = [*labels, "", "P90", "P50", "P10", "Mean", "Samples"]
        title, left = "P90 is exceeded by 90 % of the samples", len(labels) + 1
    else:
        table = result.table[result.table["status"] == "ok"]
        labels = [*result.labels, *["rank"] * ("rank" in table)]
        rows = [
            [
                *("" if row[label] is None else str(row[label]) for label in labels),
                *(figure_text(row[name], unit) for name, (_, unit) in shown.items()),
            ]
            for row in records(
                table.sort_values("rank", kind="stable") if "rank" in table else table
            )
        ]
        headings, title, left = [*labels, *titles.values()], "", len(labels)
    if rows:
        print_table(title, headings, rows[:_MOST_ROWS_SHOWN], numeric=range(left, len(headings)))
    if len(rows) > _MOST_ROWS_SHOWN:
        echo(f"{len(rows) - _MOST_ROWS_SHOWN} more rows are in --json and in --out.")
    for row in records(result.failed)[:_MOST_ROWS_SHOWN]:
        labels = [f"{label} = {row[label]}" for label in result.labels if row[label] is not None]
        echo(f"Failed with {', '.join(labels)}: {row['error']}")
    notes = result.table.get("notes")
    for note, count in notes.value_counts().head(3).items() if notes is not None else ():
        if note:
            echo(f"Note on {count} of the runs: {note}")
