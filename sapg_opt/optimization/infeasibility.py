"""Say why a problem has no answer, and name the constraints that are at fault."""

from collections.abc import Callable

import numpy as np

from sapg_opt.optimization.dispatch.selection import why_no_schedule
from sapg_opt.optimization.model.changes import Row
from sapg_opt.optimization.optimum import Methods, best_answer, listed
from sapg_opt.optimization.problem import Problem
from sapg_opt.optimization.search import Search
from sapg_opt.optimization.sizes import EXCHANGER

TOO_SHORT = "The time limit passed before any schedule was found. Allow more time."


def why_no_answer(
    search: Search,
    methods: Methods,
    rows: list[Row],
    read: Callable[[list[Row]], tuple[Problem, Methods]],
) -> str:
    """``read`` states the problem under some of the rows."""
    problem, keys = search.problem, list(dict.fromkeys(row.key for row in rows))
    if not search.effort.seconds_left:
        return TOO_SHORT
    if not keys and np.isfinite(search.best.value):
        return why_no_schedule(problem.year)
    if not keys:
        return (
            f"The objective {problem.objective.name} has no value, because no design makes "
            "solar electricity or avoids CO2 with this weather, load and mode."
        )
    if methods.additions and methods.need_exact and methods.exact().has_relaxed_solution:
        return (
            f"{listed(keys)} can be met by blending modes or with integers that are not "
            "whole, but no true schedule was found that does."
        )

    def has_answer_without(key: str) -> bool:
        answer, _ = best_answer(*read([row for row in rows if row.key != key]))
        return answer is not None

    at_fault = list(filter(has_answer_without, keys)) if len(keys) > 1 else keys
    return unmet(problem, at_fault or keys, search.best.attained)


def unmet(problem: Problem, keys: list[str], closest: float) -> str:
    of_the_case = [one.key for one in problem.targets if one.key.startswith("design.")]
    if of_the_case and of_the_case[0] in keys and np.isfinite(closest):
        others = [key for key in keys if key != of_the_case[0]]
        return (
            f"{of_the_case[0]}: no design within {listed(['the bounds', 'the land', *others])} "
            f"reaches the target. The best that was tried reaches {closest:.1%} of it."
        )
    message = f"No design within the bounds meets {listed(keys)}."
    if "design.max_capital" in keys:
        box, costs = problem.space.box, problem.year.costs
        smallest = box.low.copy()
        smallest[EXCHANGER] = box.high[EXCHANGER]
        least = costs.capital(problem.space.sizes(smallest))
        message += f" The smallest costs {least:,.0f} {costs.currency}."
    return message
