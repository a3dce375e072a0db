import numpy as np
import pytest
from CoolProp.CoolProp import PropsSI
from scipy.integrate import quad

from sapg_opt import InputError, load_case
from sapg_opt.properties.flue_gas import FlueGas
from sapg_opt.properties.oil import THERMINOL_VP1
from sapg_opt.properties.salt import SOLAR_SALT


@pytest.mark.parametrize(
    ("liquid", "name", "low_k", "high_k"),
    [(THERMINOL_VP1, "INCOMP::TVP1", 286, 670), (SOLAR_SALT, "INCOMP::NaK", 574, 873)],
)
def test_liquids_against_coolprop(liquid, name, low_k, high_k):
    t = np.linspace(low_k, high_k, 30)
    assert liquid.heat_capacity_j_kg_k(t) == pytest.approx(
        PropsSI("C", "T", t, "P", 2e6, name), rel=5e-3
    )
    assert liquid.density_kg_m3(t) == pytest.approx(PropsSI("D", "T", t, "P", 2e6, name), rel=5e-3)
    heat = quad(liquid.heat_capacity_j_kg_k, low_k, high_k)[0]
    entropy = quad(lambda k: liquid.heat_capacity_j_kg_k(k) / k, low_k, high_k)[0]
    assert liquid.enthalpy_j_kg(high_k) - liquid.enthalpy_j_kg(low_k) == pytest.approx(heat)
    assert liquid.entropy_j_kg_k(high_k) - liquid.entropy_j_kg_k(low_k) == pytest.approx(entropy)


def test_ranges_of_validity():
    with pytest.raises(InputError, match="Therminol VP-1 boils or decomposes above 400"):
        THERMINOL_VP1.check_range(420, "the outlet")
    with pytest.raises(InputError, match="solar salt freezes"):
        SOLAR_SALT.check_range(200, "the inlet")


def test_combustion_conserves_mass_and_needs_the_handbooks_air():
    coal = load_case("tower-600").plant.coal
    gas = FlueGas.of(coal)
    assert gas.products_kg_kg == pytest.approx(gas.air_kg_kg + 1 - coal.ash)
    handbook = 11.53 * coal.carbon + 34.34 * (coal.hydrogen - coal.oxygen / 8) + 4.29 * coal.sulfur
    assert gas.air_kg_kg == pytest.approx(handbook, rel=3e-3)


def test_air_against_coolprop():
    t = np.array([400.0, 900.0, 1800.0])
    expected = PropsSI("H", "T", t, "P", 1e5, "Air") - PropsSI("H", "T", 298.15, "P", 1e5, "Air")
    gas = FlueGas.of(load_case("tower-600").plant.coal)
    assert gas.enthalpy_j_kg(t, 1.0) == pytest.approx(expected, rel=0.015)
