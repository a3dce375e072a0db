"""NREL's TMY2: a line for the site, then records of fixed width for each hour's end."""

import re

import pandas as pd

from sapg_opt.errors import InputError
from sapg_opt.series.tables.header import Header, Records

_SITE = re.compile(
    r"\s*\d{5}\s.*?(?P<zone>-?\d+)\s+(?P<north>[NS])\s*(\d+)\s+(\d+)\s+(?P<east>[EW])\s*(\d+)\s+(\d+)"
    r"\s+(?P<elevation>-?\d+)\s*",
    re.IGNORECASE,
)
# Character positions in a record, after its leading space.
_FIELDS = {
    "year": (0, 2),
    "month": (2, 4),
    "day": (4, 6),
    "hour": (6, 8),
    "ghi": (16, 20),
    "dni": (22, 26),
    "dhi": (28, 32),
    "ambient": (66, 70),
    "wind": (94, 97),
}
_RECORD_LENGTH = 141


def unpack(text: str, origin: str) -> Records | None:
    top = [_SITE.fullmatch(line[:200]) for line in text[:10_000].split("\n")[:10]]
    site = next(filter(None, top), None)
    if site is None:
        return None
    first = top.index(site) + 1
    lines = enumerate(text.split("\n")[first:], first + 1)
    records = {row: line.strip() for row, line in lines if re.search(r"\w", line)}
    for row, line in records.items():
        if len(line) != _RECORD_LENGTH:
            raise InputError(
                f"{origin}, row {row}: a TMY2 record has {_RECORD_LENGTH} characters, and this "
                f"one has {len(line)}."
            )
    fields = {role: [line[a:b] for line in records.values()] for role, (a, b) in _FIELDS.items()}
    place = {
        "latitude": (int(site[3]) + int(site[4]) / 60) * (1 if site["north"] in "Nn" else -1),
        "longitude": (int(site[6]) + int(site[7]) / 60) * (1 if site["east"] in "Ee" else -1),
        "zone": float(site["zone"]),
        "elevation": float(site["elevation"]),
    }
    columns = {role: column for column, role in enumerate(_FIELDS)}
    units = {"ambient": "0.1 C", "wind": "0.1 m/s"}
    header = Header("TMY2", "weather", columns, units, place, marks="end")
    return Records(pd.DataFrame(fields, index=list(records)), header=header)
