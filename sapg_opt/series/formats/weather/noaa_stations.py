"""NOAA's SURFRAD and SOLRAD stations, by pvlib's readers: means that end at each stamp, in UTC.

A file has two lines for the site and no headings. Daily files may be joined. All stations lie
west of Greenwich, though SURFRAD leaves out the sign.
"""

import re
import tempfile
from pathlib import Path

import pandas as pd

from sapg_opt.errors import InputError
from sapg_opt.series.tables.header import Header, Records

_SITE = re.compile(
    r"\s*\S[^\n]*\n\s*(?P<latitude>[\d.]+) +-?(?P<longitude>[\d.]+) +(?P<elevation>-?\d+)"
    r" +(?:m|(?P<zone>-\d+)) +version \d+"
)
_RECORD = re.compile(r" *(19|20)\d\d ")
_NAMES = {"dni": "dni", "ghi": "ghi", "dhi": "dhi", "ambient": "temp_air", "wind": "wind_speed"}
_BAD = 1  # of a value's flag


def unpack(text: str, origin: str) -> Records | None:
    site = _SITE.match(text[:1000])
    if site is None:
        return None
    from pvlib.iotools import read_solrad, read_surfrad

    network, read = ("SOLRAD", read_solrad) if site["zone"] else ("SURFRAD", read_surfrad)
    records = {row: line for row, line in enumerate(text.split("\n"), 1) if _RECORD.match(line)}
    top = ["station", site[0].rpartition("\n")[2]]
    with tempfile.TemporaryDirectory() as folder:  # they take only a path
        path = Path(folder) / "station.dat"
        path.write_bytes("\n".join([*top, *records.values()]).encode("ascii", "replace"))
        try:
            data = read(path)[0]
        except (ValueError, TypeError, LookupError, OverflowError) as error:
            reason = str(error).strip().partition("\n")[0]
            raise InputError(f"{origin} is a damaged {network} file: {reason}") from None
    frame = pd.DataFrame({"time": data.index}, index=list(records))
    for role, name in _NAMES.items():
        if name in data:
            frame[role] = data[name].mask(data[f"{name}_flag"] == _BAD).to_numpy()
    place = {
        "latitude": float(site["latitude"]),
        "longitude": -float(site["longitude"]),
        "elevation": float(site["elevation"]),
    }
    columns = {role: column for column, role in enumerate(["date", *frame.columns[1:]])}
    return Records(frame, header=Header(network, "weather", columns, site=place, marks="end"))
