"""Exports from a plant's historian: a column for each tag, or rows of tag, time and value.

The states that stand in for a value, such as ``Bad Input``, are gaps in any table.
"""

import re

from sapg_opt.series.tables.header import Header
from sapg_opt.series.tables.table import Table

_TAG = re.compile(r"\\\\\S+|(?=.*[.:][A-Z]{2})[\w-]+([.:][\w-]+)+")


def describe(table: Table) -> Header | None:
    columns = table.find(
        tag="tag ?(name)?;point ?name;测点(名称?)?",
        load="value;数?值",
        quality="quality;status;质量",
    )
    in_rows = columns.keys() >= {"tag", "load"}
    if not in_rows and not any(_TAG.fullmatch(name.split(" [")[0]) for name in table.names):
        return None
    return Header("historian export", columns=columns if in_rows else {})
