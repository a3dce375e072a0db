import os
from concurrent.futures import ThreadPoolExecutor

import loky
import pytest

import sapg_opt
from sapg_opt.errors import InputError, InputWarning, SolveError, warn
from sapg_opt.performance_map.plant_copies import PlantCopies, core_count, on_one_core


@pytest.fixture(autouse=True)
def _two_cores(monkeypatch):
    monkeypatch.setenv("SAPG_OPT_CORES", "2")


def test_a_copy_answers_as_its_plant_and_a_lost_one_is_replaced():
    home = os.getpid()

    def coal(plant, loads, trouble=None):
        if os.getpid() != home and trouble == "dies":
            os._exit(1)
        if os.getpid() != home and trouble == "warns":
            warn("from afar")
        heat_mw = 1e4 if os.getpid() != home and trouble == "fails" else 10.0
        return os.getpid(), [plant.solve(load, heat_mw).coal_t_h for load in loads]

    def shared(trouble=None):
        processes, parts = zip(
            *copies.share(coal, loads, trouble, at_once=range(1, 2)), strict=True
        )
        return len(set(processes)), [value for part in parts for value in part]

    plant, loads = sapg_opt.Plant("trough-330"), [0.5, 0.6, 0.7, 0.8, 0.9]
    copies, expected = PlantCopies(plant, can_be_copied=True), pytest.approx(coal(plant, loads)[1])
    copies.expect(100)
    assert shared() == (1, expected)
    copies.expect(100_000)
    [(_, start)] = copies._copies
    start.result(timeout=120)
    assert shared() == (2, expected)
    with pytest.warns(InputWarning, match="from afar"):
        shared("warns")
    with pytest.raises(SolveError, match="above the limit"):
        shared("fails")
    assert shared("dies") == (1, expected)
    assert shared() == (1, expected)


def test_a_worker_keeps_to_one_core():
    assert core_count() == 2
    with on_one_core():
        assert core_count() == 1
    for pool in (ThreadPoolExecutor(1), loky.ProcessPoolExecutor(1)):
        with pool:
            assert pool.submit(core_count).result() == 1


def test_a_bad_count_is_named(monkeypatch):
    monkeypatch.setenv("SAPG_OPT_CORES", "all")
    with pytest.raises(InputError, match="SAPG_OPT_CORES: expected a whole number"):
        core_count()
