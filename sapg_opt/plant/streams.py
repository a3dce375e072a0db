"""The state of every line of a solved flowsheet."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from sapg_opt.case.schema import Case
from sapg_opt.plant.rating import FLUIDS
from sapg_opt.properties import water
from sapg_opt.properties.flue_gas import FlueGas
from sapg_opt.properties.liquid import KELVIN, REFERENCE_K

DEAD_STATE_K = REFERENCE_K
_DEAD_STATE_PA = 101325.0
OUTSIDE = "outside"


@dataclass(frozen=True, eq=False)
class Network:
    """``streams`` has a row for each line, and ``units`` one for each unit model."""

    streams: pd.DataFrame
    units: pd.DataFrame


def network(case: Case, layout: dict[str, Any], numbers: np.ndarray) -> Network:
    lines = layout["lines"]
    flow, pressure, enthalpy, air_share = numbers[: 4 * len(lines)].reshape(-1, 4).T
    packages = np.array([line["fluid"] for line in lines])
    temperature, entropy, exergy = np.zeros((3, len(lines)))
    liquid = FLUIDS[case.field.fluid]
    for package in np.unique(packages):
        rows, dead_j_kg, dead_j_kg_k = packages == package, 0.0, 0.0
        if package == "water":
            states = water.temperature_and_entropy(pressure[rows], enthalpy[rows])
            dead_j_kg = water.enthalpy_j_kg(_DEAD_STATE_PA, DEAD_STATE_K)
            dead_j_kg_k = water.temperature_and_entropy(_DEAD_STATE_PA, dead_j_kg)[1]
        elif package == "flue_gas":
            states = _sensible_states(FlueGas.of(case.plant.coal), enthalpy[rows], air_share[rows])
        else:
            states = _sensible_states(liquid, enthalpy[rows])
        temperature[rows], entropy[rows] = states
        exergy[rows] = enthalpy[rows] - dead_j_kg - DEAD_STATE_K * (entropy[rows] - dead_j_kg_k)

    ends = {
        f"{word}_{part}": [(line[end] or (OUTSIDE, "", ""))[n] for line in lines]
        for word, end in (("from", "source"), ("to", "destination"))
        for n, part in enumerate(("unit", "port", "side"))
    }
    fluid = [{"solar_fluid": liquid.name}.get(name, name.replace("_", " ")) for name in packages]
    streams = pd.DataFrame(
        ends
        | {
            "fluid": np.where(air_share == 1, "air", fluid),
            "flow_kg_s": np.where(np.abs(flow) < 1e-7, 0.0, flow),
            "pressure_mpa": pressure / 1e6,
            "temperature_c": temperature - KELVIN,
            "enthalpy_kj_kg": enthalpy / 1e3,
            "entropy_kj_kg_k": entropy / 1e3,
            "exergy_kj_kg": exergy / 1e3,
            "exergy_mw": flow * exergy / 1e6,
        }
    )
    units = pd.DataFrame.from_dict(layout["units"], orient="index").rename_axis("unit")
    units[["heat_input_mw", "work_output_mw"]] = numbers[4 * len(lines) :].reshape(-1, 2) / 1e6
    return Network(streams, units)


def _sensible_states(fluid: Any, enthalpy: np.ndarray, *mixture: Any) -> tuple[Any, Any]:
    temperature = np.full(len(enthalpy), 600.0)
    for _ in range(8):
        value = fluid.enthalpy_j_kg(temperature + 1e-20j, *mixture)  # the complex step gives cp
        temperature = temperature - (value.real - enthalpy) / (value.imag / 1e-20)
    return temperature, fluid.entropy_j_kg_k(temperature, *mixture)
