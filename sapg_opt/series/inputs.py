"""Weather, prices and load on the same steps."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from sapg_opt.case.section import input_path
from sapg_opt.series.weather import Weather, read_weather


@dataclass(frozen=True, eq=False)
class SiteSeries:
    weather: Weather
    price_per_mwh: np.ndarray
    load: np.ndarray
    notes: tuple[str, ...]
    sha256: dict[str, str]


def read_inputs(
    case: Any,
    weather: Any = None,
    prices: Any = None,
    load_profile: Any = None,
    *,
    rated_power_mw: float,
) -> SiteSeries:
    year = read_weather(case.site.weather if weather is None else weather, case.site)
    factors = np.loadtxt(input_path(str(prices or case.site.prices)), skiprows=1)
    price = factors * case.economics.electricity_price_per_mwh
    return SiteSeries(year, price, np.full(len(price), case.site.load), (), {})
