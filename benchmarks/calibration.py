"""Time ``calibrate`` from an empty cache: ``python -m benchmarks.calibration [CASE DATA]``.

Without arguments it takes the measured unit from the folder of real files beside the checkout, or
where that is absent, as many synthetic rows. It then repeats the rows up to 50,000.
"""

import argparse
import json
import os
import resource
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd

import sapg_opt
from sapg_opt.files import bundled_path

_REAL = Path(__file__).parents[2] / "shared" / "plants" / "measured-223"
_METERS = ["coal_t_h", "main_steam_kg_s", "main_steam_mpa", "reheat_c", "final_feedwater_c"]
_ROWS, _MANY_ROWS, _TARGET_S = 843, 50_000, 120


def synthetic_rows(path: Path) -> Path:
    rng = np.random.default_rng(0)
    power_mw = 162 + 62 * np.sin(np.arange(_ROWS) / 23)
    given = pd.DataFrame(
        {"gross_power_mw": power_mw, "cooling_water_c": rng.uniform(12, 24, _ROWS)}
    )
    meters = sapg_opt.Plant("measured-223").solve_many(given)[_METERS]
    rows = given.join(meters * rng.normal(1, 0.005, meters.shape))
    rows.insert(0, "time", pd.date_range("2020-01-01", periods=_ROWS, freq="10min"))
    rows.to_csv(path, index=False)
    return path


def timed(case: Path, data: Path, cache: Path) -> None:
    words = [sys.executable, "-m", "sapg_opt", "calibrate", str(case), str(data), "--json"]
    before, start = resource.getrusage(resource.RUSAGE_CHILDREN), time.perf_counter()
    printed = subprocess.check_output(words, env=os.environ | {"SAPG_OPT_CACHE": str(cache)})
    wall_s, after = time.perf_counter() - start, resource.getrusage(resource.RUSAGE_CHILDREN)
    cpu_s, result = sum(after[:2]) - sum(before[:2]), json.loads(printed)
    rows = result["rows"] + sum(result["left_out"].values())
    print(f"{rows:,} rows: {wall_s:.0f} s, {cpu_s:.0f} s of CPU, {after.ru_maxrss / 1024:.0f} MB")
    for name, error in (result["held_out_errors"] or {}).items():
        share = error["rms_share"]
        print(f"  {name}: " + (f"{error['rms']:.1f} K" if share is None else f"{share:.1%}"))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("files", nargs="*", type=Path, metavar="CASE DATA")
    files = parser.parse_args().files
    with tempfile.TemporaryDirectory() as name:
        scratch = Path(name)
        if not files and _REAL.is_dir():
            files = [_REAL / "unit.toml", _REAL / "points.csv"]
        case, data = files or (
            bundled_path("data", "reference", "measured-223-as-typed.toml"),
            synthetic_rows(scratch / "synthetic.csv"),
        )
        print(f"{data.name}, with RMS errors on the days left out. Target: {_TARGET_S} s.")
        timed(case, data, scratch / "cache")
        rows = pd.read_csv(data)
        many = rows.iloc[np.arange(_MANY_ROWS) % len(rows)]
        many = many.assign(time=pd.date_range("2020-01-01", periods=_MANY_ROWS, freq="10min"))
        many.to_csv(scratch / "many.csv", index=False)
        timed(case, scratch / "many.csv", scratch / "other-cache")


if __name__ == "__main__":
    main()
