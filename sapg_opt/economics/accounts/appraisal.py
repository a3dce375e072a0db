"""The accounts and indicators of the retrofit, the whole plant and the coal-only plant."""

from collections.abc import Mapping
from functools import cached_property
from typing import Any

import pandas as pd

from sapg_opt.case.case_file import Case
from sapg_opt.economics.accounts.break_even import break_evens
from sapg_opt.economics.accounts.cash_flows import discount_rate, keep_accounts
from sapg_opt.economics.accounts.indicators import Figure, indicators
from sapg_opt.economics.accounts.npv_names import cash_flow_of, npv_after_tax
from sapg_opt.economics.accounts.operating_years import SCOPES
from sapg_opt.economics.accounts.project import Project
from sapg_opt.economics.returns import Absent, discounted
from sapg_opt.errors import InputError, suggestion

# The keys of [economics] that a year's totals depend on, given its schedule.
_BAKED_IN = (
    "currency",
    "exchange_rates",
    "electricity_price",
    "displaced_emission_factor",
    "capacity_payment",
    "capacity_hours",
)


class Appraisal:
    """The accounts of each scope. The attributes are those of the scope in ``finance.scope``."""

    case: Case
    """The case that prices the years."""
    currency: str
    """Of every sum."""
    scope: str
    """``retrofit``, ``plant`` or ``baseline``."""
    discount_rate: float
    """For each year."""
    npv: float | None
    """The net present value after tax and support."""
    npv_name: str
    """Which one that is: of whose cash flow, and of which scope."""
    irr: float | None
    """The internal rate of return, as a share."""
    lcoe_per_kwh: float | None
    """The levelised cost; the retrofit's is per solar electricity."""
    indicators: dict[str, float | None]
    """These three, the paybacks, the abatement cost and the figures of the debt."""
    cash_flows: list[float]
    """Each year's, from the first year of construction."""
    warnings: tuple[str, ...]
    """Reasons why the figures may mislead. Read these first."""
    notes: tuple[str, ...]
    """Remarks on the years behind the accounts."""
    objective: Mapping[str, Any] | None = None
    """What the year was optimised for, if it was, with its ``name`` and ``value``."""

    def __init__(
        self, project: Project, notes: tuple[str, ...] = (), warnings: tuple[str, ...] = ()
    ) -> None:
        self.project = project
        self.notes = notes
        self.warnings = warnings
        self.case = project.case
        self.currency = project.case.economics.currency
        self.scope = project.case.finance.scope
        self.discount_rate = discount_rate(project.case)
        self._lines = {scope: keep_accounts(project, scope) for scope in SCOPES}
        self.figures = {s: indicators(project, s, lines) for s, lines in self._lines.items()}
        self.cash_flows = self._lines[self.scope]["cash_flow"].tolist()
        self.indicators = present(self.figures[self.scope])
        self.npv = self.indicators["npv"]
        self.npv_name = npv_after_tax(self.cash_flow_name, self.scope)
        self.irr = self.indicators["irr"]
        self.lcoe_per_kwh = self.indicators["lcoe_per_kwh"]

    @cached_property
    def break_even(self) -> dict[str, dict[str, Figure]]:
        """By scope, the tariff, subsidy or carbon price at which the NPV is zero."""
        return {scope: break_evens(self.project, scope) for scope in ("retrofit", "plant")}

    @property
    def capital(self) -> dict[str, float]:
        """The retrofit's capital by item."""
        items = self.project.costs.capital_items
        capital = {item: curve(self.project.sizes) for item, curve in items.items()}
        added = self.project.sizes.added_capital
        return capital | ({"added_sizes": added} if added else {})

    @property
    def lcoe_gap_per_kwh(self) -> float | None:
        """What each kWh of the whole plant costs more than without sun (Zhu, section 4.6)."""
        plant, baseline = (self.figures[scope]["lcoe_per_kwh"] for scope in ("plant", "baseline"))
        if isinstance(plant, Absent) or isinstance(baseline, Absent):
            return None
        return plant - baseline

    @property
    def cash_flow_name(self) -> str:
        return cash_flow_of(self.case)

    @property
    def timing(self) -> str:
        first = "1" if self.case.finance.convention == "zhu" else "0, which is not discounted"
        return f"Flows are booked at the end of their year. Construction starts in year {first}."

    def accounts(self, scope: str | None = None) -> pd.DataFrame:
        """Return one row for each year, of ``retrofit``, ``plant`` or ``baseline``."""
        scope = scope or self.scope
        if scope not in SCOPES:
            raise InputError(f"Unknown scope '{scope}'. {suggestion(scope, SCOPES)}")
        table = pd.DataFrame(self._lines[scope]).rename_axis("year") + 0.0  # no negative zeros
        table["discounted_cash_flow"] = discounted(table["cash_flow"], self.discount_rate)
        table["cumulative_cash_flow"] = table["cash_flow"].cumsum()
        table["cumulative_discounted_cash_flow"] = table["discounted_cash_flow"].cumsum()
        table.attrs["currency"] = self.currency
        return table

    def needs_new_run(self, key: str) -> bool:
        table, name = f"{key}.".split(".")[:2]
        if table == "economics":
            return name in _BAKED_IN and not self.case.finance.years
        return table != "finance"

    def project_with(self, key: str, value: Any) -> Project:
        """Change one key. Under a key of money the sizes and the schedule stay as they are."""
        if self.needs_new_run(key):
            raise InputError(f"{key} changes the year itself, which was given and not run.")
        return self.project.repriced(self.case.updated({key: value}))

    def to_dict(self) -> dict[str, Any]:
        scopes = {scope: self._scope_dict(scope) for scope in SCOPES}
        return {
            "case": self.case.name,
            "warnings": list(self.warnings),
            "currency": self.currency,
            "scope": self.scope,
            "convention": self.case.finance.convention,
            "cash_flow": self.cash_flow_name,
            "npv_name": self.npv_name,
            "objective": self.objective and dict(self.objective),
            "timing": self.timing,
            "discount_rate": self.discount_rate,
            **scopes[self.scope],
            "co2_avoided_at_stack_t": self.project.mean_year.co2_avoided_at_stack_t,
            "co2_displaced_t": self.project.mean_year.co2_displaced_t,
            "capital": self.capital,
            "lcoe_gap_per_kwh": self.lcoe_gap_per_kwh,
            **scopes,
            "notes": list(self.notes),
        }

    def _scope_dict(self, scope: str) -> dict[str, Any]:
        prices = {f"break_even_{k}": v for k, v in self.break_even.get(scope, {}).items()}
        figures = self.figures[scope] | prices
        return {
            **present(figures),
            "absent": {k: v.reason for k, v in figures.items() if isinstance(v, Absent)},
            "cash_flows": (self._lines[scope]["cash_flow"] + 0.0).tolist(),
        }


def present(figures: Mapping[str, Figure]) -> dict[str, float | None]:
    return {name: None if isinstance(value, Absent) else value for name, value in figures.items()}
