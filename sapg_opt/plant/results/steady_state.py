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


class Point:
    """Every key of ``to_dict()`` is an attribute, such as ``extractions["H1"].flow_kg_s``."""

    def __init__(
        self, case: Case, figures: Mapping[str, Any], network: Callable[[], "Network"]
    ) -> None:
        self.case, self._build_network = case, network
        self._figures = Record()
        for key, value in figures.items():
            group, _, rest = key.partition(".")
            if rest:
                name, _, quantity = rest.rpartition(".")
                self._figures.setdefault(group, Record()).setdefault(name, Record())[quantity] = (
                    value
                )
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
