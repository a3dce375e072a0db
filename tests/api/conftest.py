import pytest

import sapg_opt


@pytest.fixture(scope="session")
def daggett():
    return sapg_opt.read_weather("bundled:weather/daggett.csv").frame


@pytest.fixture(scope="session")
def at_daggett():
    """Load a case that can take part of that frame as its weather."""
    place = {"site.latitude": 34.85, "site.longitude": -116.78}
    return lambda name, keys=None: sapg_opt.load_case(name, place | (keys or {}))
