"""Every validation row in one table."""

import dataclasses
from collections.abc import Iterable
from importlib import import_module

import pandas as pd

from sapg_opt.errors import InputError, suggestion
from sapg_opt.progress import task

_MODULES_OF = {
    "tespy": ("tespy",),
    "sam": ("sam",),
    "kumar": ("kumar",),
    "zhao": ("zhao", "zhao_costs"),
    "li": ("li",),
    "zhu": ("zhu",),
    "eslick": ("eslick",),
    "almeria": ("almeria",),
    "graz": ("graz",),
    "hybrids": ("hybrids",),
}


def validate(sources: Iterable[str] | None = None) -> pd.DataFrame:
    """Compute each reference figure of the papers, peers and measurements, or of those named.

    Parameters
    ----------
    sources : str or list of str, optional
        Any of ``tespy``, ``sam``, ``kumar``, ``zhao``, ``li``, ``zhu``, ``eslick``,
        ``almeria``, ``graz`` and ``hybrids``.

    Returns
    -------
    pandas.DataFrame
        A row for each figure: ``source``, ``quantity``, ``role``, ``reference``, ``model``,
        ``tolerance`` and ``error`` in ``unit``, ``note`` and ``ok``. The role is ``calibrated`` if
        the figure helped to set an input or a definition, and else ``predicted``.
    """
    names = [sources] if isinstance(sources, str) else sources or _MODULES_OF
    modules: list[str] = []
    for name in names:
        if name.lower() not in _MODULES_OF:
            raise InputError(f"Unknown source '{name}'. {suggestion(name, _MODULES_OF)}")
        modules += _MODULES_OF[name.lower()]
    records = []
    with task("Validating", len(modules)) as advance:
        for module in modules:
            for row in import_module(f"sapg_opt.validation.{module}").rows():
                records.append(dataclasses.asdict(row) | {"error": row.error, "ok": row.ok})
            advance()
    return pd.DataFrame(records)
