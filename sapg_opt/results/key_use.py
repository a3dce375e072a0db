"""The keys whose effect depends on the year's files, or on the command that runs it."""

from typing import get_args

from sapg_opt.case.key_use import OWN_RETURN, Use, uses_in_the_field, uses_in_the_plant
from sapg_opt.case.section import BUNDLED_PREFIX
from sapg_opt.case.tables.design_table import SizeKey
from sapg_opt.case.tables.site_table import FLAT_PRICES
from sapg_opt.modes import FUEL_SAVING
from sapg_opt.operation.ratings import DesignPoint
from sapg_opt.operation.year import Year

_OF_A_LIFE = (
    "capital scale om.share om.fixed om.per_capacity om.per_aperture om.payroll insurance "
    " coal_plant discount_rate lifetime construction working_capital "
    "decommissioning degradation"
)


def uses_in_a_year(year: Year) -> list[Use]:
    """What follows from the case and its files, whichever command runs them."""
    case, in_market = year.case, year.case.operation.dispatch == "market"
    given_load = "operation.dispatch = 'given'"
    return [
        *uses_in_the_plant(case),
        *uses_in_the_field(case),
        Use("operation", "unit", in_market, "operation.dispatch = 'market'"),
        Use("operation", "switch_cost", not in_market, given_load),
        Use("site", "load", not in_market, given_load),
        Use(
            "economics",
            "capacity_hours",
            case.economics.capacity_payment is not None,
            "economics.capacity_payment",
        ),
        Use(
            "economics",
            "electricity_price",
            _prices_are_factors(year) or bool(case.finance.years),
            "flat prices or a file of factors, and these prices are in money. To move their "
            "level, use site.price_factor",
        ),
    ]


def uses_in_a_run(year: Year, design: DesignPoint, sizes_are_chosen: bool) -> list[Use]:
    """What another command, or another design, could make use of."""
    free = [size for size in get_args(SizeKey) if size not in year.case.design.fixed]
    may_store = design.storage_hours > 0 or (sizes_are_chosen and "storage" in free)
    tanks = "tanks, which design.storage gives"
    scheme = year.case.integration.scheme
    return [
        Use("integration", "reheat_return", scheme == "evaporation-reheat", OWN_RETURN),
        Use("design", " ".join(free), not sizes_are_chosen, "to be named in design.fixed"),
        Use("design", "bounds fixed max_land max_capital", sizes_are_chosen, "optimize"),
        Use(
            "design",
            "min_solar_share min_co2_avoided_t",
            sizes_are_chosen or year.case.operation.optimised_for is not None,
            "optimize",
        ),
        Use("economics", _OF_A_LIFE, not year.is_window, "a whole year"),
        Use("storage", "kind approach loss_per_day heel", may_store, tanks),
        Use("economics", "capital.storage scale.storage", may_store, tanks),
        Use(
            "economics",
            "displaced_emission_factor",
            year.ledger.modes != (FUEL_SAVING,) or bool((year.baseline.load == 0).any()),
            "a mode that boosts power",
        ),
    ]


def _prices_are_factors(year: Year) -> bool:
    """The reading of a user's file names the key if its values multiply it."""
    prices = year.case.site.prices
    is_ours = prices == FLAT_PRICES or prices.startswith(BUNDLED_PREFIX)
    if is_ours and "site.prices" not in year.given_keys:
        return True
    return any("economics.electricity_price" in reading for reading in year.readings)
