"""The field's fluids, by their names in the case file."""

from sapg_opt.properties.oil import THERMINOL_VP1
from sapg_opt.properties.pressurised_water import PRESSURISED_WATER
from sapg_opt.properties.salt import SOLAR_SALT

FLUIDS = {"oil": THERMINOL_VP1, "salt": SOLAR_SALT, "water": PRESSURISED_WATER}
