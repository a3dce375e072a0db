"""The operation block: every step's mode and heat, one function for each family of constraints.

``m`` is a mode, ``t`` a step, and ``k`` a knot of the performance map's curve for both. A *period*
is one control interval. With its binaries relaxed, each step is the convex hull of its choices.
"""

import math
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np
import pyomo.core as pyo
from pyomo.common.gc_manager import PauseGC

from sapg_opt.operation import ledger
from sapg_opt.operation.rules import OFF, Rules, Start
from sapg_opt.operation.year import Year
from sapg_opt.optimization.envelopes import Envelope
from sapg_opt.optimization.model.design_block import TOTALS
from sapg_opt.optimization.model.knots import Knots, weighted_sum
from sapg_opt.optimization.model.unit_block import add_unit
from sapg_opt.optimization.sizes import APERTURE, FIELD, Space, ratings_of


def add_operation(model: Any, year: Year, space: Space, knots: Knots) -> None:
    rules, start = year.rules, year.start
    with PauseGC():
        model.modes = pyo.Set(initialize=year.ledger.modes)
        model.steps = pyo.RangeSet(0, len(year) - 1)
        add_modes(model, knots)
        add_performance(model, knots)
        add_exchanger(model, knots)
        add_field(model, year, space)
        if rules.steps_per_period > 1:
            add_control_interval(model, rules)
        if rules.links_modes:
            add_changes_of_mode(model, rules, start)
        if rules.periods_in_mode > 1:
            add_minimum_time(model, rules, start)
        if math.isfinite(rules.ramp_per_period):
            add_ramp(model, rules, start)
        add_start_up_heat(model, rules)
        add_sources_and_sinks(model)
        add_storage(model, rules, start)
        add_segments(model, knots)
        add_minimum_flow(model, year, knots)
        if year.market:
            add_totals(model, year, add_unit(model, year.market, knots))
        else:
            add_totals(model, year, _sums_over_knots(model, knots))


def add_modes(model: Any, knots: Knots) -> None:
    """Σ_m running[m, t] ≤ 1"""
    model.running = pyo.Var(
        model.modes, model.steps, domain=pyo.Binary, initialize=0, doc="Whether heat flows"
    )
    for index, running in model.running.items():
        if index not in knots.of:
            running.setub(0)

    @model.Constraint(model.steps, doc="At most one mode in a step")
    def one_mode(_: Any, t: int) -> Any:
        return sum(model.running[m, t] for m in knots.modes) <= 1


def add_performance(model: Any, knots: Knots) -> None:
    """(heat, electricity)[m, t] = Σ_k weight[k, m, t] × knot, and Σ_k weight = running[m, t]"""
    model.knot_weight = pyo.Var(knots.index, bounds=(0, 1), initialize=0.0, doc="Of a map's knot")
    weights = knots.grouped(model.knot_weight)

    @model.Constraint(list(weights), doc="A running mode is on its curve of the map")
    def on_curve(_: Any, m: str, t: int) -> Any:
        return sum(weights[m, t]) == model.running[m, t]

    def blend(of_knots: np.ndarray) -> dict[tuple[str, int], Any]:
        values = knots.grouped_values(of_knots)
        return {i: weighted_sum(values.get(i, ()), weights.get(i, ())) for i in model.running}

    by_mode = (model.modes, model.steps)
    model.heat_mw = pyo.Expression(*by_mode, initialize=blend(knots.heat_mw), doc="Into the plant")
    model.electricity_mw = pyo.Expression(
        *by_mode, initialize=blend(knots.totals[ledger.ELECTRICITY]), doc="Net of pumping"
    )


def add_segments(model: Any, knots: Knots) -> None:
    """Σ_{j > k} weight[j] ≤ past[k] ≤ Σ_{j ≥ k} weight[j]: only neighbouring knots are blended."""
    weights = knots.grouped(model.knot_weight)
    inner = [knots.index[n] for n in knots.inner()]
    model.past_knot = pyo.Var(inner, domain=pyo.Binary, initialize=0, doc="The heat passes it")

    @model.Constraint(inner, doc="No weight beyond a knot that is not passed")
    def below_knot(_: Any, k: int, m: str, t: int) -> Any:
        return sum(weights[m, t][k + 1 :]) <= model.past_knot[k, m, t]

    @model.Constraint(inner, doc="No weight before a knot that is passed")
    def above_knot(_: Any, k: int, m: str, t: int) -> Any:
        return sum(weights[m, t][k:]) >= model.past_knot[k, m, t]


def add_exchanger(model: Any, knots: Knots) -> None:
    """solar heat[t] = Σ_m heat[m, t] ≤ exchanger"""
    most_mw = knots.most_mw.max(axis=0)
    model.solar_heat_mw = pyo.Var(
        model.steps, bounds=lambda _, t: (0, float(most_mw[t])), initialize=0.0, doc="In any mode"
    )

    @model.Constraint(model.steps, doc="The modes share the exchanger")
    def heat_of_modes(_: Any, t: int) -> Any:
        return model.solar_heat_mw[t] == sum(model.heat_mw[m, t] for m in knots.modes)

    @model.Constraint(np.flatnonzero(most_mw > model.exchanger_mw.lb).tolist())
    def exchanger_rating(_: Any, t: int) -> Any:
        return model.solar_heat_mw[t] <= model.exchanger_mw


def add_minimum_flow(model: Any, year: Year, knots: Knots) -> None:
    """heat[m, t] ≥ min(share × exchanger, the plant's limit), while the mode runs.

    At a known rating the curves simply start there. Otherwise this takes a big M, and a binary
    for each step in which the plant's limit can be the lower of the two.
    """
    share, (least_mw, most_mw) = year.rules.minimum_flow, model.exchanger_mw.bounds
    limits_mw = year.rules.held(np.minimum, year.ledger.electricity.limit_mw)
    limit_mw = {(m, t): float(limits_mw[knots.modes.index(m), t]) for m, t in knots.of}
    steps = list(limit_mw) if share and least_mw < most_mw else []
    narrow = [index for index in steps if limit_mw[index] < share * most_mw]
    model.at_limit = pyo.Var(narrow, domain=pyo.Binary, initialize=0, doc="The plant takes no more")

    @model.Constraint(steps, doc="A running exchanger carries its minimum flow")
    def minimum_flow(_: Any, m: str, t: int) -> Any:
        excused = 1 - model.running[m, t]
        if (m, t) in model.at_limit:
            excused += model.at_limit[m, t]
        return model.heat_mw[m, t] >= share * (model.exchanger_mw - most_mw * excused)

    @model.Constraint(narrow, doc="Or else all that the plant can take")
    def flow_at_limit(_: Any, m: str, t: int) -> Any:
        return model.heat_mw[m, t] >= limit_mw[m, t] * model.at_limit[m, t]


def add_field(model: Any, year: Year, space: Space) -> None:
    """collected[t] ≤ min(gain[t] × effective aperture − loss[t] × rating, rating)

    A tower gives nothing below its turndown. While its sizes are free, the planes are the concave
    envelope of that.
    """
    box = space.box
    settings = (box.low, box.middle, box.high)
    planes = np.array([Envelope(year, box, ratings_of(one)).collected for one in settings])
    is_lit = np.abs(planes).sum(axis=(0, 1)) > 0
    model.collected_mw = pyo.Var(
        model.steps,
        bounds=lambda _, t: (0, None if is_lit[t] else 0),
        initialize=0.0,
        doc="Heat from the field, up to its rating",
    )
    is_new = [~np.isclose(planes[:n], planes[n]).all(axis=1).any(axis=0) for n in range(3)]

    @model.Constraint([*map(tuple, np.argwhere(is_new & is_lit).tolist())], doc="The field's heat")
    def field_heat(_: Any, n: int, t: int) -> Any:
        per_m2, per_mw = planes[n, [APERTURE, FIELD], t].tolist()
        most_mw = per_m2 * model.effective_aperture_m2 + per_mw * model.field_rating_mw
        return model.collected_mw[t] <= most_mw


def add_control_interval(model: Any, rules: Rules) -> None:
    """running[m, t] = running[m, t − 1] and solar heat[t] = solar heat[t − 1], inside a period"""
    inside = [t for t in model.steps if t % rules.steps_per_period]

    @model.Constraint(model.modes, inside, doc="The mode is held through a control interval")
    def mode_held(_: Any, m: str, t: int) -> Any:
        return model.running[m, t] == model.running[m, t - 1]

    @model.Constraint(inside, doc="And so is the heat")
    def heat_held(_: Any, t: int) -> Any:
        return model.solar_heat_mw[t] == model.solar_heat_mw[t - 1]


def add_changes_of_mode(model: Any, rules: Rules, start: Start) -> None:
    """starting[m, t] + switching[m, t] ≥ running[m, t] − running[m, t − 1]

    A start follows a step without heat, and a switch one in the other mode.
    """
    modes, firsts = list(model.modes), _first_steps(model, rules)
    model.starting = pyo.Var(modes, firsts, bounds=(0, 1), initialize=0.0, doc="From rest")
    model.switching = pyo.Var(modes, firsts, bounds=(0, 1), initialize=0.0, doc="Into this mode")

    def ran(among: Iterable[str], t: int) -> Any:
        if t:
            return sum(model.running[m, t - 1] for m in among)
        return int(start.mode != OFF and modes[start.mode] in among)

    @model.Constraint(modes, firsts, doc="A mode that did not run is entered")
    def entry(_: Any, m: str, t: int) -> Any:
        return model.starting[m, t] + model.switching[m, t] >= model.running[m, t] - ran([m], t)

    @model.Constraint(firsts, doc="A start follows a step without heat")
    def start_from_rest(_: Any, t: int) -> Any:
        return sum(model.starting[m, t] for m in modes) <= 1 - ran(modes, t)

    @model.Constraint(modes, firsts, doc="A switch follows a step in the other mode")
    def switch_from_other(_: Any, m: str, t: int) -> Any:
        return model.switching[m, t] <= ran([other for other in modes if other != m], t)


def add_minimum_time(model: Any, rules: Rules, start: Start) -> None:
    """Σ (starting + switching)[m, s] over the last periods of the minimum time ≤ running[m, t]"""
    length = rules.steps_per_period

    @model.Constraint(model.modes, _first_steps(model, rules), doc="A mode runs its minimum time")
    def minimum_time(_: Any, m: str, t: int) -> Any:
        recent = range(t, max(t - rules.periods_in_mode * length, -1), -length)
        is_owed = t < rules.periods_owed(start) * length and m == model.modes.at(start.mode + 1)
        entries = sum(model.starting[m, s] + model.switching[m, s] for s in recent)
        return entries + int(is_owed) <= model.running[m, t]


def add_ramp(model: Any, rules: Rules, start: Start) -> None:
    """|solar heat[t] − solar heat[t − 1]| ≤ ramp × exchanger"""
    steps = _first_steps(model, rules)[start.heat_mw is None :]

    @model.Constraint([1, -1], steps, doc="The heat moves no faster than its limit")
    def ramp(_: Any, sign: int, t: int) -> Any:
        change_mw = model.solar_heat_mw[t] - (model.solar_heat_mw[t - 1] if t else start.heat_mw)
        return sign * change_mw - rules.ramp_per_period * model.exchanger_mw <= 0


def add_start_up_heat(model: Any, rules: Rules) -> None:
    """start-up heat[t] ≥ time × (exchanger − largest exchanger × (1 − Σ_m starting[m, t]))"""
    steps = _first_steps(model, rules) if rules.start_up_h else []
    model.start_up_mw = pyo.Var(steps, bounds=(0, None), initialize=0.0, doc="Warms the exchanger")
    least_mw, most_mw = model.exchanger_mw.bounds

    @model.Constraint(steps, ["least", "most"], doc="Each start takes heat")
    def start_up(_: Any, t: int, end: str) -> Any:
        starts = sum(model.starting[m, t] for m in model.modes)
        warmed_mw = model.exchanger_mw - most_mw * (1 - starts)
        return model.start_up_mw[t] >= rules.start_up_mw(1.0) * (
            warmed_mw if end == "most" else least_mw * starts
        )


def add_sources_and_sinks(model: Any) -> None:
    """sources[t] = the field's heat + what is bought; sinks[t] = the plant's + the start-up heat

    `OuterModel.add_heat_source` adds its terms to these.
    """
    sources = {"field": model.collected_mw}
    sinks = {"plant": model.solar_heat_mw, "start_up": model.start_up_mw}

    def sum_of(flows: dict[str, Any]) -> dict[int, Any]:
        return {t: sum(flow[t] for flow in flows.values() if t in flow) for t in model.steps}

    model.sources_mw = pyo.Expression(model.steps, initialize=sum_of(sources), doc="Of heat")
    model.sinks_mw = pyo.Expression(model.steps, initialize=sum_of(sinks), doc="Of heat")
    model.heat_bill = pyo.Expression(expr=0.0, doc="For what is bought, if each step is an hour")


def add_storage(model: Any, rules: Rules, start: Start) -> None:
    """level[t] ≤ kept × level[t − 1] + step × min(surplus, efficiency × surplus), and ≤ capacity

    This is `level_after` as linear rows. The surplus is sources − sinks, and the slack is dumped.
    """
    least_mwh, most_mwh = model.storage_mwh.bounds
    model.level_mwh = pyo.Var(
        model.steps, bounds=(0, most_mwh), initialize=0.0, doc="In the tanks at the step's end"
    )

    @model.Constraint(model.steps if least_mwh < most_mwh else [], doc="The tanks' size")
    def capacity(_: Any, t: int) -> Any:
        return model.level_mwh[t] <= model.storage_mwh

    @model.Constraint(sorted({1.0, rules.charge_efficiency}), model.steps, doc="Of the tanks")
    def heat_balance(_: Any, efficiency: float, t: int) -> Any:
        before_mwh = model.level_mwh[t - 1] if t else start.storage_mwh
        gain_mw = (model.level_mwh[t] - rules.kept_per_step * before_mwh) / rules.step_h
        return gain_mw - efficiency * (model.sources_mw[t] - model.sinks_mw[t]) <= 0


def add_totals(model: Any, year: Year, over_steps: Callable[[int], Any]) -> None:
    """total = step × Σ what each step adds − standby × aperture − the switches' cost"""

    @model.Constraint(list(TOTALS), doc="The year adds up")
    def year_totals(_: Any, key: str) -> Any:
        number = ledger.TOTALS.index(key)
        total = year.annual_h * (
            model.heat_bill if number == ledger.HEAT_COST else over_steps(number)
        )
        if number == ledger.BENEFIT and year.rules.switch_cost:
            total -= year.rules.switch_cost / year.years * sum(model.switching.values())
        standby = float(year.standby_per_m2[number]) * model.aperture_m2
        name, _ = TOTALS[key]
        return model.component(name) == total - standby


def add_unit_at_given_load(model: Any, year: Year, knots: Knots) -> None:
    """(coal, net power)[t] = the baseline's + Σ weight × what the knot changes

    The field's standby power is left out, as it is under market dispatch.
    """
    weights = knots.grouped(model.knot_weight)
    for name, without_sun, change, doc in (
        ("coal_t_h", year.baseline.coal_t_h, -knots.totals[ledger.COAL], "Fired"),
        ("net_power_mw", year.baseline.net_power_mw, knots.totals[ledger.EXTRA], "With the sun's"),
    ):
        by_step = dict(enumerate(without_sun.tolist()))
        for (m, t), factors in knots.grouped_values(change).items():
            if any(factors):
                by_step[t] += weighted_sum(factors, weights[m, t])
        model.add_component(name, pyo.Expression(model.steps, initialize=by_step, doc=doc))


def add_emissions(model: Any, year: Year) -> None:
    """CO2[t] = coal[t] × the CO2 of a tonne"""
    by_step = {t: year.baseline.co2_per_coal * coal for t, coal in model.coal_t_h.items()}
    model.co2_t_h = pyo.Expression(model.steps, initialize=by_step, doc="At the stack")


def _sums_over_knots(model: Any, knots: Knots) -> Callable[[int], Any]:
    weights = list(model.knot_weight.values())
    return lambda number: weighted_sum(knots.totals[number].tolist(), weights)


def _first_steps(model: Any, rules: Rules) -> list[int]:
    return list(range(0, len(model.steps), rules.steps_per_period))
