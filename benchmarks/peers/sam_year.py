"""One year of one design in NREL's System Advisor Model."""

import time
from pathlib import Path
from typing import Any

import PySAM.TcsmoltenSalt as Tower
import PySAM.TroughPhysicalIph as Trough

# About the field of trough-330. SAM's start-up and tank temperatures do not follow the loop's.
_TROUGH = {
    "T_loop_in_des": 220.0,
    "T_loop_out": 350.0,
    "T_startup": 285.0,
    "T_shutdown": 285.0,
    "cold_tank_Thtr": 150.0,
    "hot_tank_Thtr": 250.0,
    "store_fluid": 21.0,
    "use_solar_mult_or_aperture_area": 1.0,
    "specified_total_aperture": 89_700.0,
    "q_pb_design": 68.0,
    "tshours": 0.0,
}
_TOWER = {"is_dispatch": 1, "ppa_multiplier_model": 1}


def trough_year_s(weather: Path) -> float:
    return _seconds(Trough.default("PhysicalTroughIPHNone"), _TROUGH | {"file_name": str(weather)})


def tower_year_s(weather: Path) -> float:
    """SAM's default tower, dispatched against its hourly prices."""
    inputs = _TOWER | {"solar_resource_file": str(weather)}
    return _seconds(Tower.default("MSPTSingleOwner"), inputs)


def _seconds(model: Any, inputs: dict[str, Any]) -> float:
    for key, value in inputs.items():
        model.value(key, value)
    start = time.perf_counter()
    model.execute(0)
    seconds = time.perf_counter() - start
    if not model.Outputs.annual_energy > 0:
        raise SystemExit("SAM delivered no energy, so its time is not that of a year.")
    return seconds
