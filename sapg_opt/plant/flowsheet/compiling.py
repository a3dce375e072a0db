"""From a flowsheet to its compiled equations, with the case's numbers as their parameters."""

from typing import Any

from pyomo.core.expr import replace_expressions
from pyomo.environ import Block, Constraint, Suffix, Var

from sapg_opt.errors import InputError
from sapg_opt.plant.flowsheet import margins, readings
from sapg_opt.plant.flowsheet.assembly import Flowsheet
from sapg_opt.plant.solving.compiled import INSIDE_LIMIT, Blueprint, CompiledPlant
from sapg_opt.properties.liquid import KELVIN
from sapg_opt.properties.stream_state import KG_S, ONE, K, W, nominal_size
from sapg_opt.solver.compilation import Compilation
from sapg_opt.solver.equations import Evaluator
from sapg_opt.solver.translation import Translator
from sapg_opt.unit_models.base import UNSIZED


def compile_plant(sheet: Flowsheet) -> tuple[Blueprint, Compilation]:
    """Return the equations, and what moves an off-design state into and out of the model."""
    diagram, fs, translator = sheet.diagram, sheet.fs, Translator()
    point = readings.point_readings(sheet)
    layout, details = readings.layout(sheet)
    ratings = margins.of_units(diagram, "ratings")
    search = fs.limit_search = Block()
    search.allowance = Var(range(len(ratings)), initialize=0.0, units=ONE)
    search.allowance.fix()
    limits = margins.with_allowances(diagram)
    checks = margins.physical_checks(diagram)
    design_checks = margins.of_units(diagram, "design_checks") | checks
    checks["the plant: energy does not close to 1e-6"] = -abs(readings.energy_imbalance(sheet)) / 10
    targets = [*limits.values(), *sheet.scheme.kinks]
    _add_heat_rule(sheet, targets)
    scale_by_kind(sheet.model)

    inputs, sizes = _operating_inputs(sheet), _sizes(sheet)
    at_design = {
        "held_coal_kg_s": sheet.cycle.boiler.coal_flow,
        "condenser_air_k": fs.given["plant.condenser.ambient"] + KELVIN,
        "supply_k": sheet.scheme.supply_c + KELVIN,
    }
    outputs = [at_design.get(name, variable.value) for name, variable in inputs.items()]
    outputs += [*fs.given.values(), *(formula for _, formula in sizes)]
    design = _compile_design(sheet, translator, [*outputs, *design_checks.values()])

    gauges = [*point.values(), *targets, *checks.values()]
    full_duty = [formula for e in sheet.scheme.exchangers for _, formula in e.full_duty_sizes]
    parameters = [*inputs.values(), *fs.given.values(), *(size for size, _ in sizes)]
    sheet.leave_design()
    search.activate()
    fs.solar_heat.unfix()
    running = Compilation(
        sheet.model, translator, parameters, [*gauges, *details, *full_duty], diagram.label
    )
    fs.solar_heat.fix()
    search.deactivate()
    _require_square(design, "At design")
    _require_square(running, "Off design")
    general = CompiledPlant(
        running.equations,
        Evaluator(running.function(gauges)),
        Evaluator(running.function(details)),
        *running.read(),
        parameters=[*inputs, *fs.given, *(size.name.removeprefix("fs.") for size, _ in sizes)],
        readings=list(point),
        limits=list(limits),
        rating_count=len(ratings),
        kink_count=len(sheet.scheme.kinks),
        checks=list(checks),
        layout=layout,
    )
    blueprint = Blueprint(
        general,
        input_count=len(inputs),
        numbers=list(fs.given),
        design=design.equations,
        rough_x=design.read()[0],
        design_outputs=Evaluator(design.function(outputs)),
        design_margins=Evaluator(design.function(list(design_checks.values()))),
        design_checks=list(design_checks),
        has_pumped_drains=bool(_drain_returns(sheet)),
        from_design=design.positions(running.unknowns),
        design_nominal=design.stated_sizes(),
        running_nominal=running.stated_sizes(),
        full_duty_sizes=Evaluator(running.function(full_duty)),
    )
    general.design_p[:] = 0.0  # so that nothing of this case's numbers stays in its blueprint
    return blueprint, running


def _operating_inputs(sheet: Flowsheet) -> dict[str, Any]:
    fs, search, exchangers = sheet.fs, sheet.fs.limit_search, sheet.scheme.exchangers
    sizes = [size for exchanger in exchangers for size, _ in exchanger.full_duty_sizes]
    customers = sheet.cycle.turbine.customers
    return {
        "load": fs.load,
        "by_gross": fs.by_gross,
        "held_coal_kg_s": fs.held_coal,
        "boosting": fs.boosting,
        "solar_heat_w": search.given_heat,
        "condenser_air_k": sheet.cycle.condenser.ambient,
        "cooling_water_k": sheet.cycle.condenser.cooling_water,
        "water_is_given": sheet.cycle.condenser.water_is_given,
        "field_air_k": sheet.field.ambient,
        "supply_k": sheet.field.supply_temperature,
        "dni_w_m2": sheet.field.dni,
        "size_effect": sheet.field.size_effect,
        **{f"seek.{n}": weight for n, weight in search.weight.items()},
        **{f"allowance.{n}": allowance for n, allowance in search.allowance.items()},
        **{f"steam_cap.{name}": cap for name, cap in sheet.steam_caps.items()},
        **{f"extra_steam.{n}": unit.extra_flow for n, unit in customers.items()},
        **{f"exchanger_scale.{n}": unit.scale for n, unit in enumerate(exchangers)},
        **{f"exchanger_size.{n}": size for n, size in enumerate(sizes)},
    }


def _sizes(sheet: Flowsheet) -> list[tuple[Any, Any]]:
    """Return each size with a formula for it that is free of other sizes.

    A size that a user has given a value keeps it.
    """
    sizes = []
    formula_of: dict[int, Any] = {}
    for size, formula in (pair for entry in sheet.diagram.entries for pair in entry.unit.sizes):
        formula = replace_expressions(
            formula,
            formula_of,
            descend_into_named_expressions=False,
            remove_named_expressions=False,
        )
        formula_of[id(size)] = formula if size.value == UNSIZED else size.value
        sizes.append((size, formula_of[id(size)]))
    return sizes


def _compile_design(sheet: Flowsheet, translator: Translator, extras: list[Any]) -> Compilation:
    """The parameters are the case's numbers, and then a switch that mixes the pumped drains in.

    A drain pumped forward ties temperatures to flows, which rough values cannot untie. A first
    solve therefore leaves it unmixed.
    """
    fs, supply, state = sheet.fs, sheet.field.supply_temperature, sheet.diagram.state
    mixed = fs.at_design.drains_are_mixed = Var(initialize=1.0)
    mixed.fix()
    for mixer in _drain_returns(sheet):
        left, right = mixer.energy_balance.expr.args
        warming = (state(mixer.outlet).enth_mass - state(mixer.inlet).enth_mass) * KG_S
        balance = mixed * (left - right) + (1 - mixed) * warming == 0 * W
        sheet.diagram.require("energy_balance", balance, mixer.at_design)
        mixer.energy_balance.deactivate()
    supply.unfix()
    given_supply = supply == (sheet.scheme.supply_c + KELVIN) * K
    sheet.diagram.require("supply_temperature", given_supply, fs.at_design)
    supply.set_value(600.0)
    parameters = [*fs.given.values(), mixed]
    design = Compilation(
        sheet.model, translator, parameters, extras, sheet.diagram.label, solved_once=True
    )
    supply.fix()
    for mixer in _drain_returns(sheet):
        mixer.energy_balance.activate()
    return design


def _drain_returns(sheet: Flowsheet) -> list[Any]:
    return [e.unit for e in sheet.diagram.entries if e.unit.local_name.startswith("drain_return")]


def _require_square(compilation: Compilation, when: str) -> None:
    equations, unknowns = compilation.equations.shape
    if equations != unknowns:
        cure = "Fix a variable or add an equation" if unknowns > equations else "Deactivate one"
        raise InputError(
            f"{when} the customized flowsheet has {equations} equations for {unknowns} unknowns. "
            f"{cure} for each that is left over."
        )


def scale_by_kind(model: Any) -> None:
    """The other variables are scaled by their own size, once that is known."""
    if model.component("scaling_factor") is None:
        model.scaling_factor = Suffix(direction=Suffix.EXPORT)
    for variable in model.component_data_objects(Var):
        if variable not in model.scaling_factor and (nominal := nominal_size(variable.get_units())):
            model.scaling_factor[variable] = 1 / nominal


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
    search.deactivate()
