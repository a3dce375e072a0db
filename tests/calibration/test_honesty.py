"""Over many units whose truth is known, do the stated uncertainties hold?"""

import tomllib

import numpy as np
import pandas as pd
import pytest
from scipy.stats import truncnorm

from sapg_opt.calibration.agreement import solved_at
from sapg_opt.calibration.case_editing import edited
from sapg_opt.calibration.consequences import Consequences
from sapg_opt.calibration.estimation import Estimator
from sapg_opt.calibration.measured_rows import read_measurements
from sapg_opt.calibration.planner import quantity_text
from sapg_opt.calibration.predictions import Predictor
from sapg_opt.calibration.priors import plan_fit
from sapg_opt.calibration.steady_groups import grouped
from sapg_opt.case.loading import case_from_dict
from sapg_opt.plant.building import PlantBuilder
from tests.calibration.small_unit import DIAGRAM

UNITS = 24
POWER = "gross_power_mw"
METERS = [
    "coal_t_h",
    "feedwater_kg_s",
    "reheat_c",
    "cold_reheat_c",
    "final_feedwater_c",
    "extractions.H1.pressure_mpa",
    "extractions.DEA.pressure_mpa",
]


def drawn_values(unknowns, rng):
    """Draw each number from what the fit expects of a diagram, and a curve step by step."""
    moves = {"": 0.0}
    for unknown in unknowns:
        low, high = np.array(unknown.bounds) - unknown.prior - moves[unknown.tied_to]
        ends = max(low, unknown.step_bounds[0]), min(high, unknown.step_bounds[1])
        step = truncnorm.rvs(*np.divide(ends, unknown.spread), random_state=rng)
        moves[unknown.key] = moves[unknown.tied_to] + step * unknown.spread
    return np.array([unknown.prior + moves[unknown.key] for unknown in unknowns])


def plant_with(planned, unknowns, values):
    edits = {u.key: quantity_text(value, u.unit) for u, value in zip(unknowns, values, strict=True)}
    return PlantBuilder(edited(planned.case, edits))


def measured(plant, given, meters, rng):
    """Each meter has a bias and a zero error as it is rated, and noise as large again."""
    table, load = given.copy(), given[POWER] / given[POWER].max()
    true = solved_at(plant, POWER, given)
    for meter in meters:
        zero_error = meter.zero_error * (1 / load - (1 / load).mean())
        sizes = rng.normal() + rng.normal() * zero_error + rng.normal(size=len(given))
        error, value = meter.uncertainty * sizes, true[meter.quantity]
        table[meter.name] = value + error if meter.is_temperature else value * np.exp(error)
    return table


@pytest.fixture(scope="module")
def misses():
    """Return the errors of the fitted numbers and of the savings, in stated uncertainties."""
    rng, case = np.random.default_rng(0), case_from_dict(tomllib.loads(DIAGRAM))
    typed = PlantBuilder(case)
    given = pd.DataFrame({POWER: np.linspace(0.5, 1, 120) * typed.compiled.on_diagram[POWER]})
    as_typed = read_measurements(case, solved_at(typed, POWER, given)[[POWER, *METERS]])
    plan = plan_fit(typed, as_typed)
    unknowns, meters, planned = (
        plan.unknowns,
        list(as_typed.meters),
        PlantBuilder(edited(case, plan.edits)),
    )
    predictor = Predictor(planned, [unknown.key for unknown in unknowns], METERS)
    consequences, numbers, savings = Consequences(planned, plan), [], []
    for _ in range(UNITS):
        truth = drawn_values(unknowns, rng)
        plant = plant_with(planned, unknowns, truth)
        rating_mw = plant.compiled.on_diagram[POWER] * rng.normal(1, 0.005)
        rows = read_measurements(case, measured(plant, given, meters, rng))
        estimate = Estimator(predictor, unknowns, meters, rating_mw).fit(POWER, grouped(rows))
        numbers.append(((estimate.values - truth) / estimate.uncertainty)[estimate.is_fitted])
        fitted = plant_with(planned, unknowns, estimate.values)
        saving = consequences.solar_saving(estimate, plant, fitted)
        savings.append(
            saving.eval("(after_kg_per_mwh - before_kg_per_mwh) / uncertainty_kg_per_mwh")
        )
    return np.concatenate(numbers), np.concatenate(savings)


def test_about_95_per_cent_of_the_true_numbers_lie_within_two_uncertainties(misses):
    numbers = misses[0]
    assert len(numbers) > 8 * UNITS
    assert 0.92 <= (np.abs(numbers) < 2).mean() <= 0.99
    assert 0.75 < np.sqrt(np.mean(numbers**2)) < 1.2


def test_so_does_the_true_solar_saving(misses):
    savings = misses[1]
    assert len(savings) > 2.5 * UNITS
    assert (np.abs(savings) < 2).mean() >= 0.9
    assert np.sqrt(np.mean(savings**2)) > 0.5
