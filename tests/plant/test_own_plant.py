import copy

import numpy as np
import pytest

import sapg_opt
from benchmarks.sweep import STRATEGIES_OF
from sapg_opt.case.loading import case_from_dict
from sapg_opt.plant.heat_balance.typical import typical_stages, usual_steam


def random_case(rng):
    """A plausible unit of 100 to 1000 MW, with any of the features that a diagram can have."""
    power_mw = rng.uniform(100, 1000)
    pressure_mpa, steam_c = np.array(usual_steam(power_mw)) * rng.uniform(
        [0.85, 0.98], [1.15, 1.02]
    )
    stages = typical_stages(pressure_mpa, rng.uniform(0.004, 0.015))
    for position in sorted(rng.choice([2, 4, 6], rng.integers(0, 3), replace=False), reverse=True):
        del stages[position]
    for stage in stages:
        stage["efficiency"] = rng.uniform(0.78, 0.93)
        if "ttd" in stage.get("heater", {}):
            stage["heater"] |= {"ttd": f"{rng.uniform(0, 5)} K", "dca": f"{rng.uniform(4, 9)} K"}
    if rng.random() < 0.4:
        stages[-2]["heater"]["drain"] = "pumped"
    steam = {"temperature": f"{steam_c} °C"}
    plant = {
        "main_steam": steam | {"pressure": f"{pressure_mpa} MPa", "flow": f"{3 * power_mw} t/h"},
        "stages": stages,
        "feed_pump": {"drive": str(rng.choice(["motor", "turbine"]))},
        "leaks": [{"after_stage": 1, "flow": f"{0.03 * power_mw} t/h", "to": "DEA"}],
        "off_design": {
            "pressure_control": str(rng.choice(["sliding", "throttled"])),
            "turbine_efficiency": str(rng.choice(["constant", "bartlett"])),
            "heaters": str(rng.choice(["constant-ttd", "fixed-area"])),
            "condenser": str(rng.choice(["constant-pressure", "wet", "air-cooled"])),
        },
    }
    reheats = rng.choice([0, 1, 1, 2])
    for key, after in zip(
        ["reheat", "second_reheat"][:reheats], [1, 3] if reheats == 2 else [2], strict=False
    ):
        plant[key] = steam | {"after_stage": after, "pressure_ratio": rng.uniform(0.89, 0.95)}
    if reheats == 1 and rng.random() < 0.4:
        plant["boiler"] = {"model": "sections"}
    scheme = str(rng.choice(list(STRATEGIES_OF)))
    integration = {"scheme": scheme, "strategy": str(rng.choice(STRATEGIES_OF[scheme]))}
    return case_from_dict({"format": 1, "plant": plant, "integration": integration})


@pytest.mark.parametrize("seed", [*range(6), 44, 73, 85])  # the last pump a drain forward
def test_a_random_plausible_plant_solves(seed, assert_sound):
    rng = np.random.default_rng(seed)
    plant = sapg_opt.Plant(random_case(rng))
    assert 0.3 < plant.solve().efficiency_on_coal < 0.5
    for load, mode in ((0.4, "fuel-saving"), (rng.uniform(0.4, 1), "power-boosting")):
        point = plant.solve(load, rng.uniform(0.5, 1) * plant.solar_heat_limit_mw(load, mode), mode)
        assert point.solar_power_by_coal_mw > 0
        assert_sound(point)


def test_the_same_diagram_stated_another_way_is_the_same_plant(plant_of):
    plant = plant_of("tespy-600")
    streams, content = plant.solve().streams, copy.deepcopy(plant.case.to_dict())

    def line(unit, port):
        return streams.query("from_unit == @unit and from_port == @port").iloc[0]

    for number, stage in enumerate(content["plant"]["stages"], 1):
        outlet = line(f"stage_{number}", "outlet")
        del stage["efficiency"]
        stage["pressure"] = f"{outlet.pressure_mpa * 145.0377377} psia"
        if number < 5:
            stage["temperature"] = f"{outlet.temperature_c * 1.8 + 32} °F"
        else:
            stage["enthalpy"] = f"{outlet.enthalpy_kj_kg / 4.1868} kcal/kg"
        if "ttd" in stage.get("heater", {}):
            ends = (line(f"heater_{number}", port) for port in ("water_outlet", "drain_outlet"))
            water_c, drain_c = (end.temperature_c for end in ends)
            stage["heater"] = {
                "name": stage["heater"]["name"],
                "outlet_temperature": f"{water_c} °C",
                "drain_temperature": f"{drain_c + 273.15} K",
            }
    restated = sapg_opt.Plant(case_from_dict(content)).solve(0.6, 30.0)
    assert restated.coal_t_h == pytest.approx(plant.solve(0.6, 30.0).coal_t_h, rel=1e-6)


def test_a_plant_without_deaerator_or_reheat(assert_sound):
    stages = [
        {"pressure": "8 bar", "efficiency": 0.82, "heater": {"name": "only", "ttd": "4 K"}},
        {"pressure": "0.1 ata", "efficiency": 0.8},
    ]
    steam = {"pressure": "90 bar", "temperature": "530 °C", "flow": "400 t/h"}
    case = case_from_dict({"format": 1, "plant": {"main_steam": steam, "stages": stages}})
    assert_sound(sapg_opt.point(case, load=0.5, solar_heat_mw=10.0))


def test_every_inconsistent_value_is_named_before_solving():
    keys = {
        "plant.main_steam.temperature": "300 °C",
        "plant.stages.3.pressure": "5 MPa",
        "plant.stages.6.heater.dca": "-2 K",
        "plant.reheat.after_stage": 12,
        "plant.leaks": [{"after_stage": 1, "flow": "5 t/h", "to": "DAE"}],
    }
    with pytest.raises(sapg_opt.InputError) as refusal:
        sapg_opt.Plant(sapg_opt.load_case("trough-330", keys))
    for part in (*list(keys)[:4], "plant.leaks.1.to", "Did you mean 'DEA'?"):
        assert part in str(refusal.value)


def test_a_flow_that_the_solve_does_not_confirm_gives_a_warning():
    case = sapg_opt.load_case("trough-330", {"plant.stages.1.heater.flow": "95 t/h"})
    with pytest.warns(sapg_opt.InputWarning, match=r"plant.stages.1.heater.flow is 26.389 kg/s"):
        plant = sapg_opt.Plant(case)
    assert [row["ok"] for row in plant.comparison()] == [True, True, False]
