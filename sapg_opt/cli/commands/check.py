"""``sapg-opt check``."""

from typing import TYPE_CHECKING

import click

from sapg_opt.cli.options import case_command
from sapg_opt.cli.printing import echo, print_json, print_table

if TYPE_CHECKING:
    from sapg_opt.case.case_file import Case
    from sapg_opt.plant.rating import PlantRating


@click.command()
@case_command
def check(case: "Case", as_json: bool) -> None:
    """Check a case, its files and its costs, and compare its design point with the diagram's."""
    from sapg_opt.case.key_use import warn_of_idle_keys
    from sapg_opt.plant.plant import Plant
    from sapg_opt.progress import showing_progress, task

    warn_of_idle_keys(case)
    with showing_progress(), task("Solving the flowsheet"):
        plant = Plant(case)
        _check_year_inputs(case, plant.rating)
    comparison, design = plant.comparison(), plant.solve()
    if as_json:
        content = {"comparison": comparison, "assumptions": case.assumptions}
        print_json(content | {"design": design.to_dict()})
        return
    echo(
        f"{case.name} solves: {design.net_power_mw:.1f} MW net from {design.coal_t_h:.1f} t/h of "
        f"coal, with room for {design.solar_heat_limit_mw:.1f} MW of solar heat.\n"
    )
    rows = [
        (
            row["key"],
            f"{row['given']:.2f}",
            f"{row['solved']:.2f}",
            row["unit"],
            "" if row["ok"] else "differs",
        )
        for row in comparison
    ]
    if rows:
        print_table("Against the diagram", ("key", "given", "solved", "", ""), rows, [1, 2])
    if case.assumptions:
        echo("\n  ".join(["Marked as assumed or as stand-ins:", *case.assumptions]))


def _check_year_inputs(case: "Case", rating: "PlantRating") -> None:
    """Read the files, and put each price and cost in the case's currency, as a year would."""
    from sapg_opt.economics.costs import CostModel
    from sapg_opt.operation.tanks import design_tanks
    from sapg_opt.series.inputs import read_inputs

    economics = case.economics
    economics.check_rates(case)
    economics.coal_price_per_t  # noqa: B018 (its default is in USD)
    read_inputs(case, rated_power_mw=rating.net_power_mw)
    tanks = design_tanks(case, rating, yield_share=lambda *_: 1.0)
    CostModel(case, tanks.priced).coal_plant(rating.net_power_mw)
