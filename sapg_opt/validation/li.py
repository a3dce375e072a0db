"""Li et al. (2018): a 600 MW unit with salt in three places of its boiler."""

from typing import Any

from sapg_opt.case.loading import load_case
from sapg_opt.modes import MODES
from sapg_opt.plant.plant import Plant
from sapg_opt.plant.results.steady_state import Point
from sapg_opt.validation.row import Row, calibrated, reference_figures, trend, within_share

SOURCE = "Li"
_FLOW_TOLERANCE = 0.04
_SLIGHTLY_LOWER_LOAD = 0.99
_GIVEN = "with the paper's boiler efficiency"
_CYCLE = "The boiler's efficiency is the paper's here, so this error is the steam cycle's."
_TURBINE = (
    f"{_CYCLE} When boosting, the paper's turbine passes more steam and yet destroys 3 MW less "
    "exergy (Table 6). Ours keeps its efficiencies."
)
_NO_LOSS = (
    "The paper's boiler loses 0.2 to 1.2 points of efficiency with solar heat, and ours, at "
    "constant excess air, less than 0.1. The paper does not say how it holds the reheat."
)


def rows() -> list[Row]:
    paper = reference_figures("li")
    field = {
        "design.aperture": f"{paper['aperture_m2']} m2",
        "design.dni": f"{paper['dni_w_m2']} W/m2",
        "design.solar_multiple": 1.0,
    }
    case = load_case("tower-600", field)
    design = Plant(case).solve()
    found, saved_g_kwh, boosted_mw, efficiencies = _design_rows(paper, design), {}, {}, []
    with_its_boiler = {}
    for scheme, given in paper["schemes"].items():
        place = {
            "integration.scheme": scheme,
            "field.inlet_temperature": f"{given['salt_return_c']} °C",
        }
        plant = Plant(case.updated(place))
        saving, boosting = (plant.solve(mode=mode, dni_w_m2=paper["dni_w_m2"]) for mode in MODES)
        number = given["number"]
        saved_g_kwh[number] = design.standard_coal_g_kwh - saving.standard_coal_g_kwh
        boosted_mw[number] = boosting.net_power_mw
        efficiencies += [saving.boiler_efficiency, boosting.boiler_efficiency]
        found += _flow_rows(given, saving)
        saved = given["coal_saved_g_kwh"], saved_g_kwh[number]
        found.append(
            within_share(
                SOURCE, f"standard coal saved, FS{number}", *saved, 0.07, "g/kWh", _NO_LOSS
            )
        )
        power = given["boosted_power_mw"], boosted_mw[number]
        found.append(Row(SOURCE, f"power, PB{number}", "predicted", *power, 3.0, "MW", _NO_LOSS))
        found += _exergy_rows(given, {"FS": saving, "PB": boosting})
        with_its_boiler[number] = _rows_with_its_boiler(given, plant, design, saving, boosting)
        found += with_its_boiler[number]
    is_best = all(figures[2] == max(figures.values()) for figures in (saved_g_kwh, boosted_mw))
    listed = ", ".join(f"{value:.2f}" for value in saved_g_kwh.values())
    note = f"Schemes 1 to 3 save {listed} g/kWh. {_NO_LOSS}"
    found.append(trend(SOURCE, "scheme 2 is best", is_best, note))
    found.append(_order_with_its_boiler(with_its_boiler))
    falls = max(efficiencies) < design.boiler_efficiency
    listed = ", ".join(f"{value:.2%}" for value in efficiencies)
    note = f"From {design.boiler_efficiency:.2%} to {listed} in FS1, PB1, FS2, PB2, FS3, PB3."
    note += "" if falls else f" {_NO_LOSS}"
    return [*found, trend(SOURCE, "boiler efficiency falls with solar heat", falls, note)]


def _rows_with_its_boiler(
    given: dict[str, Any], plant: Plant, design: Point, saving: Point, boosting: Point
) -> list[Row]:
    """Take the paper's boiler efficiencies as given, so that what still misses is the cycle's.

    Saving fuel, the steam needs the same heat, and so more coal. Boosting, the same coal gives
    the steam less heat, which costs the power that this heat makes at a slightly lower load.
    """
    number = given["number"]
    when_saving, when_boosting = (percent / 100 for percent in given["boiler_efficiency_percent"])
    coal_g_kwh = saving.standard_coal_g_kwh * saving.boiler_efficiency / when_saving
    saved = given["coal_saved_g_kwh"], design.standard_coal_g_kwh - coal_g_kwh
    lower = plant.solve(_SLIGHTLY_LOWER_LOAD, boosting.solar_heat_mw, boosting.mode)
    mw_per_mw = (boosting.net_power_mw - lower.net_power_mw) / (
        boosting.boiler_heat_mw - lower.boiler_heat_mw
    )
    lost_mw = boosting.boiler_heat_mw * (1 - when_boosting / boosting.boiler_efficiency)
    power = given["boosted_power_mw"], boosting.net_power_mw - mw_per_mw * lost_mw
    return [
        within_share(
            SOURCE, f"standard coal saved, FS{number}, {_GIVEN}", *saved, 0.07, "g/kWh", _CYCLE
        ),
        Row(SOURCE, f"power, PB{number}, {_GIVEN}", "predicted", *power, 3.0, "MW", _TURBINE),
    ]


def _order_with_its_boiler(rows_of: dict[int, list[Row]]) -> Row:
    is_best = all(
        row.model <= second.model
        for others in rows_of.values()
        for row, second in zip(others, rows_of[2], strict=True)
    )
    return trend(SOURCE, f"scheme 2 is best, {_GIVEN}", is_best, _CYCLE)


def _design_rows(paper: dict[str, Any], design: Point) -> list[Row]:
    efficiency = paper["boiler_efficiency_percent"], 100 * design.boiler_efficiency
    found = [
        calibrated(SOURCE, "power", paper["net_power_mw"], design.net_power_mw, "MW"),
        calibrated(SOURCE, "boiler efficiency", *efficiency, "%"),
    ]
    for heater in design.case.plant.heaters.values():
        given_t_h = 3.6 * (heater.flow_kg_s or 0.0)
        found.append(
            Row(
                SOURCE,
                f"extraction flow, {heater.name}",
                "calibrated" if heater.name in paper["calibrated_heaters"] else "predicted",
                given_t_h,
                3.6 * design.extractions[heater.name].flow_kg_s,
                _FLOW_TOLERANCE * given_t_h,
                "t/h",
            )
        )
    lost = paper["boiler_exergy_mw"], design.exergy_destruction_mw["boiler"]
    return [
        *found,
        within_share(SOURCE, "exergy destroyed in the boiler, no sun", *lost, 0.03, "MW"),
    ]


def _flow_rows(given: dict[str, Any], point: Point) -> list[Row]:
    found = []
    for position, line in enumerate(("main", "reheat")[: len(given["salt_kg_s"])]):
        exchanger = point.exchangers[f"solar_{line}_exchanger"]
        for fluid, flow_kg_s in (("salt", exchanger.fluid_kg_s), ("steam", exchanger.water_kg_s)):
            quantity = f"{fluid} flow, scheme {given['number']}, {line} exchanger"
            stated_kg_s = given[f"{fluid}_kg_s"][position]
            found.append(within_share(SOURCE, quantity, stated_kg_s, flow_kg_s, 0.03, "kg/s"))
    return found


def _exergy_rows(given: dict[str, Any], points: dict[str, Point]) -> list[Row]:
    """The paper's solar field includes its salt exchangers."""
    found = []
    for position, (mode, point) in enumerate(points.items()):
        lost = point.exergy_destruction_mw
        field_mw = lost["solar_field"] + lost["solar_exchanger"]
        for place, lost_mw in (("boiler", lost["boiler"]), ("field", field_mw)):
            quantity = f"exergy destroyed in the {place}, {mode}{given['number']}"
            stated_mw = given[f"{place}_exergy_mw"][position]
            found.append(within_share(SOURCE, quantity, stated_mw, lost_mw, 0.03, "MW"))
    return found
