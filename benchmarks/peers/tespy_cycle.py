"""A case's steam cycle in TESPy, with solar heat beside all its high-pressure heaters.

It covers the keys of data/reference/tespy-600.toml: one reheat, stage efficiencies, constant TTD
and DCA, sliding pressure, motor-driven pumps, and no leaks or line losses.
"""

from typing import Any

from tespy.components import (
    Condenser,
    CycleCloser,
    Merge,
    Pump,
    SimpleHeatExchanger,
    Splitter,
    Turbine,
    Valve,
)
from tespy.connections import Connection, Ref
from tespy.networks import Network
from tespy.tools import UserDefinedEquation

from sapg_opt.case.tables.plant_table import Heater, PlantSection

Port = tuple[Any, str]


def gain(component: Any) -> float:
    """Enthalpy flow that a one-stream component adds to the water, in W."""
    inlet, outlet = component.inl[0], component.outl[0]
    return inlet.m.val_SI * (outlet.h.val_SI - inlet.h.val_SI)


def weighted_gain(ude: UserDefinedEquation) -> float:
    return sum(w * gain(c) for w, c in zip(ude.params["weights"], ude.comps, strict=True))


def held_sum(label: str, terms: list[tuple[float, Any]]) -> UserDefinedEquation:
    """An equation, off at first, that holds a weighted sum of enthalpy gains."""
    weights, components = map(list, zip(*terms, strict=True))
    equation = UserDefinedEquation(
        label,
        lambda ude: weighted_gain(ude) - ude.params["target"],
        lambda ude: [
            variable for c in ude.comps for variable in (c.inl[0].m, c.inl[0].h, c.outl[0].h)
        ],
        comps=components,
        params={"weights": weights, "target": 0.0},
    )
    equation.is_set = False
    return equation


class Cycle:
    """The TESPy network of one plant. The last stage ends at the condenser."""

    def __init__(self, plant: PlantSection, fluid: str = "IF97::water") -> None:
        self.plant = plant
        self.net = Network(iterinfo=False)  # SI units throughout
        self.links: list[Connection] = []
        self.turbines: list[Turbine] = []
        self.extractions: dict[str, Connection] = {}
        self.boiler = SimpleHeatExchanger("boiler", pr=plant.boiler.pressure_ratio)
        self.reheater = SimpleHeatExchanger("reheater", pr=plant.reheat.pressure_ratio)
        self.solar = SimpleHeatExchanger("solar preheater", Q=0.0)
        self.condenser = SimpleHeatExchanger("condenser", pr=1.0)
        self.feed_pump = Pump("feed pump", eta_s=plant.feed_pump.efficiency)
        self.condensate_pump = Pump("condensate pump", eta_s=plant.condensate_pump.efficiency)
        self._build_feedwater(*self._build_turbine(fluid))
        self.net.add_conns(*self.links)

        generator = plant.generator_efficiency
        self.power = held_sum(
            "net power",
            [(-generator, turbine) for turbine in self.turbines]
            + [(-1.0, self.feed_pump), (-1.0, self.condensate_pump)],
        )
        self.heat = held_sum("boiler heat", [(1.0, self.boiler), (1.0, self.reheater)])
        self.net.add_ude(self.power, self.heat)
        self.net.solve("design")
        self.net.assert_convergence()
        self._design_state = self.net.save(as_dict=True)
        self._design_power_w = weighted_gain(self.power)

    def solve(self, load: float, solar_heat_mw: float, boiler_heat_mw: float | None = None) -> None:
        """Hold the load, or else the boiler's heat. Each solve starts from the last."""
        saving = boiler_heat_mw is None
        self.power.is_set, self.heat.is_set = saving, not saving
        self.power.params["target"] = load * self._design_power_w
        self.heat.params["target"] = (boiler_heat_mw or 0.0) * 1e6
        self.solar.set_attr(Q=solar_heat_mw * 1e6)
        self.net.solve("offdesign", design_path=self._design_state)
        self.net.assert_convergence()

    @property
    def net_power_mw(self) -> float:
        return weighted_gain(self.power) / 1e6

    @property
    def boiler_heat_mw(self) -> float:
        return weighted_gain(self.heat) / 1e6

    @property
    def extractions_kg_s(self) -> dict[str, float]:
        return {name: link.m.val_SI for name, link in self.extractions.items()}

    def _link(self, source: Port, target: Any, inlet: int = 1) -> Connection:
        self.links.append(Connection(*source, target, f"in{inlet}"))
        return self.links[-1]

    def _build_turbine(self, fluid: str) -> tuple[Port, list[tuple[Heater, Port]]]:
        """Return the exhaust and each heater's steam tap, highest pressure first."""
        main, reheat = self.plant.main_steam, self.plant.reheat
        closer = CycleCloser("closer")
        self._link((self.boiler, "out1"), closer).set_attr(
            fluid={fluid: 1},
            T=main.temperature_c + 273.15,
            p=main.pressure_mpa * 1e6,
            m=main.flow_kg_s,
            design=["p", "m"],
        )
        steam: Port = (closer, "out1")
        taps = []
        for number, data in enumerate(self.plant.stages, start=1):
            turbine = Turbine(f"stage {number}", eta_s=data.efficiency, offdesign=["cone"])
            self.turbines.append(turbine)
            inlet = self._link(steam, turbine)
            if steam[0] is self.reheater:
                inlet.set_attr(T=reheat.temperature_c + 273.15)
            steam = (turbine, "out1")
            if data.heater is None:
                break
            tap = Splitter(f"tap {number}")
            self._link(steam, tap).set_attr(p=data.pressure_mpa * 1e6, design=["p"])
            taps.append((data.heater, (tap, "out2")))
            steam = (tap, "out1")
            if number == reheat.after_stage:
                self._link(steam, self.reheater)
                steam = (self.reheater, "out1")
        return steam, taps

    def _build_heaters(self, taps: list[tuple[Heater, Port]], water: Port) -> tuple[Port, Port]:
        """Build a train of closed heaters; return its water outlet and last drain."""
        shells = []
        drain: Port | None = None
        for data, steam in taps:
            name = data.name
            shell = Condenser(
                name, subcooling=True, pr1=1, pr2=1,
                ttd_u=data.ttd_k, ttd_l=data.dca_k,
            )  # fmt: skip
            if drain is None:
                self.extractions[name] = self._link(steam, shell)
            else:
                mixer = Merge(f"{name} shell inlet")
                self.extractions[name] = self._link(steam, mixer)
                self._link(drain, mixer, 2)
                self._link((mixer, "out1"), shell)
            valve = Valve(f"{name} drain valve")
            self._link((shell, "out1"), valve)
            drain = (valve, "out1")
            shells.append(shell)
        for shell in reversed(shells):
            self._link(water, shell, 2)
            water = (shell, "out2")
        assert drain is not None, "a train needs at least one heater"
        return water, drain

    def _build_feedwater(self, exhaust: Port, taps: list[tuple[Heater, Port]]) -> None:
        split = [data.type for data, _ in taps].index("deaerator")
        hotwell, deaerator = Merge("hotwell"), Merge("deaerator", num_in=3)
        bypass, rejoin = Splitter("bypass"), Merge("rejoin")
        hp_water, hp_drain = self._build_heaters(taps[:split], (bypass, "out1"))
        lp_water, lp_drain = self._build_heaters(taps[split + 1 :], (self.condensate_pump, "out1"))
        p_condenser = self.plant.stages[-1].pressure_mpa * 1e6
        self._link(exhaust, hotwell).set_attr(p=p_condenser)
        self._link(lp_drain, hotwell, 2)
        self._link((hotwell, "out1"), self.condenser)
        self._link((self.condenser, "out1"), self.condensate_pump).set_attr(x=0)

        data, steam = taps[split]
        self.extractions[data.name] = self._link(steam, deaerator)
        self._link(lp_water, deaerator, 2)
        self._link(hp_drain, deaerator, 3)
        self._link((deaerator, "out1"), self.feed_pump).set_attr(x=0)

        self._link((self.feed_pump, "out1"), bypass)
        self._link((bypass, "out2"), self.solar)
        heated = self._link(hp_water, rejoin)
        self._link((self.solar, "out1"), rejoin, 2).set_attr(h=Ref(heated, 1, 0))
        self._link((rejoin, "out1"), self.boiler)
