"""One IPOPT problem: the best sizes, temperatures and split of the heat, on a few weighted points.

Each point may save fuel and boost power at once, which stands for its hours of either mode. The
tanks join the points: what is charged over the year is discharged, once on each good day.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import casadi
import numpy as np

from sapg_opt.case.case_file import Case
from sapg_opt.choosing.goal import Design, Goal
from sapg_opt.choosing.superstructure import FIRST_HEAT, Start
from sapg_opt.choosing.typical_year import SERIES_M2, FieldHeat, storage_range_h
from sapg_opt.modes import FUEL_SAVING, POWER_BOOSTING
from sapg_opt.operation import ledger
from sapg_opt.operation.year import Year
from sapg_opt.properties.liquid import KELVIN
from sapg_opt.solver.multipoint import Solution

FullDuty = Sequence[tuple[float, float]]  # each exchanger's heat in MW, and its water's inlet in °C
_LEEWAY = 1e-4  # of the unit's power, so that a point without sun has room around it
_FIRST_FILL, _FIRST_APPROACH_K = 0.6, 15.0
_LARGEST_FIELD, _SMALLEST_FIELD = 6.0, 0.02  # times the heat that the places can take
_LEAST_TANKS_H = 1.0  # less is left to the problem without tanks
_MISSED_TARGET = 10.0  # in the objective, for all of the target
_TIE_BREAK = 1e-3  # for the capital and the approach, where the objective is flat in them


@dataclass(frozen=True)
class Ranges:
    """The least and the most of the supply and of the return's set point, in °C."""

    supply_c: tuple[float, float]
    return_c: tuple[float, float]


@dataclass(frozen=True)
class Screened:
    """``estimate`` is of the objective, and ``yardstick`` is as in `Goal.value`.

    ``fill`` has, for each heater, the share of its steam that is displaced at the point with the
    most heat, and over the year. ``approach_k`` is between the fluid that returns and the water.
    """

    problem: str = ""
    estimate: float = np.nan
    yardstick: float = np.nan
    supply_c: float = np.nan
    approach_k: float = np.nan
    exchanger_mw: float = np.nan
    prices_area: bool = False
    fill: dict[str, tuple[float, float]] = field(default_factory=dict)


class Screening:
    """``case`` has the field, and the heaters that may take heat; the start may have more.

    A year rates the field and the tanks by the fluid's return at the full duty. ``full_duty`` says
    what that is made of; without it, each point's own return stands in.
    """

    def __init__(
        self, year: Year, start: Start, case: Case, ranges: Ranges, full_duty: FullDuty = ()
    ) -> None:
        self._full_duty = full_duty
        self._year, self._case, self._ranges = year, case, ranges
        self._typical, self._baseline = start.typical, start.baseline
        self._problem = problem = start.problem
        self._has_tanks = len(start.typical) > start.typical.sunny_count
        decisions = problem.plant.decisions
        offered = [n.removeprefix("heat_to.") for n in decisions if n.startswith("heat_to.")]
        stages = case.integration.displaced_stages(case.plant)
        self._heaters = [name for name in offered if case.plant.stage_of(name) in stages]
        self._closed = [name for name in offered if name not in self._heaters]
        self._idle = [f"solar_exchanger_{case.plant.stage_of(name)}" for name in self._closed]
        self._branches = [n.removesuffix(".return_k") for n in decisions if n.endswith(".return_k")]
        self._room_mw = self._find_a_start()

    def solve(self, objective: str) -> Screened:
        problem, ranges = self._problem, self._ranges
        goal = Goal(self._year, self._case, objective, ranges.supply_c[1])
        supply_c = self._shared_celsius("supply_k", ranges.supply_c)
        approaches_k = self._control_returns(supply_c)
        approach_k = approaches_k[0]
        for name in [f"heat_to.{heater}" for heater in self._heaters] or ["solar_heat_w"]:
            problem.free(name)
        area_m2 = 0.0
        for name in problem.plant.exchangers:
            label = name.replace("_", " ")
            problem.relax(problem.rows(f"{label}: its fluid flow"))  # its pump is not yet sized
            if name in self._idle:
                problem.relax(problem.rows(f"{name}: pinch", f"{label}: its hot end"))
            if goal.prices_area and name not in self._idle:
                area_m2 += problem.size_exchanger(name)
            else:
                problem.ignore_area(name)
        return_c = self._return_to_the_field(supply_c, approach_k)
        heat = self._typical.field_heat(supply_c, return_c)
        design = self._add_sizes(heat, area_m2, supply_c - return_c[0])
        self._balance_heat(heat, design)
        totals = self._totals(design)
        value, yardstick = goal.value(design, totals, design.sizes(problem.at_start))
        missed = self._add_limits(goal, design, totals)
        scale = abs(problem.at_start(yardstick))
        minimised = goal.sign * value / scale + _MISSED_TARGET * missed
        if objective == "co2":
            capital = goal.cost("capital", design)
            minimised += _TIE_BREAK * capital / problem.at_start(capital)
        solved = problem.minimise(minimised + _TIE_BREAK * sum(approaches_k) / 100)
        if solved.problem:
            return Screened(f"IPOPT ended with '{solved.problem}'")
        worse = goal.sign * _MISSED_TARGET * missed * yardstick
        figures = {
            "estimate": value + worse,
            "yardstick": yardstick,
            "supply_c": supply_c,
            "approach_k": approach_k,
            "exchanger_mw": design.exchanger_mw,
        }
        found = dict(zip(figures, solved(casadi.vertcat(*figures.values())).tolist(), strict=True))
        return Screened(**found, prices_area=goal.prices_area, fill=self._fill(solved))

    def _find_a_start(self) -> float:
        """Give each place some heat, at temperatures that suit it. Return the room for heat."""
        problem, ranges, typical = self._problem, self._ranges, self._typical
        supply_c = ranges.supply_c[1] if self._has_tanks else ranges.supply_c[0] + 20.0
        supply_k = min(supply_c, ranges.supply_c[1]) + KELVIN
        problem.fix("supply_k", supply_k)
        problem.fix("return_setpoint_k", ranges.return_c[0] + KELVIN - 1.0)
        for name in self._branches:
            returned_k = problem.start(f"{name}.coldest_water_k") + _FIRST_APPROACH_K
            returned_k = np.clip(returned_k, ranges.return_c[0] + KELVIN, supply_k - 5.0)
            problem.fix(f"{name}.return_k", returned_k)
        problem.settle()
        rooms_w = {f"heat_to.{n}": problem.start(f"room_at.{n}").clip(0) for n in self._heaters}
        rooms_w = rooms_w or {"solar_heat_w": problem.start("solar_heat_w") / FIRST_HEAT}
        returned_c = problem.start("field_inlet_k") - KELVIN
        gain = typical.field_heat(supply_k - KELVIN, casadi.DM(returned_c)).gain.full().ravel()
        fill = _FIRST_FILL * (gain / max(gain.max(), 1e-12)).clip(0.1)
        for name in self._closed:
            problem.fix(f"heat_to.{name}", 0.0)
        for name, room_w in rooms_w.items():
            problem.fix(name, fill * room_w)
        problem.settle()
        return max(float(np.sum([*rooms_w.values()], axis=0).max()) / 1e6, 1.0)

    def _control_returns(self, supply_c: Any) -> list[Any]:
        """As under flow control, the fluid returns at its set point or an approach over the water.

        Return the approaches: heaters share one, and in the boiler each branch has its own.
        """
        problem, integration = self._problem, self._case.integration
        pinch_k = 0.0 if integration.direct else integration.pinch_k
        approaches_k: list[Any] = []
        for name in self._branches:
            returned_c = problem.free(f"{name}.return_k") - KELVIN
            if name in self._idle:
                wanted_c = supply_c - 5.0
            else:
                if not (approaches_k and self._heaters):
                    approaches_k.append(problem.variable(_FIRST_APPROACH_K, pinch_k, 200.0, 100.0))
                above_water_c = problem[f"{name}.coldest_water_k"] - KELVIN + approaches_k[-1]
                wanted_c = self._returned_c(above_water_c)
            problem.require(f"{name}: return", (returned_c - wanted_c) / 100, exactly=True)
        return approaches_k

    def _returned_c(self, above_water_c: Any) -> Any:
        setpoint_c = self._ranges.return_c[0]
        return setpoint_c + _positive(above_water_c - setpoint_c, 1.0)

    def _return_to_the_field(self, supply_c: Any, approach_k: Any) -> Any:
        if not self._full_duty:
            return self._problem["field_inlet_k"] - KELVIN
        flow_mw_k = sum(
            heat_mw / _positive(supply_c - self._returned_c(water_c + approach_k), 1.0)
            for heat_mw, water_c in self._full_duty
        )
        mixed_c = supply_c - sum(heat_mw for heat_mw, _ in self._full_duty) / flow_mw_k
        return casadi.repmat(mixed_c, len(self._typical))

    def _shared_celsius(self, name: str, range_c: tuple[float, float]) -> Any:
        low_c, high_c = range_c
        if high_c - low_c < 1e-6:
            self._problem.fix(name, low_c + KELVIN)
            return low_c
        return self._problem.share(name, low_c + KELVIN, high_c + KELVIN) - KELVIN

    def _add_sizes(self, heat: FieldHeat, area_m2: Any, span_k: Any) -> Design:
        """Add the case's four sizes, within its bounds."""
        problem, has_tanks = self._problem, self._has_tanks
        filling_m2 = self._room_mw / max(problem.at_start(heat.gain[0]), 1e-5)
        ranges = _size_ranges(self._case, filling_m2)

        def size(start: float, low: float, high: float) -> Any:
            start = min(max(start, low), high)
            return problem.variable(start, low, high, max(start, 1.0))

        aperture_m2 = size((1.2 if has_tanks else 0.7) * filling_m2, *ranges["aperture"])
        if self._case.field.technology == "heat-series":
            rating_mw = casadi.SX(self._year.field_yield.field_rating_mw(0.0, 0.0))
        else:
            rated_mw_m2 = heat.dark + heat.per_dni * size(850.0, *ranges["dni"])
            rating_mw = self._typical.size_effect(aperture_m2) * rated_mw_m2
        problem.require("a field that gives heat", rating_mw / self._room_mw - 1e-3)
        exchanger_mw = rating_mw / size(1.5 if has_tanks else 1.1, *ranges["solar_multiple"])
        least_h, most_h = storage_range_h(self._case) if has_tanks else (0.0, 0.0)
        storage_h = size(4.0, max(least_h, min(_LEAST_TANKS_H, most_h)), most_h)
        storage_mwh = storage_h * exchanger_mw
        return Design(aperture_m2, rating_mw, storage_mwh, exchanger_mw, area_m2, span_k)

    def _balance_heat(self, heat: FieldHeat, design: Design) -> None:
        problem, room_mw = self._problem, self._room_mw
        effective_m2 = self._typical.size_effect(design.aperture_m2)
        offered_mw = effective_m2 * heat.gain - design.field_rating_mw * heat.loss
        collected_mw = problem["field_heat_w"] / 1e6
        if self._has_tanks:
            collected_mw += self._add_tanks(design.storage_mwh)
        for name, most_mw, heat_mw in (
            ("the field's heat", _positive(offered_mw, 2e-3 * room_mw), collected_mw),
            ("the field's rating", design.field_rating_mw, collected_mw),
            ("the exchanger's rating", design.exchanger_mw, problem["solar_heat_w"] / 1e6),
        ):
            problem.require(name, (most_mw - heat_mw) / room_mw)

    def _add_tanks(self, storage_mwh: Any) -> Any:
        """Return what each point puts into them, in MW. Heat stays in them for half a day."""
        problem, typical, room_mw = self._problem, self._typical, self._room_mw
        start_mw, typical_mwh = np.full(len(typical), 0.05 * room_mw), 1e3 * room_mw
        charge_mw = problem.variable(start_mw, 0.0, np.inf, room_mw)
        discharge_mw = problem.variable(start_mw, 0.0, np.inf, room_mw)
        charged_mwh = casadi.dot(typical.hours, charge_mw)
        kept_mwh = self._case.storage.kept_share(12.0) * charged_mwh
        left_mwh = kept_mwh - casadi.dot(typical.hours, discharge_mw)
        problem.require("the tanks' balance", left_mwh / typical_mwh)
        spare_mwh = typical.good_days * storage_mwh - charged_mwh
        problem.require("the tanks' capacity", spare_mwh / typical_mwh)
        return charge_mw - discharge_mw

    def _totals(self, design: Design) -> Any:
        """Free each point's coal within what the modes allow, and return the year's totals."""
        problem, typical, year = self._problem, self._typical, self._year
        base_mw, base_t_h = (self._baseline.reading(name) for name in ("net_power_mw", "coal_t_h"))
        least = 0.0 if FUEL_SAVING in year.ledger.modes or year.market else 1.0
        if year.market:
            least = np.minimum(year.market.rules.minimum_load / typical.load, 1.0)
        base_kg_s = base_t_h / 3.6
        problem.free("held_coal_kg_s", (least - _LEEWAY) * base_kg_s, (1 + _LEEWAY) * base_kg_s)
        most_mw = np.maximum(base_mw, self._case.operation.export_limit_mw or np.inf)
        if POWER_BOOSTING not in year.ledger.modes and not year.market:
            most_mw = base_mw
        problem.free("net_power_w", (1 - _LEEWAY) * base_mw * 1e6, (1 + _LEEWAY) * most_mw * 1e6)
        heat_mw = problem["solar_heat_w"] / 1e6
        saved_mw = (1 - problem["coal_kg_s"] / base_kg_s) * base_mw
        extra_mw = problem["net_power_w"] / 1e6 - base_mw
        pumping_mw = self._case.field.pumping_mw_per_mw * heat_mw + problem["pumping_w"] / 1e6
        totals = -typical.standby * design.aperture_m2
        for rates, power_mw in (
            (typical.saving_rates, saved_mw),
            (typical.boosting_rates, extra_mw),
            (typical.pumping_rates, -pumping_mw),
        ):
            totals += casadi.mtimes(rates * typical.hours, power_mw)
        totals[ledger.HEAT] = casadi.dot(typical.hours, heat_mw)
        return totals

    def _add_limits(self, goal: Goal, design: Design, totals: Any) -> Any:
        """Add the budget and the target. Return the share of the target that is missed."""
        problem, case = self._problem, self._case
        if case.design.max_capital is not None:
            budget = case.economics.amount(case.design.max_capital, "design.max_capital")
            problem.require("design.max_capital", 1 - goal.cost("capital", design) / budget)
        if case.design.min_co2_avoided_t:
            reached = totals[ledger.CO2] / case.design.min_co2_avoided_t
        elif case.design.min_solar_share:
            generation_mwh = goal.baseline.baseline_generation_mwh + totals[ledger.EXTRA]
            reached = totals[ledger.ELECTRICITY] / generation_mwh / case.design.min_solar_share
        else:
            return 0.0
        missed = problem.variable(0.5, 0.0, np.inf, 1.0)
        problem.require("the target", reached + missed - 1)
        return missed

    def _fill(self, solved: Solution) -> dict[str, tuple[float, float]]:
        problem, hours = self._problem, self._typical.hours
        fill = {}
        for name in self._heaters:
            heat_w, room_w = (solved(problem[f"{what}.{name}"]) for what in ("heat_to", "room_at"))
            room_w = np.maximum(room_w, 1e3)
            fill[name] = float(np.max(heat_w / room_w)), float(hours @ heat_w / (hours @ room_w))
        return fill


def _size_ranges(case: Case, filling_m2: float) -> dict[str, tuple[float, float]]:
    """``filling_m2`` is the aperture whose peak the places can just take."""
    design, bounds = case.design, case.design.bounds
    usual_m2 = _SMALLEST_FIELD * filling_m2, _LARGEST_FIELD * filling_m2
    ranges = {}
    for key, given, free in (
        ("aperture", design.aperture_m2 or filling_m2, bounds.aperture_m2 or usual_m2),
        ("dni", design.dni_w_m2, bounds.dni_w_m2),
        ("solar_multiple", design.solar_multiple, bounds.solar_multiple),
    ):
        ranges[key] = (given, given) if key in design.fixed else free
    low_m2, high_m2 = ranges["aperture"]
    if case.field.technology == "heat-series":
        low_m2 = high_m2 = SERIES_M2
    elif design.max_land_m2:
        high_m2 = min(high_m2, design.max_land_m2 / case.field.land_per_aperture)
    return ranges | {"aperture": (min(max(low_m2, 1.0), high_m2), high_m2)}


def _positive(value: Any, width: float) -> Any:
    return (value + (value**2 + width**2) ** 0.5) / 2
