"""What an investor reads off the accounts (Zhu Eqs. 15 to 23; Zhao Eqs. 6 and A1)."""

import numpy as np

from sapg_opt.economics.accounts.cash_flows import OPERATING_COSTS, UPKEEP, discount_rate, sum_of
from sapg_opt.economics.accounts.debt import debt_capacity
from sapg_opt.economics.accounts.operating_years import Lines
from sapg_opt.economics.accounts.project import Project
from sapg_opt.economics.returns import Absent, irr, npv, payback_years

Figure = float | Absent
_NO_DEBT = Absent("there is no debt")

# The label and the unit of each, with ¤ for the currency.
INDICATORS = {
    "capital_cost": ("Capital cost", "¤"),
    "total_investment": ("Total investment", "¤"),
    "equity": ("Equity", "¤"),
    "debt": ("Debt", "¤"),
    "npv": ("NPV", "¤"),
    "irr": ("IRR", "%"),
    "project_irr": ("IRR of the project", "%"),
    "equity_irr": ("IRR of the equity", "%"),
    "static_payback_years": ("Static payback", "years"),
    "dynamic_payback_years": ("Dynamic payback", "years"),
    "lcoe_per_kwh": ("LCOE", "¤/kWh"),
    "abatement_cost_per_t": ("Abatement cost", "¤/t"),
    "roi": ("ROI", "%"),
    "roe": ("ROE", "%"),
    "profit_and_tax_ratio": ("Profit and VAT over investment", "%"),
    "debt_ratio": ("Debt ratio", "%"),
    "min_dscr": ("Lowest DSCR", ""),
    "mean_dscr": ("Mean DSCR", ""),
    "debt_capacity": ("Debt capacity", "¤"),
}


def indicators(project: Project, scope: str, lines: Lines) -> dict[str, Figure]:
    case = project.case
    lifetime, rate, flows = case.economics.lifetime, discount_rate(case), lines["cash_flow"]
    debt = sum_of(lines, "loan_drawn", "construction_interest").sum()
    outlay = sum_of(lines, "capital", "construction_interest", "working_capital")
    investment = outlay[:-lifetime].sum()
    equity = investment - debt if investment - debt > 1e-9 * investment else 0.0
    service = sum_of(lines, "interest", "principal")
    due = service > 1e-9 * debt
    cover = lines["operating_income"][due] / service[due]

    def yearly_over(amount: float, *names: str) -> Figure:
        reason = "there is no equity" if investment else "nothing is invested"
        return _ratio(sum_of(lines, *names).sum() / lifetime, amount, reason)

    return {
        "capital_cost": float(lines["capital"].sum()),
        "total_investment": float(investment),
        "equity": float(equity),
        "debt": float(debt),
        "npv": npv(flows, rate),
        "irr": irr(flows),
        "project_irr": irr(lines["project_cash_flow"]),
        "equity_irr": irr(lines["equity_cash_flow"]),
        "static_payback_years": payback_years(flows),
        "dynamic_payback_years": payback_years(flows, rate),
        "lcoe_per_kwh": _lcoe_per_kwh(project, scope, lines),
        "abatement_cost_per_t": _abatement_cost_per_t(project, scope, lines),
        "roi": yearly_over(investment, "profit_before_tax"),
        "roe": yearly_over(equity, "net_profit"),
        "profit_and_tax_ratio": yearly_over(investment, "profit_before_tax", "vat_and_surtax"),
        "debt_ratio": _ratio(debt, investment, "nothing is invested"),
        "min_dscr": float(cover.min()) if cover.size else _NO_DEBT,
        "mean_dscr": float(cover.mean()) if cover.size else _NO_DEBT,
        "debt_capacity": debt_capacity(
            case.finance.debt, lines["operating_income"][-lifetime:], case.economics.discount_rate
        ),
    }


def _ratio(amount: float, per: float, reason: str) -> Figure:
    return float(amount / per) if per > 0 else Absent(reason)


def _own_costs(lines: Lines) -> np.ndarray:
    return sum_of(lines, "capital", "working_capital", "decommissioning", *UPKEEP)


def _lcoe_per_kwh(project: Project, scope: str, lines: Lines) -> Figure:
    """The retrofit's is per solar electricity, and takes no credit for the fuel saved."""
    economics, costs = project.case.economics, _own_costs(lines)
    mwh = lines["solar_electricity_mwh" if scope == "retrofit" else "generation_mwh"]
    if scope != "retrofit":
        costs = costs + sum_of(lines, *OPERATING_COSTS)
    if project.case.finance.convention == "zhu":  # Eq. 23: the whole investment is in year 0
        costs = costs + sum_of(lines, "construction_interest", "interest", "vat_and_surtax")
        built = len(costs) - economics.lifetime
        costs, mwh = np.append(costs[:built].sum(), costs[built:]), mwh[built - 1 :]
    rate = economics.discount_rate
    return _ratio(npv(costs, rate), 1e3 * npv(mwh, rate), "no electricity is produced")


def _abatement_cost_per_t(project: Project, scope: str, lines: Lines) -> Figure:
    """It is before tax, debt and solar support, which move money but use no resources."""
    if scope != "retrofit":
        return Absent("it is a figure of the retrofit")
    benefit = sum_of(lines, "coal_revenue", "solar_revenue", "capacity_revenue") - sum_of(
        lines, *OPERATING_COSTS
    )
    rate = project.case.economics.discount_rate
    net_cost = npv(_own_costs(lines) - benefit, rate)
    return _ratio(net_cost, npv(lines["co2_avoided_t"], rate), "no CO2 is avoided")
