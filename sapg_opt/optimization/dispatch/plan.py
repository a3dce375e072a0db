"""What operation gives the search: a relaxed plan, a cut, or a true run."""

from dataclasses import dataclass, field

import numpy as np

from sapg_opt.operation.market.price_taker import Commitment
from sapg_opt.operation.rules import Schedule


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
class Cut:
    """weights · gross totals ≤ constant + slopes · ratings"""

    weights: np.ndarray
    constant: float
    slopes: np.ndarray

    def __call__(self, ratings: np.ndarray) -> np.ndarray:
        return self.constant + ratings @ self.slopes


@dataclass(frozen=True, eq=False)
class Plan:
    """Operation in which a step may blend its choices, with its gross totals, or just prices.

    A solve of the operation block also gives a ``cut`` that holds for every design.
    """

    weights: np.ndarray
    prices: Prices
    heat_mw: np.ndarray = field(default_factory=lambda: np.zeros(0))
    totals: np.ndarray = field(default_factory=lambda: np.zeros(0))
    cut: Cut | None = None
    commitment: Commitment | None = None  # of the coal unit, under market dispatch


@dataclass(frozen=True, eq=False)
class Run:
    """A schedule that obeys every rule, with its gross totals.

    Where a user's model was solved for it, ``values`` are those of all that model's variables.
    """

    schedule: Schedule
    totals: np.ndarray
    values: np.ndarray | None = None


class NoOperation(Exception):
    """No operation meets the constraints at these sizes. ``cut`` parts them from those that do."""

    def __init__(self, cut: Cut | None = None, nearest: np.ndarray | None = None) -> None:
        self.cut, self.nearest = cut, nearest
