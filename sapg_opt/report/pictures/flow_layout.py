"""Where each unit of a flowsheet goes on its diagram.

The main stream is folded into a ring, as on a heat-balance diagram: up the boiler on the left,
along the turbine with the reheaters above it, and back along the heaters. The rest lies around it.
Only the stream table and the kinds of the units are read, so a new scheme needs nothing here.
"""

import itertools
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

from sapg_opt.plant.results.steady_state import Point
from sapg_opt.report.pictures.routing import Box

JUNCTIONS = ("Splitter", "Mixer")
_BEFORE_THE_FIELD = ("solar_pipeline", "solar_pump")
_GASES = ("air", "flue gas")
_LEAST_ROW_DISTANCE = 13
_OUTSIDE = 8  # from the ring to what lies beside it


@dataclass(eq=False)
class Node:
    """A unit, or one pass of the simple boiler. The streams are rows of the stream table."""

    unit: Any
    side: str
    box: Box
    entering: list[Any] = field(default_factory=list)
    leaving: list[Any] = field(default_factory=list)

    @property
    def kind(self) -> str:
        return self.unit.kind


@dataclass(frozen=True, eq=False)
class Line:
    """``nets`` names the junctions at which it may part from other lines or join them."""

    source: Node
    target: Node
    stream: Any
    nets: set[str]
    is_main: bool


class Layout:
    def __init__(self, point: Point) -> None:
        self._units = {unit.Index: unit for unit in point.units.itertuples()}
        self._nodes: dict[tuple[Any, str], Node] = {}
        for stream in point.streams.itertuples():
            if stream.from_unit in self._units:
                self._node(stream.from_unit, stream.from_side).leaving.append(stream)
            if stream.to_unit in self._units:
                self._target(stream).entering.append(stream)
        self._main_streams: set[int] = set()
        self.nodes: list[Node] = []
        self._ring = self._follow_ring()
        self._place_ring()
        self._place_the_rest()
        self.lines = [line for node in self.nodes for line in self._lines_from(node)]

    def _node(self, name: Any, side: Any = "") -> Node:
        unit = self._units[name]
        side = side if unit.kind == "SimpleBoiler" else ""
        wide = 4 if unit.component == "boiler" or unit.kind == "CollectorField" else 2
        wide = 3 if unit.kind in ("SolarExchanger", "Generator") else wide
        box = Box() if unit.kind in JUNCTIONS else Box(0, 0, wide, 2)
        return self._nodes.setdefault((name, side), Node(unit, side, box))

    def _target(self, stream: Any) -> Node:
        return self._node(stream.to_unit, stream.to_side)

    def _source(self, stream: Any) -> Node:
        return self._node(stream.from_unit, stream.from_side)

    def _follow_ring(self) -> list[Node]:
        """From the condenser, go straight on at every tee."""
        ring = [next(node for node in self._nodes.values() if node.kind == "Condenser")]
        stream = ring[0].leaving[0]
        while True:
            self._main_streams.add(stream.Index)
            node = self._target(stream)
            if node is ring[0]:
                return ring
            if node.unit.component != "condenser":
                ring.append(node)
            stream = next(
                onward
                for onward in node.leaving
                if onward.from_side == stream.to_side and not onward.from_port.startswith("branch")
            )

    def _place_ring(self) -> None:
        ring = self._ring
        boiler = next(n for n, node in enumerate(ring) if node.unit.component == "boiler")
        turbine = next(
            n for n, node in enumerate(ring) if node.kind in ("Throttle", "TurbineStage")
        )
        self._feed, self._column = ring[:boiler][::-1], ring[boiler:turbine][::-1]
        shaft = [ring[turbine]]
        reheats: dict[Node, list[Node]] = {}
        for before, node in itertools.pairwise(ring[turbine:]):
            if node.kind == "TurbineStage" or (node.kind == "Splitter" and before is shaft[-1]):
                shaft.append(node)
            else:
                reheats.setdefault(shaft[-1], []).append(node)

        for above, node in itertools.pairwise(self._column):
            node.box.y = above.box.y + above.box.half_height + node.box.half_height + 2
            node.box.y += above.kind not in JUNCTIONS and node.kind not in JUNCTIONS
        bottom = self._column[-1].box
        for node in self._feed:
            node.box.y = max(bottom.y + bottom.half_height + 3, _LEAST_ROW_DISTANCE)

        # Each heater goes under its tap, and each row is pushed right until both have room.
        fed = [s for node in self._feed for s in node.entering if s.to_port == "steam_inlet"]
        pairs = [(self._source(s), self._target(s)) for s in fed] + [(shaft[-1], ring[0])]
        for _ in range(len(pairs) + 1):
            _spread(shaft, 9)
            _spread(self._feed, -self._feed[0].box.half_width, tee_gap=3)
            for upper, lower in pairs:
                upper.box.x = lower.box.x = max(upper.box.x, lower.box.x)
        free_from = 0
        for tap, row in reheats.items():
            _spread(row, max(free_from, tap.box.x - row[0].box.half_width))
            free_from = row[-1].box.x + row[-1].box.half_width + 5
            for node in row:
                node.box.y = -_OUTSIDE
        self.nodes += ring
        self.last_stage = shaft[-1]

    def _place_the_rest(self) -> None:
        """Junctions off the ring get no place: their lines just meet."""
        for name, unit in self._units.items():
            if unit.kind == "Generator":
                self._put(self._node(name), self.last_stage.box.x + 7, 0)
        rest = [n for n in self._nodes.values() if n not in self.nodes and n.kind not in JUNCTIONS]
        floor = self._feed[0].box.y
        for node in sorted(
            rest, key=lambda n: (n.unit.component in _BEFORE_THE_FIELD, n.kind == "CollectorField")
        ):
            water = [s for s in (*node.entering, *node.leaving) if s.fluid == "water"]
            if node.kind == "CollectorField":
                served = [n.box for n in self.nodes if n.kind == "SolarExchanger"]
                if min(box.y for box in served) >= floor:
                    middle = sum(box.x for box in served) // len(served)
                    self._put(node, middle, max(box.y for box in served) + _OUTSIDE + 1)
                else:
                    self._put(node, 0, min(-_OUTSIDE, *(box.y for box in served)))
            elif node.unit.component in _BEFORE_THE_FIELD:
                field = self._node("solar_field").box
                places = 1 + _BEFORE_THE_FIELD.index(node.unit.component)
                self._put(node, field.x + 2 + _OUTSIDE * places, field.y)
            elif not water:
                self._put(node, 0, floor + 5)
            else:
                self._put_beside(node, self._source(water[0]), self._target(water[-1]))

    def _put_beside(self, node: Node, source: Node, target: Node) -> None:
        if target not in self.nodes:
            self._put(node, source.box.x - 5, _LEAST_ROW_DISTANCE // 2)
            return
        x, y = (source.box.x + target.box.x) // 2, (source.box.y + target.box.y) // 2
        if source in self._column:
            self._put(node, -_OUTSIDE - 3, y)
        else:
            self._put(node, x, y + (_OUTSIDE if source in self._feed else 1 - _OUTSIDE))

    def _put(self, node: Node, x: int, y: int) -> None:
        """Put a node here, or as little further from the turbine as leaves it room."""
        taken = {cell for other in self.nodes for cell in other.box.cells(1)}
        node.box.x, node.box.y = x, y
        while not taken.isdisjoint(node.box.cells()):
            node.box.y += -1 if y < 0 else 1
        self.nodes.append(node)

    def _lines_from(self, source: Node) -> Iterator[Line]:
        for first in (stream for stream in source.leaving if stream.fluid not in _GASES):
            is_main = first.Index in self._main_streams
            for way in self._ways([first]):
                target, passed = self._target(way[-1]), map(self._source, way[1:])
                shared = (source, target) if first.fluid == "water" else passed
                nets = {
                    node.unit.Index for node in shared if node.kind in JUNCTIONS and not is_main
                }
                yield Line(source, target, min(way, key=lambda s: s.flow_kg_s), nets, is_main)

    def _ways(self, streams: list[Any]) -> Iterator[list[Any]]:
        """Follow a stream through the junctions that have no place."""
        node = self._target(streams[-1])
        if node in self.nodes:
            yield streams
        else:
            for onward in node.leaving:
                yield from self._ways([*streams, onward])


def _spread(row: list[Node], edge: int, tee_gap: int = 2) -> None:
    """Move the nodes right until they follow one another from this left edge."""
    for node, following in zip(row, [*row[1:], row[-1]], strict=True):
        node.box.x = max(node.box.x, edge + node.box.half_width)
        gap = tee_gap if node.kind in JUNCTIONS or following.kind in JUNCTIONS else 3
        edge = node.box.x + node.box.half_width + gap
