"""One result from those of several scenarios, and each of them back out of it."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import asdict, replace
from typing import Any, TypeVar

import numpy as np
import pandas as pd

from sapg_opt.case.case_file import Case
from sapg_opt.case.scenarios import scenario_case, shares_of
from sapg_opt.economics.annual import YearTotals, ratio
from sapg_opt.economics.costs import PresentValues
from sapg_opt.results.record import YearRecord
from sapg_opt.results.tables import Analysis, EquipmentLimit, Figures, Period

Record = TypeVar("Record", bound=YearRecord)
FIGURE_OF_OBJECTIVE = {
    "lcoe": "solar_lcoe_per_kwh",
    "plant-lcoe": "plant_lcoe_per_kwh",
    "abatement-cost": "abatement_cost_per_t",
    "npv": "npv",
    "co2": "co2_avoided_t",
}


def combined(case: Case, parts: Sequence[Record]) -> Record:
    """Sums are weighted means, and a cost per unit is the mean cost over the mean amount.

    Each part's objective holds its own value. The whole gets no bound here.
    """
    scenarios, first = case.site.scenarios, parts[0]
    shares, names = shares_of(scenarios), [scenario.name for scenario in scenarios]
    totals = YearTotals(**_mean([asdict(part.totals) for part in parts], shares))
    annual = _mean([part.annual for part in parts], shares)
    annual["solar_share"] = ratio(totals.solar_electricity_mwh, _generation_mwh(totals))
    economics = _economics(case, parts, shares, totals)
    rows = [_row(name, share, part) for name, share, part in zip(names, shares, parts, strict=True)]
    analysis: dict[str, Any] = {"scenarios": rows, "worst_scenario": _worst(rows, first)}
    for name in ("foresight", "buffer"):
        if name in first.analysis:
            analysis[name] = _mean([part.analysis[name] for part in parts], shares)
    hourly = pd.concat(
        [part.hourly.assign(scenario=name) for name, part in zip(names, parts, strict=True)],
        ignore_index=True,
    )
    years = sum(row["period"]["years"] for row in rows)
    areas = [area for part in parts if (area := part.design.get("exchanger_area_m2"))]
    checks = [part.verification for part in parts if part.verification]
    tables: dict[str, Any] = {
        "design": first.design | ({"exchanger_area_m2": max(areas)} if areas else {}),
        "annual": annual,
        "economics": economics,
        "losses_mwh": _mean([part.losses_mwh for part in parts], shares),
    }
    return replace(
        first,
        case=case,
        period=Period(first.period, steps=len(hourly), years=years),
        hourly=hourly.fillna(0.0),  # a column that only one scenario has, such as a payment
        totals=totals,
        provenance=_provenance(names, parts),
        notes=_each_once(names, [part.notes for part in parts]),
        warnings=_each_once(names, [part.warnings for part in parts]),
        defaults=tuple(dict.fromkeys(line for part in parts for line in part.defaults)),
        objective=_objective(parts, shares, annual | economics),
        verification=_verification(checks) if checks else None,
        analysis=Analysis(analysis),
        equipment_limits=_limits(parts, shares),
        **tables,
    )


def each_scenario(result: Record) -> list[Record]:
    """Return each scenario's steps and figures as a result, or else the result alone."""
    rows = result.analysis.get("scenarios")
    if not rows:
        return [result]
    parts = []
    for scenario, row in zip(result.case.site.scenarios, rows, strict=True):
        steps = result.hourly[result.hourly["scenario"] == row["name"]]
        tables: dict[str, Any] = {name: row[name] for name in ("period", "annual", "economics")}
        part = replace(
            result,
            case=scenario_case(result.case, scenario),
            hourly=steps.drop(columns="scenario").reset_index(drop=True),
            totals=YearTotals(**row["totals"]),
            analysis=Analysis(),
            **tables,
        )
        parts.append(part)
    return parts


def likeliest(result: Record) -> Record:
    """Return the scenario with the most weight, for the pictures that show a year's steps."""
    weights = [row["weight"] for row in result.analysis.get("scenarios", [{"weight": 1.0}])]
    return each_scenario(result)[int(np.argmax(weights))]


def _mean(tables: Sequence[Mapping[str, Any]], shares: np.ndarray) -> dict[str, Any]:
    """A key that one table lacks is zero there. One that is None in any has no mean."""
    mean = {}
    for key in dict.fromkeys(key for table in tables for key in table):
        values = [table.get(key, 0.0) for table in tables]
        if None in values or isinstance(values[0], str):
            mean[key] = None if None in values else values[0]
        else:
            mean[key] = float(shares @ values)
    return mean


def _generation_mwh(totals: YearTotals, extra_counts_for: float = 1.0) -> float:
    return totals.baseline_generation_mwh + extra_counts_for * totals.extra_generation_mwh


def _economics(
    case: Case, parts: Sequence[YearRecord], shares: np.ndarray, totals: YearTotals
) -> dict[str, Any]:
    mean = _mean([part.economics for part in parts], shares)
    worth = PresentValues.of(case.economics)
    for key, weight in (("plant", worth.degrading / worth.level), ("baseline", 0.0)):
        mwh = shares * [_generation_mwh(part.totals, weight) for part in parts]
        costs = [part.economics[f"{key}_lcoe_per_kwh"] or 0.0 for part in parts]
        mean[f"{key}_lcoe_per_kwh"] = ratio(float(mwh @ costs), float(mwh.sum()))
    net_cost = mean["annual_cost"] - mean["operating_benefit"]
    return mean | {
        "solar_lcoe_per_kwh": ratio(mean["annual_cost"], 1e3 * totals.solar_electricity_mwh),
        "abatement_cost_per_t": ratio(net_cost, totals.co2_avoided_t),
    }


def _row(name: str, share: float, part: YearRecord) -> dict[str, Any]:
    return {
        "name": name,
        "weight": float(share),
        "objective_value": part.objective and part.objective["value"],
        **{table: dict(getattr(part, table)) for table in ("period", "annual", "economics")},
        "totals": asdict(part.totals),
    }


def _worst(rows: Sequence[dict[str, Any]], first: YearRecord) -> str:
    """By the objective, or without one by the NPV before tax. No value at all is the worst."""
    if first.objective is None:
        return min(rows, key=lambda row: row["economics"]["npv"])["name"]
    sign = -1 if first.objective["sense"] == "minimise" else 1
    values = [-np.inf if (v := row["objective_value"]) is None else sign * v for row in rows]
    return rows[int(np.argmin(values))]["name"]


def _objective(parts: Sequence[YearRecord], shares: np.ndarray, figures: dict[str, Any]) -> Any:
    if (first := parts[0].objective) is None:
        return None
    value = figures.get(FIGURE_OF_OBJECTIVE.get(first["name"], ""))
    if value is None:
        value = float(shares @ [part.objective["value"] or 0.0 for part in parts if part.objective])
    return first | {"value": value, "bound": None, "gap": None}


def _verification(checks: Sequence[Mapping[str, Any]]) -> Any:
    """Steps and savings add up, and each error is the largest of any scenario."""
    whole = {}
    for key in checks[0]:
        values = [check[key] for check in checks if check[key] is not None]
        whole[key] = max(values, default=None) if "error" in key else sum(values)
    return whole


def _limits(parts: Sequence[YearRecord], shares: np.ndarray) -> tuple[EquipmentLimit, ...]:
    """The extremes are those of any scenario, and the hours are a mean."""
    by_name: dict[str, list[tuple[float, EquipmentLimit]]] = {}
    for share, part in zip(shares.tolist(), parts, strict=True):
        for row in part.equipment_limits:
            by_name.setdefault(row.name, []).append((share, row))
    limits = []
    for rows in by_name.values():
        whole = EquipmentLimit(rows[0][1])
        pick = min if whole.extreme == "lowest" else max
        for key in ("with_retrofit", "without_retrofit"):
            whole[key] = pick((row[key] for _, row in rows if row[key] is not None), default=None)
        whole["binding_hours"] = sum(share * row.binding_hours for share, row in rows)
        limits.append(whole)
    return tuple(limits)


def _provenance(names: Sequence[str], parts: Sequence[YearRecord]) -> Any:
    hashes = {
        f"{file} of {name}": digest
        for name, part in zip(names, parts, strict=True)
        for file, digest in part.provenance.sha256.items()
    }
    readings = dict.fromkeys(line for part in parts for line in part.provenance.readings)
    return Figures(parts[0].provenance, sha256=hashes, readings=list(readings))


def _each_once(names: Sequence[str], remarks: Sequence[Sequence[str]]) -> tuple[str, ...]:
    """Name the scenarios that a remark is of, unless it is the same in all."""
    kinds: dict[str, dict[str, list[str]]] = {}
    for name, own in zip(names, remarks, strict=True):
        for remark in own:
            kinds.setdefault(without_numbers(remark), {}).setdefault(name, []).append(remark)
    found = []
    for by_name in kinds.values():
        (first, texts), *others = by_name.items()
        is_alike = len(by_name) == len(names) and all(own == texts for _, own in others)
        likewise = "".join(f", and likewise '{name}'" for name, _ in others)
        found += texts if is_alike else [f"In '{first}'{likewise}: {text}" for text in texts]
    return tuple(found)


def without_numbers(remark: str) -> str:
    """Remarks that differ only in their numbers are of one kind."""
    return re.sub(r"-?\d[\d,.]*", "", remark)
