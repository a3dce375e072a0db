"""The light that linear Fresnel mirrors bring to their receiver."""

import numpy as np

from sapg_opt.case.tables.collector_tables import Fresnel, ModifierCurve
from sapg_opt.solar.yields import Cascade


def follow_fresnel_optics(
    cascade: Cascade, fresnel: Fresnel, longitudinal_deg: np.ndarray, transversal_deg: np.ndarray
) -> None:
    """Take the losses along and across the rows from the beam.

    The two angles are those of a trough on the same axis: its incidence angle and its rotation.
    """
    cascade.keep("longitudinal", _modifier(fresnel.longitudinal_modifier, longitudinal_deg))
    cascade.keep("transversal", _modifier(fresnel.transversal_modifier, transversal_deg))


def _modifier(curve: ModifierCurve, angle_deg: np.ndarray) -> np.ndarray:
    """Interpolate a curve that is 1 at 0° and 0 at 90°, unless it says otherwise."""
    points = sorted(({0.0: 1.0, 90.0: 0.0} | dict(curve)).items())
    angles_deg, factors = zip(*points, strict=True)
    return np.interp(angle_deg, angles_deg, factors)
