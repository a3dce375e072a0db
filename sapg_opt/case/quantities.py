"""Quantities as engineers type them: ``"24.2 MPa"``, ``"1677 t/h"``, ``"566 °C"``.

Each kind lists its units in a table. The text is never evaluated, and an error can say which
units would have been understood.
"""

import math
import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Annotated, Any

from pydantic import Field, GetCoreSchemaHandler, GetJsonSchemaHandler
from pydantic_core import CoreSchema, core_schema

from sapg_opt.errors import InputError

_NUMBER_AND_UNIT = re.compile(r"\s*([-+]?(?:\d[\d_]*\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)\s*(.*?)\s*")
_POUND_KG = 0.45359237
_PSI_MPA = 6.894757293168e-3
_KGF_CM2_MPA = 0.0980665
ATMOSPHERE_MPA = 0.101325


def _plain(unit: str) -> str:
    """Drop what varies between typists: case, spaces, superscripts and degree signs."""
    unit = unicodedata.normalize("NFKC", unit.replace("º", "°")).lower()
    return re.sub(r"[\s^°()]|deg(?=[cfk]$)", "", unit).replace("/hr", "/h")


@dataclass(frozen=True, eq=False)
class Kind:
    """A kind of quantity. As ``Annotated`` metadata, it makes a field read and write its unit."""

    name: str
    factors: dict[str, float]  # to the first unit, which is the one that the code uses
    offsets: dict[str, float] = field(default_factory=dict)

    @property
    def unit(self) -> str:
        return next(iter(self.factors))

    def spelling(self, typed_unit: str) -> str | None:
        """Return the listed unit that was meant, if there is one."""
        return next((unit for unit in self.factors if _plain(unit) == _plain(typed_unit)), None)

    def parse(self, text: object) -> float:
        """Return the value in ``self.unit``."""
        expected = f"expected {self.name} with its unit ({', '.join(self.factors)})"
        match = _NUMBER_AND_UNIT.fullmatch(str(text).replace("−", "-"))
        if match is None:
            raise InputError(f"{expected}, got {text!r}")
        number, typed_unit = match.groups()
        if not typed_unit:
            raise InputError(f'{expected}, such as "{number} {self.unit}"; got {text!r}')
        if typed_unit[0] == ",":
            raise InputError(f"write {text!r} with a decimal point and no thousands separator")
        if unit := self.spelling(typed_unit):
            value = float(number.replace("_", "")) * self.factors[unit]
            if math.isfinite(value):
                return value + self.offsets.get(unit, 0.0)
        raise InputError(f"{expected}, got {text!r}")

    def __get_pydantic_core_schema__(self, source: Any, build: GetCoreSchemaHandler) -> CoreSchema:
        as_text = core_schema.plain_serializer_function_ser_schema(lambda v: f"{v!r} {self.unit}")
        return core_schema.no_info_before_validator_function(
            self.parse, build(source), serialization=as_text
        )

    def __get_pydantic_json_schema__(self, _: CoreSchema, __: GetJsonSchemaHandler) -> Any:
        return {"type": "string", "x-quantity": self.name, "x-units": list(self.factors)}


_GAUGES = {
    "MPa(g)": 1.0,
    "kPa(g)": 1e-3,
    "barg": 0.1,
    "psig": _PSI_MPA,
    "atg": _KGF_CM2_MPA,
    "kg/cm2(g)": _KGF_CM2_MPA,
    "kgf/cm2(g)": _KGF_CM2_MPA,
}
PRESSURE = Kind(
    "a pressure",
    {
        "MPa": 1.0,
        "MPa(a)": 1.0,
        "kPa": 1e-3,
        "kPa(a)": 1e-3,
        "Pa": 1e-6,
        "bar": 0.1,
        "bara": 0.1,
        "mbar": 1e-4,
        "ata": _KGF_CM2_MPA,
        "kgf/cm2": _KGF_CM2_MPA,
        "kgf/cm2(a)": _KGF_CM2_MPA,
        "kg/cm2": _KGF_CM2_MPA,
        "kg/cm2(a)": _KGF_CM2_MPA,
        "atm": ATMOSPHERE_MPA,
        "psia": _PSI_MPA,
        "psi": _PSI_MPA,
        "inHg": 3.386389e-3,
        "mmHg": 1.333224e-4,
        **_GAUGES,
    },
    dict.fromkeys(_GAUGES, ATMOSPHERE_MPA),
)
TEMPERATURE = Kind(
    "a temperature", {"°C": 1.0, "K": 1.0, "°F": 5 / 9}, {"K": -273.15, "°F": -160 / 9}
)
TEMPERATURE_DIFFERENCE = Kind("a temperature difference", {"K": 1.0, "°C": 1.0, "°F": 5 / 9})
MASS_FLOW = Kind(
    "a mass flow",
    {
        "kg/s": 1.0,
        "t/h": 1 / 3.6,
        "kg/h": 1 / 3600,
        "lb/h": _POUND_KG / 3600,
        "klb/h": _POUND_KG / 3.6,
        "lb/s": _POUND_KG,
        "short ton/h": 2000 * _POUND_KG / 3600,
    },
)
SPECIFIC_ENERGY = Kind(
    "an energy per mass",
    {"kJ/kg": 1.0, "MJ/kg": 1e3, "GJ/t": 1e3, "J/kg": 1e-3, "kcal/kg": 4.1868, "Btu/lb": 2.326},
)
POWER = Kind(
    "a power",
    {"MW": 1.0, "kW": 1e-3, "W": 1e-6, "GW": 1e3, "MWth": 1.0, "MWe": 1.0, "MMBtu/h": 0.29307107},
)
ENERGY = Kind("an energy", {"MWh": 1.0, "kWh": 1e-3, "GWh": 1e3, "GJ": 1 / 3.6})
AREA = Kind("an area", {"m2": 1.0, "ha": 1e4, "km2": 1e6, "ft2": 0.09290304, "acre": 4046.8564224})
LENGTH = Kind("a length", {"m": 1.0, "mm": 1e-3, "cm": 1e-2, "km": 1e3, "ft": 0.3048})
IRRADIANCE = Kind("an irradiance", {"W/m2": 1.0, "kW/m2": 1e3})
DURATION = Kind("a duration", {"h": 1.0, "min": 1 / 60, "s": 1 / 3600, "d": 24.0})
SPEED = Kind("a speed", {"m/s": 1.0, "km/h": 1 / 3.6, "mph": 0.44704})
HEAT_TRANSFER = Kind("a heat transfer coefficient", {"W/m2K": 1.0, "kW/m2K": 1e3})
PRESSURE_DROP = Kind("a pressure drop", {"MPa": 1.0, "kPa": 1e-3, "bar": 0.1, "psi": _PSI_MPA})
ANGLE = Kind("an angle", {"deg": 1.0, "°": 1.0, "rad": 180 / math.pi})


def is_gauge(text: object) -> bool:
    """Whether this is a pressure above the air's, such as ``"170 kg/cm2(g)"``."""
    match = _NUMBER_AND_UNIT.fullmatch(text.replace("−", "-")) if isinstance(text, str) else None
    return match is not None and PRESSURE.spelling(match[2]) in _GAUGES


Pressure = Annotated[float, Field(gt=0), PRESSURE]
Temperature = Annotated[float, Field(gt=-273.15), TEMPERATURE]
TemperatureDifference = Annotated[float, TEMPERATURE_DIFFERENCE]
MassFlow = Annotated[float, Field(ge=0), MASS_FLOW]
SpecificEnergy = Annotated[float, Field(ge=0), SPECIFIC_ENERGY]
Power = Annotated[float, Field(ge=0), POWER]
Energy = Annotated[float, Field(ge=0), ENERGY]
Area = Annotated[float, Field(ge=0), AREA]
Length = Annotated[float, Field(ge=0), LENGTH]
Irradiance = Annotated[float, Field(ge=0), IRRADIANCE]
Duration = Annotated[float, Field(ge=0), DURATION]
Speed = Annotated[float, Field(ge=0), SPEED]
Angle = Annotated[float, ANGLE]
HeatTransfer = Annotated[float, Field(ge=0), HEAT_TRANSFER]
PressureDrop = Annotated[float, Field(ge=0, le=1), PRESSURE_DROP]

Share = Annotated[float, Field(ge=0, le=1, strict=True)]
Efficiency = Annotated[float, Field(gt=0, le=1, strict=True)]

# A part-load curve is a list of pairs: a share of design, and the value there.
LoadShare = Annotated[float, Field(gt=0, le=2, strict=True)]
Curve = Sequence[tuple[float, Any]]


def check_curve(key: str, curve: Curve, at_design: float | None) -> None:
    """The design value is the curve's point at 1, whether or not the curve repeats it."""
    shares = [share for share, _ in curve]
    if len(set(shares)) < len(shares):
        raise ValueError(f"'{key}' gives two values at one load")
    typed = dict(curve).get(1.0)
    if typed is not None and not (at_design is not None and abs(typed - at_design) < 1e-6):
        raise ValueError(f"'{key}' has the design value at a share of 1; leave that point out")
