"""The fluid's circuit in troughs, Fresnel mirrors or panels: losses, cooling and warming up.

Field, pipeline and exchanger are one heat capacity at one mean temperature. They deliver only at
the operating temperature; below it the fluid recirculates, and C dT/dt = absorbed − loss(T).
"""

import math
from collections.abc import Callable

import numpy as np

from sapg_opt.case.tables.field_table import SolarField
from sapg_opt.properties.fluids import FLUIDS
from sapg_opt.solar.design_point import (
    DESIGN_AMBIENT_C,
    collector_loss_w_m2,
    heat_w_m2,
    piping_loss_w_m2,
)
from sapg_opt.solar.pipeline import Pipes
from sapg_opt.solar.yields import Cascade

# Panels lose too much to be kept warm, so real fields hold glycol or a low-temperature oil.
_PANELS_COLDEST_C = -30.0
_FULL_FLOW_DNI_W_M2 = 1000.0
_PIPELINE_DNI_W_M2 = 800.0  # at which it is sized here, which keeps the yield linear in aperture
_LONGEST_SUBSTEP_H = 0.25
_NODES = (0.0, 1 / 3, 2 / 3, 1.0)


def follow_oil_loop(
    cascade: Cascade,
    field: SolarField,
    beam_w_m2: np.ndarray,
    air_c: np.ndarray,
    step_h: float,
    supply_c: float,
    return_c: float,
    change: Callable[..., np.ndarray] | None = None,
) -> np.ndarray:
    """Take the thermal losses from the absorbed heat. Return the freeze protection in W/m².

    ``change`` is what a user's own law adds to ``heat_w_m2``. Its part that the beam brings is
    booked as an optical loss, and the rest as the receiver's.
    """
    if change:
        lit, dark = (change(beam, supply_c, return_c, air_c) for beam in (beam_w_m2, 0.0))
        cascade.take("customized", dark - lit)
    inertia, absorbed, fluid = field.inertia, cascade.left_w_m2, FLUIDS[field.fluid]
    hot_c = (supply_c + return_c) / 2
    coldest_c = inertia.freeze_protection_c
    if coldest_c is None:
        has_glycol = field.is_panel and field.fluid == "oil"
        coldest_c = _PANELS_COLDEST_C if has_glycol else fluid.lowest_c + fluid.freeze_margin_k
    coldest_c = min(coldest_c, hot_c - 1.0)
    pipes = Pipes(field.pipeline, fluid, supply_c, return_c)
    pairs_per_m2 = pipes_per_aperture(field, pipes)

    def loss_at(share: float) -> tuple[np.ndarray, np.ndarray]:
        """At this share of the way from the coldest state to the operating one."""
        ends_c = [coldest_c + share * (end_c - coldest_c) for end_c in (supply_c, return_c)]
        in_collector = collector_loss_w_m2(field, beam_w_m2, ends_c[0], ends_c[1], air_c)
        if change:
            in_collector = in_collector - change(0.0, *ends_c, air_c)
        above_air_k = sum(ends_c) / 2 - air_c
        in_pipeline = pairs_per_m2 * pipes.conductance_w_k * above_air_k
        in_piping = piping_loss_w_m2(field, above_air_k) + in_pipeline
        return np.maximum(in_collector, 0.0), np.maximum(in_piping, 0.0)

    in_collector, in_piping = loss_at(1.0)
    surplus = np.maximum(absorbed - in_collector - in_piping, 0.0)
    capacity = inertia.field + inertia.exchanger + pairs_per_m2 * pipes.heat_capacity_j_k / 3600
    capacity = capacity if inertia.enabled else 0.0
    if capacity > 0:
        net = [absorbed - sum(loss_at(share)) for share in _NODES]
        hot_share, stored, heating = _warm_and_cool(net, capacity * (hot_c - coldest_c), step_h)
    else:
        hot_share, stored = np.ones_like(absorbed), np.zeros_like(absorbed)
        heating = np.maximum(sum(loss_at(0.0)) - absorbed, 0.0)

    stored = np.minimum(stored, absorbed * (1 - hot_share))
    warming = np.where(stored > 0, absorbed * (1 - hot_share) - stored, 0.0)
    lost = absorbed - surplus * hot_share - stored - warming
    piping_share = in_piping / np.maximum(in_collector + in_piping, 1e-9)
    exchanger_share = inertia.exchanger / capacity if capacity else 0.0
    full_flow = heat_w_m2(field, _FULL_FLOW_DNI_W_M2, supply_c, return_c, air_c)
    cascade.take("receiver", lost * (1 - piping_share))
    cascade.take("piping", lost * piping_share)
    cascade.take("overnight_cooling", stored * (1 - exchanger_share))
    cascade.take("exchanger_cooling", stored * exchanger_share)
    cascade.take("warm_up", warming)
    if change:
        full_flow = full_flow + change(_FULL_FLOW_DNI_W_M2, supply_c, return_c, air_c)
    least = inertia.minimum_flow * full_flow if inertia.enabled else 0.0
    cascade.keep("minimum_flow", (surplus >= least) * 1.0)
    cascade.left_w_m2 = np.where(surplus >= least, surplus * hot_share, 0.0)  # free of round-off
    return heating


def pipes_per_aperture(field: SolarField, pipes: Pipes) -> float:
    """Return the pairs of pipes for each m² of aperture."""
    if not field.pipeline.length_m:
        return 0.0
    conditions = _PIPELINE_DNI_W_M2, pipes.supply_c, pipes.return_c, DESIGN_AMBIENT_C
    return pipes.pairs_per_mw * max(heat_w_m2(field, *conditions), 0.0) / 1e6


def _warm_and_cool(
    net_w_m2: list[np.ndarray], span_wh_m2: float, step_h: float
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Follow the state x from 0 (freeze protection) to 1 (operating temperature).

    The net heat is the cubic through its values at ``_NODES``. Each substep is solved
    exactly on the tangent. Returns each step's share of time at x = 1, the heat that it put back
    into the capacity, and the electric heating, both in W/m².
    """
    rows = np.array(net_w_m2).T @ np.linalg.inv(np.vander(_NODES, increasing=True)).T
    substeps = math.ceil(step_h / _LONGEST_SUBSTEP_H - 1e-9)
    reach = step_h / substeps / span_wh_m2
    result = np.zeros((3, len(rows)))
    x = 1.0
    # The first day runs twice, so that the series starts from the night that follows it.
    for step in (*range(min(round(24 / step_h), len(rows))), *range(len(rows))):
        constant, linear, square, cube = rows[step].tolist()
        if x >= 1.0 and constant + linear + square + cube >= 0:
            result[:, step] = 1.0, 0.0, 0.0
            continue
        start, hot_time, heating = x, 0.0, 0.0
        for _ in range(substeps):
            net = constant + x * (linear + x * (square + x * cube))
            decay = max(-(linear + x * (2 * square + 3 * cube * x)) * reach, 1e-9)
            change = net * reach * -math.expm1(-decay) / decay
            if x + change > 1.0:
                hot_time += 1 - (1.0 - x) / change
            elif x + change < 0.0:
                heating += max(-constant, 0.0) * (1 + x / change)
            x = min(max(x + change, 0.0), 1.0)
        stored = max(x - start, 0.0) * span_wh_m2 / step_h
        result[:, step] = hot_time / substeps, stored, heating / substeps
    return result[0], result[1], result[2]
