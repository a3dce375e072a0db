import pytest
from CoolProp.CoolProp import PropsSI

T0_K = 298.15


@pytest.mark.parametrize("name", ["trough-330", "tower-600", "tower-1000"])
def test_the_balance_closes(name, plant_of):
    point = plant_of(name).solve(0.8, 40.0)
    supplied_mw = point.exergy_coal_mw + point.exergy_solar_mw
    assert point.net_power_mw + sum(point.exergy_destruction_mw.values()) == pytest.approx(
        supplied_mw
    )
    assert max(point.exergy_destruction_mw, key=point.exergy_destruction_mw.get) == "boiler"


def test_destruction_is_the_entropy_generated(plant_of):
    """Gouy and Stodola's theorem, with CoolProp's entropies."""
    point = plant_of("trough-330").solve(0.8, 40.0)
    streams = point.streams.query("fluid == 'water'").copy()
    states = streams["pressure_mpa"].to_numpy() * 1e6, streams["enthalpy_kj_kg"].to_numpy() * 1e3
    streams["entropy_w_k"] = streams["flow_kg_s"] * PropsSI(
        "S", "P", states[0], "H", states[1], "water"
    )
    for component in ("turbine", "H2", "DEA"):
        units = point.units.index[point.units["component"] == component]
        leaving, entering = (
            streams.loc[streams[end].isin(units), "entropy_w_k"].sum()
            for end in ("from_unit", "to_unit")
        )
        expected_mw = T0_K * (leaving - entering) / 1e6
        assert point.exergy_destruction_mw[component] == pytest.approx(expected_mw, rel=0.02)


def test_traced_solar_power_reflects_the_quality_of_the_heat(plant_of):
    assert plant_of("trough-330").solve(0.9).solar_power_by_exergy_mw == pytest.approx(0, abs=1e-6)
    oil, salt = (plant_of(name).solve(0.9, 40.0) for name in ("trough-330", "tower-600"))
    assert oil.solar_power_by_exergy_mw < 0.85 * oil.solar_power_by_heat_mw
    assert salt.solar_power_by_exergy_mw > 0.95 * salt.solar_power_by_heat_mw
    for point in (oil, salt):
        # No more can come out than the water took in, and the cycle loses under a third of it.
        lost = point.exergy_destruction_mw
        into_water_mw = point.exergy_solar_mw - lost.solar_field - lost.solar_exchanger
        assert 0.67 * into_water_mw < point.solar_power_by_exergy_mw < into_water_mw
