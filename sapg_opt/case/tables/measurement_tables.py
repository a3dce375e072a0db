"""The ``[measurements]`` and ``[calibration]`` tables."""

from typing import Annotated

from pydantic import Field, model_validator

from sapg_opt.case.quantities import Pressure
from sapg_opt.case.section import Section
from sapg_opt.case.tables.site_table import TableOptions


class Tag(Section):
    quantity: str
    """What it measures, as a key of a point, such as `main_steam_mpa`."""
    unit: str | None = None
    """Of its numbers, such as `psig`; by default the one in the quantity's name."""
    uncertainty: str | None = None
    """One standard deviation of its systematic error: `"1 %"`, or `"2 K"` for a temperature."""


class Measurements(TableOptions):
    tags: dict[str, Tag] = Field(default_factory=dict)
    """By the heading or tag of each series to read. Several tags may measure one quantity."""
    barometer_mpa: Annotated[Pressure, Field(ge=0.05, le=0.11)] | None = None
    """For gauge pressures, unless a tag measures `barometer_kpa`; by default `plant.barometer`."""


class Calibration(Section):
    data: str
    """The table that the plant was calibrated on. `sapg-opt calibrate` writes all these keys."""
    rows: Annotated[int, Field(ge=1, strict=True)]
    """How many of its rows were used."""
    period: str = ""
    """Their first and last day."""
    lowest_load: Annotated[float, Field(gt=0, le=2)]
    """Of those rows: net power as a share of design."""
    highest_load: Annotated[float, Field(gt=0, le=2)]
    """Likewise."""
    bad_meters: tuple[str, ...] = ()
    """The columns that contradicted the others, and were not fitted."""

    @model_validator(mode="after")
    def _is_a_range(self) -> "Calibration":
        if self.lowest_load > self.highest_load:
            raise ValueError("'lowest_load' is above 'highest_load'")
        return self
