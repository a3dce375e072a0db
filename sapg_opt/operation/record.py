"""What a year's run found."""

import copy
from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from sapg_opt.case.case_file import Case
from sapg_opt.economics.annual import YearTotals
from sapg_opt.economics.costs import Sizes
from sapg_opt.economics.defaults import Tanks


class Figures(dict[str, Any]):
    """A dictionary whose keys can also be read as attributes."""

    def __getattr__(self, name: str) -> Any:
        if name not in self:
            raise AttributeError(name)
        return self[name]


@dataclass(frozen=True, eq=False, repr=False)
class YearRecord:
    """Energies and money are for a mean year, or for the window where ``period`` says so."""

    command: str
    mode: str
    case: Case
    period: Figures
    design: Figures
    storage: Figures
    annual: Figures
    economics: Figures
    losses_mwh: Figures
    """``sunlight``, each loss in turn with the subtotals between, and ``solar_electricity``."""
    hourly: pd.DataFrame
    sizes: Sizes
    totals: YearTotals
    tanks: Tanks
    provenance: Figures
    notes: tuple[str, ...] = ()
    objective: Figures | None = None
    verification: Figures | None = None
    analysis: Figures = field(default_factory=Figures)
    """What the run adds: those of ``ANALYSES`` that apply to it."""

    @property
    def step_h(self) -> float:
        return self.period["step_minutes"] / 60

    def to_dict(self) -> dict[str, Any]:
        """Return everything but the steps and the case, as ``--json`` prints it."""
        tables = {name: getattr(self, name) for name in TABLES}
        return copy.deepcopy(
            {"command": self.command, "case": self.case.name, "mode": self.mode}
            | {name: dict(table) for name, table in tables.items() if table is not None}
            | dict(self.analysis)
            | {"notes": list(self.notes), "assumptions": list(self.case.assumptions)}
        )


TABLES = (
    "period",
    "design",
    "storage",
    "annual",
    "economics",
    "objective",
    "verification",
    "losses_mwh",
    "provenance",
)
ANALYSES = ("years", "mixing", "foresight", "buffer", "marginal_values", "neighbourhood")
