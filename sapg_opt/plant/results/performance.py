"""Performance figures, each named for its definition. They take the flowsheet's readings."""

from collections.abc import Mapping
from typing import Any

from sapg_opt.case.tables.boiler_table import STANDARD_COAL_KJ_KG, Coal

Readings = Mapping[str, Any]


def against_baseline(point: Readings, baseline: Readings, coal: Coal) -> dict[str, Any]:
    """The baseline is the same unit at the same load without sun. Arrays are welcome."""
    power_mw, coal_t_h = point["net_power_mw"], point["coal_t_h"]
    solar_mw, boiler_mw = point["solar_heat_mw"], point["boiler_heat_mw"]
    fired_mw = coal_t_h * coal.lhv_kj_kg / 3600
    baseline_mw, baseline_t_h = baseline["net_power_mw"], baseline["coal_t_h"]
    return {
        "standard_coal_g_kwh": 3.6e6 * fired_mw / (STANDARD_COAL_KJ_KG * power_mw),
        "turbine_heat_rate_kj_kwh": 3600 * (boiler_mw + solar_mw) / point["gross_power_mw"],
        "gross_heat_rate_kj_kwh": 3600 * fired_mw / point["gross_power_mw"],
        "net_heat_rate_kj_kwh": 3600 * fired_mw / power_mw,
        "co2_t_h": coal_t_h * coal.co2_t_per_t,
        "baseline_net_power_mw": baseline_mw,
        "baseline_coal_t_h": baseline_t_h,
        "coal_saved_t_h": baseline_t_h - coal_t_h,
        "extra_power_mw": power_mw - baseline_mw,
        "boiler_efficiency": boiler_mw / fired_mw,
        "efficiency_on_coal": power_mw / fired_mw,
        "efficiency_on_coal_and_solar_heat": power_mw / (fired_mw + solar_mw),
        "solar_share_of_boiler_heat": solar_mw / boiler_mw,  # Qin, Eq. 2
        "solar_share_of_total_heat": solar_mw / (solar_mw + boiler_mw),  # Qin, Eq. 3
        "solar_power_by_heat_mw": power_mw * solar_mw / (solar_mw + boiler_mw),  # Kumar, Eq. 9
        "solar_power_by_coal_mw": power_mw - coal_t_h * baseline_mw / baseline_t_h,
    }


def solar_efficiencies(
    point: Readings,
    same_coal: Readings,
    same_power: Readings,
    boosting: bool,
    sunlight_on_land_mw: float,
) -> dict[str, float | None]:
    """Compare with the unit without sun at the same coal, and at the same power.

    A figure is None where its definition does not apply.
    """
    solar_mw, power_mw = point["solar_heat_mw"], point["net_power_mw"]
    extra_mw = power_mw - same_coal["net_power_mw"]
    more_boiler_mw = point["boiler_heat_mw"] - same_coal["boiler_heat_mw"]
    relieved_mw = power_mw * (1 - point["boiler_heat_mw"] / same_power["boiler_heat_mw"])

    def ratio(solar_power_mw: float, heat_mw: float) -> float | None:
        return solar_power_mw / heat_mw if solar_mw > 1e-4 and heat_mw > 0 else None

    return {
        "solar_efficiency_by_extra_power": ratio(extra_mw, boosting * (solar_mw + more_boiler_mw)),
        "solar_efficiency_by_boiler_heat": ratio(relieved_mw, solar_mw),  # Qin, Eq. 8
        "solar_efficiency_by_same_coal": ratio(extra_mw, solar_mw),  # Hou
        "solar_efficiency_on_land": ratio(extra_mw, sunlight_on_land_mw),
    }
