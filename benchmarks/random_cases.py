"""Optimise seeded random plants at random sites: ``python -m benchmarks.random_cases``.

Each case must end with an answer that the flowsheet confirms, or with a refusal that names its
cause. Anything else is a fault, and ``--first N --count 1`` runs that case again.
"""

import argparse
import sys
import tempfile
import time
import traceback
import warnings
from collections import Counter
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

import sapg_opt
from benchmarks.commands import INPUTS, worst_step
from benchmarks.sweep import STRATEGIES_OF
from sapg_opt.case.tables.integration_table import BOILER_SCHEMES
from sapg_opt.errors import InputWarning, SapgError
from sapg_opt.files import bundled_path

ANSWERED, REFUSED, FAULT = "answered", "refused", "FAULT"
YEAR_ERROR, STEP_ERROR = 0.002, 0.01
_SEED = 2026
_HEATERS = (["H1", "H2", "H3"], ["H1", "H2"], ["H2"], ["H5", "H6", "H7", "H8"], ["H5", "H6"])
# The ratings in MW at which each class of steam is built, with its MPa and °C.
_CLASSES = (
    ((100, 250), (12.5, 14.0), (530, 540)),
    ((250, 660), (16.0, 18.0), (535, 545)),
    ((350, 800), (23.5, 25.0), (560, 575)),
    ((600, 1100), (25.0, 28.0), (590, 605)),
)


@dataclass(frozen=True)
class Draw:
    """``steam`` fills the template. Without it the plant is ``tower-600``, for its boiler."""

    number: int
    steam: dict[str, float] | None
    keys: dict[str, Any]
    weather: Path
    load: str
    objective: str

    def __str__(self) -> str:
        plant = (
            "{power_mw:.0f} MW {pressure_mpa:.1f} MPa".format(**self.steam) if self.steam else ""
        )
        choices = [*self.keys.values(), self.weather.stem[:18], self.load, self.objective]
        return ", ".join(map(str, [plant or "tower-600", *choices])).replace("'", "")


def draw(number: int, sites: list[Path]) -> Draw:
    rng = np.random.default_rng([_SEED, number])

    def one_of(*choices: Any) -> Any:
        return choices[rng.integers(len(choices))]

    condenser = one_of("constant-pressure", "wet", "wet", "air-cooled", "air-cooled")
    keys = {
        "plant.off_design.condenser": condenser,
        "plant.off_design.hot_weather": one_of("warn", "derate"),
    }
    if rng.random() < 0.15:
        steam, keys["integration.scheme"] = None, one_of(*BOILER_SCHEMES[:3])
    else:
        power_mw, pressure_mpa, temperature_c = (rng.uniform(*ends) for ends in one_of(*_CLASSES))
        steam = {
            "power_mw": round(power_mw),
            "pressure_mpa": round(pressure_mpa, 1),
            "temperature_c": round(temperature_c),
            "condenser_mpa": one_of(0.011, 0.015) if "air" in condenser else one_of(0.005, 0.008),
        }
        scheme = one_of(*STRATEGIES_OF)
        keys |= {
            "integration.scheme": scheme,
            "integration.strategy": one_of(*STRATEGIES_OF[scheme]),
            "integration.heaters": one_of(*_HEATERS),
        }
    load = one_of("constant", "following", "following", "cycling")
    objective = one_of("lcoe", "lcoe", "abatement-cost", "npv")
    if rng.random() < 1 / 3:
        keys["operation.dispatch"], objective = "market", "npv"
    if objective == "npv":  # without support nothing would be built, and so nothing checked
        keys["finance.solar_subsidy"], objective = "250 USD/MWh", "project-npv"
    return Draw(number, steam, keys, one_of(*sites), load, objective)


def load_profile(kind: str, hours: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """An invented load, low at midday. A cycling unit also stops for days, and starts slowly."""
    if kind == "constant":
        return np.full(len(hours), rng.choice([0.65, 0.85, 1.0]))
    day = (hours // 24).astype(int)
    midday = np.exp(-(((hours % 24 - 13) / 3.5) ** 2))
    load = rng.uniform(0.7, 1.0, day[-1] + 1)[day] - 0.3 * midday + rng.normal(0, 0.04, len(day))
    load = load.clip(0.35, 1.0)
    if kind == "cycling":
        running = (rng.random(day[-1] + 1) < 0.65) | (np.arange(day[-1] + 1) % 7 == 0)
        load *= np.convolve(running[day], np.ones(4) / 4)[: len(day)]
    return load.round(3)


def inputs_of(drawn: Draw, days: int | None) -> tuple[Any, dict[str, Any]]:
    """Return the case, and its weather and load. ``days`` shortens the year, from a random day."""
    rng = np.random.default_rng([_SEED, drawn.number, 1])
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "unit.toml")
        name = sapg_opt.new("template", path, **drawn.steam) if drawn.steam else "tower-600"
        carbon = 0 if "operation.dispatch" in drawn.keys else 90  # or the unit would never run
        case = sapg_opt.load_case(name, drawn.keys | {"economics.carbon_price": f"{carbon} USD/t"})
    weather = sapg_opt.read_weather(drawn.weather)
    if days is not None:
        first, count = (round(24 * n / weather.step_h) for n in (rng.integers(365 - days), days))
        weather = replace(weather, frame=weather.frame.iloc[first : first + count])
    load = load_profile(drawn.load, np.arange(len(weather.frame)) * weather.step_h, rng)
    return case, {"weather": weather, "load_profile": load}


def optimum(drawn: Draw, days: int | None, time_limit_s: float | None) -> Any:
    case, files = inputs_of(drawn, days)
    return sapg_opt.optimize(
        case, drawn.objective, verify="all", time_limit_s=time_limit_s, **files
    )


def outcome(
    drawn: Draw, days: int | None = None, time_limit_s: float | None = None
) -> tuple[str, str]:
    """Return how the case ended, and the figures or the message."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", InputWarning)
            result = optimum(drawn, days, time_limit_s).to_dict()
    except SapgError as error:
        # The cases are sound, so a point that the flowsheet cannot solve is our own fault.
        return FAULT if str(error).startswith("At ") else REFUSED, str(error)
    except Exception:
        return FAULT, traceback.format_exc()
    year, step = result["verification"]["relative_error"], worst_step(result)
    gap = result["objective"]["gap"]
    figures = (
        f"year {year:.3%}, worst step {step:.2%}, gap {'none' if gap is None else f'{gap:.2%}'}"
    )
    figures += f", exchanger {result['design']['exchanger_mw']:.0f} MW"
    return ANSWERED if year < YEAR_ERROR and step < STEP_ERROR else FAULT, figures


def sites_in(folder: Path) -> list[Path]:
    files = sorted(path for path in folder.glob("*.*") if path.suffix != ".md")
    return [bundled_path("data", "weather", "daggett.csv"), *files]


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--count", type=int, default=200)
    parser.add_argument("--first", type=int, default=0)
    parser.add_argument("--days", type=int, help="of weather, in place of the whole year")
    parser.add_argument("--time-limit", type=float, help="in seconds, for each search")
    parser.add_argument("--minutes", type=float, default=np.inf, help="start no case after these")
    parser.add_argument("--inputs", type=Path, default=INPUTS, help="holds weather/, if it exists")
    given = parser.parse_args()
    sites, ends, seconds = sites_in(given.inputs / "weather"), Counter[str](), {}
    for number in range(given.first, given.first + given.count):
        drawn, start = draw(number, sites), time.perf_counter()
        end, detail = outcome(drawn, given.days, given.time_limit)
        ends[end] += 1
        seconds[number] = time.perf_counter() - start
        print(f"{number}: {drawn}\n    {end} in {seconds[number]:.0f} s: {detail}", flush=True)
        if sum(seconds.values()) > 60 * given.minutes:
            break
    slowest = max(seconds, key=seconds.__getitem__)
    print(", ".join(f"{count} {end}" for end, count in ends.items()))
    median_s = np.median([*seconds.values()])
    print(f"Median {median_s:.0f} s, and the slowest ({slowest}) {seconds[slowest]:.0f} s.")
    return ends[FAULT] > 0


if __name__ == "__main__":
    sys.exit(main())
