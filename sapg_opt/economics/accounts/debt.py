"""The loan: drawn during construction, and repaid from income (Zhu Eqs. 8 to 12)."""

from dataclasses import dataclass

import numpy as np

from sapg_opt.case.tables.finance_table import Debt
from sapg_opt.economics.returns import annuity_factor, npv
from sapg_opt.errors import InputError

_USUAL_YEARS = 15


@dataclass(frozen=True, eq=False)
class Loan:
    """``drawn`` and ``capitalised`` run over construction, and the others over operation."""

    drawn: np.ndarray
    capitalised: np.ndarray  # interest during construction, which is added to the debt
    interest: np.ndarray
    principal: np.ndarray


def repayment_years(terms: Debt, lifetime: int) -> int:
    if terms.years is not None and terms.years > lifetime:
        raise InputError(
            f"finance.debt.years: expected at most economics.lifetime, {lifetime}; "
            f"got {terms.years}."
        )
    return terms.years or min(_USUAL_YEARS, lifetime)


def debt_capacity(terms: Debt, income: np.ndarray, rate: float) -> float:
    """Return the present value of what the income can pay the bank (Zhu Eqs. 11 and 12)."""
    return npv([0.0, *_available(terms, income)], rate)


def arrange_loan(
    terms: Debt,
    spending: np.ndarray,
    working_capital: float,
    income: np.ndarray,
    *,
    borrow_all_working_capital: bool = False,
) -> Loan:
    """Borrow a share of each year's spending, with interest on the year's mean balance."""
    capitalised = np.zeros_like(spending)
    for year, spent in enumerate(spending):
        balance = spending[:year].sum() + capitalised.sum()
        capitalised[year] = terms.interest * (balance + spent / 2)

    share = working_share = terms.share or 0.0
    if terms.repayment == "dscr":
        whole = spending.sum() + capitalised.sum() + working_capital
        affordable = debt_capacity(terms, income, terms.interest) / whole if whole else 0.0
        share = working_share = min(affordable, 1.0 if terms.share is None else terms.share)
    elif share and borrow_all_working_capital:
        working_share = 1.0
    drawn = share * spending
    drawn[-1] += working_share * working_capital
    capitalised *= share
    return Loan(drawn, capitalised, *_repay(terms, drawn.sum() + capitalised.sum(), income))


def _available(terms: Debt, income: np.ndarray) -> np.ndarray:
    return np.maximum(income[: repayment_years(terms, len(income))], 0.0) / terms.dscr


def _repay(terms: Debt, debt: float, income: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    years = repayment_years(terms, len(income))
    interest, principal = np.zeros_like(income), np.zeros_like(income)
    if not debt:
        return interest, principal
    if terms.repayment == "dscr":
        service = _available(terms, income) * debt / debt_capacity(terms, income, terms.interest)
    elif terms.repayment == "annuity":
        service = np.full(years, debt * annuity_factor(terms.interest, years))
    else:
        service = debt * (1 + terms.interest * np.arange(years, 0, -1)) / years
    for year in range(years):
        interest[year] = terms.interest * (debt - principal.sum())
        principal[year] = service[year] - interest[year]
    return interest, principal
