"""Two-tank storage: its temperatures, its inventory, and what indirect storage pays."""

from collections.abc import Callable
from dataclasses import dataclass

from sapg_opt.case.case_file import Case
from sapg_opt.economics import defaults
from sapg_opt.errors import InputError
from sapg_opt.plant.rating import PlantRating
from sapg_opt.properties.liquid import KELVIN, Liquid
from sapg_opt.properties.salt import COLDEST_TANK_C, SOLAR_SALT

_J_PER_MWH = 3.6e9


@dataclass(frozen=True)
class Tanks:
    """``charge_efficiency`` is the heat stored over what the field could have delivered."""

    priced: defaults.Tanks
    medium: Liquid
    hot_c: float
    cold_c: float
    heel: float
    charge_efficiency: float = 1.0

    def describe(self, capacity_mwh: float) -> dict[str, str | float]:
        hot_k, cold_k = self.hot_c + KELVIN, self.cold_c + KELVIN
        span_j_kg = self.medium.enthalpy_j_kg(hot_k) - self.medium.enthalpy_j_kg(cold_k)
        inventory_kg = capacity_mwh * _J_PER_MWH / span_j_kg / (1 - self.heel)
        return {
            "kind": self.priced.kind,
            "medium": self.medium.name,
            "hot_tank_c": self.hot_c,
            "cold_tank_c": self.cold_c,
            "inventory_t": inventory_kg / 1e3,
            "tank_volume_m3": inventory_kg / self.medium.density_kg_m3(hot_k),
            "charge_efficiency": self.charge_efficiency,
        }


def design_tanks(
    case: Case, rating: PlantRating, yield_share: Callable[[float, float], float]
) -> Tanks:
    """Settle the tanks' temperatures.

    Salt behind oil must be one approach hotter than the oil that it later heats, and the oil that
    charges it one approach hotter again; more if the salt would freeze. ``yield_share(supply_c,
    return_c)`` is what the field gives at those temperatures over what it gives at the plant's.
    """
    storage = case.storage
    loop_c = (rating.supply_c, rating.return_c)
    area = (rating.area_m2(1.0), rating.area_exponent)
    direct = Tanks(defaults.Tanks("direct", *loop_c, *area), rating.fluid, *loop_c, storage.heel)
    if storage.kind == "direct":
        return direct
    if rating.fluid == SOLAR_SALT:
        if storage.kind == "indirect":
            raise InputError(
                "storage.kind: the field already heats salt, so its tanks are 'direct'."
            )
        return direct
    lift_k = max(storage.approach_k, COLDEST_TANK_C - rating.return_c)
    cold_c = rating.return_c + lift_k
    hottest_oil_c = min(case.field.highest_outlet_c, rating.fluid.highest_c)
    if case.field.technology == "heat-series":
        hottest_oil_c = rating.supply_c
    hot_c = min(rating.supply_c + lift_k, hottest_oil_c - storage.approach_k)
    needed_c = max(
        rating.water_outlet_c + case.integration.pinch_k + storage.approach_k,
        cold_c + storage.approach_k,
    )
    if storage.kind is None and (lift_k > storage.approach_k or hot_c < needed_c):
        return direct
    if hot_c < needed_c:
        raise InputError(
            f"storage.kind: 'indirect' needs a hot tank at {needed_c:.0f} °C, to keep the salt "
            f"molten and heat the plant's water, but oil at {hottest_oil_c:.0f} °C brings it to "
            f"{hot_c:.0f} °C. Use 'direct'."
        )
    share = yield_share(hot_c + storage.approach_k, cold_c + storage.approach_k)
    if share <= 0:
        raise InputError(
            f"storage.kind: the field gives no heat at the {hot_c + storage.approach_k:.0f} °C "
            "that charges an 'indirect' store. Use 'direct'."
        )
    oil_c = (hot_c + storage.approach_k, cold_c - storage.approach_k)
    priced = defaults.Tanks("indirect", *oil_c, *area)
    return Tanks(priced, SOLAR_SALT, hot_c, cold_c, storage.heel, min(share, 1.0))
