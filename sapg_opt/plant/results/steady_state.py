"""One steady state of the plant."""

from collections.abc import Callable, Mapping
from functools import cached_property
from typing import TYPE_CHECKING, Any

from sapg_opt.case.case_file import Case

if TYPE_CHECKING:
    import pandas as pd

    from sapg_opt.plant.results.streams import Network


class Record(dict[str, Any]):
    """A dictionary whose keys can also be read as attributes."""

    def __getattr__(self, name: str) -> Any:
        try:
            return self[name]
        except KeyError:
            raise AttributeError(name) from None


class Extraction(Record):
    """The steam that one heater draws, at the turbine's tap, and the water and drain that leave."""

    flow_kg_s: float
    pressure_mpa: float
    enthalpy_kj_kg: float
    temperature_c: float
    outlet_c: float
    drain_c: float


class StageFlow(Record):
    """The steam that enters one stage of the turbine, also as a share of its design flow."""

    flow_kg_s: float
    flow_share: float


class Exchanger(Record):
    """One solar exchanger. The fluid is the oil or salt."""

    heat_mw: float
    water_kg_s: float
    water_inlet_c: float
    water_outlet_c: float
    fluid_kg_s: float
    fluid_outlet_c: float
    pinch_k: float
    area_m2: float


_GROUPS = {"extractions": Extraction, "stages": StageFlow, "exchangers": Exchanger}


class Point:
    """One steady state of a plant, as `Plant.solve` and `point` return it.

    Every key of `to_dict` is an attribute, whose name ends in its unit. The manual's page on the
    plant's models defines the indicators. A figure of a part that the plant lacks, such as
    ``reheat_c`` or ``exit_gas_c``, is absent.

    Attributes
    ----------
    load : float
        The net power asked for without sun, as a share of design.
    net_power_mw, gross_power_mw : float
        What is sent out, and the generator's output.
    coal_t_h, coal_saved_t_h, extra_power_mw : float
        The coal, and the gain over the same load without sun.
    solar_heat_mw, solar_heat_limit_mw : float
        The solar heat, and the most that the plant could take here.
    turbine_heat_rate_kj_kwh, gross_heat_rate_kj_kwh, net_heat_rate_kj_kwh : float
        Heat to the steam, and the coal's lower heating value, for each kWh.
    extractions : dict
        By heater, such as ``extractions["H1"].flow_kg_s``.
    stages : dict
        By the stage's number as text, such as ``stages["8"].flow_share``.
    exchangers : dict
        By solar exchanger, such as ``exchangers["solar_exchanger"].pinch_k``.
    streams, units : pandas.DataFrame
        Every line and every unit model of the flowsheet.
    """

    case: Case
    mode: str
    solar_heat_limit_cause: str
    extractions: dict[str, Extraction]
    stages: dict[str, StageFlow]
    exchangers: dict[str, Exchanger]
    load: float
    net_power_mw: float
    gross_power_mw: float
    derated_mw: float
    boiler_heat_mw: float
    process_heat_mw: float
    coal_t_h: float
    co2_t_h: float
    main_steam_kg_s: float
    main_steam_mpa: float
    main_steam_c: float
    reheat_kg_s: float
    reheat_c: float
    reheat_mpa: float
    cold_reheat_c: float
    second_reheat_kg_s: float
    second_reheat_c: float
    second_reheat_mpa: float
    cold_second_reheat_c: float
    feedwater_kg_s: float
    feed_pump_mpa: float
    final_feedwater_c: float
    condenser_kpa: float
    condenser_heat_mw: float
    cooling_water_c: float
    exit_gas_c: float
    furnace_exit_c: float
    excess_air: float
    spray_share: float
    reheat_spray_share: float
    solar_heat_mw: float
    solar_heat_limit_mw: float
    solar_fluid_kg_s: float
    supply_c: float
    return_c: float
    aperture_in_focus_m2: float
    field_heat_w_m2: float
    field_heat_mw: float
    dumped_heat_mw: float
    baseline_net_power_mw: float
    baseline_coal_t_h: float
    coal_saved_t_h: float
    extra_power_mw: float
    standard_coal_g_kwh: float
    turbine_heat_rate_kj_kwh: float
    gross_heat_rate_kj_kwh: float
    net_heat_rate_kj_kwh: float
    boiler_efficiency: float
    efficiency_on_coal: float
    efficiency_on_coal_and_solar_heat: float
    solar_share_of_boiler_heat: float
    solar_share_of_total_heat: float
    solar_power_by_heat_mw: float
    solar_power_by_coal_mw: float
    dni_w_m2: float | None
    sunlight_mw: float | None
    solar_efficiency_by_extra_power: float | None
    solar_efficiency_by_boiler_heat: float | None
    solar_efficiency_by_same_coal: float | None
    solar_efficiency_on_land: float | None
    # These are worked out on first use.
    dead_state_c: float
    exergy_coal_mw: float
    exergy_solar_mw: float
    exergy_efficiency: float
    boiler_exergy_efficiency: float
    solar_power_by_exergy_mw: float
    field_exergy_efficiency: float | None
    exergy_destruction_mw: dict[str, float]

    def __init__(
        self, case: Case, figures: Mapping[str, Any], network: Callable[[], "Network"]
    ) -> None:
        self.case, self._build_network = case, network
        self._figures = Record()
        for key, value in figures.items():
            group, _, rest = key.partition(".")
            if rest:
                name, _, quantity = rest.rpartition(".")
                members = self._figures.setdefault(group, Record())
                members.setdefault(name, _GROUPS[group]())[quantity] = value
            else:
                self._figures[key] = value

    def __getattr__(self, name: str) -> Any:
        figures = self.__dict__.get("_figures", {})
        if name in figures:
            return figures[name]
        if (
            ("exergy" in name or name == "dead_state_c")
            and not name.startswith("_")
            and name in self.exergy
        ):
            return self.exergy[name]
        raise AttributeError(f"A point has no figure '{name}'.")

    def __dir__(self) -> list[str]:
        return [*super().__dir__(), *self._figures]

    @cached_property
    def _network(self) -> "Network":
        return self._build_network()

    @property
    def streams(self) -> "pd.DataFrame":
        """Flow, state and exergy of every line."""
        return self._network.streams.copy()

    @property
    def units(self) -> "pd.DataFrame":
        """Heat input and work output of every unit model."""
        return self._network.units.copy()

    @cached_property
    def exergy(self) -> Record:
        """Inputs, destruction by component, efficiencies, and the solar power traced by exergy."""
        from sapg_opt.plant.results.exergy import exergy_figures

        coal_mw = self.coal_t_h * self.case.plant.coal.chemical_exergy_kj_kg / 3600
        figures = Record(
            exergy_figures(self._network, coal_mw, self.sunlight_mw, self.net_power_mw)
        )
        figures["exergy_destruction_mw"] = Record(figures["exergy_destruction_mw"])
        return figures

    def to_dict(self, exergy: bool = False) -> dict[str, Any]:
        """Return what ``point --json`` prints; with ``exergy``, what ``--exergy`` adds too."""
        if not exergy:
            return dict(self._figures)
        return {**self._figures, **self.exergy, "streams": self.streams.to_dict("records")}

    def __repr__(self) -> str:
        return (
            f"Point({self.mode}, load {self.load:g}: {self.net_power_mw:.2f} MW from "
            f"{self.coal_t_h:.2f} t/h of coal and {self.solar_heat_mw:.2f} MW of solar heat)"
        )

    def _repr_html_(self) -> str:
        import pandas as pd

        plain = {key: v for key, v in self._figures.items() if not isinstance(v, Record)}
        tables = [
            pd.Series(plain, name="value").to_frame(),
            pd.DataFrame(self._figures.get("extractions")).T,
        ]
        return "".join(table.to_html(float_format="{:.5g}".format) for table in tables)
