"""Arguments that the commands share."""

import functools
import re
from collections.abc import Callable, Iterable
from dataclasses import replace
from typing import Any

import click

from sapg_opt.errors import InputError

Command = Callable[..., None]

json_option = click.option(
    "--json", "as_json", is_flag=True, help="Print one JSON object instead of tables."
)
set_option = click.option(
    "--set",
    "settings",
    multiple=True,
    metavar="KEY=VALUE",
    help='Change a case key, such as design.aperture="90000 m2". Repeatable.',
)


def _refuse_settings(_: click.Context, __: click.Parameter, settings: tuple[str, ...]) -> None:
    if settings:
        raise InputError(f"--set {settings[0]}: this command reads no case to change.")


no_case_set_option = click.option(
    "--set", multiple=True, hidden=True, expose_value=False, callback=_refuse_settings
)
solver_option = click.option(
    "--solver",
    default="builtin",
    show_default=True,
    help="For the flowsheet: builtin, sapg_ipopt (IPOPT in process) or ipopt (the executable).",
)


def parse_value(text: str) -> Any:
    """Read a value as TOML, or else as a string."""
    from sapg_opt.case.toml_text import parse_toml

    try:
        return parse_toml(f"value = {text}", "--set")["value"]
    except InputError:
        return text.strip()


def parse_quantity(option: str, text: str | None, kind: Any) -> float | None:
    """Read an option's quantity. A bare number is in MW, MPa, °C or W/m2."""
    if text is None:
        return None
    is_bare = re.fullmatch(r"[-+.\d\s]+", text)
    try:
        return kind.parse(f"{text} {kind.unit}" if is_bare else text)
    except InputError as error:
        raise InputError(f"{option}: {error}.") from None


def parse_settings(settings: Iterable[str]) -> dict[str, Any]:
    overrides = {}
    for setting in settings:
        key, equals, value = setting.partition("=")
        if not equals or not key.strip():
            raise InputError(f"--set {setting}: expected KEY=VALUE, such as design.storage='2 h'.")
        overrides[key.strip()] = parse_value(value)
    return overrides


def case_command(function: Command) -> Command:
    """Add CASE, ``--set`` and ``--json``. The function gets ``case``, loaded, and ``as_json``."""

    @click.argument("case_name", metavar="CASE")
    @set_option
    @json_option
    @functools.wraps(function)
    def with_case(case_name: str, settings: tuple[str, ...], **options: Any) -> None:
        from sapg_opt.case.loading import load_case

        overrides = parse_settings(settings)
        case = load_case(case_name, overrides)
        case._source = replace(case._source, typed_keys=tuple(overrides))
        function(case=case, **options)

    return with_case
