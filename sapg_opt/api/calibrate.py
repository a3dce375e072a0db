"""Fit a case to measurements of its unit."""

import os
import tomllib
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import pandas as pd

from sapg_opt.api.compare import Comparison
from sapg_opt.calibration import outcomes
from sapg_opt.calibration.case_editing import edited_text
from sapg_opt.calibration.fit_seal import is_unedited_fit, sealed
from sapg_opt.calibration.fitting import Fit, fit_case
from sapg_opt.calibration.measured_rows import read_measurements
from sapg_opt.case.assumptions import marked_lines
from sapg_opt.case.case_file import Case, SourceFile
from sapg_opt.case.loading import CaseLike, as_case, case_from_dict
from sapg_opt.cores import in_turn
from sapg_opt.errors import InputError, warn
from sapg_opt.files import write_atomically
from sapg_opt.series.tables.sources import Source


@dataclass(frozen=True, eq=False)
class CalibrationResult:
    """A case fitted to measurements, and how far to trust it.

    Attributes
    ----------
    case : Case
        The fitted case, ready for every other function.
    warnings : list of str
        Why the fit may have failed, or is not of all the rows. Read these first.
    solar_saving : pandas.DataFrame
        The coal that a MWh of solar heat saves at three values of ``load``, found at
        ``solar_heat_mw``: ``before_kg_per_mwh`` and ``after_kg_per_mwh`` the fit, and
        ``uncertainty_kg_per_mwh`` (one standard deviation). Empty if the plant takes no solar heat.
    periods : pandas.DataFrame
        Empty, unless the meters step in time. Then each period's ``first`` and ``last`` time, its
        ``rows``, whether it was ``fitted``, and a likely ``cause`` with its ``evidence``.
    notes : list of str
        What the data cannot tell apart, and typed values that cannot be right.
    parameters : pandas.DataFrame
        Each fitted number: its ``key``, for a curve the share of design that it is ``at``, and
        its ``prior``, ``value`` and ``uncertainty`` (one standard deviation) in ``unit``.
        ``at_bound`` is true where only a physical bound kept it from moving further.
    not_identified : list of str
        The keys that the data could not narrow down, and that stay as they were.
    bad_meters : dict
        Why each column that was not fitted is held to be wrong.
    moved_far : list of str
        The design values that moved by over three uncertainties. Either the case was wrong, or a
        meter that nothing else checks.
    rows : int
        The steady rows that were fitted.
    left_out : dict
        The number of other rows, by the reason.
    before, after : Comparison
        The case as given and as fitted, against the running rows, or 5,000 spread over them.
    held_out : pandas.DataFrame or None
        The errors on ``held_out_days`` of a fit to the other days; None with too few days.
    """

    case: Case
    parameters: pd.DataFrame
    not_identified: list[str]
    bad_meters: dict[str, str]
    moved_far: list[str]
    rows: int
    left_out: dict[str, int]
    before: Comparison
    after: Comparison
    held_out: pd.DataFrame | None
    held_out_days: list[str]
    _fit: Fit = field(repr=False)
    _data: Source = field(repr=False)
    warnings: list[str]
    solar_saving: pd.DataFrame
    periods: pd.DataFrame
    notes: list[str]

    def save(self, path: str | os.PathLike[str], overwrite: bool = False) -> Path:
        """Write the fitted case file, with the comments of the one that was read.

        It replaces an unedited fit of the same case, another file only with ``overwrite``, and
        never one that was read.
        """
        typed = self.before.case
        path = _writable(path, typed, self._data, overwrite)
        folder = path.resolve().parent
        text = edited_text(typed, self._fit.edits, self._fit.marks, folder)
        write_atomically(path, sealed(text, typed))
        return path

    def to_dict(self) -> dict[str, Any]:
        """Return what ``calibrate --json`` prints."""
        held_out = None if self.held_out is None else outcomes.as_plain(self.held_out, "index")
        return {
            "warnings": self.warnings,
            "solar_saving": outcomes.as_plain(self.solar_saving, "records"),
            "periods": outcomes.as_plain(self.periods, "records"),
            "notes": self.notes,
            "data": self.after.data,
            "rows": self.rows,
            "left_out": self.left_out,
            "parameters": outcomes.as_plain(self.parameters, "records"),
            "not_identified": self.not_identified,
            "bad_meters": self.bad_meters,
            "moved_far": self.moved_far,
            "errors_before": outcomes.as_plain(self.before.errors, "index"),
            "errors": outcomes.as_plain(self.after.errors, "index"),
            "held_out_days": self.held_out_days,
            "held_out_errors": held_out,
        }

    def __repr__(self) -> str:
        return (
            f"CalibrationResult({len(self.parameters)} numbers fitted to {self.rows:,} rows; "
            f"bad meters: {list(self.bad_meters)}; warnings: {len(self.warnings)})"
        )


@in_turn
def calibrate(
    case: CaseLike,
    data: Source,
    out: str | os.PathLike[str] | None = None,
    *,
    overwrite: bool = False,
) -> CalibrationResult:
    """Estimate a plant's numbers from measurements, with the case's own as priors.

    It keeps the steady rows of the latest ordinary period, turns on the laws that the columns can
    support, names the meters that contradict the rest, and leaves alone what the data cannot
    identify.

    Parameters
    ----------
    case : Case, str or path
        The unit as its heat-balance diagram gives it. Values marked ``# assumed`` may move further.
    data : str, path or pandas.DataFrame
        A few test points or a historian's rows, as for `compare`.
    out : str or path, optional
        Where to write the fitted case file.
    overwrite : bool
        Let ``out`` replace a file other than an unedited fit of this case, but never an input.

    Returns
    -------
    CalibrationResult

    Raises
    ------
    InputError
        If the table has too few columns, a wrong unit, or is of another plant.
    SolveError
        If the flowsheet has no state at the measured loads, or the fit does not converge.

    Examples
    --------
    >>> calibrate("unit.toml", "points.csv", "fitted.toml").after.errors  # doctest: +SKIP
    """
    case = as_case(case)
    if out is not None:
        _writable(out, case, data, overwrite)  # before the wait
    fit = fit_case(case, read_measurements(case, data))
    folder = Path.cwd() if case._source.path is None else case._source.path.parent
    text = edited_text(case, fit.edits, fit.marks, folder)
    fitted = case_from_dict(tomllib.loads(text), origin=case.name, folder=folder)
    fitted._assumptions, fitted._source = marked_lines(text), SourceFile(case._source.path, text)
    parameters = outcomes.parameter_table(fit)
    result = CalibrationResult(
        fitted,
        parameters,
        outcomes.not_identified(fit),
        outcomes.bad_meter_findings(fit),
        outcomes.moved_far(parameters),
        len(fit.steady),
        fit.steady.left_out,
        Comparison.of(case, fit.compared, fit.before),
        Comparison.of(fitted, fit.compared, fit.after),
        fit.held_out,
        fit.held_out_days,
        fit,
        data,
        fit.warnings,
        fit.solar_saving,
        outcomes.period_table(fit),
        fit.notes,
    )
    for warning in fit.warnings:
        warn(warning)
    if out is not None:
        result.save(out, overwrite)
    return result


def _writable(out: str | os.PathLike[str], case: Case, data: Source, overwrite: bool) -> Path:
    path = Path(out).expanduser()
    if path.is_dir():
        raise InputError(f"{path} is a folder. Name the case file to write, such as fitted.toml.")
    if path.exists():
        read = (
            Path(p).expanduser()
            for p in (case._source.path, data)
            if isinstance(p, str | os.PathLike)
        )
        if any(source.exists() and path.samefile(source) for source in read):
            raise InputError(f"{path} is an input, and is never replaced. Choose another name.")
        if not overwrite and not is_unedited_fit(path.read_bytes(), case):
            raise InputError(
                f"{path} exists already, and is not an unedited fit of this case. Choose another "
                "name, or replace it with --force."
            )
    return path
