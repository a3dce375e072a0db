"""What a field gives in each step, for any aperture and rating."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from sapg_opt.errors import InputError

_MW_PER_W = 1e-6


class Cascade:
    """Follows sunlight down to heat, and keeps what each loss takes, in Wh per m²."""

    def __init__(self, sunlight_w_m2: np.ndarray, step_h: float) -> None:
        self.left_w_m2 = sunlight_w_m2
        self._step_h = step_h
        self.wh_m2 = {"sunlight": float(sunlight_w_m2.sum()) * step_h}

    def take(self, name: str, loss_w_m2: np.ndarray) -> None:
        self.wh_m2[name] = float(loss_w_m2.sum()) * self._step_h
        self.left_w_m2 = self.left_w_m2 - loss_w_m2

    def keep(self, name: str, share: np.ndarray | float) -> None:
        self.take(name, self.left_w_m2 * (1.0 - share))


@dataclass(frozen=True, eq=False)
class FieldYield:
    """Heat = effective aperture × gain − rating × loss, or nothing below the turndown.

    ``design_heat_w_m2`` is (heat without sun, heat per DNI) at the design point: the heat is
    linear in DNI for every collector. ``series_mw`` is the heat of a source without aperture.
    """

    step_h: float
    gain_w_m2: np.ndarray
    parasitic_w_m2: np.ndarray
    pumping_mw_per_mw: float
    design_heat_w_m2: tuple[float, float]
    cascade_wh_m2: Mapping[str, float]
    rating_losses: Mapping[str, np.ndarray] = field(default_factory=dict)
    turndown: float = 0.0
    size_effect: Callable[[float], float] | None = None
    series_mw: np.ndarray | None = None
    notes: tuple[str, ...] = ()

    @property
    def has_aperture(self) -> bool:
        return self.series_mw is None

    @property
    def loss_per_rating(self) -> np.ndarray:
        return sum(self.rating_losses.values(), np.zeros_like(self.gain_w_m2))

    @cached_property
    def per_aperture(self) -> tuple[np.ndarray, np.ndarray]:
        """Each step's gain in MW, its loss, and the largest rating that it turns down to.

        Also the order of the ratings at which the lit steps stop clipping, and then drop out.
        """
        gain = self.gain_w_m2 * _MW_PER_W if self.series_mw is None else self.series_mw
        gain, loss = np.maximum(gain, 0.0), self.loss_per_rating
        largest = gain / np.maximum(loss + self.turndown, 1e-12) * (1 + 1e-12)
        order = np.argsort(np.append(gain / (1 + loss), largest))
        return np.array([gain, loss, largest]), order[np.tile(gain > 0, 2)[order]]

    def effective_aperture_m2(self, aperture_m2: float) -> float:
        return self.size_effect(aperture_m2) if self.size_effect else aperture_m2

    def heat_mw(self, aperture_m2: float, field_rating_mw: float) -> np.ndarray:
        """Return the heat in each step, before any is defocused."""
        if self.series_mw is not None:
            return self.series_mw.copy()
        heat_mw = self._absorbed_mw(aperture_m2) - field_rating_mw * self.loss_per_rating
        return np.where(heat_mw >= self.turndown * field_rating_mw, heat_mw, 0.0)

    def field_rating_mw(self, aperture_m2: float, design_dni_w_m2: float) -> float:
        """Return the heat at this DNI and the design sun; the peak of a heat series."""
        if self.series_mw is not None:
            return float(self.series_mw.max())
        dark_w_m2, per_dni = self.design_heat_w_m2
        heat_w_m2 = dark_w_m2 + per_dni * design_dni_w_m2
        if heat_w_m2 <= 0:
            raise InputError(
                f"design.dni: the collectors give no heat at {design_dni_w_m2:g} W/m2; at their "
                f"temperatures they need more than {-dark_w_m2 / per_dni:.0f} W/m2."
            )
        return self.effective_aperture_m2(aperture_m2) * heat_w_m2 * _MW_PER_W

    def design_dni_w_m2(self, aperture_m2: float, field_rating_mw: float) -> float:
        """Invert ``field_rating_mw``. Without an aperture the result is 0."""
        if not self.has_aperture or aperture_m2 <= 0:
            return 0.0
        dark_w_m2, per_dni = self.design_heat_w_m2
        heat_w_m2 = field_rating_mw / _MW_PER_W / self.effective_aperture_m2(aperture_m2)
        return (heat_w_m2 - dark_w_m2) / per_dni

    def losses_mwh(self, aperture_m2: float, field_rating_mw: float) -> dict[str, float]:
        """Return ``sunlight``, each loss in turn, and the ``field_heat`` that is left.

        The figures are totals over the whole weather series. ``field_size`` is negative where a
        tower's field is smaller than its reference.
        """
        heat_mwh = float(self.heat_mw(aperture_m2, field_rating_mw).sum()) * self.step_h
        if not self.has_aperture:
            return {"field_heat": heat_mwh}
        losses = {name: wh * aperture_m2 * _MW_PER_W for name, wh in self.cascade_wh_m2.items()}
        if self.size_effect:
            shortfall_m2 = aperture_m2 - self.size_effect(aperture_m2)
            gain_mwh_m2 = float(self.gain_w_m2.sum()) * self.step_h * _MW_PER_W
            losses["field_size"] = shortfall_m2 * gain_mwh_m2
            left_mw = self._absorbed_mw(aperture_m2)
            for name, per_rating in self.rating_losses.items():
                loss_mw = np.minimum(left_mw, field_rating_mw * per_rating)
                losses[name] = float(loss_mw.sum()) * self.step_h
                left_mw = left_mw - loss_mw
            losses["minimum_flow"] = float(left_mw.sum()) * self.step_h - heat_mwh
        return losses | {"field_heat": heat_mwh}

    def _absorbed_mw(self, aperture_m2: float) -> np.ndarray:
        return self.effective_aperture_m2(aperture_m2) * _MW_PER_W * self.gain_w_m2
