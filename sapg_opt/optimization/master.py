"""The master problem: the best design in a box, were the cuts all that limited operation."""

from dataclasses import dataclass

import numpy as np

from sapg_opt.economics.costs import Sizes
from sapg_opt.errors import SolveError
from sapg_opt.operation.ledger import TOTALS
from sapg_opt.optimization.cuts import Cut
from sapg_opt.optimization.problem import Problem
from sapg_opt.optimization.programme import Family, Linear, Programme
from sapg_opt.optimization.space import APERTURE, Box, ratings_of

_LEAST_AMOUNT = 1e-6  # of a typical denominator


@dataclass(frozen=True, eq=False)
class Estimate:
    """No design in the box has a lower ratio. The rest describes the one that comes closest."""

    ratio: float
    ratings: np.ndarray
    totals: np.ndarray  # without standby power
    amount: float  # the denominator
    annual_cost: float
    target_price: float  # in the numerator
    limit_prices: list[float]  # by how much the ratio falls as each limit's excess may rise


def solve_master(
    problem: Problem, box: Box, cuts: list[Cut], typical: np.ndarray
) -> Estimate | None:
    """Blend the box's corners. A concave cost is never below the blend of its values there.

    Dividing all variables by the denominator makes the ratio linear (Charnes and Cooper).
    ``typical`` totals scale the variables. None means that the box holds no feasible design.
    """
    if any(cut.constant == -np.inf for cut in cuts):
        return None
    objective, space, year = problem.objective, problem.space, problem.year
    sizes = space.least_sizes(box, box.corners)
    annual_costs = np.array([year.costs.annual(one) for one in sizes])
    apertures_m2 = np.array([one.aperture_m2 for one in sizes])
    unit = float(np.abs(objective.denominator.weights) @ typical) + objective.denominator.constant

    lp = Programme()
    blend = lp.variable("blend", "Of the corners", np.ones(len(sizes), dtype=bool))
    gross = lp.variable("totals", "Scaled", np.ones(len(TOTALS), dtype=bool), lower=-np.inf)
    gross, scale = gross * typical, blend.sum()
    net = gross - (blend * apertures_m2).sum() * year.standby_per_m2

    def require(name: str, rows: Linear, lower: float = -np.inf) -> tuple[Family, np.ndarray]:
        size = np.maximum(np.abs(rows.factor).max(axis=-1), 1e-300)
        return lp.require(name, name, rows * (1 / size), lower=lower), size

    amount = (net * objective.denominator.weights).sum() + scale * objective.denominator.constant
    require("denominator", amount - unit, lower=0.0)
    require("least_amount", scale - 1 / _LEAST_AMOUNT)
    earned = (gross[:, None] * np.array([cut.weights for cut in cuts]).T).sum()
    heights = box.corners @ np.array([cut.slopes for cut in cuts]).T + [c.constant for c in cuts]
    require("cuts", earned - (blend[:, None] * heights).sum())
    targets = []
    if target := problem.target:
        targets.append(require("target", scale * target.least - (net * target.weights).sum()))
    limits = []
    for limit in space.limits:
        true = [limit.excess(space.sizes(corner)) for corner in box.corners]
        excess = np.minimum(true, [limit.excess(one) for one in sizes])
        limits.append(lp.require(limit.key, "A limit", (blend * excess).sum()))
    cost = (blend * (objective.cost_weight * annual_costs + objective.numerator.constant)).sum()
    cost += (net * objective.numerator.weights).sum()
    size = float(np.abs(cost.factor).max()) or 1.0
    tolerances = {"primal_feasibility_tolerance": 1e-9, "dual_feasibility_tolerance": 1e-9}
    try:
        solution = lp.minimise(cost * (1 / size), presolve="off", **tolerances)
    except SolveError:  # nearly parallel cuts can defeat those tolerances
        solution = lp.minimise(cost * (1 / size), solver="ipm")
    if solution is None:
        return None
    scaled = max(float(solution(scale)), 1e-300)
    shares = np.maximum(solution(blend), 0.0) / scaled
    return Estimate(
        ratio=solution.objective * size / unit,
        ratings=shares @ box.corners,
        totals=solution(gross) / scaled,
        amount=unit / scaled,
        annual_cost=float(shares @ annual_costs),
        target_price=sum(float(solution.dual(row) * size / own) for row, own in targets),
        limit_prices=[float(solution.dual(row)) * size / unit * scaled for row in limits],
    )


def cost_errors(problem: Problem, box: Box, setting: np.ndarray, estimate: Estimate) -> np.ndarray:
    """Share out among the axes what the master's costs and limits fall short of the true."""
    space, year = problem.space, problem.year
    weight = problem.objective.cost_weight / estimate.amount

    def priced(sizes: Sizes) -> float:
        limits = zip(space.limits, estimate.limit_prices, strict=True)
        excess = sum(price * limit.excess(sizes) for limit, price in limits)
        return weight * year.costs.annual(sizes) + excess

    ratings, sags = ratings_of(setting), np.zeros(4)
    true, least = priced(space.sizes(ratings)), priced(*space.least_sizes(box, ratings[None]))
    for axis in np.flatnonzero(box.log_widths):
        ends = ratings_of(np.where(np.arange(4) == axis, [box.low, box.high], setting))
        low, high = map(priced, space.least_sizes(box, ends))
        share = (ratings[axis] - ends[0, axis]) / (ends[1, axis] - ends[0, axis])
        sags[axis] = abs(least - (1 - share) * low - share * high)
    sags[APERTURE] += abs(true - least)
    error = max(true - weight * estimate.annual_cost, 0.0)
    return sags * error / sags.sum() if sags.any() else sags


def axis_to_split(box: Box, errors: np.ndarray, shortfall: float) -> int:
    """The widths decide where no error shows, so that every box shrinks in the end."""
    widths = box.log_widths
    by_width = 0.02 * shortfall * widths / widths.max() if np.isfinite(shortfall) else widths
    return int(np.argmax(errors + by_width))
