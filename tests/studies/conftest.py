import pandas as pd
import pytest

from sapg_opt.files import bundled_path


@pytest.fixture(scope="session")
def write_weather():
    """Write the bundled year with its DNI scaled."""
    source = bundled_path("data", "weather", "daggett.csv")
    head = "".join(source.read_text().splitlines(keepends=True)[:2])
    rows = pd.read_csv(source, skiprows=2)

    def write(path, factor):
        scaled = rows.assign(DNI=(rows["DNI"] * factor).round())
        path.write_text(head + scaled.to_csv(index=False, lineterminator="\n"))
        return path

    return write
