"""The names of the objectives, and how results show them."""

from typing import NamedTuple, get_args

from sapg_opt.case.tables.operation_table import DesignObjective
from sapg_opt.economics.accounts.npv_names import NPV_BEFORE_TAX, npv_after_tax
from sapg_opt.errors import InputError, suggestion

DESIGN_OBJECTIVES: tuple[str, ...] = get_args(DesignObjective)
OF_THE_ACCOUNTS = ("project-npv", "equity-npv")
NET_PRESENT_VALUES = ("npv", *OF_THE_ACCOUNTS)  # with these, it may be best to build nothing
OPERATING_BENEFIT = "operating-benefit"
OWN_OBJECTIVE = "custom"  # in a result, where a user has replaced the model's


class Shown(NamedTuple):
    meaning: str
    unit: str  # with ¤ for the currency
    style: str


OBJECTIVES = {
    "lcoe": Shown("solar LCOE", "¤/kWh", ".4f"),
    "plant-lcoe": Shown("LCOE of the whole plant", "¤/kWh", ".5f"),
    "abatement-cost": Shown("abatement cost", "¤/t", ",.2f"),
    "npv": Shown(NPV_BEFORE_TAX, "¤", ",.0f"),
    "project-npv": Shown(npv_after_tax("project"), "¤", ",.0f"),
    "equity-npv": Shown(npv_after_tax("equity"), "¤", ",.0f"),
    "co2": Shown("CO2 avoided", "t", ",.0f"),
    OPERATING_BENEFIT: Shown("operating benefit", "¤", ",.0f"),
    OWN_OBJECTIVE: Shown("value of your objective", "", ",.6g"),
}


def checked_objective(name: object, choices: tuple[str, ...]) -> str:
    spelled = str(name).strip().lower().replace("_", "-")
    if spelled not in choices:
        raise InputError(f"Unknown objective '{name}'. {suggestion(spelled, choices)}")
    return spelled
