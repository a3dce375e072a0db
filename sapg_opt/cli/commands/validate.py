"""``sapg-opt validate``."""

import click

from sapg_opt.cli.options import json_option, no_case_set_option
from sapg_opt.cli.printing import print_json, print_table


@click.command()
@click.option("--source", "sources", multiple=True, help="Only this source. Repeatable.")
@no_case_set_option
@json_option
def validate(sources: tuple[str, ...], as_json: bool) -> None:
    """Compare the product with papers, peers and measurements, computed afresh."""
    from sapg_opt.progress import showing_progress
    from sapg_opt.validation import validate as table

    with showing_progress():
        frame = table.validate(sources or None)
    predicted = frame[frame["role"] == "predicted"]
    if as_json:
        counts = {"predicted": len(predicted), "predicted_ok": int(predicted["ok"].sum())}
        print_json({"rows": frame.to_dict("records"), **counts})
        return
    rows = [
        (
            row.source,
            row.quantity,
            row.role,
            *(f"{number:z.5g}" for number in (row.reference, row.model)),
            f"{row.error:+z.3g}",
            f"{row.tolerance:.3g}",
            row.unit,
            "ok" if row.ok else "MISS",
        )
        for row in frame.itertuples()
    ]
    headings = ("source", "quantity", "role", "reference", "model", "error", "tolerance", "", "")
    print_table("Validation", headings, rows, numeric=range(3, 7))
    click.echo(f"{predicted['ok'].sum()} of {len(predicted)} predictions hold.")
    for row in frame[~frame["ok"]].itertuples():
        click.echo(f"Miss: {row.source}, {row.quantity}. {row.note}")
