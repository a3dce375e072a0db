"""Which of a user's rows bind the unit without its retrofit, too.

Under market dispatch the baseline is a schedule of its own. If a rule on the coal unit bound only
the retrofit, what that rule costs or avoids would be booked to the sun.
"""

from collections.abc import Iterator
from typing import Any

from sapg_opt.optimization.model.changes import Row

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


def split_rows(
    model: Any, own: dict[int, Any], rows: list[Row], totals_count: bool
) -> tuple[list[Row], list[str]]:
    """Return the rows for the baseline, and the keys of those that mix the unit with the retrofit.

    ``own`` holds the ids of the model's own variables. A user's variables belong to neither.
    Where the load is a decision, the ``totals_count`` as the unit's and the retrofit's at once.
    """
    of_unit = {id(model.component(name)) for name in _OF_THE_UNIT}
    moved = {id(model.component(name)) for name in _MOVED_BY_THE_UNIT if totals_count}
    leaves = [list(_leaves(row.body, of_unit)) for row in rows]
    has_unit = [any(id(one.parent_component()) in of_unit for one in row) for row in leaves]
    has_retrofit = [
        any(id(one) in own and id(one.parent_component()) not in of_unit for one in row)
        for row in leaves
    ]
    tied = {
        id(one)
        for row, unit in zip(leaves, has_unit, strict=True)
        if unit
        for one in row
        if id(one) not in own
    }
    mixed = [
        row.key
        for row, held, unit, retrofit in zip(rows, leaves, has_unit, has_retrofit, strict=True)
        if retrofit and (unit or any(id(one) in tied or id(one) in moved for one in held))
    ]
    alone = [row for row, retrofit in zip(rows, has_retrofit, strict=True) if not retrofit]
    binds = any(
        unit and not retrofit for unit, retrofit in zip(has_unit, has_retrofit, strict=True)
    )
    return alone if binds else [], list(dict.fromkeys(mixed))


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
