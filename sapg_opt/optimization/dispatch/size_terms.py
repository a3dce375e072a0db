"""The problem's objective and limits, which are nonlinear in the sizes, as linear terms.

A tangent lies above a concave cost, so a design that is better by the tangents is truly better,
and keeps a concave limit: repeating that is the convex–concave procedure, and finds a local
optimum. Chords lie below it, so a programme that blends neighbouring breakpoints is a relaxation,
and its bound is proven (Falk and Soland, Management Science 15, 1969).
"""

from dataclasses import replace

import numpy as np

from sapg_opt.optimization.linear.programme import Programme
from sapg_opt.optimization.model.compiled import Compiled
from sapg_opt.optimization.problem import Problem, Sum
from sapg_opt.optimization.sizes import APERTURE, FIELD, setting_of

_SPREAD = 2.5 ** -np.arange(1, 8)  # breakpoints, as shares of a size's upper bound
_AROUND = np.array([0.75, 0.9, 1.0, 1.1, 1.3])  # and of a size that was found
_FIRST_SIZE = 0.02  # of a typical one: at zero, a concave cost has no finite slope


def shortfall(problem: Problem, value: float) -> Sum:
    """Return numerator − value × denominator, which is negative for a better design."""
    objective = problem.objective
    above, below = objective.numerator, objective.denominator
    value_or_zero = value if np.isfinite(value) else 0.0

    def of_sizes(vector: np.ndarray) -> np.ndarray:
        return above.of_sizes(vector) - value_or_zero * below.of_sizes(vector)

    return Sum(of_sizes, -objective.weights_at(value))


def tangent(total: Sum, vector: np.ndarray, typical: np.ndarray) -> tuple[float, np.ndarray]:
    """Return the constant and the slopes of the sum's function of the sizes, near a vector."""
    steps = np.where(vector > 1e-6 * typical, 1e-6 * vector, _FIRST_SIZE * typical)
    if total.is_linear:
        steps = typical
    here = float(total.of_sizes(vector))
    slopes = (total.of_sizes(vector + np.diag(steps)) - here) / steps
    return here - float(slopes @ vector), slopes


def with_tangents(
    compiled: Compiled, problem: Problem, goal: Sum, vectors: list[np.ndarray]
) -> tuple[Programme, float]:
    """Return the programme at the last of the vectors, and the constant of its cost.

    Its last rows are the limits. A limit that is not concave keeps its earlier tangents too.
    """
    typical, vector = problem.space.typical, vectors[-1]
    programme = _exact_field(compiled, problem, vector)
    earlier = [
        (one, v) for one in problem.all_limits if not one.excess.is_concave for v in vectors[:-1]
    ]
    for limit, at in [*earlier, *((one, vector) for one in problem.all_limits)]:
        programme = with_limit(programme, compiled, limit.excess, at)
    constant, slopes = tangent(goal, vector, typical)
    cost = compiled.weighted(goal.weights)
    cost[compiled.vector] += slopes
    return replace(programme, cost=cost), constant


def with_limit(
    programme: Programme, compiled: Compiled, excess: Sum, vector: np.ndarray
) -> Programme:
    """Add the row excess ≤ 0, by its tangent at a vector."""
    constant, slopes = tangent(excess, vector, compiled.space.typical)
    factors = compiled.weighted(excess.weights)
    factors[compiled.vector] += slopes
    return programme.with_rows(factors[None], -np.inf, -constant)


def with_chords(
    compiled: Compiled, problem: Problem, goal: Sum, vectors: list[np.ndarray]
) -> tuple[Programme, float] | None:
    """Return a relaxation that is close near each of the vectors, and the constant of its cost.

    Return None unless each sum is concave and adds up a function of each size, and the
    field's heat is linear.
    """
    programme = _held_if_a_point(compiled, problem)
    low, high = programme.lower[compiled.vector], programme.upper[compiled.vector]
    sums = [goal, *(limit.excess for limit in problem.all_limits)]
    if has_bent_field(problem) or (problem.not_concave and (low < high).any()):
        return None
    if not all(_is_separable(one, low, high) for one in sums):
        return None
    constants = np.array([float(one.of_sizes(low)) for one in sums])
    factors = np.array([compiled.weighted(one.weights) for one in sums])
    for axis in np.flatnonzero(low < high):
        at = _breakpoints(low[axis], high[axis], [vector[axis] for vector in vectors])
        moved = np.where(np.arange(len(low)) == axis, at[:, None], low)
        slopes = np.diff([one.of_sizes(moved) for one in sums]) / np.diff(at)
        if np.allclose(slopes, slopes[:, :1], rtol=1e-6, atol=0):
            factors[:, compiled.vector[axis]] += slopes[:, 0]
            constants -= slopes[:, 0] * low[axis]
        else:
            programme = _with_segments(programme, compiled.vector[axis], at)
            of_binaries = np.zeros((len(sums), len(at) - 2))
            factors = np.hstack([factors, slopes * np.diff(at), of_binaries])
    programme = programme.with_rows(factors[1:], -np.inf, -constants[1:])
    return replace(programme, cost=factors[0]), float(constants[0])


def _breakpoints(low: float, high: float, near: list[float]) -> np.ndarray:
    """Spread them by equal factors, and closely around some values."""
    at = np.append(high * _SPREAD, np.outer(near, _AROUND))
    inner = np.unique((at / high).round(5)) * high
    return np.array([low, *inner[(inner > low + 1e-5 * high) & (inner < high * (1 - 1e-5))], high])


def _with_segments(programme: Programme, size: int, breakpoints: np.ndarray) -> Programme:
    """size = first + Σ width × filled, where filled[n + 1] ≤ is_full[n] ≤ filled[n]"""
    widths = np.diff(breakpoints)
    filled = programme.columns + np.arange(len(widths))
    is_full = filled[-1] + 1 + np.arange(len(widths) - 1)
    programme = programme.with_columns(np.zeros(len(filled)), 1.0)
    programme = programme.with_columns(np.zeros(len(is_full)), 1.0, is_integer=True)
    terms = [(1.0, size), *zip(-widths, filled, strict=True)]
    programme = programme.with_sums(terms, breakpoints[0], breakpoints[0])
    programme = programme.with_sums([(1.0, filled[1:]), (-1.0, is_full)], -np.inf, 0.0)
    return programme.with_sums([(1.0, is_full), (-1.0, filled[:-1])], -np.inf, 0.0)


def _is_separable(total: Sum, low: np.ndarray, high: np.ndarray) -> bool:
    at_low = total.of_sizes(low)
    for corner in (high, (low + high) / 2):
        singly = total.of_sizes(low + np.diag(corner - low)) - at_low
        if abs(total.of_sizes(corner) - at_low - singly.sum()) > 1e-9 * np.abs(singly).sum():
            return False
    return True


def held_at(compiled: Compiled, programme: Programme, vector: np.ndarray) -> Programme:
    """Fix the sizes. A tower's heat is then known, and needs no envelope."""
    ends = programme.lower[compiled.vector], programme.upper[compiled.vector]
    programme = programme.with_fixed(compiled.vector, vector.clip(*ends))
    if not compiled.space.heat.turndown:
        return programme
    sizes = compiled.space.sizes(setting_of(vector[:-1]))
    collected_mw = compiled.year.horizon(sizes).collected_mw
    return programme.with_bounds(compiled.family("collected_mw"), 0.0, collected_mw)


def near(compiled: Compiled, programme: Programme, vector: np.ndarray, share: float) -> Programme:
    """Keep the sizes within a share of a vector's, or of a fifth of the typical ones."""
    room = share * np.maximum(vector, 0.2 * compiled.space.typical)
    ends = programme.lower[compiled.vector], programme.upper[compiled.vector]
    return programme.with_bounds(
        compiled.vector, (vector - room).clip(*ends), (vector + room).clip(*ends)
    )


def _held_if_a_point(compiled: Compiled, problem: Problem) -> Programme:
    space = problem.space
    if not space.box.is_point:
        return compiled.programme
    return held_at(compiled, compiled.programme, space.vectors(space.box.corners)[0])


def has_bent_field(problem: Problem) -> bool:
    """Whether the model holds only an envelope of the field's heat, as for a tower of free size."""
    heat = problem.space.heat
    return bool(heat.turndown or heat.size_effect) and not problem.space.box.is_point


def _exact_field(compiled: Compiled, problem: Problem, vector: np.ndarray) -> Programme:
    """A tower's heat is linear in its aperture only at one design DNI, so that is held."""
    programme, heat = _held_if_a_point(compiled, problem), problem.space.heat
    if not has_bent_field(problem):
        return programme
    effective, field, aperture = compiled.vector[[APERTURE, FIELD, -1]]
    effective_m2, aperture_m2 = vector[APERTURE], vector[-1]
    sizes = compiled.space.sizes(setting_of(vector[:-1]))
    per_m2 = compiled.year.horizon(sizes).collected_mw / effective_m2
    slope = (heat.effective_aperture_m2(aperture_m2 * (1 + 1e-6)) - effective_m2) / (
        1e-6 * aperture_m2
    )
    programme = programme.with_sums(
        [(1.0, field), (-vector[FIELD] / effective_m2, effective)], 0, 0
    )
    collected = compiled.family("collected_mw")
    programme = programme.with_sums([(1.0, collected), (-per_m2, effective)], -np.inf, 0.0)
    size_effect = [(1.0, effective), (-slope, aperture)]
    return programme.with_sums(size_effect, -np.inf, effective_m2 - slope * aperture_m2)
