"""Tell the rows of data from what stands among and below them."""

import re

import numpy as np
import pandas as pd

from sapg_opt.series.tables.cells import is_missing, is_value, is_word, plain
from sapg_opt.series.tables.layout import is_comment

_SUMMARY = re.compile(
    r"(grand |sub ?|daily |monthly )?(totals?|sum|summary|avg|average|mean|max(imum)?|min(imum)?)\b"
    r"|合计|总计|小计|汇总|平均|均价|最[大小高低]"
)
_LONGEST_FOOTER = 100


def data_rows(body: pd.DataFrame, names: list[str], labels: list[int]) -> tuple[np.ndarray, int]:
    """Return which rows are data, and the place of the first summary or legend, or else -1.

    ``labels`` are columns of text in which the data have a time or a number.
    """
    texts = [body[column].to_numpy() for column in labels]
    first = texts[0]
    odd = np.zeros(len(body), dtype=bool)
    for column in texts:
        odd |= np.isin(column.astype("U1"), list("0123456789-"), invert=True)
    skipped, summary = np.zeros((2, len(body)), dtype=bool)
    rows = body.to_numpy() if odd.any() else np.empty(0)
    for at in np.flatnonzero(odd):
        row = [str(cell).strip() for cell in rows[at]]
        sums_up = any(_SUMMARY.match(plain(column[at])) for column in texts)
        if first[at].strip() == (names[labels[0]] or None):
            # The heading of a file that was joined on, or of another table below this one.
            same = all(names[c].startswith(cell) for c, cell in zip(body, row, strict=True))
            coarser = ":" in first[0] and ":" not in first[min(at + 1, len(first) - 1)]
            summary[at:] = not same and (sums_up or coarser)
            skipped[at] = True
        else:
            summary[at] |= sums_up
            skipped[at] = not "".join(row) or is_comment([first[at].strip()])

    def is_data(at: int) -> bool:
        if body.shape[1] == 1 and is_missing(first[at]):
            return True
        return is_value(first[at]) and not any(is_word(column[at]) for column in texts[1:])

    for at in np.flatnonzero(~skipped & ~summary)[: -_LONGEST_FOOTER - 1 : -1]:
        if is_data(at):
            break
        summary[at] = True
    return ~skipped & ~summary, int(np.argmax(summary)) if summary.any() else -1
