"""The tables of a year's result. Each is a dictionary whose keys are also typed attributes."""

from typing import Any


class Figures(dict[str, Any]):
    """A dictionary whose keys can also be read as attributes."""

    def __getattr__(self, name: str) -> Any:
        if name not in self:
            raise AttributeError(name)
        return self[name]

    def __dir__(self) -> list[str]:
        return [*super().__dir__(), *self]


class Period(Figures):
    """The steps that were run."""

    steps: int
    """Their number."""
    step_minutes: float
    """The length of one."""
    years: float | None
    """The years that they make; None for a window, whose figures are totals."""


class DesignFigures(Figures):
    """The sizes of the retrofit. All are zero when nothing is built."""

    aperture_m2: float
    """The collectors' area."""
    design_dni_w_m2: float
    """The DNI at which the field is rated."""
    storage_hours: float
    """Usable heat in the tanks, in hours at the exchanger's rating."""
    solar_multiple: float
    """The field's rating over the exchanger's."""
    field_rating_mw: float
    """The field's heat at the design DNI."""
    exchanger_mw: float
    """The most heat that the exchanger passes to the plant."""
    storage_mwh: float
    """Usable heat in the tanks."""
    land_m2: float
    """The land that the field covers."""
    exchanger_area_m2: float | None
    """The least that holds the pinch in the steps that IPOPT solved, with 10 % for fouling. Like
    the ``ipopt_`` figures of the verification, it is there after `optimize`, and after `schedule`
    for a year, unless ``verify`` is 0; None if IPOPT found no answer."""


class StorageFigures(Figures):
    """The two tanks."""

    kind: str
    """``direct`` or ``indirect``."""
    medium: str
    """The fluid that they hold."""
    hot_tank_c: float
    """The hot tank's temperature."""
    cold_tank_c: float
    """The cold tank's temperature."""
    inventory_t: float
    """All the fluid, with the heel that stays in the tanks."""
    tank_volume_m3: float
    """Of one tank."""
    charge_efficiency: float
    """The heat stored, over what the field could have delivered straight to the plant."""


class AnnualFigures(Figures):
    """Energy, coal, CO2 and hours in a mean year, beside the same unit without sun."""

    field_heat_mwh: float
    """What the field could collect."""
    solar_heat_mwh: float
    """What enters the plant."""
    dumped_heat_mwh: float
    """What is defocused or dumped."""
    solar_electricity_mwh: float
    """Extra power, and the power that the coal saved would have made, less the field's own use."""
    coal_saved_t: float
    """Coal as fired."""
    extra_power_mwh: float
    """Net power above the baseline's."""
    co2_avoided_t: float
    """The sum of the next two."""
    co2_avoided_at_stack_t: float
    """What the unit itself emits less."""
    co2_displaced_t: float
    """What other plants are taken to emit less because of the extra power."""
    displaced_t_per_mwh: float
    """The emission factor behind ``co2_displaced_t``."""
    benefit_from_part_load_boosting: float
    """What boosting earned over fuel saving where coal had room to make the same power."""
    parasitic_mwh: float
    """The field's pumps, drives and freeze protection."""
    bought_power_mwh: float
    """The part of that which comes from the grid."""
    generation_mwh: float
    """The unit's net generation."""
    solar_share: float | None
    """Solar electricity over that generation."""
    hours_fuel_saving: float
    """Hours with solar heat, at the baseline's power."""
    hours_power_boosting: float
    """Hours with solar heat, at the baseline's coal."""
    hours_outage: float
    """Hours in which the unit is off."""
    starts: float
    """How often solar heat begins to flow."""
    switches: float
    """Changes of mode while heat flows."""
    valve_moves: float
    """Steps in which the heat moves by more than 1 % of the exchanger's rating."""
    unit_starts: float
    """The coal unit's starts. This and the next three are there under market dispatch only."""
    unit_hours: float
    """The hours that it runs."""
    baseline_unit_starts: float
    """Its starts without the retrofit."""
    baseline_unit_hours: float
    """Its hours without the retrofit."""


class EconomicFigures(Figures):
    """Money before tax, debt, inflation and any solar tariff. What needs a year may be None."""

    currency: str
    """Of every sum in the result."""
    capital_cost: float
    """What the retrofit costs to build."""
    annual_cost: float | None
    """Its capital as a yearly charge, with its upkeep."""
    operating_benefit: float
    """Fuel and carbon cost saved, plus extra revenue, less the cost of switches."""
    solar_lcoe_per_kwh: float | None
    """The annual cost over the solar electricity."""
    plant_lcoe_per_kwh: float | None
    """The levelised cost of the whole plant's power."""
    baseline_lcoe_per_kwh: float | None
    """The same without sun."""
    abatement_cost_per_t: float | None
    """The annual cost less the benefit, over the CO2 avoided."""
    npv: float | None
    """The retrofit's net present value, before tax and support."""
    operating_profit: float
    """Revenue less coal, carbon, variable and start costs; there under market dispatch only."""
    baseline_operating_profit: float
    """The same without the retrofit. The operating benefit is the difference."""
    capacity_revenue: float
    """The part of the benefit that is paid for firm extra power; there only with such a payment."""


class ObjectiveFigures(Figures):
    """What was optimised, and how close to the optimum the answer is."""

    name: str
    """Such as ``lcoe``."""
    sense: str
    """``minimise`` or ``maximise``."""
    value: float
    """The answer's."""
    bound: float | None
    """No answer is better than this. None where no bound is proven; a note then says why."""
    gap: float | None
    """The distance between the two, as a share."""


class VerificationFigures(Figures):
    """The schedule, solved again on the flowsheet. The saving is electricity before pumping."""

    steps: int
    """The steps that were solved again."""
    running_steps: int
    """All steps with solar heat."""
    relative_error: float
    """The difference in their total saving, as a share."""
    largest_error_mw: float
    """The largest difference in one step."""
    map_saving_mwh: float
    """Their saving in the result."""
    flowsheet_saving_mwh: float
    """Their saving on the flowsheet."""
    ipopt_steps: int
    """The steps that IPOPT solved as one problem, on the whole solar loop."""
    ipopt_field_heat_error: float | None
    """How far the field's heat differs in them, as a share."""
    ipopt_tank_error: float | None
    """How far the tanks' level does, as a share of the heat moved; None if they are idle."""
    ipopt_saving_error: float | None
    """How far the saving does, as a share."""


class EquipmentLimit(Figures):
    """One figure of the unit. A limit without such a figure has only its name and hours."""

    name: str
    """Such as ``generator`` or ``last stage flow``; as in the ``binding_limit`` of a step."""
    extreme: str | None
    """Whether the next two are the ``highest`` or the ``lowest`` values."""
    without_retrofit: float | None
    """Over the steps in which the unit runs."""
    with_retrofit: float | None
    """Likewise."""
    limit: float | None
    """None where the case sets none."""
    unit: str | None
    """Of those three."""
    binding_hours: float
    """The hours with solar heat in which the schedule stands at this limit."""


class BestBenefit(Figures):
    """The same design, run for profit, where the objective's own schedule ignores prices."""

    operating_benefit: float
    """In a mean year."""
    solar_lcoe_per_kwh: float | None
    """At that schedule's solar electricity."""
    npv: float | None
    """At that benefit."""


class BestIfBuilt(Figures):
    """The design that earns back most of its cost. Each break-even alone makes its NPV zero."""

    design: dict[str, float]
    """Its sizes, as in a result's ``design``."""
    solar_electricity_mwh: float
    """In a mean year."""
    co2_avoided_t: float
    """In a mean year."""
    capital_cost: float
    """What it costs to build."""
    npv: float
    """How far it falls short, as a negative value."""
    npv_name: str
    """Which NPV that is: the objective's."""
    break_even_capital_cost: float | None
    """None if it would not pay even as a gift."""
    break_even_capital_factor: float | None
    """The same, as a value of ``economics.capital.factor``."""
    break_even_solar_subsidy_per_mwh: float | None
    """In all, with any subsidy that the objective counts already."""
    break_even_carbon_price_per_t: float | None
    """With the schedule adapted to it. None if none was found, or without ``marginal_values``."""


class Provenance(Figures):
    """What the result was made from."""

    solver: str
    """The flowsheet's solver."""
    customized: bool
    """Whether ``customize`` changed the flowsheet."""
    readings: list[str]
    """How each input file was understood."""
    sha256: dict[str, str]
    """The hash of each input file."""
    versions: dict[str, str]
    """Of sapg-opt, Python and the main libraries."""


class Alternative(Figures):
    """One thing that ``choose`` considered."""

    name: str
    """The collector, the fluid and the tie-in."""
    status: str
    """``chosen``; ``survivor``, with a full year; ``dropped`` before that; or ``impossible``."""
    is_own: bool
    """Whether it is the case as it was given."""
    value: float | None
    """Of the objective, at its best sizes over the full year."""
    estimate: float | None
    """Of the objective, on the superstructure's few points."""
    design: dict[str, float] | None
    """Those best sizes, and their capital cost."""
    changes: dict[str, Any] | None
    """The dotted keys that make it of the case; None takes a key out."""
    reason: str
    """Why it was dropped or cannot be built."""


class Analysis(Figures):
    """What a run adds. A key is present only where it applies; ``get`` gives None otherwise."""

    years: list[dict[str, float]]
    """The main figures of each weather year."""
    mixing: dict[str, dict[str, float]]
    """By mode: its benefit alone, and the gain from mixing."""
    foresight: dict[str, float | None]
    """A rolling horizon's benefit, beside those of perfect foresight and of the rule."""
    buffer: dict[str, float]
    """The buffer that the control interval needs, and the valve moves that it saves."""
    marginal_values: dict[str, Any]
    """What one more unit of each size earns and costs, and what each limit costs."""
    neighbourhood: dict[str, Any]
    """The objective as each size moves."""
    alternatives: list[dict[str, Any]]
    """See ``YearResult.alternatives``."""
    scenarios: list[dict[str, Any]]
    """Each scenario's ``name``, ``weight`` as a share, ``objective_value``, and own tables."""
    worst_scenario: str
    """The name of the worst by the objective, or without one by the NPV before tax."""
    best_if_built: dict[str, Any]
    """See ``YearResult.best_if_built``."""
    at_best_benefit: dict[str, float | None]
    """See ``YearResult.at_best_benefit``."""
