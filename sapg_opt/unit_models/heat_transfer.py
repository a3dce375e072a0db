"""Heat transfer relations that several units use."""

from typing import Any

from sapg_opt.algebra import at_least
from sapg_opt.properties.stream_state import K

FILM_EXPONENT = 0.8  # Dittus and Boelter: turbulent flow in tubes


def mean_difference(one_end: Any, other_end: Any) -> Any:
    """Return Underwood's form of the log-mean temperature difference, which has no 0/0."""
    roots = [at_least(end / K, 0.01) ** (1 / 3) for end in (one_end, other_end)]
    return ((roots[0] + roots[1]) / 2) ** 3 * K


def flow_share(flow: Any, design_flow: Any) -> Any:
    """Return flow over design flow, held at 5 %, where natural convection takes over."""
    return at_least(flow / design_flow, 0.05)
