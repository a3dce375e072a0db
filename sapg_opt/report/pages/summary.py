"""A year's result as rows of text, for the terminal, a notebook and the report."""

import html
from collections.abc import Iterator, Mapping
from typing import Any

from sapg_opt.economics.accounts.npv_names import NPV_BEFORE_TAX, capitalised
from sapg_opt.optimization.objective_names import OBJECTIVES, OPERATING_BENEFIT
from sapg_opt.printable import printable
from sapg_opt.results.record import YearRecord

Row = tuple[str, str, str]  # what, how much, in which unit

# By key: the label, the format, and the unit, in which $ stands for the currency.
_DESIGN = {
    "aperture_m2": ("Aperture", ",.0f", "m²"),
    "design_dni_w_m2": ("Design DNI", ",.0f", "W/m²"),
    "solar_multiple": ("Solar multiple", ".2f", ""),
    "storage_hours": ("Storage", ".2f", "h"),
    "field_rating_mw": ("Field rating", ",.1f", "MW"),
    "exchanger_mw": ("Exchanger rating", ",.1f", "MW"),
    "exchanger_area_m2": ("Exchanger area", ",.0f", "m²"),
    "storage_mwh": ("Storage capacity", ",.1f", "MWh"),
    "land_m2": ("Land", ",.0f", "m²"),
}
_TANKS = {
    "hot_tank_c": ("Hot tank", ".0f", "°C"),
    "cold_tank_c": ("Cold tank", ".0f", "°C"),
    "inventory_t": ("Inventory", ",.0f", "t"),
}
_ANNUAL = {
    "field_heat_mwh": ("Heat from the field", ",.0f", "MWh"),
    "dumped_heat_mwh": ("Heat defocused or dumped", ",.0f", "MWh"),
    "solar_heat_mwh": ("Heat into the plant", ",.0f", "MWh"),
    "solar_electricity_mwh": ("Solar electricity", ",.0f", "MWh"),
    "solar_share": ("Solar share of generation", ".2%", ""),
    "coal_saved_t": ("Coal saved", ",.0f", "t"),
    "extra_power_mwh": ("Extra power", ",.0f", "MWh"),
    "co2_avoided_t": ("CO2 avoided", ",.0f", "t"),
    "co2_avoided_at_stack_t": ("  at the unit's stack", ",.0f", "t"),
    "co2_displaced_t": ("  displaced at other plants", ",.0f", "t"),
    "displaced_t_per_mwh": ("  their emission factor", ".3f", "t/MWh"),
    "hours_fuel_saving": ("Saving fuel", ",.0f", "h"),
    "hours_power_boosting": ("Boosting power", ",.0f", "h"),
    "starts": ("Starts", ",.0f", ""),
    "switches": ("Changes of mode", ",.0f", ""),
}
_ECONOMICS = {
    "capital_cost": ("Capital cost", ",.0f", "$"),
    "annual_cost": ("Annualised capital and O&M", ",.0f", "$/year"),
    "operating_benefit": ("Operating benefit", ",.0f", "$"),
    "capacity_revenue": ("  for firm extra power", ",.0f", "$"),
    "benefit_from_part_load_boosting": ("  from boosting at part load", ",.0f", "$"),
    "solar_lcoe_per_kwh": ("Solar LCOE", ".4f", "$/kWh"),
    "plant_lcoe_per_kwh": ("Whole plant's LCOE", ".5f", "$/kWh"),
    "baseline_lcoe_per_kwh": ("The same without sun", ".5f", "$/kWh"),
    "abatement_cost_per_t": ("CO2 abatement cost", ",.2f", "$/t"),
    "npv": (NPV_BEFORE_TAX, ",.0f", "$"),
}
_UNIT = {
    "operating_profit": ("Operating profit", ",.0f", "$"),
    "baseline_operating_profit": ("  without the retrofit", ",.0f", "$"),
    "unit_hours": ("Running", ",.0f", "h"),
    "baseline_unit_hours": ("  without the retrofit", ",.0f", "h"),
    "unit_starts": ("Starts", ",.0f", ""),
    "baseline_unit_starts": ("  without the retrofit", ",.0f", ""),
}
_FORESIGHT = {
    "look_ahead_h": ("Each plan looks ahead", "g", "h"),
    "replan_h": ("A new plan every", "g", "h"),
    "perfect_benefit": ("Benefit with perfect foresight", ",.0f", "$"),
    "rolling_benefit": ("Benefit on the rolling horizon", ",.0f", "$"),
    "rule_benefit": ("Benefit by rule, with no forecast", ",.0f", "$"),
    "needs_perfect_foresight": ("Share that needs perfect foresight", ".2%", ""),
}
_BUFFER = {
    "needed_mwh": ("Buffer that loses no heat", ",.1f", "MWh"),
    "needed_hours": ("The same, at the exchanger's rating", ".2f", "h"),
    "valve_moves": ("Valve moves", ",.0f", ""),
    "valve_moves_unbuffered": ("Valve moves when following the sun", ",.0f", ""),
    "valve_moves_saved": ("Valve moves saved", ",.0f", ""),
}
_START_UP = {
    "overnight_cooling": ("Field cooling overnight", ",.0f", "MWh"),
    "exchanger_cooling": ("Exchanger cooling overnight", ",.0f", "MWh"),
    "warm_up": ("Warming up", ",.0f", "MWh"),
    "start_up": ("Receiver starts", ",.0f", "MWh"),
    "exchanger_start_up": ("Exchanger starts", ",.0f", "MWh"),
    "minimum_flow": ("Below the field's minimum flow", ",.0f", "MWh"),
}
_BREAK_EVEN = {
    "break_even_capital_cost": ("It would pay at a capital cost of", ",.0f", "$"),
    "break_even_solar_subsidy_per_mwh": ("It would pay at a subsidy of", ",.1f", "$/MWh"),
    "break_even_carbon_price_per_t": ("It would pay at a carbon price of", ",.1f", "$/t"),
}
_OF_NOTHING = ("Optimised for", "Alternatives")  # the tables that are more than zeros then


def summary_tables(result: YearRecord) -> dict[str, list[Row]]:
    """Return the tables that apply to this result, by title."""
    currency, analysis = result.economics["currency"], result.analysis
    span = "A year" if result.period["years"] else f"{len(result.hourly) * result.step_h:g} hours"
    design = list(_rows(result.design, _DESIGN))
    if result.sizes.storage_mwh > 0:
        design.append(("Tanks", result.storage["kind"], result.storage["medium"]))
        design += _rows(result.storage, _TANKS)
    start_up = {name: mwh for name, mwh in result.losses_mwh.items() if mwh > 0}
    annual, money = dict(result.annual), dict(result.economics)
    if not annual.get("co2_displaced_t"):
        annual.pop("displaced_t_per_mwh", None)
    if result.period["years"] is None:
        del money["capital_cost"]
    money["benefit_from_part_load_boosting"] = annual.get("benefit_from_part_load_boosting") or None
    tables = {
        "Optimised for": [objective_row(result.objective, currency)] if result.objective else [],
        "Alternatives with a full year": _alternative_rows(result),
        "Design": design,
        f"{span}, {result.mode}": _rows(annual, _ANNUAL),
        "The coal unit in its market": _rows(annual | money, _UNIT),
        "Heat lost to start-up and shut-down": _rows(start_up, _START_UP),
        "Economics": _rows(money, _ECONOMICS),
        "The same design, run for profit": _rows(result.at_best_benefit or {}, _ECONOMICS),
        "Each scenario": _scenario_rows(result),
        "Each weather year": _year_rows(analysis.get("years", [])),
        "What mixing earns": _mixing_rows(analysis.get("mixing", {})),
        "Foresight": _rows(analysis.get("foresight", {}), _FORESIGHT),
        "Buffer": _rows(analysis.get("buffer", {}), _BUFFER),
        "Marginal values": _marginal_rows(result),
        "Limits that bind": _binding_rows(result),
        "How sure": _assurance_rows(result),
    }
    if result.command == "optimize" and not result.sizes.is_built:
        kept = {title: tables[title] for title in tables if title.startswith(_OF_NOTHING)}
        tables = kept | {"The design nearest to paying": _best_if_built_rows(result)}
    priced = {
        title: [(label, value, unit.replace("$", currency)) for label, value, unit in rows]
        for title, rows in tables.items()
    }
    return {title: rows for title, rows in priced.items() if rows}


def summary_text(result: YearRecord) -> str:
    lines = [f"Warning: {text}\n" for text in result.warnings]
    lines.append(f"{result.command}: {result.case.name}")
    for title, rows in summary_tables(result).items():
        lines += ["", title, *(f"  {row[0]:<52}{row[1]:>16} {row[2]}".rstrip() for row in rows)]
    return printable("\n".join([*lines, *(f"\nNote: {note}" for note in result.notes)]))


def summary_html(result: YearRecord) -> str:
    def cell(text: str, side: str) -> str:
        return f'<td style="text-align:{side}">{html.escape(text)}</td>'

    parts = [f"<p><strong>{html.escape(result.case.name)}</strong></p>"]
    parts += [f"<p><strong>Warning:</strong> {html.escape(text)}</p>" for text in result.warnings]
    parts += [f"<p>{html.escape(note)}</p>" for note in result.notes]
    parts.append('<div style="display:flex;flex-wrap:wrap;gap:2em;align-items:flex-start">')
    for title, rows in summary_tables(result).items():
        parts.append(f"<table><caption><strong>{html.escape(title)}</strong></caption>")
        parts += [f"<tr>{''.join(map(cell, row, ('left', 'right', 'left')))}</tr>" for row in rows]
        parts.append("</table>")
    return "\n".join([*parts, "</div>"])


def _rows(figures: Mapping[str, Any], layout: Mapping[str, Row]) -> Iterator[Row]:
    for key, (label, style, unit) in layout.items():
        if figures.get(key) is not None:
            yield label, format(figures[key], "z" + style), unit


def objective_row(objective: Mapping[str, Any], currency: str) -> Row:
    meaning, unit, style = OBJECTIVES[objective["name"]]
    value = format(objective["value"], "z" + style)
    return capitalised(meaning), value, unit.replace("¤", currency)


def _alternative_rows(result: YearRecord) -> Iterator[Row]:
    for one in result.alternatives:
        if one.value is not None and result.objective:
            _, unit, style = OBJECTIVES[result.objective["name"]]
            yield alternative_label(one), format(one.value, "z" + style), unit.replace("¤", "$")


def alternative_label(one: Mapping[str, Any]) -> str:
    marks = ["chosen"] * (one["status"] == "chosen") + ["your case"] * one["is_own"]
    return f"{one['name']} ({', '.join(marks)})" if marks else one["name"]


def _best_if_built_rows(result: YearRecord) -> Iterator[Row]:
    if best := result.best_if_built:
        yield from _rows(best.design, _DESIGN)
        shortfall = {"npv": (capitalised(best.npv_name), ",.0f", "$")}
        yield from _rows(best, _ANNUAL | _ECONOMICS | shortfall | _BREAK_EVEN)


def scenario_table(result: YearRecord) -> list[list[str]]:
    """Return a head, and a row for each scenario that ends in what was optimised."""
    currency = result.economics["currency"]
    layouts = _ANNUAL | _ECONOMICS
    keys = ("solar_electricity_mwh", "co2_avoided_t", "operating_benefit", "npv")
    columns = {key: layouts[key] for key in keys}
    if result.objective and result.objective["name"] not in ("npv", "co2", OPERATING_BENEFIT):
        meaning, unit, style = OBJECTIVES[result.objective["name"]]
        columns["objective_value"] = capitalised(meaning), style, unit.replace("¤", "$")
    head = [f"{label}, {unit.replace('$', currency)}" for label, _, unit in columns.values()]
    table = [["", "Weight", *head]]
    for row in result.analysis["scenarios"]:
        figures = row | row["annual"] | row["economics"]
        numbers = (
            "none" if figures[key] is None else format(figures[key], "z" + style)
            for key, (_, style, _) in columns.items()
        )
        table.append([row["name"], f"{row['weight']:.0%}", *numbers])
    return table


def _scenario_rows(result: YearRecord) -> Iterator[Row]:
    if "scenarios" not in result.analysis:
        return
    head, *rows = scenario_table(result)
    for name, weight, *numbers in rows:
        is_worst = name == result.analysis["worst_scenario"]
        yield f"{name}{', the worst' * is_worst}", weight, "of the weight"
        for heading, number in zip(head[2:], numbers, strict=True):
            label, _, unit = heading.rpartition(", ")
            yield f"  {label}", number, unit


def _year_rows(years: list[dict[str, float]]) -> Iterator[Row]:
    for number, year in enumerate(years, start=1):
        label = f"Solar electricity in year {number}, DNI {year['dni_kwh_m2']:,.0f} kWh/m²"
        yield label, f"{year['solar_electricity_mwh']:,.0f}", "MWh"


def _mixing_rows(mixing: Mapping[str, Mapping[str, float]]) -> Iterator[Row]:
    for mode, figures in mixing.items():
        yield f"Over {mode} alone", f"{figures['gain']:z,.0f}", "$"


def _binding_rows(result: YearRecord) -> Iterator[Row]:
    for row in result.equipment_limits:
        if row["binding_hours"]:
            yield capitalised(row["name"]), f"{row['binding_hours']:,.0f}", "h"


def _marginal_rows(result: YearRecord) -> Iterator[Row]:
    marginal = result.analysis.get("marginal_values", {})
    for name, size in marginal.get("sizes", {}).items():
        label, _, unit = _DESIGN[name]
        earns = f"{size['benefit']:z,.2f} for {size['cost']:,.2f}"
        yield f"{label}: benefit for cost", earns, f"$/year per {unit}"
    for key, limit in marginal.get("limits", {}).items():
        assert result.objective is not None
        unit = OBJECTIVES[result.objective["name"]].unit.replace("¤", "$")
        yield f"Raising {key}", f"{limit['value']:+.4g}", f"{unit} per {limit['unit']}"


def _assurance_rows(result: YearRecord) -> Iterator[Row]:
    if objective := result.objective:
        _, unit, style = OBJECTIVES[objective["name"]]
        unit = unit.replace("¤", "$")
        layout = {
            "value": (f"Objective, {objective['name']}", style, unit),
            "bound": ("No answer is better than", style, unit),
            "gap": ("Optimality gap", ".3%", ""),
        }
        yield from _rows(objective, layout)
    if checked := result.verification:
        running = f"of {checked['running_steps']:,} with solar heat"
        yield "Steps solved again on the flowsheet", f"{checked['steps']:,}", running
        yield "Difference in the saving", f"{checked['relative_error']:.3%}", ""
        layout = {
            "ipopt_steps": ("Steps solved by IPOPT on the whole loop", ".0f", ""),
            "ipopt_field_heat_error": ("Difference there in the field's heat", ".2%", ""),
            "ipopt_tank_error": ("Difference there in the tanks' level", ".2%", ""),
            "ipopt_saving_error": ("Difference there in the saving", ".2%", ""),
        }
        yield from _rows(checked, layout)
