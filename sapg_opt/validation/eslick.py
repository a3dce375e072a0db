"""Eslick et al. (2022): the historian of a real 223 MW unit, against the case calibrated on it."""

from sapg_opt.plant.plant import Plant
from sapg_opt.validation.row import Row, reference_figures

SOURCE = "Eslick"
# By key: what it is, its unit, and its tolerance, in kelvin for a temperature and else a share.
_FITTED = {
    "coal_t_h": ("coal", "t/h", 0.032),
    "final_feedwater_c": ("final feedwater", "°C", 1.0),
    "reheat_c": ("reheat temperature", "°C", 7.0),
    "main_steam_mpa": ("main steam pressure", "MPa", 0.01),
    "extractions.FWH6.pressure_mpa": ("cold reheat pressure", "MPa", 0.015),
    "extractions.DEA.pressure_mpa": ("deaerator pressure", "MPa", 0.02),
}
# These also name their stream: 10 K for steam, 5 K for water, and 3 % for a pressure.
_UNUSED = {
    "cold_reheat_c": ("cold reheat temperature", "°C", 10.0, "cold_reheat_line"),
    "hot_reheat_mpa": ("hot reheat pressure", "MPa", 0.03, "hot_reheat_line"),
    "ip_exhaust_c": ("IP exhaust temperature", "°C", 10.0, "stage_3_exhaust"),
    "heater_5_c": ("water from FWH5", "°C", 5.0, "water_from_heater_2"),
    "deaerator_c": ("water from the deaerator", "°C", 5.0, "water_from_deaerator"),
    "heater_3_c": ("water from FWH3", "°C", 5.0, "water_from_heater_4"),
    "drain_6_c": ("drain of FWH6", "°C", 5.0, "drain_from_heater_1"),
    "feed_pump_mpa": ("feed pump pressure", "MPa", 0.03, "feed_pump_discharge"),
}
_IN_VIEW = (
    "The fit never saw this tag. The laws that it fits, and what it expects of them, were chosen "
    "with five earlier misses of these rows in view."
)


def rows() -> list[Row]:
    plant, found = Plant("measured-223"), []
    for band in reference_figures("eslick")["bands"]:
        point = plant.solve(
            gross_power_mw=band["gross_power_mw"], cooling_water_c=band["cooling_water_c"]
        )
        streams, figures = point.streams.set_index("name"), point.to_dict()
        figures |= {
            f"extractions.{n}.pressure_mpa": e.pressure_mpa for n, e in point.extractions.items()
        }
        for key, measured in (band["fitted"] | band.get("unused", {})).items():
            what, unit, allowed = (_FITTED | _UNUSED)[key][:3]
            column = "temperature_c" if unit == "°C" else "pressure_mpa"
            found.append(
                Row(
                    SOURCE,
                    f"{what} at {band['gross_power_mw']:.0f} MW",
                    "calibrated" if key in _FITTED else "predicted",
                    measured,
                    figures[key] if key in _FITTED else streams[column][_UNUSED[key][3]],
                    allowed if unit == "°C" else allowed * measured,
                    unit,
                    "" if key in _FITTED else _IN_VIEW,
                )
            )
    return found
