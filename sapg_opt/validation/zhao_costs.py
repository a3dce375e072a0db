"""Zhao and Yang (2020): the trends that need costs or a year. The weather is the stand-in."""

from dataclasses import replace
from typing import Any

import numpy as np

from sapg_opt.api.finance import finance
from sapg_opt.api.simulate import simulate
from sapg_opt.case.case_file import Case
from sapg_opt.case.loading import load_case
from sapg_opt.results.sold_years import closed_form_of
from sapg_opt.validation.row import Row, reference_figures, trend

SOURCE = "Zhao"
_DESIGN_DNI_W_M2 = (400, 500, 600, 700, 800, 900, 1000)


def rows() -> list[Row]:
    reference, case = reference_figures("zhao-costs"), paper_case()
    return [
        _by_heater(case, reference["heaters"]),
        _by_site(case, reference["annual_dni_kwh_m2"]),
        _by_design_dni(case),
    ]


def paper_case() -> Case:
    """Return the bundled case with the paper's one capital cost, which is linear in aperture."""
    capital = {"collectors": reference_figures("zhao-costs")["capital"]}
    return load_case("trough-600", {"economics.default_costs": False, "economics.capital": capital})


def _by_heater(case: Case, heaters: list[str]) -> Row:
    """Each field is sized for its heater."""
    results = [
        simulate(case.updated({"integration.heaters": [heater], "design.aperture": None}))
        for heater in heaters
    ]
    costs = [result.economics["abatement_cost_per_t"] for result in results]
    quantity = f"abatement cost rises from {heaters[0]} to {heaters[-1]}"
    note = ", ".join(f"{cost:.0f}" for cost in costs) + " CNY/t"
    return trend(SOURCE, quantity, bool((np.diff(costs) > 0).all()), note)


def _by_site(case: Case, annual_dni_kwh_m2: dict[str, float]) -> Row:
    books = finance(case)
    (year,) = books.source.results
    dni = year.hourly["dni_w_m2"]
    costs = {}
    for site, kwh_m2 in annual_dni_kwh_m2.items():
        hourly = year.hourly.assign(dni_w_m2=dni * 1e3 * kwh_m2 / (dni.sum() * year.step_h))
        form: Any = closed_form_of(books.project, replace(year, hourly=hourly))
        costs[site] = form.abatement_cost_per_t
    note = (
        f"{costs['Hohhot']:.0f} and {costs['Jinan']:.0f} CNY/t by Eq. 16, with the stand-in's DNI "
        "scaled to each site's yearly sum"
    )
    return trend(SOURCE, "Hohhot is cheaper than Jinan", costs["Hohhot"] < costs["Jinan"], note)


def _by_design_dni(case: Case) -> Row:
    """Each step must gain less than the one before, and the last under a fifth of the first."""
    yields = []
    for dni_w_m2 in _DESIGN_DNI_W_M2:
        result = simulate(case.updated({"design.dni": f"{dni_w_m2} W/m2", "design.aperture": None}))
        yields.append(1e3 * result.annual["solar_heat_mwh"] / result.design["aperture_m2"])
    gains = np.diff(yields)
    holds = (gains[:-1] > 0).all() and (np.diff(gains) < 0).all() and abs(gains[-1]) < gains[0] / 5
    note = ", ".join(f"{kwh:.0f}" for kwh in yields)
    note += f" kWh/m2 from {_DESIGN_DNI_W_M2[0]} to {_DESIGN_DNI_W_M2[-1]} W/m2"
    return trend(SOURCE, "yield per m2 rises with design DNI, then levels off", bool(holds), note)
