"""Part-load curves: pairs of a share of design and a value, with the design value at 1."""

from itertools import pairwise
from typing import Any

from sapg_opt.algebra import clip
from sapg_opt.case.quantities import Curve


def on_curve(curve: Curve, at_design: Any, share: Any) -> Any:
    """Join the points by straight lines, and hold the end values beyond them."""
    points = sorted((dict(curve) | {1.0: at_design}).items())
    return points[0][1] + sum(
        (after - before) * clip((share - low) / (high - low), 0.0, 1.0)
        for (low, before), (high, after) in pairwise(points)
    )


def willans_factor(curve: Curve, share: Any) -> Any:
    """Return a factor on efficiency such that power is linear in flow between the points."""
    shares = [1.0, *dict(curve)]
    held = clip(share, min(shares), max(shares))
    return on_curve([(x, x * factor) for x, factor in curve], 1.0, held) / held
