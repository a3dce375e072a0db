"""Solar salt, 60 % NaNO3 and 40 % KNO3 by mass (Li et al. 2018, Eqs. 1 to 3).

Temperatures are in kelvin. The functions take numbers, arrays and Pyomo expressions.
"""

from sapg_opt.properties.liquid import Liquid

SOLAR_SALT = Liquid(
    name="solar salt",
    heat_capacity_coefficients=(1396.02, 0.172),
    density_coefficients=(2263.72, -0.636),
    # Crystals form from 238 °C down, and the nitrates decompose above 600 °C.
    lowest_c=240.0,
    highest_c=600.0,
)
COLDEST_TANK_C = SOLAR_SALT.lowest_c + 20.0
