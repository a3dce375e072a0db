"""A group of turbine stages between two extractions.

Off design the flow follows Stodola's cone law, and the efficiency may follow Bartlett's
correction (Kumar and Duan 2021, Eqs. 5 and 6) and a leaving loss.
"""

from typing import Any

from idaes.core import declare_process_block_class
from pyomo.environ import Constraint, Var

from sapg_opt.algebra import polynomial
from sapg_opt.properties.stream_state import J_KG, KG_M3, KG_S, ONE, PA, K, W
from sapg_opt.unit_models.base import PlantUnitData, settings

_BARTLETT_REDUCTION = (0.191, -0.409, 0.218)

TurbineStage: Any  # the decorator below defines it


@declare_process_block_class("TurbineStage")
class TurbineStageData(PlantUnitData):
    """Give one of ``efficiency``, ``enthalpy_j_kg`` and ``temperature_k``.

    Without ``pressure_pa`` it is a drive turbine: its own valve sets the flow, and no cone law.
    """

    CONFIG = settings(
        pressure_pa=None,
        efficiency=None,
        enthalpy_j_kg=None,
        temperature_k=None,
        bartlett=False,
        exhaust_loss_j_kg=0.0,
        flow_limit=None,
    )

    def build(self) -> None:
        super().build()
        config = self.config
        inlet, outlet = self.add_passage(pressure_ratio=None, phases=("steam", "steam"))
        ideal = self.add_state("isentropic_state", phase="steam")
        self.power = Var(initialize=1e7, units=W, doc="Shaft power")
        self.isentropic_pressure = Constraint(expr=ideal.pressure == outlet.pressure)
        self.isentropic = Constraint(
            expr=ideal.entr_mass == inlet.entr_mass, doc="isentropic expansion"
        )
        drop, ideal_drop = (inlet.enth_mass - end.enth_mass for end in (outlet, ideal))
        self.energy_balance = Constraint(
            expr=self.power == inlet.flow_mass * drop, doc="shaft power"
        )

        if config.efficiency is not None:
            end_point = drop == config.efficiency * ideal_drop
        elif config.enthalpy_j_kg is not None:
            end_point = outlet.enth_mass == config.enthalpy_j_kg * J_KG
        else:
            outlet.temperature  # noqa: B018 (builds the superheat)
            end_point = outlet.vapour_edge + outlet.superheat == config.temperature_k * K
        self.at_design.end_point = Constraint(expr=end_point, doc="design end point")

        share = inlet.flow_mass / self.add_size("design_flow", inlet.flow_mass, KG_S)
        self._add_efficiency_law(ideal, drop, ideal_drop, share)
        if config.pressure_pa is not None:
            self._add_cone_law(inlet, outlet, share)
        if config.flow_limit is not None:
            self.ratings["the flow is at plant.limits.stage_flow"] = config.flow_limit - share
        self.checks["the steam does not expand"] = 1 - outlet.pressure / inlet.pressure

    def _add_efficiency_law(self, ideal: Any, drop: Any, ideal_drop: Any, share: Any) -> None:
        """Δh = η_blades · Δh_s − leaving loss · (V / V_design)²."""
        loss = self.config.exhaust_loss_j_kg * J_KG
        blades = self.add_size("blade_efficiency", (drop + loss) / ideal_drop, ONE)
        if self.config.bartlett:
            blades = blades * (1 - polynomial(_BARTLETT_REDUCTION, share))
        if self.config.exhaust_loss_j_kg:
            density = self.add_size("design_exhaust_density", ideal.dens_mass, KG_M3)
            loss = loss * (share * density / ideal.dens_mass) ** 2
        self.off_design.efficiency = Constraint(
            expr=drop == blades * ideal_drop - loss, doc="stage efficiency"
        )

    def _add_cone_law(self, inlet: Any, outlet: Any, share: Any) -> None:
        """(m / m_design)² ∝ (p_in² − p_out²) / (p_in · v_in)."""
        self.at_design.pressure = Constraint(
            expr=outlet.pressure == self.config.pressure_pa * PA, doc="design pressure"
        )
        drive = (inlet.pressure**2 - outlet.pressure**2) * inlet.dens_mass / inlet.pressure
        design_drive = self.add_size("design_drive", drive, PA * KG_M3)
        self.off_design.cone_law = Constraint(
            expr=share * abs(share) == drive / design_drive, doc="cone law"
        )

    def work_output(self) -> Any:
        return self.power
