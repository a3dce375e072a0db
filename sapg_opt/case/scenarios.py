"""A case with ``site.scenarios`` as one plain case for each."""

import numpy as np

from sapg_opt.case.case_file import Case
from sapg_opt.case.tables.site_table import Scenario

FILES = ("weather", "prices", "load_profile")


def scenario_case(case: Case, scenario: Scenario) -> Case:
    """What the scenario leaves out comes from the case."""
    given = scenario.model_dump(mode="json", exclude_none=True)
    keys = {f"site.{name}": given[name] for name in FILES if name in given}
    keys |= {f"economics.{name}": price for name, price in given["economics"].items()}
    for name in ("dni_factor", "price_factor"):
        if (factor := getattr(scenario, name)) != 1:
            keys[f"site.{name}"] = getattr(case.site, name) * factor
    return case.updated({"site.scenarios": []} | keys)


def shares_of(scenarios: tuple[Scenario, ...]) -> np.ndarray:
    weights = np.array([scenario.weight for scenario in scenarios])
    return weights / weights.sum()
