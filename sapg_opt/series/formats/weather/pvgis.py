"""PVGIS, as CSV or JSON: instants in UTC, with the irradiance a stated offset after each stamp.

A typical year has DNI. An hourly series has the light on the plane that was asked for, which
serves if that plane is horizontal or faces the sun.
"""

from typing import Any

import pandas as pd

from sapg_opt.series.tables.cells import any_number, words
from sapg_opt.series.tables.header import Header, Records
from sapg_opt.series.tables.table import Table

HEADINGS = ("time", "g|gb")


def from_json(content: Any) -> Records:
    inputs, outputs = content["inputs"], content["outputs"]
    stated = {**inputs["location"], **inputs.get("meteo_data", {})}
    for system, angles in inputs.get("mounting_system", {}).items():
        stated["slope"] = angles["slope"]["value"] if system == "fixed" else system
    frame = pd.DataFrame(outputs.get("tmy_hourly") or outputs["hourly"])
    return Records(frame, [[str(name), str(value)] for name, value in stated.items()])


def describe(table: Table) -> Header | None:
    at = {words(name): column for column, name in enumerate(table.names)}
    if not at.keys() & {"gb n", "gb i", "g i", "g h"} or not at.keys() & {"gb n", "t2m", "h sun"}:
        return None
    roles = {"gb n": "dni", "g h": "ghi", "gd h": "dhi", "t2m": "ambient", "ws10m": "wind"}
    if table.above(r"two.axis"):
        roles["gb i"] = "dni"
    elif table.above(r"^slope:? ?0(?![.,]?\d*[1-9])"):
        roles |= {"gb i": "bhi", "gd i": "dhi", "g i": "ghi"}
    offset = table.above(r"irradiance.time.offset(?: \(h\))?:? ?(-?[\d.,]+)")
    return Header(
        "PVGIS",
        "weather",
        {role: at[name] for name, role in roles.items() if name in at},
        clock=0.0,
        marks="instant",
        light_after_h=(any_number(offset[1]) or 0.0) % 1 if offset else None,
    )
