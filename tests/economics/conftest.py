import pytest

from sapg_opt import load_case
from sapg_opt.economics.accounts.project import Project, SoldYear
from sapg_opt.economics.annual import YearTotals
from sapg_opt.economics.costs import Sizes
from sapg_opt.economics.defaults import Tanks


@pytest.fixture(scope="session")
def project_with():
    """Make a project of round annual figures, with these keys set."""
    case = load_case("trough-330")
    totals = YearTotals(
        rated_power_mw=300.0,
        baseline_generation_mwh=2e6,
        baseline_revenue=1e8,
        baseline_coal_t=1.5e6,
        co2_per_coal=1.4,
        solar_heat_mwh=1.2e5,
        solar_electricity_mwh=4e4,
        coal_saved_t=1.5e4,
        co2_avoided_t=4.2e4,
        extra_generation_mwh=2e4,
        extra_revenue=1.4e6,
        switching_cost=1e4,
    )
    sizes, tanks = Sizes(9e4, 44.0, 60.0, 30.0), Tanks("direct", 350.0, 220.0)

    def make(settings=None):
        return Project(case.updated(settings or {}), sizes, tanks, (SoldYear(totals, 4e4, 2.4e6),))

    return make
