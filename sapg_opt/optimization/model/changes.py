"""What a user has changed in the Pyomo model since it was built, as rows.

Ordered sets and disjunctions become rows too, with binaries of their own and a big M from the
variables' bounds.
"""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any, NamedTuple

import pyomo.core as pyo
from pyomo.common.errors import InfeasibleConstraintException

from sapg_opt.errors import InputError

# These are read as a user's rows are, so a user may change them.
_FROM_THE_CASE = ("max_capital", "useful_exchanger", "target")
_PASSIVE = (pyo.Var, pyo.Param, pyo.Set, pyo.RangeSet, pyo.SetOf, pyo.Expression, pyo.Suffix)
_READ = (pyo.Block, pyo.Constraint, pyo.Objective, pyo.SOSConstraint, pyo.BooleanVar)


class Row(NamedTuple):
    """lower ≤ body ≤ upper. ``key`` names it to the user."""

    key: str
    body: Any
    lower: float | None
    upper: float | None
    constraint: Any = None

    @classmethod
    def of(cls, constraint: Any, key: str = "") -> "Row":
        key = key or constraint.parent_component().name
        try:
            return cls(key, constraint.body, constraint.lb, constraint.ub, constraint)
        except ValueError as error:
            raise InputError(f"{key}: {error}") from None


class Original:
    """The model as it was built, so that later changes show."""

    def __init__(self, model: Any) -> None:
        self.objective = model.objective.expr, model.objective.sense
        rows = {
            part.name: [(row, row.expr) for row in part.values()]
            for part in model.component_objects(pyo.Constraint)
        }
        self._of_the_case = {name: rows.pop(name) for name in _FROM_THE_CASE if name in rows}
        self._rows = rows
        self._variables: list[tuple[Any, Any, bool]] = []
        self.add_variables(model.component_data_objects(pyo.Var))

    def add_variables(self, variables: Any) -> None:
        self._variables += [(one, one.bounds, one.is_integer()) for one in variables]

    @property
    def bounds(self) -> dict[int, Any]:
        """Of the model's own variables, by their id."""
        return {id(one): bounds for one, bounds, _ in self._variables}

    def own_rows(self) -> list[Row]:
        return [Row.of(row, name) for name, rows in self._rows.items() for row, _ in rows]

    def keeps_the_case(self, model: Any) -> bool:
        return all(_is_kept(model, name, rows) for name, rows in self._of_the_case.items())

    def is_of_the_case(self, row: Row) -> bool:
        return any(row.constraint is one for rows in self._of_the_case.values() for one, _ in rows)

    def added_rows(self, model: Any) -> list[Row]:
        """Return the case's limits and the user's rows. A changed variable is a row too."""
        for name, own in self._rows.items():
            if not _is_kept(model, name, own):
                raise InputError(
                    f"{name}: the model's own constraints must stay active and as they are. "
                    "Change the case to lift a rule."
                )
        _refuse_unknown_kinds(model)
        rows = [row for variable in self._variables for row in _rows_of_variable(*variable)]
        for part in model.component_objects(pyo.Constraint, active=True):
            if part.name not in self._rows:
                key = part.doc if part.name in self._of_the_case else part.name
                rows += [Row.of(row, key) for row in part.values() if row.active]
        return rows + _reformulated(model, rows)

    def loosened(self) -> list[str]:
        """Return the variables whose bounds or domain were widened, which has no effect."""
        names = [
            one.parent_component().name
            for one, (lower, upper), was_integer in self._variables
            if (lower is not None and (one.lb is None or one.lb < lower))
            or (upper is not None and (one.ub is None or one.ub > upper))
            or (was_integer and not one.is_integer())
        ]
        return list(dict.fromkeys(names))

    @contextmanager
    def unfixed(self) -> Iterator[None]:
        """A fixed variable is read as a row, and must not turn into a number in the others."""
        fixed = [one for one, _, _ in self._variables if one.fixed]
        for one in fixed:
            one.unfix()
        try:
            yield
        finally:
            for one in fixed:
                one.fix()


def _is_kept(model: Any, name: str, rows: list[tuple[Any, Any]]) -> bool:
    kept = model.component(name)
    is_whole = kept is not None and len(kept) == len(rows)
    return is_whole and all(row.active and row.expr is was for row, was in rows)


def _rows_of_variable(variable: Any, bounds: Any, was_integer: bool) -> Iterator[Row]:
    if variable.fixed:
        name = variable.parent_component().name
        if variable.value is None:
            raise InputError(f"{variable.name}: it is fixed, but has no value.")
        yield Row(name, variable, variable.value, variable.value)
    elif variable.bounds != bounds:
        lower, upper = (
            now if now != was else None for now, was in zip(variable.bounds, bounds, strict=True)
        )
        yield Row(variable.parent_component().name, variable, lower, upper)
    if variable.is_integer() and not was_integer:
        yield Row(variable.parent_component().name, variable - _new_variable(pyo.Integers), 0, 0)


def _refuse_unknown_kinds(model: Any) -> None:
    from pyomo.gdp import Disjunct, Disjunction

    for kind in set(model.collect_ctypes(active=True)) - {*_PASSIVE, *_READ, Disjunct, Disjunction}:
        for part in model.component_objects(kind, active=True):
            raise InputError(
                f"{part.name}: a {kind.__name__} cannot be solved here. State it as linear "
                "constraints, with binaries where it needs them."
            )


def _reformulated(model: Any, rows: list[Row]) -> list[Row]:
    from pyomo.gdp import Disjunct, Disjunction

    sets = list(model.component_data_objects(pyo.SOSConstraint, active=True))
    disjunctions = list(model.component_data_objects(Disjunction, active=True))
    disjuncts = list(model.component_data_objects(Disjunct, active=True))
    if not (sets or disjunctions or disjuncts):
        return []
    with _bounds_implied_by(rows):
        of_sets = [row for one in sets for row in _rows_of_set(one)]
        of_disjuncts = [row for one in disjuncts for row in _rows_of_disjunct(one)]
    choices = [
        Row(
            one.parent_component().name,
            sum(disjunct.binary_indicator_var for disjunct in one.disjuncts),
            1,
            1 if one.xor else None,
        )
        for one in disjunctions
    ]
    return [*of_sets, *of_disjuncts, *choices]


@contextmanager
def _bounds_implied_by(rows: list[Row]) -> Iterator[None]:
    """Tighten the bounds of the variables in these rows, for as long as big Ms are taken."""
    from pyomo.contrib.fbbt.fbbt import fbbt
    from pyomo.core.expr import identify_variables

    linear = [
        row for row in rows if row.constraint is not None and row.body.polynomial_degree() == 1
    ]
    variables = [one for row in linear for one in identify_variables(row.body)]
    before = [(one, one.lower, one.upper) for one in variables]
    try:
        with suppress(InfeasibleConstraintException):  # the solver will find that too
            for row in linear:
                fbbt(row.constraint)
        yield
    finally:
        for one, lower, upper in before:
            one.lower, one.upper = lower, upper


def _rows_of_set(ordered_set: Any) -> Iterator[Row]:
    """Only one run of ``level`` neighbours may be other than zero."""
    key, level = ordered_set.parent_component().name, ordered_set.level
    members = [one for one, _ in sorted(ordered_set.get_items(), key=lambda item: item[1])]
    runs = [_new_variable(pyo.Binary) for _ in range(max(len(members) - level + 1, 1))]
    yield Row(key, sum(runs), 1, 1)
    for place, member in enumerate(members):
        is_in_the_run = sum(runs[max(place - level + 1, 0) : place + 1])
        yield from _unless(Row(key, member, 0, 0), is_in_the_run)


def _rows_of_disjunct(disjunct: Any) -> Iterator[Row]:
    kinds = set(disjunct.collect_ctypes(active=True))
    if kinds - {*_PASSIVE, pyo.Block, pyo.Constraint, pyo.BooleanVar}:
        raise InputError(f"{disjunct.name}: expected a disjunct of linear constraints alone.")
    key = disjunct.parent_component().name.removesuffix("_disjuncts")
    for constraint in disjunct.component_data_objects(pyo.Constraint, active=True):
        yield from _unless(Row.of(constraint, key), 1 - disjunct.binary_indicator_var)


def _unless(row: Row, is_lifted: Any) -> Iterator[Row]:
    """Yield rows that hold as this one does, except where ``is_lifted`` is 1."""
    from pyomo.contrib.fbbt.fbbt import compute_bounds_on_expr

    extremes = compute_bounds_on_expr(row.body)
    for sign, end, extreme in zip((-1, 1), (row.lower, row.upper), extremes, strict=True):
        if end is not None and extreme is None:
            raise InputError(f"{row.key}: give bounds to the variables in {row.body}.")
        if end is not None and (big_m := sign * (extreme - end)) > 0:
            yield Row(row.key, sign * row.body - big_m * is_lifted, None, sign * end)


def _new_variable(domain: Any) -> Any:
    variable = pyo.Var(domain=domain, name="auxiliary")
    variable.construct()
    return variable
