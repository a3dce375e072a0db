"""Which of a user's rows bind the unit without its retrofit, too.

Under market dispatch the baseline is a schedule of its own. If a rule on the coal unit bound only
the retrofit, what that rule costs or avoids would be booked to the sun.
"""

from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any

from sapg_opt.operation.year import Year
from sapg_opt.optimization.dispatch.exact import ExactDispatch
from sapg_opt.optimization.model.changes import Row
from sapg_opt.optimization.optimum import listed

_OF_THE_UNIT = (
    "unit_on",
    "unit_start",
    "unit_stop",
    "unit_load",
    "coal_t_h",
    "co2_t_h",
    "net_power_mw",
    "start_cost",
)
# Annual totals against the baseline, which the unit moves with or without any solar heat.
_MOVED_BY_THE_UNIT = (
    "operating_benefit",
    "co2_avoided_t",
    "coal_saved_t",
    "extra_generation_mwh",
    "extra_revenue",
    "capacity_revenue",
)


_MIXED = (
    "{} holds both the coal unit's variables and the retrofit's, so it does not bind the baseline. "
    "What it makes the unit earn, lose or avoid is then counted as the retrofit's."
)
_AT_GIVEN_LOAD = (
    "At a given load the baseline has no choices, so {} binds only the unit with its retrofit."
)
_OUT_OF_REACH = "The unit cannot meet {} without the retrofit, so the baseline is not held to it."


def with_fair_baseline(
    year: Year,
    model: Any,
    own: dict[int, Any],
    rows: list[Row],
    exact_under: Callable[[list[Row]], ExactDispatch],
) -> tuple[Year, list[str]]:
    """Return the year whose baseline obeys the rows on the coal unit, with notes.

    ``own`` holds the ids of the model's own variables.
    """
    market = year.market
    alone, mixed = _split(model, own, rows, totals_count=market is not None)
    if market is None:
        keys = [row.key for row in alone] + mixed
        return year, [_AT_GIVEN_LOAD.format(listed(keys))] if keys else []
    notes = [_MIXED.format(listed(mixed))] if mixed else []
    if not alone:
        return year, notes
    named = listed([row.key for row in alone])
    found = exact_under(alone).best_without_heat(year.profit_weights)
    if found is None:
        return year, [*notes, _OUT_OF_REACH.format(named)]
    firing, open_profit = found
    notes.append(f"The baseline is dispatched under {named} too.")
    if open_profit > 1 + 1e-6 * abs(year.profit_weights @ market.baseline_totals) * year.annual_h:
        notes.append(
            f"That baseline may earn up to {open_profit:,.0f} {year.costs.currency} less than "
            "the best, and the benefit would then be too high by as much."
        )
    return year.in_market(replace(market, given_baseline=firing)), notes


def _split(
    model: Any, own: dict[int, Any], rows: list[Row], totals_count: bool
) -> tuple[list[Row], list[str]]:
    """Return the rows for the baseline, and the keys of those that mix the unit with the retrofit.

    A user's variables belong to neither, but tie a row to the unit if they stand beside it in
    another. Where the load is a decision, the ``totals_count`` as tied to the unit too.
    """
    of_unit = {id(model.component(name)) for name in _OF_THE_UNIT}
    tied = {id(model.component(name)) for name in _MOVED_BY_THE_UNIT if totals_count}
    alone, with_retrofit, holds_unit = [], [], False
    for row in rows:
        leaves = list(_leaves(row.body, of_unit))
        others = {id(one) for one in leaves if id(one.parent_component()) not in of_unit}
        has_unit = any(id(one) not in others for one in leaves)
        if has_unit:
            tied.update(one for one in others if one not in own)
        if any(one in own for one in others):
            with_retrofit.append((row.key, has_unit, others))
        else:
            alone.append(row)
            holds_unit |= has_unit
    mixed = [key for key, has_unit, others in with_retrofit if has_unit or others & tied]
    return alone if holds_unit else [], list(dict.fromkeys(mixed))


def _leaves(expression: Any, of_unit: set[int]) -> Iterator[Any]:
    """Yield the variables, but the unit's named expressions whole."""
    waiting = [expression]
    while waiting:
        node = waiting.pop()
        if not getattr(node, "is_potentially_variable", bool)():
            continue
        if node.is_variable_type():
            yield from () if node.fixed else (node,)
        elif node.is_named_expression_type() and id(node.parent_component()) in of_unit:
            yield node
        else:
            waiting.extend(node.args)
