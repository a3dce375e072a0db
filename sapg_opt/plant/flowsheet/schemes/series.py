"""Solar preheaters in line with the heaters: all the water passes them (Qin et al. 2020, 4.1)."""

from typing import Any

from pyomo.environ import Var

from sapg_opt.algebra import positive
from sapg_opt.plant.flowsheet.diagram import Port
from sapg_opt.plant.flowsheet.schemes.displacement import limit_to_steam_left
from sapg_opt.plant.flowsheet.schemes.scheme import Scheme, Share, ThroughHeater
from sapg_opt.properties.stream_state import J_KG, W


class _InLine(Scheme):
    def add_in_line(self, water: Port, suffix: str = "") -> Any:
        exchanger = self.add_exchanger(f"solar_exchanger{suffix}", water, bypass=False)
        self.branches.append([(exchanger, 1.0)])
        return exchanger


class SeriesBefore(_InLine):
    """Each heater tops the water up to its own temperature, so they shut off from the bottom."""

    shuts_heaters_on_the_way = True

    def pipe_heaters(self, water: Port, run: dict[int, Any], through: ThroughHeater) -> Port:
        exchanger, heaters = self.add_in_line(water), list(run.values())
        self.diagram.require("solar_duty", exchanger.heat_duty == self.solar_heat)
        limit_to_steam_left(self, heaters, exchanger)
        for heater in heaters[:-1]:
            # Its steam shuts off first. A little later it cannot take its drain's heat either.
            self.kinks.append(heater.demand / self.typical_heat)
            self.kinks.append((heater.demand + heater.drain_heat) / self.typical_heat)
        return super().pipe_heaters(exchanger.water_outlet, run, through)


class SeriesAfter(_InLine):
    """The heaters are throttled by as much heat as the exchanger adds behind them."""

    def pipe_heaters(self, water: Port, run: dict[int, Any], through: ThroughHeater) -> Port:
        diagram = self.diagram
        exchanger = self.add_in_line(super().pipe_heaters(water, run, through))
        diagram.require("solar_duty", exchanger.heat_duty == self.solar_heat)
        diagram.fs.throttled_heat = Var(list(run), initialize=0.0, units=W)
        cuts = list(diagram.fs.throttled_heat.values())
        for position, (stage, heater) in enumerate(run.items()):
            flow = diagram.state(heater.water_inlet).flow_mass
            cut_below = sum(cuts[:position], 0 * W)
            heater.throttled_rise = Var(initialize=1e5, units=J_KG)
            heater.set_outside.append(heater.throttled_rise)
            heater.throttle_to_rise(heater.throttled_rise)
            rise = positive(heater.open_rise - cut_below / flow) - cuts[position] / flow
            diagram.require(f"throttling_{position + 1}", heater.throttled_rise == rise)
            self.shares[stage] = Share(cuts[position], heater.demand - cut_below, exchanger)
        return exchanger.water_outlet


class SeriesEach(_InLine):
    """Pai's layout: an exchanger ahead of each heater."""

    def pipe_heaters(self, water: Port, run: dict[int, Any], through: ThroughHeater) -> Port:
        for stage, heater in run.items():
            exchanger = self.add_in_line(water, f"_{stage}")
            water = through(exchanger.water_outlet, stage)
            demand = heater.demand + exchanger.heat_duty
            self.shares[stage] = Share(exchanger.heat_duty, demand, exchanger)
        return water
