"""The flowsheet, built only when the cache lacks an answer."""

import dataclasses
import json
from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np

from sapg_opt.cache import cached_bytes, fingerprint
from sapg_opt.case.case_file import Case
from sapg_opt.modes import FUEL_SAVING
from sapg_opt.plant.identity import Customize, plant_fingerprint
from sapg_opt.plant.rating import PlantRating
from sapg_opt.progress import task
from sapg_opt.properties.fluids import FLUIDS
from sapg_opt.series.weather_year import Weather
from sapg_opt.solar.field import FieldYield, field_yield


class PlantSource:
    def __init__(
        self, case: Case, solver: str = "builtin", customize: Customize | None = None
    ) -> None:
        self.case, self.solver, self.customize = case, solver, customize

    @cached_property
    def plant(self) -> Any:
        from sapg_opt.plant.plant import Plant

        with task("Building the flowsheet"):
            return Plant(self.case, self.solver, self.customize)

    @cached_property
    def rating(self) -> PlantRating:
        def as_dict() -> dict[str, Any]:
            return dataclasses.asdict(self.plant.rating) | {"fluid": None}

        stored = self.remembered("rating", as_dict)
        return PlantRating(**stored | {"fluid": FLUIDS[self.case.field.fluid]})

    @cached_property
    def heat_limit_mw(self) -> float:
        """The most solar heat that the plant takes at full load, saving fuel."""
        return self.remembered("limit", lambda: self.plant.solar_heat_limit_mw(1.0, FUEL_SAVING))

    @cached_property
    def co2_per_coal(self) -> float:
        def at_design() -> float:
            point = self.plant.solve(load=1.0, solar_heat_mw=0.0, mode=FUEL_SAVING)
            return point.co2_t_h / point.coal_t_h

        return self.remembered("carbon", at_design)

    def firing_at(self, load: float) -> float:
        """Return the coal flow at this load without sun, as a share of design."""
        coal_t_h = self.remembered(f"coal at {load}", lambda: self.plant.solve(load).coal_t_h)
        return coal_t_h / self.rating.coal_t_h

    def field_yield(self, weather: Weather, supply_c: float, return_c: float) -> FieldYield:
        """Return the yield by the flowsheet's field, with the pumping of the whole loop."""
        law = None if self.customize is None else self.plant._builder.field_law
        heat = field_yield(self.case, weather, supply_c, return_c, law)
        pumping = heat.pumping_mw_per_mw + self.rating.pumping_mw_per_mw
        return dataclasses.replace(heat, pumping_mw_per_mw=pumping)

    def available_load(self, load: np.ndarray, ambient_c: np.ndarray) -> np.ndarray:
        """Return each step's load, lowered where the case lets hot weather derate the unit."""
        if self.case.plant.off_design.hot_weather != "derate":
            return load
        airs_c, place = np.unique(ambient_c * self.rating.follows_ambient, return_inverse=True)
        highest = self.remembered(
            f"highest load {airs_c.tolist()}", lambda: self.plant.highest_load(airs_c).tolist()
        )
        return np.minimum(load, np.array(highest)[place])

    def remembered(self, question: str, answer: Callable[[], Any]) -> Any:
        """Return what ``answer`` gives for this plant, as JSON holds it, through the cache."""
        return json.loads(self.remembered_bytes(question, lambda: json.dumps(answer()).encode()))

    def remembered_bytes(self, question: str, answer: Callable[[], bytes]) -> bytes:
        return cached_bytes("map", fingerprint(self._fingerprint, self.solver, question), answer)

    @cached_property
    def _fingerprint(self) -> str:
        """What a user's function changes is known only from the equations that it leaves."""
        return plant_fingerprint(self.case) if self.customize is None else self.plant.fingerprint
