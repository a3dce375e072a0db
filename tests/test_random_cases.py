"""A small share of ``python -m benchmarks.random_cases``, on a few days of the bundled weather."""

import pytest

from benchmarks.random_cases import ANSWERED, draw, outcome
from sapg_opt.files import bundled_path


@pytest.mark.parametrize("number", [10, 15, 18])
def test_a_random_case_ends_with_an_answer_that_the_flowsheet_confirms(number):
    end, figures = outcome(draw(number, [bundled_path("data", "weather", "daggett.csv")]), days=4)
    assert end == ANSWERED, figures
