"""Depreciation, VAT and income tax, over the years of operation."""

import numpy as np

from sapg_opt.case.tables.finance_table import Tax


def depreciation_shares(tax: Tax, lifetime: int) -> np.ndarray:
    """Return each year's share of the investment. They sum to 1."""
    years = tax.depreciation_years or lifetime
    planned: list[float] = []
    if isinstance(tax.depreciation, tuple):
        planned = list(tax.depreciation)
    elif tax.depreciation == "straight-line":
        planned = [1 / years] * years
    else:  # at twice the straight rate, until spreading the rest evenly gives more
        for year in range(years):
            planned.append((1 - sum(planned)) * min(max(2 / years, 1 / (years - year)), 1.0))
    shares = np.zeros(lifetime)
    shares[: len(planned)] = planned[:lifetime]
    shares[-1] += 1 - shares.sum()
    return shares


def vat_and_surtax(
    tax: Tax, added_value: np.ndarray, *, out_of_revenue: bool = False
) -> np.ndarray:
    """Return what VAT (Zhu Eq. 14) and its surtaxes cost the owner. A credit is carried forward.

    ``out_of_revenue`` charges the full rate on the prices as they stand, as Zhu does.
    """
    included = tax.prices_include_vat and not out_of_revenue
    rate = tax.vat / (1 + tax.vat) if included else tax.vat
    vat = rate * _less_losses(added_value, None)
    return vat * (tax.surtax + (included or out_of_revenue))


def income_tax(tax: Tax, profit: np.ndarray) -> np.ndarray:
    return tax.income * (profit if tax.losses == "offset" else _less_losses(profit, tax.loss_years))


def _less_losses(amounts: np.ndarray, carried_years: int | None) -> np.ndarray:
    """Set each loss against the next gains, the oldest loss first."""
    gains, losses = np.maximum(amounts, 0.0), np.maximum(-amounts, 0.0)
    for year in np.flatnonzero(losses):
        end = None if carried_years is None else year + 1 + carried_years
        later = gains[year + 1 : end]
        later -= np.clip(losses[year] - (later.cumsum() - later), 0.0, later)
    return gains
