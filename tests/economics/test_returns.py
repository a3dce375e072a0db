import numpy as np
import numpy_financial as npf
import pytest

from sapg_opt import InputError
from sapg_opt.economics.returns import Absent, annuity_factor, irr, npv, payback_years


def test_npv_and_irr_agree_with_numpy_financial():
    rng = np.random.default_rng(1)
    for _ in range(200):
        outlay = -rng.uniform(50, 500, rng.integers(1, 4))
        flows = np.append(outlay, rng.uniform(0, 80, rng.integers(3, 60)))
        rate = rng.uniform(0, 0.3)
        assert npv(flows, rate) == pytest.approx(npf.npv(rate, flows), rel=1e-10)
        assert irr(flows) == pytest.approx(npf.irr(flows), abs=1e-9)


def test_irr_takes_the_upper_root_when_the_last_year_is_negative():
    assert irr([-100, 230, -132]) == pytest.approx(0.2)  # the roots are 10 % and 20 %
    flows = [-100, *[25] * 20, -380]
    rate = irr(flows)
    assert npf.npv(rate, flows) == pytest.approx(0, abs=1e-8)
    assert npf.npv(rate - 0.01, flows) > 0 > npf.npv(rate + 0.01, flows)
    assert rate > 0.2


@pytest.mark.parametrize(
    ("flows", "reason"),
    [
        ([-100, -5, -5], "no year has a positive"),
        ([0, 0, 0], "nothing is invested"),
        ([5, 5], "nothing is invested"),
        ([-100, 50, 50, -500], "negative at every rate"),
        ([100, -150], "before the outlay"),
    ],
)
def test_an_absent_irr_has_its_reason(flows, reason):
    assert reason in irr(flows).reason


def test_irr_at_the_extremes():
    assert irr([0, -1, 1000]) == pytest.approx(999)
    assert irr([-1e9, 1e3]) == pytest.approx(-1 + 1e-6)
    assert irr([-100, 50, 50]) == pytest.approx(0, abs=1e-12)


def test_payback_is_interpolated_and_lasting():
    assert payback_years([-100, 40, 40, 40]) == pytest.approx(2.5)
    assert payback_years([-100, 110, 121], 0.1) == pytest.approx(1.0)
    assert payback_years([-100, 150, -100, 100]) == pytest.approx(2.5)
    assert isinstance(payback_years([-100, 40, 40]), Absent)
    assert isinstance(payback_years([-100, 150, -60]), Absent)


@pytest.mark.parametrize("rate", [0.0, 1e-12, 0.08])
def test_annuity_factor_is_the_payment_on_a_unit_loan(rate):
    assert annuity_factor(rate, 25) == pytest.approx(-npf.pmt(round(rate, 6), 25, 1))


@pytest.mark.parametrize(("flows", "rate"), [([], 0.1), ([1, np.nan], 0.1), ([1, 2], -1)])
def test_bad_flows_are_refused(flows, rate):
    with pytest.raises(InputError):
        npv(flows, rate)
