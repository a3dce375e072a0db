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
    """``frame`` holds ``COLUMNS`` by the start of each step, in local standard time.

    ``centre_h`` is the time after a step's start that its irradiance is centred on. ``absent``
    names the columns that the source lacked, which hold estimates.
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
        return length_in_years(len(self.frame) * self.step_h)

    def split_years(self) -> list["Weather"]:
        """Cut at each anniversary of the first step. The last part may be short."""
        times = self.frame.index
        anniversaries = [times[0] + pd.DateOffset(years=n) for n in range(math.ceil(self.years))]
        cuts = [*times.searchsorted(anniversaries), len(times)]
        return [
            replace(self, frame=self.frame.iloc[first:last])
            for first, last in pairwise(cuts)
            if last > first
        ]
