"""The year-by-year accounts, from the first year of construction to the last of operation.

Every flow is booked at the end of its year. The first year of construction is year 0, which is
not discounted. Zhu's convention numbers it 1, so its accounts open with an empty year 0.
"""

import numpy as np

from sapg_opt.case.case_file import Case
from sapg_opt.economics.accounts.debt import arrange_loan
from sapg_opt.economics.accounts.operating_years import Lines, capital_of, operating_lines
from sapg_opt.economics.accounts.project import Project
from sapg_opt.economics.accounts.taxes import depreciation_shares, income_tax, vat_and_surtax

REVENUES = ("coal_revenue", "solar_revenue", "solar_support", "capacity_revenue")
OPERATING_COSTS = ("fuel", "carbon", "switching")
UPKEEP = ("heat", "om", "insurance", "payroll")


def sum_of(lines: Lines, *names: str) -> np.ndarray:
    return np.sum([lines[name] for name in names], axis=0)


def discount_rate(case: Case) -> float:
    """Return the rate at which the chosen cash flow is discounted."""
    finance = case.finance
    if finance.cash_flow == "equity" and finance.cost_of_equity is not None:
        return finance.cost_of_equity
    return case.economics.discount_rate


def keep_accounts(project: Project, scope: str) -> Lines:
    """Return each line of the accounts. Costs are positive, and ``cash_flow`` is the chosen one."""
    if project.scenarios:
        weights, projects = zip(*project.by_scenario(), strict=True)
        each = [keep_accounts(one, scope) for one in projects]
        return {name: np.dot(weights, [lines[name] for lines in each]) for name in each[0]}
    economics, finance = project.case.economics, project.case.finance
    as_zhu = finance.convention == "zhu"
    capital = capital_of(project, scope)
    working_capital = economics.working_capital * capital
    spending = capital * np.array([0.0] * as_zhu + list(economics.construction))
    built = len(spending)

    running = operating_lines(project, scope)
    revenue = sum_of(running, *REVENUES)
    running["vat_and_surtax"] = vat_and_surtax(
        finance.tax, revenue - running["fuel"], out_of_revenue=as_zhu
    )
    income = revenue - sum_of(running, *OPERATING_COSTS, *UPKEEP, "vat_and_surtax")
    loan = arrange_loan(
        finance.debt, spending, working_capital, income, borrow_all_working_capital=as_zhu
    )
    decommissioning = np.zeros_like(income)
    last_prices = (1 + finance.inflation) ** (economics.lifetime - 1)
    decommissioning[-1] = economics.decommissioning * capital * last_prices
    earnings = income - decommissioning

    shares = depreciation_shares(finance.tax, economics.lifetime)
    # Zhu writes the working capital off with the rest, and does not recover it.
    depreciation = shares * (capital + loan.capitalised.sum() + as_zhu * working_capital)
    profit = earnings - depreciation - loan.interest
    tax = income_tax(finance.tax, profit)
    running |= {
        "operating_income": income,
        "decommissioning": decommissioning,
        "depreciation": depreciation,
        "interest": loan.interest,
        "profit_before_tax": profit,
        "income_tax": tax,
        "net_profit": profit - tax,
        "unlevered_income_tax": income_tax(finance.tax, earnings - shares * capital),
        "principal": loan.principal,
    }
    building = {
        "capital": spending,
        "construction_interest": loan.capitalised,
        "loan_drawn": loan.drawn,
    }
    lines = {name: np.append(line, np.zeros_like(income)) for name, line in building.items()}
    lines["working_capital"] = np.zeros(built + economics.lifetime)
    lines["working_capital"][built - 1] = working_capital
    lines["working_capital"][-1] = 0.0 if as_zhu else -working_capital
    lines |= {name: np.append(np.zeros(built), line) for name, line in running.items()}
    return lines | _cash_flows(project.case, lines)


def _cash_flows(case: Case, lines: Lines) -> Lines:
    before_tax = lines["operating_income"] - sum_of(
        lines, "capital", "working_capital", "decommissioning"
    )
    after_interest = before_tax - sum_of(lines, "interest", "income_tax")
    borrowed = lines["loan_drawn"] - lines["principal"]
    debt = (borrowed + lines["construction_interest"]).cumsum()
    flows = {
        "debt": np.where(debt > 1e-9 * debt.max(), debt, 0.0),  # a repaid loan leaves round-off
        "project_cash_flow": before_tax - lines["unlevered_income_tax"],
        "equity_cash_flow": after_interest + borrowed,
    }
    if case.finance.convention == "zhu":
        return flows | {"cash_flow": after_interest - lines["construction_interest"]}
    return flows | {"cash_flow": flows[f"{case.finance.cash_flow}_cash_flow"]}
