"""Seeded years on made-up curves, which need no flowsheet."""

import functools
from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pandas as pd

import sapg_opt
from sapg_opt.economics import defaults
from sapg_opt.economics.costs import CostModel
from sapg_opt.modes import MODES
from sapg_opt.operation.ledger import Baseline, open_ledger
from sapg_opt.operation.rules import Rules
from sapg_opt.operation.tanks import Tanks
from sapg_opt.operation.year import Year
from sapg_opt.optimization.dispatch import selection
from sapg_opt.optimization.linear.solvers import Highs
from sapg_opt.optimization.problem import Effort
from sapg_opt.optimization.sizes import space_at
from sapg_opt.performance_map.curves import Curves
from sapg_opt.properties.salt import SOLAR_SALT
from sapg_opt.solar.yields import FieldYield

LIMIT_MW = 100.0


@functools.cache
def _case():
    return sapg_opt.load_case(
        "trough-330", {"economics.coal_price": "100 USD/t", "economics.carbon_price": "0 USD/t"}
    )


def exact_run(year, sizes, weights):
    """Return the best run of a short year, by HiGHS on the whole Pyomo model."""
    space = space_at(year.field_yield, sizes)
    exact = selection.exact_dispatch(year, space, Effort(1e-9), Highs())
    return selection.exact_run(exact, space.box.low, weights)


def random_rules(rng):
    minimum_flow = rng.choice([0.0, 0.0, 0.3, 1.0])
    rules = Rules(
        step_h=rng.choice([1.0, 0.5]),
        minimum_flow=minimum_flow,
        start_up_h=rng.choice([0.0, 0.0, 0.1]),
        ramp_per_period=rng.choice([np.inf, 0.45]) if minimum_flow < 1 else np.inf,
        steps_per_period=int(rng.choice([1, 1, 1, 2])),
        periods_in_mode=int(rng.choice([1, 1, 2, 3])),
        switch_cost=rng.choice([0.0, 150.0]),
        kept_per_step=rng.choice([1.0, 0.97]),
        charge_efficiency=rng.choice([1.0, 0.9]),
    )
    return replace(rules, minimum_flow=max(minimum_flow, 0.01)) if rules.links_modes else rules


def synthetic_year(seed, steps, rules=None, day=12, bend=0.1, tower=False, overrides=None):
    """Days of ``day`` steps with clouds, negative prices, outages and curves bent either way."""
    rng, rules = np.random.default_rng(seed), rules or Rules()
    case = _case().updated(overrides) if overrides else _case()
    sun = np.maximum(np.sin(2 * np.pi * (np.arange(steps) + 0.5) / day) + 0.2, 0.0) / 1.2
    gain_w_m2 = 600 * sun * np.minimum(rng.uniform(0.2, 1.8, steps), 1.0)
    load = rng.uniform(0.6, 1.0, steps) * (rng.random(steps) > 0.07)
    baseline = Baseline(load, 300 * load, 120 * load, rng.normal(45, 35, steps), 2.0)
    limit_mw = LIMIT_MW * load * np.array([[1.0], [rng.choice([1.0, 0.5])]])
    shares = np.array([0.0, rng.uniform(0.3, 0.7), 1.0])[:, None, None]
    efficiency = 0.35 * (1 + rng.uniform(-bend, bend, (3, 2, 1)))
    curves = Curves(shares * limit_mw, shares * limit_mw * efficiency)
    heat = FieldYield(rules.step_h, gain_w_m2, 0.1 * (sun > 0), 0.0, (-30.0, 0.7), {})
    if tower:
        heat = replace(
            heat,
            rating_losses={"receiver": np.full(steps, 0.04)},
            turndown=0.25,
            size_effect=lambda m2: 1.2 * m2 / (1 + 4e-4 * m2**0.5),
        )
    priced = defaults.Tanks("direct", 560.0, 290.0)
    times = pd.date_range("2001-01-01", periods=steps, freq=pd.Timedelta(hours=rules.step_h))
    rating = SimpleNamespace(net_power_mw=300.0)
    return Year(
        case=case,
        source=SimpleNamespace(
            rating=rating,
            heat_limit_mw=LIMIT_MW,
            solver="builtin",
            customize=None,
            available_load=lambda load, _: load,
        ),
        weather=pd.DataFrame({"dni_w_m2": gain_w_m2 / 0.7, "ambient_c": 20.0}, index=times),
        weather_year=np.zeros(steps, dtype=int),
        years=steps * rules.step_h / 8760,
        baseline=baseline,
        ledger=open_ledger(case, baseline, MODES, curves),
        field_yield=heat,
        tanks=Tanks(priced, SOLAR_SALT, 560.0, 290.0, 0.08, rules.charge_efficiency),
        rules=rules,
        costs=CostModel(case, priced),
    )
