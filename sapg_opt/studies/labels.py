"""What a study's figures and keys are called for a reader who has not seen the case file."""

import re
from collections.abc import Mapping
from pathlib import PurePath
from typing import Any

import pandas as pd

from sapg_opt.economics.accounts.indicators import INDICATORS
from sapg_opt.economics.accounts.input_effects import MAIN_KEYS
from sapg_opt.economics.accounts.npv_names import NPV_BEFORE_TAX, capitalised
from sapg_opt.optimization.objective_names import NET_PRESENT_VALUES, OBJECTIVES, OPERATING_BENEFIT
from sapg_opt.results.scenarios import FIGURE_OF_OBJECTIVE
from sapg_opt.studies.jobs import FILE_KEYS

Label = tuple[str, str]  # the name, and the unit with ¤ for the currency

_FIGURES = {
    "aperture_m2": ("Aperture", "m²"),
    "storage_hours": ("Storage", "h"),
    "solar_heat_mwh": ("Solar heat into the plant", "MWh/year"),
    "solar_electricity_mwh": ("Solar electricity", "MWh/year"),
    "solar_share": ("Solar share of generation", "%"),
    "coal_saved_t": ("Coal saved", "t/year"),
    "co2_avoided_t": ("CO2 avoided", "t/year"),
    "capital_cost": ("Capital cost", "¤"),
    "operating_benefit": ("Operating benefit in a year", "¤"),
    "solar_lcoe_per_kwh": ("Solar LCOE", "¤/kWh"),
    "plant_lcoe_per_kwh": ("LCOE of the whole plant", "¤/kWh"),
    "abatement_cost_per_t": ("Abatement cost", "¤/t"),
    "npv": (NPV_BEFORE_TAX, "¤"),
    "finance_irr": ("IRR after tax and support", "%"),
    "finance_min_dscr": ("Lowest debt cover of the life", ""),
    "first_year_solar_electricity_mwh": ("Solar electricity in one year", "MWh"),
    "first_year_income": ("Operating income in the first year", "¤"),
    "first_year_dscr": ("Debt cover in the first year", ""),
}
_HEADLINES = (
    "solar_electricity_mwh",
    "co2_avoided_t",
    "solar_lcoe_per_kwh",
    "abatement_cost_per_t",
    "finance_npv",
    "finance_irr",
    "npv",
)
_COLUMN_OF_OBJECTIVE = FIGURE_OF_OBJECTIVE | {OPERATING_BENEFIT: "operating_benefit"}
_KEYS = MAIN_KEYS | {
    "design.dni": "Design DNI",
    "design.max_land": "Land available",
    "design.max_capital": "Budget",
    "design.min_co2_avoided_t": "Target for CO2 avoided, t/year",
    "design.min_solar_share": "Target for the solar share",
    "field.inlet_temperature": "Field inlet temperature",
    "field.outlet_temperature": "Field outlet temperature",
    "field.availability": "Field availability",
    "finance.tax.income": "Income tax rate",
    "finance.debt.share": "Share of debt",
    "integration.heaters": "Displaced heaters",
    "key": "Input",
    "site.dni_factor": "Factor on DNI",
    "site.price_factor": "Factor on the price of power",
    "site.load": "Unit load",
    "economics.capital.factor": "Factor on capital cost",
}
# Tables whose name adds nothing to that of a key in them.
_SILENT_TABLES = ("design", "economics", "finance", "operation", "plant", "site", "off_design")


def figure_labels(table: pd.DataFrame) -> dict[str, Label]:
    labels = {f"finance_{name}": label for name, label in INDICATORS.items()} | _FIGURES
    if "finance_npv_name" in table:
        names = " or ".join(table["finance_npv_name"].dropna().unique())
        labels["finance_npv"] = (capitalised(names), "¤")
    if (objective := objective_of(table)) is not None:
        meaning, unit, _ = OBJECTIVES[objective]
        labels["objective_value"] = (capitalised(meaning), unit)
    return labels


def headlines(table: pd.DataFrame) -> dict[str, Label]:
    """Return the figures that are shown unless others are asked for, the one that decides first."""
    columns, labels = list(_HEADLINES), figure_labels(table)
    if (objective := objective_of(table)) is not None:
        columns.insert(0, _COLUMN_OF_OBJECTIVE.get(objective, "objective_value"))
        if labels["objective_value"] == labels["finance_npv"]:
            columns = ["finance_npv", *columns[1:]]
    else:
        columns.insert(0, deciding_npv(table))
    return {column: labels[column] for column in columns if column in table}


def objective_of(table: pd.DataFrame) -> str | None:
    """A run that builds nothing may have another than the rest, so take the commonest."""
    return table["objective_name"].mode().iloc[0] if "objective_name" in table else None


def is_maximised(objective: str | None) -> bool:
    return objective in (*NET_PRESENT_VALUES, OPERATING_BENEFIT, "co2")


def deciding_npv(table: pd.DataFrame) -> str:
    """Return the column that says whether a run pays: the objective, if it is an NPV."""
    if objective_of(table) in NET_PRESENT_VALUES:
        return next(iter(headlines(table)))
    return "finance_npv" if "finance_npv" in table else "npv"


def key_label(key: str) -> str:
    """``plant.boiler.efficiency`` is "Boiler efficiency"."""
    words = " ".join(part for part in key.split(".") if part not in _SILENT_TABLES) or key
    return _KEYS.get(key) or capitalised(words.replace("_", " "))


def printed_unit(unit: str) -> str:
    return re.sub(r"\bm2\b", "m²", unit)


def value_label(key: str, value: Any) -> str:
    """A file goes by its name alone."""
    if key in ("key", "change"):
        return key_label(value) if key == "key" else f"{value:+.0%}"
    if isinstance(value, float):
        return f"{value:,.6g}"
    is_file = key in FILE_KEYS
    return PurePath(value).stem if is_file else printed_unit(str(value))


def in_words(labels: Mapping[str, Any]) -> str:
    """Return "storage 2 h and solar multiple 1.5"."""
    named = (f"{mid_sentence(key_label(key))} {value_label(key, labels[key])}" for key in labels)
    return " and ".join(named)


def mid_sentence(label: str) -> str:
    return label if label[1:2].isupper() or label[1:2] == "&" else label[0].lower() + label[1:]
