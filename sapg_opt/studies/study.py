"""Many runs of one case, in one table."""

import os
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import pandas as pd

from sapg_opt.api.run_choice import Run
from sapg_opt.case.case_file import Case
from sapg_opt.case.loading import CaseLike, as_case
from sapg_opt.choosing.options import check_not_chosen
from sapg_opt.economics.accounts.input_effects import checked_changes
from sapg_opt.errors import InputError
from sapg_opt.studies import idle_keys
from sapg_opt.studies import variants as axes
from sapg_opt.studies.execution import Execution
from sapg_opt.studies.jobs import Outcome, Packer
from sapg_opt.studies.risk.assessment import assess, held_design
from sapg_opt.studies.study_result import Layout, StudyResult, tidy_table
from sapg_opt.studies.variants import RANKED_KEYS, TARGET_KEY, Variant

File = str | Path
_NO_TARGET = Variant({}, {TARGET_KEY: None, "design.min_solar_share": None})


def study(
    case: CaseLike,
    *,
    sweep: Mapping[str, Iterable[object]] | None = None,
    sites: Sequence[File] = (),
    rank: str | Sequence[str] = (),
    draw: Mapping[str, str | Sequence[object]] | None = None,
    samples: int = 100,
    seed: int = 0,
    vary: str | Sequence[str] = (),
    changes: Sequence[float] = (-0.1, 0.1),
    frontier: int | None = None,
    risk: bool = False,
    run: str | None = None,
    mode: str | None = None,
    objective: str | None = None,
    gap: float | None = None,
    time_limit_s: float | None = None,
    finance: bool = False,
    weather: File | Sequence[File] | None = None,
    prices: File | None = None,
    load_profile: File | None = None,
    out: File | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    choose: str | Sequence[str] | None = None,
) -> StudyResult:
    """Run many variants of a case into one table.

    ``sites``, ``sweep`` and ``rank`` multiply into a grid. One of ``draw``, ``vary`` and
    ``frontier`` may be added, and is done at each point of the grid.

    Parameters
    ----------
    case : Case, str or path
        A case, the name of a bundled one, or a case file.
    sweep : dict, optional
        The values to try, by dotted key.
    sites : list of path
        Weather files, each run at the place that it states.
    rank : str or list of str
        ``schemes``, ``heaters`` or ``strategies``: compare each choice at its own optimum.
    draw : dict, optional
        By dotted key, a distribution such as ``"normal(30 USD/t, 4 USD/t)"``, or a list of values.
    samples : int
        How many samples to draw.
    seed : int
        The same seed gives the same samples.
    vary : str or list of str
        Dotted keys to move one at a time.
    changes : list of float
        The shares by which ``vary`` moves each key.
    frontier : int, optional
        The number of CO2 targets for which to find the least cost.
    risk : bool
        Hold the design and draw what the case's ``[risk]`` table lists, for ``samples`` futures.
        With an ``objective`` the design is optimised first. It stands alone, without a grid.
    run, mode, objective : str, optional
        As for `finance`.
    gap : float, optional
        The optimality gap that each run aims for, as a share.
    time_limit_s : float, optional
        For the search of each run.
    finance : bool
        Whether to add the indicators of the accounts, as ``finance_*`` columns.
    weather, prices, load_profile : path, optional
        As for `simulate`, but only files.
    out : path, optional
        A folder for the table and the pictures. Each run is saved as it ends, and the same call
        resumes a study that was stopped.
    workers : int, optional
        The number of local processes; by default one for each core.
    scheduler : str, optional
        The address of a Dask scheduler to use in their place.
    choose : str or list of str, optional
        As for `optimize`, which it makes the run. The column ``choice`` has each run's.

    Returns
    -------
    StudyResult
        A row for each run. A run that fails is a row with its reason.

    Examples
    --------
    >>> sizes = {"design.aperture": ["5 ha", "10 ha"]}
    >>> sapg_opt.study("trough-330", sweep=sizes, workers=1).table["aperture_m2"].tolist()
    [50000.0, 100000.0]
    """
    case, years = _with_files(as_case(case), _listed(weather), prices, load_profile)
    sweep, draw, sites, rank, vary = (
        sweep or {},
        draw or {},
        _listed(sites),
        _listed(rank),
        _listed(vary),
    )
    _check_kinds(sweep, sites, rank, draw, vary, frontier, risk)
    _check_workers(workers, scheduler)
    if rank or frontier is not None:
        run, objective = _optimizing(run, objective, frontier is not None)
    chosen = Run.chosen(case, run, mode, objective, choose, gap=gap, time_limit_s=time_limit_s)
    check_not_chosen(
        chosen.choose or (), [*sweep, *draw, *vary, *["integration.scheme"] * bool(rank)]
    )
    folder = None if out is None else Path(out).expanduser()
    execution = Execution(case, Packer(years), folder and folder / "runs", workers, scheduler)
    if risk:
        return _saved(_risk_study(execution, chosen, years, samples, seed), folder)

    groups = axes.product(
        axes.site_axis(sites) or [Variant()],
        *(axes.sweep_axis(key, values) for key, values in sweep.items()),
        *(axes.rank_axis(case, what) for what in rank),
    )
    layout = Layout(
        swept=("site",) * bool(sites) + tuple(sweep),
        ranked=tuple(RANKED_KEYS[what] for what in rank),
        drawn=tuple(draw),
        varied=bool(vary),
        frontier=frontier is not None,
    )
    keys = [*sweep, *layout.ranked, *draw, *["site.weather"] * (bool(sites) + bool(weather))]
    if twice := [key for key in keys if keys.count(key) > 1]:
        raise InputError(f"The study sets {twice[0]} in two ways; choose one.")
    if "economics.currency" in keys:
        raise InputError("A study has one currency, so it cannot change economics.currency.")

    probes: list[Variant] = []
    if frontier is not None:
        variants, outcomes = _frontiers(execution, groups, frontier, chosen, finance)
    else:
        variants = groups
        if draw:
            variants = axes.product(groups, axes.sample_axis(case, draw, samples, seed))
            probes = idle_keys.probes(variants[:samples], layout.drawn)
        if vary:
            variants = _varied(case, groups, vary, checked_changes(changes))
        outcomes = execution.run([*variants, *probes], chosen, finance)
    table = tidy_table(variants, outcomes[: len(variants)], layout)
    result = StudyResult(case.name, case.economics.currency, table, layout, execution.reused)
    tried = tidy_table([*variants, *probes], outcomes, layout) if probes else table
    return _saved(replace(result, own_warnings=_idle_warnings(result, tried, finance)), folder)


def _saved(result: StudyResult, folder: Path | None) -> StudyResult:
    return result if folder is None else replace(result, folder=result.save(folder))


def _risk_study(
    execution: Execution, run: Run, years: Sequence[File], samples: int, seed: int
) -> StudyResult:
    design, case, run = held_design(execution.case, run, years, samples, seed)
    execution.case = case
    found = assess(design, execution, run, samples, seed)
    layout = Layout(drawn=tuple(f"risk.{name}" for name in found.figures["inputs"]))
    return StudyResult(
        case.name,
        case.economics.currency,
        tidy_table(found.samples, found.outcomes, layout),
        layout,
        execution.reused,
        own_warnings=found.warnings,
        risk=found.figures,
        design=design,
    )


def _idle_warnings(result: StudyResult, tried: pd.DataFrame, with_finance: bool) -> tuple[str, ...]:
    """A run's own warning gives the reason too, so a key that one names is left to it."""
    layout, figures = result.layout, result.figures
    keys = [*layout.swept, *layout.ranked, *layout.drawn]
    idle = list(idle_keys.idle_keys(tried, keys, figures))
    if "change" in tried:
        idle += idle_keys.idle_varied_keys(tried, keys, figures)
    named = " ".join(warning for warning in result.warnings if "no effect" in warning)
    return tuple(idle_keys.idle_warning(key, with_finance) for key in idle if key not in named)


def _listed(given: Any) -> list[Any]:
    if given is None:
        return []
    return [given] if isinstance(given, str | os.PathLike) else list(given)


def _with_files(
    case: Case, years: list[Any], prices: Any, load_profile: Any
) -> tuple[Case, list[File]]:
    """Put single files into the case, and return the weather files if there are several."""
    files = {"site.prices": prices, "site.load_profile": load_profile}
    given = {key: path for key, path in files.items() if path is not None}
    if not all(isinstance(path, str | os.PathLike) for path in (*years, *given.values())):
        raise InputError("A study takes its weather, prices and load as files.")
    if len(years) == 1:
        given["site.weather"] = years.pop()
    return case.updated({key: os.fspath(path) for key, path in given.items()}), years


def _check_kinds(
    sweep: Any, sites: Any, rank: Any, draw: Any, vary: Any, frontier: Any, risk: bool
) -> None:
    inner = bool(draw) + bool(vary) + (frontier is not None)
    if risk and (sweep or sites or rank or inner):
        raise InputError(
            "A risk study holds one design, so it takes no sweep, sites, rank, draw, vary or "
            "frontier. The case's [risk] table sets what it draws."
        )
    if not (sweep or sites or rank or inner or risk):
        raise InputError(
            "Nothing to study: give a sweep, sites, rank, draw, vary, frontier or risk."
        )
    if inner > 1:
        raise InputError("A study takes only one of draw, vary and frontier.")
    if frontier is not None and not (isinstance(frontier, int) and 2 <= frontier <= 100):
        raise InputError(f"frontier: expected 2 to 100 points, got {frontier!r}.")


def _check_workers(workers: int | None, scheduler: str | None) -> None:
    if workers is not None and scheduler is not None:
        raise InputError("Give workers for local processes or a scheduler, not both.")
    if workers is not None and not (isinstance(workers, int) and workers >= 1):
        raise InputError(f"workers: expected 1 or more, got {workers!r}.")


def _optimizing(run: str | None, objective: str | None, frontier: bool) -> tuple[str, str | None]:
    if run not in (None, "optimize"):
        raise InputError(f"A ranking or a frontier compares optima, so it cannot use '{run}'.")
    if frontier and objective not in (None, "npv", "plant-lcoe"):
        raise InputError("A frontier needs the objective npv or plant-lcoe: they meet its targets.")
    return "optimize", objective or ("npv" if frontier else None)


def _varied(
    case: Case, groups: Sequence[Variant], keys: Sequence[str], changes: Sequence[float]
) -> list[Variant]:
    axes.check_count(len(groups) * len(keys) * (len(changes) + 1))
    variants = []
    for group in groups:
        try:
            base = group.of(case, optimized=False)
        except InputError:
            variants.append(group)  # to fail as a row
        else:
            variants += [group | step for step in axes.sensitivity_axis(base, keys, changes)]
    return variants


def _frontiers(
    execution: Execution, groups: Sequence[Variant], points: int, run: Run, with_finance: bool
) -> tuple[list[Variant], list[Outcome]]:
    """Find the most CO2 that each group can avoid, then the cheapest way to each share of it."""
    axes.check_count(len(groups) * (points + 1))
    groups = [group | _NO_TARGET for group in groups]
    ends = execution.run(groups, replace(run, objective="co2"), with_finance=False)
    variants, unreached = [], []
    for group, end in zip(groups, ends, strict=True):
        if end.error or end.figures["co2_avoided_t"] <= 0:
            error = end.error or "No design avoids any CO2."
            unreached.append((group | Variant({TARGET_KEY: None}), Outcome({}, error)))
        else:
            targets = axes.frontier_axis(end.figures["co2_avoided_t"], points)
            variants += [group | target for target in targets]
    rows = [*zip(variants, execution.run(variants, run, with_finance), strict=True), *unreached]
    return [variant for variant, _ in rows], [outcome for _, outcome in rows]
