"""Sums and prices with their currency: ``"500 USD"``, ``"4.2 million EUR"``, ``"500 CNY/t"``."""

import math
import re
import unicodedata
from dataclasses import dataclass
from typing import Annotated, Any

from pydantic import AfterValidator, GetCoreSchemaHandler, GetJsonSchemaHandler
from pydantic_core import CoreSchema, core_schema

from sapg_opt.case.quantities import AREA
from sapg_opt.errors import InputError

_MONEY = re.compile(
    r"\s*(?P<number>[-+]?(?:\d+(?:_\d+)*\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)\s*"
    r"(?:(?P<magnitude>k|M|bn|thousand|million|billion)\s*)??"
    r"(?P<currency>[A-Za-z]{3}|[$€£₹元])\s*(?:/(?P<per>.+))?"
)
_MAGNITUDES = {"k": 1e3, "thousand": 1e3, "M": 1e6, "million": 1e6, "bn": 1e9, "billion": 1e9}
_OTHER_NAMES = {"RMB": "CNY", "$": "USD", "€": "EUR", "£": "GBP", "₹": "INR", "元": "CNY"}
_EACH_YEAR = re.compile(r"(^|[/-])(year|yr|y|a)$")
_LARGEST = 1e18


def currency_code(name: str) -> str:
    code = _OTHER_NAMES.get(name.strip().upper(), name.strip().upper())
    if not re.fullmatch("[A-Z]{3}", code):
        raise InputError(f"expected a currency's three letters, such as USD or CNY, got {name!r}")
    return code


@dataclass(frozen=True)
class Money:
    """An amount in the currency in which it was typed, for one ``per`` if that is a unit."""

    value: float
    currency: str
    per: str = ""

    def __str__(self) -> str:
        return f"{self.value!r} {self.currency}" + (f"/{self.per}" if self.per else "")


@dataclass(frozen=True, eq=False)
class MoneyKind:
    """What money is paid for. As ``Annotated`` metadata, it makes a field read and write text."""

    name: str
    sizes: dict[str, float]  # of each unit, in the first, which is the one that the code uses
    yearly: bool = False

    @property
    def unit(self) -> str:
        return next(iter(self.sizes))

    def parse(self, text: object) -> Money:
        example = Money(50, "USD", self.unit)
        expected = f'expected {self.name} with its currency, such as "{example}"'
        if len(self.sizes) > 1:
            expected += f" (per {', '.join(self.sizes)})"
        if text == 0 and not isinstance(text, bool):
            return Money(0.0, "USD", self.unit)  # nothing is the same in every currency
        match = _MONEY.fullmatch(unicodedata.normalize("NFKC", str(text)).replace("−", "-").strip())
        if match is None:
            raise InputError(f"{expected}; got {text!r}")
        per = re.sub(r"[\s^()]", "", match["per"] or "").lower()
        per = _EACH_YEAR.sub("", per) if self.yearly else per
        size = {unit.lower(): size for unit, size in self.sizes.items()}.get(per)
        if size is None:
            raise InputError(f"{expected}; got {text!r}")
        value = float(match["number"]) * _MAGNITUDES.get(match["magnitude"], 1.0) / size
        if not math.isfinite(value) or not 0 <= value <= _LARGEST:
            raise InputError(f"expected {self.name} from 0 to {_LARGEST:g}, got {text!r}")
        return Money(value, currency_code(match["currency"]), self.unit)

    def __get_pydantic_core_schema__(self, _: Any, __: GetCoreSchemaHandler) -> CoreSchema:
        as_text = core_schema.plain_serializer_function_ser_schema(str)
        return core_schema.no_info_plain_validator_function(self.parse, serialization=as_text)

    def __get_pydantic_json_schema__(self, _: CoreSchema, __: GetJsonSchemaHandler) -> Any:
        units = [f"USD/{unit}" if unit else "USD" for unit in self.sizes]
        text_or_zero = {"type": ["string", "number"], "minimum": 0, "maximum": 0}
        return text_or_zero | {"x-quantity": self.name, "x-units": units}


_POWERS = {"MW": 1.0, "kW": 1e-3, "W": 1e-6}
SUM = MoneyKind("a sum of money", {"": 1.0})
PER_ENERGY = MoneyKind("a price of energy", {"MWh": 1.0, "kWh": 1e-3, "GJ": 1 / 3.6})
PER_MASS = MoneyKind("a price by weight", {"t": 1.0, "kg": 1e-3})
PER_AREA = MoneyKind("a cost per area", AREA.factors)
PER_POWER = MoneyKind("a cost per power", _POWERS)

Currency = Annotated[str, AfterValidator(currency_code)]
Sum = Annotated[Money, SUM]
PerEnergy = Annotated[Money, PER_ENERGY]
PerMass = Annotated[Money, PER_MASS]
PerArea = Annotated[Money, PER_AREA]
PerPower = Annotated[Money, PER_POWER]
YearlySum = Annotated[Money, MoneyKind("a yearly sum of money", {"": 1.0}, yearly=True)]
YearlyPerArea = Annotated[Money, MoneyKind("a yearly cost per area", AREA.factors, yearly=True)]
YearlyPerPower = Annotated[Money, MoneyKind("a yearly cost per power", _POWERS, yearly=True)]
