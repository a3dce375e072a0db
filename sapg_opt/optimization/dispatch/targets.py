"""Operation that must reach a target, by a Lagrange multiplier on that target.

What operation earns is concave in how much of the target it reaches. Two answers that bracket the
target give a chord, whose slope is the next multiplier (Aneja and Nair, Management Science 25,
1979). A plan then blends the last two, and a run follows one for a while and then the other.
"""

from collections.abc import Callable
from typing import TypeVar

import numpy as np

from sapg_opt.economics.costs import Sizes
from sapg_opt.operation.rules import OFF, Schedule
from sapg_opt.operation.year import Year
from sapg_opt.optimization.dispatch.solutions import Plan, Run
from sapg_opt.optimization.problem import Target

Operation = TypeVar("Operation", Plan, Run)
_ROUNDS = 5


def bracket_target(
    solve: Callable[[np.ndarray], Operation],
    weights: np.ndarray,
    target: Target | None,
    close: float = 1e-4,
) -> list[Operation]:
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
        priced = weights + price_of([below, above], weights, target) * target.weights
        trial = solve(priced)
        gain = priced @ (trial.totals - below.totals)
        below, above = (below, trial) if target.attained(trial.totals) >= 1 else (trial, above)
        if gain <= close * abs(weights @ trial.totals):
            break
    return [below, above]


def price_of(bracket: list[Operation], weights: np.ndarray, target: Target) -> float:
    """Return what is given up for each share of the target, between the ends of a bracket."""
    change = bracket[-1].totals - bracket[0].totals
    gained = float(target.weights @ change)
    return max(-float(weights @ change) / gained, 0.0) if gained > 0 else 0.0


def blended_totals(trials: list[Operation], target: Target | None) -> np.ndarray:
    """Return the totals of the blend of a bracket that just reaches the target."""
    if len(trials) == 1 or target is None or target.attained(trials[1].totals) < 1:
        return trials[-1].totals
    low, high = (target.attained(trial.totals) for trial in trials)
    return trials[0].totals + (1 - low) / (high - low) * (trials[1].totals - trials[0].totals)


def spliced(year: Year, sizes: Sizes, target: Target, below: Run, above: Run) -> Run:
    """Follow ``above`` only for as long as the target needs. Hand over where the states agree."""
    first, then = above.schedule, below.schedule
    horizon = year.horizon(sizes)
    fuller = horizon.follow(first).storage_mwh >= horizon.follow(then).storage_mwh - 1e-9
    if year.rules.links_modes or year.rules.links_heats:
        fuller &= (first.mode == OFF) & (then.mode == OFF)
    ends = np.flatnonzero(fuller)
    ends = ends[(ends + 1) % year.rules.steps_per_period == 0]
    while len(ends):
        middle = len(ends) // 2
        handover = ends[middle] + 1
        schedule = Schedule.joined(
            [first.steps(slice(handover)), then.steps(slice(handover, None))]
        )
        totals = year.gross_totals(schedule)
        if target.attained(totals) >= 1:
            above, ends = Run(schedule, totals), ends[:middle]
        else:
            ends = ends[middle + 1 :]
    return above
