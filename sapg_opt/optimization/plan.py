"""What a relaxation of the operating problem returns."""

from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True, eq=False)
class Prices:
    """Multipliers, per MWh in each step. Any of them give a valid bound; the best make it tight.

    ``stored`` is of heat in the tanks and ``heat`` of heat from the field, which lies between
    ``stored`` and the charge efficiency times it. ``rise`` is of a rise in the heat delivered.
    """

    stored: np.ndarray
    heat: np.ndarray
    rise: np.ndarray


@dataclass(frozen=True, eq=False)
class Plan:
    """Operation in which a step may blend its choices. ``totals`` leave out standby power."""

    weights: np.ndarray
    heat_mw: np.ndarray
    totals: np.ndarray
    prices: Prices
