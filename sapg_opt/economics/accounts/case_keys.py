"""Read any dotted key of a case, and scale it, whatever its unit."""

import re
from typing import Any

from sapg_opt.case.case_file import Case
from sapg_opt.economics.defaults import CostInputs, Tanks
from sapg_opt.errors import InputError, suggestion

_NUMBER_AND_REST = re.compile(r"\s*([-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)(?![\d.,_])(.*)")


def split_quantity(value: Any) -> tuple[float, str] | None:
    """Return the number and the unit of ``1.3`` or ``"2 h"``, and None for anything else."""
    if isinstance(value, int | float) and not isinstance(value, bool):
        return float(value), ""
    match = _NUMBER_AND_REST.fullmatch(value) if isinstance(value, str) else None
    return (float(match[1]), match[2].strip()) if match else None


def join_quantity(number: float, unit: str) -> float | str:
    return f"{number:.12g} {unit}" if unit else float(f"{number:.12g}")


def value_of(case: Case, key: str, tanks: Tanks | None = None) -> Any:
    """Return what applies at ``key``, given or by default, as a case file would hold it."""
    value: Any = case.model_dump(mode="json")
    for part in re.sub(r"\[(\d+)\]", r".\1", key).split("."):
        if isinstance(value, list):
            value = {str(position): entry for position, entry in enumerate(value, start=1)}
        if not isinstance(value, dict):
            raise InputError(f"{key}: the case has no table that holds '{part}'.")
        if part not in value:
            raise InputError(f"{key}: unknown key. {suggestion(part, value)}")
        value = value[part]
    if value is None and key.startswith("economics."):
        return CostInputs(case, tanks).default(key.removeprefix("economics."))
    return value


def scaled(key: str, value: Any, factor: float) -> Any:
    """Multiply a number, a quantity, or each entry of a list. A count stays whole."""
    if isinstance(value, list) and value:
        return [scaled(key, entry, factor) for entry in value]
    quantity = split_quantity(value)
    if value is None:
        raise InputError(f"{key} has no value in this case. Set one before varying it.")
    if quantity is None:
        raise InputError(
            f"{key}: expected a number or a quantity to vary, got {str(value)[:60]!r}."
        )
    if isinstance(value, int):
        return round(value * factor)
    return join_quantity(quantity[0] * factor, quantity[1])
