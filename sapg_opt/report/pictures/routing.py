"""Lead lines between boxes on a grid, at right angles, with few bends and crossings."""

import heapq
import itertools
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

Cell = tuple[int, int]

_STEPS = ((1, 0), (-1, 0), (0, 1), (0, -1))
_MARGIN = 3
# Costs, in steps.
_BEND = 4.0
_CROSSING = 3.0
_OFF_CENTRE = 1.5
_BESIDE_BOX = 0.7
_SHARED = 0.6
_OVERLAP = 60.0  # dear but allowed, so that every line finds a way


@dataclass
class Box:
    """Its centre, and the cells that it covers to each side. Rows count downwards."""

    x: int = 0
    y: int = 0
    half_width: int = 0
    half_height: int = 0

    def cells(self, margin: int = 0) -> Iterator[Cell]:
        wide, high = self.half_width + margin, self.half_height + margin
        return itertools.product(
            range(self.x - wide, self.x + wide + 1), range(self.y - high, self.y + high + 1)
        )

    def distance(self, x: int, y: int) -> int:
        across, down = abs(x - self.x) - self.half_width, abs(y - self.y) - self.half_height
        return max(across, 0) + max(down, 0)


class Router:
    """Lines keep off each other's tracks, unless they have a net in common."""

    def __init__(self, boxes: Iterable[Box]) -> None:
        boxes = list(boxes)
        self._covered = {cell for box in boxes for cell in box.cells()}
        self._beside = {cell for box in boxes if box.half_width for cell in box.cells(1)}
        self._columns, self._rows = (
            range(min(values) - _MARGIN, max(values) + _MARGIN + 1)
            for values in zip(*self._covered, strict=True)
        )
        self._tracks: dict[Cell, set[str]] = {}  # by the sum of the two cells that one joins
        self._passed: dict[Cell, set[str]] = {}

    def route(self, source: Box, target: Box, nets: set[str]) -> list[Cell]:
        """Return the cells of the cheapest way, from the edge of one box to that of the other."""
        path = self._search(source, target, nets)
        for (x, y), (next_x, next_y) in itertools.pairwise(path):
            self._tracks.setdefault((x + next_x, y + next_y), set()).update(nets)
        for cell in path[1:-1]:
            self._passed.setdefault(cell, set()).update(nets)
        return path

    def _search(self, source: Box, target: Box, nets: set[str]) -> list[Cell]:
        """A*, over a cell and the direction in which it is left."""
        queue: list[tuple[float, float, Cell, Cell, tuple[Cell, ...]]] = []
        for cell, step in itertools.product(source.cells(), _STEPS):
            if source.distance(cell[0] + step[0], cell[1] + step[1]):
                cost = _off_centre(source, cell, step)
                queue.append((cost + _SHARED * target.distance(*cell), cost, cell, step, (cell,)))
        heapq.heapify(queue)
        seen = set()
        while True:
            _, cost, (x, y), step, path = heapq.heappop(queue)
            if not target.distance(x, y):
                return list(path)
            if (x, y, step) in seen:
                continue
            seen.add((x, y, step))
            cell = x + step[0], y + step[1]
            if cell[0] not in self._columns or cell[1] not in self._rows:
                continue
            track = self._tracks.get((x + cell[0], y + cell[1]))
            cost += 1.0 if track is None else _SHARED if track & nets else _OVERLAP
            path, left = (*path, cell), target.distance(*cell)
            if not left:
                cost += _off_centre(target, cell, step)
                heapq.heappush(queue, (cost, cost, cell, step, path))
                continue
            crosses = cell in self._passed and not self._passed[cell] & nets
            cost += _CROSSING * crosses + _BESIDE_BOX * (cell in self._beside)
            cost += _OVERLAP * (cell in self._covered)
            bend = _OVERLAP if crosses else _BEND
            for turn, extra in ((step, 0.0), (step[::-1], bend), ((-step[1], -step[0]), bend)):
                heapq.heappush(queue, (cost + extra + left, cost + extra, cell, turn, path))


def _off_centre(box: Box, cell: Cell, step: Cell) -> float:
    return _OFF_CENTRE * abs(cell[1] - box.y if step[0] else cell[0] - box.x)
