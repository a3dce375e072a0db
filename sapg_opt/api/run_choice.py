"""Which of the three year functions to call, and how."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass
from typing import Any

import sapg_opt
from sapg_opt.api.year_result import YearResult
from sapg_opt.case.case_file import Case
from sapg_opt.choosing.options import checked_choices
from sapg_opt.errors import InputError, suggestion
from sapg_opt.operation.preparation import modes_of
from sapg_opt.optimization.objective_names import DESIGN_OBJECTIVES, checked_objective

# Each run with the options that leave out what a single row or the accounts cannot show.
_RUNS: dict[str, dict[str, Any]] = {
    "simulate": {},
    "schedule": {"verify": 100},
    "optimize": {"verify": 100, "marginal_values": False},
}


@dataclass(frozen=True)
class Run:
    """An option of ``None`` is what the case was optimised for, or else left to the function."""

    name: str
    mode: str | None = None
    objective: str | None = None
    gap: float | None = None
    time_limit_s: float | None = None
    choose: tuple[str, ...] | None = None
    is_checked: bool = True  # on the flowsheet

    @classmethod
    def chosen(
        cls,
        case: Case,
        name: str | None,
        mode: str | None,
        objective: str | None,
        choose: str | Sequence[str] | None = None,
        **effort: float | None,
    ) -> "Run":
        """An objective or a choice asks for ``optimize``, an optimised case for ``schedule``."""
        usual = "schedule" if case.operation.optimised_for else "simulate"
        choices = checked_choices(choose) or None
        name = name or ("optimize" if objective or choices else usual)
        if name not in _RUNS:
            raise InputError(f"Unknown run '{name}'. {suggestion(str(name), _RUNS)}")
        if objective and name != "optimize":
            raise InputError(f"An objective is for the run 'optimize', not for '{name}'.")
        if choices and name != "optimize":
            raise InputError(f"Only the run 'optimize' can choose, not '{name}'.")
        if name == "simulate" and any(value is not None for value in effort.values()):
            raise InputError("A gap or a time limit is for the run 'schedule' or 'optimize'.")
        if mode is not None:
            modes_of(mode)
        objective = objective and checked_objective(objective, DESIGN_OBJECTIVES)
        gap, time_limit_s = effort.get("gap"), effort.get("time_limit_s")
        return cls(name, mode, objective, gap, time_limit_s, choices)

    def __call__(self, case: Case, **files: Any) -> YearResult:
        options = asdict(self) | files | _RUNS[self.name]
        if not options.pop("is_checked"):
            options["verify"] = 0
        if (optimised := case.operation.optimised_for) and self.name != "simulate":
            options["objective"] = self.objective or optimised.objective
            options["mode"] = self.mode or optimised.mode
        function = getattr(sapg_opt, options.pop("name"))
        return function(case, **{k: value for k, value in options.items() if value is not None})
