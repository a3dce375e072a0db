"""What a year's run found."""

import copy
from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from sapg_opt.case.case_file import Case
from sapg_opt.economics.accounts.npv_names import NPV_BEFORE_TAX
from sapg_opt.economics.annual import YearTotals
from sapg_opt.economics.costs import Sizes
from sapg_opt.economics.defaults import Tanks
from sapg_opt.plant.identity import Customize
from sapg_opt.results.tables import (
    Alternative,
    Analysis,
    AnnualFigures,
    BestBenefit,
    BestIfBuilt,
    DesignFigures,
    EconomicFigures,
    EquipmentLimit,
    Figures,
    ObjectiveFigures,
    Period,
    Provenance,
    StorageFigures,
    VerificationFigures,
)

TABLES: dict[str, type[Figures]] = {
    "period": Period,
    "design": DesignFigures,
    "storage": StorageFigures,
    "annual": AnnualFigures,
    "economics": EconomicFigures,
    "objective": ObjectiveFigures,
    "verification": VerificationFigures,
    "losses_mwh": Figures,
    "provenance": Provenance,
}
ANALYSES = tuple(Analysis.__annotations__)


@dataclass(frozen=True, eq=False, repr=False)
class YearRecord:
    """Energies and money are for a mean year, or for the window where ``period`` says so."""

    command: str
    """``simulate``, ``schedule`` or ``optimize``."""
    mode: str
    """``fuel-saving``, ``power-boosting`` or ``mixed``."""
    case: Case
    """The case that was run. After ``optimize`` it still holds the sizes that it was given."""
    period: Period
    """The steps that were run."""
    design: DesignFigures
    """The sizes."""
    storage: StorageFigures
    """The tanks."""
    annual: AnnualFigures
    """Energy, coal, CO2 and hours."""
    economics: EconomicFigures
    """Costs and benefit."""
    losses_mwh: Figures
    """``sunlight``, each loss in turn with the subtotals between, and ``solar_electricity``."""
    hourly: pd.DataFrame
    """A row for each step, as in ``hourly.csv``."""
    sizes: Sizes
    totals: YearTotals
    tanks: Tanks
    provenance: Provenance
    """The inputs and the versions."""
    notes: tuple[str, ...] = ()
    """Remarks on the answer."""
    objective: ObjectiveFigures | None = None
    """The optimum and its gap; None after ``simulate``."""
    verification: VerificationFigures | None = None
    """The check on the flowsheet, if there was one."""
    analysis: Analysis = field(default_factory=Analysis)
    """What this kind of run adds."""
    warnings: tuple[str, ...] = ()
    """Reasons why the figures may mislead. Read these first."""
    defaults: tuple[str, ...] = ()
    """The defaults that the figures rest on, each with its value."""
    customize: Customize | None = None
    """The function that changed the flowsheet. A folder cannot hold it."""
    equipment_limits: tuple[EquipmentLimit, ...] = ()
    """What the retrofit does to the unit; empty if no solar heat flows."""
    setpoints: pd.DataFrame | None = None
    """For a window of up to a month, the operators' sheet, as in ``setpoints.csv``."""

    def __post_init__(self) -> None:
        for name, kind in (TABLES | {"analysis": Analysis}).items():
            if (table := getattr(self, name)) is not None:
                object.__setattr__(self, name, kind(table))

    @property
    def step_h(self) -> float:
        """The length of a step."""
        return self.period["step_minutes"] / 60

    @property
    def at_best_benefit(self) -> BestBenefit | None:
        """The same design, run for profit; None where the schedule already is, or is a rule's."""
        figures = self.analysis.get("at_best_benefit")
        return BestBenefit(figures) if figures else None

    @property
    def alternatives(self) -> list[Alternative]:
        """After ``optimize`` with ``choose``: what was considered, with the chosen one first."""
        return [Alternative(row) for row in self.analysis.get("alternatives", ())]

    @property
    def best_if_built(self) -> BestIfBuilt | None:
        """Where ``optimize`` builds nothing: the design nearest to paying, and what it lacks."""
        figures = self.analysis.get("best_if_built")
        return BestIfBuilt(figures) if figures else None

    def to_dict(self) -> dict[str, Any]:
        """Return everything but the steps and the case, as ``--json`` prints it."""
        tables = {name: getattr(self, name) for name in TABLES}
        best = self.at_best_benefit
        return copy.deepcopy(
            {"command": self.command, "case": self.case.name, "mode": self.mode}
            | {"warnings": list(self.warnings)}
            | {name: dict(table) for name, table in tables.items() if table is not None}
            | dict(self.analysis)
            | {"at_best_benefit": best and dict(best), "notes": list(self.notes)}
            | {"equipment_limits": [dict(row) for row in self.equipment_limits]}
            | {"npv_name": NPV_BEFORE_TAX}
            | {"assumptions": [*self.case.assumptions, *self.defaults]}
        )
