"""The equations of IAPWS-IF97, regions 1 to 4, as algebra in SI units (Pa, K, J/kg, m³/kg).

Valid from 273.15 to 1073.15 K up to 100 MPa. Every function takes numbers, arrays and Pyomo
expressions. None chooses a region: ``water`` and the property package do that.
"""

from dataclasses import dataclass
from functools import cached_property
from itertools import groupby
from typing import Any

from sapg_opt.algebra import at_least, at_most, clip, log, polynomial, positive
from sapg_opt.properties import if97_tables as tables

GAS_CONSTANT = 461.526
CRITICAL_K = 647.096
CRITICAL_PA = 22.064e6
CRITICAL_KG_M3 = 322.0
LOWEST_K = 273.15
HIGHEST_K = 1073.15
LOWEST_PA = 611.3
HIGHEST_PA = 100e6
REGION_3_K = 623.15  # region 3 starts on the saturation line here
REGION_3_PA = 16.5291643e6


@dataclass(frozen=True)
class _Series:
    """Σ n·x^I·y^J."""

    terms: tuple[tuple[int, int, float], ...]

    def __call__(self, x: Any, y: Any) -> Any:
        powers = {j: y**j if j else 1.0 for j in {j for _, j, _ in self.terms}}
        return sum(
            (x**i if i else 1.0) * sum(n * powers[j] for _, j, n in group)
            for i, group in groupby(self.terms, key=lambda term: term[0])
        )

    @cached_property
    def by_x(self) -> "_Series":
        return _Series(tuple((i - 1, j, n * i) for i, j, n in self.terms if i))

    @cached_property
    def by_y(self) -> "_Series":
        return _Series(tuple((i, j - 1, n * j) for i, j, n in self.terms if j))


_GIBBS_1 = _Series(tables.REGION_1)
_IDEAL_2 = _Series(tables.REGION_2_IDEAL)
_RESIDUAL_2 = _Series(tables.REGION_2_RESIDUAL)
_HELMHOLTZ_3 = _Series(tables.REGION_3)
_LOG_3 = 1.0658070028513
_SATURATION = (
    1167.0521452767, -724213.16703206, -17.073846940092, 12020.82470247, -3232555.0322333,
    14.91510861353, -4823.2657361591, 405113.40542057, -0.23855557567849, 650.17534844798,
)  # fmt: skip


def liquid_enthalpy(pressure: Any, temperature: Any) -> Any:
    return GAS_CONSTANT * 1386 * _GIBBS_1.by_y(*_reduced_1(pressure, temperature))


def liquid_entropy(pressure: Any, temperature: Any, enthalpy: Any) -> Any:
    return enthalpy / temperature - GAS_CONSTANT * _GIBBS_1(*_reduced_1(pressure, temperature))


def liquid_volume(pressure: Any, temperature: Any) -> Any:
    slope = _GIBBS_1.by_x(*_reduced_1(pressure, temperature))
    return -GAS_CONSTANT / 16.53e6 * temperature * slope


def _reduced_1(pressure: Any, temperature: Any) -> tuple[Any, Any]:
    return 7.1 - pressure / 16.53e6, 1386 / temperature - 1.222


def vapour_enthalpy(pressure: Any, temperature: Any) -> Any:
    pi, tau = pressure / 1e6, 540 / temperature
    return GAS_CONSTANT * 540 * (_IDEAL_2.by_y(pi, tau) + _RESIDUAL_2.by_y(pi, tau - 0.5))


def vapour_entropy(pressure: Any, temperature: Any, enthalpy: Any) -> Any:
    pi, tau = pressure / 1e6, 540 / temperature
    gibbs = log(pi) + _IDEAL_2(pi, tau) + _RESIDUAL_2(pi, tau - 0.5)
    return enthalpy / temperature - GAS_CONSTANT * gibbs


def vapour_volume(pressure: Any, temperature: Any) -> Any:
    pi, tau = pressure / 1e6, 540 / temperature
    return GAS_CONSTANT * temperature * (1 / pressure + _RESIDUAL_2.by_x(pi, tau - 0.5) / 1e6)


def dense_pressure(density: Any, temperature: Any) -> Any:
    delta, tau = density / CRITICAL_KG_M3, CRITICAL_K / temperature
    return density * GAS_CONSTANT * temperature * (_LOG_3 + delta * _HELMHOLTZ_3.by_x(delta, tau))


def dense_enthalpy(density: Any, temperature: Any) -> Any:
    delta, tau = density / CRITICAL_KG_M3, CRITICAL_K / temperature
    energy = GAS_CONSTANT * CRITICAL_K * _HELMHOLTZ_3.by_y(delta, tau)
    return energy + dense_pressure(density, temperature) / density


def dense_entropy(pressure: Any, enthalpy: Any, density: Any, temperature: Any) -> Any:
    """Return (h − g) / T, which is stationary in density and temperature.

    Their small errors from the backward equations therefore drop out. With the saturated liquid's
    density it holds for wet steam too, since both phases have the same Gibbs energy.
    """
    delta, tau = density / CRITICAL_KG_M3, CRITICAL_K / temperature
    helmholtz = GAS_CONSTANT * (_LOG_3 * log(delta) + _HELMHOLTZ_3(delta, tau))
    return (enthalpy - pressure / density) / temperature - helmholtz


def backward_temperature(pressure: Any, enthalpy: Any) -> Any:
    """Region 3 outside the saturation dome, within 25 mK."""
    pi = pressure / 100e6
    liquid = 760 * _Series(tables.TEMPERATURE_3A)(pi + 0.240, enthalpy / 2300e3 - 0.615)
    vapour = 860 * _Series(tables.TEMPERATURE_3B)(pi + 0.298, enthalpy / 2800e3 - 0.720)
    return _across_critical_isentrope(pressure, enthalpy, liquid, vapour)


def backward_volume(pressure: Any, enthalpy: Any) -> Any:
    """Region 3 outside the saturation dome, within 0.01 %."""
    pi = pressure / 100e6
    liquid = 0.0028 * _Series(tables.VOLUME_3A)(pi + 0.128, enthalpy / 2100e3 - 0.727)
    vapour = 0.0088 * _Series(tables.VOLUME_3B)(pi + 0.0661, enthalpy / 2800e3 - 0.720)
    return _across_critical_isentrope(pressure, enthalpy, liquid, vapour)


def _across_critical_isentrope(pressure: Any, enthalpy: Any, liquid: Any, vapour: Any) -> Any:
    border = polynomial(
        (2014.64004206875, 3.74696550136983, -0.0219921901054187, 8.7513168600995e-5),
        pressure / 1e6,
    )
    weight = clip(enthalpy / 1e3 - border + 0.5, 0.0, 1.0)
    return (1 - weight) * liquid + weight * vapour


def dome_pressure(enthalpy: Any) -> Any:
    """Return the pressure below which this enthalpy is wet, at least ``REGION_3_PA``."""
    eta = clip(enthalpy, 1670.858218e3, 2563.592004e3) / 2600e3
    return 22e6 * _Series(tables.SATURATION_PRESSURE_3)(eta - 1.02, eta - 0.608)


def saturation_temperature(pressure: Any) -> Any:
    n1, n2, n3, n4, n5, n6, n7, n8, n9, n10 = _SATURATION
    beta = (pressure / 1e6) ** 0.25
    e, f, g = (polynomial(n, beta) for n in ((n6, n3, 1.0), (n7, n4, n1), (n8, n5, n2)))
    d = 2 * g / (-f - (f**2 - 4 * e * g) ** 0.5)
    return (n10 + d - ((n10 - d) ** 2 - 4 * n9) ** 0.5) / 2


def saturation_pressure(temperature: Any) -> Any:
    n1, n2, n3, n4, n5, n6, n7, n8, n9, n10 = _SATURATION
    theta = temperature + n9 / (temperature - n10)
    a, b, c = (polynomial(n, theta) for n in ((n2, n1, 1.0), (n5, n4, n3), (n8, n7, n6)))
    return 1e6 * (2 * c / (-b + (b**2 - 4 * a * c) ** 0.5)) ** 4


def saturated_liquid_density(temperature: Any) -> Any:
    """The auxiliary equation of Wagner and Pruss (1993), used in region 3."""
    terms = (
        (1.99274064, 1), (1.09965342, 2), (-0.510839303, 5),
        (-1.75493479, 16), (-45.5170352, 43), (-674694.45, 110),
    )  # fmt: skip
    distance = at_least(1 - temperature / CRITICAL_K, 1e-7)
    return CRITICAL_KG_M3 * (1 + sum(b * distance ** (k / 3) for b, k in terms))


def saturated_vapour_log_density(temperature: Any) -> Any:
    """Return ln(ρ″ / ρ_c), from the same source."""
    terms = (
        (-2.0315024, 2), (-2.6830294, 4), (-5.38626492, 8),
        (-17.2991605, 18), (-44.7586581, 37), (-63.9201063, 71),
    )  # fmt: skip
    distance = at_least(1 - temperature / CRITICAL_K, 1e-7)
    return sum(c * distance ** (k / 6) for c, k in terms)


def hottest_liquid(pressure: Any) -> Any:
    """Return the temperature at which region 1 ends."""
    return saturation_temperature(at_most(pressure, REGION_3_PA))


def coldest_vapour(pressure: Any) -> Any:
    """Return the temperature at which region 2 begins."""

    def border(at_pressure: Any) -> Any:
        return ((at_pressure / 1e6 - 13.91883977887) / 1.0192970039326e-3) ** 0.5

    return hottest_liquid(pressure) + border(at_least(pressure, REGION_3_PA)) - border(REGION_3_PA)


def middle_temperature(
    pressure: Any, enthalpy: Any, dome: Any, low: tuple[Any, Any], high: tuple[Any, Any]
) -> Any:
    """Return T between regions 1 and 2: boiling, or region 3.

    ``low`` and ``high`` are the (T, h) of the two borders, and ``dome`` is ``dome_pressure``.
    IF97 jumps by up to 0.05 K at its borders, where an equation could then have no root. Here T is
    continuous: it is ramped onto each border over 0.5 kJ/kg.
    """
    (low_k, low_j_kg), (high_k, high_j_kg) = low, high
    boiling_k = saturation_temperature(at_most(pressure, CRITICAL_PA))
    wet_by_k = positive(saturation_temperature(at_most(dome, CRITICAL_PA)) - boiling_k)
    inner_k = backward_temperature(at_least(pressure, dome), enthalpy) - wet_by_k
    off_low = clip((enthalpy - low_j_kg) / 500, 0.0, 1.0)
    near_high = 1 - clip((high_j_kg - enthalpy) / 500, 0.0, 1.0)
    rise_k = off_low * (clip(inner_k, low_k, high_k) - low_k)
    return low_k + (1 - near_high) * rise_k + near_high * (high_k - low_k)


def middle_entropy(pressure: Any, enthalpy: Any, temperature: Any, dome: Any) -> Any:
    """Return s in region 3, wet or not."""
    wet = clip((dome - pressure) / 100, 0.0, 1.0)
    volume = clip(backward_volume(at_least(pressure, dome), enthalpy), 1e-3, 1e-2)
    density = wet * saturated_liquid_density(temperature) + (1 - wet) / volume
    return dense_entropy(pressure, enthalpy, density, temperature)
