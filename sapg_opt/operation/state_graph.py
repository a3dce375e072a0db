"""Rules that link one period to the next, as a state graph, and the longest path through one.

A state holds all that the rules must remember, such as the periods that a mode must still run. A
schedule obeys the rules exactly if it is a path through the graph, so dynamic programming
backwards in time finds the best (Bellman's principle). The dispatch and the bound share the graph.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from sapg_opt.kernels import kernel
from sapg_opt.operation.rules import OFF, Rules, Start

FORBIDDEN = -1
STAYING, STARTING, SWITCHING = range(3)


@dataclass(frozen=True, eq=False)
class StateGraph:
    """By (state, choice): the state that follows, and the row of the gains that the choice earns.

    A path may begin in any state of ``first``.
    """

    following: np.ndarray
    row: np.ndarray
    first: list[int]


class Arcs(NamedTuple):
    """Each distinct arc's next state and action, and its ``number`` for each (state, choice)."""

    following: np.ndarray
    action: np.ndarray
    number: np.ndarray
    row: np.ndarray
    gains: np.ndarray


@dataclass(frozen=True, eq=False)
class WeightedGraph:
    """A state graph, with what each of its rows does with the heat and what it gains besides.

    ``action`` is 0 to rest, 1 + m to run in mode m, and 1 + modes + m to start it with heat for
    warming. ``gains`` are by (row, period).
    """

    states: StateGraph
    action: np.ndarray
    gains: np.ndarray

    @cached_property
    def arcs(self) -> Arcs:
        row = self.states.row
        action = np.append(self.action, 0)[row]
        following = np.where(row == FORBIDDEN, 0, self.states.following)
        pairs = np.column_stack([following.ravel(), action.ravel()])
        distinct, number = np.unique(pairs, axis=0, return_inverse=True)
        next_states, actions = distinct.T
        return Arcs(next_states, actions, number.reshape(action.shape), row, self.gains)


def mode_graph(rules: Rules, modes: int, start: Start, steps: int, money: float) -> WeightedGraph:
    """State 0 is rest. Each other is a mode, with the periods that it must still run.

    Choice 0 is to rest, and choice 1 + m to run in mode m. Row 0 is of resting, and row
    1 + kind × modes + m of ``STAYING`` in, ``STARTING`` or ``SWITCHING`` into mode m.
    """
    owed_first = rules.periods_owed(start)
    depth = max(rules.periods_in_mode, owed_first + 1)
    following, row = np.zeros((2, 1 + modes * depth, 1 + modes), dtype=int)
    for state in range(len(row)):
        mode, owed = divmod(state - 1, depth) if state else (OFF, 0)
        row[state] = FORBIDDEN if owed else 0
        for other in [mode] if owed else range(modes):
            kind = STAYING if other == mode else SWITCHING if state else STARTING
            then_owed = max(owed - 1, 0) if kind == STAYING else rules.periods_in_mode - 1
            following[state, 1 + other] = 1 + other * depth + then_owed
            row[state, 1 + other] = 1 + kind * modes + other
    first = 0 if start.mode == OFF else 1 + start.mode * depth + owed_first
    kinds, running = np.divmod(np.arange(3 * modes), modes)
    action = np.append(0, 1 + running + modes * (kinds == STARTING) * (rules.start_up_h > 0))
    cost = np.append(0.0, (kinds == SWITCHING) * money * rules.switch_cost / rules.step_h)
    gains = np.broadcast_to(-cost[:, None], (len(cost), -(-steps // rules.steps_per_period)))
    return WeightedGraph(StateGraph(following, row, [first]), action, gains)


def longest_path(states: StateGraph, gains: np.ndarray) -> tuple[float, np.ndarray]:
    """Return the most that can be gained, and the row of the gains earned in each period."""
    rows = np.zeros(gains.shape[1], dtype=int)
    values = np.zeros((2, len(states.row)))
    choices = np.zeros((len(rows), len(states.row)), dtype=np.uint16)
    firsts = np.array(states.first)
    most = _longest_path(states.following, states.row, firsts, gains, values, choices, rows)
    return most, rows


@kernel
def _longest_path(
    following: np.ndarray,
    row: np.ndarray,
    firsts: np.ndarray,
    gains: np.ndarray,
    values: np.ndarray,
    choices: np.ndarray,
    rows: np.ndarray,
) -> float:
    for period in range(len(rows) - 1, -1, -1):
        now = period % 2
        for state in range(len(row)):
            most = -np.inf
            for choice in range(row.shape[1]):
                if row[state, choice] != FORBIDDEN:
                    later = values[1 - now, following[state, choice]]
                    worth = gains[row[state, choice], period] + later
                    if worth > most:
                        most, choices[period, state] = worth, choice
            values[now, state] = most
    state = firsts[0]
    for first in firsts:
        state = first if values[0, first] > values[0, state] else state
    value = values[0, state]
    for period in range(len(rows)):
        choice = choices[period, state]
        rows[period], state = row[state, choice], following[state, choice]
    return value
