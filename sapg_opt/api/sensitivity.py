"""The sensitivity of the accounts, as a result that can be saved."""

from collections.abc import Iterable, Sequence
from pathlib import Path

from sapg_opt.economics.accounts.appraisal import Appraisal
from sapg_opt.economics.accounts.input_effects import CHANGES, Sensitivity, vary_inputs
from sapg_opt.errors import InputError


class SensitivityResult(Sensitivity):
    """What `sensitivity` returns."""

    def save(self, folder: str | Path) -> Path:
        """Write ``sensitivity.csv``, ``break-even.csv``, and tornado and spider plots."""
        from sapg_opt.report.pages.finance_folder import save_sensitivity

        return save_sensitivity(self, Path(folder).expanduser())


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
