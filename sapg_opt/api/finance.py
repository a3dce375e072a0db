"""The life-cycle accounts of a case, from simulated years or given ones, and their sensitivity."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import asdict, dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Any

from sapg_opt.api.run_choice import Run
from sapg_opt.case.case_file import Case
from sapg_opt.case.loading import CaseLike, as_case
from sapg_opt.economics.accounts.appraisal import Appraisal
from sapg_opt.economics.accounts.input_effects import CHANGES, Sensitivity, vary_inputs
from sapg_opt.economics.accounts.project import Project
from sapg_opt.economics.closed_form import ClosedForm
from sapg_opt.economics.returns import Absent
from sapg_opt.errors import InputError, collected_warnings, warn
from sapg_opt.folders import write_folder
from sapg_opt.operation.preparation import ProfileLike, WeatherLike
from sapg_opt.report.pages.finance_tables import finance_html, finance_text
from sapg_opt.results.present_values import with_optimised_cash_flow
from sapg_opt.results.record import YearRecord
from sapg_opt.results.sold_years import closed_form_of, counted_years, project_of

GivenYear = YearRecord | Mapping[str, object]


@dataclass(frozen=True, eq=False)
class Source:
    """The results behind the accounts. Without a ``run`` they were given and cannot be redone."""

    results: tuple[YearRecord, ...]
    run: Run | None = None
    files: Mapping[str, Any] = field(default_factory=dict)
    warnings: tuple[str, ...] = ()


class FinanceResult(Appraisal):
    """What `finance` returns. Its figures are those of the scope in ``finance.scope``.

    A figure that does not exist is None, and ``to_dict`` gives the reason under ``absent``.
    """

    def __init__(self, case: Case, source: Source) -> None:
        given_case, case = case, with_optimised_cash_flow(case, source.results[0])
        years, left_out = counted_years(source.results)
        counted = dict.fromkeys(year.result for year in years)
        notes = [note for result in counted for note in result.notes] + left_out
        warnings = [warning for result in counted for warning in result.warnings]
        if case.finance.years:
            notes = ["The annual figures are those of finance.years; the sizes are the design's."]
            warnings = []
        with collected_warnings() as of_the_accounts:
            project = project_of(case, source.results)
        warnings += [*source.warnings, *of_the_accounts]
        super().__init__(project, tuple(dict.fromkeys(notes)), tuple(dict.fromkeys(warnings)))
        self.source = source
        if source.run is not None or source.results[0].case == given_case:
            self.objective = None if case.finance.years else source.results[0].objective

    @cached_property
    def closed_form(self) -> ClosedForm | Absent:
        """Zhao's estimate of the abatement cost."""
        if self.case.finance.years:
            return Absent("annual figures hold no DNI")
        return closed_form_of(self.project, *self.source.results)

    def project_with(self, key: str, value: Any) -> Project:
        case, source = self.case.updated({key: value}), self.source
        if source.run is None or not self.needs_new_run(key):
            return super().project_with(key, value)
        return project_of(case, [source.run(case, **source.files)])

    def to_dict(self) -> dict[str, Any]:
        """Return every figure of each scope, as ``--json`` prints them."""
        form = self.closed_form
        estimate: dict[str, Any] = {"absent": getattr(form, "reason", None)}
        if isinstance(form, ClosedForm):
            names = ("abatement_cost_per_t", "break_even_carbon_price_per_t", "coupling")
            estimate = {name: getattr(form, name) for name in names} | asdict(form)
            estimate["derivatives"] = form.derivatives
        return super().to_dict() | {
            "design": dict(self.source.results[0].design),
            "years": [asdict(year.totals) for year in self.project.years],
            "closed_form": estimate,
        }

    def save(self, folder: str | Path) -> Path:
        """Write ``finance.json``, ``accounts.csv``, ``accounts.xlsx`` and the pictures."""
        from sapg_opt.report.pages.finance_folder import accounts_files

        return write_folder(folder, accounts_files(self))

    def __repr__(self) -> str:
        return finance_text(self)

    def _repr_html_(self) -> str:
        return finance_html(self)


def finance(
    case: CaseLike | YearRecord,
    years: GivenYear | Sequence[GivenYear] | None = None,
    *,
    run: str | None = None,
    mode: str | None = None,
    objective: str | None = None,
    weather: WeatherLike | None = None,
    prices: ProfileLike | None = None,
    load_profile: ProfileLike | None = None,
    choose: str | Sequence[str] | None = None,
) -> FinanceResult:
    """Keep the life-cycle accounts of the retrofit, the whole plant and the coal-only plant.

    Parameters
    ----------
    case : Case, str, path or YearResult
        A case, a bundled name or a case file. A year's result gives both the case and the year.
    years : list of YearResult or of dict, optional
        The years of operation, used in turn and repeated to the end of life. A dictionary has the
        keys of ``finance.years``. With ``years`` nothing is run, so leave out the other options.
    run : str, optional
        How the year is run: ``simulate``, ``schedule`` or ``optimize``. By default a case with
        ``operation.optimised_for`` is scheduled as it was optimised, and any other is simulated.
    mode : str, optional
        ``fuel-saving``, ``power-boosting`` or ``mixed``; by default that of the run.
    objective : str, optional
        One of `optimize`'s objectives. Giving one makes that the run.
    weather, prices, load_profile : optional
        As for `simulate`.
    choose : str or list of str, optional
        As for `optimize`, which it makes the run. The accounts are those of the chosen case, and
        a sensitivity keeps that choice.

    Returns
    -------
    FinanceResult
        The indicators and each year's accounts, in the case's currency.

    Examples
    --------
    >>> case = sapg_opt.load_case("trough-330", {"finance.solar_tariff": "150 USD/MWh"})
    >>> sapg_opt.finance(case).npv > 0
    True
    """
    if isinstance(case, YearRecord):
        years = case if years is None else years
        case = case.case
    case = as_case(case)
    given: list[Any] = [] if years is None else [years]
    if isinstance(years, list | tuple):
        given = list(years)
    if given and all(isinstance(year, Mapping) for year in given):
        case, given = case.updated({"finance.years": given}), []
    files: dict[str, Any] = {"weather": weather, "prices": prices, "load_profile": load_profile}
    if (given or case.finance.years) and any(
        option is not None for option in (run, mode, objective, choose, *files.values())
    ):
        raise InputError(
            "The years are given, so nothing is run: leave out the run, mode, objective, choice, "
            "weather, prices and load profile."
        )
    if given:
        with collected_warnings() as mismatches:
            _check_results(case, given)
        return FinanceResult(case, Source(tuple(given), warnings=tuple(mismatches)))
    chosen = Run.chosen(case, run, mode, objective, choose)
    result = chosen(case, **files)
    if chosen.choose:
        case, chosen = result.case, replace(chosen, choose=None)
    return FinanceResult(case, Source((result,), chosen, files))


def _check_results(case: Case, results: Sequence[Any]) -> None:
    for number, result in enumerate(results, start=1):
        if not isinstance(result, YearRecord):
            raise InputError("years: expected all results of a year's run, or all dictionaries.")
        if result.period["years"] is None:
            raise InputError(f"Result {number} is of a window of hours; the accounts need a year.")
        if result.sizes != results[0].sizes:
            raise InputError(f"Result {number} is of another design than the first.")
        if result.case.economics.currency != case.economics.currency:
            raise InputError(
                f"Result {number} is in {result.case.economics.currency}, but the case is in "
                f"{case.economics.currency}."
            )
        if (result.case.plant, result.case.field) != (case.plant, case.field):
            warn(f"Result {number} is of another [plant] or [field] than the case that prices it.")
        for name in ("electricity_price", "displaced_emission_factor"):
            if getattr(result.case.economics, name) != getattr(case.economics, name):
                warn(f"Result {number} keeps its own economics.{name}, not the case's.")


class SensitivityResult(Sensitivity):
    """What `sensitivity` returns."""

    def save(self, folder: str | Path) -> Path:
        """Write ``sensitivity.csv``, ``break-even.csv``, and tornado and spider plots."""
        from sapg_opt.report.pages.finance_folder import SENSITIVITY_FILES, sensitivity_files

        return write_folder(folder, sensitivity_files(self), outdated=SENSITIVITY_FILES)


def sensitivity(
    result: Appraisal, keys: Iterable[str] | None = None, changes: Sequence[float] = CHANGES
) -> SensitivityResult:
    """Change one input of the accounts at a time, and find where each breaks even.

    Parameters
    ----------
    result : FinanceResult
        What `finance` returned.
    keys : list of str, optional
        Dotted keys of the case; by default the main prices and costs. A key outside
        ``[economics]`` and ``[finance]`` runs the year again, and its break-even point is only
        looked for within ``changes``.
    changes : list of float
        The shares by which each key moves, such as 0.1 for 10 % more.

    Returns
    -------
    SensitivityResult
        Every indicator for each key and change.

    Examples
    --------
    >>> books = sapg_opt.finance("trough-330")
    >>> varied = sapg_opt.sensitivity(books, ["economics.coal_price"], [-0.1, 0.1])
    >>> varied.table["npv"].is_monotonic_increasing
    True
    """
    if not isinstance(result, Appraisal):
        raise InputError(f"sensitivity takes the result of finance, not a {type(result).__name__}.")
    return SensitivityResult(**vars(vary_inputs(result, keys, changes)))
