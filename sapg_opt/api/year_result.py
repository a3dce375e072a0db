"""The result of a year's run, and its folder."""

import dataclasses
import io
import json
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd
import tomli_w

from sapg_opt.cache import fingerprint
from sapg_opt.case.assumptions import as_comments, is_default
from sapg_opt.case.case_file import Case
from sapg_opt.case.loading import case_from_dict
from sapg_opt.cores import in_turn
from sapg_opt.economics.annual import YearTotals
from sapg_opt.economics.costs import Sizes
from sapg_opt.economics.defaults import Tanks
from sapg_opt.errors import InputError
from sapg_opt.folders import Files, csv_text, finish_saving, json_text, write_folder
from sapg_opt.optimization.objective_names import OWN_OBJECTIVE
from sapg_opt.report.pages.summary import summary_html, summary_text
from sapg_opt.results.record import ANALYSES, TABLES, YearRecord
from sapg_opt.results.tables import Analysis, EquipmentLimit

if TYPE_CHECKING:
    from pyomo.core import ConcreteModel

FORMAT = 1
_TEXT_COLUMNS = ("time", "mode", "binding_limit", "scenario")


@dataclass(frozen=True, eq=False, repr=False)
class YearResult(YearRecord):
    """What `simulate`, `schedule` and `optimize` return.

    Energies and money are for a mean year, or for the window that was asked for. Each table is a
    dictionary whose keys are also attributes: ``result.annual["coal_saved_t"]`` is
    ``result.annual.coal_saved_t``.
    """

    source_of_model: Any = None

    @property
    @in_turn
    def model(self) -> "ConcreteModel":
        """The outer Pyomo model, with this answer in its variables.

        It is built on first use, which takes some seconds for a year. An `OuterModel`'s results
        share its model, which holds the answer solved last.

        Raises
        ------
        InputError
            If the result came from `simulate`, from a folder or from another process.
        """
        if self.source_of_model is None:
            raise InputError("Only a result just made by optimize or schedule has a Pyomo model.")
        return self.source_of_model.model

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"source_of_model": None}

    def as_built(self) -> Case:
        """Return the case with this result's sizes, to simulate, schedule or study further.

        Weather, prices and load that were passed as single files are in it. Pass others again.
        After `optimize` it also holds the objective and the mode, which `finance` and `study` keep.

        Raises
        ------
        InputError
            If nothing is built on a heat series, which no case can state.
        """
        design = self.design
        sizes = {
            "storage": f"{design.storage_hours:z.12g} h",
            "solar_multiple": float(f"{design.solar_multiple:.12g}"),
        }
        if self.case.field.technology == "heat-series":
            if not self.sizes.is_built:
                raise InputError("Nothing is built, and a case with a heat series cannot say so.")
        elif self.sizes.is_built:
            sizes["aperture"] = f"{design.aperture_m2:.12g} m2"
            sizes["dni"] = f"{design.design_dni_w_m2:.12g} W/m2"
        else:
            sizes = {"aperture": "0 m2", "storage": "0 h"}
        keys: dict[str, Any] = {f"design.{key}": value for key, value in sizes.items()}
        if self.command == "optimize" and self.objective is not None:
            how = {"objective": self.objective.name, "mode": self.mode}
            keys["operation.optimised_for"] = None if how["objective"] == OWN_OBJECTIVE else how
        return self.case.updated(keys)

    @in_turn
    def save(self, folder: str | Path, report: bool = True) -> Path:
        """Write ``summary.json``, ``hourly.csv``, ``case.toml`` and ``report.html``.

        After `optimize`, ``optimum.toml`` holds the case with the chosen sizes. A window adds
        ``setpoints.csv``.

        Parameters
        ----------
        folder : str or path
            It is made if need be. An earlier result in it is replaced as a whole.
        report : bool
            Whether to write the report, which takes a few seconds.

        Returns
        -------
        Path
            The folder, which `load_result` reads back. If a file is open in another program, it is
            a new one, such as ``results-2``, and a warning says so.
        """
        folder = Path(folder).expanduser()
        summary = {"format": FORMAT} | self.to_dict()
        summary |= {name: dataclasses.asdict(getattr(self, name)) for name in _PLAIN_DATA}
        summary["resolved_case"] = self.case.to_dict()
        hours = csv_text(self.hourly)
        summary["hourly_checksum"] = fingerprint(hours.removeprefix("\ufeff"))
        files: Files = {"hourly.csv": hours, "case.toml": _as_toml(self.case)}
        if self.setpoints is not None:
            files["setpoints.csv"] = csv_text(self.setpoints)
        has_sizes = self.sizes.is_built or self.case.field.technology != "heat-series"
        if self.command == "optimize" and has_sizes:
            files["optimum.toml"] = _as_toml(self.as_built())
        if report:
            from sapg_opt.report.pages.page import report_page

            files["report.html"] = report_page(self)
        files["summary.json"] = json_text(summary)
        outdated = ["report.html", "setpoints.csv"]
        if (folder / "optimum.toml").resolve() != self.case._source.path:  # else it is the input
            outdated.append("optimum.toml")
        return write_folder(folder, files, outdated)

    def __repr__(self) -> str:
        return summary_text(self)

    def _repr_html_(self) -> str:
        return summary_html(self)


_PLAIN_DATA = {"sizes": Sizes, "totals": YearTotals, "tanks": Tanks}


def _as_toml(case: Case) -> str:
    """The marks go with the case, so that a report made from it still lists what is assumed."""
    marks = as_comments(case.assumptions)
    return tomli_w.dumps(case.to_dict()) + ("\n" + marks if marks else "")


def load_result(folder: str | Path) -> YearResult:
    """Read a result back from its folder.

    Parameters
    ----------
    folder : str or path
        What ``--out`` or `YearResult.save` wrote.

    Returns
    -------
    YearResult
        The result as it was saved. Nothing is run again.

    Raises
    ------
    InputError
        If a file is missing or damaged, or the files are of different runs.
    """
    folder = Path(folder).expanduser()
    finish_saving(folder)
    try:
        summary = json.loads((folder / "summary.json").read_text(encoding="utf-8-sig"))
        hours = (folder / "hourly.csv").read_text(encoding="utf-8-sig")
        if summary["format"] != FORMAT:
            raise InputError(f"{folder}: expected format {FORMAT}, got {summary['format']!r}.")
        hourly = _steps(hours, summary["period"]["steps"], folder / "hourly.csv")
        if summary.get("hourly_checksum") not in (None, fingerprint(hours)):
            raise InputError(
                f"{folder / 'hourly.csv'} was edited, or is of another run than summary.json."
            )
        return _restored(summary, hourly, folder)
    except OSError as error:
        raise InputError(f"Cannot read {error.filename}: {error.strerror}.") from None
    except InputError:
        raise
    except (KeyError, TypeError, ValueError, RecursionError) as error:
        raise InputError(
            f"{folder} does not hold a result as sapg-opt writes it ({error!r})."
        ) from None


def _steps(text: str, steps: int, path: Path) -> pd.DataFrame:
    table = pd.read_csv(io.StringIO(text), dtype=str)
    if len(table) != steps or table.isna().any(axis=None):
        raise InputError(f"{path}: expected {steps} full rows, as it was written.")
    # Unlike the CSV parser, astype gives back the very floats that were written.
    table = table.astype(dict.fromkeys(table.columns.difference(_TEXT_COLUMNS), float))
    return table.assign(time=pd.to_datetime(table["time"], format="ISO8601"))


def _setpoints(path: Path, steps: int) -> pd.DataFrame | None:
    return _steps(path.read_text(encoding="utf-8-sig"), steps, path) if path.exists() else None


def _restored(summary: dict[str, Any], hourly: pd.DataFrame, folder: Path) -> YearResult:
    case = case_from_dict(summary["resolved_case"], origin=str(folder / "summary.json"))
    case._assumptions = tuple(line for line in summary["assumptions"] if not is_default(line))
    parts: dict[str, Any] = {name: summary[name] for name in TABLES if name in summary}
    parts |= {name: kind(**summary[name]) for name, kind in _PLAIN_DATA.items()}
    return YearResult(
        command=summary["command"],
        mode=summary["mode"],
        case=case,
        hourly=hourly,
        equipment_limits=tuple(map(EquipmentLimit, summary.get("equipment_limits", ()))),
        setpoints=_setpoints(folder / "setpoints.csv", len(hourly)),
        notes=tuple(summary["notes"]),
        warnings=tuple(summary.get("warnings", ())),
        defaults=tuple(filter(is_default, summary["assumptions"])),
        analysis=Analysis(
            {name: summary[name] for name in ANALYSES if summary.get(name) is not None}
        ),
        **parts,
    )
