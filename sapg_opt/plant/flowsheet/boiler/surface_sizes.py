"""The design temperatures that size a sectioned boiler's surfaces."""

from typing import Any

from sapg_opt.plant.flowsheet.boiler.sectioned_boiler import SectionedBoiler
from sapg_opt.properties import if97
from sapg_opt.properties.liquid import KELVIN
from sapg_opt.properties.stream_state import J_KG, PA, K


def size_surfaces(boiler: SectionedBoiler) -> None:
    """State each design temperature, or else a typical share of the heating."""
    data, inlet, outlet = boiler.data, boiler.inlet, boiler.outlet

    def state(name: str, point: Any, given_c: float | None, typical: Any = None) -> None:
        relation = typical if given_c is None else _has(boiler, name, point, given_c + KELVIN)
        boiler.diagram.require(name, relation, boiler.diagram.fs.at_design)

    def heated(start: Any, point: Any, end: Any, share: float) -> Any:
        return point.enth_mass - start.enth_mass == share * (end.enth_mass - start.enth_mass)

    first, second = data.first_platen, data.second_platen
    separator, main = inlet("first_platen"), outlet("final_superheater")
    state("main_steam_temperature", main, boiler.plant.main_steam.temperature_c)
    point = outlet("economiser")
    state(
        "economiser_outlet",
        point,
        data.economiser_outlet_c,
        heated(boiler.feed, point, main, 0.1),
    )
    if boiler.has_drum:
        state("drum", separator, None, separator.enth_mass == boiler.dry_enthalpy)
    else:
        typical = separator.enth_mass == boiler.dry_enthalpy + 150e3 * J_KG
        state("separator", separator, first.inlet_c if first else None, typical)
    for name, span, share in (("first_platen", first, 0.4), ("second_platen", second, 0.75)):
        point = outlet(name)
        state(
            f"{name}_outlet",
            point,
            span.outlet_c if span else None,
            heated(separator, point, main, share),
        )
    for name, given_c, spray in (
        ("second_platen", second.inlet_c if second else None, boiler.sprays[0]),
        ("final_superheater", data.final_superheater_inlet_c, boiler.sprays[1]),
    ):
        state(
            f"{name}_inlet",
            inlet(name),
            given_c,
            spray.flow_mass == 0.02 * boiler.feed.flow_mass,
        )
    between_c = data.low_reheater_outlet_c, data.second_low_reheater_outlet_c
    for path, given_c in zip(boiler.reheats, between_c, strict=False):
        low, high = f"{path.prefix}low_reheater", f"{path.prefix}high_reheater"
        typical = heated(inlet(low), outlet(low), outlet(high), 0.6)
        state(f"{low}_outlet", outlet(low), given_c, typical)
    if boiler.has_dampers:
        reheater, economiser = (
            outlet(name, "gas").temperature - inlet(name).temperature
            for name in ("low_reheater", "economiser")
        )
        state("equal_cold_ends", None, None, reheater == economiser)
    hot_air_c = data.hot_air_c
    if hot_air_c is None:
        hot_air_c = boiler.diagram.fs.given["derived.final_feedwater"] + 40
    state("hot_air", outlet("air_heater"), hot_air_c)
    typical = inlet("air_heater", "gas").temperature == (hot_air_c + 55 + KELVIN) * K
    state("exit_gas", outlet("air_heater", "gas"), data.exit_gas_c, typical)


def _has(boiler: SectionedBoiler, name: str, point: Any, temperature_k: Any) -> Any:
    """State a water temperature as an enthalpy, which no flat stretch of T(h) can stall."""
    if point.params is not boiler.diagram.fs.water:
        return point.temperature == temperature_k * K
    is_liquid = name == "economiser_outlet"
    enthalpy = if97.liquid_enthalpy if is_liquid else if97.vapour_enthalpy
    expected = "water below boiling and 350 °C" if is_liquid else "superheated steam"
    boiler.furnace.design_checks[f"the {name.replace('_', ' ')} must be {expected}"] = 1e-3 - abs(
        point.temperature / K - temperature_k
    )
    return point.enth_mass == enthalpy(point.pressure / PA, temperature_k) * J_KG
