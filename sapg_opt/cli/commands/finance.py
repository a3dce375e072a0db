"""``sapg-opt finance``"""

from functools import partial
from pathlib import Path
from typing import Any

import click

import sapg_opt
from sapg_opt.cli.options import case_command
from sapg_opt.cli.printing import echo, print_json, print_table, print_warnings, saved
from sapg_opt.cli.run_options import both_ways, change_option, run_options
from sapg_opt.cli.year_options import check_folder
from sapg_opt.errors import collected_warnings
from sapg_opt.progress import showing_progress


@click.command()
@case_command
@run_options
@click.option(
    "--result",
    "folders",
    metavar="DIR",
    multiple=True,
    help="Use a year that --out saved, and run nothing. Repeat it for several years in turn.",
)
@click.option("--sensitivity", "usual_keys", is_flag=True, help="Vary the main prices and costs.")
@click.option("--vary", "keys", metavar="KEY", multiple=True, help="Vary this key. Repeatable.")
@change_option
@click.option("--out", metavar="DIR", help="Write JSON, CSV, an Excel workbook and pictures here.")
def finance(
    case: Any,
    as_json: bool,
    folders: tuple[str, ...],
    usual_keys: bool,
    keys: tuple[str, ...],
    changes: tuple[float, ...],
    out: str | None,
    **options: Any,
) -> None:
    """Keep the life-cycle accounts of the retrofit and of the whole plant.

    The years are run, read from --result, or given as finance.years in the case. An optimum.toml
    runs as it was optimised.
    """
    from sapg_opt.economics.accounts.input_effects import main_keys

    if out is not None:
        check_folder(Path(out).expanduser())
    with showing_progress(), collected_warnings() as shown:
        result = sapg_opt.finance(case, [sapg_opt.load_result(f) for f in folders], **options)
        varied = None
        if usual_keys or keys or changes:
            names = [*(main_keys(result) if usual_keys else ()), *keys]
            varied = sapg_opt.sensitivity(result, names, **both_ways(changes))
    with saved(out, partial(_save, result, varied)) as folder:
        print_warnings(result.warnings, shown, as_json)
        if as_json:
            print_json(result.to_dict() | ({"sensitivity": varied.to_dict()} if varied else {}))
        else:
            _print_result(result)
            if varied:
                _print_sensitivity(varied)
        for note in result.notes:
            echo(f"Note: {note}", err=as_json)
    if folder is not None:
        echo(f"Wrote the accounts to {folder}; open {folder / 'accounts.xlsx'}.", err=as_json)


def _save(result: Any, varied: Any, folder: Path) -> Path:
    from sapg_opt.folders import write_folder
    from sapg_opt.report.pages import finance_folder

    files = finance_folder.accounts_files(result)
    if varied:
        files |= finance_folder.sensitivity_files(varied)
    return write_folder(folder, files, outdated=finance_folder.SENSITIVITY_FILES)


def _print_result(result: Any) -> None:
    from sapg_opt.economics.closed_form import ClosedForm
    from sapg_opt.report.pages import finance_tables as tables

    currency = result.currency
    echo("\n".join([result.case.name, *tables.optimised_figure(result), ""]))
    capital = [(item, kind, f"{cost:,.0f}") for item, kind, cost in tables.capital_rows(result)]
    print_table("Capital of the retrofit", ("", "", currency), capital, numeric=[2])
    headings = ("", *tables.SCOPE_TITLES.values(), "")
    print_table("Life cycle", headings, tables.indicator_rows(result), numeric=[1, 2, 3])
    for line in tables.explanations(result):
        echo(line)
    if isinstance(result.closed_form, ClosedForm):
        echo(
            "Zhao's closed form, which saves fuel with the sun always square to the aperture, "
            f"gives an abatement cost of {result.closed_form.abatement_cost_per_t:,.2f} "
            f"{currency}/t."
        )


def _print_sensitivity(varied: Any) -> None:
    from sapg_opt.report.pages.finance_tables import figure_text

    content, currency = varied.to_dict(), varied.currency
    changes = sorted(set(varied.table["change"]))
    shown = [changes[0], changes[-1]]
    npv = {(row["key"], row["change"]): row["npv"] for row in content["rows"]}
    rows = [
        [
            point["key"],
            *(figure_text(npv[point["key"], change], "¤") for change in shown),
            point["absent"] or f"at {point['change']:+.1%}",
        ]
        for point in content["break_even"]
    ]
    echo()
    headings = ("", *(f"{change:+.0%}" for change in shown), "Break-even")
    title = f"The {varied.npv_name}, in {currency}, as each input changes"
    print_table(title, headings, rows, numeric=[1, 2])
