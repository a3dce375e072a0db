"""What the fitted numbers mean for the unit, with the uncertainty that their covariance gives."""

from dataclasses import replace

import numpy as np
import pandas as pd

from sapg_opt.calibration.agreement import operating_points
from sapg_opt.calibration.estimation import Estimate
from sapg_opt.calibration.measured_rows import MeasuredRows
from sapg_opt.calibration.planner import Plan
from sapg_opt.calibration.predictions import Predictor
from sapg_opt.calibration.steady_groups import grouped
from sapg_opt.errors import SolveError
from sapg_opt.plant.building import PlantBuilder
from sapg_opt.plant.solving.point_solves import Runner

_SAVING_COLUMNS = [
    "load",
    "solar_heat_mw",
    "before_kg_per_mwh",
    "after_kg_per_mwh",
    "uncertainty_kg_per_mwh",
]
SAVING_LOADS = 3
_LOWEST_LOAD = 0.5
_SHARE_OF_THE_LIMIT = 0.5
_LEAST_HEAT_MW = 0.1
_CANCELLING = 0.6  # the correlation above which two errors mostly cancel
_BETWEEN_BOILER_AND_TURBINE = {
    "main_steam_kg_s",
    "feedwater_kg_s",
    "reheat_kg_s",
    "boiler_heat_mw",
    "boiler_efficiency",
    "turbine_heat_rate_kj_kwh",
}
_POWER = "net_power_mw"


class Consequences:
    """``planned`` is the case that was fitted, with every law that the plan tried."""

    def __init__(self, planned: PlantBuilder, plan: Plan) -> None:
        keys = [unknown.key for unknown in plan.unknowns]
        quantities = ["coal_t_h", "boiler_efficiency", "turbine_heat_rate_kj_kwh"]
        self._predict = Predictor(planned, keys, quantities)

    def solar_saving(
        self, estimate: Estimate, typed: PlantBuilder, fitted: PlantBuilder
    ) -> pd.DataFrame:
        """Return the saving at three loads, at half the heat that both plants can take there.

        A load is left out if one of them cannot run it, or takes no heat.
        """
        lowest = max(_LOWEST_LOAD, typed.case.plant.limits.minimum_load)
        records = []
        for load in np.linspace(lowest, 1, SAVING_LOADS).round(3).tolist():
            try:
                records += self._saving_at(
                    estimate, load, _Sunny(typed, load), _Sunny(fitted, load)
                )
            except SolveError:
                continue
        return pd.DataFrame(records, columns=_SAVING_COLUMNS)

    def _saving_at(
        self, estimate: Estimate, load: float, before: "_Sunny", after: "_Sunny"
    ) -> list[list[float]]:
        heat_mw = round(_SHARE_OF_THE_LIMIT * min(before.limit_mw, after.limit_mw), 1)
        if heat_mw < _LEAST_HEAT_MW:
            return []
        given = pd.DataFrame({_POWER: [after.power_mw] * 2})
        self._predict.aim_at(_POWER, given, np.array([0.0, heat_mw]))
        dark, sunny = self._predict(estimate.values).slopes[:, 0]
        slopes = 1e3 * (dark - sunny) / heat_mw
        spread = float(np.sqrt(slopes @ estimate.covariance @ slopes))
        return [[load, heat_mw, before.saving(heat_mw), after.saving(heat_mw), spread]]

    def mixed_losses(self, estimate: Estimate, rows: MeasuredRows) -> list[str]:
        """Say so if the boiler's loss and the turbine's are known only together."""
        if not any(meter.is_of_fuel for meter in rows.meters):
            return []
        ends = grouped(rows).given.sort_values(rows.power).iloc[[0, -1]]
        self._predict.aim_at(rows.power, ends)
        found = self._predict(estimate.values)
        low, high = found.slopes[:, 1:] / found.figures[:, 1:, None]
        low_mw, high_mw = ends[rows.power]
        cases = {f"at {high_mw:.0f} MW": high}
        if low_mw < 0.9 * high_mw:
            cases[f"in the change from {high_mw:.0f} to {low_mw:.0f} MW"] = low - high
        trusted = {m.quantity for m in rows.meters if m not in estimate.bad_meters}
        is_mixed, sizes = not trusted & _BETWEEN_BOILER_AND_TURBINE, []
        for where, slopes in cases.items():
            covariance = slopes @ estimate.covariance @ slopes.T
            boiler, turbine = np.sqrt(np.diag(covariance))
            is_mixed |= bool(covariance[0, 1] > _CANCELLING * boiler * turbine)
            sizes.append(f"{boiler:.1%} and {turbine:.1%} {where}")
        if not is_mixed:
            return []
        return [
            "The data cannot tell the boiler's loss from the turbine's, so the fit shares it "
            "out as the case expects. The boiler's efficiency and the turbine's heat rate are "
            f"uncertain by {', and by '.join(sizes)}. A checked feedwater flow or a boiler test "
            "would part them."
        ]


class _Sunny:
    """A plant that saves fuel at one load, in its design weather."""

    def __init__(self, plant: PlantBuilder, load: float) -> None:
        self._runner = Runner(plant.compiled, plant.case.plant)
        self.power_mw = load * plant.compiled.on_diagram[_POWER]
        self._points = operating_points(plant, _POWER, pd.DataFrame({_POWER: [self.power_mw]}))
        self._span = self._runner.range(self._points)
        self.limit_mw = float(self._span.limit_mw[0])

    def saving(self, heat_mw: float) -> float:
        """Return the kilograms of coal for each MWh of heat."""
        points = replace(self._points, solar_heat_mw=np.array([heat_mw]))
        sunny = self._runner.with_sun(points, self._span, {})
        saved_t_h = self._span.baseline.reading("coal_t_h") - sunny.reading("coal_t_h")
        return 1e3 * float(saved_t_h[0]) / heat_mw
