"""The strategies: how solar heat is shared among the displaced heaters (Qin et al. 2020, 5.1)."""

import functools
from typing import Any

from sapg_opt.algebra import at_least, positive
from sapg_opt.plant.flowsheet.schemes.scheme import Scheme
from sapg_opt.properties.stream_state import W

FULLY_DISPLACED = "the displaced extractions have fallen to zero"


def share_out(scheme: Scheme) -> None:
    """Set each of ``scheme.shares`` by the strategy."""
    diagram, heat = scheme.diagram, scheme.solar_heat
    shares = [share.heat for share in scheme.shares.values()]
    room = [positive(share.demand) for share in scheme.shares.values()]
    hottest = scheme.shares[min(scheme.shares)].exchanger
    hottest.limits[FULLY_DISPLACED] = (sum(room) - heat) / scheme.typical_heat
    turns = scheme.integration.turns(diagram.case.plant)
    order = turns or list(range(len(shares)))
    for position, index in enumerate(order):
        left = heat - sum((shares[earlier] for earlier in order[:position]), 0 * W)
        if index == order[-1]:
            share = left
        elif not turns:
            share = heat * room[index] / (sum(room) + 1 * W)
        else:
            share = left - positive(left - room[index])
            filled = sum(room[earlier] for earlier in order[: position + 1])
            scheme.kinks.append((filled - heat) / scheme.typical_heat)
        diagram.require(f"solar_share_{index + 1}", shares[index] == 0 * W, diagram.fs.at_design)
        diagram.require(f"solar_share_{index + 1}", shares[index] == share, diagram.fs.off_design)


def limit_to_steam_left(scheme: Scheme, heaters: list[Any], limited_unit: Any) -> None:
    """For one exchanger that serves a run of heaters. Past the limit, the margin goes negative."""
    demands = [heater.demand for heater in heaters]
    left = sum(map(positive, demands)) - positive(-functools.reduce(at_least, demands))
    limited_unit.limits[FULLY_DISPLACED] = left / scheme.typical_heat
