"""Where exergy is destroyed, and how much of the power goes back to the sun.

What leaves unused (stack gas, condenser heat, generator loss) counts as destroyed in the unit that
it leaves, as in Li et al. (2018).
"""

from collections import defaultdict
from dataclasses import dataclass
from typing import Any

import numpy as np

from sapg_opt.plant.results.streams import OUTSIDE, Network
from sapg_opt.properties.liquid import KELVIN

SUN_K = 4500.0  # Bejan's apparent temperature of the sun as a source of exergy
FIELD = "solar_field"
_BURNERS = ("SimpleBoiler", "Furnace")


@dataclass
class _Side:
    """Streams that mix in one unit, as rows of the stream table."""

    entering: list[int]
    leaving: list[int]


def exergy_figures(
    network: Network, coal_mw: float, sunlight_mw: float | None, net_power_mw: float
) -> dict[str, Any]:
    """``sunlight_mw`` is None for a source of plain heat, which brings what its fluid gains."""
    streams, units = network.streams, network.units
    exergy = streams["exergy_mw"].to_numpy()
    sides: dict[str, dict[str, _Side]] = defaultdict(lambda: defaultdict(lambda: _Side([], [])))
    for row, line in enumerate(streams.itertuples()):
        sides[line.to_unit][line.to_side].entering.append(row)
        sides[line.from_unit][line.from_side].leaving.append(row)
    sides.pop(OUTSIDE, None)
    is_inside = (streams[["from_unit", "to_unit"]] != OUTSIDE).all(axis=1).to_numpy()

    def gain_mw(name: str, counted: Any = is_inside) -> float:
        kept = exergy * counted
        return sum(kept[s.leaving].sum() - kept[s.entering].sum() for s in sides[name].values())

    field_mw = gain_mw(FIELD)
    sun_mw = field_mw if sunlight_mw is None else sunlight_mw * (1 - network.dead_state_k / SUN_K)
    sources = {FIELD: sun_mw, units.index[units["kind"].isin(_BURNERS)][0]: coal_mw}
    destruction: dict[str, float] = defaultdict(float)
    for name, unit in units.iterrows():
        lost_mw = sources.get(name, 0.0) - gain_mw(name) - unit["work_output_mw"]
        destruction[unit["component"]] += float(lost_mw)
    is_water = (streams["fluid"] == "water").to_numpy()
    boiler_mw = sum(gain_mw(name, is_water) for name in units.index[units["component"] == "boiler"])
    solar_share = _solar_share_of_work(exergy, sides, sources, units["work_output_mw"].to_dict())
    return {
        "dead_state_c": network.dead_state_k - KELVIN,
        "exergy_coal_mw": coal_mw,
        "exergy_solar_mw": float(sun_mw),
        "exergy_destruction_mw": dict(destruction),
        "exergy_efficiency": float(net_power_mw / (coal_mw + sun_mw)),
        "boiler_exergy_efficiency": float(boiler_mw / coal_mw),
        "field_exergy_efficiency": float(field_mw / sun_mw) if sun_mw > 1e-6 else None,
        "solar_power_by_exergy_mw": solar_share * net_power_mw,
    }


def _solar_share_of_work(
    exergy: np.ndarray,
    sides: dict[str, dict[str, _Side]],
    sources: dict[str, float],
    work_mw: dict[str, float],
) -> float:
    """Trace the solar share of each stream's exergy (Zhu et al. 2017, 2.1).

    A side that gives exergy keeps its share. What another side gains, and shaft work, have the
    share of all that was given in that unit. Pumps draw on the pooled work.
    """
    weight = np.maximum(exergy, 0.0)
    pool, sun = len(weight), len(weight) + 1
    mix = np.zeros((sun + 1, sun + 1))  # each share as a blend of the others
    for name, of_unit in sides.items():
        given, work = np.zeros(sun + 1), work_mw[name]
        given[pool] = max(-work, 0.0)
        given[sun] = sources[FIELD] if name == FIELD else 0.0
        total = given.sum() + (sources.get(name, 0.0) if name != FIELD else 0.0)
        brought = []
        for side in of_unit.values():
            carried = np.zeros(sun + 1)
            carried[side.entering] = weight[side.entering]
            entering, gain = carried.sum(), weight[side.leaving].sum() - carried.sum()
            brought.append((side.leaving, carried, entering, max(gain, 0.0)))
            if gain < 0:
                given, total = given - gain * carried / entering, total - gain
        given /= max(total, 1e-12)
        for leaving, carried, entering, gain in brought:
            mix[leaving] = (carried + gain * given) / (entering + gain + 1e-12)
        mix[pool] += max(work, 0.0) * given
    mix[pool] /= sum(max(work_mw[name], 0.0) for name in sides)
    return float(np.linalg.solve(np.eye(sun) - mix[:sun, :sun], mix[:sun, sun])[pool])
