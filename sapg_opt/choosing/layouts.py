"""From a screened entry to ordinary cases: its layouts, each with its temperatures."""

import math

import pandas as pd

from sapg_opt.case.case_file import Case
from sapg_opt.case.tables.integration_table import BOILER_SCHEMES
from sapg_opt.choosing.options import INTEGRATION, Options, edited, with_tie_in
from sapg_opt.choosing.shortlist import Entry, Shortlist, temperature_ranges
from sapg_opt.errors import InputError
from sapg_opt.modes import MODES
from sapg_opt.plant.plant import Plant

_LIKELY = ("parallel-each", "series-after", "parallel")
_OTHERS = ("series-each", "series-before")
_TRIAL_K, _SPARE_K = 30.0, 0.3
_EVENLY = 0.7  # one bypass displaces all alike, so it is tried only where IPOPT nearly does that
_PEAK_HEAT = 1.2  # times the screened rating


def layouts(options: Options, entry: Entry) -> list[Case]:
    """Return the ways to pipe an entry's heaters that are worth a year, the likeliest first."""
    case = entry.case
    assert case is not None
    assert entry.screened is not None
    if INTEGRATION not in options.choose or case.integration.scheme in BOILER_SCHEMES:
        return [case]
    allowed = [scheme for scheme in _LIKELY if scheme in options.schemes]
    fills = [entry.screened.fill[name][1] for name in case.integration.heaters]
    if "parallel-each" in allowed and any(0.01 < fill < _EVENLY * max(fills) for fill in fills):
        allowed = [scheme for scheme in allowed if scheme != "parallel"]
    if "parallel-each" not in allowed:
        allowed += [scheme for scheme in _OTHERS if scheme in options.schemes]
    found = [_piped(options, case, scheme) for scheme in allowed]
    return [one for n, one in enumerate(found) if one is not None and one not in found[:n]]


def _piped(options: Options, case: Case, scheme: str) -> Case | None:
    plant, order = case.plant, list(case.integration.heaters)
    if not scheme.endswith("-each"):
        run = options.run_below(min(order, key=plant.stage_of))
        last = max(n for n, name in enumerate(run) if name in order)
        # Behind the heaters, one exchanger serves a longer run at no cost.
        run = run if scheme == "series-after" else run[: last + 1]
        order = [name for name in order if name in run] + [n for n in run if n not in order]
    hottest_first = sorted(order, key=plant.stage_of)
    if len(order) == 1:
        single = scheme.replace("parallel-each", "parallel")
        return with_tie_in(case, single if single in options.schemes else scheme, order)
    names = {tuple(hottest_first): "high-to-low", tuple(hottest_first[::-1]): "low-to-high"}
    wanted = names.get(tuple(order), "as-listed"), "high-to-low", "constant-temperature"
    for strategy in (*wanted, *options.strategies):
        if strategy in options.strategies:
            try:
                return with_tie_in(
                    case, scheme, order if strategy == "as-listed" else hottest_first, strategy
                )
            except InputError:  # it has no meaning in this scheme
                continue
    return None


def with_temperatures(shortlist: Shortlist, entry: Entry, case: Case) -> Case:
    """Give a layout IPOPT's temperatures, with a supply that also serves the hardest step."""
    options, year, screened = shortlist.options, shortlist.year, entry.screened
    assert screened is not None
    if not options.frees_temperatures(case):
        return case
    ranges, integration = temperature_ranges(options, case), case.integration
    least_c, most_c = ranges.supply_c

    def at(supply_c: float, return_c: float, pinch_k: float | None = None) -> Case:
        supply_c = min(max(math.ceil(supply_c - 0.05), least_c), most_c)
        return_c = min(
            max(math.floor(return_c), ranges.return_c[0]), ranges.return_c[1], supply_c - 5
        )
        keys = {"field.outlet_temperature": f"{supply_c:.6g} °C"}
        keys |= {} if integration.direct else {"field.inlet_temperature": f"{return_c:.6g} °C"}
        return edited(case, keys | ({"integration.pinch": f"{pinch_k:.1f} K"} if pinch_k else {}))

    trial = at(screened.supply_c + _TRIAL_K, ranges.return_c[0])
    plant = Plant(trial, customize=year.source.customize)
    screened = shortlist.in_layout(entry, case, plant)
    return_c = plant.rating.water_inlet_c + screened.approach_k
    if integration.scheme in BOILER_SCHEMES:
        return at(screened.supply_c, return_c)
    hardest = pd.DataFrame({"mode": MODES}).assign(
        load=min(year.baseline.load.max(), case.plant.limits.power),
        ambient_c=year.weather["ambient_c"].max(),
        solar_heat_mw=_PEAK_HEAT * screened.exchanger_mw,
    )
    hottest_c = plant._solve_within_limit(hardest).filter(like="water_outlet_c").max(axis=None)
    # The exchangers are sized at full load, even if the year never gets there.
    hottest_c = max(hottest_c, plant.rating.water_outlet_c)
    pinch_k = 0.0 if integration.direct else integration.pinch_k
    supply_c = max(screened.supply_c, hottest_c + pinch_k + _SPARE_K)
    has_several = integration.scheme.endswith("-each") and len(integration.heaters) != 1
    wider_k = min(screened.approach_k, supply_c - hottest_c - _SPARE_K - 0.1)
    if has_several and screened.prices_area and wider_k > pinch_k + 0.1 and not integration.direct:
        return at(supply_c, return_c, wider_k)  # all but the coldest return at their pinch
    return at(supply_c, return_c)
