"""A study's one table, and what is read from it."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from sapg_opt.economics.accounts.case_keys import split_quantity
from sapg_opt.economics.accounts.input_effects import records
from sapg_opt.folders import Files, csv_text, json_text, write_folder
from sapg_opt.results.record import YearRecord
from sapg_opt.results.scenarios import without_numbers
from sapg_opt.studies.jobs import Outcome
from sapg_opt.studies.labels import figure_labels, is_maximised, objective_of
from sapg_opt.studies.variants import Variant

_TEXT = (
    "currency",
    "choice",
    "objective_name",
    "finance_npv_name",
    "worst_scenario",
    "warnings",
    "notes",
)
_EXCEEDED = {"p90": 0.1, "p50": 0.5, "p10": 0.9}


@dataclass(frozen=True)
class Layout:
    """Which columns label the runs, by the kind of study that set them."""

    swept: tuple[str, ...] = ()
    ranked: tuple[str, ...] = ()
    drawn: tuple[str, ...] = ()
    varied: bool = False
    frontier: bool = False


@dataclass(frozen=True, eq=False)
class StudyResult:
    """What `study` returns."""

    name: str
    """The case's."""
    currency: str
    """Of every sum."""
    table: pd.DataFrame
    """One row for each run: its labels, ``status``, its figures and ``error``."""
    layout: Layout
    reused: int = 0
    """How many runs were read back from an earlier attempt."""
    folder: Path | None = None
    """Where the table was saved: in ``out``, unless a file there was open in another program."""
    own_warnings: tuple[str, ...] = ()
    """Those of the study as a whole, which `warnings` opens with."""
    risk: dict[str, Any] | None = None
    """With ``risk``: ``chance_of_loss``, and under ``one_year`` and ``life`` each figure's
    ``p90``, ``p50`` and ``p10``, with the ``drivers`` of its spread."""
    design: YearRecord | None = None
    """With ``risk``: the year of the design that was held, at the case's own inputs."""

    @property
    def labels(self) -> list[str]:
        """The columns that say what each run was given."""
        return list(self.table.columns[1 : self.table.columns.get_loc("status")])

    @property
    def figures(self) -> list[str]:
        """The columns that hold its numbers."""
        after = self.table.columns[self.table.columns.get_loc("status") + 1 :]
        return [name for name in after if name not in (*_TEXT, "rank", "error")]

    @property
    def failed(self) -> pd.DataFrame:
        """The rows of the runs that failed."""
        return self.table[self.table["status"] != "ok"]

    @property
    def warnings(self) -> list[str]:
        """Each kind of warning once, with the number of runs that gave it."""
        kinds: dict[str, list[str]] = {}
        for cell in self.table["warnings"].dropna() if "warnings" in self.table else ():
            for text in cell.splitlines():
                kinds.setdefault(without_numbers(text), []).append(text)
        of_runs = [f"In {len(like)} of the runs, such as: {like[0]}" for like in kinds.values()]
        return [*self.own_warnings, *of_runs]

    def groups(self, keys: Sequence[str]) -> Iterator[tuple[dict[str, Any], pd.DataFrame]]:
        """Yield the finished runs that share these labels, in the order of the table."""
        finished = self.table[self.table["status"] == "ok"]
        if not keys and len(finished):
            yield {}, finished
        for values, rows in finished.groupby(list(keys), sort=False) if keys else ():
            yield dict(zip(keys, values, strict=True)), rows

    def numbers(self, label: str) -> tuple[dict[Any, float], str] | None:
        """Return the number in each value of a label, and their one unit, if it is a quantity."""
        values = self.table.loc[self.table["status"] == "ok", label].tolist()
        quantities = {value: found for value in values if (found := split_quantity(value))}
        units = {unit for _, unit in quantities.values()}
        if len(quantities) < len(set(values)) or len(units) != 1:
            return None
        return {value: number for value, (number, _) in quantities.items()}, units.pop()

    def percentiles(self) -> pd.DataFrame:
        """Return the spread of each figure over the samples. P90 is exceeded by 90 % of them."""
        rows = [
            labels
            | {"figure": name, "samples": len(values), "mean": values.mean()}
            | {level: values.quantile(share) for level, share in _EXCEEDED.items()}
            for labels, runs in self.groups([*self.layout.swept, *self.layout.ranked])
            for name in self.figures
            if len(values := runs[name].dropna())
        ]
        return pd.DataFrame(rows)

    def to_dict(self) -> dict[str, Any]:
        """Return the study as ``--json`` prints it."""
        labels = figure_labels(self.table)
        content = {
            "case": self.name,
            "warnings": self.warnings,
            "currency": self.currency,
            "npv_names": {key: labels[key][0] for key in self.figures if key.endswith("npv")},
            "runs": len(self.table),
            "failed": len(self.failed),
            "reused": self.reused,
            "rows": records(self.table),
        }
        if self.risk is not None and self.design is not None:
            content |= {"risk": self.risk, "design": dict(self.design.design)}
        return content | ({"percentiles": records(self.percentiles())} if self.layout.drawn else {})

    def save(self, folder: str | Path) -> Path:
        """Write ``study.csv``, ``study.json``, ``report.html``, the pictures and percentiles."""
        from sapg_opt.report.pictures.style import png_bytes
        from sapg_opt.studies.study_page import study_page
        from sapg_opt.studies.study_plots import PICTURE_FILES, study_plots

        files: Files = {"study.csv": csv_text(self.table), "study.json": json_text(self.to_dict())}
        if self.layout.drawn:
            files["percentiles.csv"] = csv_text(self.percentiles())
        pictures = dict(study_plots(self))
        files |= {f"{name}.png": png_bytes(figure) for name, figure in pictures.items()}
        files["report.html"] = study_page(self, pictures)
        return write_folder(folder, files, outdated=("percentiles.csv", *PICTURE_FILES))

    def _repr_html_(self) -> str:
        table = self.table.to_html(
            index=False, border=0, max_rows=30, na_rep="", float_format="{:,.6g}".format
        )
        names = self.to_dict()["npv_names"]
        return table + "".join(f"<p><code>{key}</code>: {names[key]}</p>" for key in names)


def tidy_table(
    variants: Sequence[Variant], outcomes: Sequence[Outcome], layout: Layout
) -> pd.DataFrame:
    labels = pd.DataFrame([variant.labels for variant in variants], index=range(len(variants)))
    figures = pd.DataFrame([outcome.figures for outcome in outcomes], index=labels.index)
    figures = figures.astype({name: float for name in figures if name not in _TEXT})
    table = labels.assign(status=["failed" if outcome.error else "ok" for outcome in outcomes])
    if layout.ranked and "objective_value" in figures:
        worst_first = is_maximised(objective_of(figures))
        peers = [labels[n] for n in labels if n not in (*layout.ranked, *layout.drawn, "value")]
        values = figures["objective_value"]
        ranked = values.groupby(peers, dropna=False) if peers else values
        table["rank"] = ranked.rank(method="min", ascending=not worst_first).astype("Int64")
    if layout.frontier and "annual_cost" in figures:
        figures.insert(
            figures.columns.get_loc("npv"),
            "net_annual_cost",
            figures["annual_cost"] - figures["operating_benefit"],
        )
    table = pd.concat([table, figures], axis=1).assign(error=[one.error for one in outcomes])
    table.insert(0, "run", table.index + 1)
    return table
