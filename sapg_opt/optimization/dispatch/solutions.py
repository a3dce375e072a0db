"""What a dispatch returns: a relaxed plan with its multipliers, a true run, or a cut."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from sapg_opt.economics.costs import Sizes
from sapg_opt.operation.market.price_taker import Commitment
from sapg_opt.operation.rules import Schedule


@dataclass(frozen=True, eq=False)
class Multipliers:
    """Lagrange multipliers, per MWh in each step. Any give a valid bound; the best make it tight.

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
    is_global: bool = False  # it then holds for every design, and not only in one box

    def __call__(self, ratings: np.ndarray) -> np.ndarray:
        return self.constant + ratings @ self.slopes


@dataclass(frozen=True, eq=False)
class Plan:
    """Operation in which a step may blend its choices. It may hold multipliers alone."""

    weights: np.ndarray
    multipliers: Multipliers
    heat_mw: np.ndarray = field(default_factory=lambda: np.zeros(0))
    totals: np.ndarray = field(default_factory=lambda: np.zeros(0))
    bought_mw: Mapping[str, np.ndarray] = field(default_factory=dict)
    commitment: Commitment | None = None  # of the coal unit, under market dispatch


@dataclass(frozen=True, eq=False)
class Run:
    """A schedule that obeys every rule, with its gross totals."""

    schedule: Schedule
    totals: np.ndarray


@dataclass(frozen=True, eq=False)
class Answer:
    """A design and its run, with the objective's value. Without a setting, nothing is built.

    ``target_prices`` are what the numerator would fall by, for each unit of excess allowed.
    The exact dispatch adds each variable of the model with its value, and the marginal values of
    the user's constraints: as (key, constraint, change of the value per unit of its right side).
    """

    value: float
    setting: np.ndarray | None
    sizes: Sizes
    run: Run
    target_prices: Sequence[float] = ()
    variables: Sequence[tuple[Any, float]] = ()
    duals: Sequence[tuple[str, Any, float]] = ()


class NoOperation(Exception):
    """No schedule obeys the rules at these sizes."""
