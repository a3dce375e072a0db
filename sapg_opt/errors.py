"""What can go wrong, as the user sees it."""

import difflib
import warnings
from collections.abc import Iterable


class SapgError(Exception):
    """An error whose message is meant for the user."""

    exit_status = 1


class InputError(SapgError, ValueError):
    """Bad input. The message names the file, key or row, and what was expected."""

    exit_status = 2


class SolveError(SapgError, RuntimeError):
    """Infeasible, unphysical or not converged. The message names the component or the hour."""

    exit_status = 3


class InputWarning(UserWarning):
    """Input that was used, but that the user should look at."""


def warn(message: str) -> None:
    warnings.warn(message, InputWarning, stacklevel=2)


def suggestion(word: str, choices: Iterable[str]) -> str:
    """Return a sentence that offers the closest choice, or else lists them all."""
    by_lower_case = {choice.lower(): choice for choice in choices}
    close = difflib.get_close_matches(word.lower(), by_lower_case, n=1)
    if close:
        return f"Did you mean '{by_lower_case[close[0]]}'?"
    return f"Expected one of: {', '.join(by_lower_case.values())}."
