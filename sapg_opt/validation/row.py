"""One line of the validation table."""

import tomllib
from dataclasses import dataclass
from typing import Any, Literal

from sapg_opt.files import bundled_path

Role = Literal["calibrated", "predicted"]


@dataclass(frozen=True)
class Row:
    """A reference figure beside the model's. ``tolerance`` is absolute, in ``unit``."""

    source: str
    quantity: str
    role: Role
    reference: float
    model: float
    tolerance: float
    unit: str = ""
    note: str = ""

    @property
    def error(self) -> float:
        return self.model - self.reference

    @property
    def ok(self) -> bool:
        return bool(abs(self.error) <= self.tolerance)


def within_share(
    source: str,
    quantity: str,
    reference: float,
    model: float,
    share: float,
    unit: str,
    note: str = "",
) -> Row:
    """Return the row of a prediction whose tolerance is a share of the reference."""
    return Row(source, quantity, "predicted", reference, model, share * abs(reference), unit, note)


def calibrated(source: str, quantity: str, reference: float, model: float, unit: str) -> Row:
    """Return the row of a design figure that set an input, which must hold to 0.2 %."""
    return Row(
        source, f"{quantity} at design", "calibrated", reference, model, 2e-3 * reference, unit
    )


def trend(source: str, quantity: str, holds: bool, note: str = "") -> Row:
    """Return the row of a predicted order or sign: 1 where it holds and 0 where it does not."""
    return Row(source, quantity, "predicted", 1.0, float(holds), 0.0, "holds", note)


def reference_figures(name: str) -> dict[str, Any]:
    """Read ``data/reference/NAME.toml``."""
    path = bundled_path("data", "reference", f"{name}.toml")
    return tomllib.loads(path.read_text(encoding="utf-8"))
