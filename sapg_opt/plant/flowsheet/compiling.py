"""From a sized flowsheet to its compiled equations."""

from typing import Any

import numpy as np
from pyomo.environ import Block, Constraint, Var, value

from sapg_opt.plant.flowsheet import margins, readings
from sapg_opt.plant.flowsheet.assembly import Flowsheet
from sapg_opt.plant.solving.compiled import INSIDE_LIMIT, CompiledPlant
from sapg_opt.plant.solving.heat_limit import LimitFinder
from sapg_opt.plant.solving.states import StateSolver
from sapg_opt.properties.stream_state import ONE, W
from sapg_opt.solver.compilation import Compilation
from sapg_opt.solver.equations import Evaluator


def compile_plant(sheet: Flowsheet) -> tuple[CompiledPlant, Compilation]:
    """Return the numbers, and what moves them into and out of the model."""
    diagram, fs = sheet.diagram, sheet.fs
    point = readings.point_readings(sheet)
    layout, details = readings.layout(sheet)
    search = fs.limit_search = Block()
    ratings = margins.of_units(diagram, "ratings")
    search.allowance = Var(range(len(ratings)), initialize=0.0, units=ONE)
    search.allowance.fix()
    limits = {cause: ratings[cause] + search.allowance[n] for n, cause in enumerate(ratings)}
    limits |= margins.of_units(diagram, "limits")
    checks = margins.physical_checks(diagram)
    checks["the plant: energy does not close to 1e-6"] = -abs(readings.energy_imbalance(sheet)) / 10
    targets = [*limits.values(), *sheet.scheme.kinks]
    exchangers = sheet.scheme.exchangers
    sizes = [pair for exchanger in exchangers for pair in exchanger.full_duty_sizes]

    _add_heat_rule(sheet, targets)
    parameters = {
        "load": fs.load,
        "held_coal_kg_s": fs.held_coal,
        "boosting": fs.boosting,
        "solar_heat_w": search.given_heat,
        "condenser_air_k": sheet.cycle.condenser.ambient,
        "field_air_k": sheet.field.ambient,
        "supply_k": sheet.field.supply_temperature,
        "dni_w_m2": sheet.field.dni,
        **{f"seek.{n}": weight for n, weight in search.weight.items()},
        **{f"allowance.{n}": allowance for n, allowance in search.allowance.items()},
        **{f"steam_cap.{name}": cap for name, cap in sheet.steam_caps.items()},
        **{f"exchanger_scale.{n}": unit.scale for n, unit in enumerate(exchangers)},
        **{f"exchanger_size.{n}": size for n, (size, _) in enumerate(sizes)},
    }
    gauges = [*point.values(), *targets, *checks.values()]
    at_full_duty = [expression for _, expression in sizes]
    fs.solar_heat.unfix()
    sheet.set_scaling()
    compilation = Compilation(
        sheet.model,
        sheet.translator,
        list(parameters.values()),
        extras=[*gauges, *details, *at_full_duty],
        label=diagram.label,
    )
    fs.solar_heat.fix()
    search.deactivate()
    compiled = CompiledPlant(
        compilation.equations,
        Evaluator(compilation.function(gauges)),
        Evaluator(compilation.function(details)),
        *compilation.read(),
        parameters=list(parameters),
        readings=list(point),
        limits=list(limits),
        rating_count=len(ratings),
        kink_count=len(sheet.scheme.kinks),
        checks=list(checks),
        layout=layout,
        typical_heat_mw=value(sheet.scheme.typical_heat) / 1e6,
        at_full_duty={},
    )
    _size_exchangers(compiled, Evaluator(compilation.function(at_full_duty)))
    compilation.write(compiled.design_x, compiled.design_p)
    return compiled, compilation


def _size_exchangers(plant: CompiledPlant, sizes_at: Evaluator) -> None:
    """Size them for the most heat that the water side can take at full load."""
    solver = StateSolver(plant)
    design = solver.without_sun(plant.design_p[None])
    start = solver.as_baseline(design, boosting=np.zeros(1))
    limit, _ = LimitFinder(solver, ignored=plant.rating_count).find(start)
    plant.design_p[solver.columns("exchanger_size")] = sizes_at(limit.x[0], limit.p[0])
    plant.at_full_duty = {name: float(column[0]) for name, column in limit.readings().items()}


def _add_heat_rule(sheet: Flowsheet, targets: list[Any]) -> None:
    """Let one equation either give the solar heat, or seek the heat at which a margin is zero."""
    search = sheet.fs.limit_search
    search.given_heat = Var(initialize=0.0, units=W)
    search.weight = Var(range(len(targets)), initialize=0.0, units=ONE)
    search.given_heat.fix()
    search.weight.fix()
    heat_error = (sheet.fs.solar_heat - search.given_heat) / sheet.scheme.typical_heat
    sought = sum(search.weight[n] * (target - INSIDE_LIMIT) for n, target in enumerate(targets))
    search.heat = Constraint(
        expr=(1 - sum(search.weight.values())) * heat_error + sought == 0, doc="solar heat"
    )
