"""The tables under ``[field]`` that describe each kind of collector."""

from typing import Annotated, Literal

from pydantic import Field, model_validator

from sapg_opt.case.quantities import (
    Angle,
    Area,
    Duration,
    Efficiency,
    Irradiance,
    Kind,
    Length,
    Share,
    Temperature,
)
from sapg_opt.case.section import InputFile, Section
from sapg_opt.case.tables.site_table import FileOptions

HEAT_CAPACITY_PER_AREA = Kind(
    "a heat capacity per area", {"Wh/m2K": 1.0, "kJ/m2K": 1 / 3.6, "J/m2K": 1 / 3600}
)
HeatCapacityPerArea = Annotated[float, Field(ge=0, le=100), HEAT_CAPACITY_PER_AREA]
Size = Annotated[Length, Field(gt=0)]
Elevation = Annotated[Angle, Field(ge=0, le=45)]
Number = Annotated[float, Field(strict=True)]
NotNegative = Annotated[float, Field(ge=0, strict=True)]
Degrees = Annotated[float, Field(ge=0, le=90, strict=True)]
ModifierCurve = tuple[tuple[Degrees, Annotated[float, Field(ge=0, le=1.5, strict=True)]], ...]
PipingLoss = tuple[Number, Number, Number]

KUMAR_PIPING_LOSS = (0.01693, -1.683e-4, 6.78e-7)
PTR70_EMITTANCE = (0.062, 2e-7)  # SAM's table for the Schott PTR70 of 2008 is this parabola


class Trough(Section):
    """A parabolic trough. The defaults are Kumar's (Table 3, Eqs. 3 and 4)."""

    optical_efficiency: Efficiency = 0.65
    """Absorbed heat over beam on the net aperture, at normal incidence, soiling included."""
    incidence_modifier: tuple[Number, Number] = (8.84e-4, -5.369e-5)
    """c1 and c2 of cos θ + c1 θ + c2 θ², with θ in degrees."""
    width_m: Size = 5.76
    """Of the gross aperture."""
    active_share: Efficiency = 0.9461
    """Net aperture over gross aperture."""
    length_m: Size = 150.0
    """Of one collector, which loses light at its end."""
    focal_distance_m: Length = 2.11
    """The mean path from mirror to receiver."""
    row_spacing_m: Size = 17.28
    """From axis to axis."""
    deploy_elevation_deg: Elevation = 10.0
    """The troughs cannot turn closer to the horizon than this."""
    receiver_loss: tuple[Number, Number, Number, Number] = (
        -9.463033,
        0.3029616,
        -1.386833e-3,
        6.929243e-6,
    )
    """a0 to a3 of a cubic in the oil's °C, in W per metre of receiver."""
    receiver_loss_in_sun: tuple[Number, Number] = (7.649610e-2, 1.128818e-7)
    """b0 and b1 of the further loss (b0 + b1 T²) × beam, in W per metre."""
    emittance: tuple[Share, NotNegative] | None = None
    """e0 and e2 of the absorber's e0 + e2 T². Its radiation replaces the two keys above."""
    absorber_diameter_m: Size = 0.07
    """The outer one, for `emittance`."""
    piping_loss: PipingLoss = KUMAR_PIPING_LOSS
    """In W per m² of aperture, for the first three powers of the oil's K above the air."""

    @model_validator(mode="after")
    def _one_receiver_model(self) -> "Trough":
        if self.emittance and self.model_fields_set & {"receiver_loss", "receiver_loss_in_sun"}:
            raise ValueError("give either emittance or receiver_loss, not both")
        return self


class Fresnel(Section):
    """Linear Fresnel mirrors under an evacuated receiver. The defaults are SAM's."""

    optical_efficiency: Efficiency = 0.566
    """Absorbed heat over beam on the mirrors, with the sun overhead, soiling included."""
    transversal_modifier: ModifierCurve = (
        (10, 0.979),
        (20, 0.954),
        (30, 0.949),
        (40, 0.912),
        (50, 0.861),
        (60, 0.704),
        (70, 0.485),
        (80, 0.236),
    )
    """Pairs of the sun's angle across the rows, in degrees, and a factor that holds the cosine."""
    longitudinal_modifier: ModifierCurve = (
        (10, 0.978),
        (20, 0.922),
        (30, 0.830),
        (40, 0.701),
        (50, 0.534),
        (60, 0.326),
        (70, 0.117),
        (80, 0.011),
    )
    """The same for its angle along the rows. Both run from 1 at 0° to 0 at 90°."""
    mirror_width_m: Size = 10.5
    """Of all the mirrors under one receiver."""
    deploy_elevation_deg: Elevation = 10.0
    """The mirrors are stowed while the sun, seen along the rows, is lower."""
    emittance: tuple[Share, NotNegative] = PTR70_EMITTANCE
    """e0 and e2 of the absorber's e0 + e2 T², in °C."""
    absorber_diameter_m: Size = 0.07
    """The outer one, for `emittance`."""
    heat_loss: tuple[NotNegative, NotNegative] | None = None
    """A data sheet's u0 and u1, in W/m²K and W/m²K² of mirror. They replace `emittance`."""
    piping_loss: PipingLoss = KUMAR_PIPING_LOSS
    """In W per m² of mirror, for the first three powers of the fluid's K above the air."""

    @model_validator(mode="after")
    def _is_consistent(self) -> "Fresnel":
        radiation_keys = {"emittance", "absorber_diameter_m", "mirror_width_m"}
        if self.heat_loss and self.model_fields_set & radiation_keys:
            raise ValueError("heat_loss replaces emittance, absorber_diameter and mirror_width")
        peak = self.optical_efficiency
        for key in ("transversal_modifier", "longitudinal_modifier"):
            curve = getattr(self, key)
            if not curve or len(dict(curve)) < len(curve):
                raise ValueError(f"{key} needs at least one angle, and one factor at each")
            peak *= max(1.0, *dict(curve).values())
        if peak > 1:
            raise ValueError("optical_efficiency times the two modifiers may not exceed 1")
        return self


class Panel(Section):
    """A fixed collector by its ISO 9806 data sheet. The defaults are a typical flat plate."""

    peak_efficiency: Efficiency = 0.78
    """η0 for beam at normal incidence."""
    a1: NotNegative = 2.6
    """The heat loss in W/m²K."""
    a2: NotNegative = 0.009
    """The heat loss in W/m²K²."""
    modifier_at_50: Annotated[float, Field(gt=0.45, le=1, strict=True)] = 0.92
    """The beam's incidence angle modifier at 50°."""
    diffuse_modifier: Annotated[float, Field(ge=0, le=1.5, strict=True)] = 0.9
    """Kd."""
    albedo: Share = 0.2
    """Of the ground."""
    ground_cover: Annotated[float, Field(gt=0, le=1, strict=True)] = 0.4
    """The panel's slant height over the row spacing."""
    rows: Annotated[int, Field(ge=1, strict=True)] | None = None
    """How many stand one behind another. Nothing shades the first; by default all are shaded."""
    sky: Literal["isotropic", "perez"] = "isotropic"
    """`perez` brightens the sky near the sun and the horizon, and is closer to measurements."""


class Tower(Section):
    """Heliostats around an external salt receiver."""

    optics: Literal["built-in", "fixed", "table"] = "built-in"
    """Where the field's efficiency over sun position comes from."""
    field_efficiency: Efficiency | None = None
    """At the design point. `fixed` holds it all year; the other optics are scaled to it."""
    efficiency_table: InputFile | None = None
    """For `table`: a file of sun azimuth, zenith or elevation, and field efficiency."""
    table_azimuth: Literal["north", "south", "equator", "pole"] | None = None
    """Where the table's azimuth is zero. The last two mirror a table for either hemisphere."""
    table_angle: Literal["zenith", "elevation"] | None = None
    """The table's second angle. By default its heading tells, or else its efficiencies."""
    table_includes_absorptance: Annotated[bool, Field(strict=True)] = False
    """Whether the table has the receiver's absorptance in it, as SAM's and SolarPILOT's do."""
    reference_aperture_m2: Annotated[Area, Field(gt=0)] = 1e6
    """The size of field for which the efficiencies hold. Larger fields do worse."""
    reflectance: Efficiency = 0.88
    """For `built-in`: of the mirrors, soiling included."""
    beam_error_mrad: Annotated[float, Field(gt=0, le=20, strict=True)] = 3.0
    """For `built-in`: the reflected beam's standard deviation, without the sun's own width."""
    deploy_elevation_deg: Elevation = 8.0
    """The heliostats are stowed while the sun is lower."""
    receiver_efficiency: Efficiency | None = None
    """A fixed figure that replaces the next three keys."""
    absorptance: Efficiency = 0.94
    """Of the receiver's coating."""
    emittance: Share = 0.88
    """Of the receiver's coating."""
    mean_flux_w_m2: Annotated[Irradiance, Field(ge=5e4)] = 6e5
    """Rated heat over the receiver's surface."""
    turndown: Annotated[float, Field(ge=0, le=0.6, strict=True)] = 0.25
    """The share of its rating below which the receiver is drained."""
    start_up_heat_h: Duration = 0.25
    """What a start takes, in hours of rated heat."""
    start_up_time_h: Duration = 0.2
    """The least time that a start takes."""

    @model_validator(mode="after")
    def _optics_have_their_data(self) -> "Tower":
        if self.optics == "fixed" and self.field_efficiency is None:
            raise ValueError("optics = 'fixed' needs field_efficiency")
        if self.optics == "table" and self.efficiency_table is None:
            raise ValueError("optics = 'table' needs efficiency_table")
        if self.efficiency_table and "optics" not in self.model_fields_set:
            raise ValueError("efficiency_table is only read with optics = 'table'")
        return self


class HeatSeries(FileOptions):
    """Heat from elsewhere, such as a geothermal well or another tool's solar field."""

    file: InputFile
    """The heat in MW over time, in any layout that a load profile may have."""


class Inertia(Section):
    """What cools overnight in an oil field, and has to be warmed again."""

    enabled: bool = True
    """Without it, every step is a steady state and a tower starts at no cost."""
    field: HeatCapacityPerArea = 1.6
    """Of the oil and steel in the field, per m² of aperture."""
    exchanger: HeatCapacityPerArea = 0.15
    """Of the solar exchanger, per m² of aperture."""
    minimum_flow: Annotated[float, Field(ge=0, le=0.5, strict=True)] = 0.1
    """The least flow in a loop, as a share of that at 1000 W/m². Less heat is not delivered."""
    freeze_protection_c: Temperature | None = None
    """Electric heaters hold the fluid at this; by default 42 °C, and −30 °C in panels."""
