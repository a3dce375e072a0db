"""Which keys of a case can move a figure, and a warning for each that is set and cannot."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from pydantic import BaseModel

from sapg_opt.case.case_file import Case
from sapg_opt.errors import warn

OWN_RETURN = "the scheme 'evaporation-reheat'"


class Use(NamedTuple):
    """``names`` are keys or tables within ``table``. ``needs`` completes "it needs ..."."""

    table: str
    names: str
    applies: bool
    needs: str

    @property
    def keys(self) -> list[str]:
        return [f"{self.table}.{name}" for name in self.names.split()]


def uses_in_the_plant(case: Case) -> list[Use]:
    plant, scheme = case.plant, case.integration.scheme
    displaces_steam = bool(case.integration.displaced_stages(plant))
    cooling, has_sections = plant.off_design.condenser, plant.boiler.model == "sections"
    return [
        Use("integration", "heaters strategy", displaces_steam, "a scheme that heats feedwater"),
        Use("integration", "max_bypass", not displaces_steam, "a scheme in the boiler"),
        Use("integration", "reheat_share", "reheat" in scheme, "a scheme that reheats"),
        # One case serves all the boiler's schemes in a ranking, so it may hold this for one.
        Use("integration", "reheat_return", not displaces_steam, OWN_RETURN),
        Use("integration", "direct", case.field.fluid == "water", "field.fluid = 'water'"),
        Use("integration", "exchangers pinch", not case.integration.direct, "an exchanger"),
        Use("plant.boiler", "sections", has_sections, "plant.boiler.model = 'sections'"),
        Use(
            "plant.boiler",
            "efficiency part_load_efficiency no_load_loss",
            not has_sections,
            "plant.boiler.model = 'simple'",
        ),
        Use(
            "plant.condenser",
            "minimum_pressure",
            cooling != "constant-pressure",
            "plant.off_design.condenser = 'wet' or 'air-cooled'",
        ),
        Use(
            "plant.condenser",
            "water_follows_air water_approach cooling_water",
            cooling == "wet",
            "plant.off_design.condenser = 'wet'",
        ),
        Use(
            "plant.feed_pump",
            "turbine_efficiency after_stage",
            plant.feed_pump.drive == "turbine",
            "plant.feed_pump.drive = 'turbine'",
        ),
        Use(
            "plant.valves",
            "wheel_pressure_ratio wheel_efficiency",
            plant.valves.governing == "nozzle",
            "plant.valves.governing = 'nozzle'",
        ),
        Use(
            "plant.off_design",
            "pressure_schedule",
            plant.off_design.pressure_control == "scheduled",
            "plant.off_design.pressure_control = 'scheduled'",
        ),
    ]


def uses_in_the_field(case: Case) -> list[Use]:
    field = case.field
    is_tilted = field.is_panel or (field.technology == "trough" and "tilted" in field.tracking)
    has_oil_loop = field.inertia.enabled and (field.is_panel or field.is_line_focus)
    has_pipeline = field.pipeline.length_m > 0
    radiates = field.trough.emittance is not None
    return [
        Use("field", "tracking", field.is_line_focus, "troughs or Fresnel mirrors"),
        Use("field", "trough", field.technology == "trough", "a trough as field.collector"),
        Use("field", "fresnel", field.technology == "fresnel", "field.collector = 'fresnel'"),
        Use("field", "panel", field.is_panel, "flat plates or tubes as field.collector"),
        Use("field", "tower", field.technology == "tower", "field.collector = 'tower'"),
        Use("field", "pipeline", has_pipeline, "field.pipeline.length"),
        Use("economics.capital", "pipeline pipeline_fluid", has_pipeline, "field.pipeline.length"),
        Use("field", "tilt", is_tilted, "panels, or troughs on a tilted axis"),
        Use("field", "dni_threshold stow_wind tracking_power", field.is_tracked, "mirrors"),
        Use("field.trough", "absorber_diameter", radiates, "field.trough.emittance"),
        Use("field.trough", "receiver_loss receiver_loss_in_sun", not radiates, "no emittance"),
        Use(
            "field.fresnel",
            "emittance absorber_diameter mirror_width",
            field.fresnel.heat_loss is None,
            "no field.fresnel.heat_loss",
        ),
        Use(
            "field.inertia",
            "field exchanger minimum_flow freeze_protection",
            has_oil_loop,
            "an oil field with field.inertia.enabled",
        ),
    ]


def idle_key_warnings(case: Case, always: Sequence[Use], if_typed: Sequence[Use] = ()) -> list[str]:
    """A case file serves every command, so ``if_typed`` holds only for what ``--set`` gave."""
    changed = list(_changed_keys(case))
    warnings, named = [], list[str]()
    for uses, given in ((always, changed), (if_typed, case._source.typed_keys)):
        for use in (use for use in uses if not use.applies):
            if idle := [key for key in given if is_within(key, use.keys) and key not in named]:
                named += idle
                verb, subject = ("has", "it needs") if len(idle) == 1 else ("have", "they need")
                warnings.append(f"{', '.join(idle)} {verb} no effect: {subject} {use.needs}.")
    return warnings


def warn_of_idle_keys(case: Case) -> None:
    """For the commands that run no year."""
    for warning in idle_key_warnings(case, [*uses_in_the_plant(case), *uses_in_the_field(case)]):
        warn(warning)


def is_within(key: str, keys_or_tables: Sequence[str]) -> bool:
    return f"{key}.".startswith(tuple(f"{outer}." for outer in keys_or_tables))


def _changed_keys(table: BaseModel, place: str = "") -> Iterator[str]:
    """Yield the keys that are given, unless they only spell out their default."""
    for name, field in type(table).model_fields.items():
        key, value = f"{place}{field.alias}", getattr(table, name)
        if name not in table.model_fields_set:
            continue
        if isinstance(value, BaseModel):
            yield from _changed_keys(value, f"{key}.")
        elif value != field.default:
            yield key
