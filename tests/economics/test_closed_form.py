from dataclasses import replace

import pytest

from sapg_opt import InputError
from sapg_opt.economics.closed_form import ClosedForm, dni_histogram, equivalent_hours, heat_kwh_m2

ZHAO = ClosedForm(
    heat_kwh_m2=870,
    solar_efficiency=0.391,
    coal_efficiency=0.446,
    annuity_factor=0.09,
    capital_per_m2=2000,
    om_per_m2=55,
    coal_price_per_t=500,
    carbon_price_per_t=30,
)


def test_equation_16_in_the_papers_own_units():
    co2, wh_m2 = 0.726 * 3.667, 870e3
    per_kg = 235 / (3.6 * co2) * 29271 / wh_m2 * 0.446 / 0.391 - 500 / (1000 * co2) - 30 / 1000
    assert ZHAO.abatement_cost_per_t == pytest.approx(1000 * per_kg)
    assert ZHAO.coupling == pytest.approx(0.877, abs=5e-4)


@pytest.mark.parametrize(
    ("name", "key", "per_unit"),
    [
        ("coupling", "solar_efficiency", 0.446),
        ("heat_kwh_m2", "heat_kwh_m2", 1),
        ("coal_price_per_t", "coal_price_per_t", 1),
        ("carbon_price_per_t", "carbon_price_per_t", 1),
        ("annual_cost_per_m2", "om_per_m2", 1),
    ],
)
def test_derivatives_agree_with_differences(name, key, per_unit):
    up, down = (replace(ZHAO, **{key: getattr(ZHAO, key) + h * per_unit}) for h in (1e-5, -1e-5))
    slope = (up.abatement_cost_per_t - down.abatement_cost_per_t) / 2e-5
    assert ZHAO.derivatives[name] == pytest.approx(slope, rel=1e-6)


def test_the_break_even_carbon_price():
    even = replace(ZHAO, carbon_price_per_t=ZHAO.break_even_carbon_price_per_t)
    assert even.abatement_cost_per_t == pytest.approx(0, abs=1e-9)


def test_heat_is_cut_below_the_threshold_and_capped_at_the_design_dni():
    histogram = dni_histogram([0, 0, 120, 510, 590, 950], step_h=0.5, width_w_m2=100)
    assert histogram == {150: 0.5, 550: 1.0, 950: 0.5}
    assert heat_kwh_m2(histogram, lambda dni: 0.5, 800) == pytest.approx(0.275 + 0.2)
    assert equivalent_hours(histogram, lambda dni: 0.5, 800) == pytest.approx(550 / 800 + 0.5)


def test_no_heat_is_refused():
    with pytest.raises(InputError, match="heat_kwh_m2 above zero"):
        replace(ZHAO, heat_kwh_m2=0)
