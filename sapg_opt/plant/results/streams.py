"""The state of every line of a solved flowsheet."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from sapg_opt.case.case_file import Case
from sapg_opt.properties import if97, water
from sapg_opt.properties.flue_gas import FlueGas
from sapg_opt.properties.fluids import FLUIDS
from sapg_opt.properties.liquid import KELVIN, REFERENCE_K, temperature_of

_DEAD_STATE_PA = 101325.0
OUTSIDE = "outside"


@dataclass(frozen=True, eq=False)
class Network:
    """``streams`` has a row for each line, and ``units`` one for each unit model."""

    streams: pd.DataFrame
    units: pd.DataFrame
    dead_state_k: float


def network(case: Case, layout: dict[str, Any], numbers: np.ndarray) -> Network:
    lines = layout["lines"]
    flow, pressure, enthalpy, air_share = numbers[: 4 * len(lines)].reshape(-1, 4).T
    packages = np.array([line["fluid"] for line in lines])
    temperature, entropy, dead_j_kg, dead_j_kg_k = np.zeros((4, len(lines)))
    rows = packages == "water"
    temperature[rows], entropy[rows] = water.temperature_and_entropy(pressure[rows], enthalpy[rows])
    # The surroundings cannot be warmer than the condensate that they cool.
    dead_k = min(REFERENCE_K, float(temperature[rows].min()))
    dead_j_kg[rows] = if97.liquid_enthalpy(_DEAD_STATE_PA, dead_k)
    dead_j_kg_k[rows] = if97.liquid_entropy(_DEAD_STATE_PA, dead_k, dead_j_kg[rows])
    liquid = FLUIDS[case.field.fluid]
    others: dict[str, Any] = {"solar_fluid": liquid, "flue_gas": FlueGas.of(case.plant.coal)}
    for package, fluid in others.items():
        rows = packages == package
        mixture = [air_share[rows]] * (package == "flue_gas")
        temperature[rows] = temperature_of(fluid, enthalpy[rows], *mixture)
        entropy[rows] = fluid.entropy_j_kg_k(temperature[rows], *mixture)
        dead_j_kg[rows] = fluid.enthalpy_j_kg(dead_k, *mixture)
        dead_j_kg_k[rows] = fluid.entropy_j_kg_k(dead_k, *mixture)
    exergy = enthalpy - dead_j_kg - dead_k * (entropy - dead_j_kg_k)

    ends = {
        f"{word}_{part}": [(line[end] or (OUTSIDE, "", ""))[n] for line in lines]
        for word, end in (("from", "source"), ("to", "destination"))
        for n, part in enumerate(("unit", "port", "side"))
    }
    names = [{"solar_fluid": liquid.name}.get(name, name.replace("_", " ")) for name in packages]
    streams = pd.DataFrame(
        ends
        | {
            "fluid": np.where(air_share == 1, "air", names),
            "flow_kg_s": np.where(np.abs(flow) < 1e-7, 0.0, flow),
            "pressure_mpa": pressure / 1e6,
            "temperature_c": temperature - KELVIN,
            "enthalpy_kj_kg": enthalpy / 1e3,
            "entropy_kj_kg_k": entropy / 1e3,
            "exergy_kj_kg": exergy / 1e3,
            "exergy_mw": flow * exergy / 1e6,
            "name": [line["name"] for line in lines],
        }
    )
    units = pd.DataFrame.from_dict(layout["units"], orient="index").rename_axis("unit")
    units[["heat_input_mw", "work_output_mw"]] = numbers[4 * len(lines) :].reshape(-1, 2) / 1e6
    return Network(streams, units, dead_k)
