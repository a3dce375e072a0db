"""What the flowsheet gives at the measured points for trial numbers, with exact derivatives."""

from dataclasses import dataclass, replace

import casadi
import numpy as np
import pandas as pd

from sapg_opt.calibration.agreement import operating_points, parameters_at, with_indicators
from sapg_opt.errors import SolveError
from sapg_opt.plant.building import PlantBuilder
from sapg_opt.plant.solving.design_solve import design_parameters, solve_design
from sapg_opt.plant.solving.point_solves import Runner
from sapg_opt.plant.solving.states import ROUNDING
from sapg_opt.solver.least_squares import TotalDerivative
from sapg_opt.solver.newton import Newton


@dataclass(frozen=True, eq=False)
class Prediction:
    """``figures`` is by point and quantity, and ``slopes`` by those and the trial number."""

    figures: np.ndarray
    slopes: np.ndarray
    by_power: np.ndarray  # the figures' change for a relative change of the power
    design_gross_mw: float
    design_gross_slopes: np.ndarray


class Predictor:
    """Each trial solves the design point, which sizes the plant, and then every measured point."""

    def __init__(self, plant: PlantBuilder, keys: list[str], quantities: list[str]) -> None:
        self._plant, self._blueprint = plant, plant.blueprint
        blueprint, general, sized = plant.blueprint, plant.blueprint.general, plant.compiled
        self._columns = [blueprint.numbers.index(key) for key in keys]
        self._numbers = design_parameters(blueprint, plant.numbers)
        self._design_x = solve_design(blueprint, self._numbers)
        full_p = np.append(sized.design_p, sized.constants)
        general.equations.rescale(blueprint.running_nominal, sized.design_x, full_p)

        x, p = general.gauges.function.sx_in()
        readings = dict(
            zip(general.readings, general.gauges.function(x, p).elements(), strict=False)
        )
        figures = with_indicators(readings, plant.case.plant.coal)
        chosen = casadi.vertcat(*(figures[quantity] for quantity in quantities))
        self._running = TotalDerivative(
            general.equations, casadi.Function("meters", [x, p], [chosen])
        )
        self._sizing = TotalDerivative(blueprint.design, blueprint.design_outputs.function)
        self._place = {name: n for n, name in enumerate(general.parameters)}

    def aim_at(
        self, power: str, given: pd.DataFrame, solar_heat_mw: np.ndarray | None = None
    ) -> None:
        """Set the points, and find a first state for each. Any solar heat saves fuel."""
        runner = Runner(self._plant.compiled, self._plant.case.plant)
        self._power_w, self._power = 1e6 * given[power].to_numpy(), power
        self._has_air = "ambient_c" in given
        if solar_heat_mw is None:
            states = runner.solver.without_sun(parameters_at(runner, self._plant, power, given))
        else:
            points = operating_points(self._plant, power, given)
            span = runner.range(points)
            points = replace(points, solar_heat_mw=np.minimum(solar_heat_mw, span.limit_mw))
            states = runner.with_sun(points, span, {})
        self._inputs, self._xs = states.p, states.x

    def __call__(self, values: np.ndarray) -> Prediction:
        blueprint, numbers = self._blueprint, self._numbers.copy()
        numbers[self._columns] = values
        design_x = Newton(blueprint.design).follow(self._design_x, numbers)
        if design_x is None or not (blueprint.design_margins(design_x, numbers) > -ROUNDING).all():
            raise SolveError("the design point is unphysical")
        self._design_x = design_x
        design_p = blueprint.design_outputs(design_x, numbers)
        design_slopes = self._sizing(design_x, numbers)[:, self._columns]

        load, air = self._place["load"], self._place["condenser_air_k"]
        rating = self._place[f"generator.design_{self._power.removesuffix('_mw')}"]
        measured = [n for n in range(blueprint.input_count) if n != air or self._has_air]
        newton, figures, slopes, by_power = Newton(blueprint.general.equations), [], [], []
        for row, power_w in enumerate(self._power_w):
            p, p_slopes = design_p.copy(), design_slopes.copy()
            p[measured], p_slopes[measured] = self._inputs[row, measured], 0.0
            p[load] = power_w / p[rating]
            p_slopes[load] = -p[load] / p[rating] * p_slopes[rating]
            x = newton.follow(self._xs[row], p)
            if x is None:
                raise SolveError(f"the flowsheet does not converge at {power_w / 1e6:.4g} MW")
            self._xs[row] = x
            figures.append(self._running.outputs(x, p))
            by_p = self._running(x, p)
            slopes.append(by_p @ p_slopes)
            by_power.append(by_p[:, load] * p[load])
        gross = self._place["generator.design_gross_power"]
        at_design = design_p[gross] / 1e6, design_slopes[gross] / 1e6
        return Prediction(np.array(figures), np.array(slopes), np.array(by_power), *at_design)
