"""The two ways to use solar heat."""

from sapg_opt.errors import InputError, suggestion

FUEL_SAVING = "fuel-saving"
POWER_BOOSTING = "power-boosting"
MODES = (FUEL_SAVING, POWER_BOOSTING)


def checked_mode(mode: object, choices: tuple[str, ...] = MODES) -> str:
    spelled = str(mode).strip().lower().replace("_", "-")
    if spelled not in choices:
        raise InputError(f"Unknown mode '{mode}'. {suggestion(spelled, choices)}")
    return spelled
