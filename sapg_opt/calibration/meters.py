"""What can be measured on a unit, in which units, and how well."""

import re
from dataclasses import dataclass

import numpy as np

from sapg_opt.case import quantities
from sapg_opt.case.quantities import Kind
from sapg_opt.case.tables.plant_table import Heater, PlantSection
from sapg_opt.errors import InputError

POWERS = ("gross_power_mw", "net_power_mw")
COOLANTS = ("cooling_water_c", "ambient_c")
# At a given power, these are in proportion to the coal.
FUEL_FLOWS = (
    "coal_t_h",
    "co2_t_h",
    "standard_coal_g_kwh",
    "gross_heat_rate_kj_kwh",
    "net_heat_rate_kj_kwh",
)
# Assumed, as typical of station instruments: one standard deviation of the systematic error, in
# kelvin for a temperature and else as a share.
_UNCERTAINTY = {
    "net_power_mw": 0.002,
    "coal_t_h": 0.015,
    "main_steam_kg_s": 0.012,
    "feedwater_kg_s": 0.012,
    "main_steam_mpa": 0.005,
    "main_steam_c": 2.0,
    "feed_pump_mpa": 0.01,
    "final_feedwater_c": 0.7,
    "condenser_kpa": 0.04,
    "boiler_heat_mw": 0.015,
    "condenser_heat_mw": 0.03,
    "boiler_efficiency": 0.005,
    "efficiency_on_coal": 0.015,
    "standard_coal_g_kwh": 0.015,
    "turbine_heat_rate_kj_kwh": 0.01,
    "gross_heat_rate_kj_kwh": 0.015,
    "net_heat_rate_kj_kwh": 0.015,
    "co2_t_h": 0.04,
}
_OF_A_REHEAT = {"c": 2.0, "kg_s": 0.02, "mpa": 0.01}
_COLD_REHEAT_K = 3.0
_OF_AN_EXTRACTION = {
    "pressure_mpa": 0.015,
    "flow_kg_s": 0.05,
    "enthalpy_kj_kg": 0.005,
    "temperature_c": 4.0,
    "outlet_c": 1.0,
}
_DRAIN_K = 1.5
_OF_THE_GAS = {"exit_gas_c": 3.0, "excess_air": 0.02}
_HEAT_RATE = Kind("a heat rate", {"kJ/kWh": 1.0, "Btu/kWh": 1.05505585, "kcal/kWh": 4.1868})
_KINDS = {  # by the end of a key: its kind, and the unit that the key names
    "_mw": (quantities.POWER, "MW"),
    "_kg_s": (quantities.MASS_FLOW, "kg/s"),
    "_t_h": (quantities.MASS_FLOW, "t/h"),
    "_mpa": (quantities.PRESSURE, "MPa"),
    "_kpa": (quantities.PRESSURE, "kPa"),
    "_c": (quantities.TEMPERATURE, "°C"),
    "_kj_kg": (quantities.SPECIFIC_ENERGY, "kJ/kg"),
    "_kj_kwh": (_HEAT_RATE, "kJ/kWh"),
    "_g_kwh": (Kind("a coal rate", {"g/kWh": 1.0, "kg/kWh": 1e3}), "g/kWh"),
    "": (Kind("a ratio", {"": 1.0, "%": 0.01}), ""),
}


@dataclass(frozen=True)
class Meter:
    """One column of measurements. ``uncertainty`` is in kelvin or a share, like its ``error``."""

    name: str
    quantity: str
    uncertainty: float
    is_stated: bool = False  # by the user

    @property
    def unit(self) -> str:
        return kind_of(self.quantity)[1]

    @property
    def is_temperature(self) -> bool:
        return self.unit == "°C"

    @property
    def is_of_fuel(self) -> bool:
        return self.quantity in (*FUEL_FLOWS, "boiler_efficiency", "efficiency_on_coal")

    @property
    def has_own_curve(self) -> bool:
        """Whether it reads a set-point, whose course against load only the meter itself shows."""
        return self.quantity in ("main_steam_mpa", "main_steam_c", "reheat_c", "second_reheat_c")

    @property
    def zero_error(self) -> float:
        """The part of its error that is a fixed amount, at full load, over its uncertainty.

        It is assumed. A vacuum is a small difference of two large pressures, so there it rules.
        """
        return 4.0 if self.quantity == "condenser_kpa" else 0.5

    def scaled(self, values: np.ndarray) -> np.ndarray:
        """Return values whose differences are errors: kelvin, or else shares."""
        return values if self.is_temperature else np.log(np.maximum(values, 1e-9))

    def error_text(self, error: float) -> str:
        return f"{error:+z.1f} K" if self.is_temperature else f"{100 * np.expm1(error):+z.1f} %"


def measurable(plant: PlantSection) -> dict[str, float]:
    """Return the keys of a point that a meter can read on this plant, with usual uncertainties."""
    known = _UNCERTAINTY | (_OF_THE_GAS if plant.boiler.model == "sections" else {})
    for line in list(plant.steam_lines)[1:]:
        known |= {f"{line}_{end}": size for end, size in _OF_A_REHEAT.items()}
        known[f"cold_{line}_c"] = _COLD_REHEAT_K
    for heater in plant.heaters.values():
        known |= {f"extractions.{heater.name}.{q}": size for q, size in _OF_AN_EXTRACTION.items()}
        if heater.type == "closed":
            known[f"extractions.{heater.name}.drain_c"] = _DRAIN_K
    return known


def conditions(plant: PlantSection) -> list[str]:
    """Return the columns that say how this plant was run, and are not compared."""
    others = ["solar_heat_mw", "barometer_kpa"]
    return [*COOLANTS, *others, *heater_states(plant), *steam_columns(plant)]


def heater_states(plant: PlantSection) -> dict[str, Heater]:
    closed = (heater for heater in plant.heaters.values() if heater.type == "closed")
    return {f"extractions.{heater.name}.in_service": heater for heater in closed}


def steam_columns(plant: PlantSection) -> list[str]:
    """Return the column for each entry of ``process_steam``. The first exists on any plant."""
    further = range(2, len(plant.process_steam) + 1)
    return ["process_steam_kg_s", *(f"process_steam_{number}_kg_s" for number in further)]


def kind_of(quantity: str) -> tuple[Kind, str]:
    return next(kind for end, kind in _KINDS.items() if quantity.endswith(end))


def converted(
    values: np.ndarray, quantity: str, unit: str | None, barometer_mpa: np.ndarray | float
) -> np.ndarray:
    """Return numbers in the unit of the quantity's name."""
    kind, own = kind_of(quantity)
    typed = own if unit is None else kind.spelling(unit)
    if typed is None:
        listed = ", ".join(filter(None, kind.factors))
        raise InputError(f"{quantity} is {kind.name}: expected one of {listed}, got '{unit}'")
    offset = barometer_mpa if quantities.is_gauge(f"0 {typed}") else kind.offsets.get(typed, 0.0)
    return (values * kind.factors[typed] + offset) / kind.factors[own]


def stated_uncertainty(text: str, quantity: str, typical: float) -> float:
    """Read ``"1 %"``, or an amount in the quantity's kind, which is set against a typical value."""
    kind, own = kind_of(quantity)
    if own == "°C":
        size = quantities.TEMPERATURE_DIFFERENCE.parse(text)
    elif share := re.fullmatch(r"\s*(\d+\.?\d*|\.\d+)\s*%\s*", text):
        size = float(share[1]) / 100
    else:
        zero = quantities.ATMOSPHERE_MPA * quantities.is_gauge(text)
        size = (kind.parse(text) - zero) / kind.factors[own] / typical
    if not size > 0:
        raise InputError(f"expected an uncertainty above zero, got '{text}'")
    return size
