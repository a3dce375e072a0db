"""Time ``optimize --choose``, and hold its answer against brute force.

``python -m benchmarks.choosing times`` runs the three named cases from an empty cache.
``python -m benchmarks.choosing sweep`` gives every scheme, strategy and run of heaters a full year
on a grid of temperatures, for those three and for 20 random cases. That takes hours; ``--coarse``
keeps only the run of all high-pressure heaters, displaced from the top, and the coldest return.
"""

import argparse
import itertools
import json
import resource
import sys
import tempfile
import time
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import sapg_opt
from benchmarks.commands import INPUTS, compile_kernels, run, write_years
from benchmarks.random_cases import draw, inputs_of, sites_in
from benchmarks.real_cases import row
from benchmarks.sweep import STRATEGIES_OF
from sapg_opt.case.tables.integration_table import BOILER_SCHEMES
from sapg_opt.choosing.options import NO_TEMPERATURES, edited, full_name, with_tie_in
from sapg_opt.choosing.typical_year import hottest_supply_c
from sapg_opt.errors import InputWarning, SapgError
from sapg_opt.plant.heat_balance.design_temperatures import coldest_return_c, heated_water
from sapg_opt.properties.fluids import FLUIDS

TOLERANCE = 0.005
_BOTH = ("integration", "temperatures")
_SUPPORTED = {"economics.capital.factor": 0.55, "finance.solar_subsidy": "0.9 CNY/kWh"}
# By name: the case, its changed keys, the objective, what is chosen, and the SAM years allowed.
NAMED: dict[str, tuple[str, dict[str, Any], str, tuple[str, ...], int]] = {
    "trough-330": ("trough-330", {}, "lcoe", _BOTH, 10),
    "measured-223": ("measured-223", {}, "lcoe", _BOTH, 10),
    "chp-350": ("plants/chp-350/unit.toml", _SUPPORTED, "project-npv", ("all",), 30),
}
_COLLECTORS = ("trough", "modern-trough", "fresnel", "tower")


def times(names: list[str], inputs: Path) -> None:
    """Each command is a process of its own, and SAM runs before and after it."""
    from benchmarks.peers import sam_year

    def cpu_s(who: int) -> float:
        return sum(resource.getrusage(who)[:2])

    def sam_cpu_s() -> float:
        before = cpu_s(resource.RUSAGE_SELF)
        sam_year.trough_year_s(weather)
        return cpu_s(resource.RUSAGE_SELF) - before

    row("Case", "CPU time", "A SAM year", "SAM years", "Target", "Memory", "Choice")
    row(*["---"] * 7)
    with tempfile.TemporaryDirectory() as folder:
        weather = write_years(Path(folder, "sam.csv"), 1)
        compile_kernels(Path(folder, "kernels"))
        sam_s = [sam_cpu_s()]
        for name in names:
            case, keys, objective, choose, target = NAMED[name]
            words = ["optimize", inputs / case if "/" in case else case, "--objective", objective]
            words += [word for what in choose for word in ("--choose", what)]
            words += [word for key in keys for word in ("--set", f"{key}={keys[key]}")]
            before = cpu_s(resource.RUSAGE_CHILDREN)
            cold = run(Path(folder, name), *words, "--json")
            seconds = cpu_s(resource.RUSAGE_CHILDREN) - before
            sam_s.append(sam_cpu_s())
            year_s, choice = sum(sam_s[-2:]) / 2, json.loads(cold.output)["alternatives"][0]["name"]
            figures = f"{seconds:.0f} s", f"{year_s:.1f} s", f"{seconds / year_s:.1f}", str(target)
            row(name, *figures, f"{cold.peak_mb:.0f} MB", choice)


def tie_ins(case: Any, coarse: bool) -> Iterator[Any]:
    plant, runs = case.plant, []
    for stages in (plant.high_pressure_stages, plant.low_pressure_stages):
        names = [plant.heaters[stage].name for stage in stages if plant.heaters[stage].in_service]
        ends = itertools.combinations(range(len(names) + 1), 2)
        runs += [names] if coarse else [names[first:last] for first, last in ends]
    for heaters in runs[:1] if coarse else runs:
        for scheme, strategies in STRATEGIES_OF.items():
            if len(heaters) == 1 or scheme == "series-before":  # its strategies are then alike
                strategies = strategies[:1]
            elif coarse:
                strategies = strategies[:2][-1:]
            for strategy in strategies:
                yield with_tie_in(case, scheme, heaters, strategy)
    for scheme in BOILER_SCHEMES:
        try:
            yield with_tie_in(case, scheme)
        except SapgError:
            continue


def grid(case: Any, coarse: bool) -> Iterator[Any]:
    """Three supplies from just hot enough to the collector's most, and up to three returns."""
    water, hottest_c = heated_water(case), hottest_supply_c(case)
    floor_c = coldest_return_c(FLUIDS[case.field.fluid])
    least_c = max(water.needed_c, floor_c) + 10
    supplies = {round(min(c, hottest_c)) for c in (least_c, (least_c + hottest_c) / 2, hottest_c)}
    approaches_k = (5,) if coarse else (5, 20, 50)
    returns = {round(max(water.coldest_c + approach_k, floor_c)) for approach_k in approaches_k}
    for supply_c, return_c in itertools.product(sorted(supplies), sorted(returns)):
        if water.needed_c <= supply_c > return_c + 5:
            ends = {"outlet": supply_c, "inlet": return_c}
            yield edited(case, {f"field.{end}_temperature": f"{ends[end]} °C" for end in ends})


def compare(
    name: str, case: Any, objective: str, choose: Any, files: dict[str, Any], coarse: bool
) -> bool:
    """Print a row, and return whether the choice is within the tolerance of the sweep's best."""
    quick = {"verify": 0, "marginal_values": False, **files}
    chosen = sapg_opt.optimize(case, objective, choose=choose, **quick)
    assert chosen.objective is not None
    sign, start = -1 if chosen.objective.sense == "maximise" else 1, time.process_time()
    found: list[tuple[float, str]] = []
    for collector in _COLLECTORS if "all" in choose else [case.field.collector]:
        source = edited(case, NO_TEMPERATURES | {"field.collector": collector})
        for one in (one for tie_in in tie_ins(source, coarse) for one in grid(tie_in, coarse)):
            try:
                result = sapg_opt.optimize(one, objective, **quick)
            except SapgError:
                continue
            assert result.objective is not None
            found.append((sign * result.objective.value, full_name(one)))
    best, best_name = min(found)
    worse = (sign * chosen.objective.value - best) / (abs(best) or 1.0)
    row(
        f"{name}, {objective}",
        f"{chosen.objective.value:.5g}: {chosen.alternatives[0].name}",
        f"{sign * best:.5g}: {best_name}",
        f"{worse:+.2%}",
        f"{len(found)} in {time.process_time() - start:.0f} s",
    )
    return worse <= TOLERANCE


def sweep(names: list[str], inputs: Path, coarse: bool) -> int:
    row("Case", "The choice", "The sweep's best", "Worse by", "Years, and their CPU time")
    row(*["---"] * 5)
    missed, files = 0, dict[str, Any]()
    for name in names:
        if name in NAMED:
            path, keys, objective, choose, _ = NAMED[name]
            case, files = sapg_opt.load_case(inputs / path if "/" in path else path, keys), {}
        else:
            drawn = draw(int(name), sites_in(inputs / "weather"))
            (case, files), objective, choose = inputs_of(drawn, None), drawn.objective, _BOTH
        missed += not compare(name, case, objective, choose, files, coarse)
    return missed


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("job", choices=("times", "sweep"))
    parser.add_argument("cases", nargs="*", help="names, and numbers of random cases")
    parser.add_argument("--coarse", action="store_true")
    parser.add_argument("--inputs", type=Path, default=INPUTS, help="holds plants/ and weather/")
    given = parser.parse_args()
    if given.job == "times":
        times(given.cases or list(NAMED), given.inputs)
        return 0
    warnings.simplefilter("ignore", InputWarning)
    return sweep(given.cases or [*NAMED, *map(str, range(20))], given.inputs, given.coarse) > 0


if __name__ == "__main__":
    sys.exit(main())
