"""The ``[field]`` table: the collectors, or another source of heat."""

from typing import Annotated, Any, Literal, TypeVar

from pydantic import Field, model_validator

from sapg_opt.case.quantities import (
    Angle,
    Efficiency,
    HeatTransfer,
    Irradiance,
    Length,
    Speed,
    Temperature,
)
from sapg_opt.case.section import Section
from sapg_opt.case.tables.collector_tables import (
    PTR70_EMITTANCE,
    Fresnel,
    HeatSeries,
    Inertia,
    Panel,
    Tower,
    Trough,
)

Technology = Literal["trough", "fresnel", "tower", "evacuated-tube", "flat-plate", "heat-series"]
Collector = Literal[
    "trough",
    "modern-trough",
    "ls-2",
    "fresnel",
    "evacuated-tube",
    "flat-plate",
    "tower",
    "heat-series",
]
Fluid = Literal["oil", "salt", "water"]
Table = TypeVar("Table", bound=Section)

# How a named collector differs from the defaults of its table.
_PRESETS: dict[str, dict[str, Any]] = {
    # SAM's EuroTrough ET150, whose geometry the table has already, with a Schott PTR70 of 2008.
    "modern-trough": {"optical_efficiency": 0.742, "emittance": PTR70_EMITTANCE},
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
_HIGHEST_OUTLET_C = {
    "trough": 400.0,
    "fresnel": 400.0,
    "tower": 600.0,
    "evacuated-tube": 200.0,
    "flat-plate": 120.0,
}
_HIGHEST_WATER_C = 310.0
_HIGHEST_SALT_IN_LINES_C = 550.0
_PUMPING = {"trough": 0.006, "fresnel": 0.006, "tower": 0.012, "heat-series": 0.0}
_PANEL_PUMPING = 0.008
_LAND_PER_APERTURE = {"tower": 5.5, "fresnel": 1.6}
_ROADS_AND_BUILDINGS = 1.2


class Pipeline(Section):
    """Between the field and the turbine hall: as many pairs of pipes as carry the rated flow."""

    length_m: Annotated[Length, Field(le=20e3)] = 0.0
    """One way."""
    diameter_m: Annotated[Length, Field(ge=0.05, le=2)] = 0.4
    """Of each pipe, inside; the default is assumed."""
    velocity_m_s: Annotated[Speed, Field(ge=0.3, le=6)] = 2.5
    """Of the fluid at the field's rating; the default is assumed."""
    heat_loss: Annotated[HeatTransfer, Field(le=10)] = 0.6
    """Through the insulation, per m² of pipe wall; the default is assumed."""


class SolarField(Section):
    collector: Collector = "trough"
    """`trough` is Kumar's, with Patnode's losses; `modern-trough` has a PTR70 receiver."""
    given_fluid: Fluid | None = Field(default=None, alias="fluid")
    """By default salt in a tower or above 400 °C, and else oil. `water` is pressurised."""
    inlet_temperature_c: Temperature | None = None
    """Of the fluid that returns to the field; by default the plant settles it."""
    outlet_temperature_c: Temperature | None = None
    """Of the fluid that leaves the field; by default the plant settles it."""
    tracking: Literal["north-south", "east-west", "tilted-north-south", "two-axis"] = "north-south"
    """The axis of a trough, or of Fresnel mirrors, which take only the first two."""
    tilt_deg: Annotated[Angle, Field(ge=0, le=90)] | None = None
    """Of a panel or a tilted axis, towards the equator; by default the latitude."""
    dni_threshold_w_m2: Irradiance = 0.0
    """Tracking mirrors collect nothing below this DNI."""
    stow_wind_m_s: Annotated[Speed, Field(gt=0)] = 15.0
    """Tracking mirrors are stowed above this wind speed."""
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
    """By default typical of the collector, or from its row spacing and a fifth more for roads."""
    given_highest_outlet_c: Temperature | None = Field(default=None, alias="highest_outlet")
    """The hottest that the collector can run; by default typical of its kind."""
    given_trough: Trough = Field(default_factory=Trough, alias="trough")
    """Changes to `trough`, `modern-trough` or `ls-2`."""
    fresnel: Fresnel = Field(default_factory=Fresnel)
    """Changes to `fresnel`."""
    given_panel: Panel = Field(default_factory=Panel, alias="panel")
    """Changes to `evacuated-tube` or `flat-plate`."""
    tower: Tower = Field(default_factory=Tower)
    """The heliostats and the receiver."""
    heat_series: HeatSeries | None = None
    """The file for `heat-series`."""
    inertia: Inertia = Field(default_factory=Inertia)
    """Cooling overnight and warming up in the morning."""
    pipeline: Pipeline = Field(default_factory=Pipeline)
    """The pipes from a field that lies away from the turbine hall."""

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
        if self.given_fluid and self.given_fluid not in self.possible_fluids:
            raise ValueError(
                f"the collector '{self.collector}' cannot heat {self.given_fluid}: set fluid to "
                + " or ".join(map(repr, self.possible_fluids))
            )
        if outlet_c is not None and outlet_c > self.highest_outlet_c:
            raise ValueError(
                f"the collector '{self.collector}' is too cold for an outlet_temperature of "
                f"{outlet_c:g} °C: it reaches {self.highest_outlet_c:g} °C at most with "
                f"{self.fluid}"
            )
        if self.collector == "fresnel" and self.tracking not in ("north-south", "east-west"):
            raise ValueError(
                f"Fresnel mirrors lie flat and cannot track '{self.tracking}': set tracking to "
                "'north-south' or 'east-west'"
            )
        if self.trough.row_spacing_m < self.trough.width_m:
            raise ValueError("trough.row_spacing must be at least trough.width")
        return self

    @property
    def technology(self) -> Technology:
        if self.collector == "ls-2" or self.collector == "modern-trough":
            return "trough"
        return self.collector

    @property
    def is_line_focus(self) -> bool:
        return self.technology in ("trough", "fresnel")

    @property
    def is_tracked(self) -> bool:
        """Whether it follows the sun, and so uses the beam alone."""
        return self.is_line_focus or self.technology == "tower"

    @property
    def is_panel(self) -> bool:
        return self.collector in ("evacuated-tube", "flat-plate")

    @property
    def possible_fluids(self) -> tuple[Fluid, ...]:
        if self.technology == "tower":
            return ("salt",)
        return ("oil", "water") if self.is_panel else ("oil", "salt", "water")

    @property
    def fluid(self) -> Fluid:
        """By default salt for a tower, and for a heat series that is too hot for oil."""
        is_hot = self._reach_c > _HIGHEST_OUTLET_C["trough"]
        return self.given_fluid or ("salt" if is_hot else "oil")

    @property
    def highest_outlet_c(self) -> float:
        return self._reach_c if self.given_highest_outlet_c is None else self.given_highest_outlet_c

    @property
    def _reach_c(self) -> float:
        if self.given_fluid == "salt" and self.is_line_focus:
            return _HIGHEST_SALT_IN_LINES_C
        reach_c = _HIGHEST_OUTLET_C.get(self.technology) or self.outlet_temperature_c or 0.0
        return min(reach_c, _HIGHEST_WATER_C) if self.given_fluid == "water" else reach_c

    @property
    def trough(self) -> Trough:
        given = self.given_trough
        if self.technology != "trough":
            return given
        if given.model_fields_set & {"receiver_loss", "receiver_loss_in_sun"}:
            given = given.model_copy(update={"emittance": None})  # which no preset then replaces
        return self._with_preset(given)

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
        return _LAND_PER_APERTURE.get(self.technology, 0.0)

    def _with_preset(self, table: Table) -> Table:
        preset = _PRESETS.get(self.collector, {})
        unset = {key: value for key, value in preset.items() if key not in table.model_fields_set}
        return table.model_copy(update=unset)
