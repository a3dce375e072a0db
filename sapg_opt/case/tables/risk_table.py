"""The ``[risk]`` table: what ``study --risk`` draws."""

from typing import Annotated

from pydantic import Field

from sapg_opt.case.section import Section

Factor = str | Annotated[float, Field(gt=0, strict=True)]


class Risk(Section):
    """Each is a factor on what the case assumes: a distribution, or a number to hold it."""

    weather_bias: Factor = "normal(1, 0.052)"
    """On the DNI of every year. The default is the spread of Solargis's bias at 184 stations."""
    dni_by_year: Factor = "normal(1, 0.05)"
    """On the DNI, drawn anew for each year. The default is twice the middle of Clean Power
    Research's range for US sunlight, as Gueymard finds DNI to vary at least twice as much."""
    availability: Factor = "uniform(0.96, 1)"
    """On the field's availability. The default runs from SAM's loss of 4 % to none."""
    soiling: Factor = "uniform(0.97, 1.03)"
    """On the light that the mirrors pass on. SAM's lose 3 % to dirt; the default runs from twice
    that loss to none."""
    capital: Factor = "lognormal(1, 0.135)"
    """On the capital. The default is the narrow end of AACE's class 4, for a feasibility study:
    about −15 % to +20 % in four cases of five."""
    coal_price: Factor = "lognormal(1, 0.2)"
    """On the price of coal over the life. The default is assumed."""
    power_price: Factor = "lognormal(1, 0.2)"
    """On the price of power over the life, but not on a solar tariff. The default is assumed."""
    carbon_price: Factor = "lognormal(1, 0.4)"
    """On the price of carbon over the life. The default is assumed."""
