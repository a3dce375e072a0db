"""Rules that link one period to the next, as a state machine, and the best path through one.

The bound, the tighter bound and the repair all walk the same machine, so they obey the same rules.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from sapg_opt.operation.rules import OFF, Rules, Start

FORBIDDEN = -1
STAYING, STARTING, SWITCHING = range(3)
_ENTRIES_AT_ONCE = 20_000
_LEAST_BLOCK_PERIODS = 48


@dataclass(frozen=True, eq=False)
class Machine:
    """By (state, choice): the state that follows, and the row of the gains that the choice earns.

    The walk may begin in any state of ``first``.
    """

    following: np.ndarray
    row: np.ndarray
    first: list[int]


@dataclass(frozen=True, eq=False)
class Links:
    """A machine, with what each of its rows does with the heat and what it gains besides.

    ``action`` is 0 to rest, 1 + m to run in mode m, and 1 + modes + m to start it with heat for
    warming. ``gains`` are by (row, period). A choice binds for ``periods_committed`` at most.
    """

    machine: Machine
    action: np.ndarray
    gains: np.ndarray
    periods_committed: int

    @cached_property
    def moves(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Each distinct move's next state and action, and the move of each (state, choice)."""
        machine = self.machine
        action = np.append(self.action, 0)[machine.row]
        following = np.where(machine.row == FORBIDDEN, 0, machine.following)
        pairs = np.column_stack([following.ravel(), action.ravel()])
        distinct, number = np.unique(pairs, axis=0, return_inverse=True)
        return distinct[:, 0], distinct[:, 1], number.reshape(action.shape)

    def choice_gains(self, periods: np.ndarray) -> np.ndarray:
        """Return the gains by (state, choice, period)."""
        gains = np.vstack([self.gains[:, periods], np.full(len(periods), -np.inf)])
        return gains[self.machine.row]


def mode_links(rules: Rules, modes: int, start: Start, steps: int, money: float) -> Links:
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
    return Links(Machine(following, row, [first]), action, gains, rules.periods_committed)


def in_blocks(values: np.ndarray, length: int) -> np.ndarray:
    """Return (period in its block, ..., block) from (..., period), with zeros after the last."""
    padding = [(0, 0)] * (values.ndim - 1) + [(0, -values.shape[-1] % length)]
    blocks = np.pad(values, padding).reshape(*values.shape[:-1], -1, length)
    return np.ascontiguousarray(np.moveaxis(blocks, -1, 0))


class Walk:
    """The best path through a machine, given the gains by (row, period).

    Python is slow at one period after another, so blocks of periods go back side by side. Each
    ends on the values with which the next begins, and goes again until those stop changing.
    """

    def __init__(
        self, machine: Machine, gains: np.ndarray, length: int = 0, keeps_path: bool = False
    ) -> None:
        self.machine, self._periods = machine, gains.shape[-1]
        count = min(_ENTRIES_AT_ONCE // machine.row.size, self._periods // _LEAST_BLOCK_PERIODS)
        self.length = length or -(-self._periods // (count if count > 7 else 1))
        blocks = in_blocks(gains, self.length)
        self._gains = np.concatenate([blocks, np.full_like(blocks[:, :1], -np.inf)], axis=1)
        shape = (len(machine.row), blocks.shape[-1])
        self._choices = np.zeros((self.length * keeps_path, *shape), dtype=np.uint8)
        lasts, firsts, stale = np.zeros(shape), np.zeros(shape), np.arange(shape[1])
        while len(stale):
            firsts[:, stale] = self._back(lasts[:, stale], stale)
            tops = np.nan_to_num(firsts.max(axis=0), neginf=0.0)
            known = (firsts - tops)[:, 1:]
            is_same = np.isclose(known, lasts[:, :-1], rtol=1e-10, atol=1e-12 * np.abs(tops).max())
            stale, lasts[:, :-1] = np.flatnonzero(~is_same.all(axis=0)), known
        later = np.cumsum(tops[::-1])[::-1]
        self.values = np.column_stack([firsts + later - tops, np.zeros(shape[0])])
        """The most that can be gained from each state, at the start of each block and the end."""

    @property
    def value(self) -> float:
        return float(self.values[self.machine.first, 0].max())

    def _back(self, values: np.ndarray, blocks: np.ndarray) -> np.ndarray:
        following, row = self.machine.following, self.machine.row
        gains = self._gains if len(blocks) == self._gains.shape[-1] else self._gains[..., blocks]
        for period in reversed(range(self.length)):
            options = values.take(following, axis=0)
            options += gains[period].take(row, axis=0)
            if len(self._choices):
                self._choices[period][:, blocks] = options.argmax(axis=1)
            values = options.max(axis=1)
        return values

    def rows(self) -> np.ndarray:
        """Return the row of the gains that the best path earns in each period."""
        machine, choices = self.machine, self._choices
        state = machine.first[int(self.values[machine.first, 0].argmax())]
        following, row, rows = machine.following.tolist(), machine.row.tolist(), []
        for period in range(self._periods):
            block, within = divmod(period, self.length)
            choice = choices.item(within, state, block)
            rows.append(row[state][choice])
            state = following[state][choice]
        return np.array(rows)
