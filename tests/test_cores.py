import sys
import threading
from concurrent.futures import ThreadPoolExecutor

import loky
import numpy as np
import pandas as pd
import pytest

import sapg_opt
from sapg_opt.cores import core_count, on_all_cores, on_one_core
from sapg_opt.errors import InputError
from sapg_opt.studies.workers import Workers, open_workers


@pytest.fixture(autouse=True)
def _two_cores(monkeypatch):
    monkeypatch.setenv("SAPG_OPT_CORES", "2")


def test_parts_run_side_by_side_and_come_back_in_order():
    both = threading.Barrier(2, timeout=60)
    assert on_all_cores(lambda n: (both.wait(), n)[1], range(4)) == [0, 1, 2, 3]
    with on_one_core():
        assert set(on_all_cores(lambda _: threading.get_ident(), "ab")) == {threading.get_ident()}


def test_a_batch_is_the_same_on_one_core_and_on_two():
    load, heat_mw = np.random.default_rng(0).uniform([0.5, 0], [1, 30], (600, 2)).T
    points = pd.DataFrame({"load": load, "solar_heat_mw": heat_mw})
    on_two = sapg_opt.Plant("trough-330").solve_many(points)
    with on_one_core():
        pd.testing.assert_frame_equal(
            sapg_opt.Plant("trough-330").solve_many(points), on_two, check_exact=True
        )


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


def test_threads_that_share_a_plant_get_their_own_answers():
    plant = sapg_opt.Plant("trough-330")
    points = np.random.default_rng(1).uniform([0.5, 0], [1, 30], (60, 2))

    def coal_t_h(point):
        return plant.solve(*point).coal_t_h

    interval = sys.getswitchinterval()
    sys.setswitchinterval(1e-5)
    try:
        with ThreadPoolExecutor(4) as threads:
            found = list(threads.map(coal_t_h, points))
    finally:
        sys.setswitchinterval(interval)
    assert found == pytest.approx(list(map(coal_t_h, points)), rel=1e-8)


def test_optimisations_in_threads_agree_and_leave_the_output_alone():
    def aperture_m2(_):
        return sapg_opt.optimize("trough-330", marginal_values=False, verify=0).design.aperture_m2

    stdout = sys.stdout
    with ThreadPoolExecutor(2) as threads:
        first, second = threads.map(aperture_m2, range(2))
    assert first == pytest.approx(second)
    assert sys.stdout is stdout


def test_a_study_keeps_to_the_cores_that_are_allowed(monkeypatch):
    monkeypatch.setenv("SAPG_OPT_CORES", "1")
    assert type(open_workers(None, None, jobs=8)) is Workers
