"""Operation that must reach a target: find the price on the target that just reaches it."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Generic, TypeVar

import numpy as np

from sapg_opt.optimization.objectives import Target

Answer = TypeVar("Answer")
_ROUNDS = 5


@dataclass(frozen=True, eq=False)
class Trial(Generic[Answer]):
    answer: Answer
    totals: np.ndarray


def bracket_target(
    solve: Callable[[np.ndarray], Trial[Answer]],
    weights: np.ndarray,
    target: Target | None,
    close: float = 1e-4,
) -> list[Trial[Answer]]:
    """Return the best answer, or two neighbours on the frontier: below the target and above it.

    Where the target is out of reach, the last is the one that comes closest. The search stops
    once a step gains less than the share ``close``.
    """
    below = solve(weights)
    if target is None or target.attained(below.totals) >= 1:
        return [below]
    above = solve(target.weights)
    if target.attained(above.totals) < 1:
        return [below, above]
    for _ in range(_ROUNDS):
        change = above.totals - below.totals
        priced = weights + max(-(weights @ change) / (target.weights @ change), 0) * target.weights
        trial = solve(priced)
        gain = priced @ (trial.totals - below.totals)
        below, above = (below, trial) if target.attained(trial.totals) >= 1 else (trial, above)
        if gain <= close * abs(weights @ trial.totals):
            break
    return [below, above]


def blended_totals(trials: list[Trial[Answer]], target: Target | None) -> np.ndarray:
    """Return the totals of the blend of a bracket that just reaches the target."""
    if len(trials) == 1 or target is None or target.attained(trials[1].totals) < 1:
        return trials[-1].totals
    low, high = (target.attained(trial.totals) for trial in trials)
    return trials[0].totals + (1 - low) / (high - low) * (trials[1].totals - trials[0].totals)
