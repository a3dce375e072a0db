"""``sapg-opt cases``."""

import click

from sapg_opt.case import bundled
from sapg_opt.cli.options import json_option, no_case_set_option
from sapg_opt.cli.printing import print_json


@click.command()
@no_case_set_option
@json_option
def cases(as_json: bool) -> None:
    """List the bundled cases."""
    titles = bundled.cases()
    if as_json:
        print_json({"cases": [{"name": name, "title": title} for name, title in titles.items()]})
        return
    for name, title in titles.items():
        click.echo(f"{name:<12}  {title}")
