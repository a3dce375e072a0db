"""The most solar heat that the plant can take, and the heats at which its benefit has a kink."""

from typing import Any

import numpy as np

from sapg_opt.errors import SolveError
from sapg_opt.plant.solving.compiled import INSIDE_LIMIT
from sapg_opt.plant.solving.states import ROUNDING, States, StateSolver
from sapg_opt.solver.anchors import nearest

# As shares of the plant's typical heat.
_FIRST_STEP = 0.03
_LONGEST_STEP = 0.6
_NEAR = 0.3
_RESOLUTION = 2e-5
_STEP_OF_IPOPT = 0.01
_AS_GOOD_AS_REACHED = 0.02  # of the heat at which a limit is in sight


class LimitFinder:
    """``ignored`` is the number of leading limits that do not count."""

    def __init__(self, solver: StateSolver, ignored: int = 0) -> None:
        self._solver, self._plant, self._ignored = solver, solver.plant, ignored
        self._binding: dict[float, dict[tuple[int, ...], int]] = {0.0: {}, 1.0: {}}  # by mode

    def find(self, start: States) -> tuple[States, list[str]]:
        """From states without sun, return the states at the limit, and what sets each."""
        found, causes = start[np.arange(len(start))], [""] * len(start)
        modes = start.parameter("boosting").tolist()
        places = [place for _, place in self._solver.cells(start.p, modes)]
        broken, binding = self._broken_limits(start), np.full(len(start), -1)
        for row in range(len(start)):
            known = self._binding[modes[row]]
            if broken[row] >= 0:
                causes[row] = self._plant.limits[broken[row]]
            elif known:
                if places[row] not in known:
                    known[places[row]] = known[nearest(known, places[row])]
                binding[row] = known[places[row]]
            else:
                found[[row]], causes[row] = self._march(start[[row]], places[row])

        # A neighbour's limit mostly binds here too. If it does not, the state says which does.
        for _ in range(3):
            rows = np.flatnonzero(binding >= 0)
            if not len(rows):
                break
            tried = self._seek(start[rows], binding[rows])
            valid = self._is_valid(tried)
            found[rows[valid]] = tried[valid]
            for row in rows[valid]:
                causes[row] = self._plant.limits[binding[row]]
                self._binding[modes[row]][places[row]] = binding[row]
            binding[rows] = self._broken_limits(tried)
        for row in (row for row, cause in enumerate(causes) if not cause):
            found[[row]], causes[row] = self._march(start[[row]], places[row])
        return found, causes

    def kinks(self, start: States, limit: States) -> tuple[States, ...]:
        """Return the states at each kink. One outside the range is put at the nearer end."""
        return tuple(self._kink(start, limit, number) for number in range(self._plant.kink_count))

    def _kink(self, start: States, limit: States, number: int) -> States:
        solver, before, after = self._solver, start.kinks[:, number], limit.kinks[:, number]
        found = limit[np.arange(len(limit))]
        found[before <= INSIDE_LIMIT] = start[before <= INSIDE_LIMIT]
        rows = np.flatnonzero((before > INSIDE_LIMIT) & (after < 0))
        if not len(rows):
            return found
        share = (before[rows] / (before - after)[rows])[:, None]
        near = (1 - share) * start.x[rows] + share * limit.x[rows]
        ps = solver.seeking(start.p[rows], len(self._plant.limits) + number)
        families = [("kink", number, mode) for mode in start.parameter("boosting")[rows].tolist()]
        xs = solver.anchors.solve(
            ps,
            solver.cells(ps, families),
            near,
            lambda row, _: solver.newton.follow(near[row], ps[row]),
            from_anchor=True,
        )
        solved = np.isfinite(xs).all(axis=1)
        found[rows[solved]] = States.at(self._plant, xs[solved], ps[solved])
        return found

    def _broken_limits(self, states: States) -> np.ndarray:
        """Return each row's most negative limit, or -1."""
        margins = np.nan_to_num(states.limits[:, self._ignored :], nan=0.0)
        return np.where(margins.min(axis=1) < -ROUNDING, margins.argmin(axis=1) + self._ignored, -1)

    def _is_valid(self, states: States) -> np.ndarray:
        physical = ~states.broken_checks.any(axis=1) & (states.reading("solar_heat_mw") >= 0)
        return physical & (self._broken_limits(states) < 0)

    def _seek(self, start: States, binding: np.ndarray) -> States:
        solver, ps = self._solver, self._solver.seeking(start.p, binding)
        families = [
            ("limit", *pair) for pair in zip(start.parameter("boosting"), binding, strict=True)
        ]
        xs = solver.anchors.solve(
            ps,
            solver.cells(ps, families),
            start.x,
            lambda row, near: solver.newton.iterate(near, ps[row]),
            from_anchor=True,
        )
        return States.at(self._plant, xs, ps)

    def _follow(self, near: np.ndarray, ps: np.ndarray) -> States | None:
        root = self._solver.newton.follow(near, ps[0])
        return None if root is None else States.at(self._plant, root[None], ps)

    def _march(self, start: States, place: Any) -> tuple[States, str]:
        """Raise the heat until a limit is in sight, and then solve for it.

        Where the state turns unphysical first, halve the steps down to that border.
        """
        solver, typical_mw = self._solver, self._plant.typical_heat_mw
        state, heat_mw, step_mw = start, 0.0, _FIRST_STEP * typical_mw
        ceiling_mw, foreseen_mw, cause = np.inf, np.inf, ""
        for _ in range(120):
            ps = solver.changed(start.p, solar_heat_w=(heat_mw + step_mw) * 1e6)
            tried = self._follow(state.x[0], ps)
            room_mw = np.inf
            if tried is not None:
                fall = (state.limits[0] - tried.limits[0]) / step_mw
                fall[: self._ignored] = 0.0
                reach_mw = np.full(len(fall), np.inf)
                np.divide(state.limits[0], fall, out=reach_mw, where=fall * step_mw > 1e-8)
                binding, room_mw = int(reach_mw.argmin()), reach_mw.min()
                foreseen_mw = heat_mw + room_mw
            if tried is not None and self._is_valid(tried)[0]:
                state, heat_mw, room_mw = tried, heat_mw + step_mw, room_mw - step_mw
            else:
                ceiling_mw, cause = heat_mw + step_mw, self._cause(tried)
            if room_mw < _RESOLUTION * typical_mw:
                return state, self._plant.limits[binding]
            if room_mw < min(_NEAR * typical_mw, 1.5 * (ceiling_mw - heat_mw)):
                ps = solver.seeking(start.p, [binding])
                root = solver.newton.iterate(state.x[0], ps[0])
                limit = None if root is None else States.at(self._plant, root[None], ps)
                if limit is not None and self._is_valid(limit)[0]:
                    self._binding[start.parameter("boosting")[0]][place] = binding
                    return limit, self._plant.limits[binding]
            if ceiling_mw - heat_mw < _RESOLUTION * typical_mw:
                if cause:
                    return state, cause
                if foreseen_mw < (1 + _AS_GOOD_AS_REACHED) * heat_mw:
                    return state, self._plant.limits[binding]
                state, heat_mw = self._past_stall(state, heat_mw)
                ceiling_mw, room_mw = np.inf, _FIRST_STEP * typical_mw
            step_mw = min(0.85 * room_mw, _LONGEST_STEP * typical_mw, (ceiling_mw - heat_mw) / 2)
            step_mw = max(step_mw, _RESOLUTION * typical_mw / 2)
        raise SolveError(f"No solar heat limit was found up to {heat_mw:.0f} MW.")

    def _past_stall(self, state: States, heat_mw: float) -> tuple[States, float]:
        """Where Newton's method ends the march and no margin does, IPOPT takes the next step."""
        further_mw = heat_mw + _STEP_OF_IPOPT * self._plant.typical_heat_mw
        ps = self._solver.changed(state.p, solar_heat_w=further_mw * 1e6)
        try:
            root = self._solver.newton.solve_by_ipopt(state.x[0], ps[0])
        except SolveError as error:
            problem = str(error)
        else:
            further = States.at(self._plant, root[None], ps)
            if self._is_valid(further)[0]:
                return further, further_mw
            problem = f"a state in which {self._cause(further)}"
        raise SolveError(
            f"At load {state.parameter('load')[0]:.4g} and {heat_mw:.4g} MW of solar heat no limit "
            f"is reached, but with a little more the flowsheet has {problem}."
        )

    def _cause(self, state: States | None) -> str:
        if state is None:
            return ""
        if (limit := self._broken_limits(state)[0]) >= 0:
            return self._plant.limits[limit]
        return self._plant.checks[int(state.broken_checks[0].argmax())]
