"""Screen each source of heat at each place, and rank what IPOPT finds."""

import math
from dataclasses import dataclass, replace

from sapg_opt.case.case_file import Case
from sapg_opt.case.tables.integration_table import BOILER_SCHEMES, FEEDWATER_SCHEMES
from sapg_opt.choosing.goal import sign_of
from sapg_opt.choosing.options import (
    INTEGRATION,
    Options,
    source_name,
    tie_in_name,
    with_tie_in,
)
from sapg_opt.choosing.screening import FullDuty, Ranges, Screened, Screening
from sapg_opt.choosing.superstructure import Superstructure, full_duty_of
from sapg_opt.choosing.typical_year import (
    TypicalYear,
    hottest_supply_c,
    storage_range_h,
    typical_year,
)
from sapg_opt.errors import InputError, SapgError, SolveError
from sapg_opt.operation.year import Year
from sapg_opt.optimization.objective_names import NET_PRESENT_VALUES
from sapg_opt.plant.heat_balance.design_temperatures import (
    coldest_return_c,
    heated_water,
    loop_temperatures,
)
from sapg_opt.plant.plant import Plant
from sapg_opt.progress import task
from sapg_opt.properties.fluids import FLUIDS
from sapg_opt.series.weather_year import Weather

# How far behind the best a screening may be, as a share of its yardstick, and still be followed up.
_TO_LOWER_HEATERS, _TO_TANKS, _TO_TANKS_AGAIN = 0.06, 0.2, 0.02
_LEAST_SPAN_K = 10.0
_IN_USE, _HALF_FULL = 0.02, 0.5  # shares of a heater's steam


@dataclass(frozen=True, eq=False)
class Entry:
    """A source at its places. Without an estimate, ``reason`` says what is against it."""

    name: str
    case: Case | None = None
    typical: TypicalYear | None = None
    superstructure: Superstructure | None = None
    screened: Screened | None = None
    tank_penalty: float | None = None  # how much worse it is with tanks, if that was screened
    reason: str = ""


class Shortlist:
    """``year`` has the unit's load and prices. ``ranked`` has the best first.

    Of the ``refused``, those that have a case could perhaps be built, but were not solved.
    """

    def __init__(self, options: Options, year: Year, weather: Weather, objective: str) -> None:
        self.options, self.year, self._weather = options, year, weather
        self._objective, self._sign = objective, sign_of(objective)
        design = options.case.design
        self._has_target = bool(design.min_solar_share or design.min_co2_avoided_t)
        self._superstructures: dict[str, Superstructure] = {}
        self.ranked: list[Entry] = []
        self.refused: list[Entry] = []
        self.untried: dict[str, str] = {}  # by entry: why nothing colder was screened
        sources = list(options.sources())
        with task("Screening on the superstructure", len(sources)) as advance:
            for name, source in sources:
                if isinstance(source, str):
                    self.refused.append(Entry(name, reason=source))
                else:
                    self._screen_source(source)
                advance()

    def behind(self, entry: Entry) -> float:
        """Return how much worse than the best this is, as a share of the best's yardstick."""
        return self._lead(self.ranked[0], entry)

    def _screen_source(self, source: Case) -> None:
        typical = typical_year(self.year, self._weather, source)
        if typical is None:
            reason = "It gives no heat while the unit runs."
            self.refused.append(Entry(source_name(source), reason=reason))
            return
        if INTEGRATION not in self.options.choose:
            self._rank(typical, source, source)
            return
        too_cold = []
        if set(self.options.schemes) & set(FEEDWATER_SCHEMES):
            too_cold = self._screen_heaters(typical, source)
        for scheme in (scheme for scheme in BOILER_SCHEMES if scheme in self.options.schemes):
            try:
                case = with_tie_in(source, scheme)
            except InputError as error:
                if source is self.options.case:
                    self.refused.append(Entry(scheme, reason=_without_origin(error, source)))
                continue
            if heated_water(case).needed_c > hottest_supply_c(case):
                too_cold.append(scheme)
            else:
                self._rank(typical, case, case)
        self._refuse_as_too_cold(source, too_cold)

    def _screen_heaters(self, typical: TypicalYear, source: Case) -> list[str]:
        """The hottest heater in use sets the supply, so each is a problem of its own.

        Return the heaters that the source is too cold for.
        """

        def down_from(heaters: list[str]) -> Case:
            return with_tie_in(source, "parallel-each", heaters, "high-to-low")

        def reached(hottest_c: float) -> list[str]:
            heaters = self.options.heaters
            return [n for n in heaters if heated_water(down_from([n])).needed_c <= hottest_c]

        heaters = reached(self._hottest_c(source))
        too_cold = [name for name in self.options.heaters if name not in heaters]
        if not heaters:
            return too_cold
        whole, before = down_from(reached(FLUIDS[source.field.fluid].highest_c)), None
        for top in range(len(heaters)):
            entry = self._rank(typical, down_from(heaters[top:]), whole)
            if entry is None:
                continue
            is_gaining = before is not None and self.behind(entry) < self.behind(before)
            if self.behind(entry) > _TO_LOWER_HEATERS and not is_gaining and heaters[top + 1 :]:
                lower = ", ".join(heaters[top + 1 :])
                self.untried[entry.name] = f"{lower} without a hotter heater would save still less."
                break
            before = entry
        return too_cold

    def _rank(self, typical: TypicalYear, case: Case, whole: Case) -> Entry | None:
        """``whole`` has the superstructure's exchangers, and ``case`` those that may be used."""
        try:
            key = whole.field.fluid + whole.integration.model_dump_json()
            if key not in self._superstructures:
                least_load, customize = float(typical.load.min()), self.year.source.customize
                self._superstructures[key] = Superstructure(whole, least_load, customize)
            entry = Entry(entry_name(case), case, typical, self._superstructures[key])
            entry = self._screened(entry, self._likely_full_duty(entry))
        except SapgError as error:
            unsolved = case if isinstance(error, SolveError) else None
            self.refused.append(Entry(entry_name(case), unsolved, reason=str(error)))
            return None
        if entry.screened is None:
            self.refused.append(entry)
            return None
        if INTEGRATION in self.options.choose and entry.screened.fill:
            in_use = _heaters_in_use(case, entry.screened)
            case = with_tie_in(case, "parallel-each", in_use, "as-listed")
            entry = replace(entry, name=entry_name(case), case=case)
        others = [other for other in self.ranked if other.name != entry.name]
        same = [other for other in self.ranked if other.name == entry.name]
        self.ranked = sorted([*others, min([entry, *same], key=self._score)], key=self._score)
        return entry

    def in_layout(self, entry: Entry, layout: Case, plant: Plant) -> Screened:
        """Screen an entry again, with the heaters and the fluid's return of one layout."""
        assert entry.screened is not None
        if INTEGRATION not in self.options.choose or layout.integration.scheme in BOILER_SCHEMES:
            return entry.screened
        again = self._screened(replace(entry, case=layout), full_duty_of(plant))
        return again.screened or entry.screened

    def _likely_full_duty(self, entry: Entry) -> FullDuty:
        """That of the case's own layout, or of the one whose fluid returns coldest."""
        assert entry.case is not None
        assert entry.superstructure is not None
        case, options = entry.case, self.options
        if case.integration.scheme in BOILER_SCHEMES:
            return ()
        if INTEGRATION not in options.choose:
            return full_duty_of(entry.superstructure.plant)
        if "series-after" not in options.schemes:
            return ()
        run = with_tie_in(case, "series-after", options.run_below(case.integration.heaters[0]))
        return [(1.0, heated_water(run).coldest_c)]

    def _screened(self, entry: Entry, full_duty: FullDuty) -> Entry:
        """Tanks have economies of scale, so the answers with and without are both local optima."""
        case, typical, superstructure = entry.case, entry.typical, entry.superstructure
        assert case is not None
        assert typical is not None
        assert superstructure is not None
        ranges = temperature_ranges(self.options, case)

        def solved(has_tanks: bool) -> Entry:
            start = superstructure.start(typical, has_tanks)
            found = Screening(self.year, start, case, ranges, full_duty).solve(self._objective)
            if found.problem:
                return replace(entry, screened=None, reason=f"{found.problem}.")
            return replace(entry, screened=found)

        least_h, most_h = storage_range_h(case)
        tried = [solved(least_h > 0)]
        if least_h == 0 < most_h and self._tanks_may_pay(entry, tried[0]):
            tried.append(solved(True))
            return replace(min(tried, key=self._score), tank_penalty=self._lead(*tried))
        return tried[0]

    def _tanks_may_pay(self, entry: Entry, without: Entry) -> bool:
        if entry.tank_penalty is not None:
            return entry.tank_penalty < _TO_TANKS_AGAIN
        if self._has_target or self._objective in (*NET_PRESENT_VALUES, "co2"):
            return True
        return not (self.ranked and without.screened) or self.behind(without) < _TO_TANKS

    def _lead(self, first: Entry, second: Entry) -> float:
        """Return how much better the first is, as a share of its yardstick."""
        if first.screened is None or second.screened is None:
            return 0.0
        if self._loses(first.screened) and self._loses(second.screened):
            return self._score(second) - self._score(first)
        worse = self._sign * (second.screened.estimate - first.screened.estimate)
        return worse / first.screened.yardstick

    def _score(self, entry: Entry) -> float:
        """Lower is better. Among designs that do not pay, the smallest would always lose least."""
        if entry.screened is None:
            return math.inf
        if self._loses(entry.screened):
            return -entry.screened.estimate / entry.screened.yardstick
        return self._sign * entry.screened.estimate

    def _loses(self, screened: Screened) -> bool:
        may_build_nothing = self._objective in NET_PRESENT_VALUES and not self._has_target
        return may_build_nothing and screened.estimate < 0

    def _hottest_c(self, source: Case) -> float:
        hottest_c, given_c = hottest_supply_c(source), source.field.outlet_temperature_c
        if source.field.technology == "heat-series" or not self.options.frees_temperatures(source):
            return given_c or hottest_c
        return min(hottest_c, (source.design.choices.outlet_temperature_c or (0, hottest_c))[1])

    def _refuse_as_too_cold(self, source: Case, places: list[str]) -> None:
        if places:
            reason = f"It supplies {self._hottest_c(source):.0f} °C at most, which is too cold."
            self.refused.append(Entry(f"{source_name(source)}; {', '.join(places)}", reason=reason))


def entry_name(case: Case) -> str:
    if case.integration.scheme == "parallel-each" and case.integration.strategy == "as-listed":
        return f"{source_name(case)}; {', then '.join(case.integration.heaters)}"
    return f"{source_name(case)}; {tie_in_name(case)}"


def temperature_ranges(options: Options, case: Case) -> Ranges:
    """Raise ``InputError`` where the collector, the fluid and ``[design.choices]`` leave none."""
    if not options.frees_temperatures(case):
        loop = loop_temperatures(case)
        return Ranges((loop.supply_c, loop.supply_c), (loop.return_c, loop.return_c))
    choices, hottest_c = case.design.choices, hottest_supply_c(case)
    floor_c = coldest_return_c(FLUIDS[case.field.fluid])
    low_c, high_c = choices.inlet_temperature_c or (floor_c, hottest_c)
    return_c = max(low_c, floor_c), high_c
    low_c, high_c = choices.outlet_temperature_c or (0.0, hottest_c)
    if case.field.technology == "heat-series":
        low_c = high_c = case.field.outlet_temperature_c or hottest_c
    needed_c = max(heated_water(case).needed_c, return_c[0] + _LEAST_SPAN_K)
    supply_c = max(low_c, needed_c), min(high_c, hottest_c)
    if return_c[0] > return_c[1]:
        raise InputError(
            f"design.choices.inlet_temperature: the fluid needs {floor_c:.0f} °C or more."
        )
    if supply_c[0] > supply_c[1]:
        raise InputError(
            f"It needs a supply of {supply_c[0]:.0f} °C, and may have {supply_c[1]:.0f} °C at most."
        )
    return Ranges(supply_c, return_c)


def _heaters_in_use(case: Case, screened: Screened) -> list[str]:
    """Return them in the order in which they take heat.

    The points smooth the peaks, so where the lowest is half full, the next one down is added.
    """
    fill, stage_of = screened.fill, case.plant.stage_of
    hottest_first = sorted(fill, key=stage_of)
    used = [name for name in hottest_first if fill[name][0] > _IN_USE] or hottest_first[:1]
    spare = [name for name in hottest_first if stage_of(name) > stage_of(used[-1])]
    ordered = sorted(used, key=lambda name: -round(fill[name][1], 1))
    return ordered + spare[: fill[used[-1]][0] > _HALF_FULL]


def _without_origin(error: InputError, case: Case) -> str:
    return str(error).removeprefix(f"{case.name}:").strip()
