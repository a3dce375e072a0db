"""Seeded draws from distributions written as text: ``normal(60 USD/t, 5 USD/t)``."""

import re
import zlib
from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy import stats

from sapg_opt.economics.accounts.case_keys import join_quantity, split_quantity
from sapg_opt.errors import InputError, suggestion

_FORMS = {
    "normal": "normal(mean, standard deviation)",
    "lognormal": "lognormal(median, standard deviation of the logarithm)",
    "uniform": "uniform(least, most)",
    "triangular": "triangular(least, likeliest, most)",
}


def draws(key: str, distribution: str | Sequence[Any], samples: int, seed: int) -> list[Any]:
    """A list is drawn from evenly. Each key has its own stream, so adding a key or more samples
    leaves the earlier draws as they were."""
    shares = stream_of(key, seed).random(samples)
    if not isinstance(distribution, str):
        if not isinstance(distribution, list | tuple) or not distribution:
            raise InputError(f"{key}: expected a distribution, or a list of values to draw from.")
        return [distribution[int(share * len(distribution))] for share in shares]
    return at_shares(key, distribution, shares)


def stream_of(key: str, seed: int) -> np.random.Generator:
    return np.random.default_rng([seed, zlib.crc32(key.encode())])


def at_shares(key: str, distribution: str, shares: np.ndarray) -> list[Any]:
    """Return the values below which these shares of the distribution lie."""
    match = re.fullmatch(r"\s*(\w+)\s*\((.*)\)\s*", distribution)
    if match is None:
        raise InputError(
            f"{key}: expected {', '.join(_FORMS.values())} or a list; got {distribution!r}."
        )
    name = match[1].lower()
    if name not in _FORMS:
        raise InputError(f"{key}: unknown distribution '{name}'. {suggestion(name, _FORMS)}")
    arguments = [split_quantity(argument) for argument in match[2].split(",")]
    numbers = [argument[0] for argument in arguments if argument]
    units = {argument[1] for argument in arguments if argument} - {""}
    values = None
    if len(numbers) == len(arguments) and len(units) <= 1 and np.isfinite(numbers).all():
        values = _quantiles(name, numbers, shares)
    if values is None or not np.isfinite(values).all():
        raise InputError(
            f"{key}: expected {_FORMS[name]}, in one unit and with a spread above zero; "
            f"got {distribution!r}."
        )
    unit = units.pop() if units else ""
    return [join_quantity(value, unit) for value in values]


def _quantiles(name: str, numbers: list[float], shares: np.ndarray) -> np.ndarray | None:
    match name, numbers:
        case "normal", [mean, deviation] if deviation > 0:
            return stats.norm.ppf(shares, mean, deviation)
        case "lognormal", [median, deviation] if median > 0 and deviation > 0:
            return stats.lognorm.ppf(shares, deviation, scale=median)
        case "uniform", [least, most] if least < most:
            return least + shares * (most - least)
        case "triangular", [least, likeliest, most] if least <= likeliest <= most and least < most:
            return stats.triang.ppf(
                shares, (likeliest - least) / (most - least), least, most - least
            )
    return None
