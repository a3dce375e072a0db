"""The performance map: what solar heat saves in each step, at its load and air temperature.

`mesh` decides where the flowsheet is asked, `nodes` samples it there, and `thinning` shortens the
curves that are blended from those nodes.
"""

import hashlib
import io
from typing import Any

import numpy as np
import pandas as pd

from sapg_opt.cache import source_fingerprint
from sapg_opt.modes import FUEL_SAVING
from sapg_opt.performance_map.curves import Curves
from sapg_opt.performance_map.mesh import blend_steps
from sapg_opt.performance_map.nodes import Nodes
from sapg_opt.performance_map.plant_source import PlantSource
from sapg_opt.performance_map.thinning import thinned
from sapg_opt.progress import task

_MARGIN_AT_NODE = 1e-6  # of the limit
_STEPS_AT_ONCE = 5000
_CODE = [f"performance_map/{name}.py" for name in ("mesh", "nodes", "sampling", "thinning")]


def saving_on_flowsheet(points: pd.DataFrame, mode: str) -> np.ndarray:
    """Return coal saved in t/h when saving fuel, and extra power in MW when boosting."""
    if mode == FUEL_SAVING:
        return (points["baseline_coal_t_h"] - points["coal_t_h"]).to_numpy()
    return (points["net_power_mw"] - points["baseline_net_power_mw"]).to_numpy()


def sample_map(
    source: PlantSource, mode: str, load: np.ndarray, ambient_c: np.ndarray
) -> tuple[Curves, np.ndarray]:
    """Return each step's saving against solar heat in this mode, and its coal without sun in t/h.

    Below the plant's minimum load there is no saving, and the coal is in proportion to the load.
    Equal steps cost nothing, and one call for many steps is far quicker than several calls.
    """
    running, rating = load > 0, source.rating
    if not running.any():
        return Curves(*np.zeros((2, 2, 1, len(load)))), np.zeros(len(load))
    steady_load = np.maximum(load[running], rating.minimum_load)
    air_c = ambient_c[running] if rating.follows_ambient else rating.ambient_c
    distinct, place = np.unique(steady_load + 1j * air_c, return_inverse=True)
    steps = np.column_stack([distinct.real, distinct.imag])

    def as_bytes() -> bytes:
        buffer = io.BytesIO()
        np.savez(buffer, **_sampled(source, mode, steps))
        return buffer.getvalue()

    question = f"{source_fingerprint(*_CODE)} {mode} {hashlib.sha256(steps.data).hexdigest()}"
    stored = np.load(io.BytesIO(source.remembered_bytes(question, as_bytes)))
    found = stored["knots"][:, :, place] * (steady_load == load[running])
    knots, baseline_t_h = np.zeros((2, found.shape[1], 1, len(load))), np.zeros(len(load))
    knots[:, :, 0, running] = found
    baseline_t_h[running] = stored["coal_t_h"][place] * load[running] / steady_load
    return Curves(*knots), baseline_t_h


def _sampled(source: PlantSource, mode: str, steps: np.ndarray) -> dict[str, Any]:
    with task(f"Sampling the flowsheet, {mode}", len(steps)) as advance:
        nodes = Nodes(source, mode, steps)
        blend = blend_steps(steps, nodes, advance)
        samples = nodes.samples
        # Each part is a spread of all the steps, so that all agree on the usual number of knots.
        count = -(-len(steps) // _STEPS_AT_ONCE)
        parts = [slice(first, None, count) for first in range(count)]
        short = [
            thinned(
                blend.of(samples.heat_mw, part).T.copy(),
                blend.of(samples.saving, part).T.copy(),
                nodes.small_saving,
            )
            for part in parts
        ]
    knots = np.zeros((2, max(one.shape[1] for one in short), len(steps)))
    for part, one in zip(parts, short, strict=True):
        knots[:, :, part] = one.take(np.arange(knots.shape[1]), axis=1, mode="clip")
    limit_mw = np.maximum(knots[0, -1] * (1 - _MARGIN_AT_NODE) - blend.margin_mw, 0.0)
    curves = Curves(*knots[:, :, None]).capped(limit_mw)
    return {
        "knots": np.array([curves.heat_mw, curves.value])[:, :, 0],
        "coal_t_h": blend.of(samples.baseline_coal_t_h),
    }
