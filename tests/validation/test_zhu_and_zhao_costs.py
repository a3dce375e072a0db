import pytest

import sapg_opt
from sapg_opt.validation import zhao_costs, zhu


def test_zhus_rows_hold_but_for_the_coal_only_plant():
    rows = zhu.rows()
    assert sum(row.role == "predicted" for row in rows) == 12
    assert [row.quantity for row in rows if not row.ok] == ["LCOE of the coal-only plant"]


def test_zhaos_trends_hold():
    assert [row.ok for row in zhao_costs.rows()] == [True] * 3


@pytest.mark.filterwarnings("ignore::sapg_opt.InputWarning")  # these files have known faults
def test_hohhot_is_cheaper_than_jinan_on_their_own_weather(shared):
    files = ("CHN_Nei.Mongol.Hohhot.534630_CSWD.epw", "CHN_Shandong.Jinan.548230_CSWD.epw")
    hohhot, jinan = (
        sapg_opt.finance(zhao_costs.paper_case(), weather=shared / "weather" / file)
        for file in files
    )
    assert hohhot.closed_form.abatement_cost_per_t < jinan.closed_form.abatement_cost_per_t
    assert hohhot.indicators["abatement_cost_per_t"] < jinan.indicators["abatement_cost_per_t"]
