import tomllib
from dataclasses import replace

import pytest

from sapg_opt import InputError, load_case
from sapg_opt.case.money import PER_ENERGY, SUM, Money
from sapg_opt.economics.costs import CostModel, Sizes
from sapg_opt.economics.defaults import Tanks
from sapg_opt.files import bundled_path

BARE = bundled_path("data", "reference", "tespy-600.toml")
OIL_TANKS = Tanks("indirect", 391.0, 293.0)


@pytest.mark.parametrize(
    ("kind", "text", "money"),
    [
        (SUM, "4.2 million EUR", Money(4.2e6, "EUR")),
        (SUM, "3 MUSD", Money(3e6, "USD")),
        (SUM, "3 MXN", Money(3, "MXN")),
        (SUM, "1_000 €", Money(1000, "EUR")),
        (PER_ENERGY, "0.5 RMB/kWh", Money(500, "CNY", "MWh")),
        (PER_ENERGY, "10 $ / GJ", Money(36, "USD", "MWh")),
    ],
)
def test_money_is_read_as_typed(kind, text, money):
    assert kind.parse(text) == money
    assert kind.parse(str(money)) == money


@pytest.mark.parametrize(
    "text", [50, "50", "50 USD/t", "1,000 USD", "-5 USD", "1e999 USD", True, []]
)
def test_bad_money_is_refused(text):
    with pytest.raises(InputError, match="expected a sum of money"):
        SUM.parse(text)


def test_another_currency_needs_a_rate():
    price = {"economics.coal_price": "500 CNY/t"}
    with pytest.raises(InputError, match=r"coal_price is in CNY.*exchange_rates\.CNY"):
        load_case(BARE, price)
    case = load_case(BARE, price | {"economics.exchange_rates.RMB": 0.14})
    assert case.economics.coal_price_per_t == pytest.approx(70)
    with pytest.raises(InputError, match=r"default of economics\.capital\.site is in USD"):
        CostModel(load_case(BARE, {"economics.currency": "EUR"}), OIL_TANKS)


def test_default_costs_follow_the_exchange_rate():
    sizes = Sizes(1e5, 50, 100, 40)
    euros = load_case(BARE, {"economics.currency": "EUR", "economics.exchange_rates.USD": 0.9})
    in_dollars = CostModel(load_case(BARE), OIL_TANKS).annual(sizes)
    assert CostModel(euros, OIL_TANKS).annual(sizes) == pytest.approx(0.9 * in_dollars)


def test_defaults_give_sams_costs_at_sams_sizes():
    """The figures are the outputs of PySAM 7.1.1 for PhysicalTroughSingleOwner."""
    items = CostModel(load_case(BARE), OIL_TANKS).capital_items
    sizes = Sizes(965_632, 626.6, 1870.8, 311.8)
    sam = {
        "site": 24_140_800,
        "collectors": 144_844_800,
        "fluid_system": 57_937_920,
        "storage": 115_988_764,
        "exchanger": 9_990_000,
    }
    assert {item: items[item](sizes) for item in sam} == pytest.approx(sam, rel=0.002)


def test_every_default_has_a_source_and_a_year():
    tables = tomllib.loads(bundled_path("data", "costs", "defaults.toml").read_text())
    entries = [entry for table in tables.values() for entry in table.values()]
    assert len(entries) > 20
    assert all(entry["source"] and 2000 < entry["year"] < 2100 for entry in entries)


@pytest.mark.parametrize("collector", ["trough", "ls-2", "fresnel", "flat-plate", "evacuated-tube"])
def test_twice_the_plant_costs_more_but_not_twice_as_much(collector):
    costs = CostModel(load_case(BARE, {"field.collector": collector}), Tanks("direct", 110, 60))
    one, two = costs.annual(Sizes(5e4, 25, 50, 20)), costs.annual(Sizes(1e5, 50, 100, 40))
    assert one < two < 2 * one
    assert costs.annual(Sizes(0, 0, 0, 0)) == 0


def test_storage_costs_more_over_a_narrower_span():
    sizes = Sizes(0, 0, 100, 0)
    wide, narrow = (
        CostModel(load_case(BARE), Tanks("direct", 300, cold_c)).capital_items["storage"](sizes)
        for cold_c in (200, 250)
    )
    assert narrow == pytest.approx(2 * wide)


def test_given_costs_alone_by_hand():
    economics = {
        "default_costs": False,
        "capital": {"collectors": "200 USD/m2", "exchanger": "100 USD/kW", "contingency": 0.1},
        "scale": {"exchanger": {"exponent": 0.5, "at": "10 MW"}},
        "om": {"fixed": "1000 USD/year", "per_capacity": "2 USD/kW-yr", "per_aperture": "1 USD/m2"},
        "discount_rate": 0,
        "lifetime": 20,
    }
    costs, sizes = CostModel(load_case(BARE, {"economics": economics}), None), Sizes(1e4, 45, 9, 40)
    assert costs.capital(sizes) == pytest.approx(1.1 * (2e6 + 2e6))
    assert costs.annual(sizes) == pytest.approx(4.4e6 / 20 + 1000 + 80_000 + 10_000)
    assert costs.capital(replace(sizes, storage_mwh=99)) == costs.capital(sizes)


def test_om_by_item_replaces_the_default_share():
    costs = CostModel(load_case(BARE, {"economics.om.per_energy": "4 USD/MWh"}), OIL_TANKS)
    assert (costs.om(Sizes(1e5, 50, 0, 50)), costs.per_electricity_mwh) == (0, 4)


def test_an_exponent_needs_its_size():
    with pytest.raises(InputError, match=r"economics\.scale\.collectors\.at"):
        CostModel(load_case(BARE, {"economics.scale.collectors.exponent": 0.9}), OIL_TANKS)
