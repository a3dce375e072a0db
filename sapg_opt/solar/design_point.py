"""Steady heat per m² of aperture at normal incidence.

The functions take numbers, arrays and Pyomo expressions alike, and clip nothing at zero.
Temperatures are in °C.
"""

import math
from typing import Any

from sapg_opt.algebra import polynomial
from sapg_opt.case.tables.collector_tables import Fresnel, Trough
from sapg_opt.case.tables.field_table import SolarField
from sapg_opt.properties.liquid import KELVIN

STEFAN_BOLTZMANN = 5.670374e-8
DESIGN_AMBIENT_C = 25.0  # the field's air, where none is given
# Free convection, and this wind on a rough cylinder.
RECEIVER_WIND_M_S = 3.0
RECEIVER_CONVECTION_W_M2_K = 15.0
# The tubes' lit side is hotter than the salt, by the drop across the wall and the film.
_TUBE_ABOVE_SALT_K = 50.0


def heat_w_m2(
    field: SolarField, dni_w_m2: Any, supply_c: Any, return_c: Any, ambient_c: Any
) -> Any:
    """Return the heat that the fluid takes from one m² of aperture.

    A tower is of its reference size, with its receiver at rated flux. A heat series has no
    aperture, and passes on what it is given.
    """
    if field.technology == "heat-series":
        return dni_w_m2
    mean_c = (supply_c + return_c) / 2
    if field.technology == "tower":
        from sapg_opt.solar.tower_optics import design_efficiency

        absorbed = dni_w_m2 * design_efficiency(field.tower) * receiver_absorptance(field)
        return absorbed / (1 + receiver_loss_per_rating(field, supply_c, return_c, ambient_c))
    absorbed = dni_w_m2 * peak_efficiency(field)
    in_collector = collector_loss_w_m2(field, dni_w_m2, supply_c, return_c, ambient_c)
    return absorbed - in_collector - piping_loss_w_m2(field, mean_c - ambient_c)


def peak_efficiency(field: SolarField) -> float:
    if field.technology == "fresnel":
        return field.fresnel.optical_efficiency
    return field.panel.peak_efficiency if field.is_panel else field.trough.optical_efficiency


def collector_loss_w_m2(
    field: SolarField, beam_w_m2: Any, supply_c: Any, return_c: Any, ambient_c: Any
) -> Any:
    """Return the heat loss of a linear receiver or of a panel.

    ``beam_w_m2`` is DNI times the incidence factor. Panels follow ISO 9806. The LS-2 follows
    Dudley's tests (Zhao et al. 2020, Eqs. 24 and 25), and other troughs Patnode's fit (Kumar and
    Duan 2021, Eq. 3) or the radiation of their absorber, averaged along the loop. Fresnel mirrors
    follow that radiation too, or their data sheet.
    """
    above_air_k = (supply_c + return_c) / 2 - ambient_c
    if field.is_panel:
        return polynomial((0.0, field.panel.a1, field.panel.a2), above_air_k)
    if field.technology == "fresnel":
        fresnel = field.fresnel
        if fresnel.heat_loss:
            return polynomial((0.0, *fresnel.heat_loss), above_air_k)
        return _absorber_loss_w_m(fresnel, supply_c, return_c, ambient_c) / fresnel.mirror_width_m
    trough = field.trough
    own_receiver = trough.model_fields_set & {"receiver_loss", "receiver_loss_in_sun", "emittance"}
    if field.collector == "ls-2" and not own_receiver:
        return polynomial((0.0, 7.276e-5 * beam_w_m2 + 4.96e-3, 6.91e-4), above_air_k)

    def per_metre(oil_c: Any) -> Any:
        b0, b1 = trough.receiver_loss_in_sun
        return polynomial(trough.receiver_loss, oil_c) + beam_w_m2 * (b0 + b1 * oil_c**2)

    if trough.emittance is None:
        along_loop = _mean_between(per_metre, supply_c, return_c)
    else:
        along_loop = _absorber_loss_w_m(trough, supply_c, return_c, ambient_c)
    return along_loop / (trough.width_m * trough.active_share)


def _absorber_loss_w_m(table: Trough | Fresnel, supply_c: Any, return_c: Any, air_c: Any) -> Any:
    """Return what a metre of evacuated absorber radiates, averaged along the loop."""
    assert table.emittance is not None
    e0, e2 = table.emittance

    def per_metre(fluid_c: Any) -> Any:
        emittance = e0 + e2 * fluid_c**2
        return math.pi * table.absorber_diameter_m * emittance * _radiation(fluid_c, air_c)

    return _mean_between(per_metre, supply_c, return_c)


def piping_loss_w_m2(field: SolarField, above_air_k: Any) -> Any:
    """Return the loss of the headers (Kumar and Duan 2021, Eq. 4), for panels as for troughs."""
    table = field.fresnel if field.technology == "fresnel" else field.trough
    return polynomial((0.0, *table.piping_loss), above_air_k)


def receiver_absorptance(field: SolarField) -> float:
    return field.tower.receiver_efficiency or field.tower.absorptance


def receiver_loss_per_rating(
    field: SolarField,
    supply_c: Any,
    return_c: Any,
    ambient_c: Any,
    convection_w_m2_k: Any = RECEIVER_CONVECTION_W_M2_K,
) -> Any:
    """Return a tower receiver's radiation and convection over its rated heat."""
    tower = field.tower
    if tower.receiver_efficiency is not None:
        return 0.0

    def per_surface(salt_c: Any) -> Any:
        tube_c = salt_c + _TUBE_ABOVE_SALT_K
        radiated = tower.emittance * _radiation(tube_c, ambient_c)
        return radiated + convection_w_m2_k * (tube_c - ambient_c)

    return _mean_between(per_surface, supply_c, return_c) / tower.mean_flux_w_m2


def _radiation(surface_c: Any, ambient_c: Any) -> Any:
    return STEFAN_BOLTZMANN * ((surface_c + KELVIN) ** 4 - (ambient_c + KELVIN) ** 4)


def _mean_between(function: Any, first: Any, last: Any) -> Any:
    """Simpson's rule, which is exact for a cubic."""
    return (function(first) + 4 * function((first + last) / 2) + function(last)) / 6
