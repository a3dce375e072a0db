"""Exports from a plant's historian: a column for each tag, or rows of tag, time and value.

The states that stand in for a value, such as ``Bad Input``, are gaps in any table.
"""

import re

import numpy as np

from sapg_opt.series.tables.cells import plain
from sapg_opt.series.tables.header import Header
from sapg_opt.series.tables.table import Table

_TAG = re.compile(r"\\\\\S+|(?=.*[.:][A-Z]{2})[\w-]+([.:][\w-]+)+")


def describe(table: Table) -> Header | None:
    columns = table.find(
        tag="tag ?(name|id)?;(pi )?point ?(name|id)?;(signal|parameter|variable|item)( name)?;kks"
        ";测点(名称?|编[号码])?;点名;位号;标签名?",
        load="value;val;(数|测量|当前)?值",
        quality="quality;status;质量|品质|状态",
    )
    in_rows = columns.keys() >= {"tag", "load"}
    if not in_rows and not any(_TAG.fullmatch(name.split(" [")[0]) for name in table.names):
        return None
    return Header("historian export", columns=columns if in_rows else {})


def is_bad(table: Table, quality: int) -> np.ndarray:
    """Return which rows a loaded column of quality marks as bad."""
    codes, texts = table.distinct(quality)
    return np.array([plain(text).startswith(("bad", "坏", "无效")) for text in texts])[codes]
