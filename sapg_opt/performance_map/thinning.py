"""Reduce finely sampled curves to a few knots, since each knot slows the optimiser."""

import numpy as np

from sapg_opt.performance_map.nodes import PLACES_IN_A_PIECE

_OFF_CURVE = 1.5e-3  # how far a chord may pass from the curve, as a share of the saving
_MANY_KNOTS = 8
# The optimiser's arrays are as long as the longest curve, so the longest tenth get more room.
_LONGEST, _OFF_LONGEST_CURVES = 0.1, (2.5e-3, 4e-3)


def thinned(heat_mw: np.ndarray, saving: np.ndarray, small_saving: float) -> np.ndarray:
    """Return the heats and the savings at the knots, each by (knot, step).

    The curves come by (place, step). The ends of their pieces always stay. Where many knots would
    be needed, a saving below ``small_saving`` is held only as closely as that one.
    """
    is_kink = np.arange(len(heat_mw)) % PLACES_IN_A_PIECE == 0
    kept = np.zeros(heat_mw.shape, bool)

    def thin(steps: np.ndarray, off_curve: float, least_saving: float) -> None:
        if steps.any():
            allowed = off_curve * np.maximum(np.abs(saving[:, steps]), least_saving)
            kept[:, steps] = _knots(heat_mw[:, steps], saving[:, steps], is_kink, allowed)

    thin(np.ones(heat_mw.shape[1], bool), _OFF_CURVE, small_saving / 10)
    thin(kept.sum(axis=0) > _MANY_KNOTS, _OFF_CURVE, small_saving)
    usual = np.quantile(kept.sum(axis=0), 1 - _LONGEST, method="higher")
    for off_curve in _OFF_LONGEST_CURVES:
        thin(kept.sum(axis=0) > usual, off_curve, small_saving)
    places = np.where(kept, np.arange(len(kept))[:, None], len(kept) - 1)
    places = np.sort(places, axis=0)[: max(kept.sum(axis=0).max(), 2)]
    return np.array([np.take_along_axis(fine, places, axis=0) for fine in (heat_mw, saving)])


def _knots(
    heat_mw: np.ndarray, saving: np.ndarray, is_kink: np.ndarray, allowed: np.ndarray
) -> np.ndarray:
    """Stretch each chord from the last knot for as long as it stays near every place it passes."""
    kept = np.zeros(heat_mw.shape, bool)
    kept[0] = True
    from_mw, from_saving = heat_mw[0].copy(), saving[0].copy()
    flattest, steepest = np.full_like(from_mw, -np.inf), np.full_like(from_mw, np.inf)
    for place in range(1, len(heat_mw)):
        run_mw, rise = heat_mw[place] - from_mw, saving[place] - from_saving
        has_length = heat_mw[place - 1] > from_mw
        slope = rise / np.where(has_length, run_mw, 1.0)
        ends = has_length & (is_kink[place - 1] | (slope < flattest) | (slope > steepest))
        ends &= heat_mw[place - 1] < heat_mw[-1]
        kept[place - 1] |= ends
        from_mw[ends], from_saving[ends] = heat_mw[place - 1, ends], saving[place - 1, ends]
        flattest[ends], steepest[ends] = -np.inf, np.inf
        run_mw, rise = heat_mw[place] - from_mw, saving[place] - from_saving
        moved = run_mw > 0
        run_mw[~moved] = 1.0
        np.maximum(flattest, (rise - allowed[place]) / run_mw, out=flattest, where=moved)
        np.minimum(steepest, (rise + allowed[place]) / run_mw, out=steepest, where=moved)
    kept[-1] = True
    return kept
