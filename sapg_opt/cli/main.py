"""The ``sapg-opt`` command."""

import atexit
import gc
import io
import sys
import warnings
from importlib import import_module
from typing import Any

import click

from sapg_opt.errors import InputWarning, SapgError
from sapg_opt.printable import printable
from sapg_opt.spelling import likely_meant

# Each module holds the command of that name, and imports the models only when it runs.
_MODULE_OF = {
    "optimize": "optimize",
    "schedule": "schedule",
    "simulate": "simulate",
    "point": "point",
    "finance": "finance",
    "study": "study",
    "inspect": "inspect",
    "validate": "validate",
    "compare": "compare",
    "calibrate": "calibrate",
    "cases": "cases",
    "new": "new",
    "check": "check",
    "schema": "schema",
    "cache": "cache",
}


class _Commands(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(_MODULE_OF)

    def get_command(self, ctx: click.Context, name: str) -> click.Command | None:
        if name not in _MODULE_OF:
            return None
        return getattr(import_module(f"sapg_opt.cli.commands.{_MODULE_OF[name]}"), name)

    def invoke(self, ctx: click.Context) -> Any:
        # The libraries make a million lasting objects. Searching those for garbage, while they
        # load and again at the exit, would take over a second.
        gc.set_threshold(100_000)
        atexit.register(gc.freeze)
        if isinstance(sys.stdout, io.TextIOWrapper):
            sys.stdout.reconfigure(errors="replace")  # a console may lack ° or a user's letters
        with warnings.catch_warnings():
            warnings.simplefilter("default", InputWarning)
            warnings.showwarning = _show_warning
            try:
                return super().invoke(ctx)
            except click.NoSuchOption as error:
                meant = likely_meant(error.option_name, error.possibilities or ())
                offered = [meant] if meant else []
                raise click.NoSuchOption(error.option_name, None, offered, error.ctx) from None
            except click.UsageError as error:
                if printable(error.format_message()) == error.format_message():
                    raise
                raise click.UsageError(printable(error.format_message()), error.ctx) from None
            except SapgError as error:
                click.echo(f"Error: {error}", err=True)
                ctx.exit(error.exit_status)


def _show_warning(message: Warning | str, *_: Any, **__: Any) -> None:
    click.echo(f"Warning: {printable(str(message))}", err=True)


@click.group(cls=_Commands, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(package_name="sapg-opt")
def main() -> None:
    """Design and schedule solar-aided coal-fired power plants.

    CASE is a case file or the name of a bundled case. The exit status is 0 when done, 2 for bad
    input, and 3 when the problem is infeasible or did not converge.
    """
