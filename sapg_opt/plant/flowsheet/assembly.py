"""The whole plant as one IDAES flowsheet: assembled, sized at design, and set to run off design."""

import contextlib
from typing import Any

from pyomo.environ import Suffix, TransformationFactory, Var, units, value

from sapg_opt.case.case_file import Case
from sapg_opt.errors import SolveError
from sapg_opt.plant.flowsheet.diagram import Diagram
from sapg_opt.plant.flowsheet.margins import of_units, physical_checks
from sapg_opt.plant.flowsheet.schemes.catalogue import SCHEMES
from sapg_opt.plant.flowsheet.solar_loop import add_solar_loop
from sapg_opt.plant.flowsheet.steam_cycle import SteamCycle
from sapg_opt.plant.heat_balance.consistency import check_plant
from sapg_opt.plant.solving.states import ROUNDING
from sapg_opt.properties.stream_state import J_KG, KG_S, M2, ONE, K, W
from sapg_opt.solver import plugin  # noqa: F401 (registers the solver for users of the model)
from sapg_opt.solver.compilation import Compilation
from sapg_opt.solver.equations import Evaluator
from sapg_opt.solver.newton import Newton
from sapg_opt.solver.ordering import solve_in_order
from sapg_opt.solver.translation import Translator

_NOMINAL = {
    units.get_units(unit)._get_pint_unit(): size
    for unit, size in ((W, 1e8), (KG_S, 100.0), (M2, 1e5), (J_KG, 1e6), (K, 100.0))
}


class Flowsheet:
    """After construction the model is square and holds the design point, on its off-design laws.

    ``fs.load``, ``fs.solar_heat`` and, when ``fs.boosting`` is 1, ``fs.held_coal`` then set the
    operating point.
    """

    def __init__(self, case: Case) -> None:
        check_plant(case)
        self.diagram = Diagram(case)
        self.model, self.fs = self.diagram.model, self.diagram.fs
        self.scheme = SCHEMES[case.integration.scheme](self.diagram)
        self.cycle = SteamCycle(self.diagram, self.scheme)
        self.field = add_solar_loop(self.diagram, self.scheme)
        self.translator = Translator()
        TransformationFactory("network.expand_arcs").apply_to(self.model)
        self._solve_design()
        for entry in self.diagram.entries:
            entry.unit.hold_size()
        self.fs.at_design.deactivate()
        self.fs.off_design.activate()
        self._add_demand()
        self.steam_caps = self._add_steam_caps()

    def _solve_design(self) -> None:
        self.fs.solar_heat.fix(0.0)
        self.set_scaling()
        self._start_with_unmixed_drains()
        checks = of_units(self.diagram, "design_checks") | physical_checks(self.diagram)
        margins = list(checks.values())
        design = Compilation(self.model, self.translator, [], margins, self.diagram.label)
        x, p = design.read()
        try:
            x = solve_in_order(design.equations, x, p)
        except SolveError:
            try:
                x = Newton(design.equations).solve(x, p)
            except SolveError as error:
                raise SolveError(f"The design point has {error}.") from None
        design.write(x)
        values = Evaluator(design.function(margins))(x, p)
        broken = [
            label for label, margin in zip(checks, values, strict=True) if not margin > -ROUNDING
        ]
        if broken:
            raise SolveError(f"The design point is unphysical. {'; '.join(broken[:3])}.")

    def _start_with_unmixed_drains(self) -> None:
        """A drain pumped forward ties temperatures to flows, which rough values cannot untie."""
        mixers = [e.unit for e in self.diagram.entries if "drain_return" in e.unit.local_name]
        if not mixers:
            return
        balances = [mixer.energy_balance.expr for mixer in mixers]
        for mixer in mixers:
            outlet, inlet = self.diagram.state(mixer.outlet), self.diagram.state(mixer.inlet)
            mixer.energy_balance.set_value(outlet.enth_mass == inlet.enth_mass)
        unmixed = Compilation(self.model, self.translator, [], [], self.diagram.label)
        with contextlib.suppress(SolveError):  # the true equations will name the fault
            unmixed.write(solve_in_order(unmixed.equations, *unmixed.read()))
        for mixer, balance in zip(mixers, balances, strict=True):
            mixer.energy_balance.set_value(balance)

    def set_scaling(self) -> None:
        """Scale each variable by its kind, and the others by their own size."""
        if self.model.component("scaling_factor") is None:
            self.model.scaling_factor = Suffix(direction=Suffix.EXPORT)
        for variable in self.model.component_data_objects(Var):
            nominal = _NOMINAL.get(variable.get_units()._get_pint_unit())
            nominal = nominal or max(abs(variable.value or 0.0), 1.0)
            self.model.scaling_factor[variable] = 1 / nominal

    def _add_demand(self) -> None:
        fs, generator, coal = self.fs, self.cycle.generator, self.cycle.boiler.coal_flow
        fs.load = Var(initialize=1.0, units=ONE, doc="Net power over design, when saving fuel")
        fs.held_coal = Var(initialize=value(coal), units=KG_S, doc="Coal flow, when boosting")
        fs.boosting = Var(initialize=0.0, units=ONE, doc="1 holds the coal, and 0 the power")
        for given in (fs.load, fs.held_coal, fs.boosting):
            given.fix()
        power_error = generator.net_power / (value(generator.net_power) * W) - fs.load
        coal_error = (coal - fs.held_coal) / (value(coal) * KG_S)
        demand = (1 - fs.boosting) * power_error + fs.boosting * coal_error == 0
        self.diagram.require("demand", demand, fs.off_design)

    def _add_steam_caps(self) -> dict[str, Any]:
        """For ``constant-flow``: the most steam that each heater not displaced may draw."""
        case = self.diagram.case
        if case.integration.other_heaters != "constant-flow":
            return {}
        stages = [n for n in self.cycle.heaters if n not in self.scheme.displaced_stages]
        self.fs.steam_cap = Var(stages, initialize=case.plant.main_steam.flow_kg_s, units=KG_S)
        self.fs.steam_cap.fix()
        for stage in stages:
            self.cycle.heaters[stage].cap_steam_flow(self.fs.steam_cap[stage])
        return {case.plant.heaters[stage].name: self.fs.steam_cap[stage] for stage in stages}
