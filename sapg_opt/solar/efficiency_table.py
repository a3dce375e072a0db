"""A user's table of heliostat field efficiency over sun position, as SolarPILOT or SAM export."""

import functools
import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from sapg_opt.cache import fingerprint
from sapg_opt.case.section import input_path
from sapg_opt.case.tables.collector_tables import Tower
from sapg_opt.errors import InputError, warn
from sapg_opt.series.sun import Sun
from sapg_opt.series.tables.cells import any_number, words
from sapg_opt.series.tables.layout import Rows
from sapg_opt.series.tables.sources import read_rows

_MAX_BYTES = 20_000_000
_FEWEST_POINTS, _MOST_POINTS = 6, 3_000
_REACH_DEG = 20.0  # how far from its nearest point a table still tells
_TELLING_RISE = 0.1  # between the quarters of a table with the smallest and the largest angles
_HEIGHT = re.compile(r"\b(elev\w*|altitude|el)\b")
_HEADINGS = (
    re.compile(r"\baz"),
    re.compile(rf"\bzen|{_HEIGHT.pattern}"),
    re.compile(r"\b(eff|eta|total)"),
)


@dataclass(frozen=True, eq=False)
class EfficiencyTable:
    """``points`` place the table's suns on a flat map of the sky, around the zenith."""

    name: str
    zero_at: str | None
    is_signed: bool
    points: np.ndarray
    values: np.ndarray
    doubts: tuple[str, ...] = ()

    @property
    def key(self) -> str:
        return fingerprint(self.points.tobytes().hex(), self.values.tobytes().hex())

    def efficiency(self, azimuth_deg: np.ndarray, zenith_deg: np.ndarray) -> np.ndarray:
        """Interpolate by a thin-plate spline, at the table's own azimuth."""
        return np.clip(self._spline(_on_map(azimuth_deg, zenith_deg)), 0.0, self.values.max())

    @functools.cached_property
    def _spline(self) -> "functools.partial[np.ndarray]":
        from scipy.interpolate import RBFInterpolator

        return functools.partial(RBFInterpolator(self.points, self.values))

    def at_noon(self, zenith_deg: float) -> float:
        """Noon is on the side of the sky that the table covers, or else where it does better."""
        sides_deg, zeniths_deg = np.array([0.0, 180.0]), np.full(2, zenith_deg)
        distance_deg = self._distance_deg(sides_deg, zeniths_deg)
        covered = distance_deg <= max(distance_deg.min(), _REACH_DEG / 2)
        return float(self.efficiency(sides_deg, zeniths_deg)[covered].max())

    def azimuth_of(self, sun: Sun, latitude_deg: float, dni_w_m2: np.ndarray) -> np.ndarray:
        """Return the sun's azimuth as the table counts it, and check that it covers the sun."""
        for doubt in self.doubts:
            warn(f"{self.name}: {doubt}")
        southern = latitude_deg < 0
        if self.zero_at is None and self.is_signed and southern:
            raise InputError(
                f"{self.name}: south of the equator, its azimuth may count from the south or from "
                "the noon sun. Set field.tower.table_azimuth to south or equator."
            )
        zero_at = self.zero_at or ("south" if self.is_signed else "north")
        mirrored = southern and zero_at in ("equator", "pole")
        azimuth_deg = 180.0 - sun.azimuth_deg if mirrored else sun.azimuth_deg
        azimuth_deg = azimuth_deg - (180.0 if zero_at in ("south", "equator") else 0.0)

        lit = np.flatnonzero(dni_w_m2 > 0)
        lit = lit[np.linspace(0, len(lit) - 1, min(len(lit), 997)).astype(int)]
        beyond = self._distance_deg(azimuth_deg[lit], sun.zenith_deg[lit]) > _REACH_DEG
        share = float(dni_w_m2[lit] @ beyond / dni_w_m2[lit].sum()) if len(lit) else 0.0
        message = (
            f"{self.name}: {share:.0%} of the DNI comes from more than {_REACH_DEG:g}° outside the "
            f"table, with its azimuth counted from the {zero_at}. Check field.tower.table_azimuth; "
            "'pole' and 'equator' mirror a table from the other hemisphere."
        )
        if share > 0.25:
            raise InputError(message)
        if share > 0.02:
            warn(message)
        return azimuth_deg

    def _distance_deg(self, azimuth_deg: np.ndarray, zenith_deg: np.ndarray) -> np.ndarray:
        apart = _on_map(azimuth_deg, zenith_deg)[:, None] - self.points
        return np.linalg.norm(apart, axis=2).min(axis=1)


def read_efficiency_table(tower: Tower) -> EfficiencyTable:
    """Read rows of azimuth, zenith and efficiency, or a matrix with azimuths across its top."""
    path = input_path(tower.efficiency_table or "")
    changed = path.stat().st_mtime_ns if path.is_file() else 0
    return _read(path, tower.table_azimuth, tower.table_angle, changed)


@functools.lru_cache(maxsize=4)
def _read(path: Path, zero_at: str | None, angle: str | None, _changed: int) -> EfficiencyTable:
    rows = read_rows(path, _MAX_BYTES)
    triples, labelled = _triples(rows, path.name)
    azimuth_deg, zenith_deg, values, row = triples.T
    doubts: list[str] = []
    if angle is None:
        angle, doubts = _second_angle(labelled, zenith_deg, values)
    if angle == "elevation":
        zenith_deg = 90 - zenith_deg
    values = values / 100 if np.median(values) > 1 else values
    wrong = (
        (abs(azimuth_deg) > 360)
        | (zenith_deg < 0)
        | (zenith_deg > 180)
        | (values < 0)
        | (values > 1)
    )
    if wrong.any():
        raise InputError(
            f"{path.name}, row {row[wrong][0]:.0f}: expected an azimuth and a zenith or elevation "
            "in degrees, and an efficiency from 0 to 1."
        )
    on_map = np.round(_on_map(azimuth_deg, zenith_deg), 1) + 0.0
    points, which = np.unique(on_map, axis=0, return_inverse=True)
    spread = np.linalg.matrix_rank(points - points.mean(axis=0), tol=1.0)
    if len(points) < _FEWEST_POINTS or spread < 2 or not values.any():
        raise InputError(
            f"{path.name}: expected efficiencies at {_FEWEST_POINTS} or more sun positions spread "
            f"over the sky, in degrees; it has {len(points):,}."
        )
    means = np.bincount(which.ravel(), values) / np.bincount(which.ravel())
    kept = _thinned(points)
    is_signed = bool(azimuth_deg.min() < 0)
    return EfficiencyTable(path.name, zero_at, is_signed, points[kept], means[kept], tuple(doubts))


def _second_angle(
    labelled: str | None, angle_deg: np.ndarray, values: np.ndarray
) -> tuple[str, list[str]]:
    """Any field does worse under a low sun, so its efficiency falls as the zenith grows."""
    low, high = angle_deg.min(), min(angle_deg.max(), 90.0)
    small = values[angle_deg <= low + (high - low) / 4]
    large = values[angle_deg >= high - (high - low) / 4]
    rise = (large.mean() - small.mean()) / max(large.mean(), small.mean(), 1e-9)
    seen = "elevation" if rise > _TELLING_RISE else "zenith" if rise < -_TELLING_RISE else None
    if seen == (labelled or "zenith") or (labelled and not seen):
        return labelled or "zenith", []
    taken = labelled or seen or "zenith"
    trend = {"elevation": "rises with", "zenith": "falls with", None: "hardly depends on"}[seen]
    return taken, [
        f"its second angle was taken as the sun's {taken}, not its "
        f"{'zenith' if taken == 'elevation' else 'elevation'}. "
        f"{'The heading says so, but' if labelled else 'No heading says which, and'} the "
        f"efficiency {trend} it. Set field.tower.table_angle to zenith or elevation."
    ]


def _thinned(points: np.ndarray) -> np.ndarray:
    """Return the points to keep: all, or one in each cell of a grid that leaves few enough."""
    kept, cell_deg = np.arange(len(points)), 1.0
    while len(kept) > _MOST_POINTS:
        cells = np.round(points / cell_deg)
        nearest_first = np.argsort(np.hypot(*(points - cells * cell_deg).T), kind="stable")
        kept = nearest_first[np.unique(cells[nearest_first], axis=0, return_index=True)[1]]
        cell_deg *= 1.2
    return kept


def _triples(rows: Rows, name: str) -> tuple[np.ndarray, str | None]:
    """Return rows of azimuth, second angle, efficiency and row number; and that angle's name."""
    numbers = {n: [any_number(cell) for cell in row] for n, row in enumerate(rows, 1)}
    data = {n: row for n, row in numbers.items() if sum(v is not None for v in row) >= 3}
    if not data:
        raise InputError(f"{name}: expected rows of sun azimuth, zenith and field efficiency.")
    first = min(data)
    above = [[words(cell) for cell in row] for row in rows[:first] if any(row)]
    columns, labels = [0, 1, 2], " ".join(cell for row in above for cell in row)
    for headings in above:
        found = [next((c for c, h in enumerate(headings) if p.search(h)), None) for p in _HEADINGS]
        if None not in found and len(set(found)) == 3:
            columns, labels = [column or 0 for column in found], headings[found[1] or 0]
            break
    else:
        if sum(value is not None for value in data[first]) > 3:
            return _from_matrix(data, name), _labelled(labels)
    last = max(data)
    filled = {n: row for n, row in numbers.items() if first <= n <= last and any(rows[n - 1])}
    triples = [[*(_cell(row, c, n, name) for c in columns), n] for n, row in filled.items()]
    return np.array(triples), _labelled(labels)


def _from_matrix(data: dict[int, list[float | None]], name: str) -> np.ndarray:
    top, *body = data
    if not body:
        raise InputError(f"{name}: there are no efficiencies below the row of azimuths.")
    columns = [c for c, value in enumerate(data[body[0]]) if value is not None]
    azimuths = [value for value in data[top] if value is not None][1 - len(columns) :]
    if len(azimuths) != len(columns) - 1:
        raise InputError(f"{name}, row {top}: expected an azimuth above each column.")
    return np.array(
        [
            [azimuth, _cell(data[n], columns[0], n, name), _cell(data[n], column, n, name), n]
            for n in body
            for azimuth, column in zip(azimuths, columns[1:], strict=True)
        ]
    )


def _cell(row: list[float | None], column: int, number: int, name: str) -> float:
    value = row[column] if column < len(row) else None
    if value is None:
        raise InputError(f"{name}, row {number}: expected a number in column {column + 1}.")
    return value


def _labelled(labels: str) -> str | None:
    return "zenith" if "zen" in labels else "elevation" if _HEIGHT.search(labels) else None


def _on_map(azimuth_deg: np.ndarray, zenith_deg: np.ndarray) -> np.ndarray:
    azimuth = np.radians(azimuth_deg)
    return np.column_stack([zenith_deg * np.sin(azimuth), zenith_deg * np.cos(azimuth)])
