"""The result of a year's run, and its folder."""

import dataclasses
import io
import json
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd
import tomli_w

from sapg_opt.case.loading import case_from_dict
from sapg_opt.economics.annual import YearTotals
from sapg_opt.economics.costs import Sizes
from sapg_opt.economics.defaults import Tanks
from sapg_opt.errors import InputError
from sapg_opt.files import write_atomically
from sapg_opt.operation.record import ANALYSES, TABLES, Figures, YearRecord
from sapg_opt.report.pages.summary import summary_html, summary_text

FORMAT = 1


@dataclass(frozen=True, eq=False, repr=False)
class YearResult(YearRecord):
    """What ``simulate``, ``schedule`` and ``optimize`` return."""

    def save(self, folder: str | Path, report: bool = True) -> Path:
        """Write ``summary.json``, ``hourly.csv``, ``case.toml`` and ``report.html``."""
        folder = Path(folder).expanduser()
        summary = {"format": FORMAT} | self.to_dict()
        summary |= {name: dataclasses.asdict(getattr(self, name)) for name in _PLAIN_DATA}
        summary["resolved_case"] = self.case.to_dict()
        files = {
            "hourly.csv": self.hourly.to_csv(index=False, lineterminator="\n"),
            "case.toml": tomli_w.dumps(self.case.to_dict()),
        }
        if report:
            from sapg_opt.report.pages.page import report_page

            files["report.html"] = report_page(self)
        files["summary.json"] = json.dumps(summary, indent=2, allow_nan=False) + "\n"
        for name, content in files.items():
            write_atomically(folder / name, content)
        return folder

    def __repr__(self) -> str:
        return summary_text(self)

    def _repr_html_(self) -> str:
        return summary_html(self)


_PLAIN_DATA = {"sizes": Sizes, "totals": YearTotals, "tanks": Tanks}


def load_result(folder: str | Path) -> YearResult:
    """Read a folder that ``--out`` or ``YearResult.save`` wrote."""
    folder = Path(folder).expanduser()
    try:
        summary = json.loads((folder / "summary.json").read_text(encoding="utf-8-sig"))
        hours = (folder / "hourly.csv").read_text(encoding="utf-8-sig")
        if summary["format"] != FORMAT:
            raise InputError(f"{folder}: expected format {FORMAT}, got {summary['format']!r}.")
        return _restored(summary, _hourly(hours, summary["period"]["steps"], folder), folder)
    except OSError as error:
        raise InputError(f"Cannot read {error.filename}: {error.strerror}.") from None
    except InputError:
        raise
    except (KeyError, TypeError, ValueError, RecursionError) as error:
        raise InputError(
            f"{folder} does not hold a result as sapg-opt writes it ({error!r})."
        ) from None


def _hourly(text: str, steps: int, folder: Path) -> pd.DataFrame:
    hourly = pd.read_csv(io.StringIO(text), dtype=str)
    if len(hourly) != steps or hourly.isna().any(axis=None):
        raise InputError(f"{folder / 'hourly.csv'}: expected {steps} full rows, as it was written.")
    # Unlike the CSV parser, astype gives back the very floats that were written.
    hourly = hourly.astype(dict.fromkeys(hourly.columns.drop(["time", "mode"]), float))
    return hourly.assign(time=pd.to_datetime(hourly["time"], format="ISO8601"))


def _restored(summary: dict[str, Any], hourly: pd.DataFrame, folder: Path) -> YearResult:
    case = case_from_dict(summary["resolved_case"], origin=str(folder / "summary.json"))
    case._assumptions = tuple(summary["assumptions"])
    parts: dict[str, Any] = {name: Figures(summary[name]) for name in TABLES if name in summary}
    parts |= {name: kind(**summary[name]) for name, kind in _PLAIN_DATA.items()}
    return YearResult(
        command=summary["command"],
        mode=summary["mode"],
        case=case,
        hourly=hourly,
        notes=tuple(summary["notes"]),
        analysis=Figures({name: summary[name] for name in ANALYSES if name in summary}),
        **parts,
    )
