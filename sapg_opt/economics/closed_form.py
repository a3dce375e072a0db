"""The abatement cost without a simulation, from a histogram of DNI (Zhao Eqs. 12 to 23).

Prices and results are per tonne, and heat is in kWh, where the paper has kg and MJ.
"""

import math
from collections.abc import Callable, Mapping
from dataclasses import asdict, dataclass

import numpy as np
from numpy.typing import ArrayLike

from sapg_opt.case.tables.boiler_table import STANDARD_COAL_KJ_KG
from sapg_opt.errors import InputError

_KJ_KG_PER_KWH_T = 3.6


def dni_histogram(
    dni_w_m2: ArrayLike, step_h: float = 1.0, width_w_m2: float = 50.0
) -> dict[float, float]:
    """Return the hours of sun in each class of DNI, by the middle of the class."""
    dni = np.asarray(dni_w_m2, dtype=float)
    classes, steps = np.unique(dni[dni > 0] // width_w_m2, return_counts=True)
    return {
        float((number + 0.5) * width_w_m2): float(count * step_h)
        for number, count in zip(classes, steps, strict=True)
    }


def heat_kwh_m2(
    histogram: Mapping[float, float],
    efficiency: Callable[[float], float],
    design_dni_w_m2: float,
    threshold_w_m2: float = 300.0,
) -> float:
    """Return the year's heat per aperture (Eq. 12). Heat above the design DNI's is defocused."""
    rated_w_m2 = design_dni_w_m2 * efficiency(design_dni_w_m2)
    if rated_w_m2 <= 0:
        raise InputError(
            f"The collectors give no heat at a design DNI of {design_dni_w_m2:g} W/m2."
        )
    return 1e-3 * sum(
        hours * min(max(dni * efficiency(dni), 0.0), rated_w_m2)
        for dni, hours in histogram.items()
        if dni >= threshold_w_m2 and dni > 0
    )


def equivalent_hours(
    histogram: Mapping[float, float],
    efficiency: Callable[[float], float],
    design_dni_w_m2: float,
    threshold_w_m2: float = 300.0,
) -> float:
    """Return the hours at the design DNI that give the year's heat (Eq. 13)."""
    heat = heat_kwh_m2(histogram, efficiency, design_dni_w_m2, threshold_w_m2)
    return 1e3 * heat / (design_dni_w_m2 * efficiency(design_dni_w_m2))


@dataclass(frozen=True, kw_only=True)
class ClosedForm:
    """The inputs of Eq. 16. The coal is standard coal unless its properties are given."""

    heat_kwh_m2: float
    solar_efficiency: float  # heat to electricity
    coal_efficiency: float  # fuel to electricity
    annuity_factor: float
    capital_per_m2: float
    om_per_m2: float
    coal_price_per_t: float
    carbon_price_per_t: float = 0.0
    off_design_factor: float = 1.0  # φ of Eq. 18
    lhv_kj_kg: float = STANDARD_COAL_KJ_KG
    co2_per_coal: float = 0.726 * 3.667

    def __post_init__(self) -> None:
        for name, value in asdict(self).items():
            may_be_zero = name.endswith(("_per_m2", "_per_t"))
            if not math.isfinite(value) or value < 0 or (value == 0 and not may_be_zero):
                least = "zero or more" if may_be_zero else "above zero"
                raise InputError(f"The closed form needs {name} {least}, got {value:g}.")

    @property
    def coupling(self) -> float:
        """Eqs. 17 and 18."""
        return self.solar_efficiency / (self.off_design_factor * self.coal_efficiency)

    @property
    def annual_cost_per_m2(self) -> float:
        return self.annuity_factor * self.capital_per_m2 + self.om_per_m2

    @property
    def co2_avoided_t_m2(self) -> float:
        coal_t_m2 = self.heat_kwh_m2 * self.coupling * _KJ_KG_PER_KWH_T / self.lhv_kj_kg
        return coal_t_m2 * self.co2_per_coal

    @property
    def break_even_carbon_price_per_t(self) -> float:
        fuel_per_t = self.coal_price_per_t / self.co2_per_coal
        return self.annual_cost_per_m2 / self.co2_avoided_t_m2 - fuel_per_t

    @property
    def abatement_cost_per_t(self) -> float:
        """Eq. 16."""
        return self.break_even_carbon_price_per_t - self.carbon_price_per_t

    @property
    def derivatives(self) -> dict[str, float]:
        """Of the abatement cost (Eqs. 19 to 23). The first two lack their minus in the paper."""
        gross_per_t = self.annual_cost_per_m2 / self.co2_avoided_t_m2
        return {
            "coupling": -gross_per_t / self.coupling,
            "heat_kwh_m2": -gross_per_t / self.heat_kwh_m2,
            "coal_price_per_t": -1 / self.co2_per_coal,
            "carbon_price_per_t": -1.0,
            "annual_cost_per_m2": 1 / self.co2_avoided_t_m2,
        }
