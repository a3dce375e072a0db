"""The design solve beside the flows and the power that the user's diagram states."""

from collections.abc import Mapping
from typing import Any

from sapg_opt.case.tables.plant_table import PlantSection
from sapg_opt.errors import warn

_FLOW_TOLERANCE = 0.05
_POWER_TOLERANCE = 0.02


def compare_with_diagram(plant: PlantSection, design: Mapping[str, float]) -> list[dict[str, Any]]:
    stated = {"plant.rated_power": (plant.rated_power_mw, "gross_power_mw")}
    for name, reheat in zip(("reheat", "second_reheat"), plant.reheats, strict=False):
        stated[f"plant.{name}.flow"] = reheat.flow_kg_s, f"{name}_kg_s"
    for stage, heater in plant.heaters.items():
        reading = f"extractions.{heater.name}.flow_kg_s"
        stated[f"plant.stages.{stage}.heater.flow"] = heater.flow_kg_s, reading
    rows = []
    for key, (given, reading) in stated.items():
        if given is not None:
            is_power = reading.endswith("_mw")
            allowed = given * (_POWER_TOLERANCE if is_power else _FLOW_TOLERANCE)
            rows.append(
                {
                    "key": key,
                    "figure": reading,
                    "unit": "MW" if is_power else "kg/s",
                    "given": given,
                    "solved": design[reading],
                    "ok": abs(design[reading] - given) <= allowed,
                }
            )
    return rows


def warn_of_guesses(plant: PlantSection) -> None:
    coal = plant.coal
    missing = [key for key in ("hydrogen", "moisture") if key not in coal.model_fields_set]
    if coal.hhv_kj_kg is not None and missing:
        guesses = " and ".join(f"{key} = {getattr(coal, key):g}" for key in missing)
        warn(
            f"plant.coal: the lower heating value of {coal.lhv_kj_kg:.0f} kJ/kg rests on an "
            f"assumed {guesses}. Give the coal's own."
        )


def warn_of_differences(rows: list[dict[str, Any]]) -> None:
    for row in (row for row in rows if not row["ok"]):
        warn(
            f"{row['key']} is {row['given']:.5g} {row['unit']}, but the design solve gives "
            f"{row['solved']:.5g} {row['unit']} ({row['figure']}). Look for a mistyped value, or "
            "for leaks or a pump turbine that the case lacks."
        )
