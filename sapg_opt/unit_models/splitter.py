"""A tee. Whatever lies down each branch sets its flow, and ``outlet`` takes the rest."""

from typing import Any

from idaes.core import declare_process_block_class
from pyomo.environ import Constraint, ConstraintList

from sapg_opt.unit_models.base import PlantUnitData, settings

Splitter: Any  # the decorator below defines it


@declare_process_block_class("Splitter")
class SplitterData(PlantUnitData):
    CONFIG = settings(branches=("branch",))

    def build(self) -> None:
        super().build()
        inlet = self.add_stream("inlet", enters=True)
        outlets = [
            self.add_stream(name, enters=False) for name in ("outlet", *self.config.branches)
        ]
        self.mass_balance = Constraint(
            expr=inlet.flow_mass == sum(outlet.flow_mass for outlet in outlets), doc="mass balance"
        )
        self.same_state = ConstraintList(doc="state after the split")
        for outlet in outlets:
            for name, variable in inlet.define_state_vars().items():
                if name != "flow_mass":
                    self.same_state.add(outlet.component(name) == variable)
        self.set_outside += [branch.flow_mass for branch in outlets[1:]]
