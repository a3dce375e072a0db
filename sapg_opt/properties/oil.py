"""Therminol VP-1, the eutectic of biphenyl and diphenyl oxide, as a liquid.

Both cubics are our fits to the manufacturer's data as CoolProp holds them (``INCOMP::TVP1``).
They stay within 0.5 % of those from 12 to 397 °C.
"""

from sapg_opt.properties.liquid import Liquid

THERMINOL_VP1 = Liquid(
    name="Therminol VP-1",
    heat_capacity_coefficients=(287.094813, 5.88441624, -6.88270975e-3, 4.86628119e-6),
    density_coefficients=(1402.39070, -1.61163131, 2.13541519e-3, -1.93008367e-6),
    lowest_c=12.0,
    highest_c=400.0,
)
