"""The fit: the most probable numbers, given the diagram and the meters that can be trusted.

A meter's error has three parts: a bias, a part that grows as the load falls, and noise. Many rows
average the noise away and leave the other two, which the stated uncertainties therefore include.
The unit's own condition also wanders from point to point, and moves all its meters together.
"""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import solve_triangular
from scipy.optimize import lsq_linear

from sapg_opt.calibration.meters import Meter
from sapg_opt.calibration.planner import Unknown
from sapg_opt.calibration.predictions import Predictor
from sapg_opt.calibration.steady_groups import Groups
from sapg_opt.errors import SolveError
from sapg_opt.solver.least_squares import least_squares

# The first four are assumed.
_TEST_POINTS = 0.5  # their uncertainty over that of station instruments
_MODEL_ERROR = 0.4  # what the laws miss from one point to the next, over a meter's uncertainty
_WANDER = 0.01  # of the power that the same steam gives, from one point to the next
_RATING_SPREAD = 0.005  # of the design's gross power
_IDENTIFIED = 0.9  # the data must cut a number's spread to this share
# What a number must take off the sum of squares, if it is not fitted anyway, and what a curve must
# that the physical numbers leave: chi-squared with two degrees of freedom, once in 100.
_WORTH_FITTING, _WORTH_A_CURVE = 1.0, 9.2
_BAD_METER = 13.8  # chi-squared with two degrees of freedom, passed by chance once in 1,000


@dataclass(frozen=True, eq=False)
class Estimate:
    """``bad_meters`` gives each one's error against the fit, at the lowest and the highest load."""

    values: np.ndarray
    covariance: np.ndarray  # of the values' errors, those that were not fitted included
    is_fitted: np.ndarray
    bad_meters: dict[Meter, tuple[float, float]]

    @property
    def uncertainty(self) -> np.ndarray:
        return np.sqrt(np.diag(self.covariance))


class Estimator:
    """It works on the distance of each number, or step of a curve, from its prior, in spreads."""

    def __init__(
        self, predict: Predictor, unknowns: list[Unknown], meters: list[Meter], gross_mw: float
    ) -> None:
        self._predict, self._unknowns, self._meters, self._gross_mw = (
            predict,
            unknowns,
            meters,
            gross_mw,
        )
        self._prior = np.array([unknown.prior for unknown in unknowns])
        spread = np.array([unknown.spread for unknown in unknowns])
        place = {unknown.key: n for n, unknown in enumerate(unknowns)}
        to_steps = np.eye(len(unknowns))
        for n, unknown in enumerate(unknowns):
            if unknown.tied_to:
                to_steps[n, place[unknown.tied_to]] = -1.0
        self._to_values = np.linalg.inv(to_steps) * spread
        lower, upper = np.array([unknown.bounds for unknown in unknowns]).T - self._prior
        least, most = np.array([unknown.step_bounds for unknown in unknowns]).T
        self._lower, self._upper = (
            np.maximum(lower, least) / spread,
            np.minimum(upper, most) / spread,
        )
        moves = np.nan_to_num([unknown.start - unknown.prior for unknown in unknowns])
        self._z = np.clip(to_steps @ moves / spread, self._lower, self._upper)
        self._names = np.array([unknown.group or unknown.key for unknown in unknowns])

    def _values(self, z: np.ndarray) -> np.ndarray:
        return self._prior + self._to_values @ z

    def fit(self, power: str, groups: Groups) -> Estimate:
        """Fit, drop the meter that contradicts the rest most, and so on until none does."""
        self._predict.aim_at(power, groups.given)
        self._groups, self._load = groups, groups.given[power].to_numpy() / self._gross_mw
        self._known, self._scatter = ~np.isnan(groups.values), np.zeros(len(self._meters))
        trusted: list[int] = np.flatnonzero(self._known.any(axis=0)).tolist()
        bad = []
        try:
            self._last = self._predict(self._values(self._z))
        except SolveError:  # a start that was read off a bad meter
            self._z[:] = 0.0
            self._last = self._predict(self._prior)
        while True:
            self._trust(trusted)
            free, errors, jacobian = self._fit_what_the_data_need()
            if self._admit_scatter():
                continue
            evidence = self._evidence_against(errors, jacobian)
            if evidence.max(initial=0.0) < _BAD_METER:
                break
            bad.append(trusted.pop(int(evidence.argmax())))
        return Estimate(
            self._values(self._z),
            self._to_values @ self._covariance(errors, jacobian) @ self._to_values.T,
            free,
            {self._meters[n]: self._error_at_the_ends(n) for n in bad},
        )

    def _shapes(self, meter: int) -> np.ndarray:
        """Return a meter's two systematic errors, by group. The second is nil on average."""
        zero_error = self._meters[meter].zero_error / self._load
        zero_error -= zero_error[self._known[:, meter]].mean()
        return np.column_stack([np.ones(len(zero_error)), zero_error])

    def _trust(self, meters: list[int]) -> None:
        """Find the matrix that turns these meters' errors into independent ones of size 1."""
        self._trusted = list(meters)
        self._group, self._meter = np.nonzero(
            self._known & np.isin(range(len(self._meters)), meters)
        )
        group, meter = self._group, self._meter
        size = np.array([one.uncertainty * self._trueness(one) for one in self._meters])[meter]
        own = self._groups.variance[group, meter] + (_MODEL_ERROR * size) ** 2 / self._load[group]
        own += self._scatter[meter] ** 2
        shapes = np.zeros((len(group), len(meters), 2))
        for place, n in enumerate(meters):
            shapes[meter == n, place] = self._shapes(n)[group[meter == n]]
        systematic = size[:, None] * shapes.reshape(len(group), -1 if meters else 0)
        wander = _WANDER * self._last.by_power[group, meter] / self._scale()
        together = np.outer(wander, wander) * (group[:, None] == group)
        root = np.linalg.cholesky(np.diag(own) + systematic @ systematic.T + together)
        self._whitener = solve_triangular(root, np.eye(len(group)), lower=True)
        self._whitened_shapes = np.tensordot(self._whitener, shapes, 1)

    def _trueness(self, meter: Meter) -> float:
        """Test points are followed more closely, but need as large an error to count as bad."""
        return _TEST_POINTS if self._groups.test_points and not meter.is_stated else 1.0

    def _scale(self) -> np.ndarray:
        """Return what a change of each trusted reading is divided by to give its error."""
        is_kelvin = np.array([meter.is_temperature for meter in self._meters])[self._meter]
        return np.where(
            is_kelvin, 1.0, np.maximum(self._last.figures[self._group, self._meter], 1e-9)
        )

    def _errors(self) -> np.ndarray:
        """Return the model less the measurement, by group and meter."""
        pairs = zip(self._meters, self._last.figures.T, strict=True)
        return (
            np.column_stack([meter.scaled(model) for meter, model in pairs]) - self._groups.values
        )

    def _residuals(self, z: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return those of the trusted readings, then the rating's, and then the priors'."""
        found = self._last = self._predict(self._values(z))
        readings, rating_mw = (self._group, self._meter), _RATING_SPREAD * self._gross_mw
        errors = [
            self._whitener @ self._errors()[readings],
            [(found.design_gross_mw - self._gross_mw) / rating_mw],
            z,
        ]
        jacobian = [
            self._whitener @ (found.slopes[readings] / self._scale()[:, None]) @ self._to_values,
            found.design_gross_slopes @ self._to_values / rating_mw,
            np.eye(len(z)),
        ]
        return np.concatenate(errors), np.vstack(jacobian)

    def _fit_what_the_data_need(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Return which numbers were fitted, and the residuals with their Jacobian.

        A curve that no meter shows is tried only once the physical numbers have done their best.
        """
        errors, jacobian = self._residuals(self._z)
        free = self._with_useful(self._identified(jacobian), errors, jacobian, last_resort=False)
        while True:
            self._minimise(free)
            errors, jacobian = self._residuals(self._z)
            more = self._with_useful(free, errors, jacobian, last_resort=True)
            if (more == free).all():
                return free, errors, jacobian
            free = more

    def _identified(self, jacobian: np.ndarray) -> np.ndarray:
        """Choose the numbers that the data narrow down, and the curves that hang on them."""
        narrowed = np.diag(np.linalg.inv(jacobian.T @ jacobian)) < _IDENTIFIED**2
        chosen: set[str] = set()
        for unknown, is_narrowed in zip(self._unknowns, narrowed, strict=True):
            is_shown = is_narrowed or unknown.tied_to in chosen
            if unknown.when == "always" or (
                unknown.free and unknown.when == "identified" and is_shown
            ):
                chosen.add(unknown.curve or unknown.key)
        return np.array([(unknown.curve or unknown.key) in chosen for unknown in self._unknowns])

    def _with_useful(
        self, free: np.ndarray, errors: np.ndarray, jacobian: np.ndarray, last_resort: bool
    ) -> np.ndarray:
        """Add one number or group at a time, for as long as a linear model says that it pays."""
        at_prior = errors - jacobian @ self._z

        def least_sum(chosen: np.ndarray) -> float:
            if not chosen.any():
                return float(at_prior @ at_prior)
            bounds = self._lower[chosen] - 1e-9, self._upper[chosen] + 1e-9
            return 2 * lsq_linear(jacobian[:, chosen], -at_prior, bounds, method="bvls").cost

        may = np.array([unknown.free for unknown in self._unknowns])
        is_curve = np.array([unknown.when == "last-resort" for unknown in self._unknowns])
        tiers = [(may & ~is_curve, _WORTH_FITTING), (may & is_curve & last_resort, _WORTH_A_CURVE)]
        for allowed, worth in tiers:
            start = free
            while names := list(dict.fromkeys(self._names[allowed & ~free])):
                trials = [free | (allowed & (self._names == name)) for name in names]
                sums = [least_sum(trial) for trial in trials]
                if least_sum(free) - min(sums) < worth:
                    break
                free = trials[int(np.argmin(sums))]
            if free is not start:
                break
        return free

    def _minimise(self, free: np.ndarray) -> None:
        def residuals(chosen: np.ndarray) -> tuple[np.ndarray, np.ndarray] | None:
            z = np.zeros(len(free))
            z[free] = chosen
            try:
                errors, jacobian = self._residuals(z)
            except SolveError:
                return None
            return errors, jacobian[:, free]

        self._z[~free] = 0.0
        self._z[free] = least_squares(
            residuals, self._z[free], self._lower[free], self._upper[free]
        )

    def _admit_scatter(self) -> bool:
        """A few points show their noise only once they are fitted. Say whether any was new."""
        if not self._groups.test_points:
            return False
        before, errors = self._scatter.copy(), self._errors()
        for n in (n for n in self._trusted if not before[n] and self._known[:, n].sum() > 3):
            rest = _beyond(self._shapes(n)[self._known[:, n]], errors[self._known[:, n], n])
            scatter = np.sqrt(rest @ rest / (len(rest) - 2))
            self._scatter[n] = scatter * (scatter > _MODEL_ERROR * self._meters[n].uncertainty)
        return bool((self._scatter != before).any())

    def _evidence_against(self, errors: np.ndarray, jacobian: np.ndarray) -> np.ndarray:
        """Return what each meter would take off the sum of squares if its errors had no limit."""
        left, evidence = _beyond(jacobian, errors), []
        for place, n in enumerate(self._trusted):
            freed = np.zeros((len(errors), 2))
            freed[: len(self._whitener)] = self._whitened_shapes[:, place]
            if self._meters[n].has_own_curve:  # what that curve misses is no fault of the meter
                freed = freed[:, :1]
            then = _beyond(np.column_stack([jacobian, freed]), errors)
            evidence.append((left @ left - then @ then) * self._trueness(self._meters[n]) ** 2)
        return np.array(evidence)

    def _covariance(self, errors: np.ndarray, jacobian: np.ndarray) -> np.ndarray:
        """Return that of a fit of every number, and what it would move them from where they are."""
        bounds = self._lower - self._z - 1e-9, self._upper - self._z + 1e-9
        move = lsq_linear(jacobian, -errors, bounds, method="bvls").x
        return np.linalg.inv(jacobian.T @ jacobian) + np.outer(move, move)

    def _error_at_the_ends(self, meter: int) -> tuple[float, float]:
        known = self._known[:, meter]
        error, shapes, load = (
            -self._errors()[known, meter],
            self._shapes(meter)[known],
            self._load[known],
        )
        smooth = shapes @ np.linalg.lstsq(shapes, error)[0]
        return float(smooth[load.argmin()]), float(smooth[load.argmax()])


def _beyond(columns: np.ndarray, vectors: np.ndarray) -> np.ndarray:
    """Return the part of the vectors that no combination of the columns explains."""
    return vectors - columns @ np.linalg.lstsq(columns, vectors)[0]
