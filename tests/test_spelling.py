import pytest

import sapg_opt
from sapg_opt.case.case_file import Case
from sapg_opt.case.messages import tables_in
from sapg_opt.errors import suggestion
from sapg_opt.spelling import likely_meant


@pytest.mark.parametrize(
    "pair",
    [
        "hhv lhv",
        "hhv_daf lhv",
        "ghi dni",
        "ttd dca",
        "H4 H5",
        "a3 a2",
        "trough-350 trough-330",
        "inlet_temperature outlet_temperature",
        "minimum_load maximum_load",
        "max_solar_share min_solar_share",
        "import_limit export_limit",
        "energy exergy",
        "altitude latitude",
        "indirect direct",
        "gas_price heat_price",
        "interest_rate discount_rate",
        "efficiency generator_efficiency",
        "ramp_per_minute ramp_per_hour",
        "loss_per_hour loss_per_day",
        "min_co2_avoided_kt min_co2_avoided_t",
        "storage_mw storage_mwh",
        "gauge_pressure pressure",
        "pressure_drop pressure_ratio",
        "lcos lcoe",
        "high-to-low low-to-high",
    ],
)
def test_another_meaning_is_not_offered(pair):
    typed, choice = pair.split()
    assert suggestion(typed, [choice, "zzz"]) == f"Expected one of: {choice}, zzz."


@pytest.mark.parametrize(
    "pair",
    [
        "presure pressure",
        "temprature temperature",
        "temp temperature",
        "stroage storage",
        "sulphur sulfur",
        "economizer_outlet economiser_outlet",
        "LHV lhv",
        "lvh lhv",
        "fuelsaving fuel-saving",
        "min_flow minimum_flow",
        "site.lattitude site.latitude",
    ],
)
def test_a_slip_is_put_right(pair):
    typed, choice = pair.split()
    assert suggestion(typed, [choice, "zzz"]) == f"Did you mean '{choice}'?"


def test_no_key_of_a_case_passes_for_a_slip_of_its_neighbour():
    tables, confused = [Case], set()
    for table in tables:
        fields = table.model_fields.values()
        tables += [one for field in fields for one in tables_in(field.annotation)]
        keys = {field.alias for field in fields}
        confused |= {(key, meant) for key in keys if (meant := likely_meant(key, keys - {key}))}
    assert confused == set()


def test_pythons_name_for_a_key_leads_to_the_key():
    with pytest.raises(sapg_opt.InputError, match="Did you mean 'aperture'"):
        sapg_opt.load_case("trough-330", {"design.aperture_m2": "9 ha"})
