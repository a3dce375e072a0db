"""Buffer tanks: what it takes to hold the heat at one level through each control interval."""

from dataclasses import replace

import numpy as np

from sapg_opt.economics.costs import Sizes
from sapg_opt.operation.figures import valve_moves
from sapg_opt.operation.rules import Schedule
from sapg_opt.operation.year import Year


def buffer_figures(year: Year, sizes: Sizes, schedule: Schedule) -> dict[str, float]:
    """Compare the schedule with valves that follow the sun from step to step.

    The buffer needed is the smallest lossless tank in which every interval can be held at its own
    mean heat: the widest swing of the running sum of the heat above that mean.
    """
    rules, limit_mw = year.rules, year.ledger.electricity.limit_mw.max(axis=0)
    usable_mw = np.minimum(
        year.horizon(sizes).collected_mw, np.minimum(limit_mw, sizes.exchanger_mw)
    )
    mean_mw = rules.held(np.add, usable_mw) / rules.held(np.add, np.ones(len(year)))
    needed_mwh = float(np.ptp(np.append(np.cumsum(usable_mw - mean_mw), 0.0))) * rules.step_h
    moves = valve_moves(year, sizes, schedule)
    unbuffered = valve_moves(year, sizes, replace(schedule, heat_mw=usable_mw))
    return {
        "needed_mwh": needed_mwh,
        "needed_hours": needed_mwh / sizes.exchanger_mw,
        "valve_moves": moves,
        "valve_moves_unbuffered": unbuffered,
        "valve_moves_saved": unbuffered - moves,
    }
