"""A counterflow exchanger from oil or salt to water or steam, of fixed area.

Temperatures are followed along its length, because water that boils or passes the pseudo-critical
point pinches inside. UA depends on both flows. The scheme sets the duty, and the loop's flow
control keeps every entry of ``slack`` from going negative. Pressure drops grow with the square of
the flow.
"""

from itertools import pairwise
from typing import Any

from idaes.core import declare_process_block_class
from pyomo.environ import Constraint, ConstraintList, Expression, Var

from sapg_opt.algebra import at_least, clip
from sapg_opt.properties.stream_state import J_KG, KG_S, M2, ONE, PA, K, W
from sapg_opt.solar.pipeline import PUMP_EFFICIENCY
from sapg_opt.unit_models.base import TRICKLE, PlantUnitData, is_number, settings
from sapg_opt.unit_models.heat_duty import add_heat_duty
from sapg_opt.unit_models.heat_transfer import FILM_EXPONENT, flow_share, mean_difference

AREA_MARGIN = 1.1  # for fouling
# Assumed, as typical of shell and tubes.
_HEAT_TRANSFER_W_M2_K = {"liquid": 1000.0, "boiling": 1000.0, "steam": 500.0, "superheating": 500.0}
# Shares of the duty, from the cold end. Supercritical water pinches within the first third.
_NODES = {
    "liquid": (0.5,),
    "steam": (),
    "superheating": (0.25,),
    "boiling": (0.04, 0.09, 0.16, 0.26, 0.42, 0.68),
}

SolarExchanger: Any  # the decorator below defines it


@declare_process_block_class("SolarExchanger")
class SolarExchangerData(PlantUnitData):
    """``service`` is liquid, steam, superheating or boiling.

    In a ``bypass`` the water flow grows with the duty, and in series it does not. With a
    ``pressure_ratio`` of None, what lies downstream sets the water's outlet pressure.
    """

    CONFIG = settings(
        hot_package=None,
        service="liquid",
        bypass=True,
        pinch_k=5.0,
        pressure_ratio=1.0,
        heat_transfer_w_m2_k=None,
        hot_drop_pa=0.0,
        water_drop_pa=0.0,
    )

    def build(self) -> None:
        super().build()
        config = self.config
        phase = config.service if config.service in ("liquid", "steam") else "any"
        water, heated = self.add_passage(
            "water", None, config.pressure_ratio, (phase, "steam" if phase == "any" else phase)
        )
        hot, cooled = self.add_passage("hot", config.hot_package, None)
        rise, drop = add_heat_duty(self, water, heated, hot, cooled)

        self.profile = ConstraintList(doc="temperature profile")
        differences = [cooled.temperature - water.temperature]
        for number, share in enumerate(_NODES[config.service], 1):
            cold_node = self.add_state(f"water_node_{number}", phase=phase)
            pressure = water.pressure
            if not is_number(config.pressure_ratio, 1):
                pressure = pressure + share * (heated.pressure - pressure)
            self.profile.add(cold_node.pressure == pressure)
            self.profile.add(cold_node.enth_mass == water.enth_mass + share * rise)
            differences.append(self._hot_at(number, cooled, share * drop) - cold_node.temperature)
        differences.append(hot.temperature - heated.temperature)
        pinches = differences[:-1]
        if config.service == "boiling":
            share = clip((water.saturated_enthalpy("bubble") - water.enth_mass) / rise, 0.0, 0.9)
            boiling = self._hot_at("bubble", cooled, share * drop) - water.temperature_sat
            pinches.append(boiling)

        widths = [high - low for low, high in pairwise((0, *_NODES[config.service], 1))]
        resistance = sum(
            width / mean_difference(*ends)
            for width, ends in zip(widths, pairwise(differences), strict=True)
        )
        self.mean_difference = Var(initialize=20.0, units=K)
        self.mean_difference_equation = Constraint(
            expr=self.mean_difference == 1 / resistance, doc="mean temperature difference"
        )
        self._add_area(water, hot, drop)
        self._add_pressure_drops(water, hot, cooled)
        self.set_outside += [self.heat_duty, heated.pressure]
        self.differences = [*pinches, differences[-1]]
        self.hot_end_slack = Expression(expr=differences[-1] - config.pinch_k * K)
        self.pinch_slack = [difference - config.pinch_k * K for difference in pinches]
        self.slack = [*self.pinch_slack, self.mean_difference - self.heat_duty / self.conductance]

    def _hot_at(self, name: int | str, cooled: Any, above_outlet: Any) -> Any:
        node = self.add_state(f"hot_node_{name}", self.config.hot_package)
        self.profile.add(node.enth_mass == cooled.enth_mass + above_outlet)
        return node.temperature

    def _add_area(self, water: Any, hot: Any, drop: Any) -> None:
        """Add the sizes. With no sun at design, they are taken at the full-load solar limit."""
        duty = at_least(self.heat_duty, 1e5 * W)
        self.full_duty_sizes = []
        for name, unit, unsized, at_full_duty in (
            ("full_conductance", W / K, 1e14, AREA_MARGIN * duty / self.mean_difference),
            ("full_hot_flow", KG_S, 1e6, duty / at_least(drop, 1e3 * J_KG)),
            ("full_water_flow", KG_S, 100.0, at_least(water.flow_mass, TRICKLE)),
        ):
            self.add_component(name, Var(initialize=unsized, units=unit))
            self.component(name).fix()
            self.full_duty_sizes.append((self.component(name), at_full_duty))
        self.scale = scale = Var(initialize=1.0, units=ONE, doc="Its rating over the full duty")
        scale.fix()
        water_scale = scale if self.config.bypass else 1.0
        self.rated_hot_flow = Expression(expr=scale * self.full_hot_flow)
        self.rated_water_flow = Expression(expr=water_scale * self.full_water_flow)
        films = (
            flow_share(hot.flow_mass, self.rated_hot_flow),
            flow_share(water.flow_mass, self.rated_water_flow),
        )
        self.conductance = Expression(
            expr=2 * scale * self.full_conductance / sum(film**-FILM_EXPONENT for film in films),
            doc="UA at the present flows",
        )
        given = self.config.heat_transfer_w_m2_k
        self.heat_transfer = (given or _HEAT_TRANSFER_W_M2_K[self.config.service]) * W / M2 / K
        self.area = Expression(expr=scale * self.full_conductance / self.heat_transfer)

    def _add_pressure_drops(self, water: Any, hot: Any, cooled: Any) -> None:
        """A booster pump makes up the water's, so the cycle's pressures stay the diagram's."""
        config, left = self.config, hot.pressure
        if config.hot_drop_pa:
            left = left - config.hot_drop_pa * PA * (hot.flow_mass / self.rated_hot_flow) ** 2
        self.hot_pressure_balance = Constraint(expr=cooled.pressure == left, doc="pressure drop")
        self.pumping = 0 * W
        if config.water_drop_pa and config.service == "liquid":
            drop = config.water_drop_pa * PA * (water.flow_mass / self.rated_water_flow) ** 2
            self.pumping = water.flow_mass / water.dens_mass * drop / PUMP_EFFICIENCY
