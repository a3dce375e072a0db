"""How every indicator of the accounts moves with any input (Zhu 4.5; Zhao 4.2.3)."""

import functools
import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import pandas as pd
from scipy.optimize import brentq

from sapg_opt.economics.accounts.appraisal import Appraisal, present
from sapg_opt.economics.accounts.case_keys import scaled, value_of
from sapg_opt.economics.accounts.cash_flows import keep_accounts
from sapg_opt.economics.accounts.indicators import INDICATORS, indicators
from sapg_opt.economics.accounts.npv_names import capitalised
from sapg_opt.errors import InputError, SapgError, warn
from sapg_opt.progress import task

CHANGES = (-0.3, -0.2, -0.1, 0.1, 0.2, 0.3)
MAIN_KEYS = {
    "economics.capital.factor": "Capital cost",
    "finance.solar_tariff": "Solar tariff",
    "finance.solar_subsidy": "Solar subsidy",
    "economics.coal_price": "Coal price",
    "economics.carbon_price": "Carbon price",
    "finance.index.electricity": "Electricity price",
    "economics.om.share": "O&M",
    "economics.om.per_aperture": "O&M per aperture",
    "economics.discount_rate": "Discount rate",
    "finance.debt.interest": "Interest rate",
}
_FAR_CHANGES = (-1.0, -0.75, -0.5, 0.5, 1.0, 3.0, 9.0, 99.0)
Row = dict[str, Any]


@dataclass(frozen=True, eq=False)
class Sensitivity:
    """The accounts as each input moves."""

    table: pd.DataFrame
    """Every indicator, with a row for each key and change."""
    break_even: pd.DataFrame
    """The change of each key at which the NPV is zero, or the reason why there is none."""
    currency: str
    """Of every sum."""
    scope: str
    """``retrofit``, ``plant`` or ``baseline``."""
    npv_name: str
    """Which NPV the tables hold."""

    def to_dict(self) -> dict[str, Any]:
        """Return both tables as lists of rows."""
        tables = {"rows": records(self.table), "break_even": records(self.break_even)}
        return {"npv_name": self.npv_name} | tables

    def _repr_html_(self) -> str:
        npv = self.table.pivot(index="key", columns="change", values="npv")
        shown = npv.map("{:,.0f}".format, na_action="ignore").rename(columns="{:+.0%}".format)
        points = self.break_even.set_index("key")
        shown["break-even"] = points["value"].fillna(points["absent"])
        title = f"{capitalised(self.npv_name)}, {self.currency}"
        return shown.rename_axis(index=None, columns=title).to_html(border=0)


def records(table: pd.DataFrame) -> list[Row]:
    """Return the rows as JSON can hold them, with None for what is missing."""
    return table.astype(object).where(table.notna(), None).to_dict("records")


def vary_inputs(
    result: Appraisal, keys: Iterable[str] | None = None, changes: Sequence[float] = CHANGES
) -> Sensitivity:
    """Change one key at a time, by default each of ``main_keys``, by each share in ``changes``."""
    steps = sorted({0.0, *checked_changes(changes)})
    names = [keys] if isinstance(keys, str) else list(dict.fromkeys(keys or main_keys(result)))
    bases = {key: value_of(result.case, key, result.project.tanks) for key in names}
    rows, points = [], []
    with task("Varying the inputs", len(bases)) as advance:
        for key, base in bases.items():
            row_at = functools.cache(functools.partial(_row, result, key, base))
            found = [row_at(change) for change in steps]
            if all(row["error"] for row in found if row["change"]):
                raise InputError(
                    f"{key} cannot be varied: {found[0]['error'] or found[-1]['error']}"
                )
            rows += found
            if keys:  # the main keys are not the user's choice
                _warn_if_idle(key, base, found)
            far = () if result.needs_new_run(key) else _FAR_CHANGES
            points.append({"key": key} | _break_even(row_at, sorted({*steps, *far})))
            advance()
    table = pd.DataFrame(rows, columns=["key", "change", "value", *INDICATORS, "error"])
    table = table.astype(dict.fromkeys(INDICATORS, float))
    return Sensitivity(table, pd.DataFrame(points), result.currency, result.scope, result.npv_name)


def _warn_if_idle(key: str, base: Any, rows: Sequence[Row]) -> None:
    figures = {tuple(row[name] for name in INDICATORS) for row in rows if not row["error"]}
    if scaled(key, base, 2.0) == scaled(key, base, 1.0):
        warn(f"{key} is zero, so no share of it changes anything.")
    elif len(figures) == 1:
        warn(f"{key} has no effect: no indicator moves with it.")


def checked_changes(changes: Sequence[float]) -> list[float]:
    if not any(changes) or not all(math.isfinite(change) and change >= -1 for change in changes):
        raise InputError(
            f"Expected changes as shares from -1 up, such as 0.1; got {list(changes)}."
        )
    return [float(change) for change in changes]


def main_keys(result: Appraisal) -> list[str]:
    values = {key: value_of(result.case, key) for key in MAIN_KEYS}
    keys = [k for k, v in values.items() if v is not None and scaled(k, v, 2) != scaled(k, v, 1)]
    return [key for key in keys if result.indicators["debt"] or key != "finance.debt.interest"]


def _row(result: Appraisal, key: str, base: Any, change: float) -> Row:
    value = scaled(key, base, 1 + change)
    row = {"key": key, "change": change, "value": str(value), "error": ""}
    try:
        project = result.project_with(key, value) if change else result.project
        lines = keep_accounts(project, result.scope)
    except SapgError as error:
        return row | {"error": str(error)}
    return row | present(indicators(project, result.scope, lines))


def _break_even(row_at: Callable[[float], Row], changes: Sequence[float]) -> Row:
    def npv_at(change: float) -> float:
        return row_at(change).get("npv", math.nan)

    valid = [change for change in changes if not row_at(change)["error"]]
    for low, high in sorted(pairwise(valid), key=lambda pair: min(map(abs, pair))):
        if npv_at(low) * npv_at(high) <= 0 and npv_at(low) != npv_at(high):
            change = brentq(npv_at, low, high, xtol=1e-7)
            return {"change": change, "value": row_at(change)["value"], "absent": ""}
    sign = "positive" if npv_at(0.0) > 0 else "negative" if npv_at(0.0) else "zero"
    reason = f"the NPV stays {sign} from {valid[0]:+.0%} to {valid[-1]:+.0%}"
    return {"change": None, "value": None, "absent": reason}
