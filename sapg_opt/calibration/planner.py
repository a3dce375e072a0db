"""The bookkeeping of a fit: its unknowns, and the edits that put them into the case."""

import re
from dataclasses import dataclass, field
from typing import Any, Literal

import numpy as np
import pandas as pd

from sapg_opt.calibration.agreement import solved_at
from sapg_opt.calibration.measured_rows import MeasuredRows
from sapg_opt.case.quantities import Curve
from sapg_opt.errors import SolveError
from sapg_opt.plant.building import PlantBuilder
from sapg_opt.plant.solving.design_solve import constants_of

_WIDER_IF_ASSUMED = 2.5
_MARKED_KEY = re.compile(r"\[([\w.]+)\] ?(?:([\w.]+) *=)?")
_SAME_LOAD = 0.07  # points of a curve lie no closer than this
# A number is fitted always; or if the data narrow it down; or only if it explains something; or
# only if it explains much that no other number can.
When = Literal["always", "identified", "useful", "last-resort"]


@dataclass(frozen=True)
class Unknown:
    """A number of the case. A curve's point is ``tied_to`` the next one towards design.

    Its ``spread`` is then that of the step between the two, and ``step_bounds`` say how far that
    step may move. One that is not ``free`` is never fitted, and only widens the uncertainty of the
    others. Numbers of one ``group`` are fitted together or not at all.
    """

    key: str
    unit: str
    prior: float
    spread: float
    bounds: tuple[float, float]
    free: bool = True
    when: When = "identified"
    group: str = ""
    start: float = np.nan  # a better first guess than the prior
    curve: str = ""
    share: float = 1.0
    tied_to: str = ""
    step_bounds: tuple[float, float] = (-np.inf, np.inf)

    def is_at_bound(self, value: float) -> bool:
        return any(abs(value - bound) < 0.01 * self.spread for bound in self.bounds)


@dataclass
class Plan:
    """``edits`` make the case that is fitted, by dotted key; None removes a key.

    ``restated`` lists, by the key that gets a value, the key that it replaces.
    """

    unknowns: list[Unknown] = field(default_factory=list)
    edits: dict[str, Any] = field(default_factory=dict)
    restated: dict[str, str] = field(default_factory=dict)
    assumed: dict[str, str] = field(default_factory=dict)  # the reason for an edit that is a guess
    notes: list[str] = field(default_factory=list)


def quantity_text(value: float, unit: str) -> float | str:
    return f"{value:.6g} {unit}" if unit else float(f"{value:.6g}")


def _holding(bounds: tuple[float, float], prior: float) -> tuple[float, float]:
    return min(bounds[0], prior), max(bounds[1], prior)


def _is_stray(share: float, value: float, points: pd.DataFrame) -> bool:
    """Whether the case's own point, between two measured ones, would make a dip or a hump there.

    No row sees such a point, so the fit would only carry it along with its neighbours.
    """
    above = int(np.searchsorted(points["share"], share))
    pair = points.iloc[max(above - 1, 0) : above + 1].dropna()
    if len(pair) < 2 or (pair["share"] - share).abs().min() < _SAME_LOAD:
        return False
    carried = value + np.interp(share, pair["share"], pair["start"] - pair["prior"])
    was_between = pair["prior"].min() - 1e-6 <= value <= pair["prior"].max() + 1e-6
    return was_between and not pair["start"].min() <= carried <= pair["start"].max()


def without_needless(points: pd.DataFrame, tolerance: float) -> pd.DataFrame:
    """Drop the measured points that a straight line between the others passes this closely."""
    share, measured = points["share"].to_numpy(), points["start"].to_numpy()

    def miss(kept: list[int]) -> float:
        return float(np.abs(np.interp(share, share[kept], measured[kept]) - measured).max())

    kept = list(range(len(points)))
    while len(kept) > 2:
        fewer = min(([n for n in kept if n != dropped] for dropped in kept[1:-1]), key=miss)
        if miss(fewer) > tolerance:
            break
        kept = fewer
    return points.iloc[kept]


class Planner:
    def __init__(self, typed: PlantBuilder, rows: MeasuredRows) -> None:
        self.typed, self.rows, self.plant = typed, rows, typed.case.plant
        self.has, self.design = rows.quantities, typed.compiled.on_diagram
        self.sizes = constants_of(typed.blueprint, typed.compiled)
        self.plan = Plan()
        self._marked = tuple(
            "".join(f"{part}." for part in mark.groups() if part)
            for mark in map(_MARKED_KEY.match, typed.case.assumptions)
            if mark and mark[0].strip() != "[plant]"
        )

    def add(
        self,
        key: str,
        unit: str,
        spread: float,
        bounds: tuple[float, float],
        free: bool = True,
        prior: float | None = None,
        when: When = "identified",
        group: str = "",
    ) -> None:
        """``prior`` gives a value to a key that the case leaves out, or states in another way."""
        if prior is None:
            prior = self.typed.numbers[key]
        else:
            self.plan.edits[key] = quantity_text(prior, unit)
        if f"{key}.".startswith(self._marked):  # but a guess near its ceiling has little room
            spread = float(np.clip(bounds[1] - prior, spread, _WIDER_IF_ASSUMED * spread))
        bounds = _holding(bounds, prior)
        self.plan.unknowns.append(Unknown(key, unit, prior, spread, bounds, free, when, group))

    def add_law(self, key: str, spread: float, most: float) -> None:
        """Add a loss that the case may lack. It then stays out unless it explains something."""
        is_typed = key in self.typed.numbers
        prior = None if is_typed else 0.0
        self.add(
            key, "", spread, (0.0, most), prior=prior, when="identified" if is_typed else "useful"
        )

    def restate(self, old: str, new: str) -> None:
        self.plan.edits[old], self.plan.restated[new] = None, old

    def at_loads(self, spacing: float) -> pd.DataFrame:
        """Solve the case as typed where a curve gets its points: at the tests, or evenly spread."""
        rows, design_mw = self.rows, self.design[self.rows.power]
        load = np.sort(rows.power_mw) / design_mw
        low, high = np.quantile(load, [0.002, 0.998], method="nearest")
        levels = np.split(load, np.flatnonzero(np.diff(load) > _SAME_LOAD) + 1)
        if all(np.ptp(level) < _SAME_LOAD for level in levels):
            loads = np.array([level.mean() for level in levels])
        else:
            count = max(int(np.ceil((1 - low) / spacing)), 1)
            loads = np.append(np.linspace(low, 1, count + 1)[:-1], high)
        given = pd.DataFrame({rows.power: loads * design_mw})
        nearest = np.abs(np.subtract.outer(loads * design_mw, rows.power_mw)).argmin(axis=1)
        given[rows.steam_columns] = rows.given[rows.steam_columns].to_numpy()[nearest]
        model = solved_at(self.typed, rows.power, given)
        for power_mw in given[rows.power][model["coal_t_h"].isna()]:
            raise SolveError(
                f"The case has no physical state at the measured {power_mw:.4g} MW, so a fit has "
                "nowhere to start. `sapg-opt point --gross-power` says why."
            )
        return model

    def add_curve(
        self,
        key: str,
        unit: str,
        anchor: str,
        typed_curve: Curve,
        points: pd.DataFrame,
        spread: float,
        bounds: tuple[float, float],
        change: tuple[float, float] = (-np.inf, np.inf),
        when: When = "identified",
    ) -> None:
        """``points`` has a ``share``, a ``prior`` and a ``start``; the case's own points are kept.

        ``spread`` is that of a change as the load falls by a quarter, near design, and ``change``
        holds the bounds of that change which keep the curve physical.
        """
        when = "identified" if typed_curve else when
        curve = {
            share: value
            for share, value in typed_curve
            if share != 1 and not _is_stray(share, value, points)
        }
        for share, prior in zip(points["share"].round(2), points["prior"], strict=True):
            if all(abs(share - other) >= _SAME_LOAD for other in (1.0, *curve)):
                curve[float(share)] = float(np.clip(prior, *bounds))
        if not curve:
            return
        shares = sorted(curve)
        self.plan.edits[key] = [[share, quantity_text(curve[share], unit)] for share in shares]
        seen = points["share"].min() + _SAME_LOAD / 2, points["share"].max() - _SAME_LOAD / 2
        for side in ([s for s in shares[::-1] if s < 1], [s for s in shares if s > 1]):
            inner, tied_to, inner_prior = 1.0, anchor, self._prior_of(anchor)
            for share in side:
                if inner <= seen[0] if share < 1 else inner >= seen[1]:
                    break  # no row lies beyond the inner point
                own = f"{key}.{shares.index(share) + 1}.2"
                quarters, step = abs(inner - share) / 0.25, curve[share] - inner_prior
                least, most = (quarters * end - step for end in change)
                unknown = Unknown(
                    own,
                    unit,
                    prior=curve[share],
                    spread=spread * np.sqrt(quarters / min(share, 1.0)),
                    bounds=_holding(bounds, curve[share]),
                    start=float(np.interp(share, points["share"], points["start"])),
                    when=when,
                    group=key,
                    curve=key,
                    share=share,
                    tied_to=tied_to,
                    step_bounds=_holding((least, most), 0.0) if share < 1 else (-np.inf, np.inf),
                )
                self.plan.unknowns.append(unknown)
                inner, tied_to, inner_prior = share, own, curve[share]

    def _prior_of(self, anchor: str) -> float:
        """A curve without an anchor is a factor, which is 1 at design."""
        return next((unknown.prior for unknown in self.plan.unknowns if unknown.key == anchor), 1.0)

    def points(self, spacing: float, follows: str, prior: Any, measured: str = "") -> pd.DataFrame:
        """``prior`` is a function of the typed case's figures there."""
        model = self.at_loads(spacing)
        points = pd.DataFrame({"share": model[follows] / self.design[follows]})
        points["prior"], points["start"] = prior(model.assign(share=points["share"])), np.nan
        for meter in (meter for meter in self.rows.meters if meter.quantity == measured):
            known = self.rows.values[meter.name].notna().to_numpy()
            values, power = self.rows.values[meter.name][known], self.rows.power_mw[known]
            count = max(len(values) // 30, 1)
            nearest = (np.argsort(np.abs(power - mw))[:count] for mw in model[self.rows.power])
            points["start"] = [values.iloc[near].median() for near in nearest]
        return points
