"""Time cases with a changing load and a real condenser: ``python -m benchmarks.real_cases``.

It prints a Markdown table in a few minutes. ``--lengths`` sets ten years, and a year of five-minute
steps, against one hourly year instead, which takes much longer.
"""

import argparse
import json
import statistics
import tempfile
import warnings
from pathlib import Path

import numpy as np
import pandas as pd

import sapg_opt
from benchmarks.commands import INPUTS, compile_kernels, run, worst_step, write_years
from sapg_opt.errors import InputWarning

_FOLLOWING, _CAYUGA = "plants/load-following.csv", "plants/cayuga_1_2016_hourly.csv"
_GOLMUD, _PHOENIX = "weather/CHN_Qinghai.Golmud.528180_CSWD.epw", "weather/AZ_Phoenix.tm2"
_TEMPLATE, _WET = "plants/template-660.toml", "plant.off_design.condenser=wet"
_IN_TURN = (
    "integration.scheme=parallel-each",
    "integration.heaters=['H5','H6','H7','H8']",
    "integration.strategy=low-to-high",
)
# By title: the case, its changed keys, its weather and its load.
CASES = {
    "660 MW, air-cooled, at Golmud": (
        _TEMPLATE,
        ("plant.off_design.condenser=air-cooled",),
        _GOLMUD,
        _FOLLOWING,
    ),
    "`tower-600`, wet, at Phoenix": ("tower-600", (_WET,), _PHOENIX, _FOLLOWING),
    "660 MW, wet, four low-pressure heaters in turn, at Phoenix": (
        _TEMPLATE,
        (_WET, *_IN_TURN),
        _PHOENIX,
        _FOLLOWING,
    ),
    "`measured-223`, with a cycling unit's measured load": ("measured-223", (), None, _CAYUGA),
}
_JOBS = {"optimize": ("--objective", "lcoe"), "simulate": ("--mode", "mixed", "--verify", "all")}


def row(*cells: str) -> None:
    print(f"| {' | '.join(cells)} |", flush=True)


def arguments(job: str, inputs: Path, case: str, keys: tuple[str, ...], *files: object) -> list:
    named = zip(("--weather", "--load-profile"), files, strict=True)
    return [
        *(job, inputs / case if "/" in case else case, *_JOBS[job], "--json"),
        *(part for key in keys for part in ("--set", key)),
        *(part for option, file in named if file for part in (option, inputs / str(file))),
    ]


def against_sam(job: str, inputs: Path, titles: list[str], scratch: Path) -> None:
    """SAM runs before and after each case, so that both meet the same load on the machine."""
    from benchmarks.peers import sam_year

    weather = write_years(scratch / "sam.csv", 1)
    sam_s = [sam_year.trough_year_s(weather)]
    row("Case", "Empty cache", "SAM years", "Again", "Memory", "Year's error", "Worst step")
    row(*["---"] * 7)
    for number, title in enumerate(titles):
        command = arguments(job, inputs, *CASES[title])
        cold = run(scratch / str(number), *command)
        sam_s.append(sam_year.trough_year_s(weather))
        warm, result = run(scratch / str(number), *command), json.loads(cold.output)
        row(
            title,
            f"{cold.seconds:.1f} s",
            f"{cold.seconds / statistics.mean(sam_s[-2:]):.1f}",
            f"{warm.seconds:.1f} s",
            f"{cold.peak_mb:.0f} MB",
            f"{100 * result['verification']['relative_error']:.2f} %",
            f"{100 * worst_step(result):.2f} %",
        )
    print(f"\nA SAM trough year took {min(sam_s):.1f} to {max(sam_s):.1f} s.")
    command = arguments(job, inputs, *CASES[titles[0]])
    first = run(scratch / "first", *command, NUMBA_CACHE_DIR=str(scratch / "no kernels"))
    print(f"As the first run after installing, the first case took {first.seconds:.1f} s.")


def against_one_year(job: str, inputs: Path, titles: list[str], scratch: Path) -> None:
    row("Case", "One year", "Ten years", "Five-minute steps")
    row(*["---"] * 4)
    for number, title in enumerate(titles):
        case, keys, weather, load = CASES[title]
        costs = []
        for years, minutes in ((1, 60), (10, 60), (1, 5)):
            files = write_longer(inputs, weather, load, years, minutes, scratch)
            cache = scratch / f"{number} {years} {minutes}"
            costs.append(run(cache, *arguments(job, inputs, case, keys, *files)))
        times = ["", *(f" ({cost.seconds / costs[0].seconds:.1f} times)" for cost in costs[1:])]
        cells = zip(costs, times, strict=True)
        row(title, *(f"{cost.seconds:.0f} s{more}, {cost.peak_mb:.0f} MB" for cost, more in cells))


def write_longer(
    inputs: Path, weather_file: str | None, load_file: str, years: int, minutes: int, folder: Path
) -> tuple[Path, Path]:
    """Write weather and load in which the added steps differ from all others, as real ones do."""
    site = sapg_opt.read_weather(
        inputs / weather_file if weather_file else "bundled:weather/daggett.csv"
    )
    load = pd.read_csv(inputs / load_file).filter(like="load").iloc[:8760, 0].to_numpy()
    rng, hours = np.random.default_rng(0), np.arange(minutes / 120, 8760, minutes / 60)
    stamps = pd.Timestamp("2001-01-01") + pd.to_timedelta((hours * 60).astype(int), "min")

    def at_steps(hourly: object) -> np.ndarray:
        return np.interp(hours, np.arange(8760) + 0.5, hourly)

    tables, loads = [], []
    for year in range(years):
        dimmed, warmer, lower = rng.uniform(0, year > 0, (3, 365))[:, (hours // 24).astype(int)]
        light = {
            name: (at_steps(site.frame[f"{name.lower()}_w_m2"]) * (1 - 0.2 * dimmed)).round()
            for name in ("DNI", "DHI", "GHI")
        }
        time = {name: getattr(stamps, name.lower()) for name in ("Month", "Day", "Hour", "Minute")}
        air = {
            "Temperature": (at_steps(site.frame["ambient_c"]) + 3 * (warmer - dimmed)).round(1),
            "Wind Speed": at_steps(site.frame["wind_m_s"]).round(1),
        }
        tables.append(pd.DataFrame({"Year": 2001 + year} | time | light | air))
        loads.append((at_steps(load / load.max()) * (1 - 0.05 * lower)).round(3))
    place = (site.latitude_deg, site.longitude_deg, site.utc_offset_h, site.elevation_m)
    heading = f"Source,Latitude,Longitude,Time Zone,Elevation\nNSRDB,{','.join(map(str, place))}\n"
    paths = folder / "weather.csv", folder / "load.csv"
    paths[0].write_text(heading + pd.concat(tables).to_csv(index=False), encoding="utf-8")
    pd.Series(np.concatenate(loads), name="load (share)").to_csv(paths[1], index=False)
    return paths


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--lengths", action="store_true")
    parser.add_argument("--job", choices=_JOBS, default="optimize")
    parser.add_argument("--only", type=int, nargs="+", choices=range(1, len(CASES) + 1))
    parser.add_argument("--inputs", type=Path, default=INPUTS, help="holds plants/ and weather/")
    given = parser.parse_args()
    warnings.simplefilter("ignore", InputWarning)
    if not (given.inputs / _TEMPLATE).is_file():
        parser.error(f"there is no {given.inputs / _TEMPLATE}; give its folder with --inputs")
    titles = [title for n, title in enumerate(CASES, 1) if not given.only or n in given.only]
    with tempfile.TemporaryDirectory() as scratch:
        compile_kernels(Path(scratch))
        compare = against_one_year if given.lengths else against_sam
        compare(given.job, given.inputs.absolute(), titles, Path(scratch))


if __name__ == "__main__":
    main()
