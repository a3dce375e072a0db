"""Sizes under market dispatch, for an objective or a target that is not the owner's profit.

A ratio over CO2 would gladly shut the coal unit. So the unit is committed for profit, the sizes
are searched with that commitment held, and the two take turns. No bound follows from that.
"""

from dataclasses import replace

import numpy as np

from sapg_opt.operation import ledger
from sapg_opt.operation.ledger import BENEFIT
from sapg_opt.operation.market.firing_map import LOAD
from sapg_opt.operation.market.price_taker import HeldLedger
from sapg_opt.operation.year import Year
from sapg_opt.optimization.dispatch.dispatcher import Dispatcher
from sapg_opt.optimization.dispatch.market_dispatcher import MarketDispatcher
from sapg_opt.optimization.problem import Problem, Sum
from sapg_opt.optimization.sizing.solving import Answer, Solver, nothing_built

NO_BOUND = (
    "No bound is proven. The unit's load and starts follow profit, so they change with the design "
    "in ways that this objective does not steer. The sizes are the best found with them held."
)
_OF_THE_SUN = [ledger.ELECTRICITY, ledger.SOLAR_VALUE, ledger.HEAT, ledger.OWN]
_TURNS = 2


def follows_profit(problem: Problem) -> bool:
    """Whether the objective weighs coal and power as the owner's profit does."""
    year, objective = problem.year, problem.objective
    weights = objective.weights_at(np.inf)
    if objective.is_fraction or problem.target or weights[BENEFIT] <= 0:
        return False
    others = np.delete(weights / weights[BENEFIT], [BENEFIT, *_OF_THE_SUN])
    return year.market is not None and bool((np.abs(others) < 1e-12).all())


def owners_weights(problem: Problem) -> np.ndarray:
    """Return profit, with any support for solar electricity that the objective counts."""
    weights = problem.objective.weights_at(np.inf)
    if problem.objective.is_fraction or weights[BENEFIT] <= 0:
        return problem.year.profit_weights
    return np.where(np.isin(range(len(weights)), [BENEFIT, *_OF_THE_SUN[:3]]), weights, 0.0)


def solve_in_turns(problem: Problem, dispatcher: MarketDispatcher) -> tuple[Answer | None, Solver]:
    market, weights = dispatcher.market, owners_weights(problem)
    load, best = market.baseline_firing[LOAD], None
    for _ in range(1 if problem.space.box.is_point else _TURNS):
        within = market.around(load)
        held = _profitable(dispatcher.held_year(weights, within), weights)
        without_heat = dispatcher.fired(held.at_rest(), weights, within).totals
        solver = Solver(
            _shifted(problem, held, without_heat),
            Dispatcher(held, problem.space, dispatcher.effort, dispatcher.choice),
        )
        if (found := solver.solve(proves=False)) is None or found.setting is None:
            return best or (found and nothing_built(problem.year)), solver
        target = problem.target_at(found.sizes)
        runs = [dispatcher.fired(found.run.schedule, weights, within)]
        if dispatcher.effort.seconds_left > 0:
            runs = [*filter(None, [dispatcher.run_in_time(found.sizes, weights)]), *runs]
        run = next(
            (run for run in runs if not target or target.attained(run.totals) >= 1 - 1e-4), None
        )
        if run and run.schedule.firing is not None:
            answer = replace(found, ratio=problem.ratio(found.sizes, run.totals), run=run)
            best = answer if best is None or answer.ratio < best.ratio else best
            load = run.schedule.firing[LOAD]
        if not dispatcher.effort.seconds_left:
            break
    return best, solver


def _profitable(held: Year, weights: np.ndarray) -> Year:
    """Close each curve at the heat that earns most, since the owner would deliver no more."""
    book = held.ledger
    assert isinstance(book, HeldLedger)
    value = book.value(weights).value[:, 0]
    last = np.minimum(np.arange(len(value))[:, None], value.argmax(axis=0))
    at_knots = np.take_along_axis(book.at_knots, last[None], axis=1)
    curves = book.electricity.capped(at_knots[ledger.HEAT, -1])
    return replace(held, ledger=replace(book, electricity=curves, at_knots=at_knots))


def _shifted(problem: Problem, held: Year, without_heat: np.ndarray) -> Problem:
    """Count what the commitment changes without any heat as a constant."""

    def shifted(one: Sum) -> Sum:
        return one.plus(float(one.weights @ without_heat))

    goal, target = problem.objective, problem.target
    goal = replace(goal, numerator=shifted(goal.numerator), denominator=shifted(goal.denominator))
    target = replace(target, excess=shifted(target.excess)) if target else None
    return replace(problem, year=held, objective=goal, target=target)
