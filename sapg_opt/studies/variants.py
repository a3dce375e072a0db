"""The variants of a case that a study runs. Each kind of study multiplies those before it."""

import math
import os
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, get_args

import numpy as np

from sapg_opt.case.case_file import Case
from sapg_opt.case.tables.design_table import SizeKey
from sapg_opt.case.tables.integration_table import BOILER_SCHEMES, FEEDWATER_SCHEMES, STRATEGIES
from sapg_opt.economics.accounts.case_keys import scaled, value_of
from sapg_opt.errors import InputError, suggestion
from sapg_opt.studies.draws import draws

MOST_RUNS = 100_000
RANKED_KEYS = {
    "schemes": "integration.scheme",
    "heaters": "integration.heaters",
    "strategies": "integration.strategy",
}
TARGET_KEY = "design.min_co2_avoided_t"
_NEARLY_ALL = 0.98  # the very end of the frontier is reachable only to within the optimality gap


@dataclass(frozen=True)
class Variant:
    """``labels`` are its columns in the table, and ``settings`` the keys that it changes."""

    labels: Mapping[str, Any] = field(default_factory=dict)
    settings: Mapping[str, Any] = field(default_factory=dict)

    def __or__(self, other: "Variant") -> "Variant":
        return Variant({**self.labels, **other.labels}, {**self.settings, **other.settings})

    def of(self, case: Case, optimized: bool) -> Case:
        """A size that the study sets is not left for the optimiser to move."""
        sizes = [size for size in get_args(SizeKey) if f"design.{size}" in self.settings]
        changed = case.updated(self.settings)
        if not (optimized and sizes):
            return changed
        return changed.updated({"design.fixed": sorted({*changed.design.fixed, *sizes})})


def product(*axes: Sequence[Variant]) -> list[Variant]:
    check_count(math.prod(map(len, axes)))
    variants = [Variant()]
    for axis in axes:
        variants = [variant | step for variant in variants for step in axis]
    return variants


def check_count(runs: int) -> None:
    if runs > MOST_RUNS:
        raise InputError(f"The study has {runs:,} runs; the most is {MOST_RUNS:,}.")


def check_samples(samples: int, seed: int) -> None:
    if not (isinstance(samples, int) and samples > 0 and isinstance(seed, int) and seed >= 0):
        raise InputError(f"Expected samples from 1 and a seed from 0, got {samples} and {seed}.")
    check_count(samples)


def _plain(value: Any) -> Any:
    if isinstance(value, np.generic):
        return value.item()
    return os.fspath(value) if isinstance(value, os.PathLike) else value


def _label(value: Any) -> Any:
    if isinstance(value, list | tuple):
        return " + ".join(map(str, value))
    finite = not isinstance(value, float) or math.isfinite(value)
    return value if isinstance(value, str | int | float) and finite else str(value)


def _setting(key: str, value: Any) -> Variant:
    return Variant({key: _label(_plain(value))}, {key: _plain(value)})


def sweep_axis(key: str, values: Iterable[Any]) -> list[Variant]:
    listed = [] if isinstance(values, str) or not isinstance(values, Iterable) else list(values)
    if not listed:
        raise InputError(f"{key}: expected a list of values to sweep, got {values!r}.")
    return [_setting(key, value) for value in listed]


def site_axis(sites: Sequence[str | Path]) -> list[Variant]:
    """A site is named after its file, and takes its place on the map from that file."""
    names = [Path(site).stem for site in sites]
    if len(set(names)) < len(names):
        names = [os.fspath(site) for site in sites]
    place = dict.fromkeys(
        f"site.{key}" for key in ("latitude", "longitude", "elevation", "utc_offset")
    )
    return [
        Variant({"site": name}, place | {"site.weather": os.fspath(site)})
        for name, site in zip(names, sites, strict=True)
    ]


def rank_axis(case: Case, what: str) -> list[Variant]:
    if what not in RANKED_KEYS:
        raise InputError(f"Cannot rank '{what}'. {suggestion(str(what), RANKED_KEYS)}")
    key, to_boiler = RANKED_KEYS[what], case.integration.scheme in BOILER_SCHEMES
    if what == "schemes":
        return sweep_axis(key, BOILER_SCHEMES if to_boiler else FEEDWATER_SCHEMES)
    if to_boiler:
        raise InputError(f"The scheme '{case.integration.scheme}' has no {what} to rank.")
    if what == "strategies":
        return sweep_axis(key, STRATEGIES)
    plant = case.plant
    singles = [[stage] for stage in plant.heaters if stage != plant.deaerator_stage]
    groups = [plant.high_pressure_stages, plant.low_pressure_stages]
    stages = dict.fromkeys(
        map(tuple, [*singles, *groups, case.integration.displaced_stages(plant)])
    )
    names = [[plant.heaters[stage].name for stage in group] for group in stages if group]
    # Temperatures chosen for one heater would count against every other.
    free = ["field.inlet_temperature", "field.outlet_temperature"]
    loop = Variant({}, dict.fromkeys(free if case.field.technology != "heat-series" else ()))
    return [variant | loop for variant in sweep_axis(key, names)]


def sample_axis(
    case: Case, distributions: Mapping[str, Any], samples: int, seed: int
) -> list[Variant]:
    check_samples(samples, seed)
    variants = [Variant({"sample": number + 1}) for number in range(samples)]
    for key, distribution in distributions.items():
        values = draws(key, distribution, samples, seed)
        if isinstance(distribution, str) and type(value_of(case, key)) is int:
            values = [round(value) if isinstance(value, float) else value for value in values]
        variants = [v | _setting(key, value) for v, value in zip(variants, values, strict=True)]
    return variants


def sensitivity_axis(case: Case, keys: Sequence[str], changes: Sequence[float]) -> list[Variant]:
    variants = []
    for key in keys:
        base = value_of(case, key)
        for change in sorted({0.0, *changes}):
            value = scaled(key, base, 1 + change)
            labels = {"key": key, "change": change, "value": str(_label(value))}
            variants.append(Variant(labels, {key: value}))
    return variants


def frontier_axis(most_t: float, points: int) -> list[Variant]:
    targets = np.linspace(0, _NEARLY_ALL * most_t, points + 1)[1:]
    return [_setting(TARGET_KEY, float(f"{target:.4g}")) for target in targets]
