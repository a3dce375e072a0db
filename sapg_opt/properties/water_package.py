"""IAPWS-IF97 water and steam as an IDAES property package, in plain Pyomo algebra.

Valid from 273.15 to 1073.15 K and up to 100 MPa. A state block takes ``phase``:

- ``any`` (the default): regions 1 to 4, through the critical point;
- ``steam``: superheated, or wet below 16.5 MPa;
- ``liquid``: region 1.

The last two need a fraction of the equations.
"""

from typing import Any

from idaes.core import declare_process_block_class
from pyomo.common.config import ConfigValue, In

from sapg_opt.algebra import at_least, at_most, clip, exp, positive
from sapg_opt.properties import if97, water
from sapg_opt.properties.stream_state import (
    J_KG,
    J_KG_K,
    KG_M3,
    PA,
    K,
    StreamParameterData,
    StreamStateBlock,
    StreamStateData,
)

# Below zero, ``superheat`` stands for wetness. At this scale h has a similar slope on both sides.
_SUPERHEAT_PER_WETNESS_K = 1000.0
_HIGHEST_DOME_PA = 21e6  # nearer the critical point the saturated densities are too steep

WaterParameterBlock: Any  # the decorator below defines it


@declare_process_block_class("WaterParameterBlock")
class WaterParameterData(StreamParameterData):
    on_demand = ("temperature", "temperature_sat", "entr_mass", "dens_mass")

    def build(self) -> None:
        super().build()
        self._state_block_class = WaterStateBlock  # type: ignore[name-defined]  # noqa: F821


@declare_process_block_class("WaterStateBlock", block_class=StreamStateBlock)
class WaterStateData(StreamStateData):
    CONFIG = StreamStateData.CONFIG()
    CONFIG.declare("phase", ConfigValue(default="any", domain=In(["any", "steam", "liquid"])))

    def build(self) -> None:
        super().build()
        self.pressure.setlb(if97.LOWEST_PA)
        self.pressure.setub(if97.HIGHEST_PA)
        if self.config.phase != "liquid":
            self.enth_mass.set_value(3e6)

    @property
    def _p(self) -> Any:
        return self.pressure / PA

    @property
    def _h(self) -> Any:
        return self.enth_mass / J_KG

    def _temperature_sat(self) -> None:
        boiling = if97.saturation_temperature(at_most(self._p, if97.CRITICAL_PA))
        self._defined("temperature_sat", K, boiling, 450.0, (273.0, 648.0))

    def _temperature(self) -> None:
        getattr(self, f"_{self.config.phase}_temperature")()

    def _liquid_temperature(self) -> None:
        t = self._unknown("temperature", K, 400.0, (260.0, 640.0))
        self._equation("liquid", self._h, if97.liquid_enthalpy(self._p, t), "water temperature")
        self.validity["the water freezes"] = t - if97.LOWEST_K
        self.validity["the water boils or passes 350 °C"] = if97.hottest_liquid(self._p) - t

    def _steam_temperature(self) -> None:
        edge = self._vapour_edge()
        superheat = self._unknown("superheat", K, 50.0, (-1200.0, 900.0))
        self._publish("temperature", K, edge + positive(superheat))
        t, wetness = self.temperature / K, self.wetness()
        liquid = if97.liquid_enthalpy(self._p, at_most(edge, if97.REGION_3_K))
        mixed = (1 - wetness) * if97.vapour_enthalpy(self._p, t) + wetness * liquid
        self._equation("steam", self._h, mixed, "steam temperature or wetness")
        self.validity["the steam passes 800 °C"] = if97.HIGHEST_K - t
        self.validity["the steam has condensed"] = 1 - wetness
        self.validity["the steam is near its critical point"] = at_least(
            superheat, (if97.REGION_3_PA - self._p) / 1e6
        )

    def wetness(self) -> Any:
        """Return the liquid's share of a ``steam`` state."""
        self.temperature  # noqa: B018 (builds the superheat)
        return positive(-self.superheat / K) / _SUPERHEAT_PER_WETNESS_K

    def has_quality(self, dry_share: Any) -> Any:
        """Return the equation that makes a ``steam`` state this dry."""
        self.temperature  # noqa: B018 (builds the superheat)
        return self.superheat == (dry_share - 1) * _SUPERHEAT_PER_WETNESS_K * K

    def temperature_k(self) -> float:
        return float(water.temperature_k(self.pressure.value, self.enth_mass.value))

    def _vapour_edge(self) -> Any:
        return self._defined("vapour_edge", K, if97.coldest_vapour(self._p), 450.0, (273.0, 864.0))

    def _any_temperature(self) -> None:
        """Split h into its liquid, middle and vapour parts, each inside its own region."""
        p, h, span = self._p, self._h, (-1e4, 3e6)
        low_k = self._defined("liquid_edge", K, if97.hottest_liquid(p), 450.0, (273.0, 624.0))
        high_k = self._vapour_edge()
        low = self._defined("liquid_edge_enth", J_KG, if97.liquid_enthalpy(p, low_k), 7e5, span)
        high = self._defined("vapour_edge_enth", J_KG, if97.vapour_enthalpy(p, high_k), 2.7e6, span)
        liquid_k = self._unknown("liquid_temperature", K, 500.0, (260.0, 630.0))
        vapour_k = self._unknown("vapour_temperature", K, 800.0, (273.0, 1300.0))
        self._equation("liquid", at_most(h, low), if97.liquid_enthalpy(p, liquid_k), "water")
        self._equation(
            "vapour",
            at_least(h, high),
            if97.vapour_enthalpy(p, at_least(vapour_k, high_k))
            + 3e3 * at_most(vapour_k - high_k, 0),
            "steam",
        )
        middle = self._defined("middle_enth", J_KG, clip(h, low, high), 2e6, span)
        dome = self._defined("dome_pressure", PA, if97.dome_pressure(middle), 2e7, (16e6, 23e6))
        middle_k = if97.middle_temperature(p, middle, dome, (low_k, low), (high_k, high))
        whole = middle_k + (liquid_k - low_k) + (vapour_k - high_k)
        t = self._defined("temperature", K, whole, 600.0, (250.0, 1300.0))
        self.validity["the water freezes"] = t - if97.LOWEST_K
        self.validity["the steam passes 800 °C"] = if97.HIGHEST_K - t

    def _entr_mass(self) -> None:
        t = self.temperature / K
        if self.config.phase == "any":
            middle, dome = self.middle_enth / J_KG, self.dome_pressure / PA
            dense = if97.middle_entropy(self._p, middle, at_least(t, if97.REGION_3_K), dome)
            liquid = if97.liquid_entropy(self._p, self.liquid_temperature / K, self._h)
            vapour = if97.vapour_entropy(self._p, self.vapour_temperature / K, self._h)
            entropy = self._by_region(liquid, liquid, dense, vapour)
        elif self.config.phase == "steam":
            entropy = if97.vapour_entropy(self._p, t, self._h)  # (h − g) / T holds when wet too
        else:
            entropy = if97.liquid_entropy(self._p, t, self._h)
        self._publish("entr_mass", J_KG_K, entropy)

    def _dens_mass(self) -> None:
        p, t = self._p, self.temperature / K
        if self.config.phase == "any":
            volume = self._any_volume()
        elif self.config.phase == "steam":
            wetness, boiling = self.wetness(), at_most(self.vapour_edge / K, if97.REGION_3_K)
            volume = (1 - wetness) * if97.vapour_volume(p, t)
            volume += wetness * if97.liquid_volume(p, boiling)
        else:
            volume = if97.liquid_volume(p, t)
        self._publish("dens_mass", KG_M3, 1 / volume)

    def _any_volume(self) -> Any:
        p, middle, dome = self._p, self.middle_enth / J_KG, self.dome_pressure / PA
        liquid = if97.liquid_volume(p, self.liquid_temperature / K)
        vapour = if97.vapour_volume(p, self.vapour_temperature / K)
        low, high = self.liquid_edge_enth / J_KG, self.vapour_edge_enth / J_KG
        boiling = liquid + (middle - low) / (high - low) * (vapour - liquid)
        t = at_least(self.temperature_sat / K, if97.REGION_3_K)
        ends = [self._dome_density(t, side) for side in ("bubble", "dew")]
        bubble, dew = (if97.dense_enthalpy(density, t) for density in ends)
        wet_volume = 1 / ends[0] + (middle - bubble) / (dew - bubble) * (1 / ends[1] - 1 / ends[0])
        single = clip(if97.backward_volume(at_least(p, dome), middle), 1e-3, 1e-2)
        wet = clip((dome - p) / 100, 0.0, 1.0)
        return self._by_region(liquid, boiling, wet * wet_volume + (1 - wet) * single, vapour)

    def _by_region(self, liquid: Any, boiling: Any, dense: Any, vapour: Any) -> Any:
        """Choose by weights that switch within 1 J/kg or 1 Pa of a border."""
        past_liquid = clip(self._h - self.liquid_edge_enth / J_KG, 0.0, 1.0)
        is_vapour = clip(self._h - self.vapour_edge_enth / J_KG, 0.0, 1.0)
        is_dense = clip(self._p - if97.REGION_3_PA, 0.0, 1.0)
        middle = is_dense * dense + (1 - is_dense) * boiling
        below_vapour = past_liquid * middle + (1 - past_liquid) * liquid
        return is_vapour * vapour + (1 - is_vapour) * below_vapour

    @staticmethod
    def _dome_density(temperature: Any, side: str) -> Any:
        if side == "bubble":
            return if97.saturated_liquid_density(temperature)
        return if97.CRITICAL_KG_M3 * exp(if97.saturated_vapour_log_density(temperature))

    def saturated_enthalpy(self, side: str) -> Any:
        """Return h at the ``bubble`` or ``dew`` point of an ``any`` state; above 21 MPa, at 21."""
        self.temperature  # noqa: B018 (builds the borders)
        edge = self.liquid_edge_enth if side == "bubble" else self.vapour_edge_enth
        highest_k = if97.saturation_temperature(_HIGHEST_DOME_PA)
        t = clip(self.temperature_sat / K, if97.REGION_3_K, highest_k)
        density = self._defined(
            f"{side}_density", KG_M3, self._dome_density(t, side), 322, (99, 600)
        )
        is_dense = clip((self._p - if97.REGION_3_PA) / 5e4, 0.0, 1.0)
        return (1 - is_dense) * edge + is_dense * if97.dense_enthalpy(density, t) * J_KG
