"""The solar fields against NREL's System Advisor Model, on SAM's own parameters.

Two of SAM's conventions became inputs after a first comparison had missed: when a shaded row is
dark, and that the heliostat table holds the absorptance. Those heats count as calibrated.
"""

import calendar
from collections.abc import Mapping
from typing import Any

from sapg_opt.case.tables.site_table import STAND_IN_WEATHER
from sapg_opt.series.weather import Weather, read_weather
from sapg_opt.validation.fields import yield_of
from sapg_opt.validation.row import Row, reference_figures, within_share

_SOURCE = "SAM"


def rows() -> list[Row]:
    figures, weather = reference_figures("sam"), read_weather(STAND_IN_WEATHER)
    return [
        *trough_rows(figures["trough"], weather),
        *tower_rows(figures["tower"], weather),
        *fresnel_rows(figures["fresnel"], weather),
    ]


def trough_rows(sam: Mapping[str, Any], weather: Weather) -> list[Row]:
    """Compare the year's heat within 3 %, and each month's within 8 %."""
    heat_mw = yield_of(sam["field"], weather).heat_mw(sam["aperture_m2"], sam["rating_mw"])
    months = weather.frame.index.month
    found = [
        _heat_row("trough, annual heat", sam["heat_mwh"], heat_mw.sum() * weather.step_h, 0.03)
    ]
    for month, reference_mwh in enumerate(sam["monthly_heat_mwh"], 1):
        heat_mwh = heat_mw[months == month].sum() * weather.step_h
        found.append(
            _heat_row(
                f"trough, heat in {calendar.month_name[month]}", reference_mwh, heat_mwh, 0.08
            )
        )
    return found


def tower_rows(sam: Mapping[str, Any], weather: Weather) -> list[Row]:
    """Compare the heat with SAM's efficiency table, and the built-in optics without it."""
    field = sam["field"]
    losses_mwh = yield_of(field, weather).losses_mwh(sam["aperture_m2"], sam["rating_mw"])
    built_in = yield_of(field | {"tower": field["tower"] | {"optics": "built-in"}}, weather)
    # Like SAM's, this figure is net of stowing, of the field's derate and of the absorptance.
    efficiency = float(built_in.gain_w_m2.sum() / weather.frame["dni_w_m2"].sum())
    return [
        _heat_row(
            "tower, annual heat with SAM's table", sam["heat_mwh"], losses_mwh["field_heat"], 0.05
        ),
        Row(
            _SOURCE,
            "tower, annual efficiency of the built-in optics",
            "predicted",
            sam["optical_efficiency"],
            efficiency,
            0.04,
        ),
    ]


def fresnel_rows(sam: Mapping[str, Any], weather: Weather) -> list[Row]:
    """Compare the absorbed heat within 3 %, and what SAM's sink gets of it within 5 %."""
    field = yield_of(sam["field"], weather)
    losses_mwh = field.losses_mwh(sam["aperture_m2"], sam["sink_mw"])
    in_order = list(losses_mwh)
    absorbed_mwh = sum(losses_mwh[name] for name in in_order[in_order.index("optics") + 1 :])
    stored_mwh = delivered_mwh = 0.0
    for heat_mw in field.heat_mw(sam["aperture_m2"], sam["sink_mw"]).tolist():
        offered_mwh = max(stored_mwh + (heat_mw - sam["tank_loss_mw"]) * weather.step_h, 0.0)
        taken_mwh = min(offered_mwh, sam["sink_mw"] * weather.step_h)
        stored_mwh = min(offered_mwh - taken_mwh, sam["tanks_mwh"])
        delivered_mwh += taken_mwh * sam["availability"]
    return [
        within_share(_SOURCE, f"Fresnel, {quantity}", given_mwh / 1e3, mwh / 1e3, share, "GWh")
        for quantity, given_mwh, mwh, share in (
            ("annual heat absorbed", sam["absorbed_mwh"], absorbed_mwh, 0.03),
            ("annual heat delivered", sam["heat_mwh"], delivered_mwh, 0.05),
        )
    ]


def _heat_row(quantity: str, reference_mwh: float, model_mwh: float, share: float) -> Row:
    reference, model = reference_mwh / 1e3, float(model_mwh) / 1e3
    return Row(_SOURCE, quantity, "calibrated", reference, model, share * reference, "GWh")
