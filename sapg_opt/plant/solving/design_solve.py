"""Give a blueprint a case's numbers: solve the design point, and size the equipment."""

import contextlib
import dataclasses
from collections.abc import Mapping

import numpy as np

from sapg_opt.errors import SolveError
from sapg_opt.plant.solving.compiled import TYPICAL_HEAT_J_KG, Blueprint, CompiledPlant
from sapg_opt.plant.solving.heat_limit import LimitFinder
from sapg_opt.plant.solving.states import ROUNDING, States, StateSolver
from sapg_opt.solver.equations import Equations, Evaluator
from sapg_opt.solver.ordering import solve_from_rough_values, solve_in_order

_SHARES_OF_DESIGN = ("power", "main_steam_pressure", "firing")
_PART_DUTY = 0.4
_LEAST_WEIGHT = 1e-3  # of an unknown in its scaled equations


def design_parameters(blueprint: Blueprint, numbers: Mapping[str, float]) -> np.ndarray:
    return np.array([*(numbers[key] for key in blueprint.numbers), 1.0])


def solve_design(blueprint: Blueprint, p: np.ndarray) -> np.ndarray:
    """Return the design point's unknowns, or raise with what is unphysical about it."""
    design, x = blueprint.design, blueprint.rough_x
    design.rescale(blueprint.design_nominal, x, p)
    if blueprint.has_pumped_drains:
        unmixed = design.bound(np.zeros(1))
        unmixed.rescale(blueprint.design_nominal, x, p[:-1])
        with contextlib.suppress(SolveError):  # the true equations will name the fault
            x = solve_in_order(unmixed, x, p[:-1])
    try:
        x = solve_from_rough_values(design, x, p)
    except SolveError as error:
        raise SolveError(f"The design point has {error}.") from None
    margins = zip(blueprint.design_checks, blueprint.design_margins(x, p), strict=True)
    if broken := [label for label, margin in margins if not margin > -ROUNDING]:
        raise SolveError(f"The design point is unphysical. {'; '.join(broken[:3])}.")
    return x


def running_start(blueprint: Blueprint, design_x: np.ndarray) -> np.ndarray:
    """Return the design point as unknowns of the off-design equations."""
    source = blueprint.from_design
    return np.where(source >= 0, design_x[source], blueprint.general.design_x)


def sized_plant(blueprint: Blueprint, numbers: Mapping[str, float]) -> CompiledPlant:
    given = design_parameters(blueprint, numbers)
    design_x = solve_design(blueprint, given)
    p, constants = np.split(blueprint.design_outputs(design_x, given), [blueprint.input_count])
    general, x = blueprint.general, running_start(blueprint, design_x)
    plant = dataclasses.replace(
        general,
        equations=general.equations.bound(constants),
        gauges=general.gauges.bound(constants),
        details=general.details.bound(constants),
        design_x=x,
        design_p=p,
        parameters=general.parameters[: len(p)],
        limits=[_with_its_value(limit, numbers) for limit in general.limits],
        constants=constants,
        typical_heat_mw=numbers["plant.main_steam.flow"] * TYPICAL_HEAT_J_KG / 1e6,
    )
    _rescale(plant.equations, blueprint.running_nominal, x, p)
    plant.on_diagram = States.at(plant, x[None], p[None]).first()
    _size_exchangers(plant, blueprint.full_duty_sizes.bound(constants))
    return plant


def constants_of(blueprint: Blueprint, plant: CompiledPlant) -> dict[str, float]:
    """Return a sized plant's numbers and sizes, by name."""
    names = blueprint.general.parameters[blueprint.input_count :]
    return dict(zip(names, plant.constants.tolist(), strict=True))


def _rescale(equations: Equations, stated: np.ndarray, x: np.ndarray, p: np.ndarray) -> None:
    """An unknown that is zero without sun and states no size gets the one at which it counts.

    Taken as of order one, a user's heat in watts would move by a few watts in each Newton step.
    """
    equations.rescale(stated, x, p)
    weight = abs(equations.jacobian(x, p)).max(axis=0).toarray().ravel()
    unsized = (stated == 0) & (np.abs(x) < 1) & (weight > 0) & (weight < _LEAST_WEIGHT)
    if unsized.any():
        equations.rescale(np.divide(1.0, weight, out=stated.copy(), where=unsized), x, p)


def _with_its_value(limit: str, numbers: Mapping[str, float]) -> str:
    name = limit.partition("plant.limits.")[2]
    is_share = name in _SHARES_OF_DESIGN
    return f"{limit}, {numbers[f'plant.limits.{name}']:g} of design" if is_share else limit


def _size_exchangers(plant: CompiledPlant, sizes_at: Evaluator) -> None:
    """Size them for the most heat that the water side can take at full load."""
    solver = StateSolver(plant)
    try:
        full_load = solver.without_sun(plant.design_p[None])
        full_load.require_physical(0)
    except SolveError as error:
        raise SolveError(f"At full load, on its off-design laws, {error}.") from None
    plant.design_x = full_load.x[0]  # not the diagram's, if a heater is out or a law is changed
    start = solver.as_baseline(full_load, boosting=np.zeros(1))
    limit, _ = LimitFinder(solver, ignored=plant.rating_count).find(start)
    columns = solver.columns("exchanger_size")

    def sized_for(x: np.ndarray, p: np.ndarray) -> dict[str, float]:
        p[columns] = sizes_at(x, p)
        return States.at(plant, x[None], p[None]).first()

    plant.at_full_duty = sized_for(limit.x[0], limit.p[0])
    heat_w = _PART_DUTY * plant.at_full_duty["solar_heat_mw"] * 1e6
    p = solver.changed(start.p, solar_heat_w=heat_w)[0]
    x = solver.newton.follow(start.x[0] + _PART_DUTY * (limit.x[0] - start.x[0]), p)
    plant.at_part_duty = plant.at_full_duty if x is None else sized_for(x, p)
    plant.design_p[columns] = limit.p[0, columns]
