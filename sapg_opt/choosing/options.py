"""What there is to choose from, as edited cases."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from itertools import takewhile
from typing import Any, get_args

from sapg_opt.case.assumptions import still_assumed
from sapg_opt.case.case_file import Case
from sapg_opt.case.checking import checked
from sapg_opt.case.key_use import uses_in_the_field, uses_in_the_plant
from sapg_opt.case.tables.field_table import Fluid, SolarField
from sapg_opt.case.tables.integration_table import BOILER_SCHEMES, SchemeName, Strategy
from sapg_opt.errors import InputError, suggestion
from sapg_opt.plant.heat_balance.design_temperatures import loop_temperatures

TEMPERATURES, INTEGRATION, COLLECTOR = CHOICES = ("temperatures", "integration", "collector")
NO_TEMPERATURES = {"field.inlet_temperature": None, "field.outlet_temperature": None}
_USUAL_COLLECTORS = ("modern-trough", "fresnel", "tower", "evacuated-tube", "flat-plate")
_NARROWS = {
    INTEGRATION: ("schemes", "heaters", "strategies"),
    COLLECTOR: ("collectors", "fluids", "direct"),
}
_DECIDES = {
    TEMPERATURES: tuple(NO_TEMPERATURES),
    INTEGRATION: ("integration.scheme", "integration.heaters", "integration.strategy"),
    COLLECTOR: ("field.collector", "field.fluid", "integration.direct"),
}
# What a user has said of one collector or fluid, and that does not hold for another.
_OF_THE_COLLECTOR = ("pumping", "land_per_aperture", "highest_outlet", "trough", "panel")
_COLLECTOR_COSTS = ("site", "collectors", "fluid_system", "tower")
_FLUID_COSTS = ("fluid_system", "storage", "exchanger", "pipeline_fluid")


def checked_choices(choose: str | Iterable[str] | None) -> tuple[str, ...]:
    if not isinstance(choose, str | list | tuple | set | None):
        raise InputError(f"choose: expected a list of {', '.join(CHOICES)} or all; got {choose!r}.")
    named = [choose] if isinstance(choose, str) else list(choose or ())
    for name in named:
        if name not in (*CHOICES, "all"):
            raise InputError(f"Cannot choose '{name}'. {suggestion(str(name), (*CHOICES, 'all'))}")
    return tuple(name for name in CHOICES if name in named or "all" in named)


def check_not_chosen(choose: Iterable[str], keys: Iterable[str]) -> None:
    """For a study: a key that it varies would be overruled by the choice."""
    for key in keys:
        for name in (name for name in choose if key in _DECIDES[name]):
            raise InputError(f"The study varies {key}, so it cannot also choose the {name}.")


def edited(case: Case, keys: Mapping[str, Any]) -> Case:
    """As ``case.updated``, but None takes a key or a table out."""
    content = case.to_dict()
    for key in (key for key, value in keys.items() if value is None):
        *tables, name = key.split(".")
        table = content
        for part in tables:
            table = table.get(part, {})
        table.pop(name, None)
    given = {key: value for key, value in keys.items() if value is not None}
    changed = checked(Case, content, given, origin=case.name)
    changed._assumptions, changed._source = still_assumed(case.assumptions, keys), case._source
    return changed


def changes(before: Case, after: Case) -> dict[str, Any]:
    """Return the dotted keys that differ, with None for one that was taken out."""
    old, new = (dict(_flat(case.to_dict())) for case in (before, after))
    return {key: new.get(key) for key in {**old, **new} if old.get(key) != new.get(key)}


def _flat(table: Mapping[str, Any], place: str = "") -> Iterator[tuple[str, Any]]:
    for name, value in table.items():
        if isinstance(value, Mapping):
            yield from _flat(value, f"{place}{name}.")
        else:
            yield place + name, value


def without_idle_keys(case: Case) -> Case:
    """Take out what only the former collector or scheme had a use for."""
    uses = [*uses_in_the_field(case), *uses_in_the_plant(case)]
    idle = [key for use in uses if not use.applies for key in use.keys]
    return edited(case, dict.fromkeys(key for key in idle if not key.startswith("plant.")))


def with_tie_in(
    case: Case, scheme: str, heaters: Iterable[str] = (), strategy: str = "constant-temperature"
) -> Case:
    keys = {"scheme": scheme, "heaters": list(heaters), "strategy": strategy}
    return without_idle_keys(edited(case, {f"integration.{key}": keys[key] for key in keys}))


def source_name(case: Case) -> str:
    fluid = "feedwater" if case.integration.direct else case.field.fluid
    return f"{case.field.collector} with {fluid}"


def tie_in_name(case: Case) -> str:
    integration, plant = case.integration, case.plant
    if integration.scheme in BOILER_SCHEMES:
        return integration.scheme
    heaters = [plant.heaters[stage].name for stage in integration.displaced_stages(plant)]
    if integration.strategy == "as-listed":
        return f"{integration.scheme} on {', then '.join(integration.heaters)}"
    order = f", {integration.strategy}" * bool(len(heaters) > 1 and integration.turns(plant))
    return f"{integration.scheme} on {', '.join(heaters)}{order}"


def full_name(case: Case) -> str:
    try:
        loop = loop_temperatures(case)
    except InputError:
        return f"{source_name(case)}; {tie_in_name(case)}"
    returned = "" if case.integration.direct else f"from {loop.return_c:.0f} "
    return f"{source_name(case)} {returned}to {loop.supply_c:.0f} °C; {tie_in_name(case)}"


def as_given_note(case: Case) -> str:
    """For a plain ``optimize``."""
    narrowed = " Without it, [design.choices] has no effect." * bool(
        case.design.choices.model_fields_set
    )
    return (
        f"Taken as given: {full_name(case)}. Only the sizes were chosen; --choose integration, "
        f"temperatures, collector or all chooses these too.{narrowed}"
    )


@dataclass(frozen=True)
class Options:
    """``case`` is the user's, and ``choose`` says what of it is free."""

    case: Case
    choose: tuple[str, ...]

    def __post_init__(self) -> None:
        choices, plant = self.case.design.choices, self.case.plant
        closed = [heater.name for heater in plant.heaters.values() if heater.type == "closed"]
        for name in choices.heaters or ():
            if name not in closed:
                raise InputError(
                    f"design.choices.heaters: the plant has no closed heater '{name}'. "
                    + suggestion(name, closed)
                )
        if "heat-series" in (choices.collectors or ()) and not self.case.field.heat_series:
            raise InputError("design.choices.collectors: 'heat-series' needs field.heat_series.")

    @property
    def idle_keys(self) -> list[str]:
        """The keys of ``[design.choices]`` that narrow something which is not being chosen."""
        choices = self.case.design.choices
        used = {key for name in self.choose for key in _NARROWS.get(name, ())}
        if {TEMPERATURES, COLLECTOR} & set(self.choose):
            used |= {"outlet_temperature_c", "inlet_temperature_c"}
        fields = type(choices).model_fields
        return [
            f"design.choices.{fields[key].alias}" for key in sorted(choices.model_fields_set - used)
        ]

    @property
    def schemes(self) -> tuple[str, ...]:
        return self.case.design.choices.schemes or get_args(SchemeName)

    @property
    def strategies(self) -> tuple[str, ...]:
        return self.case.design.choices.strategies or get_args(Strategy)

    @property
    def heaters(self) -> list[str]:
        """Those that may get an exchanger, hottest first."""
        allowed = self.case.design.choices.heaters
        return [
            heater.name
            for heater in self.case.plant.heaters.values()
            if heater.type == "closed" and heater.in_service
            if allowed is None or heater.name in allowed
        ]

    def run_below(self, top: str) -> list[str]:
        """Return this heater and its allowed neighbours below, as far as the deaerator."""
        plant = self.case.plant
        below = [
            heater.name
            for stage, heater in plant.heaters.items()
            if stage >= plant.stage_of(top) and heater.in_service
        ]
        return list(takewhile(self.heaters.__contains__, below))

    def allows(self, case: Case) -> bool:
        """Whether a case lies within ``[design.choices]``, as far as it is being chosen."""
        choices, field, integration = self.case.design.choices, case.field, case.integration
        within = []
        if INTEGRATION in self.choose:
            stages = integration.displaced_stages(case.plant)
            within += [integration.scheme in self.schemes]
            within += [len(stages) < 2 or integration.strategy in self.strategies]
            within += [case.plant.heaters[stage].name in self.heaters for stage in stages]
        if COLLECTOR in self.choose:
            within += [field.collector in (choices.collectors or [field.collector])]
            within += [field.fluid in (choices.fluids or [field.fluid])]
            within += [choices.direct or not integration.direct]
        if TEMPERATURES in self.choose:
            loop = loop_temperatures(case)
            for celsius, pair in (
                (loop.supply_c, choices.outlet_temperature_c),
                (loop.return_c, choices.inlet_temperature_c),
            ):
                within += [pair is None or pair[0] <= celsius <= pair[1]]
        return all(within)

    def sources(self) -> Iterator[tuple[str, Case | str]]:
        """Yield each collector and fluid by name, as a case or with the reason against it."""
        case, choices = self.case, self.case.design.choices
        if COLLECTOR not in self.choose:
            yield source_name(case), case
            return
        own = case.field.collector, case.field.fluid, case.integration.direct
        found = []
        for collector in dict.fromkeys(choices.collectors or (own[0], *_USUAL_COLLECTORS)):
            possible = SolarField.model_construct(collector=collector).possible_fluids
            fluids: list[Fluid] = [own[1]] if collector == "heat-series" else list(possible)
            for fluid in (fluid for fluid in fluids if fluid in (choices.fluids or fluids)):
                found.append((collector, fluid, False))
                if fluid == "water" and choices.direct:
                    found.append((collector, fluid, True))
        if not found:
            raise InputError("design.choices: none of the collectors can heat any of the fluids.")
        for source in sorted(found, key=lambda source: source != own):
            name = f"{source[0]} with {'feedwater' if source[2] else source[1]}"
            try:
                yield name, case if source == own else self._with_source(*source)
            except InputError as error:
                yield name, str(error)

    def _with_source(self, collector: str, fluid: str, direct: bool) -> Case:
        """The user's temperatures are kept where the source can meet them."""
        case, field = self.case, self.case.field
        keys: dict[str, Any] = dict.fromkeys(self.own_costs(collector, fluid))
        if not case.economics.default_costs:
            raise InputError("With economics.default_costs = false it has no costs.")
        if collector != field.collector:
            keys |= dict.fromkeys(f"field.{key}" for key in (*_OF_THE_COLLECTOR, "heat_series"))
        if collector == "fresnel" and field.tracking != "east-west":
            keys["field.tracking"] = None
        if fluid != field.fluid:
            keys |= dict.fromkeys(["field.highest_outlet", "field.inertia.freeze_protection"])
            keys["storage.kind"] = None
        keys |= {"field.collector": collector, "field.fluid": fluid}
        keys["integration.direct"] = direct or None
        if direct:
            keys |= {"integration.exchangers": None, "field.inlet_temperature": None}
            if INTEGRATION in self.choose:
                keys["integration.scheme"] = "parallel-each"
        try:
            changed = edited(case, keys)
            loop_temperatures(changed)
        except InputError:
            changed = edited(case, keys | NO_TEMPERATURES)
        return without_idle_keys(changed)

    def own_costs(self, collector: str, fluid: str) -> list[str]:
        """Return the costs that the case gives, and that do not hold for this source."""
        economics, field = self.case.economics, self.case.field
        items = [*_COLLECTOR_COSTS] * (collector != field.collector)
        items += _FLUID_COSTS * (fluid != field.fluid)
        is_bought = collector != field.collector and "heat_price" in economics.model_fields_set
        return ["economics.heat_price"] * is_bought + [
            f"economics.{name}.{item}"
            for name, table in (("capital", economics.capital), ("scale", economics.scale))
            for item in dict.fromkeys(items)
            if item in table.model_fields_set
        ]

    def frees_temperatures(self, source: Case) -> bool:
        """A collector or fluid that cannot take the user's temperatures has its own chosen."""
        field, own = source.field, self.case.field
        is_other = (field.collector, field.fluid) != (own.collector, own.fluid)
        return TEMPERATURES in self.choose or (is_other and field.outlet_temperature_c is None)
