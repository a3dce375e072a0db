"""Zhu et al. (2017): the accounts of a 1000 MW unit with a tower, from its annual energies."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from sapg_opt.api.finance import finance
from sapg_opt.case.case_file import Case
from sapg_opt.case.loading import load_case
from sapg_opt.case.tables.finance_table import GivenYear
from sapg_opt.economics.accounts.appraisal import Appraisal
from sapg_opt.economics.accounts.case_keys import scaled, value_of
from sapg_opt.economics.accounts.indicators import INDICATORS
from sapg_opt.economics.accounts.project import Project, given_year
from sapg_opt.economics.costs import Sizes
from sapg_opt.validation.row import Row, reference_figures, trend

SOURCE = "Zhu"
_FACTORS = {"¤": ("million USD", 1e-6), "%": ("%", 100.0), "¤/kWh": ("USD/kWh", 1.0)}
_MULTIPLES = (1.0, 1.5, 2.0, 2.5)


def rows() -> list[Row]:
    reference = reference_figures("zhu")
    project = paper_project()
    books = Appraisal(project)
    return [
        *_table_4(books, reference),
        *_indicators(books, reference),
        *_table_5(project, reference["sensitivity"]),
        *_solar_multiple(project.case, reference["inputs"]),
    ]


def paper_project() -> Project:
    """Return the bundled case with the paper's sizes, annual figures and convention."""
    given = reference_figures("zhu")["inputs"]
    net_mw = given["gross_power_mw"] * given["sold_share"]
    case = load_case(
        "tower-1000",
        {
            "finance.convention": "zhu",
            "economics.coal_plant.capital": f"{given['coal_plant_capital'] / net_mw} MUSD/MW",
        },
    )
    life = case.economics.lifetime
    coal_t = given["coal_t"] / life
    year = {
        "generation": f"{given['generation_gwh'] * given['sold_share'] / life} GWh",
        "solar_electricity": f"{given['solar_generation_gwh'] * given['sold_share'] / life} GWh",
        "coal": f"{coal_t} t",
        "coal_saved": f"{coal_t * given['co2_avoided_t'] / given['co2_t']} t",
    }
    heat_mw = given["exchanger_mw"]
    rating_mw, storage_mwh = heat_mw * given["solar_multiple"], heat_mw * given["storage_h"]
    sizes = Sizes(given["aperture_m2"], rating_mw, storage_mwh, heat_mw)
    return Project(case, sizes, None, (given_year(case, GivenYear.model_validate(year), net_mw),))


def _table_4(books: Appraisal, reference: dict[str, Any]) -> Iterator[Row]:
    total = books.accounts().sum() / 1e6
    figures: dict[str, Any] = books.indicators
    building = total[["capital", "construction_interest", "working_capital"]].sum()
    running = total[["om", "insurance", "fuel", "payroll", "interest"]].sum()
    solar = total["solar_revenue"] + total["solar_support"]
    totals = {
        "income": solar + total["coal_revenue"],
        "income from solar": solar,
        "income from coal": total["coal_revenue"],
        "total costs": building + running,
        "investment during construction": building,
        "capital cost": total["capital"],
        "interest during construction": total["construction_interest"],
        "working capital": total["working_capital"],
        "costs during operation": running,
        "O&M": total["om"],
        "insurance": total["insurance"],
        "fuel": total["fuel"],
        "payroll": total["payroll"],
        "interest during operation": total["interest"],
        "VAT and surtaxes": total["vat_and_surtax"],
        "total profit": total["profit_before_tax"],
    }

    def row(quantity: str, printed: float, model: Any, unit: str) -> Row:
        note = "the conventions were inferred from these totals"
        return Row(SOURCE, quantity, "calibrated", printed, float(model), printed / 100, unit, note)

    for name, printed in reference["totals"].items():
        yield row(name, printed, totals[name], "million USD")
    for name, printed in reference["ratios"].items():
        yield row(INDICATORS[name][0], printed, 100 * figures[name], "%")
    per_kw = 1e3 * building / books.project.rated_power_mw
    yield row("investment per kW", reference["per_kw"]["investment"], per_kw, "USD/kW")


def _indicators(books: Appraisal, reference: dict[str, Any]) -> Iterator[Row]:
    figures_of: dict[str, Any] = books.figures

    def row(name: str, scope: str, printed: float, tolerance: float) -> Row:
        label, unit = INDICATORS[name]
        unit, factor = _FACTORS.get(unit, (unit, 1.0))
        model = factor * figures_of[scope][name]
        return Row(SOURCE, label, "predicted", printed, model, tolerance, unit)

    for name, figures in reference["indicators"].items():
        yield row(name, "plant", *figures)
    yield replace(
        row("lcoe_per_kwh", "baseline", *reference["coal_only"]["lcoe_per_kwh"]),
        quantity="LCOE of the coal-only plant",
        note="the paper gives no accounts of that plant; ours hold VAT, as its Table 4 does",
    )


def _table_5(project: Project, table: dict[str, Any]) -> Iterator[Row]:
    """Take each slope towards the better side, where every payback exists."""

    def with_more(key: str, share: float) -> dict[str, Any]:
        value = scaled(key, value_of(project.case, key), 1 + share)
        return Appraisal(replace(project, case=project.case.updated({key: value}))).indicators

    base: dict[str, Any] = Appraisal(project).indicators
    steps = 0.1 * np.sign(table["npv"])
    moved = [with_more(key, float(step)) for key, step in zip(table["keys"], steps, strict=True)]
    for name in (name for name in table if name != "keys"):
        slopes = np.array([one[name] / base[name] - 1 for one in moved]) * 10 / steps
        printed = np.array(table[name])
        same_sign = (np.sign(slopes) == np.sign(printed)).all()
        same_rank = (np.argsort(abs(slopes)) == np.argsort(abs(printed))).all()
        note = ", ".join(f"{slope:+.1f} %" for slope in slopes)
        quantity = f"{INDICATORS[name][0]}: sign and rank of four sensitivities"
        yield trend(SOURCE, quantity, bool(same_sign and same_rank), note)


def _solar_multiple(case: Case, given: dict[str, float]) -> Iterator[Row]:
    """The paper omits its smaller designs: here the tanks hold what exceeds a multiple of 1."""
    load = 1e3 * given["generation_gwh"] / case.economics.lifetime / 8760 / given["gross_power_mw"]
    found: list[Any] = []
    for multiple in _MULTIPLES:
        surplus = (multiple - 1) / (given["solar_multiple"] - 1)
        design = {
            "design.aperture": f"{given['aperture_m2'] * multiple / given['solar_multiple']} m2",
            "design.solar_multiple": multiple,
            "design.storage": f"{given['storage_h'] * surplus} h",
        }
        found.append(finance(case.updated(design | {"site.load": load, "site.prices": "flat"})))
    irr, lcoe = [one.irr for one in found], [one.lcoe_per_kwh for one in found]
    span = f"from solar multiple {_MULTIPLES[0]:g} to {_MULTIPLES[-1]:g}"
    note = f"{irr[0]:.1%} to {irr[-1]:.1%}, on stand-in weather"
    yield trend(SOURCE, f"IRR falls {span}", bool((np.diff(irr) < 0).all()), note)
    note = f"{lcoe[0]:.4f} to {lcoe[-1]:.4f} USD/kWh, on stand-in weather"
    yield trend(SOURCE, f"LCOE rises {span}", bool((np.diff(lcoe) > 0).all()), note)
