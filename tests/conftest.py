import gc
import os
from pathlib import Path

import pandas as pd
import pytest

import sapg_opt
from sapg_opt.case.loading import case_from_dict
from sapg_opt.files import bundled_path


def pytest_sessionfinish():
    """Free the models now: a worker that needs over 5 s for that as it exits is interrupted."""
    gc.collect()
    gc.freeze()


@pytest.fixture(scope="session", autouse=True)
def _private_cache(tmp_path_factory):
    """Keep the tests out of the user's cache. Parallel workers share one."""
    folder = tmp_path_factory.getbasetemp()
    if "PYTEST_XDIST_WORKER" in os.environ:
        folder = folder.parent
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("SAPG_OPT_CACHE", str(folder / "cache"))
        yield


@pytest.fixture(scope="session")
def shared():
    """The folder of real weather, market and peer files, which may not be redistributed."""
    folder = Path(__file__).parents[2] / "shared"
    if not folder.is_dir():
        pytest.skip("the folder of real input files is not beside this checkout")
    return folder


@pytest.fixture(scope="session")
def write_weather():
    """Write the bundled year with its beam scaled, in DNI and GHI alike."""
    source = bundled_path("data", "weather", "daggett.csv")
    head = "".join(source.read_text().splitlines(keepends=True)[:2])
    rows = pd.read_csv(source, skiprows=2)

    def write(path, factor):
        ghi = rows["DHI"] + factor * (rows["GHI"] - rows["DHI"])
        scaled = rows.assign(DNI=(rows["DNI"] * factor).round(), GHI=ghi.round())
        path.write_text(head + scaled.to_csv(index=False, lineterminator="\n"))
        return path

    return write


@pytest.fixture(scope="session")
def daggett():
    return sapg_opt.read_weather("bundled:weather/daggett.csv").frame


@pytest.fixture(scope="session")
def at_daggett():
    """Load a case that can take part of that frame as its weather."""
    place = {"site.latitude": 34.85, "site.longitude": -116.78}
    return lambda name, keys=None: sapg_opt.load_case(name, place | (keys or {}))


@pytest.fixture(scope="session")
def small_case():
    """Three stages, so that each change builds quickly."""
    stages = [
        {"pressure": "2.5 MPa", "efficiency": 0.85, "heater": {"name": "H1", "ttd": "2 K"}},
        {"pressure": "0.6 MPa", "efficiency": 0.88, "heater": {"name": "DEA", "type": "deaerator"}},
        {"pressure": "8 kPa", "efficiency": 0.82},
    ]
    steam = {"pressure": "12 MPa", "temperature": "535 °C", "flow": "100 kg/s"}
    return case_from_dict({"format": 1, "plant": {"main_steam": steam, "stages": stages}})
