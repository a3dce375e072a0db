"""A case against measurements of its unit."""

import os
from pathlib import Path
from typing import TYPE_CHECKING

from sapg_opt.calibration import agreement
from sapg_opt.calibration.measured_rows import read_measurements
from sapg_opt.calibration.outcomes import ComparisonRecord
from sapg_opt.calibration.periods import stated_rows
from sapg_opt.calibration.plausibility import possible_rows, without_wild_readings
from sapg_opt.case.loading import CaseLike, as_case
from sapg_opt.cores import in_turn
from sapg_opt.errors import warn
from sapg_opt.folders import write_folder
from sapg_opt.plant.building import PlantBuilder
from sapg_opt.plant.identity import Customize
from sapg_opt.series.tables.sources import Source

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Comparison(ComparisonRecord):
    """How well a case reproduces measured rows.

    Attributes
    ----------
    errors : pandas.DataFrame
        By meter: its ``quantity``, ``unit``, number of ``rows`` and ``mean``; ``bias`` (model less
        measurement) and ``rms`` in that unit; and ``bias_share`` and ``rms_share`` of the mean.
    given, measured, model : pandas.DataFrame
        By row of the file: what the case was given, and each meter's reading and its model.
    left_out : dict
        The number of rows that were not compared, by the reason.
    """

    def parity_plot(self) -> "Figure":
        """Draw the model against each meter."""
        from sapg_opt.report.pictures import parity_plots

        return parity_plots.parity_plot(self)

    def errors_against_load(self) -> "Figure":
        """Draw the model less each meter, against power."""
        from sapg_opt.report.pictures import parity_plots

        return parity_plots.errors_against_load(self)

    def save(self, folder: str | os.PathLike[str]) -> Path:
        """Write ``report.html``, ``comparison.json``, ``rows.csv`` and the pictures to a folder."""
        from sapg_opt.report.pages.comparison_folder import comparison_files

        return write_folder(folder, comparison_files(self))


@in_turn
def compare(case: CaseLike, data: Source, customize: Customize | None = None) -> Comparison:
    """Solve a case at each measured row, and set its figures beside the meters'.

    Parameters
    ----------
    case : Case, str or path
        A case, a case file, or the name of a bundled case.
    data : str, path or pandas.DataFrame
        A table whose headings are keys of a `Point`, or tags of the case's ``[measurements]``. It
        needs ``gross_power_mw`` or ``net_power_mw``, and may give ``cooling_water_c`` or
        ``ambient_c``, process steam and the heaters' states. Every other column is compared.
    customize : callable, optional
        Changes the flowsheet, as for `Plant`.

    Returns
    -------
    Comparison

    Raises
    ------
    InputError
        If the table has too few columns, a wrong unit, or is of another plant.
    """
    case = as_case(case)
    plant = PlantBuilder(case, customize)
    rows = stated_rows(
        possible_rows(agreement.running_rows(read_measurements(case, data), plant)), case
    )
    solved = agreement.solved_at(plant, rows.power, rows.given)
    rows = without_wild_readings(rows, agreement.along_power(solved, rows))
    failed = int(solved["coal_t_h"].isna().sum())
    agreement.require_same_plant(rows, solved, plant)
    if failed:
        warn(f"The case has no physical state at {failed:,} rows of {rows.origin}, left out.")
    return Comparison.of(case, rows, solved)
