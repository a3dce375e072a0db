"""A closed feedwater heater with a drain cooler.

It draws the steam that brings the water to its terminal temperature difference (TTD). When the
water arrives that hot, or the incoming drain is enough, the steam shuts off, and heat that the
water cannot take leaves with the drain. The drain is never taken as wet at its approach (DCA), so
that false root does not exist.
"""

from typing import Any

from idaes.core import declare_process_block_class
from pyomo.environ import Constraint, Expression, Var

from sapg_opt.algebra import at_least, at_most, positive
from sapg_opt.properties.stream_state import J_KG, KG_S, ONE, K, W
from sapg_opt.unit_models.base import TRICKLE, PlantUnitData, settings
from sapg_opt.unit_models.heat_transfer import FILM_EXPONENT, flow_share
from sapg_opt.unit_models.load_curves import on_curve
from sapg_opt.unit_models.pressure_loss import add_pressure_loss

# A condensing zone is sized no closer than this. A smaller TTD comes from the steam's superheat.
_CLOSEST_CONDENSING = 2.8 * K
# Only for the temperature that is reported of a drain which the water cannot cool.
_DRAIN_HEAT_CAPACITY = 4.4e3 * J_KG / K

FeedwaterHeater: Any  # the decorator below defines it


@declare_process_block_class("FeedwaterHeater")
class FeedwaterHeaterData(PlantUnitData):
    CONFIG = settings(
        ttd_k=None,
        outlet_k=None,
        dca_k=None,
        drain_k=None,
        pressure_loss=0.0,
        friction_share=None,
        takes_drain=False,
        fixed_area=False,
        part_load_ttd=(),
        in_service=True,
    )

    def build(self) -> None:
        super().build()
        water, heated = self.add_passage("water", phases=("liquid", "liquid"))
        steam = self.add_stream("steam_inlet", enters=True, side="shell")
        drain = self.add_stream("drain_outlet", enters=False, side="shell")
        target = self.add_state("target_state", phase="liquid")
        cooled = self.add_state("cooled_drain_state", phase="liquid")
        self.ttd = Var(initialize=3.0, units=K, doc="Terminal temperature difference")
        self.dca = Var(initialize=6.0, units=K, doc="Drain cooler approach")

        ratio = 1 - self.config.pressure_loss
        add_pressure_loss(self, "line_loss", steam, drain, ratio, self.config.friction_share)
        self.drain_pressure = Constraint(expr=cooled.pressure == drain.pressure)
        self.target_pressure = Constraint(expr=target.pressure == heated.pressure)
        boiling = cooled.temperature_sat
        self.terminal_difference = Constraint(
            expr=target.temperature == boiling - self.ttd, doc="TTD"
        )
        has_cooler = self.config.dca_k is not None or self.config.drain_k is not None
        self.drain_approach = Constraint(
            expr=cooled.temperature
            == (at_most(water.temperature + self.dca, boiling) if has_cooler else boiling),
            doc="DCA",
        )

        drain_flow, drain_heat = 0 * KG_S, 0 * W
        if self.config.takes_drain:
            incoming = self.add_stream("drain_inlet", enters=True, side="shell")
            drain_flow = incoming.flow_mass
            drain_heat = drain_flow * (incoming.enth_mass - cooled.enth_mass)
        self.drain_heat = Expression(expr=drain_heat, doc="What the incoming drain can give")
        self.steam_drop = Expression(expr=steam.enth_mass - cooled.enth_mass)
        self.open_rise = Expression(expr=target.enth_mass - water.enth_mass)
        self.demand = Expression(
            expr=water.flow_mass * self.open_rise - self.drain_heat,
            doc="Heat wanted from the steam with its valve open; negative when it is shut",
        )

        rise = heated.enth_mass - water.enth_mass
        from_steam = water.flow_mass * rise - self.drain_heat
        for block in (self.at_design, self.off_design):
            block.heating = Constraint(expr=rise == positive(self.open_rise), doc="water heating")
        self.steam_demand = Constraint(
            expr=steam.flow_mass * self.steam_drop == positive(from_steam), doc="steam flow"
        )
        self.shell_mass_balance = Constraint(
            expr=drain.flow_mass == steam.flow_mass + drain_flow, doc="shell mass balance"
        )
        self.shell_energy_balance = Constraint(
            expr=at_least(abs(drain.flow_mass), TRICKLE) * (drain.enth_mass - cooled.enth_mass)
            == positive(-from_steam)
            if self.config.takes_drain
            else drain.enth_mass == cooled.enth_mass,
            doc="shell energy balance",
        )
        uncooled = (drain.enth_mass - cooled.enth_mass) / _DRAIN_HEAT_CAPACITY
        self.drain_temperature = Expression(expr=at_most(cooled.temperature + uncooled, boiling))
        self._open_laws = [
            (self.off_design.heating, self.off_design.heating.expr, rise == self.open_rise),
            (
                self.steam_demand,
                self.steam_demand.expr,
                steam.flow_mass * self.steam_drop == from_steam,
            ),
            (
                self.shell_energy_balance,
                self.shell_energy_balance.expr,
                drain.enth_mass == cooled.enth_mass,
            ),
        ]
        self._add_approaches(water, drain, boiling)
        if not self.config.in_service:
            self.throttle_to_rise(0 * J_KG)
        self.drawn += [steam.flow_mass]
        self.checks["the steam is colder than its drain"] = self.steam_drop / (1e6 * J_KG)
        self.design_checks["it draws no steam; check its temperatures"] = self.demand / (1e8 * W)

    def _add_approaches(self, water: Any, drain: Any, boiling: Any) -> None:
        """With a fixed area each approach is (T_sat − T_in) · exp(−NTU), and NTU ∝ m^−0.2."""
        config = self.config
        ttd = boiling - config.outlet_k * K if config.ttd_k is None else config.ttd_k * K
        span = boiling - water.temperature
        if config.dca_k is not None:
            dca = config.dca_k * K
        else:
            dca = span if config.drain_k is None else config.drain_k * K - water.temperature
        self.at_design.ttd = Constraint(expr=self.ttd == ttd, doc="design TTD")
        self.at_design.dca = Constraint(expr=self.dca == dca, doc="design DCA")
        ttd, dca = (self.add_size(f"design_{v.local_name}", v, K) for v in (self.ttd, self.dca))
        self.add_size("design_water_flow", at_least(water.flow_mass, TRICKLE), KG_S)
        if config.fixed_area:
            design_span = self.add_size("design_span", span, K)
            condensing = at_least(ttd, at_most(_CLOSEST_CONDENSING, design_span / 2))
            left = self._left_over("water", condensing / design_span, water)
            ttd = span * (left - (condensing - ttd) / design_span)
            self.add_size("design_drain_flow", at_least(drain.flow_mass, TRICKLE), KG_S)
            dca = span * self._left_over("drain", dca / design_span, drain)
        if config.part_load_ttd:
            share = water.flow_mass / self.design_water_flow
            ttd = on_curve(config.part_load_ttd, self.design_ttd / K, share) * K
        self.off_design.ttd = Constraint(expr=self.ttd == ttd, doc="TTD off design")
        self.off_design.dca = Constraint(expr=self.dca == dca, doc="DCA off design")

    def _left_over(self, name: str, at_design: Any, stream: Any) -> Any:
        design_flow = self.component(f"design_{name}_flow")
        left = self.add_size(f"design_{name}_ineffectiveness", at_design, ONE)
        return left ** (flow_share(stream.flow_mass, design_flow) ** (FILM_EXPONENT - 1))

    def hold_open(self) -> None:
        """For an optimiser: state the shut-off as a bound on the steam, in place of a kink.

        A law that a scheme or a user has replaced is left as it is.
        """
        for law, as_built, while_open in self._open_laws:
            if law.expr is as_built:
                law.set_value(while_open)
        self.steam_inlet.flow_mass[:].setlb(0.0)

    def throttle_to_rise(self, rise: Any) -> None:
        """Off design, throttle the steam so that the water's enthalpy rises by this much."""
        water, heated = (stream.state for stream in self.streams[:2])
        self.off_design.heating.set_value(heated.enth_mass - water.enth_mass == rise)

    def cap_steam_flow(self, cap: Any) -> None:
        water = self.streams[0].state
        capped = (self.drain_heat + cap * self.steam_drop) / water.flow_mass
        self.throttle_to_rise(
            positive(self.open_rise) - positive(positive(self.open_rise) - capped)
        )
