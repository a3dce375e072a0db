"""What each net present value is called, so that no two can be taken for each other."""

from sapg_opt.case.case_file import Case

NPV_BEFORE_TAX = "NPV of the retrofit before tax and support"
_SCOPES = {"retrofit": "the retrofit", "plant": "the whole plant", "baseline": "the coal unit"}
_CASH_FLOWS = {"project": "project NPV", "equity": "equity NPV", "zhu": "NPV in Zhu's books"}


def cash_flow_of(case: Case) -> str:
    return "zhu" if case.finance.convention == "zhu" else case.finance.cash_flow


def npv_after_tax(cash_flow: str, scope: str | None = "retrofit") -> str:
    """Leave ``scope`` out only where a column's heading gives it."""
    whose = f" of {_SCOPES[scope]}" if scope else ""
    return f"{_CASH_FLOWS[cash_flow]}{whose} after tax and support"


def capitalised(name: str) -> str:
    return name[0].upper() + name[1:]
