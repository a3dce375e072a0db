"""The flowsheet on which a choice is screened: smooth, and with the split of the heat free."""

from dataclasses import dataclass

import numpy as np

from sapg_opt.case.case_file import Case
from sapg_opt.choosing.options import edited
from sapg_opt.choosing.typical_year import TypicalYear
from sapg_opt.plant.heat_balance.design_temperatures import coldest_return_c, heated_water
from sapg_opt.plant.identity import Customize
from sapg_opt.plant.plant import Plant
from sapg_opt.plant.solving.multipoint import PlantPoints
from sapg_opt.plant.solving.states import States
from sapg_opt.properties.fluids import FLUIDS

FIRST_HEAT = 0.05  # of the full duty
_ABOVE_THE_WATER_K = 30.0


@dataclass(frozen=True)
class Start:
    """A problem on a year's typical points, and the same points without sun."""

    typical: TypicalYear
    problem: PlantPoints
    baseline: States


class Superstructure:
    """It has the case's exchangers and fluid, and a plain source of heat in place of the field.

    So it serves every collector, whose heat the screening gives it.
    """

    def __init__(self, case: Case, least_load: float, customize: Customize | None) -> None:
        fluid = FLUIDS[case.field.fluid]
        supply_c = max(heated_water(case).hottest_c, coldest_return_c(fluid)) + _ABOVE_THE_WATER_K
        field = {
            "collector": "heat-series",
            "heat_series": {"file": "none"},
            "fluid": case.field.fluid,
            "outlet_temperature": f"{min(supply_c, fluid.highest_c)} °C",
            "pipeline": case.field.pipeline.model_dump(mode="json"),
        }
        self.case = edited(case, {"field": field})
        self.plant = Plant(self.case, customize=customize)
        _, span, _ = self.plant._states({"load": [least_load, 1.0]}, [None, None])
        live = self.plant._builder.take_live()
        live.write(span.baseline.plant, span.baseline.x[1], span.baseline.p[1])
        opened = live.opened()
        opened.open_flow_control()
        opened.smooth(span.baseline.shut_heaters())
        self._open = opened.compiled()
        self._starts: dict[int, tuple[TypicalYear, States, States]] = {}

    def start(self, typical: TypicalYear, with_the_dark: bool) -> Start:
        """Each point holds its coal, which is then a decision, and has a little heat."""
        names = [f"the point at {load:.0%} load" for load in typical.load]
        if id(typical) not in self._starts:
            heat_mw = np.full(len(typical), FIRST_HEAT * self.plant.rating.full_duty_mw)
            given = {"load": typical.load, "ambient_c": typical.ambient_c, "solar_heat_mw": heat_mw}
            _, span, states = self.plant._states(given, names)
            states.p[:, states.plant.parameters.index("boosting")] = 1.0
            self._starts[id(typical)] = typical, span.baseline, states
        _, baseline, states = self._starts[id(typical)]
        if not with_the_dark:
            lit = slice(typical.sunny_count)
            typical, baseline, states = typical.without_the_dark(), baseline[lit], states[lit]
        problem = PlantPoints(self._open, states, names[: len(typical)])
        problem.fix("held_coal_kg_s", problem.start("coal_kg_s"))
        return Start(typical, problem, baseline)


def full_duty_of(plant: Plant) -> list[tuple[float, float]]:
    """Return each exchanger's heat in MW and its water's inlet in °C, at the plant's full duty."""
    readings = plant._compiled.at_full_duty
    names = [name.removesuffix("heat_mw") for name in readings if name.endswith(".heat_mw")]
    return [(max(readings[f"{n}heat_mw"], 0.01), readings[f"{n}water_inlet_c"]) for n in names]
