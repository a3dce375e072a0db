"""The next day or week: a part of the year, from a given state."""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from sapg_opt.economics.costs import Sizes
from sapg_opt.errors import InputError
from sapg_opt.modes import MODES, checked_mode
from sapg_opt.operation.rules import OFF, Start, UnitStart
from sapg_opt.operation.year import Year

_ANY_LEAP_YEAR = 2000


@dataclass(frozen=True)
class State:
    """The retrofit just before the first step, for `schedule`.

    Parameters
    ----------
    storage_mwh : float
        The heat in the tanks.
    mode : str
        ``off``, ``fuel-saving`` or ``power-boosting``.
    hours_in_mode : float
        How long that mode has run; by default longer than its minimum time.
    solar_heat_mw : float, optional
        The heat that flows, which limits the first ramp. Without it any heat can follow.
    unit : str, optional
        Under market dispatch, whether the coal unit is ``on`` or ``off``; by default either.
    unit_hours : float
        How long it has been so; by default long enough for any rule.
    unit_load : float, optional
        Its firing, as a share of the rating, from which it ramps; by default any.
    """

    storage_mwh: float = 0.0
    mode: str = "off"
    hours_in_mode: float = math.inf
    solar_heat_mw: float | None = None
    unit: str | None = None
    unit_hours: float = math.inf
    unit_load: float | None = None


def narrowed(year: Year, sizes: Sizes, start: Any, hours: float | None, state: State) -> Year:
    """Without a start or a length, the whole year is kept. A start alone gives one day."""
    before = replace(_start(year, sizes, state), unit=_unit_start(year, state))
    if start is None and hours is None:
        return year.starting(before)
    hours, step_h = 24.0 if hours is None else hours, year.rules.step_h
    first = 0 if start is None else _step_at(year.weather.index, start)
    left_h = (len(year) - first) * step_h
    if not step_h <= hours <= left_h + 1e-9:
        raise InputError(
            f"hours: expected from {step_h:g} to the {left_h:g} that the weather holds after "
            f"{year.weather.index[first]}, got {hours:g}."
        )
    return year.window(slice(first, first + round(hours / step_h)), before)


def _step_at(times: pd.DatetimeIndex, start: Any) -> int:
    """A time in another year, or in none, means the same day and hour of the weather's."""
    text = str(start).strip()
    try:
        is_yearless = text[2:3] == "-"
        time = pd.to_datetime(f"{_ANY_LEAP_YEAR}-{text}" if is_yearless else text, format="ISO8601")
    except ValueError:
        time = pd.NaT
    if pd.isna(time) or time.tzinfo is not None:
        raise InputError(
            f"start: expected local standard time such as '2024-06-21', '06-21' or "
            f"'06-21 06:00', got '{text}'."
        )
    matches = np.flatnonzero(times.strftime("%m-%d %H:%M") == time.strftime("%m-%d %H:%M"))
    if not len(matches):
        raise InputError(
            f"start: no step begins at {text}. The weather runs from {times[0]} to {times[-1]}."
        )
    return int(matches[np.argmax(times.year[matches] == time.year)])


def _start(year: Year, sizes: Sizes, state: State) -> Start:
    rules, mode = year.rules, checked_mode(state.mode, ("off", *MODES))
    heat_mw = state.solar_heat_mw
    if not 0 <= state.storage_mwh <= sizes.storage_mwh * (1 + 1e-3):
        raise InputError(
            f"initial storage: expected from 0 to the design's {sizes.storage_mwh:,.1f} MWh, got "
            f"{state.storage_mwh:g} MWh."
        )
    level_mwh = min(state.storage_mwh, sizes.storage_mwh)
    if mode == "off":
        if heat_mw:
            raise InputError("initial heat: heat that flows needs an initial mode other than off.")
        return Start(level_mwh, OFF)
    if year.market:
        if state.unit == "off":
            raise InputError("initial mode: no solar heat can flow while the unit is off.")
        mode = year.ledger.modes[0]
    if mode not in year.ledger.modes:
        raise InputError(f"initial mode: '{mode}' is not the mode asked for; use the mode 'mixed'.")
    if heat_mw is not None and not 0 <= heat_mw <= sizes.exchanger_mw * (1 + 1e-3):
        raise InputError(
            f"initial heat: expected from 0 to the exchanger's {sizes.exchanger_mw:,.1f} MW, got "
            f"{heat_mw:g} MW."
        )
    if not state.hours_in_mode >= 0:
        raise InputError(f"hours in mode: expected 0 or more, got {state.hours_in_mode:g}.")
    periods = np.floor(state.hours_in_mode / (rules.step_h * rules.steps_per_period) + 1e-9)
    heat_mw = None if heat_mw is None else min(heat_mw, sizes.exchanger_mw)
    return Start(level_mwh, year.ledger.modes.index(mode), float(periods), heat_mw)


def _unit_start(year: Year, state: State) -> UnitStart:
    if (state.unit, state.unit_hours, state.unit_load) == (None, math.inf, None):
        return UnitStart()
    if year.market is None:
        raise InputError("initial unit: the coal unit's state needs operation.dispatch = 'market'.")
    if state.unit not in ("on", "off"):
        raise InputError(f"initial unit: expected 'on' or 'off', got {state.unit!r}.")
    if not state.unit_hours >= 0:
        raise InputError(f"unit hours: expected 0 or more, got {state.unit_hours:g}.")
    rules, load = year.market.rules, state.unit_load
    if load is not None and (
        state.unit == "off" or not rules.minimum_load <= load <= rules.maximum_load
    ):
        raise InputError(
            f"initial load: expected a running unit's, from {rules.minimum_load:g} to "
            f"{rules.maximum_load:g}; got {load:g}."
        )
    steps = float(np.floor(state.unit_hours / rules.step_h + 1e-9))
    return UnitStart(state.unit == "on", steps, load if rules.is_ramped else None)
