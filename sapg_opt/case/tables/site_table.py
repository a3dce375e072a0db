"""The ``[site]`` table: weather, prices and load, and how to read their files."""

from typing import Annotated, Any, Literal

from pydantic import Field, model_validator

from sapg_opt.case.money import PerEnergy, PerMass, YearlyPerPower
from sapg_opt.case.quantities import LENGTH, Duration
from sapg_opt.case.section import InputFile, Section

STAND_IN_WEATHER = "bundled:weather/daggett.csv"
STAND_IN_PRICES = "bundled:prices/california.csv"
FLAT_PRICES = "flat"
HIGHEST_LOAD = 1.1

UtcOffset = Annotated[float, Field(ge=-12, le=14, strict=True)]
DniFactor = Annotated[float, Field(gt=0, le=2, strict=True)]
PriceFactor = Annotated[float, Field(ge=0, le=100, strict=True)]
Column = str | Annotated[int, Field(ge=1, strict=True)]


class TableOptions(Section):
    """What any table leaves open. Each is detected from the content unless it is given."""

    encoding: str | None = None
    """Such as `gbk`, `cp1252` or `utf-16`."""
    decimal: Literal[".", ","] | None = None
    """The decimal mark."""
    date_order: Literal["day-first", "month-first", "year-first"] | None = None
    """How to read a date such as 01/02/2024."""
    sheet: str | None = None
    """The sheet of a workbook."""
    where: dict[str, str | bool | int | float] | None = None
    """Picks one series from several: the value that each of these columns must have."""
    no_data: tuple[float, ...] | None = None
    """The numbers that stand for a gap, such as `[-9]`, or `[]` for none."""


class FileOptions(TableOptions):
    """What a series leaves open. Each is detected from the content unless it is given."""

    stamps: Literal["start", "end", "instant"] | None = None
    """Whether a time marks the start of its step, its end, or the instant of the value."""
    time_zone: str | UtcOffset | None = None
    """The clock of the stamps: `UTC`, hours from UTC, or a name such as `Europe/Berlin`."""
    step: Annotated[Duration, Field(gt=0)] | None = None
    """The length of a row in a file without times."""
    column: Column | None = None
    """The column of values (of DNI in a weather file), by heading or by position from 1."""
    unit: str | None = None
    """Of that column: `W/m2` for DNI; `factor` or `EUR/MWh` for prices; `share`, `%`, `MW` or
    `shape` for load."""


class WeatherOptions(FileOptions):
    """What a weather file leaves open."""

    dni: Literal["column", "horizontal", "ghi-dhi", "ghi"] | None = None
    """Where DNI comes from: the direct column as it is, that column as beam on the horizontal,
    GHI less DHI, or a model of GHI alone."""
    fit_to_sun: Annotated[bool, Field(strict=True)] | None = None
    """Move the values in time so that the day's light is centred on solar noon. By default only
    formats that are known to be shifted are moved."""
    ghi_column: Column | None = None
    """The column of global horizontal irradiance, by heading or by position from 1."""
    dhi_column: Column | None = None
    """That of diffuse horizontal irradiance."""
    temperature_column: Column | None = None
    """That of the air temperature."""
    wind_column: Column | None = None
    """That of the wind speed."""
    temperature_unit: Literal["C", "F", "K"] | None = None
    """Of the air temperature."""
    wind_unit: Literal["m/s", "km/h", "mph", "knots"] | None = None
    """Of the wind speed."""


class LoadOptions(FileOptions):
    """What a load file leaves open."""

    gaps: Literal["outage", "running"] | None = None
    """Whether the unit was off where its load is missing, or ran and may be interpolated."""


class ScenarioPrices(Section):
    """Each replaces the key of that name in `[economics]`."""

    electricity_price: PerEnergy | None = None
    """The flat price, or the one that a file of price factors multiplies."""
    coal_price: PerMass | None = None
    """Of the coal as fired."""
    carbon_price: PerMass | None = None
    """Per CO2 that the unit emits."""
    heat_price: PerEnergy | None = None
    """Per heat that enters the plant."""
    capacity_payment: YearlyPerPower | None = None
    """For firm extra power."""


class Scenario(Section):
    """One future for the same design. What it leaves out comes from the case."""

    name: Annotated[str, Field(min_length=1)]
    """For tables and reports."""
    weight: Annotated[float, Field(gt=0, strict=True)] = 1.0
    """How likely it is beside the others. The weights need not sum to 1."""
    weather: InputFile | None = None
    """A weather file of the same site."""
    prices: Literal["flat"] | InputFile | None = None
    """A file of prices or price factors, or `flat`."""
    load_profile: InputFile | None = None
    """A file of the unit's load without sun."""
    dni_factor: DniFactor = 1.0
    """Multiplies the DNI, on top of the site's own factor."""
    price_factor: PriceFactor = 1.0
    """Multiplies the price of power, on top of the site's own factor."""
    economics: ScenarioPrices = Field(default_factory=ScenarioPrices)
    """Prices of its own. They may also stand directly in the scenario."""

    @model_validator(mode="before")
    @classmethod
    def _gather_prices(cls, given: Any) -> Any:
        if not isinstance(given, dict) or not isinstance(given.get("economics", {}), dict):
            return given
        prices = {key: given[key] for key in ScenarioPrices.model_fields if key in given}
        rest = {key: value for key, value in given.items() if key not in prices}
        return rest | {"economics": given.get("economics", {}) | prices} if prices else given


class Site(Section):
    weather: InputFile = STAND_IN_WEATHER
    """A weather file. The default is a typical year at Daggett, California, as a stand-in."""
    prices: Literal["flat"] | InputFile = STAND_IN_PRICES
    """A file of prices or price factors, or `flat`. The default is a Californian stand-in."""
    load_profile: InputFile | None = None
    """A file of the unit's load without sun, in MW or shares. Zero is an outage."""
    load: Annotated[float, Field(gt=0, le=HIGHEST_LOAD, strict=True)] = 1.0
    """The constant load without a profile, and the peak of a profile that is only a shape."""
    dni_factor: DniFactor = 1.0
    """Multiplies the weather's DNI in every step: 0.95 for a file that reads 5 % high."""
    price_factor: PriceFactor = 1.0
    """Multiplies the price of power in every step, whether the file holds money or factors."""
    latitude_deg: Annotated[float, Field(ge=-90, le=90, strict=True)] | None = None
    """Degrees north. This and the next three replace what the weather file states."""
    longitude_deg: Annotated[float, Field(ge=-180, le=180, strict=True)] | None = None
    """Degrees east."""
    elevation_m: Annotated[float, Field(ge=-500, le=9000), LENGTH] | None = None
    """Above sea level."""
    utc_offset_h: UtcOffset | None = None
    """Hours from UTC to local standard time, in which all results are given."""
    longest_gap_h: Duration = 3.0
    """Gaps in a file up to this length are filled, with a warning. Longer ones are refused,
    as is a gap of over 3 h in a load unless `load_file.gaps` explains it."""
    weather_file: WeatherOptions = Field(default_factory=WeatherOptions)
    """How to read the weather."""
    price_file: FileOptions = Field(default_factory=FileOptions)
    """How to read the prices."""
    load_file: LoadOptions = Field(default_factory=LoadOptions)
    """How to read the load profile."""
    scenarios: tuple[Scenario, ...] = ()
    """Futures that share one design. Each is run on its own, and the figures are their mean."""

    @model_validator(mode="after")
    def _names_differ(self) -> "Site":
        names = [scenario.name for scenario in self.scenarios]
        if twice := [name for name in names if names.count(name) > 1]:
            raise ValueError(f"site.scenarios: two are named '{twice[0]}'")
        return self
