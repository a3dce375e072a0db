"""What a provider's file says about itself, so that none of it has to be guessed."""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from sapg_opt.series.tables.layout import Rows


@dataclass(frozen=True)
class Header:
    """The default, which states nothing, is that of a plain table."""

    format: str = "table"
    kind: str | None = None
    """``weather``, ``prices`` or ``load``."""
    columns: dict[str, int] = field(default_factory=dict)
    """By role: a part of the time, a quantity of weather, ``prices``, ``load``, ``running`` (the
    share of a step in which the unit ran), ``quality`` or ``tag``."""
    units: dict[str, str] = field(default_factory=dict)
    """By role, for a heading that names no unit."""
    site: dict[str, float] = field(default_factory=dict)
    """``latitude``, ``longitude``, ``elevation``; ``zone`` if the stamps are on the site's own
    clock, else ``local_zone``."""
    clock: str | float | None = None
    """Of the stamps, as hours from UTC or a zone's name. It says nothing of the site."""
    marks: str | None = None
    """A stamp marks the ``start`` or ``end`` of its step, or an ``instant``."""
    light_after_h: float | None = None
    """How long after its stamp the irradiance holds."""
    date_order: str | None = None
    """For dates that can be read in two ways."""
    where: dict[str, str] = field(default_factory=dict)
    """The rows that count, unless the user picks others."""
    off_the_sun: str = ""
    """Why this provider's stamps need fitting to the sun, if they do."""
    per_step: Callable[[np.ndarray], np.ndarray] | None = None
    """Turns a column of irradiation that may be a running total into that of each step."""
    no_data: tuple[float, ...] | None = None
    """The numbers that stand for a gap. None leaves them to be guessed."""
    unnamed_cells: bool = False
    """Whether a row may have more cells than there are headings."""


@dataclass(frozen=True, eq=False)
class Records:
    """The rows of a file that is no plain table, by the row number that a user sees."""

    frame: pd.DataFrame
    preamble: Rows = field(default_factory=list)
    header: Header | None = None
