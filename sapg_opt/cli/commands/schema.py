"""``sapg-opt schema``."""

import click

from sapg_opt.cli.options import json_option, no_case_set_option
from sapg_opt.cli.printing import print_json


@click.command()
@click.option("--markdown", is_flag=True, help="Print the reference of every key instead.")
@no_case_set_option
@json_option
def schema(markdown: bool, as_json: bool) -> None:
    """Print the JSON Schema of case files, for editors."""
    from sapg_opt.case import reference

    if markdown and not as_json:
        click.echo(reference.markdown(), nl=False)
    else:
        print_json(reference.json_schema())
