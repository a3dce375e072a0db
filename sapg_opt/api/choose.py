"""``optimize`` with ``choose``: screen by IPOPT, give each survivor a year, and keep the best."""

import warnings
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

from sapg_opt.api.year_result import YearResult
from sapg_opt.api.years import year_of
from sapg_opt.case.case_file import Case
from sapg_opt.choosing.goal import sign_of
from sapg_opt.choosing.layouts import layouts, with_temperatures
from sapg_opt.choosing.options import (
    COLLECTOR,
    INTEGRATION,
    NO_TEMPERATURES,
    TEMPERATURES,
    Options,
    as_given_note,
    changes,
    edited,
    full_name,
    source_name,
    tie_in_name,
    with_tie_in,
)
from sapg_opt.choosing.shortlist import Entry, Shortlist
from sapg_opt.errors import InputError, InputWarning, SapgError, SolveError
from sapg_opt.operation.year import Year
from sapg_opt.plant.heat_balance.design_temperatures import heated_water
from sapg_opt.plant.identity import Customize
from sapg_opt.progress import task
from sapg_opt.properties.fluids import FLUIDS
from sapg_opt.results.tables import Alternative, Analysis
from sapg_opt.series.inputs import read_inputs

Optimise = Callable[..., YearResult]  # takes a case, and what differs from the user's arguments
_CLOSE = 0.03  # of its yardstick behind the best estimate, an entry still gets a year
_NOTABLE = 0.01
_MOST_ENTRIES = {False: 2, True: 4}  # by whether the collector is chosen
_SIZES = ("aperture_m2", "design_dni_w_m2", "storage_hours", "solar_multiple", "exchanger_mw")
_BEHIND = "Its estimate on the superstructure is behind those of the survivors."
PROVEN_FOR_ONE = (
    "The gap is proven only for the sizes of this one choice; that it is the best choice is not "
    "proven."
)


@dataclass(frozen=True)
class _Run:
    """A year of one case, or why it has none. ``entry`` is None for the user's own."""

    case: Case
    entry: Entry | None
    result: YearResult | None = None
    error: SapgError | None = None

    @property
    def value(self) -> float:
        assert self.result is not None
        assert self.result.objective is not None
        return self.result.objective.value


def optimize_choice(
    optimise: Optimise, options: Options, objective: str, year_arguments: Mapping[str, Any]
) -> YearResult:
    """``year_arguments`` are those of `year_of`, after the case."""
    customize = year_arguments["customize"] and partial(_on_any_layout, year_arguments["customize"])
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", InputWarning)  # the winner's are given when it runs again
        own = _run(optimise, options.case, None)
        try:
            year = _reference_year(options, own, {**year_arguments, "customize": customize})
            shortlist = Shortlist(options, year, _first_weather(year, year_arguments), objective)
            survivors = _survivors(partial(optimise, customize=customize), shortlist, objective)
        except _DoesNotFit as error:
            raise InputError(
                f"customize: with choose it must fit every flowsheet that is tried, such as one "
                f"with an exchanger at each heater. On one of them it raised {error}."
            ) from None
    runs = [own, *survivors]
    eligible = [run for run in runs if run.result and (run is not own or options.allows(own.case))]
    if not eligible:
        reasons = [f"{full_name(run.case)}: {run.error}" for run in runs if run.error]
        reasons += [f"{entry.name}: {entry.reason}" for entry in shortlist.refused]
        raise SolveError("Nothing that may be chosen can be built. " + " ".join(reasons[:6]))
    best = min(eligible, key=lambda run: sign_of(objective) * run.value)
    result = optimise(edited(best.case, {"design.choices": None}))
    notes = [note for note in result.notes if note != as_given_note(result.case)]
    runs = [replace(run, result=result) if run is best else run for run in runs]
    alternatives = _alternatives(options, runs, result, shortlist)
    return replace(
        result,
        analysis=Analysis(result.analysis, alternatives=alternatives),
        notes=(_summary(options, result, own, best is own), PROVEN_FOR_ONE, *notes),
        warnings=(*result.warnings, *_warnings(options, result, shortlist)),
    )


class _DoesNotFit(Exception):
    """Unlike our own errors, it ends the choosing and not just one alternative."""


def _on_any_layout(customize: Customize, fs: Any) -> None:
    try:
        customize(fs)
    except (AttributeError, KeyError) as error:
        raise _DoesNotFit(repr(error)) from None


def _run(optimise: Optimise, case: Case, entry: Entry | None) -> _Run:
    try:
        result = optimise(case, verify=0, marginal_values=False)
    except SapgError as error:
        return _Run(case, entry, error=error)
    return _Run(case, entry, replace(result, source_of_model=None))


def _reference_year(options: Options, own: _Run, arguments: Mapping[str, Any]) -> Year:
    """The unit's load and prices are those of any tie-in, if the user's own cannot be built."""
    try:
        return year_of(options.case, **arguments)
    except SapgError as error:
        try:
            plain = edited(options.case, {} if options.case.field.heat_series else NO_TEMPERATURES)
            return year_of(with_tie_in(plain, "parallel", options.heaters[-1:]), **arguments)
        except SapgError:
            raise (own.error or error) from None


def _first_weather(year: Year, arguments: Mapping[str, Any]) -> Any:
    weather = arguments["weather"]
    if isinstance(weather, list | tuple):
        weather = weather[0] if weather else None
    given = weather, arguments["prices"], arguments["load_profile"]
    return read_inputs(year.case, *given, rated_power_mw=year.source.rating.net_power_mw).weather


def _survivors(optimise: Optimise, shortlist: Shortlist, objective: str) -> list[_Run]:
    """The best entry gets a year in each of its layouts, and the next few in the best of those."""
    options, sign = shortlist.options, sign_of(objective)
    close = [entry for entry in shortlist.ranked if shortlist.behind(entry) <= _CLOSE]
    runs: list[_Run] = []

    def run(entry: Entry, layout: Case) -> _Run:
        with task(f"A year of {source_name(layout)}; {tie_in_name(layout)}"):
            try:
                case = with_temperatures(shortlist, entry, layout)
            except SapgError as error:
                return _Run(layout, entry, error=error)
            return _run(optimise, case, entry)

    def best() -> _Run | None:
        return min(
            (one for one in runs if one.result), key=lambda one: sign * one.value, default=None
        )

    for entry in shortlist.ranked[: _MOST_ENTRIES[COLLECTOR in options.choose]]:
        leader = best()
        if leader and entry not in close:
            break
        ways = layouts(options, entry)
        scheme = leader and leader.case.integration.scheme
        for layout in sorted(ways, key=lambda way: way.integration.scheme != scheme):
            runs.append(run(entry, layout))
            if leader and (ahead := best()) and ahead.entry is not entry:
                break
    return runs


def _alternatives(
    options: Options, runs: list[_Run], chosen: YearResult, shortlist: Shortlist
) -> list[Alternative]:
    def row(name: str, status: str, reason: str, entry: Entry | None) -> Alternative:
        estimate = entry.screened.estimate if entry and entry.screened else None
        return Alternative(
            name=name,
            status=status,
            is_own=False,
            value=None,
            estimate=estimate,
            design=None,
            changes=None,
            reason=reason,
        )

    rows = []
    for run in runs:
        status = "chosen" if run.result is chosen else "survivor" if run.result else "impossible"
        reason = str(run.error or "")
        if run.entry is None and run.result and not options.allows(run.case):
            reason = "It lies outside design.choices."
        if run.entry and not reason:
            reason = shortlist.untried.get(run.entry.name, "")
        one = row(full_name(run.case), status, reason, run.entry)
        one |= {"is_own": run.entry is None, "changes": changes(options.case, run.case)}
        if run.result:
            design = {size: run.result.design[size] for size in _SIZES}
            design["capital_cost"] = run.result.economics["capital_cost"]
            one |= {"value": run.value, "design": design}
        rows.append(one)
    assert chosen.objective is not None
    sign = sign_of(chosen.objective.name)
    rows.sort(key=lambda one: (one.status != "chosen", one.value is None, sign * (one.value or 0)))
    for entry in shortlist.ranked:
        if not any(run.entry is entry for run in runs):
            reason = f"{_BEHIND} {shortlist.untried.get(entry.name, '')}".strip()
            rows.append(row(entry.name, "dropped", reason, entry))
    for entry in shortlist.refused:
        rows.append(row(entry.name, "dropped" if entry.case else "impossible", entry.reason, None))
    return rows


def _summary(options: Options, result: YearResult, own: _Run, is_own: bool) -> str:
    chosen = " and ".join(", ".join(options.choose).rsplit(", ", 1))
    if is_own:
        return f"No choice of {chosen} was found better than the case's: {full_name(result.case)}."
    instead = "cannot be built" if own.error else f"is {full_name(own.case)}"
    return f"Chosen, by {chosen}: {full_name(result.case)}. The case's own {instead}."


def _warnings(options: Options, result: YearResult, shortlist: Shortlist) -> list[str]:
    found, case = [], result.case
    if idle := options.idle_keys:
        found.append(f"{', '.join(idle)}: no effect, since that is not being chosen.")
    others = [e.case.field for e in shortlist.ranked if e.case]
    given = {key: None for one in others for key in options.own_costs(one.collector, one.fluid)}
    if given:
        found.append(
            f"The case gives its own {', '.join(given)} for {source_name(options.case)}. The other "
            "collectors and fluids have default costs, so the comparison may be unfair either way."
        )
    is_free = case.economics.capital.exchanger_area is None and not case.integration.direct
    if is_free and {TEMPERATURES, INTEGRATION} & set(options.choose) and result.sizes.is_built:
        area_m2 = result.design.get("exchanger_area_m2")
        needs = f" This choice needs {area_m2:,.0f} m²." if area_m2 else ""
        found.append(
            f"The exchangers are priced per MW alone, so the choice takes all the area that "
            f"integration.pinch allows.{needs} Set economics.capital.exchanger_area to weigh it."
        )
    coldest_c, fluid = heated_water(case).coldest_c, FLUIDS[case.field.fluid]
    if coldest_c < fluid.lowest_c and result.sizes.is_built:
        found.append(
            f"The {fluid.name} meets water of {coldest_c:.0f} °C, and could freeze on the tubes. "
            "The model holds only its mean temperature; design.choices can rule this out."
        )
    error = (result.verification and result.verification.get("ipopt_field_heat_error")) or 0.0
    if error > _NOTABLE and INTEGRATION in options.choose:
        found.append(
            f"A year takes the fluid's return at the full duty for every step. At part duty this "
            f"choice returns it otherwise, and in the steps that IPOPT checked the field's heat "
            f"differs by {error:.1%}. Alternatives that lie closer than that may be as good."
        )
    if failed := [entry.name for entry in shortlist.refused if entry.case]:
        found.append(
            f"The screening found no answer for {' and '.join(failed)}, which may have been better."
        )
    return found
