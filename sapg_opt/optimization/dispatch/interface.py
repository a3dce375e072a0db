"""What the search, the bound and the commands ask of operation, at a given load or in a market."""

from abc import ABC, abstractmethod
from collections.abc import Iterator

import numpy as np

from sapg_opt.economics.costs import Sizes
from sapg_opt.operation.rule_of_thumb import by_rule
from sapg_opt.operation.rules import OFF, Schedule
from sapg_opt.operation.year import Year
from sapg_opt.optimization.dispatch.lagrangian import Relaxation
from sapg_opt.optimization.dispatch.solutions import Cut, Plan, Run
from sapg_opt.optimization.dispatch.targets import spliced
from sapg_opt.optimization.envelopes import Envelope
from sapg_opt.optimization.problem import Effort, Objective, Problem, Target


class Dispatch(ABC):
    """Operation that maximises ``weights`` times the year's totals, without a solver."""

    true_evaluations = 40
    """How many runs the search can afford."""
    pursues_targets = True
    """Whether operation gives up earnings for a target. If not, the sizes must meet it."""
    has_one_future = True
    """Whether its steps form one sequence, which a solver or one relaxation can take whole."""

    def __init__(self, year: Year, effort: Effort) -> None:
        self.year, self.effort = year, effort

    @property
    @abstractmethod
    def holds_all_rules(self) -> bool:
        """Whether its runs obey all of the year's rules. If not, the exact dispatch must follow."""

    @abstractmethod
    def plan(self, sizes: Sizes, weights: np.ndarray) -> Plan:
        """Return a quick estimate of the best operation, which may break some rules."""

    @abstractmethod
    def run(self, sizes: Sizes, weights: np.ndarray) -> Run:
        """Return the best schedule found. Raise `NoOperation` if none obeys the rules."""

    @abstractmethod
    def cuts(self, over: Envelope, sizes: Sizes, weights: np.ndarray) -> Iterator[Cut]:
        """Yield planes above what operation can earn in a box, the quickest first."""

    @abstractmethod
    def relaxation(self, over: Envelope, sizes: Sizes, weights: np.ndarray) -> Relaxation:
        """Return the Lagrangian relaxation at the multipliers of this design's plan."""

    @abstractmethod
    def cut_at_no_price(self, over: Envelope, weights: np.ndarray) -> Cut:
        """Return the plane that holds if heat is free."""

    @abstractmethod
    def weights_for(self, objective: Objective, value: float) -> np.ndarray:
        """Return what operation maximises when the sizes are chosen for this objective."""

    @abstractmethod
    def serves(self, problem: Problem, with_solver: bool) -> bool:
        """Whether operation pursues the problem's aim and not its own. A solver holds targets."""

    def run_by_rule(self, sizes: Sizes, weights: np.ndarray) -> Run | None:
        """Return a legal run in the least time. The rule cannot take over a running exchanger."""
        return (
            self.as_run(by_rule(self.year, sizes, weights)) if self.year.start.mode == OFF else None
        )

    def spliced(self, sizes: Sizes, target: Target, below: Run, above: Run) -> Run:
        """Return a run between these two that just reaches the target."""
        return spliced(self.year, sizes, target, below, above)

    def as_run(self, schedule: Schedule) -> Run:
        return Run(schedule, self.year.gross_totals(schedule))
