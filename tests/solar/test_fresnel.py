"""Linear Fresnel mirrors against the sun's own vector, and the modern trough."""

import numpy as np
import pytest

from sapg_opt import InputError, finance, load_case, simulate
from sapg_opt.case.tables.field_table import SolarField
from sapg_opt.series.sun import sun_of
from sapg_opt.solar.design_point import collector_loss_w_m2, heat_w_m2
from sapg_opt.solar.field import collector_yield
from tests.series.samples import sky, weather_of

YEAR = weather_of(sky())


@pytest.mark.parametrize("tracking", ["north-south", "east-west"])
def test_two_cosines_for_modifiers_give_the_beam_on_the_ground(tracking):
    cosine = [[float(deg), float(np.cos(np.radians(deg)))] for deg in range(1, 90)]
    mirrors = {
        "optical_efficiency": 1.0,
        "transversal_modifier": cosine,
        "longitudinal_modifier": cosine,
        "deploy_elevation": "0 deg",
        "heat_loss": [0, 0],
        "piping_loss": [0, 0, 0],
    }
    keys = {"collector": "fresnel", "tracking": tracking, "fresnel": mirrors}
    field = SolarField.model_validate(keys | {"inertia": {"enabled": False}})
    on_ground = YEAR.frame["dni_w_m2"] * sun_of(YEAR).cos_zenith
    np.testing.assert_allclose(
        collector_yield(field, YEAR, 300, 200).gain_w_m2, on_ground, atol=0.1
    )


def test_each_modifier_acts_on_its_own_angle():
    """At noon the sun stands along north-south rows, and across east-west ones."""

    def lost(tracking):
        noon = sky().assign(dni_w_m2=np.where(sun_of(YEAR).zenith_deg < 17, 900.0, 0.0))
        field = SolarField(collector="fresnel", tracking=tracking)
        found = collector_yield(field, weather_of(noon), 300, 200).losses_mwh(1e5, 50)
        assert found.pop("sunlight") == pytest.approx(sum(found.values()))
        return found

    along, across = lost("north-south"), lost("east-west")
    assert along["longitudinal"] > 2 * along["transversal"]
    assert across["transversal"] > 2 * across["longitudinal"]


def test_a_data_sheets_heat_loss():
    mirrors = {"heat_loss": [0.056, 2.13e-4], "piping_loss": [0, 0, 0]}
    field = SolarField.model_validate({"collector": "fresnel", "fresnel": mirrors})
    expected = 0.566 * 900 - 0.056 * 180 - 2.13e-4 * 180**2
    assert heat_w_m2(field, 900, 270, 140, 25) == pytest.approx(expected)


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"field.tracking": "two-axis"}, "lie flat"),
        ({"field.fresnel.transversal_modifier": [[30, 0.9], [30, 0.8]]}, "one factor at each"),
        ({"field.fresnel.longitudinal_modifier": [[130, 0.9]]}, "longitudinal_modifier"),
        ({"field.fresnel.heat_loss": [0.1, 0], "field.fresnel.emittance": [0.1, 0]}, "replaces"),
    ],
)
def test_mirrors_that_cannot_be_are_refused(keys, words):
    with pytest.raises(InputError, match=words):
        load_case("trough-330", {"field.collector": "fresnel"} | keys)


def test_a_fresnel_year_has_less_heat_on_less_land():
    trough = simulate("trough-330")
    fresnel = simulate(load_case("trough-330", {"field.collector": "fresnel"}))
    assert 0.6 < fresnel.annual["field_heat_mwh"] / trough.annual["field_heat_mwh"] < 0.85
    assert fresnel.case.field.land_per_aperture < trough.case.field.land_per_aperture / 2
    assert finance(fresnel).npv != finance(trough).npv


def test_the_modern_trough_loses_what_a_ptr70_does():
    """SAM's library rates that receiver at 150 W/m in a loop from 293 to 391 °C."""
    modern = SolarField(collector="modern-trough")
    loss_w_m2 = collector_loss_w_m2(modern, 900, 391, 293, 25)
    assert loss_w_m2 * 5.76 * 0.9461 == pytest.approx(150, rel=0.05)
    assert collector_loss_w_m2(SolarField(), 900, 391, 293, 25) > 1.9 * loss_w_m2


def test_a_receiver_of_ones_own_replaces_the_presets():
    receiver = {"receiver_loss": [100, 0, 0, 0], "receiver_loss_in_sun": [0, 0]}
    field = SolarField.model_validate({"collector": "modern-trough", "trough": receiver})
    assert collector_loss_w_m2(field, 900, 391, 293, 25) == pytest.approx(100 / 5.76 / 0.9461)
