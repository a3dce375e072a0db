"""What a year's result must say about the plant that it was computed on."""

import numpy as np

from sapg_opt.case.case_file import Case
from sapg_opt.case.tables.measurement_tables import Calibration

_NEAR = 0.02  # a load this close to the measured ones counts as measured


def calibration_notes(case: Case, load: np.ndarray, step_h: float) -> list[str]:
    """Say what the plant was calibrated on, and how long the year runs outside that."""
    basis = case.calibration
    if basis is None:
        return []
    period = f" from {basis.period}" if basis.period else ""
    measured = f"{basis.lowest_load:.0%} to {basis.highest_load:.0%}"
    notes = [
        f"The plant was calibrated on {basis.rows:,} rows of {basis.data}{period}, at {measured} "
        "load and without solar heat."
    ]
    if basis.solar_saving:
        notes[0] += f" {_solar_saving_note(case, basis)}"
    notes += [f"The calibration warned: {warning}" for warning in basis.warnings]
    running = load[load > 0]
    outside = (running < basis.lowest_load - _NEAR) | (running > basis.highest_load + _NEAR)
    if outside.any():
        notes.append(
            f"For {outside.sum() * step_h:,.0f} hours ({outside.mean():.0%} of the running time) "
            f"the load is outside the measured {measured}: the year runs from {running.min():.0%} "
            f"to {running.max():.0%}. No measurement backs the model there."
        )
    return notes


def _solar_saving_note(case: Case, basis: Calibration) -> str:
    savings = "; ".join(
        f"{one.after_kg_per_mwh:.1f} ± {one.uncertainty_kg_per_mwh:.1f} kg at {one.load:.0%} load "
        f"({one.before_kg_per_mwh:.1f} before the fit)"
        for one in basis.solar_saving
    )
    note = (
        f"As calibrated, with the scheme {basis.integration}, a MWh of solar heat saves this much "
        f"coal: {savings}."
    )
    if (scheme := case.integration.summary(case.plant)) != basis.integration:
        note += f" This run has the scheme {scheme}, which saves another amount."
    return note


def derating_notes(
    asked: np.ndarray, available: np.ndarray, net_power_mw: float, step_h: float
) -> list[str]:
    lost_mw = (asked - available) * net_power_mw
    hours = (lost_mw > 1e-3).sum() * step_h
    if not hours:
        return []
    return [
        f"For {hours:,.0f} hours plant.limits hold the unit below its load, by up to "
        f"{lost_mw.max():,.1f} MW. That costs {lost_mw.sum() * step_h:,.0f} MWh of output."
    ]
