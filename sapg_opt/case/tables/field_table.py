"""The ``[field]`` table: the collectors, or another source of heat."""

from typing import Annotated, Any, Literal, TypeVar

from pydantic import Field, model_validator

from sapg_opt.case.quantities import Angle, Efficiency, Irradiance, Speed, Temperature
from sapg_opt.case.section import Section
from sapg_opt.case.tables.collector_tables import HeatSeries, Inertia, Panel, Tower, Trough

Technology = Literal["trough", "tower", "evacuated-tube", "flat-plate", "heat-series"]
Table = TypeVar("Table", bound=Section)

# How a named collector differs from the defaults of its table.
_PRESETS: dict[str, dict[str, Any]] = {
    "ls-2": {
        "optical_efficiency": 0.733,
        "width_m": 5.0,
        "active_share": 1.0,
        "length_m": 47.1,
        "focal_distance_m": 1.84,
        "row_spacing_m": 15.0,
    },
    "evacuated-tube": {
        "peak_efficiency": 0.64,
        "a1": 0.75,
        "a2": 0.005,
        "modifier_at_50": 0.95,
        "diffuse_modifier": 0.95,
    },
}
_HIGHEST_OUTLET_C = {"trough": 400.0, "tower": 600.0, "evacuated-tube": 200.0, "flat-plate": 120.0}
_PUMPING = {"trough": 0.006, "tower": 0.012, "heat-series": 0.0}
_PANEL_PUMPING = 0.008
_TOWER_LAND_PER_APERTURE = 5.5
_ROADS_AND_BUILDINGS = 1.2


class SolarField(Section):
    collector: Literal["trough", "ls-2", "evacuated-tube", "flat-plate", "tower", "heat-series"] = (
        "trough"
    )
    """`trough` is Kumar's, with Patnode's losses, until `[field.trough]` changes it."""
    inlet_temperature_c: Temperature | None = None
    """Of the oil or salt that returns to the field; by default the plant settles it."""
    outlet_temperature_c: Temperature | None = None
    """Of the oil or salt that leaves the field; by default the plant settles it."""
    tracking: Literal["north-south", "east-west", "tilted-north-south", "two-axis"] = "north-south"
    """The axis of a trough."""
    tilt_deg: Annotated[Angle, Field(ge=0, le=90)] | None = None
    """Of a panel or a tilted axis, towards the equator; by default the latitude."""
    dni_threshold_w_m2: Irradiance = 0.0
    """Troughs and heliostats collect nothing below this DNI."""
    stow_wind_m_s: Annotated[Speed, Field(gt=0)] = 15.0
    """Troughs and heliostats are stowed above this wind speed."""
    availability: Efficiency = 1.0
    """The share of the collectors that is in service."""
    tracking_power_w_m2: Irradiance = 0.1
    """Electricity for the drives while they track, per m² of aperture."""
    given_pumping: Annotated[float, Field(ge=0, le=0.2, strict=True)] | None = Field(
        default=None, alias="pumping"
    )
    """Electricity for the pumps per heat collected; by default typical of the collector."""
    given_land_per_aperture: Annotated[float, Field(ge=1, strict=True)] | None = Field(
        default=None, alias="land_per_aperture"
    )
    """By default from the row spacing, with a fifth more for roads and buildings."""
    given_highest_outlet_c: Temperature | None = Field(default=None, alias="highest_outlet")
    """The hottest that the collector can run; by default typical of its kind."""
    given_trough: Trough = Field(default_factory=Trough, alias="trough")
    """Changes to `trough` or `ls-2`."""
    given_panel: Panel = Field(default_factory=Panel, alias="panel")
    """Changes to `evacuated-tube` or `flat-plate`."""
    tower: Tower = Field(default_factory=Tower)
    """The heliostats and the receiver."""
    heat_series: HeatSeries | None = None
    """The file for `heat-series`."""
    inertia: Inertia = Field(default_factory=Inertia)
    """Cooling overnight and warming up in the morning."""

    @model_validator(mode="after")
    def _is_consistent(self) -> "SolarField":
        inlet_c, outlet_c = self.inlet_temperature_c, self.outlet_temperature_c
        if self.collector == "heat-series" and (self.heat_series is None or outlet_c is None):
            raise ValueError("'heat-series' needs heat_series.file and outlet_temperature")
        if self.heat_series and "collector" not in self.model_fields_set:
            raise ValueError("heat_series is only read with collector = 'heat-series'")
        if inlet_c is not None and outlet_c is not None and outlet_c <= inlet_c:
            raise ValueError(
                f"outlet_temperature ({outlet_c:g} °C) must be above inlet_temperature "
                f"({inlet_c:g} °C)"
            )
        if outlet_c is not None and outlet_c > self.highest_outlet_c:
            raise ValueError(
                f"the collector '{self.collector}' is too cold for an outlet_temperature of "
                f"{outlet_c:g} °C: it reaches {self.highest_outlet_c:g} °C at most"
            )
        if self.trough.row_spacing_m < self.trough.width_m:
            raise ValueError("trough.row_spacing must be at least trough.width")
        return self

    @property
    def technology(self) -> Technology:
        return "trough" if self.collector == "ls-2" else self.collector

    @property
    def is_panel(self) -> bool:
        return self.collector in ("evacuated-tube", "flat-plate")

    @property
    def fluid(self) -> Literal["oil", "salt"]:
        """Salt for a tower, and for a heat series that is too hot for oil."""
        return "salt" if self._reach_c > _HIGHEST_OUTLET_C["trough"] else "oil"

    @property
    def highest_outlet_c(self) -> float:
        return self._reach_c if self.given_highest_outlet_c is None else self.given_highest_outlet_c

    @property
    def _reach_c(self) -> float:
        return _HIGHEST_OUTLET_C.get(self.technology) or self.outlet_temperature_c or 0.0

    @property
    def trough(self) -> Trough:
        return (
            self._with_preset(self.given_trough) if self.collector == "ls-2" else self.given_trough
        )

    @property
    def panel(self) -> Panel:
        return self._with_preset(self.given_panel) if self.is_panel else self.given_panel

    @property
    def pumping_mw_per_mw(self) -> float:
        if self.given_pumping is not None:
            return self.given_pumping
        return _PUMPING.get(self.technology, _PANEL_PUMPING)

    @property
    def land_per_aperture(self) -> float:
        if self.given_land_per_aperture is not None:
            return self.given_land_per_aperture
        if self.is_panel:
            return _ROADS_AND_BUILDINGS / self.panel.ground_cover
        if self.technology == "trough":
            trough = self.trough
            pitch = trough.row_spacing_m / (trough.width_m * trough.active_share)
            # Units that turn on two axes need that clearance in both directions.
            return _ROADS_AND_BUILDINGS * (pitch**2 if self.tracking == "two-axis" else pitch)
        return _TOWER_LAND_PER_APERTURE if self.technology == "tower" else 0.0

    def _with_preset(self, table: Table) -> Table:
        preset = _PRESETS.get(self.collector, {})
        unset = {key: value for key, value in preset.items() if key not in table.model_fields_set}
        return table.model_copy(update=unset)
