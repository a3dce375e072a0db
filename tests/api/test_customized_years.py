"""A change to the flowsheet reaches the year, its check, its accounts and its pictures."""

import pytest
from pyomo.environ import units

import sapg_opt
from sapg_opt.case.loading import case_from_dict
from sapg_opt.report.pictures.subjects import peak_point


def fouled(fs):
    fs.heater_1.at_design.ttd.set_value(fs.heater_1.ttd == 10 * units.K)


@pytest.fixture(scope="module")
def years(daggett):
    stages = [
        {"pressure": "2.5 MPa", "efficiency": 0.85, "heater": {"name": "H1", "ttd": "2 K"}},
        {"pressure": "0.6 MPa", "efficiency": 0.88, "heater": {"name": "DEA", "type": "deaerator"}},
        {"pressure": "8 kPa", "efficiency": 0.82},
    ]
    steam = {"pressure": "12 MPa", "temperature": "535 °C", "flow": "100 kg/s"}
    case = case_from_dict(
        {"format": 1, "plant": {"main_steam": steam, "stages": stages}},
        {"site.latitude": 34.85, "site.longitude": -116.78, "finance.solar_contribution": "heat"},
    )
    # Left out, the oil's temperature would follow each case's own diagram.
    case = case.updated({"field.outlet_temperature": "240 °C"})
    given = {"weather": daggett.iloc[3624:3696], "verify": 10}
    return (
        sapg_opt.simulate(case, **given),
        sapg_opt.simulate(case, customize=fouled, **given),
        sapg_opt.simulate(case.updated({"plant.stages.1.heater.ttd": "10 K"}), **given),
    )


def test_a_fouled_heater_gives_the_year_of_the_same_change_in_the_case(years):
    clean, changed, typed = years
    assert changed.annual == pytest.approx(typed.annual, rel=1e-5)
    assert changed.annual.coal_saved_t < 0.95 * clean.annual.coal_saved_t
    assert changed.verification.relative_error <= 0.005
    assert peak_point(changed).coal_t_h == pytest.approx(peak_point(typed).coal_t_h)
    ours, theirs = (sapg_opt.finance(one).accounts()["solar_sold_mwh"] for one in (changed, typed))
    assert ours.sum() == pytest.approx(theirs.sum(), rel=1e-5)


def test_a_saved_result_does_not_pass_the_plain_flowsheet_off_as_its_own(years, tmp_path):
    loaded = sapg_opt.load_result(years[1].save(tmp_path, report=False))
    assert "changed in Python" in loaded.notes[0]
    with pytest.raises(sapg_opt.InputError, match="same customize"):
        sapg_opt.plots.flow_diagram(loaded)
