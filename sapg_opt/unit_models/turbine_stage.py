"""A group of turbine stages between two extractions.

Off design the flow follows Stodola's cone law. The efficiency may follow Bartlett's correction
(Kumar and Duan 2021, Eqs. 5 and 6), a Willans line, a measured curve, Baumann's wetness rule and a
leaving loss.
"""

from typing import Any

from idaes.core import declare_process_block_class
from pyomo.environ import Constraint, Expression, Var

from sapg_opt.algebra import at_least, polynomial, positive
from sapg_opt.properties.liquid import KELVIN
from sapg_opt.properties.stream_state import J_KG, KG_M3, KG_S, ONE, PA, K, W
from sapg_opt.unit_models.base import PlantUnitData, is_number, settings
from sapg_opt.unit_models.load_curves import willans_factor

_BARTLETT_REDUCTION = (0.191, -0.409, 0.218)
_LEAST_WILLANS_FLOW = 0.3  # of design; below it the efficiency holds, and so stays positive
_LATENT_HEAT = (2.501e6, -2.45e3)  # in J/kg against °C; within 0.5 % of IF97 up to 130 °C

TurbineStage: Any  # the decorator below defines it


@declare_process_block_class("TurbineStage")
class TurbineStageData(PlantUnitData):
    """Give one of ``efficiency``, ``enthalpy_j_kg``, ``temperature_k`` and ``quality``.

    Without ``pressure_pa`` it is a drive turbine: its own valve sets the flow, and no cone law.
    Such a turbine may give its ``flow_kg_s`` instead, and its power then fixes its efficiency.
    """

    CONFIG = settings(
        pressure_pa=None,
        efficiency=None,
        enthalpy_j_kg=None,
        temperature_k=None,
        quality=None,
        flow_kg_s=None,
        bartlett=False,
        no_load_loss=None,
        part_load_efficiency=(),
        wetness_loss=0.0,
        exhaust_loss_j_kg=0.0,
        flow_limit=None,
    )

    def build(self) -> None:
        super().build()
        config = self.config
        inlet, outlet = self.add_passage(pressure_ratio=None, phases=("steam", "steam"))
        share = inlet.flow_mass / self.add_size("design_flow", inlet.flow_mass, KG_S)
        start = self._admit(inlet, share)
        ideal = self.add_state("isentropic_state", phase="steam")
        self.power = Var(initialize=1e7, units=W, doc="Shaft power")
        self.isentropic_pressure = Constraint(expr=ideal.pressure == outlet.pressure)
        self.isentropic = Constraint(
            expr=ideal.entr_mass == start.entr_mass, doc="isentropic expansion"
        )
        self.energy_balance = Constraint(
            expr=self.power == inlet.flow_mass * (inlet.enth_mass - outlet.enth_mass),
            doc="shaft power",
        )
        drop, ideal_drop = (start.enth_mass - end.enth_mass for end in (outlet, ideal))
        self.efficiency = Expression(expr=drop / ideal_drop, doc="Isentropic")
        self.add_size("design_efficiency", self.efficiency, ONE)
        self.add_size("design_isentropic_drop", ideal_drop, J_KG)
        self._add_end_point(inlet, outlet, drop, ideal_drop)
        self._add_efficiency_law(start, outlet, ideal, share)
        if config.pressure_pa is None:
            self.set_outside += [outlet.pressure, self.power]
        else:
            self._add_cone_law(start, outlet, share)
        if config.flow_limit is not None:
            self.ratings["the flow is at plant.limits.stage_flow"] = config.flow_limit - share
        self.checks["the steam does not expand"] = 1 - outlet.pressure / inlet.pressure
        self.checks["its flow is so far from design that it gives no power"] = self.efficiency

    def _admit(self, inlet: Any, share: Any) -> Any:
        """Return the steam that enters the blades."""
        return inlet

    def _add_end_point(self, inlet: Any, outlet: Any, drop: Any, ideal_drop: Any) -> None:
        config = self.config
        if config.flow_kg_s is not None:
            end_point = inlet.flow_mass == config.flow_kg_s * KG_S
            self.design_checks["its flow is too small to drive the pump"] = 1 - self.efficiency
            self.design_checks["its flow means an efficiency below 0.2"] = self.efficiency - 0.2
        elif config.efficiency is not None:
            end_point = drop == config.efficiency * ideal_drop
        elif config.enthalpy_j_kg is not None:
            end_point = outlet.enth_mass == config.enthalpy_j_kg * J_KG
        elif config.quality is not None:
            end_point = outlet.has_quality(config.quality)
        else:
            outlet.temperature  # noqa: B018 (builds the superheat)
            end_point = outlet.vapour_edge + outlet.superheat == config.temperature_k * K
        self.at_design.end_point = Constraint(expr=end_point, doc="design end point")

    def _add_efficiency_law(self, start: Any, outlet: Any, ideal: Any, share: Any) -> None:
        """Δh = η_blades · (1 − α · mean wetness) · Δh_s − leaving loss · (V / V_design)²."""
        config = self.config
        drop, head = (start.enth_mass - end.enth_mass for end in (outlet, ideal))
        if not is_number(config.wetness_loss, 0):
            latent = polynomial(_LATENT_HEAT, ideal.temperature / K - KELVIN) * J_KG
            leaving = positive(ideal.wetness() - (outlet.enth_mass - ideal.enth_mass) / latent)
            head = head * (1 - config.wetness_loss * (start.wetness() + leaving) / 2)
        loss = config.exhaust_loss_j_kg * J_KG
        blades = self.add_size("blade_efficiency", (drop + loss) / head, ONE)
        if config.bartlett:
            blades = blades * (1 - polynomial(_BARTLETT_REDUCTION, share))
        if config.no_load_loss is not None:
            lost = config.no_load_loss / at_least(share, _LEAST_WILLANS_FLOW)
            blades = blades * (1 - lost) / (1 - config.no_load_loss)
        if config.part_load_efficiency:
            blades = blades * willans_factor(config.part_load_efficiency, share)
        if config.part_load_efficiency or not is_number(config.wetness_loss, 0):
            self.checks["its efficiency passes 1"] = 1 - self.efficiency
        if not is_number(config.exhaust_loss_j_kg, 0):
            density = self.add_size("design_exhaust_density", ideal.dens_mass, KG_M3)
            loss = loss * (share * density / ideal.dens_mass) ** 2
        self.off_design.efficiency = Constraint(
            expr=drop == blades * head - loss, doc="stage efficiency"
        )

    def _add_cone_law(self, start: Any, outlet: Any, share: Any) -> None:
        """(m / m_design)² ∝ (p_in² − p_out²) / (p_in · v_in)."""
        self.at_design.pressure = Constraint(
            expr=outlet.pressure == self.config.pressure_pa * PA, doc="design pressure"
        )
        drive = (start.pressure**2 - outlet.pressure**2) * start.dens_mass / start.pressure
        design_drive = self.add_size("design_drive", drive, PA * KG_M3)
        self.off_design.cone_law = Constraint(
            expr=share * abs(share) == drive / design_drive, doc="cone law"
        )

    def work_output(self) -> Any:
        return self.power
