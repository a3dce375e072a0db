"""What a plant's equations depend on, for use as a cache key."""

from collections.abc import Callable
from importlib.metadata import version
from typing import Any

from sapg_opt.cache import fingerprint, source_fingerprint
from sapg_opt.case.case_file import Case
from sapg_opt.plant.case_numbers import with_numbers
from sapg_opt.solar.design_point import heat_w_m2

Customize = Callable[[Any], object]
"""A function that receives the IDAES flowsheet ``fs`` before it is sized, and changes it."""

_CODE = (
    "algebra.py",
    "case/tables/boiler_table.py",
    "case/tables/field_table.py",
    "case/tables/integration_table.py",
    "case/tables/off_design_table.py",
    "case/tables/plant_table.py",
    "plant",
    "properties",
    "solar/design_point.py",
    "solar/heliostats.py",
    "solar/pipeline.py",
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
_LOOP_TEMPERATURES = {"inlet_temperature_c", "outlet_temperature_c"}


def plant_fingerprint(case: Case) -> str:
    temperatures = case.field.model_dump_json(include=_LOOP_TEMPERATURES)
    return fingerprint(structure_fingerprint(case), case.plant.model_dump_json(), temperatures)


def structure_fingerprint(case: Case) -> str:
    """Return what all cases share that differ only in the numbers of ``[plant]`` and the loop."""
    table = case.field.tower.efficiency_table
    return fingerprint(
        repr(heat_w_m2(case.field, 800.0, 500.0, 300.0, 25.0) if table else None),  # its content
        with_numbers(case.plant, lambda *_: 1.0).model_dump_json(),
        case.integration.model_dump_json(),
        case.field.fluid,
        case.field.model_dump_json(exclude=_ONLY_IN_THE_YIELD | _LOOP_TEMPERATURES),
        case.field.model_dump_json(
            exclude=_ONLY_IN_THE_YIELD, include={"given_trough", "given_panel"}, exclude_unset=True
        ),
        source_fingerprint(*_CODE),
        version("casadi"),
    )
