"""The light that a parabolic trough brings to its receiver."""

import numpy as np

from sapg_opt.cache import fingerprint, source_fingerprint
from sapg_opt.case.tables.field_table import SolarField
from sapg_opt.series.sun import Sun, cached_arrays
from sapg_opt.solar.yields import Cascade


def tilt_and_azimuth_deg(field: SolarField, latitude_deg: float) -> tuple[float, float]:
    """Return the slope of a panel or a tilted axis, and the bearing of the equator."""
    tilt_deg = abs(latitude_deg) if field.tilt_deg is None else field.tilt_deg
    return tilt_deg, 180.0 if latitude_deg >= 0 else 0.0


def trough_geometry(field: SolarField, sun: Sun, latitude_deg: float) -> np.ndarray:
    """Return the incidence angle, and the angle by which the rows are turned from upright."""
    if field.tracking == "two-axis":
        return np.array([np.zeros_like(sun.zenith_deg), sun.zenith_deg])
    axis_tilt_deg, axis_azimuth_deg = {
        "north-south": (0.0, 180.0),
        "east-west": (0.0, 90.0),
        "tilted-north-south": tilt_and_azimuth_deg(field, latitude_deg),
    }[field.tracking]

    def build() -> list[np.ndarray]:
        from pvlib.tracking import singleaxis

        angles = singleaxis(
            sun.zenith_deg, sun.azimuth_deg, axis_tilt_deg, axis_azimuth_deg, 180, backtrack=False
        )
        return [np.nan_to_num(np.abs(angles[name]), nan=90.0) for name in ("aoi", "tracker_theta")]

    key = fingerprint(sun.key, repr((axis_tilt_deg, axis_azimuth_deg)), source_fingerprint("solar"))
    return cached_arrays("tracker", key, build)


def follow_trough_optics(
    cascade: Cascade, field: SolarField, incidence_deg: np.ndarray, turn_deg: np.ndarray
) -> None:
    """Take the cosine, incidence, shading and end losses (Patnode's forms) from the beam."""
    trough = field.trough
    cosine = np.cos(np.radians(np.minimum(incidence_deg, 89.9)))
    c1, c2 = trough.incidence_modifier
    modifier = 1 + (c1 * incidence_deg + c2 * incidence_deg**2) / cosine
    unshaded = np.cos(np.radians(turn_deg)) * trough.row_spacing_m / trough.width_m
    past_the_end = trough.focal_distance_m * np.sqrt(1 - cosine**2) / cosine / trough.length_m
    cascade.keep("cosine", cosine)
    cascade.keep("incidence", np.clip(modifier, 0.0, 1 / trough.optical_efficiency))
    cascade.keep("shading", np.clip(unshaded, 0.0, 1.0))
    cascade.keep("end_loss", np.clip(1 - past_the_end, 0.0, 1.0))
