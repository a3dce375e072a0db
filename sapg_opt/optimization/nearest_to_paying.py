"""Where no design pays: the one that earns back the largest share of its cost.

The least loss would always be that of the smallest field. This one is the first to pay as costs
fall. Economies of scale mostly make it large, and a floor keeps it useful where there are none.
"""

from dataclasses import replace

import numpy as np

from sapg_opt.operation.ratings import heat_per_effective_m2
from sapg_opt.optimization.optimum import Optimum, best_answer
from sapg_opt.optimization.problem import Sum
from sapg_opt.optimization.sizes import APERTURE

USEFUL_SHARE = 0.25  # of the heat that the plant takes at full load, under 800 W/m²


def nearest_to_paying(optimum: Optimum) -> Optimum | None:
    """Return None if no design keeps the limits, or the time is up."""
    problem, space = optimum.problem, optimum.problem.space
    goal, low = problem.objective, space.box.low.copy()
    if space.heat.has_aperture:
        useful_mw = USEFUL_SHARE * problem.year.source.heat_limit_mw
        useful_m2 = useful_mw / heat_per_effective_m2(space.heat, 800.0)
        low[APERTURE] = np.clip(useful_m2, low[APERTURE], space.box.high[APERTURE])
    costs = goal.numerator.of_sizes
    usual = float(costs(space.typical))  # keeps the value in money, which the tolerances expect
    per_cost = Sum(lambda vector: costs(vector) / usual, 0 * goal.denominator.weights)
    for least in (low, space.box.low):  # a budget may not reach a useful size
        built = replace(space, box=replace(space.box, low=least), may_build_nothing=False)
        ratio = replace(problem, space=built, objective=replace(goal, denominator=per_cost))
        answer, _ = best_answer(ratio, optimum.methods)
        if answer is not None:
            value = problem.value(answer.sizes, answer.run.totals)
            return Optimum(problem, optimum.methods, replace(answer, value=value))
    return None
