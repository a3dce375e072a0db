"""The performance map: what solar heat saves, by load, air temperature and mode.

A *node* is one load and air temperature. Its curve is sampled from the flowsheet with a knot at
every kink and more wherever it bends. Nodes are added between others wherever interpolation
misses the flowsheet, and only within the loads and temperatures that the year holds.
"""

import itertools
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from sapg_opt.cache import fingerprint
from sapg_opt.modes import FUEL_SAVING
from sapg_opt.performance_map.curves import Curves
from sapg_opt.performance_map.plant_source import PlantSource
from sapg_opt.progress import task

_KNOT_TOLERANCE = 1.5e-3
_NODE_TOLERANCE = 1e-3
_NARROWEST_SEGMENT = 1 / 128  # of the limit
_LEAST_LIMIT_MW = 1e-3
# Limits are kept this far below the flowsheet's, at a node and between nodes.
_MARGIN_AT_NODE = 1e-6
_MARGIN_BETWEEN_NODES = 3e-3
_LOAD_SPACING = (0.002, 0.2)  # the least and the most
_AMBIENT_SPACING_K = (1.0, 20.0)
_COARSER = 2  # times the least spacings, where each step has its own limit
_AMBIENT_ROUNDING_K = 5.0
_PROBES = np.array([0.1, 0.3, 0.6, 1.0])
_SAMPLING = fingerprint(Path(__file__).read_text(encoding="utf-8"))


@dataclass(frozen=True, eq=False)
class _Node:
    heat_mw: np.ndarray
    saving: np.ndarray
    baseline_coal_t_h: float
    probed: np.ndarray  # the saving at _PROBES, free of the chords' own error

    @property
    def limit_mw(self) -> float:
        return float(self.heat_mw[-1])

    def saving_at(self, share_of_limit: np.ndarray) -> np.ndarray:
        return np.interp(share_of_limit * self.limit_mw, self.heat_mw, self.saving)


def saving_on_flowsheet(points: pd.DataFrame, mode: str) -> np.ndarray:
    """Return coal saved in t/h when saving fuel, and extra power in MW when boosting."""
    if mode == FUEL_SAVING:
        return (points["baseline_coal_t_h"] - points["coal_t_h"]).to_numpy()
    return (points["net_power_mw"] - points["baseline_net_power_mw"]).to_numpy()


def sample_map(
    source: PlantSource, mode: str, load: np.ndarray, ambient_c: np.ndarray
) -> tuple[Curves, np.ndarray]:
    """Return each step's saving against solar heat in this mode, and its coal without sun in t/h.

    Below the plant's minimum load there is no saving, and the coal is in proportion to the load.
    """
    running = load > 0
    if not running.any():
        return Curves(*np.zeros((2, 2, 1, len(load)))), np.zeros(len(load))
    if not source.rating.follows_ambient:
        ambient_c = np.zeros(len(load))
    steady_load = np.maximum(load[running], source.rating.minimum_load)
    with task(f"Sampling the flowsheet, {mode}"):
        grid = _Grid(source, mode, steady_load, ambient_c[running])
        heat_mw, saving, coal_t_h = grid.interpolate(steady_load, ambient_c[running])
    knots, baseline_t_h = np.zeros((2, len(heat_mw), 1, len(load))), np.zeros(len(load))
    knots[:, :, 0, running] = np.array([heat_mw, saving]) * (steady_load == load[running])
    baseline_t_h[running] = coal_t_h * load[running] / steady_load
    return Curves(*knots), baseline_t_h


class _Grid:
    def __init__(
        self, source: PlantSource, mode: str, load: np.ndarray, ambient_c: np.ndarray
    ) -> None:
        self._source, self._mode = source, mode
        self._nodes: dict[tuple[float, float], _Node] = {}
        coldest = np.floor(ambient_c.min() / _AMBIENT_ROUNDING_K) * _AMBIENT_ROUNDING_K
        hottest = np.ceil(ambient_c.max() / _AMBIENT_ROUNDING_K) * _AMBIENT_ROUNDING_K
        self._ambients_c = np.arange(coldest, hottest + 0.5)
        # Over load and air together the limit has creases, which take too many nodes to follow.
        self._solves_limits = bool(np.ptp(load) and np.ptp(ambient_c))
        some_airs_c = self._ambients_c[[0, (len(self._ambients_c) - 1) // 2, -1]]
        self._loads = _refined(
            np.unique(load),
            lambda x: [self._node(x, air_c) for air_c in some_airs_c],
            _LOAD_SPACING,
            self._solves_limits,
        )

    def _ambients_at(self, load: float) -> np.ndarray:
        """Each load has its own temperatures, since the kinks lie at a few loads only."""
        return _refined(
            self._ambients_c,
            lambda air_c: [self._node(load, air_c)],
            _AMBIENT_SPACING_K,
            self._solves_limits,
        )

    def _corners(
        self, load: np.ndarray, ambient_c: np.ndarray
    ) -> tuple[list[_Node], np.ndarray, np.ndarray]:
        """Return the nodes, and the numbers and weights of the four around each step."""
        nodes: list[_Node] = []
        index, weight = np.zeros((2, 2, len(load)), dtype=int), np.zeros((2, 2, len(load)))
        brackets = _bracket(self._loads, load)
        for number, node_load in enumerate(self._loads):
            airs_c = self._ambients_at(node_load)
            for side, (i, weight_i) in enumerate(brackets):
                here = i == number
                for end, (j, weight_j) in enumerate(_bracket(airs_c, ambient_c[here])):
                    index[side, end, here] = len(nodes) + j
                    weight[side, end, here] = weight_i[here] * weight_j
            nodes += [self._node(node_load, air_c) for air_c in airs_c]
        return nodes, index.reshape(4, -1), weight.reshape(4, -1)

    def _node(self, load: float, ambient_c: float) -> _Node:
        place = (float(load), float(ambient_c) + 0.0)
        if place not in self._nodes:
            air_c = place[1] if self._source.rating.follows_ambient else None
            heat_mw, saving, coal_t_h, probed = self._source.remembered(
                f"{_SAMPLING} {self._mode} {place}",
                lambda: _sample_node(self._source.plant, self._mode, place[0], air_c),
            )
            self._nodes[place] = _Node(
                np.array(heat_mw), np.array(saving), coal_t_h, np.array(probed)
            )
        return self._nodes[place]

    def _solved_limits_mw(self, load: np.ndarray, ambient_c: np.ndarray) -> np.ndarray:
        def solve() -> list[float]:
            steps = pd.DataFrame({"load": load, "ambient_c": ambient_c, "mode": self._mode})
            steps.index = [f"air of {air_c:g} °C" for air_c in ambient_c]
            solved = self._source.plant.solve_many(steps.assign(solar_heat_mw=0.0))
            return solved["solar_heat_limit_mw"].tolist()

        steps = fingerprint(np.array([load, ambient_c]).tobytes().hex())
        limits_mw = self._source.remembered(f"limits {self._mode} {steps}", solve)
        return np.array(limits_mw) * (1 - _MARGIN_AT_NODE)

    def interpolate(self, load: np.ndarray, ambient_c: np.ndarray) -> list[np.ndarray]:
        """Blend the nodes around each step, at the knots of the one that weighs most."""
        nodes, index, weight = self._corners(load, ambient_c)
        limits_mw = np.array([node.limit_mw for node in nodes])
        knots = np.arange(max(len(node.heat_mw) for node in nodes))
        node_shares = np.array([node.heat_mw.take(knots, mode="clip") for node in nodes]).T
        node_shares /= np.maximum(limits_mw, _LEAST_LIMIT_MW)
        shares = node_shares[:, index[weight.argmax(axis=0), np.arange(len(load))]]

        limit_mw = (weight * limits_mw[index]).sum(axis=0)
        # Nobody knows where between two nodes the limit reaches zero.
        limit_mw[((limits_mw[index] == 0) & (weight > 0)).any(axis=0)] = 0.0
        saving = np.zeros_like(shares)
        for number, node in enumerate(nodes):
            node_weight = (weight * (index == number)).sum(axis=0) * (limit_mw > 0)
            near = np.flatnonzero(node_weight)
            saving[:, near] += node_weight[near] * node.saving_at(shares[:, near])
        curves = Curves((shares * limit_mw)[:, None], saving[:, None])
        margin = np.where(weight.max(axis=0) == 1, 0.0, _MARGIN_BETWEEN_NODES)
        limit_mw = limit_mw * (1 - margin)
        if self._solves_limits:
            limit_mw = np.minimum(limit_mw, self._solved_limits_mw(load, ambient_c))
        curves = curves.capped(limit_mw)
        coal_t_h = (weight * np.array([node.baseline_coal_t_h for node in nodes])[index]).sum(0)
        return [curves.heat_mw[:, 0], curves.value[:, 0], coal_t_h]


def _bracket(axis: np.ndarray, x: np.ndarray) -> list[tuple[np.ndarray, np.ndarray]]:
    """Return the node below and the node above each value, with their weights."""
    position = np.interp(x, axis, np.arange(len(axis)))
    below = position.astype(int)
    return [
        (below, 1 - (position - below)),
        (np.minimum(below + 1, len(axis) - 1), position - below),
    ]


def _refined(
    values: np.ndarray,
    nodes_at: Callable[[float], list[_Node]],
    spacing: tuple[float, float],
    solves_limits: bool,
) -> np.ndarray:
    """Return those of the sorted values between which the others can be interpolated."""
    kept, spans = {0, len(values) - 1}, [(0, len(values) - 1)]
    while spans:
        first, last = spans.pop()
        low, high = values[first], values[last]
        if last - first < 2 or high - low <= spacing[0] * (_COARSER if solves_limits else 1):
            continue
        middle = first + 1 + int(np.abs(values[first + 1 : last] - (low + high) / 2).argmin())
        weight = (values[middle] - low) / (high - low)
        triples = zip(nodes_at(low), nodes_at(values[middle]), nodes_at(high), strict=True)
        error = max(_interpolation_error(*triple, weight, solves_limits) for triple in triples)
        kept.add(middle)
        # With the middle kept, the error of a smooth function falls to a quarter.
        if error > 2 * _NODE_TOLERANCE or high - low > 2 * spacing[1]:
            spans += [(first, middle), (middle, last)]
    return values[sorted(kept)]


def _interpolation_error(
    low: _Node, middle: _Node, high: _Node, weight: float, solves_limits: bool
) -> float:
    def blend(of: Callable[[_Node], Any]) -> Any:
        return (1 - weight) * of(low) + weight * of(high)

    coal_error = abs(blend(lambda node: node.baseline_coal_t_h) / middle.baseline_coal_t_h - 1)
    without_room = [node.limit_mw == 0 for node in (low, middle, high)]
    if any(without_room):
        return coal_error if all(without_room) else np.inf
    limit_ratio = blend(lambda node: node.limit_mw) / middle.limit_mw
    saving = blend(lambda node: node.probed) / limit_ratio
    saving_error = np.abs(saving / middle.probed - 1).max()
    # A limit that is too low only forgoes a little heat; one that is too high is infeasible.
    limit_error = abs(limit_ratio - 1) / (1 if limit_ratio > 1 and not solves_limits else 4)
    return max(coal_error, saving_error, limit_error)


def _sample_node(plant: Any, mode: str, load: float, ambient_c: float | None) -> list[Any]:
    def solve(heats_mw: Sequence[float]) -> pd.DataFrame:
        labels = [f"map point at load {load:.3g} and {heat:.4g} MW" for heat in heats_mw]
        frame = pd.DataFrame({"solar_heat_mw": heats_mw, "load": load, "mode": mode}, index=labels)
        return plant.solve_many(frame if ambient_c is None else frame.assign(ambient_c=ambient_c))

    limit_mw = plant.solar_heat_limit_mw(load, mode, ambient_c) * (1 - _MARGIN_AT_NODE)
    if limit_mw < _LEAST_LIMIT_MW:
        return [[0.0, 0.0], [0.0, 0.0], float(solve([0.0])["baseline_coal_t_h"].iloc[0]), []]
    kinks_mw = plant.heat_breakpoints_mw(load, mode, ambient_c)
    heats_mw = [*sorted({float(kink) for kink in kinks_mw if 0 < kink < limit_mw}), limit_mw]
    points = solve([*heats_mw, *limit_mw * _PROBES])
    at_heats, probed = np.split(saving_on_flowsheet(points, mode), [len(heats_mw)])
    saving = {0.0: 0.0} | dict(zip(heats_mw, at_heats, strict=True))
    segments = list(itertools.pairwise(saving))
    while segments:
        # Two probes, because one in the middle misses a curve that bends both ways.
        probes_mw = np.array(segments) @ np.array([[2, 1], [1, 2]]) / 3
        solved = saving_on_flowsheet(solve(list(probes_mw.ravel())), mode).reshape(-1, 2)
        bent: list[tuple[float, float]] = []
        for (low, high), probe_mw, true in zip(segments, probes_mw, solved, strict=True):
            chord = np.interp(probe_mw, (low, high), (saving[low], saving[high]))
            straight = np.all(np.abs(chord - true) <= _KNOT_TOLERANCE * np.abs(true))
            if not straight and high - low > _NARROWEST_SEGMENT * limit_mw:
                saving |= dict(zip(probe_mw, true, strict=True))
                bent += itertools.pairwise((low, *probe_mw, high))
        segments = bent
    knots_mw = _thinned(saving)
    return [
        knots_mw,
        [float(saving[knot]) for knot in knots_mw],
        float(points["baseline_coal_t_h"].iloc[0]),
        probed.tolist(),
    ]


def _thinned(saving: dict[float, float]) -> list[float]:
    """Drop the knots that a longer chord passes closely: each knot slows the optimiser."""
    heat_mw, value = np.array(sorted(saving.items())).T
    kept = [0]
    for last in range(2, len(heat_mw)):
        ends, inner = [kept[-1], last], slice(kept[-1] + 1, last)
        miss = np.interp(heat_mw[inner], heat_mw[ends], value[ends]) - value[inner]
        if np.any(np.abs(miss) > _KNOT_TOLERANCE * np.abs(value[inner])):
            kept.append(last - 1)
    return heat_mw[[*kept, -1]].tolist()
