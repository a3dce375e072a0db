"""The default trough against steady points of a EuroTrough loop in Almería."""

import numpy as np
import pandas as pd

from sapg_opt.case.tables.field_table import SolarField
from sapg_opt.solar.design_point import heat_w_m2
from sapg_opt.solar.trough import follow_trough_optics
from sapg_opt.solar.yields import Cascade
from sapg_opt.validation.row import Row, reference_figures, within_share

SOURCE = "Almería"
_HOT_INLET_C = 240.0
_SLANT_DEG = 30.0


def rows() -> list[Row]:
    """Compare all the points within 3 %, and the coldest, hottest and most slanting within 5 %."""
    loop = reference_figures("solar-heat")["almeria"]
    classes = pd.DataFrame(loop["classes"], columns=loop["columns"])
    classes["model_w_m2"] = loop_heat_w_m2(classes)
    is_hot = classes["inlet_c"] > _HOT_INLET_C
    found = []
    for which, chosen, share in (
        ("all 43 points", classes, 0.03),
        (f"inlet below {_HOT_INLET_C:g} °C", classes[~is_hot], 0.05),
        (f"inlet above {_HOT_INLET_C:g} °C", classes[is_hot], 0.05),
        (f"incidence above {_SLANT_DEG:g}°", classes[classes["incidence_deg"] > _SLANT_DEG], 0.05),
    ):
        heats = chosen[["heat_w_m2", "model_w_m2"]]
        measured, model = np.average(heats, axis=0, weights=chosen["points"]).tolist()
        found.append(within_share(SOURCE, f"trough heat, {which}", measured, model, share, "W/m²"))
    return found


def loop_heat_w_m2(points: pd.DataFrame) -> np.ndarray:
    """Return the steady heat of the loop, which no other row shades."""
    field = SolarField.model_validate(reference_figures("solar-heat")["almeria"]["field"])
    beam = Cascade(points["dni_w_m2"].to_numpy(), step_h=1.0)
    upright_deg = np.zeros(len(points))
    follow_trough_optics(beam, field, points["incidence_deg"].to_numpy(), upright_deg)
    temperatures_c = (points[name].to_numpy() for name in ("outlet_c", "inlet_c", "air_c"))
    return heat_w_m2(field, beam.left_w_m2, *temperatures_c)
