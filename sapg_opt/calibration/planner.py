"""The bookkeeping of a fit: its unknowns, and the edits that put them into the case."""

import re
from dataclasses import dataclass, field
from typing import Any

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


@dataclass(frozen=True)
class Unknown:
    """A number of the case. A curve's point is ``tied_to`` the next one towards design.

    Its ``spread`` is then that of the step between the two. One that is not ``free`` is never
    fitted, and only widens the uncertainty of the others.
    """

    key: str
    unit: str
    prior: float
    spread: float
    bounds: tuple[float, float]
    free: bool = True
    start: float = np.nan  # a better first guess than the prior
    curve: str = ""
    share: float = 1.0
    tied_to: str = ""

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
    ) -> None:
        """``prior`` gives a value to a key that the case leaves out, or states in another way."""
        if prior is None:
            prior = self.typed.numbers[key]
        else:
            self.plan.edits[key] = quantity_text(prior, unit)
        spread *= _WIDER_IF_ASSUMED if f"{key}.".startswith(self._marked) else 1.0
        self.plan.unknowns.append(Unknown(key, unit, prior, spread, _holding(bounds, prior), free))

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
    ) -> None:
        """``points`` has a ``share``, a ``prior`` and a ``start``; the case's own points are kept.

        ``spread`` is that of a change over a quarter of the load range, near design.
        """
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
            inner, tied_to = 1.0, anchor
            for share in side:
                if inner <= seen[0] if share < 1 else inner >= seen[1]:
                    break  # no row lies beyond the inner point
                own = f"{key}.{shares.index(share) + 1}.2"
                unknown = Unknown(
                    own,
                    unit,
                    prior=curve[share],
                    spread=spread * np.sqrt(abs(inner - share) / 0.25 / min(share, 1.0)),
                    bounds=_holding(bounds, curve[share]),
                    start=float(np.interp(share, points["share"], points["start"])),
                    curve=key,
                    share=share,
                    tied_to=tied_to,
                )
                self.plan.unknowns.append(unknown)
                inner, tied_to = share, own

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
