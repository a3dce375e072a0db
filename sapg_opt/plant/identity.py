"""What a plant's equations depend on, for use as a cache key."""

from importlib.metadata import version

from sapg_opt.cache import fingerprint, source_fingerprint
from sapg_opt.case.case_file import Case
from sapg_opt.solar.design_point import heat_w_m2

_CODE = (
    "algebra.py",
    "case/tables/boiler_table.py",
    "case/tables/field_table.py",
    "case/tables/integration_table.py",
    "case/tables/plant_table.py",
    "plant",
    "properties",
    "solar/design_point.py",
    "solar/heliostats.py",
    "solar/tower_optics.py",
    "solver",
    "unit_models",
)
_ONLY_IN_THE_YIELD = {
    "availability",
    "dni_threshold_w_m2",
    "given_land_per_aperture",
    "given_pumping",
    "heat_series",
    "inertia",
    "stow_wind_m_s",
    "tilt_deg",
    "tracking",
    "tracking_power_w_m2",
}


def plant_fingerprint(case: Case) -> str:
    table = case.field.tower.efficiency_table
    return fingerprint(
        repr(heat_w_m2(case.field, 800.0, 500.0, 300.0, 25.0) if table else None),  # its content
        case.plant.model_dump_json(),
        case.integration.model_dump_json(),
        case.field.model_dump_json(exclude=_ONLY_IN_THE_YIELD),
        case.field.model_dump_json(
            exclude=_ONLY_IN_THE_YIELD, include={"given_trough", "given_panel"}, exclude_unset=True
        ),
        source_fingerprint(*_CODE),
        version("casadi"),
    )
