"""Time whole commands, as a user meets them."""

import contextlib
import os
import statistics
import sys
import tempfile
import time
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from sapg_opt.files import bundled_path

INPUTS = Path(__file__).parents[2] / "shared"  # real files, which may not be redistributed
_LOOK_EVERY_S = 0.05
# Daggett's yearly means. The bundled file lacks both, and without them SAM delivers nothing.
_PRESSURE_MBAR, _DEW_POINT_C = 942, 1


@dataclass(frozen=True)
class Cost:
    seconds: float
    peak_mb: float
    output: str = ""


def run(cache: Path, *arguments: object, **variables: str) -> Cost:
    """The memory is that of the command and its other processes together."""
    import psutil

    command = [sys.executable, "-m", "sapg_opt", *map(str, arguments)]
    environment, peak = os.environ | {"SAPG_OPT_CACHE": str(cache)} | variables, 0
    with tempfile.TemporaryFile("w+") as output, tempfile.TemporaryFile("w+") as messages:
        start = time.perf_counter()
        process = psutil.Popen(command, stdout=output, stderr=messages, env=environment)
        while process.poll() is None:
            with contextlib.suppress(psutil.Error):
                family = [process, *process.children(recursive=True)]
                peak = max(peak, sum(one.memory_info().rss for one in family))
                process.wait(_LOOK_EVERY_S)
        seconds = time.perf_counter() - start
        for stream in (output, messages):
            stream.seek(0)
        if process.returncode:
            raise SystemExit(f"{' '.join(command)} failed:\n{messages.read()}")
        return Cost(seconds, peak / 1e6, output.read())


def compile_kernels(scratch: Path) -> None:
    """Their machine code is kept with the installation, so only its first run waits for them."""
    for job in ("optimize", "schedule"):
        run(scratch / "for kernels", job, "tower-1000", "--set", "operation.switch_cost=1 USD")
    wet = "plant.off_design.condenser=wet"  # gives the map batches that are large enough
    run(scratch / "for kernels", "simulate", "trough-330", "--set", wet, "--verify", "all")


def worst_step(result: dict[str, Any]) -> float:
    """Return the map's largest error, as a share of the exchanger's mean saving at its rating."""
    check, annual = result["verification"], result["annual"]
    if not check["steps"]:
        return 0.0
    per_heat = annual["solar_electricity_mwh"] / annual["solar_heat_mwh"]
    return check["largest_error_mw"] / (per_heat * result["design"]["exchanger_mw"])


def median(costs: list[Cost]) -> Cost:
    return Cost(statistics.median(c.seconds for c in costs), max(c.peak_mb for c in costs))


def write_years(path: Path, count: int) -> Path:
    """Write the bundled year so many times, with the later years' days dimmed at random."""
    source = bundled_path("data", "weather", "daggett.csv")
    heading = "".join(source.read_text(encoding="utf-8").splitlines(keepends=True)[:2])
    year, rng = pd.read_csv(source, skiprows=2), np.random.default_rng(0)
    year["Pressure"], year["Dew Point"] = (
        _PRESSURE_MBAR,
        year["Temperature"].clip(upper=_DEW_POINT_C),
    )
    light = year[["DNI", "DHI", "GHI"]]
    shares = [1.0, *(rng.uniform(0.8, 1, 365).repeat(24) for _ in range(count - 1))]
    years = pd.concat(
        year.assign(Year=2001 + n, **light.mul(share, axis=0).round())
        for n, share in enumerate(shares)
    )
    path.write_text(heading + years.to_csv(index=False), encoding="utf-8")
    return path
