"""The ``[measurements]`` and ``[calibration]`` tables."""

from datetime import date, datetime, timedelta
from typing import Annotated

from pydantic import BeforeValidator, Field, model_validator

from sapg_opt.case.quantities import Power, Pressure
from sapg_opt.case.section import Section
from sapg_opt.case.tables.site_table import TableOptions


def _stamp_text(stamp: object) -> str:
    """Take TOML's own dates as well as text."""
    text = str(stamp) if isinstance(stamp, date | str) else ""
    try:
        if datetime.fromisoformat(text).tzinfo is None:
            return text
    except ValueError:
        pass
    raise ValueError(f'expected a date such as "2024-05-01" or "2024-05-01 06:30", got {stamp!r}')


Stamp = Annotated[str, BeforeValidator(_stamp_text)]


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
    periods: tuple[tuple[Stamp, Stamp], ...] = ()
    """The first and last day or minute of each to use, such as `[["2024-05-01", "2024-09-30"]]`."""

    @model_validator(mode="after")
    def _periods_run_forward(self) -> "Measurements":
        if any(start >= end for start, end in self.spans):
            raise ValueError("each of 'periods' needs its first day before its last")
        return self

    @property
    def spans(self) -> list[tuple[datetime, datetime]]:
        """Each period's start, and the time just past its last day or minute."""

        def past(last: str) -> datetime:
            length = timedelta(minutes=1) if ":" in last else timedelta(days=1)
            return datetime.fromisoformat(last) + length

        return [(datetime.fromisoformat(first), past(last)) for first, last in self.periods]


class SolarSaving(Section):
    load: Annotated[float, Field(gt=0, le=2)]
    """Net power as a share of design."""
    solar_heat_mw: Power
    """The heat at which the saving was found."""
    before_kg_per_mwh: float = Field(alias="before_kg_per_mwh")
    """Coal saved by a MWh of solar heat, in the case as it was before the fit."""
    after_kg_per_mwh: float = Field(alias="after_kg_per_mwh")
    """The same in the fitted case."""
    uncertainty_kg_per_mwh: float = Field(ge=0, alias="uncertainty_kg_per_mwh")
    """Of that: one standard deviation."""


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
    warnings: tuple[str, ...] = ()
    """What the fit warned of. Reports repeat it."""
    integration: str = ""
    """The scheme that `solar_saving` is for."""
    solar_saving: tuple[SolarSaving, ...] = ()
    """At three loads, when saving fuel."""

    @model_validator(mode="after")
    def _is_a_range(self) -> "Calibration":
        if self.lowest_load > self.highest_load:
            raise ValueError("'lowest_load' is above 'highest_load'")
        return self
