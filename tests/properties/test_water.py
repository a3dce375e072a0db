import numpy as np
import pytest
from CoolProp.CoolProp import PropsSI
from pyomo.environ import ConcreteModel, value

from sapg_opt.properties import if97, water
from sapg_opt.properties.water_package import WaterParameterBlock
from sapg_opt.solver.compilation import Compilation
from sapg_opt.solver.ordering import solve_in_order


# The verification values of IAPWS-IF97 (2007), Tables 5, 15, 33, 35 and 36.
@pytest.mark.parametrize(
    ("region", "t", "p", "v", "h", "s"),
    [
        ("liquid", 300, 3e6, 0.100215168e-2, 115.331273e3, 392.294792),
        ("liquid", 300, 80e6, 0.971180894e-3, 184.142828e3, 368.563852),
        ("liquid", 500, 3e6, 0.120241800e-2, 975.542239e3, 2580.41912),
        ("vapour", 300, 3500, 39.4913866, 2549.91145e3, 8522.38967),
        ("vapour", 700, 3500, 92.3015898, 3335.68375e3, 10174.9996),
        ("vapour", 700, 30e6, 0.542946619e-2, 2631.49474e3, 5175.40298),
    ],
)
def test_regions_1_and_2(region, t, p, v, h, s):
    assert getattr(if97, f"{region}_volume")(p, t) == pytest.approx(v, rel=1e-8)
    assert getattr(if97, f"{region}_enthalpy")(p, t) == pytest.approx(h, rel=1e-8)
    assert getattr(if97, f"{region}_entropy")(p, t, h) == pytest.approx(s, rel=1e-8)


@pytest.mark.parametrize(
    ("t", "density", "p", "h", "s"),
    [
        (650, 500, 25.5837018e6, 1863.43019e3, 4054.27273),
        (650, 200, 22.2930643e6, 2375.12401e3, 4854.38792),
        (750, 500, 78.3095639e6, 2258.68845e3, 4469.71906),
    ],
)
def test_region_3(t, density, p, h, s):
    assert if97.dense_pressure(density, t) == pytest.approx(p, rel=1e-8)
    assert if97.dense_enthalpy(density, t) == pytest.approx(h, rel=1e-8)
    assert water.temperature_and_entropy(p, h) == pytest.approx((t, s), rel=4e-5)


def test_region_4():
    pressures = if97.saturation_pressure(np.array([300.0, 500.0, 600.0]))
    assert pressures == pytest.approx([3536.58941, 2.63889776e6, 12.3443146e6], rel=1e-8)
    temperatures = if97.saturation_temperature(np.array([0.1e6, 1e6, 10e6]))
    assert temperatures == pytest.approx([372.755919, 453.035632, 584.149488], rel=1e-8)


def test_random_states_against_iapws_95():
    rng = np.random.default_rng(0)
    p = np.concatenate(
        [np.exp(rng.uniform(np.log(3e3), np.log(35e6), 600)), rng.uniform(17e6, 30e6, 300)]
    )
    h = rng.uniform(1.5e5, 3.7e6, 900)
    t, s = water.temperature_and_entropy(p, h)
    assert t == pytest.approx(PropsSI("T", "P", p, "H", h, "water"), abs=0.2)
    assert s == pytest.approx(PropsSI("S", "P", p, "H", h, "water"), abs=1.0)


@pytest.mark.parametrize("pressure", [1e4, 16.6e6, 21e6, 22.1e6, 28e6])
def test_temperature_has_no_jump_along_an_isobar(pressure):
    steps = np.diff(water.temperature_k(pressure, np.arange(2e5, 3.6e6, 100.0)))
    assert steps.min() > -5e-3
    assert steps.max() < 0.06  # 100 J/kg warm an ideal gas by 0.053 K


@pytest.mark.parametrize(
    ("phase", "p", "h"),
    [
        ("liquid", 25e6, 1.2e6),
        ("steam", 6e3, 2.3e6),
        ("steam", 24e6, 3.4e6),
        ("any", 1e6, 4e5),
        ("any", 1e6, 1.8e6),
        ("any", 19e6, 2.1e6),
        ("any", 25e6, 2.0e6),
        ("any", 25e6, 3.1e6),
    ],
)
def test_the_property_package_against_iapws_95(phase, p, h):
    m = ConcreteModel()
    m.water = WaterParameterBlock()
    m.state = m.water.build_state_block([0], phase=phase)
    state = m.state[0]
    state.pressure.fix(p)
    state.enth_mass.fix(h)
    properties = state.temperature, state.entr_mass, state.dens_mass
    compilation = Compilation(m)
    compilation.rescale()
    compilation.write(solve_in_order(compilation.equations, *compilation.read()))
    expected = [PropsSI(key, "P", p, "H", h, "water") for key in "TSD"]
    assert [value(one) for one in properties] == pytest.approx(expected, rel=2e-3)
    assert min(value(margin) for margin in state.validity.values()) > 0
