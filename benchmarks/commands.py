"""Time whole commands, as a user meets them."""

import os
import statistics
import subprocess
import sys
import time
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from sapg_opt.files import bundled_path

# A fresh parent, because a child's peak memory starts at that of the process that forked it.
_MEASURE = """
import resource, subprocess, sys
subprocess.run(sys.argv[1:], stdout=subprocess.DEVNULL, check=True)
print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)
"""
# Daggett's yearly means. The bundled file lacks both, and without them SAM delivers nothing.
_PRESSURE_MBAR, _DEW_POINT_C = 942, 1
_BYTES_PER_MAXRSS = 1 if sys.platform == "darwin" else 1024


@dataclass(frozen=True)
class Cost:
    seconds: float
    peak_mb: float


def run(cache: Path, *arguments: object) -> Cost:
    command = [sys.executable, "-S", "-c", _MEASURE, sys.executable, "-m", "sapg_opt"]
    start = time.perf_counter()
    peak = subprocess.check_output(
        [*command, *map(str, arguments)], env=os.environ | {"SAPG_OPT_CACHE": str(cache)}
    )
    return Cost(time.perf_counter() - start, int(peak) * _BYTES_PER_MAXRSS / 1e6)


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
