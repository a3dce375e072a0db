"""The costs of ``data/costs/defaults.toml``, chosen for a case and overridden by its own."""

import functools
import tomllib
from dataclasses import dataclass, replace
from typing import Any

from sapg_opt.case import money
from sapg_opt.case.case_file import Case
from sapg_opt.case.quantities import AREA, ENERGY, POWER
from sapg_opt.case.tables.economics_table import Economics
from sapg_opt.errors import InputError
from sapg_opt.files import bundled_path

_KINDS = {
    "capital.site": (money.PER_AREA, AREA),
    "capital.collectors": (money.PER_AREA, AREA),
    "capital.exchanger_area": (money.PER_AREA, AREA),
    "capital.pipeline": (money.PER_AREA, AREA),
    "capital.pipeline_fluid": (money.PER_MASS, AREA),
    "capital.land": (money.PER_AREA, AREA),
    "capital.fluid_system": (money.PER_POWER, POWER),
    "capital.tower": (money.PER_POWER, POWER),
    "capital.exchanger": (money.PER_POWER, POWER),
    "capital.storage": (money.PER_ENERGY, ENERGY),
    "coal_plant.capital": (money.PER_POWER, POWER),
}
_HEEL_OF_THE_SOURCES = 0.08
_LEAST_SPAN_K = 1.0


@dataclass(frozen=True)
class Tanks:
    """What the costs need to know of the flowsheet: the tanks, and the exchangers' area."""

    kind: str  # "direct" or "indirect"
    supply_c: float
    return_c: float
    area_at_1_mw_m2: float = 0.0
    area_exponent: float = 1.0  # of the exchanger's rating


@dataclass(frozen=True)
class _Default:
    value: money.Money | float
    exponent: float = 1.0
    at: float | None = None
    source: str = ""


@functools.cache
def _tables() -> dict[str, dict[str, dict[str, Any]]]:
    return tomllib.loads(bundled_path("data", "costs", "defaults.toml").read_text(encoding="utf-8"))


class CostInputs:
    """The value of each key under ``[economics]``: the one given, or else the default."""

    def __init__(self, case: Case, tanks: Tanks | None) -> None:
        self._economics: Economics = case.economics
        self._defaults = _defaults(case, tanks) if case.economics.default_costs else {}

    def value(self, key: str) -> float:
        """Return a share, or money in the case's currency."""
        value = functools.reduce(getattr, key.split("."), self._economics)
        if value is None and key in self._defaults:
            value = self._defaults[key].value
        if isinstance(value, money.Money):
            return self._economics.amount(value, f"The default of economics.{key}")
        return value if isinstance(value, float) else 0.0

    def default(self, key: str) -> str | float | None:
        """Return the default as a case file would hold it, if there is one."""
        value = self._defaults[key].value if key in self._defaults else None
        return str(value) if isinstance(value, money.Money) else value

    def described_default(self, key: str) -> tuple[str | float | None, str] | None:
        """Return the default of a cost or of its scale, with its source, if there is one."""
        table, item, part = f"{key}..".split(".")[:3]
        default = self._defaults.get(f"capital.{item}" if table == "scale" else key)
        if default is None:
            return None
        if table != "scale":
            value = default.value
            if isinstance(value, money.Money):
                return str(replace(value, value=float(f"{value.value:.4g}"))), default.source
            return value, default.source
        if default.at is None:
            return None
        at = f"{default.at:g} {_KINDS[f'capital.{item}'][1].unit}"
        return default.exponent if part == "exponent" else at, default.source

    def power_law(self, item: str) -> tuple[float, float]:
        """Return the coefficient and the exponent of an item of capital."""
        scale = getattr(self._economics.scale, item)
        default = self._defaults.get(f"capital.{item}", _Default(0.0))
        exponent, at = scale.exponent or default.exponent, scale.at or default.at
        if exponent == 1:
            return self.value(f"capital.{item}"), 1.0
        if at is None:
            raise InputError(
                f"economics.scale.{item}.at: an exponent needs the size at which the unit cost "
                "holds."
            )
        return self.value(f"capital.{item}") * at ** (1 - exponent), exponent


def _defaults(case: Case, tanks: Tanks | None) -> dict[str, _Default]:
    names = ["all", case.field.fluid, case.field.technology]
    if case.integration.direct:
        names.append("direct-feed")
    if tanks is not None:
        names.append("indirect" if tanks.kind == "indirect" else f"direct-{case.field.fluid}")
    entries = {key: entry for name in names for key, entry in _tables()[name].items()}
    if case.economics.om.is_itemised:
        del entries["om.share"]
    if case.economics.coal_plant.om.is_itemised:
        del entries["coal_plant.om.share"]

    defaults = {}
    for key, entry in entries.items():
        money_kind, size_kind = _KINDS.get(key, (money.SUM, AREA))
        value = entry["value"]
        if isinstance(value, str):
            value = money_kind.parse(value)
        if "span_k" in entry and tanks is not None:
            more = _inventory_ratio(case, tanks, entry["span_k"])
            value = money.Money(value.value * more, value.currency, value.per)
        at = size_kind.parse(entry["at"]) if "at" in entry else None
        defaults[key] = _Default(
            value, entry.get("exponent", 1.0), at, f"{entry['source']}; {entry['year']}"
        )
    return defaults


def _inventory_ratio(case: Case, tanks: Tanks, reference_span_k: float) -> float:
    """Return the fluid that these tanks need for a MWh, over that of the source's."""
    span_k = tanks.supply_c - tanks.return_c
    if tanks.kind == "indirect":
        span_k -= 2 * case.storage.approach_k
    usable = (1 - case.storage.heel) / (1 - _HEEL_OF_THE_SOURCES)
    return reference_span_k / max(span_k, _LEAST_SPAN_K) / usable
