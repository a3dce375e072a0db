from dataclasses import replace

import numpy as np
import numpy_financial as npf
import pytest

from sapg_opt import InputError
from sapg_opt.case.tables.finance_table import Tax
from sapg_opt.economics.accounts.appraisal import Appraisal
from sapg_opt.economics.accounts.tariffs import linkage_adjustment_per_mwh
from sapg_opt.economics.accounts.taxes import depreciation_shares, income_tax, vat_and_surtax
from sapg_opt.economics.annual import economic_figures
from sapg_opt.economics.costs import Sizes

TARIFF = {"finance.solar_tariff": "180 USD/MWh"}


def random_economics(rng):
    return {
        "economics.discount_rate": float(rng.choice([0.0, rng.uniform(0, 0.2)])),
        "economics.lifetime": int(rng.integers(1, 50)),
        "economics.construction": rng.dirichlet(np.ones(rng.integers(1, 5))).tolist(),
        "economics.working_capital": rng.uniform(0, 0.1),
        "economics.decommissioning": rng.uniform(0, 0.2),
        "economics.degradation": rng.uniform(0, 0.03),
        "economics.heat_price": f"{rng.uniform(0, 5)} USD/MWh",
        "economics.om": {"share": 0.01, "per_energy": "3 USD/MWh", "payroll": "1e5 USD"},
        "economics.coal_plant.om.per_energy": "2 USD/MWh",
    }


@pytest.mark.parametrize("seed", range(20))
def test_without_tax_debt_and_inflation_the_accounts_equal_the_optimisers_figures(
    project_with, seed
):
    project = project_with(random_economics(np.random.default_rng(seed)))
    annual = economic_figures(project.costs, project.sizes, project.years[0].totals)
    figures = Appraisal(project).figures
    assert figures["retrofit"]["npv"] == pytest.approx(annual["npv"])
    assert figures["retrofit"]["lcoe_per_kwh"] == pytest.approx(annual["solar_lcoe_per_kwh"])
    assert figures["retrofit"]["abatement_cost_per_t"] == pytest.approx(
        annual["abatement_cost_per_t"]
    )
    assert figures["plant"]["lcoe_per_kwh"] == pytest.approx(annual["plant_lcoe_per_kwh"])
    assert figures["baseline"]["lcoe_per_kwh"] == pytest.approx(annual["baseline_lcoe_per_kwh"])
    assert figures["plant"]["npv"] - figures["baseline"]["npv"] == pytest.approx(annual["npv"])


@pytest.mark.parametrize("seed", range(15))
def test_the_books_balance(project_with, seed):
    rng = np.random.default_rng(seed)
    finance = {
        "inflation": rng.uniform(0, 0.06),
        "solar_tariff": f"{rng.uniform(50, 300)} USD/MWh",
        "debt": {
            "share": rng.uniform(0, 1),
            "repayment": ["equal-principal", "annuity", "dscr"][seed % 3],
        },
        "tax": {"income": 0.3, "vat": 0.13, "surtax": 0.1, "depreciation": "declining-balance"},
    }
    result = Appraisal(project_with(random_economics(rng) | {"finance": finance}))
    for scope in ("retrofit", "plant", "baseline"):
        accounts = result.accounts(scope)
        total = accounts.sum()
        assert total["equity_cash_flow"] == pytest.approx(total["net_profit"])
        assert total["principal"] == pytest.approx(
            total["loan_drawn"] + total["construction_interest"]
        )
        assert accounts["debt"].iloc[-1] == 0
    assert result.npv == pytest.approx(npf.npv(result.discount_rate, result.cash_flows))


def test_a_small_project_by_hand(project_with):
    economics = {
        "default_costs": False,
        "capital": {"fixed": "1 million USD"},
        "om": {"fixed": "90000 USD"},
        "coal_price": 0,
        "lifetime": 2,
    }
    finance = {"inflation": 0.1, "debt": {"share": 0.5, "interest": 0.1}, "tax": {"income": 0.2}}
    result = Appraisal(project_with({"economics": economics, "finance": finance}))
    accounts = result.accounts()
    # Income is 1.3 and 1.43 million. The debt is 525,000 with half a year of interest.
    assert accounts["interest"].tolist() == pytest.approx([0, 52_500, 26_250])
    assert accounts["income_tax"].tolist() == pytest.approx([0, 147_000, 178_250])
    assert accounts["equity_cash_flow"].tolist() == pytest.approx([-5e5, 838_000, 963_000])
    assert result.cash_flows == pytest.approx([-1e6, 1_140_000, 1_244_000])
    assert result.indicators["min_dscr"] == pytest.approx(1.3e6 / 315_000)
    assert result.indicators["roe"] == pytest.approx((588_000 + 713_000) / 2 / 5e5)


def test_the_taxes_of_a_small_project_by_hand(project_with):
    economics = {
        "default_costs": False,
        "capital": {"fixed": "1 million USD"},
        "coal_price": "20 USD/t",
        "lifetime": 2,
        "decommissioning": 0.1,
    }
    tax = {"income": 0.25, "vat": 0.25, "surtax": 0.1, "prices_include_vat": True}
    finance = {"solar_subsidy": "7.5 USD/MWh", "tax": tax | {"depreciation": [0.7, 0.3]}}
    accounts = Appraisal(project_with({"economics": economics, "finance": finance})).accounts()
    # Sales of 1.4, support of 0.3 and fuel of -0.3 million add 2 million, a fifth of which is VAT.
    assert accounts["vat_and_surtax"].tolist() == pytest.approx([0, 440_000, 440_000])
    # With 10,000 for switching, 1.55 million is left before depreciation and decommissioning.
    for line in ("income_tax", "unlevered_income_tax"):
        assert accounts[line].tolist() == pytest.approx([0, 850_000 / 4, 1_150_000 / 4])
    assert accounts["cash_flow"].tolist() == pytest.approx([-1e6, 1_337_500, 1_162_500])


def test_the_project_cash_flow_ignores_the_debt_and_the_equitys_does_not(project_with):
    taxed = TARIFF | {"finance.tax.income": 0.25}
    loan = taxed | {"finance.debt.share": 0.7}
    plain, levered = Appraisal(project_with(taxed)), Appraisal(project_with(loan))
    equity = Appraisal(
        project_with(loan | {"finance.cash_flow": "equity", "finance.cost_of_equity": 0.12})
    )
    assert levered.cash_flows == pytest.approx(plain.cash_flows)
    assert equity.irr > plain.irr > 0.049
    assert equity.npv == pytest.approx(npf.npv(0.12, equity.cash_flows))


def test_an_annuity_agrees_with_numpy_financial(project_with):
    debt = {"share": 0.7, "interest": 0.06, "years": 12, "repayment": "annuity"}
    result = Appraisal(project_with({"finance.debt": debt}))
    repaying = result.accounts().loc[1:12]
    owed, periods = result.indicators["debt"], np.arange(1, 13)
    assert repaying["interest"].to_numpy() == pytest.approx(-npf.ipmt(0.06, periods, 12, owed))
    assert repaying["principal"].to_numpy() == pytest.approx(-npf.ppmt(0.06, periods, 12, owed))


def test_debt_sized_by_dscr_keeps_that_ratio_unless_it_is_capped(project_with):
    debt = {"finance.inflation": 0.03, "finance.debt": {"repayment": "dscr", "dscr": 1.5}}
    figures = Appraisal(project_with(debt)).indicators
    assert (figures["min_dscr"], figures["mean_dscr"]) == pytest.approx((1.5, 1.5))
    capped = Appraisal(project_with(debt | TARIFF | {"finance.debt.share": 0.3})).indicators
    assert capped["equity"] == pytest.approx(0.7 * capped["capital_cost"])
    assert capped["min_dscr"] > 1.5


def test_a_loan_cannot_outlast_the_project(project_with):
    with pytest.raises(InputError, match=r"finance\.debt\.years"):
        Appraisal(project_with({"finance.debt.years": 30}))


@pytest.mark.parametrize(
    ("keys", "taxes"),
    [
        ({}, [0, 0, 0, 0, 35]),
        ({"loss_years": 2}, [0, 0, 0, 20, 50]),
        ({"loss_years": 0}, [0, 0, 20, 30, 50]),
        ({"losses": "offset"}, [-55, -10, 20, 30, 50]),
    ],
)
def test_losses_are_carried_forward(keys, taxes):
    profit = np.array([-110.0, -20, 40, 60, 100])
    assert income_tax(Tax(income=0.5, **keys), profit).tolist() == pytest.approx(taxes)


def test_vat_costs_what_the_prices_leave_to_the_owner():
    added = np.array([-50.0, 175])
    tax = Tax(vat=0.25, surtax=0.1)
    assert vat_and_surtax(tax, added).tolist() == pytest.approx([0, 3.125])
    assert vat_and_surtax(tax, added, out_of_revenue=True).tolist() == pytest.approx([0, 34.375])
    included = Tax(vat=0.25, surtax=0.1, prices_include_vat=True)
    assert vat_and_surtax(included, added).tolist() == pytest.approx([0, 27.5])


def test_depreciation():
    declining = Tax(depreciation="declining-balance", depreciation_years=5)
    assert depreciation_shares(declining, 6) == pytest.approx([0.4, 0.24, 0.144, 0.108, 0.108, 0])
    assert depreciation_shares(Tax(depreciation_years=4), 3) == pytest.approx([0.25, 0.25, 0.5])
    assert depreciation_shares(Tax(depreciation=(0.5, 0.3)), 4) == pytest.approx([0.5, 0.3, 0, 0.2])


def test_separate_tariffs(project_with):
    tariffs = TARIFF | {"finance.coal_tariff": "40 USD/MWh", "finance.support_years": 10}
    plant = Appraisal(project_with(tariffs)).accounts("plant")
    solar = plant["solar_revenue"] + plant["solar_support"]
    assert solar[[10, 11]].tolist() == pytest.approx([4e4 * 180, 4e4 * 40])
    assert plant["coal_revenue"][1] == pytest.approx((2.02e6 - 4e4) * 40)


def test_linkage_is_zhus_equation_beyond_the_dead_band():
    cents_per_kwh = 50 * 315 * 7000 / 5000 / 10_000
    assert linkage_adjustment_per_mwh(80, 315, 30) == pytest.approx(10 * cents_per_kwh)
    assert linkage_adjustment_per_mwh(-80, 315, 30, 0.5) == pytest.approx(-5 * cents_per_kwh)
    assert linkage_adjustment_per_mwh(29, 315, 30) == 0


def test_full_linkage_returns_a_rise_of_coal_a_year_later(project_with):
    linkage = {"base_price": "29.5 USD/t", "dead_band": 0}
    settings = {"finance.linkage": linkage, "finance.index.coal": [1, 1.2, 1, 1]}
    accounts = Appraisal(project_with(settings)).accounts("baseline")
    more = accounts - accounts.loc[1]
    assert more["coal_revenue"][[2, 3, 4]].tolist() == pytest.approx([0, more["fuel"][2], 0])
    assert more["fuel"][2] == pytest.approx(0.2 * 29.5 * 1.5e6)


def test_years_are_used_in_turn_and_degrade(project_with):
    project = project_with({"economics.degradation": 0.1, "economics.lifetime": 3})
    good = project.years[0]
    poor = replace(good, totals=replace(good.totals, solar_electricity_mwh=3e4))
    accounts = Appraisal(replace(project, years=(good, poor))).accounts()
    assert accounts["solar_electricity_mwh"].tolist() == pytest.approx([0, 4e4, 2.7e4, 3.24e4])


@pytest.mark.parametrize(
    ("name", "key", "unit"),
    [
        ("solar_tariff_per_mwh", "finance.solar_tariff", "MWh"),
        ("solar_subsidy_per_mwh", "finance.solar_subsidy", "MWh"),
        ("carbon_price_per_t", "economics.carbon_price", "t"),
    ],
)
def test_a_break_even_price_breaks_even(project_with, name, key, unit):
    settings = {"finance.tax.income": 0.25, "finance.inflation": 0.02, "finance.debt.share": 0.6}
    price = Appraisal(project_with(settings)).break_even["retrofit"][name]
    at_price = Appraisal(project_with(settings | {key: f"{price} USD/{unit}"}))
    assert at_price.npv == pytest.approx(0, abs=1)
    assert at_price.irr == pytest.approx(0.08)


def test_building_nothing_has_absent_figures_with_reasons(project_with):
    project = project_with()
    (year,) = project.years
    added = [
        name for name in vars(year.totals) if not name.startswith(("baseline", "rated", "co2_per"))
    ]
    idle = type(year)(replace(year.totals, **dict.fromkeys(added, 0.0)), 0.0, 0.0)
    content = Appraisal(replace(project, sizes=Sizes(0, 0, 0, 0), years=(idle,))).to_dict()
    assert (content["npv"], content["irr"], content["lcoe_per_kwh"]) == (0, None, None)
    assert content["absent"]["irr"] == "nothing is invested"
    assert "solar" in content["absent"]["break_even_solar_tariff_per_mwh"]


def with_capacity_revenue(project):
    (year,) = project.years
    totals = replace(year.totals, capacity_revenue=3e5)
    return replace(project, years=(replace(year, totals=totals),))


def test_each_line_follows_its_own_price_path(project_with):
    keys = {
        "economics.lifetime": 3,
        "economics.carbon_price": "10 USD/t",
        "economics.degradation": 0.1,
        "economics.decommissioning": 0.2,
        "finance.inflation": 0.05,
        "finance.escalation": {"coal": 0.3, "carbon": 0.5},
    }
    project = with_capacity_revenue(project_with(keys))
    last = Appraisal(project).accounts().iloc[-1]
    aged, prices = 0.9**2, 1.05**2
    assert last["capacity_revenue"] == pytest.approx(3e5 * aged * prices)
    assert last["carbon"] == pytest.approx(-1.5e4 * aged * 1.4 * 10 * prices * 1.5**2)
    assert last["decommissioning"] == pytest.approx(
        0.2 * project.costs.capital(project.sizes) * prices
    )


def test_a_capacity_payment_lowers_the_abatement_cost_but_not_the_cost_of_power(project_with):
    plain, paid = project_with(), with_capacity_revenue(project_with())
    before, after = (economic_figures(p.costs, p.sizes, p.years[0].totals) for p in (plain, paid))
    assert after["plant_lcoe_per_kwh"] == pytest.approx(before["plant_lcoe_per_kwh"])
    lower = before["abatement_cost_per_t"] - 3e5 / 4.2e4
    assert Appraisal(paid).indicators["abatement_cost_per_t"] == pytest.approx(lower)
