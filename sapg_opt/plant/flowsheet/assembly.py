"""The whole plant as one IDAES flowsheet, with its design point and its off-design laws."""

from collections.abc import Callable
from typing import Any

from pyomo.environ import TransformationFactory, Var

from sapg_opt.case.case_file import Case
from sapg_opt.plant.flowsheet.customizing import apply_changes
from sapg_opt.plant.flowsheet.diagram import Diagram
from sapg_opt.plant.flowsheet.schemes.catalogue import SCHEMES
from sapg_opt.plant.flowsheet.solar_loop import SolarLoop
from sapg_opt.plant.flowsheet.steam_cycle import SteamCycle
from sapg_opt.properties.stream_state import KG_S, ONE

_UNCAPPED_KG_S = 1e4


class Flowsheet:
    """After construction the model is square on its ``at_design`` constraints, and not solved.

    Off design ``fs.load``, ``fs.solar_heat`` and, when ``fs.boosting`` is 1, ``fs.held_coal`` set
    the operating point.
    """

    def __init__(self, case: Case, customize: Callable[[Any], object] | None = None) -> None:
        self.diagram = Diagram(case)
        self.model, self.fs = self.diagram.model, self.diagram.fs
        self.scheme = SCHEMES[case.integration.scheme](self.diagram)
        self.cycle = SteamCycle(self.diagram, self.scheme)
        self.loop = SolarLoop(self.diagram, self.scheme)
        self.field = self.loop.field
        self.fs.solar_heat.fix(0.0)
        self._add_demand()
        self.steam_caps = self._add_steam_caps()
        if customize is not None:
            apply_changes(self.diagram, customize, self._set_by_each_point())
        TransformationFactory("network.expand_arcs").apply_to(self.model)

    def leave_design(self) -> None:
        for block in (self.fs, *(entry.unit for entry in self.diagram.entries)):
            block.at_design.deactivate()
            block.off_design.activate()

    def _set_by_each_point(self) -> list[Any]:
        fs, condenser, exchangers = self.fs, self.cycle.condenser, self.scheme.exchangers
        return [
            *(fs.load, fs.by_gross, fs.held_coal, fs.boosting, fs.solar_heat),
            *(condenser.ambient, condenser.cooling_water, condenser.water_is_given),
            *(self.field.ambient, self.field.dni, *self.steam_caps.values()),
            *(exchanger.scale for exchanger in exchangers),
            *(size for exchanger in exchangers for size, _ in exchanger.full_duty_sizes),
        ]

    def _add_demand(self) -> None:
        fs, generator, boiler = self.fs, self.cycle.generator, self.cycle.boiler
        fs.load = Var(initialize=1.0, units=ONE, doc="Net power over design, when saving fuel")
        fs.by_gross = Var(initialize=0.0, units=ONE, doc="1 makes the load that of the generator")
        fs.held_coal = Var(initialize=50.0, units=KG_S, doc="Coal flow, when boosting")
        fs.boosting = Var(initialize=0.0, units=ONE, doc="1 holds the coal, and 0 the power")
        for given in (fs.load, fs.by_gross, fs.held_coal, fs.boosting):
            given.fix()
        net = generator.net_power / generator.design_net_power
        gross = generator.gross_power / generator.design_gross_power
        power_error = (1 - fs.by_gross) * net + fs.by_gross * gross - fs.load
        coal_error = (boiler.coal_flow - fs.held_coal) / boiler.burner.design_coal_flow
        demand = (1 - fs.boosting) * power_error + fs.boosting * coal_error == 0
        self.diagram.require("demand", demand, fs.off_design)
        most = self.diagram.case.plant.limits.firing
        if most is not None:
            boiler.burner.ratings["the coal flow is at plant.limits.firing"] = most - boiler.firing
        least = self.diagram.case.plant.limits.minimum_firing
        if least is not None:  # boosting leaves the firing as it is, so it never meets this limit
            margin = boiler.firing - least + fs.boosting
            boiler.burner.limits["the coal flow is at plant.limits.minimum_firing"] = margin

    def _add_steam_caps(self) -> dict[str, Any]:
        """For ``constant-flow``: the most steam that each heater not displaced may draw."""
        case = self.diagram.case
        if case.integration.other_heaters != "constant-flow":
            return {}
        running = [n for n, heater in case.plant.heaters.items() if heater.in_service]
        stages = [n for n in running if n not in self.scheme.displaced_stages]
        self.fs.steam_cap = Var(stages, initialize=_UNCAPPED_KG_S, units=KG_S)
        self.fs.steam_cap.fix()
        for stage in stages:
            self.cycle.heaters[stage].cap_steam_flow(self.fs.steam_cap[stage])
        return {case.plant.heaters[stage].name: self.fs.steam_cap[stage] for stage in stages}
