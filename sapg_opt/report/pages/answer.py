"""A year's result in plain words."""

import math
import re
from collections.abc import Iterator, Mapping
from typing import Any

from sapg_opt.case.case_file import Case
from sapg_opt.economics.accounts.npv_names import capitalised
from sapg_opt.optimization.objective_names import OBJECTIVES
from sapg_opt.report.pages.unit_sections import effect_on_the_unit
from sapg_opt.report.pictures.style import rounded
from sapg_opt.results.present_values import present_values
from sapg_opt.results.record import YearRecord
from sapg_opt.results.tables import BestIfBuilt

_MARKED = re.compile(
    r"(.*?) ?\((assumed|stand-in|default(?=:))[\s:]*(.*)\)", re.IGNORECASE | re.DOTALL
)
_COLLECTORS = {
    "trough": "parabolic troughs",
    "modern-trough": "modern parabolic troughs",
    "fresnel": "linear Fresnel mirrors",
    "ls-2": "LS-2 parabolic troughs",
    "tower": "heliostats around a tower",
}
_BREAK_EVEN = {
    "capital_cost": ("Its capital cost", "¤"),
    "break_even_capital_cost": ("It would pay at a capital cost of", "¤"),
    "break_even_solar_subsidy_per_mwh": ("Or at a subsidy of", "¤/MWh"),
    "break_even_carbon_price_per_t": ("Or at a carbon price of", "¤/t CO2"),
}
_PLACES = {
    "parallel": "in an exchanger beside {heaters}",
    "parallel-each": "in one exchanger beside each of {heaters}",
    "series-before": "in an exchanger ahead of {heaters}",
    "series-after": "in an exchanger behind {heaters}",
    "series-each": "in one exchanger ahead of each of {heaters}",
    "superheat": "by superheating steam beside the boiler",
    "evaporation": "by raising main steam beside the boiler",
    "evaporation-reheat": "by raising main steam and reheating beside the boiler",
    "reheat-feedwater": "by preheating the cold reheat steam and the final feedwater",
}


def headline(result: YearRecord) -> str:
    if not result.sizes.is_built:
        if best := result.best_if_built:
            loss = f"{_money(result, -best.npv)} ({best.npv_name})"
            return f"Build nothing: even the design nearest to paying would lose {loss}."
        return "Build nothing." if result.command == "optimize" else "Nothing is built."
    what = what_is_built(result)
    if result.command != "optimize" or result.objective is None:
        return f"The design is {what}."
    end = "lowest" if result.objective["sense"] == "minimise" else "highest"
    meaning = OBJECTIVES[result.objective["name"]].meaning
    return f"For the {end} {meaning}, build {what}{_loss(result)}."


def what_is_built(result: YearRecord, design: Mapping[str, Any] | None = None) -> str:
    design, collector = design or result.design, result.case.field.collector
    what = f"a {rounded(design['exchanger_mw'])} MW exchanger on the heat source"
    if design["aperture_m2"]:
        kind = _COLLECTORS.get(collector, f"{collector} collectors")
        what = f"{rounded(design['aperture_m2'])} m² of {kind}"
    hours = design["storage_hours"]
    return f"{what}, with {f'{rounded(hours, 2)} h of' if hours >= 0.005 else 'no'} storage"


def key_figures(result: YearRecord) -> list[tuple[str, str, str]]:
    """Return the label, the number and the unit of each main figure, the optimised one first."""
    if not result.sizes.is_built:
        return list(_break_even_figures(result))
    currency, per = result.economics["currency"], "/year" if result.period["years"] else ""
    layout = {
        "solar_electricity_mwh": ("Solar electricity", f"MWh{per}"),
        "co2_avoided_t": ("CO2 avoided", f"t{per}"),
        "capital_cost" if per else "operating_benefit": ("Capital" if per else "Benefit", "¤"),
        "solar_lcoe_per_kwh": ("Solar LCOE", "¤/kWh"),
        "abatement_cost_per_t": ("Abatement cost", "¤/t CO2"),
    }
    figures = result.annual | result.economics
    shown = {label: (figures.get(key), unit) for key, (label, unit) in layout.items()}
    shown |= {capitalised(name): (value, "¤") for name, value in present_values(result)[:1]}
    if result.objective is not None:
        meaning, unit, _ = OBJECTIVES[result.objective["name"]]
        label = "Benefit" if "Benefit" in shown and unit == "¤" else capitalised(meaning)
        shown = {label: shown.pop(label, (result.objective["value"], unit))} | shown
    return [
        (label, *rounded_figure(value, unit, currency))
        for label, (value, unit) in shown.items()
        if value is not None
    ]


def rounded_figure(value: float, unit: str, currency: str) -> tuple[str, str]:
    """Return three digits and their unit, with large sums in millions."""
    if unit == "¤" and abs(value) >= 1e6:
        value, unit = value / 1e6, "million ¤"
    number = rounded(100 * value if unit == "%" else value)
    return number.replace("-", "−"), unit.replace("¤", currency)


def answer(result: YearRecord) -> dict[str, str]:
    """Return a paragraph for each question."""
    parts = {"How sure that is": _certainty(result)}
    if result.sizes.is_built:
        parts = {
            "What to build" if result.command == "optimize" else "What is built": _design(result),
            "What it saves": _saving(result),
            "What it costs": _cost(result),
            "What it does to the unit": iter([effect_on_the_unit(result)]),
        } | parts
    elif best := result.best_if_built:
        parts = {"What comes nearest to paying": _nearest(result, best)} | parts
    if result.period["years"] is None:  # operators have no use for it
        parts.pop("What it costs", None)
    if not result.equipment_limits:
        parts.pop("What it does to the unit", None)
    return {question: " ".join(sentences) for question, sentences in parts.items()}


def marked_inputs(result: YearRecord, mark: str) -> list[tuple[str, str]]:
    """Return each input that is ``assumed``, a ``stand-in`` or a ``default``, with the reason."""
    found = filter(None, map(_MARKED.fullmatch, (*result.case.assumptions, *result.defaults)))
    return [(line[1], line[3]) for line in found if line[2].lower() == mark]


def _money(result: YearRecord, amount: float) -> str:
    return " ".join(rounded_figure(amount, "¤", result.economics["currency"]))


def _loss(result: YearRecord) -> str:
    """Return the end of a headline that would else advise a loss."""
    for name, value in present_values(result)[:1]:
        if value < 0:
            return f", though it loses {_money(result, -value)} ({name})"
    return ""


def _break_even_figures(result: YearRecord) -> Iterator[tuple[str, str, str]]:
    best, currency = result.analysis.get("best_if_built", {}), result.economics["currency"]
    for key, (label, unit) in _BREAK_EVEN.items():
        if best.get(key) is not None:
            yield label, *rounded_figure(best[key], unit, currency)


def _nearest(result: YearRecord, best: BestIfBuilt) -> Iterator[str]:
    yield (
        f"The design of a useful size that earns back the largest share of its cost is "
        f"{what_is_built(result, best.design)}. In a year it would give "
        f"{rounded(best.solar_electricity_mwh)} MWh and avoid {rounded(best.co2_avoided_t)} t of "
        f"CO2. It would cost {_money(result, best.capital_cost)} to build."
    )
    if best.break_even_capital_cost is None:
        yield "It would not pay even if it cost nothing."
    else:
        cut = 1 - best.break_even_capital_cost / best.capital_cost
        yield f"To pay, it must be {cut:.0%} cheaper."
    if best.break_even_carbon_price_per_t is None:
        yield "No carbon price was found at which it would pay."


def _place(case: Case) -> str:
    stages, scheme = case.integration.displaced_stages(case.plant), case.integration.scheme
    *others, last = [case.plant.heaters[stage].name for stage in stages] or [""]
    heaters = f"heaters {', '.join(others)} and {last}" if others else f"heater {last}"
    return _PLACES[scheme].format(heaters=heaters) if scheme in _PLACES else f"by '{scheme}'"


def _design(result: YearRecord) -> Iterator[str]:
    design, storage = result.design, result.storage
    if design["aperture_m2"]:
        yield (
            f"The field covers {rounded(design['land_m2'] / 1e4)} ha and is rated at "
            f"{rounded(design['field_rating_mw'])} MW of heat under a DNI of "
            f"{design['design_dni_w_m2']:.0f} W/m²."
        )
    yield f"Up to {rounded(design['exchanger_mw'])} MW enter the unit {_place(result.case)}."
    if design["storage_mwh"] > 0:
        yield (
            f"Two tanks hold {rounded(design['storage_mwh'])} MWh in "
            f"{rounded(storage['inventory_t'])} t of {storage['medium']}."
        )


def _saving(result: YearRecord) -> Iterator[str]:
    annual, hours = result.annual, len(result.hourly) * result.step_h
    span = "In a year" if result.period["years"] else f"In these {hours:g} hours"
    share = f", {annual['solar_share']:z.1%} of the unit's output," if annual["solar_share"] else ""
    yield (
        f"{span} the retrofit gives {rounded(annual['solar_electricity_mwh'])} MWh of electricity"
        f"{share} and avoids {rounded(annual['co2_avoided_t'])} t of CO2."
    )
    in_market = "unit_starts" in annual
    if in_market:
        saved_t = annual["coal_saved_t"]
        own, before = (
            f"{annual[f'{whose}unit_hours']:,.0f} hours with "
            f"{annual[f'{whose}unit_starts']:,.0f} starts"
            for whose in ("", "baseline_")
        )
        against = "as" if own == before else f"against {before}"
        yield (
            f"Run for profit, the unit is on for {own}, {against} without the retrofit. "
            f"It burns {rounded(abs(saved_t))} t {'less' if saved_t >= 0 else 'more'} coal."
        )
    if annual["hours_fuel_saving"] and not in_market:
        yield (
            f"For {annual['hours_fuel_saving']:,.0f} hours the unit holds its power and burns "
            f"less, which saves {rounded(annual['coal_saved_t'])} t of coal."
        )
    if annual["hours_power_boosting"] and not in_market:
        yield (
            f"For {annual['hours_power_boosting']:,.0f} hours it holds its coal and sells "
            f"{rounded(annual['extra_power_mwh'])} MWh more."
        )
    totals = result.totals
    if totals.co2_displaced_t > 0 and totals.extra_generation_mwh > 0:
        factor = totals.co2_displaced_t / totals.extra_generation_mwh
        stack_t = totals.co2_avoided_at_stack_t
        is_given = result.case.economics.displaced_emission_factor is not None
        yield (
            f"The unit's stack emits {rounded(abs(stack_t))} t "
            f"{'less. The other' if stack_t >= 0 else 'more. Against that,'} "
            f"{rounded(totals.co2_displaced_t)} t are assumed to be displaced at other plants, at "
            f"{annual.get('displaced_t_per_mwh', factor):.2f} t/MWh"
            f"{'' if is_given else ', as if they emitted as much as this one'}."
        )
    yield f"In all, that is worth {_money(result, result.economics['operating_benefit'])}."
    if best := result.at_best_benefit:
        weighs_prices = result.objective and result.objective["name"] not in ("lcoe", "co2")
        yield (
            f"This schedule {'is not for profit alone' if weighs_prices else 'ignores prices'}. "
            "Run for profit, the same design earns "
            f"{_money(result, best.operating_benefit)}."
        )


def _cost(result: YearRecord) -> Iterator[str]:
    money, inputs = result.economics, result.case.economics
    yield (
        f"It costs {_money(result, money['capital_cost'])} to build, or "
        f"{_money(result, money['annual_cost'])} a year with its upkeep."
    )
    if money["solar_lcoe_per_kwh"] is not None:
        yield f"A solar kWh costs {_money(result, money['solar_lcoe_per_kwh'])}."
    if (per_t := money["abatement_cost_per_t"]) is not None:
        verb = "costs" if per_t >= 0 else "earns"
        yield f"Net of the benefit, each tonne of CO2 avoided {verb} {_money(result, abs(per_t))}."
    deciding, *others = present_values(result)
    rate = inputs.discount_rate
    if deciding.name.startswith("equity"):
        rate = result.case.finance.cost_of_equity or rate
    yield (
        f"At these prices it {'pays' if deciding.value >= 0 else 'does not pay'} for itself: over "
        f"{inputs.lifetime} years at {100 * rate:g}%, the {deciding.name} is "
        f"{_money(result, deciding.value)}."
    )
    for name, value in others:
        yield f"The {name} is {_money(result, value)}."


def _certainty(result: YearRecord) -> Iterator[str]:
    objective, checked = result.objective, result.verification
    if rows := result.analysis.get("scenarios"):
        worst = next(row for row in rows if row["name"] == result.analysis["worst_scenario"])
        yield (
            f"These figures are the weighted mean of {len(rows)} scenarios. In the worst, "
            f"'{worst['name']}', a year is worth "
            f"{_money(result, worst['economics']['operating_benefit'])}."
        )
    if objective is None:
        yield "The unit follows a rule of thumb here; nothing was optimised."
    elif objective["gap"] is None:
        yield "This is the best answer found, but it is not proven; the notes say why."
    else:
        what = "design within the bounds" if result.command == "optimize" else "schedule"
        margin = f" by more than {_share(objective['gap'])}" if objective["gap"] else ""
        margin += " of the operating benefit" * bool(margin and "unit_starts" in result.annual)
        meaning = OBJECTIVES[objective["name"]].meaning
        yield f"In the model, no {what} improves the {meaning}{margin}."
        if result.alternatives:
            yield "That is proven only for the sizes of this one choice, not among the choices."
    if checked and checked["steps"]:
        yield (
            f"Of the {checked['running_steps']:,} steps with solar heat, {checked['steps']:,} were "
            f"solved again on the full flowsheet: their total saving differs by at most "
            f"{_share(checked['relative_error'])}."
        )
    elif result.hourly["solar_heat_mw"].any():
        yield "The steps were not solved again on the flowsheet; --verify does that."
    assumed, stand_ins = (len(marked_inputs(result, m)) for m in ("assumed", "stand-in"))
    yield "The answer is only as good as its inputs."
    if assumed or stand_ins:
        yield f"The case marks {assumed} as assumed and {stand_ins} as stand-ins."
    if result.defaults:
        yield f"For {len(result.defaults)} keys that the case leaves out, defaults are assumed."
    if result.period["years"] and "capital" not in result.case.economics.model_fields_set:
        yield "The capital costs are sapg-opt's defaults, not this project's own."


def _share(value: float) -> str:
    """Round up, as each share is given as a limit."""
    return f"{max(math.ceil(1e4 * value), 1) / 1e4:.2%}"
