"""ERA5 as a table: J/m² gathered over the hour that ends at each stamp, in UTC.

``fdir`` is the beam on a horizontal plane, and the wind comes as its two components.
"""

import numpy as np

from sapg_opt.series.tables.header import Header
from sapg_opt.series.tables.table import Table

HEADINGS = ("valid time",)


def describe(table: Table) -> Header | None:
    columns = table.find(
        ghi="ssrd;surface solar radiation downwards( hourly)?",
        bhi="fdir;total sky direct solar radiation at surface",
        ambient="t2m;2t;2m temperature;temperature 2m",
        wind_u="u10;10u;10m u component of wind;u component of wind 10m",
        wind_v="v10;10v;10m v component of wind;v component of wind 10m",
        wind="si10;ws10;wind speed",
        date="valid time",
    )
    if not columns.keys() & {"ghi", "bhi"} and not columns.keys() >= {"date", "ambient"}:
        return None
    units = {"ghi": "J/m2", "bhi": "J/m2"}
    return Header("ERA5", "weather", columns, units, clock=0.0, marks="end", per_step=_per_hour)


def _per_hour(values: np.ndarray) -> np.ndarray:
    """ERA5-Land's grids hold totals since midnight, which fall once a day and not all afternoon."""
    gain = np.diff(values, prepend=values[0])
    falls = gain < -1e-4 * np.nanmax(values, initial=0.0)
    if not 0 < falls.sum() <= len(values) / 24 + 1 or np.any(np.diff(np.flatnonzero(falls)) % 24):
        return values
    return np.where(falls, values, gain.clip(0.0))
