"""Objectives and targets, as sums of a year's totals."""

from dataclasses import dataclass

import numpy as np

from sapg_opt.economics.annual import YearTotals, baseline_annual_cost
from sapg_opt.errors import InputError, suggestion
from sapg_opt.operation.figures import baseline_totals
from sapg_opt.operation.ledger import weights
from sapg_opt.operation.year import Year

DESIGN_OBJECTIVES = ("lcoe", "abatement-cost", "npv", "plant-lcoe", "co2")
OPERATING_BENEFIT = "operating-benefit"


@dataclass(frozen=True, eq=False)
class Sum:
    """A constant plus a weighted sum of the totals."""

    weights: np.ndarray
    constant: float = 0.0

    def __call__(self, totals: np.ndarray) -> float:
        return float(self.weights @ totals) + self.constant


_ONE = Sum(weights(), 1.0)


@dataclass(frozen=True, eq=False)
class Objective:
    """Minimise the *ratio* (cost_weight × annual cost + numerator) / denominator.

    Users see ``shown_per_ratio`` times it, which is negative where they maximise.
    """

    name: str
    cost_weight: float
    numerator: Sum
    denominator: Sum
    shown_per_ratio: float

    @property
    def is_fraction(self) -> bool:
        return bool(self.denominator.weights.any())

    @property
    def weighs_two_things(self) -> bool:
        """Whether the best operation depends on the ratio."""
        return self.is_fraction and bool(self.numerator.weights.any())

    def ratio(self, annual_cost: float, totals: np.ndarray) -> float:
        amount = self.denominator(totals)
        cost = self.cost_weight * annual_cost + self.numerator(totals)
        return cost / amount if amount > 0 else np.inf

    def weights_at(self, ratio: float) -> np.ndarray:
        """Return what Dinkelbach's step maximises. At no known ratio it is the denominator."""
        if not self.is_fraction:
            return -self.numerator.weights
        if not np.isfinite(ratio):
            return self.denominator.weights
        return ratio * self.denominator.weights - self.numerator.weights


@dataclass(frozen=True, eq=False)
class Target:
    """The weighted sum of the totals must reach ``least``."""

    key: str
    weights: np.ndarray
    least: float

    def attained(self, totals: np.ndarray) -> float:
        """Return the share of the target that these totals reach."""
        return float(self.weights @ totals) / self.least


def checked_objective(name: object, choices: tuple[str, ...]) -> str:
    spelled = str(name).strip().lower().replace("_", "-")
    if spelled not in choices:
        raise InputError(f"Unknown objective '{name}'. {suggestion(spelled, choices)}")
    return spelled


def objective_of(year: Year, name: str) -> Objective:
    """These restate ``economic_figures``."""
    costs = year.costs
    running = weights(electricity_mwh=costs.per_electricity_mwh, heat_mwh=costs.per_heat_mwh)
    net = Sum(running - weights(benefit=1.0))
    if name == "lcoe":
        return Objective(name, 1.0, Sum(running), Sum(weights(electricity_mwh=1.0)), 1e-3)
    if name == "abatement-cost":
        return Objective(name, 1.0, net, Sum(weights(co2_t=1.0)), 1.0)
    if name == "npv":
        return Objective(name, 1.0, net, _ONE, -costs.present_value_factor)
    if name == "co2":
        return Objective(name, 0.0, Sum(weights(co2_t=-1.0)), _ONE, -1.0)
    if name == OPERATING_BENEFIT:
        return Objective(name, 0.0, net, _ONE, -1.0)
    baseline = _without_sun(year)
    weight = costs.worth.degrading / costs.worth.level
    cost = Sum(weight * (net.weights + weights(revenue=1.0)), baseline_annual_cost(costs, baseline))
    generation = Sum(weights(extra_mwh=weight), baseline.baseline_generation_mwh)
    return Objective(name, weight, cost, generation, 1e-3)


def target_of(year: Year) -> Target | None:
    design = year.case.design
    if design.min_co2_avoided_t is not None:
        return Target("design.min_co2_avoided_t", weights(co2_t=1.0), design.min_co2_avoided_t)
    if (share := design.min_solar_share) is not None:
        least_mwh = max(share * _without_sun(year).baseline_generation_mwh, 1e-9)
        by_total = weights(electricity_mwh=1.0, extra_mwh=-share)
        return Target("design.min_solar_share", by_total, least_mwh)
    return None


def _without_sun(year: Year) -> YearTotals:
    return YearTotals(
        **baseline_totals(year),
        solar_heat_mwh=0.0,
        solar_electricity_mwh=0.0,
        coal_saved_t=0.0,
        co2_avoided_t=0.0,
        extra_generation_mwh=0.0,
        extra_revenue=0.0,
    )
