"""Run the peers and this package side by side, and print a Markdown table.

``python -m benchmarks`` takes about ten minutes; ``--quick`` leaves out SAM's tower year.
"""

import argparse
import os
import platform
import statistics
import tempfile
from importlib.metadata import version
from pathlib import Path

from benchmarks.commands import compile_kernels, median, run, write_years
from benchmarks.peers import sam_year
from benchmarks.points import BATCH, point_times_s

_REPEATS = range(3)
_MAIN_JOB = ("optimize", "trough-330", "--objective", "abatement-cost")
_TOWER_JOB = ("optimize", "tower-1000", "--objective", "lcoe")


def row(work: str, ours: str, peer: str = "", ratio: str = "", target: str = "") -> None:
    print(f"| {work} | {ours} | {peer} | {ratio} | {target} |", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true")
    quick = parser.parse_args().quick
    packages = ", ".join(f"{name} {version(name)}" for name in ("tespy", "nrel-pysam", "casadi"))
    machine = f"{platform.machine()}, {os.cpu_count()} cores, Python {platform.python_version()}"
    print(f"{machine}, {packages}\n")
    row("Work", "sapg-opt", "Peer", "Ratio", "Target")
    row(*["---"] * 5)
    with tempfile.TemporaryDirectory() as scratch:
        os.environ["SAPG_OPT_CACHE"] = str(Path(scratch, "points"))
        compile_kernels(Path(scratch))
        compare_points()
        time_builds(Path(scratch))
        compare_years(Path(scratch), quick)
        compare_lengths(Path(scratch))


def compare_points() -> None:
    tespy_s, single_s, batch_s = point_times_s()
    for work, seconds, target in (
        ("one point, `plant.solve`", single_s, 8),
        (f"a point of {BATCH:,}, `plant.solve_many`", batch_s, 60),
    ):
        peer, ratio = f"TESPy {tespy_s * 1e3:.0f} ms", f"{tespy_s / seconds:.0f} times faster"
        row(work, f"{seconds * 1e3:.2g} ms", peer, ratio, f"{target} times")


def time_builds(scratch: Path) -> None:
    for case in ("trough-600", "tower-600"):
        new, edited = [], []
        for number in _REPEATS:
            cache = scratch / f"{case} {number}"
            new.append(run(cache, "point", case))
            edited.append(run(cache, "point", case, "--set", "plant.limits.minimum_load=0.31"))
        row(f"`point {case}`, empty cache", f"{median(new).seconds:.1f} s")
        row("the same with a number of `[plant]` edited", f"{median(edited).seconds:.1f} s")


def compare_years(scratch: Path, quick: bool) -> None:
    """Each round runs SAM and then our commands, so that both meet the same load on the machine."""
    weather, warm = write_years(scratch / "sam.csv", 1), scratch / "warm"
    cold = run(warm, *_MAIN_JOB, "--out", scratch / "results")
    row(
        "`optimize trough-330 --out`, empty cache",
        f"{cold.seconds:.1f} s, {cold.peak_mb:.0f} MB",
        target="120 s, 1500 MB",
    )
    run(warm, "simulate", "trough-330")
    trough_s, simulated, optimised, towers = [], [], [], []
    for number in _REPEATS:
        trough_s.append(sam_year.trough_year_s(weather))
        aperture = f"design.aperture={70_000 + 1000 * number} m2"
        simulated.append(run(warm, "simulate", "trough-330", "--set", aperture))
        optimised.append(run(warm, *_MAIN_JOB))
        towers.append(run(scratch / f"cold {number}", *_TOWER_JOB))
    trough_year, tower_cost = ("SAM trough year", statistics.median(trough_s)), median(towers)
    comparisons = [
        ("`simulate trough-330`, new aperture", median(simulated), trough_year, 0.4),
        ("`optimize trough-330`", median(optimised), trough_year, 1.5),
        ("`optimize tower-1000`, empty cache", tower_cost, trough_year, 7),
    ]
    if not quick:
        tower_year = ("SAM tower year with dispatch", sam_year.tower_year_s(weather))
        comparisons.append(("the same", tower_cost, tower_year, 0.2))
    for work, cost, (peer, peer_s), target in comparisons:
        ours = f"{cost.seconds:.1f} s, {cost.peak_mb:.0f} MB"
        row(
            work,
            ours,
            f"{peer} {peer_s:.1f} s",
            f"{cost.seconds / peer_s:.2f} of it",
            f"{target:g}",
        )
    for argument in ("--help", "cases"):
        seconds = median([run(warm, argument) for _ in _REPEATS]).seconds
        row(f"`{argument}`", f"{seconds:.2f} s", target="0.3 s")


def compare_lengths(scratch: Path) -> None:
    files = [write_years(scratch / f"{count} years.csv", count) for count in (1, 10)]
    for job in (("simulate", "trough-330"), _MAIN_JOB, _TOWER_JOB):
        run(scratch / "warm", *job)
        before, ten, after = (run(scratch / "warm", *job, "--weather", files[n]) for n in (0, 1, 0))
        one = median([before, after])
        row(
            f"`{job[0]} {job[1]}`, ten years",
            f"{ten.seconds:.1f} s, {ten.peak_mb:.0f} MB",
            f"our one year {one.seconds:.1f} s",
            f"{ten.seconds / one.seconds:.1f} times",
            "15 times, 3000 MB",
        )


if __name__ == "__main__":
    main()
