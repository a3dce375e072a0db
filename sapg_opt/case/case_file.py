"""The case file as a whole."""

import dataclasses
from collections.abc import Mapping
from pathlib import Path
from typing import Any, Literal

from pydantic import Field, PrivateAttr, model_validator

from sapg_opt.case.assumptions import still_assumed
from sapg_opt.case.checking import checked
from sapg_opt.case.section import Section
from sapg_opt.case.tables.design_table import Design
from sapg_opt.case.tables.economics_table import Economics
from sapg_opt.case.tables.field_table import SolarField
from sapg_opt.case.tables.finance_table import Finance
from sapg_opt.case.tables.integration_table import Integration
from sapg_opt.case.tables.measurement_tables import Calibration, Measurements
from sapg_opt.case.tables.operation_table import Operation
from sapg_opt.case.tables.plant_table import PlantSection
from sapg_opt.case.tables.risk_table import Risk
from sapg_opt.case.tables.site_table import Site
from sapg_opt.case.tables.storage_table import Storage


@dataclasses.dataclass(frozen=True)
class SourceFile:
    """Where a case was read from, with its comments and the keys that ``--set`` then gave.

    It plays no part in comparing cases.
    """

    path: Path | None = dataclasses.field(default=None, compare=False)
    text: str = dataclasses.field(default="", compare=False)
    typed_keys: tuple[str, ...] = dataclasses.field(default=(), compare=False)


class Case(Section):
    """A coal unit, a solar retrofit, a site and a market."""

    format: Literal[1]
    """The version of the case format."""
    name: str = "unnamed case"
    """A title for tables and reports."""
    source: str = ""
    """Where the data come from."""
    plant: PlantSection
    """The coal unit at its design point, without solar heat."""
    integration: Integration = Field(default_factory=Integration)
    """Where the solar heat enters."""
    site: Site = Field(default_factory=Site)
    """Weather, prices and load."""
    field: SolarField = Field(default_factory=SolarField)
    """The collectors, or another source of heat."""
    design: Design = Field(default_factory=Design)
    """The sizes of the retrofit, and their limits."""
    storage: Storage = Field(default_factory=Storage)
    """The tanks."""
    operation: Operation = Field(default_factory=Operation)
    """The rules that a schedule obeys."""
    economics: Economics = Field(default_factory=Economics)
    """Prices and costs."""
    finance: Finance = Field(default_factory=Finance)
    """Debt, taxes, inflation and tariffs."""
    risk: Risk = Field(default_factory=Risk)
    """What `study --risk` draws."""
    measurements: Measurements | None = None
    """What the tags of a historian's export mean, for `compare` and `calibrate`."""
    calibration: Calibration | None = None
    """What the plant was calibrated on."""

    _assumptions: tuple[str, ...] = PrivateAttr(())
    _source: SourceFile = PrivateAttr(SourceFile())

    @model_validator(mode="after")
    def _integration_fits_plant(self) -> "Case":
        self.integration.check_against(self.plant)
        return self

    @property
    def assumptions(self) -> tuple[str, ...]:
        """The lines of the case file that are marked ``# assumed``, each with its table."""
        return self._assumptions

    def to_dict(self) -> dict[str, Any]:
        """Return the keys that were given, as a case file would hold them."""
        return self.model_dump(mode="json", exclude_unset=True, exclude_none=True)

    def updated(self, overrides: Mapping[str, Any]) -> "Case":
        """Return a copy with these dotted keys set, as ``--set`` does."""
        case = checked(Case, self.to_dict(), overrides, origin=self.name)
        case._assumptions = still_assumed(self._assumptions, overrides)
        case._source = self._source
        return case
