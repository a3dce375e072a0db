"""The best sequence of modes when each step's gain in each mode is known."""

import numpy as np

from sapg_opt.operation.rules import OFF, Rules, Start


def best_runs_value(
    rules: Rules,
    start: Start,
    running: np.ndarray,
    resting: np.ndarray,
    start_cost: np.ndarray,
    switch_cost: float,
) -> float:
    """Return the most that runs of at least the minimum time can gain, less starts and switches.

    ``running`` is by (mode, step), and is −inf where a mode cannot run. The recursion goes back
    from the end, over the values of resting and of being free to leave each mode.
    """
    by_period = rules.by_period(np.add, running)
    rest, starting = rules.by_period(np.add, resting), start_cost[:: rules.steps_per_period]
    periods, least = len(rest), rules.periods_in_mode
    padded = np.pad(by_period, ((0, 2 - len(by_period)), (0, 0)), constant_values=-np.inf)
    windows = np.lib.stride_tricks.sliding_window_view(
        np.pad(padded, ((0, 0), (0, least - 1))), least, axis=1
    )
    columns = [*padded, *windows.sum(axis=-1), rest, starting]
    rows = zip(range(periods), *(column.tolist() for column in columns), strict=True)
    first, second, idle = [0.0] * (periods + least), [0.0] * (periods + least), 0.0
    for period, stay_1, stay_2, run_1, run_2, resting_gain, cost in reversed(list(rows)):
        enter_1, enter_2 = run_1 + first[period + least], run_2 + second[period + least]
        stop = resting_gain + idle
        first[period] = max(stop, stay_1 + first[period + 1], enter_2 - switch_cost)
        second[period] = max(stop, stay_2 + second[period + 1], enter_1 - switch_cost)
        idle = max(stop, enter_1 - cost, enter_2 - cost)
    if start.mode == OFF:
        return idle
    owed = rules.periods_owed(start)
    return float(padded[start.mode, :owed].sum()) + (first, second)[start.mode][owed]
