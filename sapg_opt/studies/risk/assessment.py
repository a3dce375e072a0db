"""Hold a design, draw its futures, and keep the accounts of each."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from sapg_opt.api.run_choice import Run
from sapg_opt.api.year_result import load_result
from sapg_opt.case.case_file import Case
from sapg_opt.economics.accounts.cash_flows import discount_rate, keep_accounts, sum_of
from sapg_opt.economics.accounts.npv_names import cash_flow_of, npv_after_tax
from sapg_opt.economics.accounts.project import Project, SoldYear
from sapg_opt.economics.returns import Absent, irr, npv
from sapg_opt.errors import InputError, SolveError
from sapg_opt.modes import FUEL_SAVING
from sapg_opt.progress import task
from sapg_opt.results.present_values import with_optimised_cash_flow
from sapg_opt.results.record import YearRecord
from sapg_opt.results.sold_years import project_of
from sapg_opt.studies.execution import Execution
from sapg_opt.studies.jobs import Outcome
from sapg_opt.studies.risk.factors import Factors, draw_factors, drawn_names
from sapg_opt.studies.risk.response import Levels, Response, in_full, totals_of
from sapg_opt.studies.variants import Variant, check_samples

ONE_YEAR = ("first_year_solar_electricity_mwh", "first_year_income", "first_year_dscr")
OVER_THE_LIFE = ("solar_electricity_mwh", "finance_npv", "finance_irr", "finance_min_dscr")
_TRACED = (*ONE_YEAR[:2], *OVER_THE_LIFE[:2])  # the figures whose spread is put down to inputs
_SAMPLES_OF_ONE_INPUT = 40
_CHECKED_SAMPLES = 3
_TOLERANCE = 0.02  # of the capital, in the NPV of a checked sample
_OTHER_FIELDS = {"A field half as large": 0.5, "A field half as large again": 1.5}


@dataclass(frozen=True, eq=False)
class Assessment:
    """``figures`` is what a study's JSON holds under ``risk``."""

    figures: dict[str, Any]
    samples: list[Variant]
    outcomes: list[Outcome]
    warnings: tuple[str, ...]


class _Accounts:
    """The loan is agreed before the future is known, so cover is of the case's own debt service."""

    def __init__(self, project: Project) -> None:
        self.project, self._life = project, project.case.economics.lifetime
        lines = keep_accounts(project, "retrofit")
        self._service = sum_of(lines, "interest", "principal")[-self._life :]

    def figures(self, factors: Factors, totals: np.ndarray) -> dict[str, float | None]:
        """``totals`` are by (year of operation, year of the run, column)."""
        turns = self.project.turns(self._life)
        rows = totals[np.arange(len(turns)) % self._life, turns]
        years = tuple(map(SoldYear.from_row, rows.tolist()))
        project = replace(self.project, case=factors.on_money(self.project.case), years=years)
        lines = keep_accounts(project, "retrofit")
        mwh, co2_t, income = (
            lines[name][-self._life :]
            for name in ("solar_electricity_mwh", "co2_avoided_t", "operating_income")
        )
        due = self._service > 1e-9 * self._service.max()
        cover = income[due] / (self._service[due] * factors.capital)
        rate = irr(lines["cash_flow"])
        if isinstance(rate, Absent):  # leaving the worst out would flatter the percentiles
            rate = -1.0 if lines["cash_flow"].sum() < 0 else np.nan
        return {
            "first_year_solar_electricity_mwh": mwh[0],
            "first_year_income": income[0],
            "first_year_dscr": cover[0] if due.any() else None,
            "solar_electricity_mwh": mwh.mean(),
            "co2_avoided_t": co2_t.mean(),
            "finance_npv": npv(lines["cash_flow"], discount_rate(project.case)),
            "finance_irr": rate,
            "finance_min_dscr": cover.min() if due.any() else None,
        }


def assess(
    design: YearRecord, execution: Execution, run: Run, samples: int, seed: int
) -> Assessment:
    """``execution`` holds the case of ``design`` as built, and ``run`` runs it."""
    case, names = execution.case, drawn_names(execution.case)
    drawn = draw_factors(case, names, samples, seed)
    alone = {name: draw_factors(case, [name], _SAMPLES_OF_ONE_INPUT, seed) for name in names}
    follows_prices = design.mode != FUEL_SAVING or case.operation.dispatch == "market"
    levels = Levels.around(case, drawn, follows_prices)
    checked = [in_full(case, factors) for factors in drawn[:_CHECKED_SAMPLES]]
    others = dict(_other_fields(case, design))
    needed = [*levels.variants(case), *(variant for _, variant in checked)]
    outcomes = execution.run([*needed, *others.values()], run, with_finance=True, with_years=True)
    for failed in (outcome for outcome in outcomes[: len(needed)] if outcome.error):
        raise SolveError(f"The design cannot be run under the drawn inputs. {failed.error}")
    nodes = len(needed) - len(checked)
    at_levels, run_in_full = outcomes[:nodes], outcomes[nodes : len(needed)]
    response, accounts = Response(case, levels, at_levels), _Accounts(project_of(case, [design]))

    def table_of(many: Sequence[Factors]) -> pd.DataFrame:
        return pd.DataFrame(
            [accounts.figures(one, response.life(one)) for one in many], dtype=float
        )

    with task("Keeping the accounts of each sample"):
        table = table_of(drawn)
        by_input = {name: table_of(many) for name, many in alone.items()}
    error = max(
        abs(_in_full_npv(accounts, factors, outcome) - table_of([factors])["finance_npv"][0])
        for (factors, _), outcome in zip(checked, run_in_full, strict=True)
    )
    npv_name = npv_after_tax(cash_flow_of(case))
    figures = {
        "npv_name": npv_name,
        "samples": samples,
        "inputs": {name: getattr(case.risk, name) for name in names},
        "chance_of_loss": float((table["finance_npv"] < 0).mean()),
        "one_year": _spread(table, ONE_YEAR, by_input),
        "life": _spread(table, OVER_THE_LIFE, by_input),
        "npv_by_input": {name: _levels(one["finance_npv"]) for name, one in by_input.items()},
        "other_designs": list(_other_designs(case, list(others), outcomes[len(needed) :])),
        "check": {"samples": len(checked), "largest_npv_error": float(error)},
    }
    rows = [Outcome(row | {"finance_npv_name": npv_name}) for row in table.to_dict("records")]
    warnings = (*design.warnings, *_warnings(case, names, design, error))
    return Assessment(figures, _labelled(drawn, names), rows, warnings)


def held_design(
    case: Case, run: Run, weather: Sequence[Any], samples: int, seed: int
) -> tuple[YearRecord, Case, Run]:
    """Run the case, and return that year with the case and the run that repeat it."""
    check_samples(samples, seed)
    if case.finance.years:
        raise InputError("A risk study runs its own years; remove finance.years.")
    draw_factors(case, drawn_names(case), samples, seed)  # to refuse a bad input before the work
    design = run(case, weather=list(weather) or None)
    if not design.sizes.is_built:
        raise InputError(
            "Nothing is built, so there is no design whose risk could be studied. The report of "
            "optimize gives the design that comes nearest to paying; put its sizes in [design]."
        )
    if run.name == "optimize":
        case, run = design.as_built(), replace(run, name="schedule", objective=None, choose=None)
    elif design.objective and (alternatives := _saved_alternatives(case)):
        design.analysis["alternatives"] = alternatives
    case = with_optimised_cash_flow(case, design).updated({"finance.scope": "retrofit"})
    return design, case, replace(run, is_checked=False)  # the design's own year was


def _saved_alternatives(case: Case) -> list[dict[str, Any]]:
    """An ``optimum.toml`` lies beside its result, whose alternatives hold while it is unchanged."""
    path = case._source.path
    if path is None or path.name != "optimum.toml" or case.operation.optimised_for is None:
        return []
    try:
        saved = load_result(path.parent)
        is_unchanged = _without_risk(saved.as_built()) == _without_risk(case)
    except InputError:
        return []
    return saved.analysis.get("alternatives", []) if is_unchanged else []


def _without_risk(case: Case) -> dict[str, Any]:
    return case.to_dict() | {"risk": None}


def _in_full_npv(accounts: _Accounts, factors: Factors, outcome: Outcome) -> float:
    totals = totals_of(outcome, factors.power_price)
    life = np.repeat(totals[None], len(factors.light), axis=0)
    return accounts.figures(factors, life)["finance_npv"] or 0.0


def _labelled(drawn: Sequence[Factors], names: Sequence[str]) -> list[Variant]:
    """The sun of the first year stands for all of a sample's."""
    return [
        Variant(
            {"sample": number}
            | {f"risk.{name}": float(np.ravel(getattr(factors, name))[0]) for name in names}
        )
        for number, factors in enumerate(drawn, start=1)
    ]


def _levels(values: pd.Series) -> dict[str, float]:
    return {f"p{100 - share}": float(values.quantile(share / 100)) for share in (10, 50, 90)}


def _spread(
    table: pd.DataFrame, names: Sequence[str], by_input: dict[str, pd.DataFrame]
) -> dict[str, Any]:
    """An input's share is of the variances that the inputs give one at a time."""
    spread: dict[str, Any] = {name: _levels(table[name]) for name in names if table[name].count()}
    for name in (name for name in names if name in _TRACED):
        variance = pd.Series({key: one[name].var() for key, one in by_input.items()})
        variance = variance[variance > (1e-9 * table[name].abs().max()) ** 2]
        spread[name]["drivers"] = (variance / variance.sum()).sort_values()[::-1].to_dict()
    if (cover := table[next(name for name in names if name.endswith("dscr"))]).count():
        spread["chance_of_cover_below_1"] = float((cover < 1).mean())
    return spread


def _other_fields(case: Case, design: YearRecord) -> Iterator[tuple[str, Variant]]:
    sizes, limits = design.design, case.design
    for name, factor in _OTHER_FIELDS.items() if sizes.aperture_m2 else ():
        if factor * sizes.land_m2 <= (limits.max_land_m2 or np.inf):
            yield name, Variant({}, {"design.aperture": f"{factor * sizes.aperture_m2:.0f} m2"})


def _other_designs(
    case: Case, names: Sequence[str], outcomes: Sequence[Outcome]
) -> Iterator[dict[str, Any]]:
    kept = ("aperture_m2", "capital_cost", "solar_electricity_mwh", "co2_avoided_t", "finance_npv")
    budget = case.economics.amount(case.design.max_capital) or np.inf
    for name, outcome in zip(names, outcomes, strict=True):
        if not outcome.error and outcome.figures["capital_cost"] <= budget:
            yield {"name": name} | {key: outcome.figures[key] for key in kept}


def _warnings(case: Case, names: Sequence[str], design: YearRecord, error: float) -> Iterator[str]:
    for name in sorted(case.risk.model_fields_set - set(names)):
        yield f"risk.{name} has no effect: it needs collectors, and this is a heat series."
    if "carbon_price" in case.risk.model_fields_set and not case.economics.carbon_price_per_t:
        yield "risk.carbon_price has no effect: it is a factor on economics.carbon_price of zero."
    if error > _TOLERANCE * design.economics.capital_cost:
        yield (
            f"Run in full, one of {_CHECKED_SAMPLES} samples has an NPV that differs by "
            f"{error:,.0f} {design.economics.currency} from the interpolated one, so the "
            "percentiles may be as far off. --draw runs every sample in full."
        )
