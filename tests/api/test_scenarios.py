"""One design for several futures, against each future run alone."""

import numpy as np
import pytest

import sapg_opt
from sapg_opt.report.pages.page import report_page

SCENARIOS = [
    {"name": "dull", "weight": 3, "dni_factor": 0.7},
    {"name": "dear coal", "weight": 1, "economics": {"coal_price": "110 USD/t"}},
]
ALONE = [{"site.dni_factor": 0.7}, {"economics.coal_price": "110 USD/t"}]
SHARES = np.array([0.75, 0.25])
TAXED = {"finance.solar_subsidy": "60 USD/MWh", "finance.tax.income": 0.3}
QUICK = {"verify": 0, "marginal_values": False}


@pytest.fixture(scope="module")
def plain(at_daggett, daggett, tmp_path_factory):
    path = tmp_path_factory.mktemp("site") / "week.csv"
    daggett.iloc[2400:2568].to_csv(path)
    return at_daggett("trough-330", TAXED | {"site.weather": str(path)})


@pytest.fixture(scope="module")
def case(plain):
    return plain.updated({"site.scenarios": SCENARIOS})


def alone(built, run, **options):
    return [run(built.updated({"site.scenarios": []} | keys), **options) for keys in ALONE]


@pytest.mark.parametrize("run", [sapg_opt.simulate, sapg_opt.schedule])
def test_the_figures_are_the_weighted_mean_and_each_is_kept(case, run):
    whole, parts = run(case, "mixed", verify=0), alone(case, run, mode="mixed", verify=0)
    for row, part in zip(whole.analysis.scenarios, parts, strict=True):
        assert row["economics"]["npv"] == pytest.approx(part.economics.npv, rel=1e-3)
    mwh = SHARES @ [part.annual.solar_electricity_mwh for part in parts]
    assert whole.annual.solar_electricity_mwh == pytest.approx(mwh, rel=1e-3)
    assert whole.economics.solar_lcoe_per_kwh == pytest.approx(
        parts[0].economics.annual_cost / mwh / 1e3, rel=1e-3
    )
    assert whole.analysis.worst_scenario == "dull"
    booked = SHARES @ [sapg_opt.finance(part).npv for part in parts]
    assert sapg_opt.finance(whole).npv == pytest.approx(booked, rel=1e-3)


@pytest.mark.parametrize("keys", [{}, {"operation.dispatch": "market"}])
def test_the_shared_design_beats_each_futures_own_on_the_mean(case, keys):
    case = case.updated(keys | {"design.fixed": ["dni", "storage", "solar_multiple"]})
    case = case.updated({"economics.capital.factor": 0.45})

    def mean_npv(built):
        results = alone(built, sapg_opt.schedule, objective="project-npv", verify=0)
        return SHARES @ [result.objective.value for result in results]

    best = sapg_opt.optimize(case, "project-npv", **QUICK)
    assert best.objective.value == pytest.approx(mean_npv(best.as_built()), rel=0.01)
    assert sapg_opt.finance(best.as_built()).npv == pytest.approx(best.objective.value, rel=0.01)
    assert best.objective.gap <= 0.01
    for own in alone(case, sapg_opt.optimize, objective="project-npv", **QUICK):
        if not own.sizes.is_built:
            continue
        rival = case.updated({"design.aperture": f"{own.design.aperture_m2} m2"})
        assert mean_npv(rival) <= min(1.002 * best.objective.value, best.objective.bound)


def test_a_target_holds_for_the_mean_and_finance_keeps_it(case):
    keys = {"design.min_co2_avoided_t": 60_000.0, "economics.displaced_emission_factor": "0 t/MWh"}
    best = sapg_opt.optimize(case.updated(keys), "npv", **QUICK)
    dull, dear = (row["annual"]["co2_avoided_t"] for row in best.analysis.scenarios)
    assert dull < 60_000 <= best.annual.co2_avoided_t + 1 < 60_600 < dear
    books = sapg_opt.finance(best.as_built())
    assert books.objective["value"] == pytest.approx(best.objective.value, rel=0.01)


def test_copies_of_one_future_change_nothing(plain):
    copies = plain.updated({"site.scenarios": [{"name": "a"}, {"name": "b", "weight": 5}]})
    one, two = (sapg_opt.optimize(case, **QUICK) for case in (plain, copies))
    assert two.objective.value == pytest.approx(one.objective.value, rel=1e-4)
    assert two.objective.gap <= 0.005


def test_a_folder_a_page_and_a_study_keep_the_scenarios(case, plain, tmp_path):
    dim = tmp_path / "dim.csv"
    (0.9 * sapg_opt.read_weather(plain.site.weather, plain.site).frame).to_csv(dim)
    case = case.updated({"site.scenarios.1.weather": str(dim)})
    result = sapg_opt.simulate(case)
    loaded = sapg_opt.load_result(result.save(tmp_path / "out", report=False))
    assert sapg_opt.finance(loaded).npv == sapg_opt.finance(result).npv
    page = report_page(loaded)
    assert "weighted mean of 2 scenarios" in page
    assert "cannot be shown" not in page
    study = sapg_opt.study(case, risk=True, samples=20, workers=1)
    assert study.risk["check"]["largest_npv_error"] < 0.005 * result.economics.capital_cost


def test_what_scenarios_cannot_do_is_said(case):
    with pytest.raises(sapg_opt.InputError, match=r"site\.scenarios"):
        sapg_opt.OuterModel(case)
    with pytest.raises(sapg_opt.InputError, match=r"'dull'.*absent\.csv"):
        sapg_opt.simulate(case.updated({"site.scenarios.1.weather": "absent.csv"}))
    with pytest.raises(sapg_opt.InputError, match="two are named"):
        case.updated({"site.scenarios.1.name": "dear coal"})
    day = sapg_opt.schedule(case, start="04-12", verify=0)
    assert any("'dull'" in note for note in day.notes)
    flat = case.updated(
        {"site.scenarios": [{"name": "only", "prices": "flat", "coal_price": "9 USD/t"}]}
    )
    result = sapg_opt.simulate(flat, prices="bundled:prices/california.csv")
    assert "site.prices has no effect: every scenario gives its own." in result.warnings
    per_t = 9 + 20 * result.totals.co2_per_coal
    assert result.economics.operating_benefit == pytest.approx(per_t * result.annual.coal_saved_t)
