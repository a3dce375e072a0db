"""Pictures of a year's operation. Each function returns a figure."""

import calendar
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.colors import to_rgb
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from sapg_opt.errors import InputError
from sapg_opt.modes import FUEL_SAVING, POWER_BOOSTING
from sapg_opt.report.pictures.style import (
    BLUE,
    GREEN,
    GREY,
    ORANGE,
    PURPLE,
    RED,
    axis_label,
    new_axes,
)
from sapg_opt.results.record import YearRecord
from sapg_opt.results.scenarios import likeliest

_MODES = {FUEL_SAVING: ("Saving fuel", BLUE), POWER_BOOSTING: ("Boosting power", RED)}
_IDLE, _OUTAGE = "#f6f6f6", "#bdbdbd"
_WEEK_DAYS = 7
_MOST_DAYS_BY_DAY = 45
_MOST_TICKS = 14


def monthly_energy(result: YearRecord) -> Figure:
    """The field's heat and the solar electricity in each month; by day for a short run."""
    result = likeliest(result)
    hourly, time = result.hourly, result.hourly["time"].dt
    energy = pd.DataFrame(
        {
            "used": hourly["solar_heat_mw"],
            "field": hourly["field_heat_mw"],
            **{mode: hourly["solar_electricity_mw"] * (hourly["mode"] == mode) for mode in _MODES},
        }
    )
    by_day = len(hourly) * result.step_h <= 24 * _MOST_DAYS_BY_DAY
    if by_day:
        totals = energy.groupby(time.date, sort=False).sum() * result.step_h
        names, unit, title = [_day_name(day) for day in totals.index], "MWh", "Energy by day"
    else:
        years = result.period["years"] or 1
        totals = energy.groupby(time.month, sort=years > 1).sum() * result.step_h / 1e3 / years
        names, unit = [calendar.month_abbr[month] for month in totals.index], "GWh"
        title = "Energy by month" + (", in a mean year" if years > 1 else "")
    figure, heat = new_axes(title, height=5.0, rows=2)
    power, places = figure.axes[1], np.arange(len(totals))
    heat.bar(places, totals["field"], color="#f5dca3", label="Heat from the field")
    heat.bar(places, totals["used"], 0.55, color=ORANGE, label="Heat into the plant")
    below = np.zeros(len(totals))
    for mode, (label, colour) in _MODES.items():
        if totals[mode].any():
            power.bar(places, totals[mode], bottom=below, color=colour, label=label)
            below = below + totals[mode].to_numpy()
    heat.set_ylabel(f"Heat ({unit})")
    power.set_ylabel(f"Solar electricity ({unit})")
    _name_ticks(power, places, names)
    figure.legend(loc="outside lower center", ncols=4, frameon=False)
    return figure


def modes(result: YearRecord) -> Figure:
    """Each step's mode by day and hour. A deeper colour is more solar heat."""
    figure, axes = new_axes("Mode and solar heat, by day and hour", height=3.9)
    keys = draw_modes(axes, result)
    figure.legend(handles=keys, loc="outside lower center", ncols=4, frameon=False)
    return figure


def draw_modes(axes: Axes, result: YearRecord) -> list[Patch]:
    """Return the keys for a legend."""
    result = likeliest(result)
    hourly, (day, slot) = result.hourly, _days_and_slots(result)
    heat = hourly["solar_heat_mw"].to_numpy()
    depth = (0.25 + 0.75 * heat / max(heat.max(), 1e-9))[:, None]
    colours = np.tile(to_rgb(_IDLE), (len(hourly), 1))
    keys = [Patch(facecolor=_IDLE, edgecolor="0.8", label="No solar heat")]
    states = [(hourly["mode"] == mode, *key, depth) for mode, key in _MODES.items()]
    for steps, label, colour, shade in [*states, (hourly["load"] == 0, "Unit off", _OUTAGE, 1.0)]:
        if steps.any():
            colours = np.where(
                steps.to_numpy()[:, None], 1 - shade * (1 - np.array(to_rgb(colour))), colours
            )
            keys.append(Patch(facecolor=colour, label=label))
    image = np.ones((_steps_a_day(result), day[-1] + 1, 3))
    image[slot, day] = colours
    extent = (0, day[-1] + 1, 0, 24)
    axes.imshow(image, aspect="auto", origin="lower", extent=extent, interpolation="none")
    axes.grid(False)
    axes.set(ylabel="Hour of the day", yticks=range(0, 25, 6))
    dates = hourly["time"].groupby(day).first()
    if len(dates) <= _MOST_DAYS_BY_DAY:
        _name_ticks(axes, dates.index + 0.5, [_day_name(date) for date in dates])
    elif len(dates) <= 2 * 366:
        firsts = dates[dates.dt.day == 1]
        _name_ticks(axes, firsts.index, list(firsts.dt.strftime("%b")))
    else:
        starts = np.arange(0, len(dates) - 1, 365.25)
        _name_ticks(axes, starts, [f"Year {number + 1}" for number in range(len(starts))])
    return keys


def week(result: YearRecord, start: str | None = None) -> Figure:
    """Heat, price and storage in the week from ``start``, such as ``"06-21"``.

    By default it is a week without outage, the nearest to their mean in heat and load.
    """
    result = likeliest(result)
    day, slot = _days_and_slots(result)
    first = _typical_day(result, day) if start is None else _day_of(result, day, start)
    chosen = (day >= first) & (day < first + _WEEK_DAYS)
    steps, width = result.hourly[chosen], 1 / _steps_a_day(result)
    edges = day[chosen][0] + (slot[chosen][0] + np.arange(len(steps) + 1)) * width
    dates = steps["time"].groupby(day[chosen]).first()
    span = " to ".join(dict.fromkeys(_day_name(date) for date in dates.iloc[[0, -1]]))
    kind = "A typical week" if steps["load"].all() else "The week with the least outage"
    title = f"{kind}: {span}" if start is None and not chosen.all() else span
    in_market = "baseline_load" in steps
    title = (
        title.replace("The week with the least outage", "A typical week") if in_market else title
    )
    stores, follows_load = result.sizes.storage_mwh > 0, in_market or steps["load"].nunique() > 1
    panels = [("price", axis_label("Price", f"{result.economics['currency']}/MWh"), "0.2")]
    panels += [("storage_mwh", "Stored (MWh)", PURPLE)] * stores
    panels += [("net_power_mw", "Net power (MW)", GREEN)] * follows_load
    figure, heat = new_axes(title, height=2.4 + 1.5 * len(panels), rows=1 + len(panels))
    for mode, (label, colour) in _MODES.items():
        delivered = steps["solar_heat_mw"] * (steps["mode"] == mode)
        if delivered.any():
            heat.stairs(delivered, edges, fill=True, color=colour, alpha=0.85, label=label)
    heat.stairs(steps["field_heat_mw"], edges, color="0.15", linewidth=0.9, label="From the field")
    heat.set_ylabel("Solar heat (MW)")
    for axes, (column, label, colour) in zip(figure.axes[1:], panels, strict=True):
        if column == "storage_mwh":
            axes.fill_between(edges[1:], steps[column], color=colour, alpha=0.7, linewidth=0)
            axes.axhline(result.sizes.storage_mwh, color=GREY, linestyle="--", label="Tanks full")
        else:
            is_compared = in_market and column == "net_power_mw"
            name = "With the retrofit" if is_compared else None
            axes.stairs(steps[column], edges, baseline=None, color=colour, label=name)
            if is_compared:
                before = steps["baseline_net_power_mw"]
                axes.stairs(
                    before, edges, baseline=None, color="0.3", linestyle=":", label="Without it"
                )
        axes.set_ylabel(label)
    every = 1.0 if len(dates) > 3 else 0.25 if len(dates) > 1 else 0.125
    ticks = np.arange(dates.index[0], dates.index[-1] + 1, every)
    names = [f"{24 * (t % 1):02.0f}:00" if t % 1 else _day_name(dates[int(t)]) for t in ticks]
    figure.axes[-1].set(xticks=ticks, xticklabels=names, xlim=(edges[0], edges[-1]))
    figure.align_ylabels()
    figure.legend(loc="outside lower center", ncols=4, frameon=False)
    return figure


def _steps_a_day(result: YearRecord) -> int:
    return max(round(24 / result.step_h), 1)


def _days_and_slots(result: YearRecord) -> tuple[np.ndarray, np.ndarray]:
    """Count steps, since the stamps of joined years jump."""
    first = result.hourly["time"].iloc[0]
    offset = int((first.hour + first.minute / 60) / result.step_h + 1e-6)
    return np.divmod(offset + np.arange(len(result.hourly)), _steps_a_day(result))


def _typical_day(result: YearRecord, day: np.ndarray) -> int:
    """Of the weeks with the least outage, take the nearest to their mean in sun, heat and load."""
    steps = result.hourly[["field_heat_mw", "solar_heat_mw", "load"]]
    is_chosen = "baseline_load" in result.hourly  # in a market, hours off are part of the picture
    steps = steps.assign(outage=((steps["load"] == 0) & (not is_chosen)).astype(int))
    weeks = steps.groupby(day).sum().rolling(_WEEK_DAYS).sum().dropna()
    if weeks.empty:
        return 0
    weeks = weeks[weeks["outage"] < weeks["outage"].min() + 0.5].drop(columns="outage")
    distance = ((weeks / weeks.mean() - 1) ** 2).sum(axis=1)
    return int(distance.idxmin()) + 1 - _WEEK_DAYS


def _day_of(result: YearRecord, day: np.ndarray, start: str) -> int:
    dates = result.hourly["time"].dt.strftime("%Y-%m-%d")
    found = np.flatnonzero((dates == str(start)) | (dates.str[5:] == str(start)))
    if not len(found):
        raise InputError(
            f"start: expected a day from {dates.iloc[0][5:]} to {dates.iloc[-1][5:]}, as MM-DD or "
            f"YYYY-MM-DD; got '{start}'."
        )
    return int(day[found[0]])


def _day_name(date: Any) -> str:
    return f"{date.day} {date:%b}"


def _name_ticks(axes: Axes, places: Any, names: list[str]) -> None:
    every = max(-(-len(names) // _MOST_TICKS), 1)
    axes.set_xticks(places[::every], names[::every])
