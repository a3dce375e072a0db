"""The factors on a case that a risk study draws."""

from dataclasses import dataclass, replace

import numpy as np

from sapg_opt.case.case_file import Case
from sapg_opt.errors import InputError
from sapg_opt.studies.draws import at_shares, stream_of

NAMES = {
    "weather_bias": "the weather data's bias",
    "dni_by_year": "the sun from year to year",
    "availability": "the field's availability",
    "soiling": "dirt on the mirrors",
    "capital": "the capital cost",
    "coal_price": "the price of coal",
    "power_price": "the price of power",
    "carbon_price": "the price of carbon",
}
OF_THE_SUN = ("weather_bias", "dni_by_year", "availability", "soiling")


@dataclass(frozen=True, eq=False)
class Factors:
    """One sample. ``dni_by_year`` has a value for each year of operation."""

    dni_by_year: np.ndarray
    weather_bias: float = 1.0
    availability: float = 1.0
    soiling: float = 1.0
    capital: float = 1.0
    coal_price: float = 1.0
    power_price: float = 1.0
    carbon_price: float = 1.0

    @classmethod
    def neutral(cls, case: Case) -> "Factors":
        return cls(np.ones(case.economics.lifetime))

    @property
    def light(self) -> np.ndarray:
        """Dirt dims the beam and leaves the heat losses, just as less DNI does."""
        return self.weather_bias * self.soiling * self.dni_by_year

    def power_over_fuel(self, case: Case) -> float:
        """Return the factor on the one ratio of prices that a schedule follows."""
        coal = case.economics.coal_price_per_t
        carbon = case.economics.carbon_price_per_t * case.plant.coal.co2_t_per_t
        if coal + carbon == 0:
            return self.power_price
        fuel = (self.coal_price * coal + self.carbon_price * carbon) / (coal + carbon)
        return self.power_price / fuel

    def on_money(self, case: Case) -> Case:
        """Return the case for the accounts. The copies skip the checks, which are slow."""
        economics, finance = case.economics, case.finance
        capital = economics.capital.model_copy(
            update={"factor": economics.capital.factor * self.capital}
        )
        on = {"coal": self.coal_price, "electricity": self.power_price, "carbon": self.carbon_price}
        paths = {name: tuple(on[name] * np.array(getattr(finance.index, name))) for name in on}
        finance = finance.model_copy(update={"index": finance.index.model_copy(update=paths)})
        economics = economics.model_copy(update={"capital": capital})
        return case.model_copy(update={"economics": economics, "finance": finance})


def drawn_names(case: Case) -> list[str]:
    """A heat series owes nothing to the weather."""
    has_sun = case.field.technology != "heat-series"
    return [name for name in NAMES if has_sun or name not in OF_THE_SUN]


def draw_factors(case: Case, names: list[str], samples: int, seed: int) -> list[Factors]:
    """Draw a centred Latin hypercube, which gives steadier percentiles than free draws."""
    columns = {}
    for name in names:
        stream = stream_of(f"risk.{name}", seed)
        years = case.economics.lifetime if name == "dni_by_year" else 1
        strata = np.column_stack([stream.permutation(samples) for _ in range(years)])
        values = _values(case, name, (strata + 0.5) / samples)
        columns[name] = values if name == "dni_by_year" else values[:, 0].tolist()
    neutral = Factors.neutral(case)
    return [
        replace(neutral, **{name: column[number] for name, column in columns.items()})
        for number in range(samples)
    ]


def _values(case: Case, name: str, shares: np.ndarray) -> np.ndarray:
    key, given = f"risk.{name}", getattr(case.risk, name)
    drawn = at_shares(key, given, shares.ravel()) if isinstance(given, str) else [given]
    if isinstance(drawn[0], str):
        raise InputError(
            f"{key}: expected a factor on the case's value, with no unit; got {given!r}."
        )
    least, most = (0.3, 1.5) if name in OF_THE_SUN else (0.01, 20.0)
    most = 1 / case.field.availability if name == "availability" else most
    if not least <= min(drawn) <= max(drawn) <= most:
        raise InputError(
            f"{key}: expected factors from {least:g} to {most:.3g}, but {given} gives "
            f"{min(drawn):.3g} to {max(drawn):.3g}."
        )
    return np.resize(drawn, shares.shape)
