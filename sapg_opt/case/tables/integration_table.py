"""The ``[integration]`` table: where solar heat enters and how the heaters respond."""

from typing import Annotated, Literal

from pydantic import Field

from sapg_opt.case.quantities import HeatTransfer, PressureDrop, Temperature, TemperatureDifference
from sapg_opt.case.section import Section
from sapg_opt.case.tables.plant_table import PlantSection
from sapg_opt.errors import suggestion

SchemeName = Literal[
    "parallel",
    "parallel-each",
    "series-before",
    "series-after",
    "series-each",
    "superheat",
    "evaporation",
    "evaporation-reheat",
    "reheat-feedwater",
]
Strategy = Literal["constant-temperature", "high-to-low", "low-to-high", "as-listed"]
FEEDWATER_SCHEMES = ("parallel", "parallel-each", "series-before", "series-after", "series-each")
BOILER_SCHEMES = ("superheat", "evaporation", "evaporation-reheat", "reheat-feedwater")
ONE_EXCHANGER_EACH = ("parallel-each", "series-each")
STRATEGIES = ("constant-temperature", "high-to-low", "low-to-high")

_ONE_BYPASS = (
    "one bypass takes the same share of the water from every heater, so they cannot be displaced "
    "one after another; use 'parallel-each'"
)
_LOWEST_FIRST = (
    "the lowest heater gets the preheated water first, and to keep its steam flow it would have to "
    "heat that water past the steam's saturation temperature; use 'low-to-high', or the scheme "
    "'series-after'"
)
_MEANINGLESS = {
    ("parallel", "high-to-low"): _ONE_BYPASS,
    ("parallel", "low-to-high"): _ONE_BYPASS,
    ("parallel", "as-listed"): _ONE_BYPASS,
    ("series-before", "high-to-low"): _LOWEST_FIRST,
    ("series-before", "as-listed"): _LOWEST_FIRST,
}


class Exchangers(Section):
    """What holds for each solar exchanger, at its rated flows."""

    heat_transfer: Annotated[HeatTransfer, Field(gt=0)] | None = None
    """The overall coefficient; by default an assumed 1000 W/m2K, or 500 where steam is heated."""
    fluid_pressure_drop_mpa: PressureDrop = 0.0
    """Of the oil, salt or pressurised water. Its pumping is added to `field.pumping`."""
    water_pressure_drop_mpa: PressureDrop = 0.0
    """Of the feedwater, which a booster pump makes up. Steam has no such key."""


class Integration(Section):
    scheme: SchemeName = "parallel"
    """The first five heat feedwater in place of extraction steam; the rest go to the boiler."""
    heaters: tuple[str, ...] = ()
    """The displaced heaters; by default all high-pressure ones. They must be neighbours, unless
    each has its own exchanger."""
    strategy: Strategy = "constant-temperature"
    """Displace the heaters together, or one after another; `as-listed` follows `heaters`."""
    other_heaters: Literal["constant-temperature", "constant-flow"] = "constant-temperature"
    """`constant-flow` caps each other extraction at its flow without sun at the same load."""
    approach_k: Annotated[TemperatureDifference, Field(gt=0)] = 15.0
    """Between oil or salt and water at design, where the field's temperatures are not given."""
    pinch_k: Annotated[TemperatureDifference, Field(gt=0)] = 5.0
    """The least temperature difference allowed anywhere along a solar exchanger."""
    reheat_share: Annotated[float, Field(ge=0.05, le=0.9)] | None = None
    """Of the solar heat; by default 0.2 in `evaporation-reheat` and 0.5 in `reheat-feedwater`."""
    reheat_return_c: Temperature | None = None
    """`evaporation-reheat`: of the salt after the reheat exchanger; by default the inlet's."""
    max_bypass: Annotated[float, Field(gt=0, le=0.6)] = 0.3
    """Boiler schemes: the largest share of a flow that may bypass its heating surfaces."""
    direct: bool = False
    """With `field.fluid = "water"`: the feedwater itself passes the field, with no exchanger."""
    exchangers: Exchangers = Field(default_factory=Exchangers)
    """Their heat transfer and pressure drops."""

    def displaced_stages(self, plant: PlantSection) -> list[int]:
        """Return the stages of the displaced heaters in service, highest pressure first.

        If none is in service, the exchanger keeps its place beside them, and takes no heat.
        """
        if self.scheme in BOILER_SCHEMES:
            return []
        named = sorted(plant.stage_of(name) for name in self.heaters)
        choices = [named] if named else [plant.high_pressure_stages, plant.low_pressure_stages]
        running = [[n for n in stages if plant.heaters[n].in_service] for stages in choices]
        return next((stages for stages in (*running, *choices) if stages), [])

    def turns(self, plant: PlantSection) -> list[int]:
        """Return the order in which the displaced heaters take heat, or none if they share it.

        A heater is given by its position among them, from the coldest up.
        """
        stages = self.displaced_stages(plant)[::-1]
        if self.strategy == "as-listed":
            listed = map(plant.stage_of, self.heaters)
            return [stages.index(stage) for stage in listed if stage in stages]
        positions = list(range(len(stages)))
        return {"low-to-high": positions, "high-to-low": positions[::-1]}.get(self.strategy, [])

    def why_no_heat(self, plant: PlantSection) -> str:
        """Say what to change if all the displaced heaters are out of service."""
        heaters = [plant.heaters[stage] for stage in self.displaced_stages(plant)]
        if not heaters or any(heater.in_service for heater in heaters):
            return ""
        names = ", ".join(heater.name for heater in heaters)
        return (
            f"there is no steam to displace with {names} out of service; name heaters that run in "
            "integration.heaters"
        )

    def summary(self, plant: PlantSection) -> str:
        """Return the scheme with its heaters, such as ``parallel on H1, H2``."""
        names = ", ".join(plant.heaters[stage].name for stage in self.displaced_stages(plant))
        return f"{self.scheme} on {names}" if names else self.scheme

    def check_against(self, plant: PlantSection) -> None:
        """Raise ``ValueError`` with the reason if this integration has no meaning on the plant."""
        names = [heater.name for heater in plant.heaters.values()]
        for name in self.heaters:
            if name not in names:
                raise ValueError(
                    f"integration.heaters: the plant has no heater '{name}'. "
                    + suggestion(name, names)
                )
        if self.scheme in BOILER_SCHEMES:
            self._check_boiler_scheme(plant)
        else:
            self._check_feedwater_scheme(plant)
        if self.direct and self.scheme in BOILER_SCHEMES:
            raise ValueError("integration.direct: it needs a scheme that displaces heaters")
        if self.direct and self.exchangers.model_fields_set:
            raise ValueError("integration.exchangers: with integration.direct there are none")

    def _check_boiler_scheme(self, plant: PlantSection) -> None:
        if "reheat" in self.scheme and plant.reheat is None:
            raise ValueError(f"integration.scheme: '{self.scheme}' needs a plant with reheat")
        if self.scheme != "reheat-feedwater" and plant.boiler.model != "sections":
            raise ValueError(
                f"integration.scheme: '{self.scheme}' takes water or steam from inside the boiler, "
                "so it needs plant.boiler.model = 'sections'"
            )
        if self.scheme != "reheat-feedwater" and self.exchangers.water_pressure_drop_mpa:
            raise ValueError(
                f"integration.exchangers.water_pressure_drop: in '{self.scheme}' the boiler's own "
                "pressure drop drives the water through the exchanger; remove the key"
            )
        if self.strategy != "constant-temperature":
            raise ValueError(
                f"integration.strategy: '{self.scheme}' displaces no heater, so "
                f"'{self.strategy}' has no meaning; use 'constant-temperature'"
            )

    def _check_feedwater_scheme(self, plant: PlantSection) -> None:
        stages = self.displaced_stages(plant)
        if not stages:
            raise ValueError(f"integration.scheme: '{self.scheme}' needs a closed heater")
        if plant.deaerator_stage in stages:
            raise ValueError(
                f"integration.heaters: '{plant.heaters[plant.deaerator_stage].name}' is the "
                "deaerator, whose steam strips the gases from the water and cannot be displaced"
            )
        running = [n for n, heater in plant.heaters.items() if heater.in_service or n in stages]
        named = ", ".join(self.heaters)
        if len(set(stages)) < len(stages):
            raise ValueError(f"integration.heaters: expected each named once; got {named}")
        are_neighbours = stages == [n for n in running if stages[0] <= n <= stages[-1]]
        if not are_neighbours and self.scheme not in ONE_EXCHANGER_EACH:
            raise ValueError(
                "integration.heaters: expected neighbouring heaters on one side of the "
                f"deaerator; got {named}. Only 'parallel-each' and 'series-each' take any others"
            )
        if self.strategy == "as-listed" and not self.heaters:
            raise ValueError("integration.strategy: 'as-listed' needs integration.heaters")
        reason = _MEANINGLESS.get((self.scheme, self.strategy))
        if reason and len(stages) > 1:
            raise ValueError(
                f"integration.strategy: '{self.strategy}' has no meaning with the scheme "
                f"'{self.scheme}': {reason}"
            )
