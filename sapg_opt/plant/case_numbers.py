"""A case's ``[plant]`` split into its numbers and its structure.

The flowsheet is built on parameters in place of the numbers, so one set of compiled equations
serves every plant of the same structure.
"""

from collections.abc import Callable
from typing import Any

from pydantic import BaseModel

from sapg_opt.case.case_file import Case
from sapg_opt.case.tables.plant_table import PlantSection
from sapg_opt.plant.heat_balance.design_temperatures import final_feedwater_c, loop_temperatures

_OFF_AT_ZERO = ("exhaust_loss", "wetness_loss", "spare_capacity")  # zero leaves a law out
_HIGHEST_DRUM_MPA = 19.0


def case_numbers(case: Case) -> dict[str, float]:
    """Return each number by its dotted key, in the unit of its attribute, and a few derived."""
    numbers: dict[str, float] = {}
    with_numbers(case.plant, numbers.setdefault)
    loop = loop_temperatures(case)
    derived = {"supply": loop.supply_c, "return": loop.return_c}
    derived["final_feedwater"] = final_feedwater_c(case.plant)
    return numbers | {f"derived.{name}": float(celsius) for name, celsius in derived.items()}


def with_numbers(plant: PlantSection, replace: Callable[[str, float], Any]) -> PlantSection:
    """Return a copy with each number replaced, and the choices that numbers make settled.

    The loads at which a curve has its points belong to the structure.
    """

    def replaced(item: Any, key: str) -> Any:
        if isinstance(item, BaseModel):
            fields = type(item).model_fields.items()
            inner = {name: replaced(getattr(item, name), f"{key}.{f.alias}") for name, f in fields}
            return item.model_copy(update=inner)
        if isinstance(item, tuple) and item and isinstance(item[0], float):
            return item[0], replaced(item[1], f"{key}.2")
        if isinstance(item, tuple):
            return tuple(replaced(entry, f"{key}.{n}") for n, entry in enumerate(item, 1))
        if isinstance(item, float) and (item or not key.endswith(_OFF_AT_ZERO)):
            return replace(key, item)
        return item

    boiler = plant.boiler
    if boiler.model == "sections" and boiler.sections.circulation is None:
        has_drum = plant.main_steam.pressure_mpa <= _HIGHEST_DRUM_MPA
        settled = {"circulation": "drum" if has_drum else "once-through"}
        boiler = boiler.model_copy(update={"sections": boiler.sections.model_copy(update=settled)})
    return replaced(plant.model_copy(update={"boiler": boiler}), "plant")
