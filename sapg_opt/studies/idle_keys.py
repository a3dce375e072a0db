"""Find the keys that a study changes to no effect."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import pandas as pd

from sapg_opt.economics.accounts.case_keys import split_quantity
from sapg_opt.studies.variants import Variant


def probes(samples: Sequence[Variant], keys: Sequence[str]) -> list[Variant]:
    """Keys that are drawn together hide each other, so move each alone from the first sample."""
    if len(keys) < 2:
        return []
    first, moved = samples[0], []
    for key in keys:
        other = max(samples, key=lambda one: _distance(one.labels[key], first.labels[key]))
        moved.append(first | Variant({key: other.labels[key]}, {key: other.settings[key]}))
    return moved


def _distance(one: Any, other: Any) -> float:
    here, there = split_quantity(one), split_quantity(other)
    return abs(here[0] - there[0]) if here and there else float(one != other)


def idle_keys(table: pd.DataFrame, keys: Sequence[str], figures: Sequence[str]) -> Iterator[str]:
    """Yield each key for which all the runs that differ in it alone have the same figures."""
    runs = table[table["status"] == "ok"]
    for key in keys:
        others = [runs[name].astype(str) for name in keys if name != key]
        groups = [rows for _, rows in runs.groupby(others)] if others else [runs]
        groups = [rows for rows in groups if rows[key].nunique() > 1]
        if groups and all(_are_alike(rows[list(figures)]) for rows in groups):
            yield key


def idle_varied_keys(table: pd.DataFrame, grid: Sequence[str], figures: Sequence[str]) -> list[str]:
    """The same for a sensitivity, which moves one key at a time at each point of the grid."""
    return [
        str(key)
        for key, runs in table.groupby("key", sort=False)
        if "change" in idle_keys(runs, [*grid, "change"], figures)
    ]


def idle_warning(key: str, with_finance: bool) -> str:
    hint = " Only the accounts use it; add --finance." * (
        key.startswith("finance.") and not with_finance
    )
    return f"{key} has no effect: no figure moves between the values that were tried.{hint}"


def _are_alike(figures: pd.DataFrame) -> bool:
    values = figures.to_numpy(float)
    return bool(np.allclose(values, values[0], rtol=1e-9, atol=0.0, equal_nan=True))
