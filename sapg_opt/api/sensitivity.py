"""The sensitivity of the accounts, as a result that can be saved."""

from collections.abc import Iterable, Sequence
from pathlib import Path

from sapg_opt.economics.accounts.appraisal import Appraisal
from sapg_opt.economics.accounts.input_effects import CHANGES, Sensitivity, vary_inputs


class SensitivityResult(Sensitivity):
    """What ``sensitivity`` returns."""

    def save(self, folder: str | Path) -> Path:
        """Write ``sensitivity.csv``, ``break-even.csv``, and tornado and spider plots."""
        from sapg_opt.report.pages.finance_folder import save_sensitivity

        return save_sensitivity(self, Path(folder).expanduser())


def sensitivity(
    result: Appraisal, keys: Iterable[str] | None = None, changes: Sequence[float] = CHANGES
) -> SensitivityResult:
    """Change one dotted key of a ``finance`` result at a time, by each share in ``changes``.

    The keys default to the main prices and costs. A key outside ``[economics]`` and ``[finance]``
    runs the year again, and its break-even point is only looked for within ``changes``.
    """
    return SensitivityResult(**vars(vary_inputs(result, keys, changes)))
