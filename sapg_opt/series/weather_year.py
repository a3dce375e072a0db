"""Weather on one time convention, whatever file it came from."""

import math
from dataclasses import dataclass, replace
from itertools import pairwise

import pandas as pd

HOURS_PER_YEAR = 8760
COLUMNS = ("dni_w_m2", "dhi_w_m2", "ghi_w_m2", "ambient_c", "wind_m_s")


def length_in_years(hours: float) -> float:
    """Return a whole number for whole years, with or without their leap days."""
    whole = round(hours / HOURS_PER_YEAR)
    leap_hours = hours - whole * HOURS_PER_YEAR
    if whole and -1e-6 <= leap_hours <= 24 * math.ceil(whole / 4) + 1e-6:
        return float(whole)
    return hours / HOURS_PER_YEAR


@dataclass(frozen=True, eq=False)
class Weather:
    """Weather on even steps in the site's standard time, as ``read_weather`` returns it.

    Attributes
    ----------
    frame : pandas.DataFrame
        By the start of each step: ``dni_w_m2``, ``dhi_w_m2`` and ``ghi_w_m2`` (direct normal,
        diffuse and global irradiance, W/m²), ``ambient_c`` (air temperature, °C) and
        ``wind_m_s`` (wind speed, m/s). It has no gaps.
    step_h : float
        The length of a step, in hours.
    latitude_deg, longitude_deg : float
        Degrees north and east.
    elevation_m : float
        Above sea level, in metres.
    utc_offset_h : float
        Hours from UTC to the site's standard time.
    centre_h : float
        Hours from a step's start to the time that its irradiance is centred on.
    typical : bool
        Whether it is a typical year, which is dated 2001, or 2000 if it has a leap day. A run
        may give it the year of its load or prices.
    format : str
        The format that was recognised, such as ``"EPW"``.
    absent : tuple of str
        The columns of ``frame`` that the source lacked, which hold estimates.
    notes : tuple of str
        How the source was understood, with every warning about it.
    sha256 : str
        The hash of the source.
    """

    frame: pd.DataFrame
    step_h: float
    latitude_deg: float
    longitude_deg: float
    elevation_m: float
    utc_offset_h: float
    centre_h: float
    typical: bool = False
    format: str = "table"
    absent: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()
    sha256: str = ""

    @property
    def years(self) -> float:
        """The length in years: a whole number for whole years, with or without leap days."""
        return length_in_years(len(self.frame) * self.step_h)

    def split_years(self) -> list["Weather"]:
        """Cut at each anniversary of the first step. The last part may be short.

        Returns
        -------
        list of Weather
            One for each year, in order.
        """
        times = self.frame.index
        anniversaries = [times[0] + pd.DateOffset(years=n) for n in range(math.ceil(self.years))]
        cuts = [*times.searchsorted(anniversaries), len(times)]
        return [
            replace(self, frame=self.frame.iloc[first:last])
            for first, last in pairwise(cuts)
            if last > first
        ]
