"""A year's net present values, each under its full name."""

from typing import Any, NamedTuple
from weakref import WeakKeyDictionary

from sapg_opt.case.case_file import Case
from sapg_opt.economics.accounts.npv_names import NPV_BEFORE_TAX, cash_flow_of, npv_after_tax
from sapg_opt.economics.accounts.valuation import retrofit_npv
from sapg_opt.errors import SapgError
from sapg_opt.results.record import YearRecord
from sapg_opt.results.sold_years import project_of

_CASH_FLOW_OF = {"project-npv": "project", "equity-npv": "equity"}
# Tracing solar power by heat or exergy takes seconds, and a page asks several times.
_BOOKED: WeakKeyDictionary[YearRecord, float | None] = WeakKeyDictionary()


class PresentValue(NamedTuple):
    name: str
    value: float


def present_values(result: YearRecord) -> list[PresentValue]:
    """The one that says whether the retrofit pays comes first: the objective, if it is an NPV."""
    if result.economics["npv"] is None:
        return []
    before = PresentValue(NPV_BEFORE_TAX, result.economics["npv"])
    objective: dict[str, Any] = result.objective or {"name": None}
    if objective["name"] in _CASH_FLOW_OF:
        name = npv_after_tax(_CASH_FLOW_OF[objective["name"]])
        return [PresentValue(name, objective["value"]), before]
    booked = _booked_npv(result)
    if booked is None or abs(booked - before.value) <= 1e-6 * result.economics["capital_cost"]:
        return [before]
    after = PresentValue(npv_after_tax(cash_flow_of(result.case)), booked)
    return [before, after] if objective["name"] == "npv" else [after, before]


def with_optimised_cash_flow(case: Case, result: YearRecord) -> Case:
    """Let the accounts follow the cash flow that was optimised, unless the case names one."""
    is_for_equity = result.objective is not None and result.objective["name"] == "equity-npv"
    if not is_for_equity or {"cash_flow", "convention"} & case.finance.model_fields_set:
        return case
    return case.updated({"finance.cash_flow": "equity"})


def _booked_npv(result: YearRecord) -> float | None:
    finance = result.case.finance
    if not finance.model_fields_set or finance.years or not result.sizes.is_built:
        return None
    if result not in _BOOKED:
        try:
            _BOOKED[result] = retrofit_npv(project_of(result.case, [result]))
        except SapgError:  # the page's section on the accounts gives the reason
            _BOOKED[result] = None
    return _BOOKED[result]
