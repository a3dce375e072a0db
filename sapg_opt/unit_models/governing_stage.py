"""The turbine's first stage together with its control valves.

The diagram's expansion already holds the valves' loss at design. Off design the cone law asks for
some pressure, and the ``opening`` is that over the boiler's. With throttle governing the surplus
is lost. With nozzle control it widens the head Δh of an impulse wheel, whose speed is fixed. By
Euler's turbine equation that wheel's work is η · Δh_design · (2 √(Δh / Δh_design) − 1), so its
efficiency falls as the valves close.
"""

from typing import Any

from idaes.core import declare_process_block_class
from pyomo.common.config import ConfigValue
from pyomo.environ import Constraint, Expression

from sapg_opt.algebra import at_least, at_most, log
from sapg_opt.properties.stream_state import J_KG, PA
from sapg_opt.unit_models.load_curves import on_curve
from sapg_opt.unit_models.turbine_stage import TurbineStageData

_LEAST_HEAD = 0.04  # as a share of design, far past open valves

GoverningStage: Any  # the decorator below defines it


@declare_process_block_class("GoverningStage")
class GoverningStageData(TurbineStageData):
    """``schedule`` is the boiler's pressure in Pa against the flow; None lets it slide.

    ``wheel`` holds the governing stage's pressure ratio and efficiency; None throttles.
    """

    CONFIG = TurbineStageData.CONFIG()
    CONFIG.declare("schedule", ConfigValue(default=None))
    CONFIG.declare("spare_capacity", ConfigValue(default=0.0))
    CONFIG.declare("wheel", ConfigValue(default=None))
    reported_as = "TurbineStage"

    def _admit(self, inlet: Any, share: Any) -> Any:
        config, admitted = self.config, self.add_state("admitted_state", phase="steam")
        self.opening = Expression(expr=admitted.pressure / inlet.pressure, doc="1 at design")
        self.at_design.valves = Constraint(expr=admitted.pressure == inlet.pressure, doc="valves")
        self.at_design.wheel = Constraint(expr=admitted.enth_mass == inlet.enth_mass, doc="valves")

        design = self.add_size("design_inlet_pressure", inlet.pressure, PA)
        if config.schedule is None:
            wanted = at_most(admitted.pressure, design)
        else:
            wanted = on_curve(config.schedule, design / PA, share) * PA
        wide_open = admitted.pressure / (1 + config.spare_capacity)
        self.off_design.valves = Constraint(
            expr=inlet.pressure == at_least(wide_open, wanted),
            doc="boiler pressure, which leaves its schedule once the valves are wide open",
        )
        gain = 0 * J_KG
        if config.wheel is not None:
            ratio, efficiency = config.wheel
            head = -log(ratio) * inlet.pressure / inlet.dens_mass
            widened = at_least(1 + log(self.opening) / log(ratio), _LEAST_HEAD)
            gain = efficiency * head * 2 * (widened**0.5 - 1)
        self.off_design.wheel = Constraint(
            expr=admitted.enth_mass == inlet.enth_mass - gain, doc="governing stage"
        )
        self.drawn += [inlet.pressure]
        self.set_outside += [self.outlet.pressure[0]]
        return admitted
