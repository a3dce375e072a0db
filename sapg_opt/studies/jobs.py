"""One run of a study, packed with its files so that any process on any machine can do it."""

import functools
import hashlib
import json
import os
import tempfile
import threading
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass
from importlib.metadata import version
from pathlib import Path
from typing import Any

from sapg_opt.api.finance import finance
from sapg_opt.api.run_choice import Run
from sapg_opt.cache import fingerprint
from sapg_opt.case.case_file import Case
from sapg_opt.case.loading import case_from_dict
from sapg_opt.case.section import BUNDLED_PREFIX
from sapg_opt.case.tables.site_table import FLAT_PRICES
from sapg_opt.cores import on_one_core
from sapg_opt.errors import InputWarning, SapgError
from sapg_opt.results.record import YearRecord
from sapg_opt.text import read_bytes

FILE_KEYS = (
    "site.weather",
    "site.prices",
    "site.load_profile",
    "site.scenarios.weather",
    "site.scenarios.prices",
    "site.scenarios.load_profile",
    "field.tower.efficiency_table",
    "field.heat_series.file",
)
_MAX_FILE_BYTES = 200_000_000
# Pyomo and the warnings filter are not safe across the threads of a Dask worker.
_ONE_AT_A_TIME = threading.Lock()


@dataclass(frozen=True)
class Attachment:
    path: str
    content: bytes
    sha256: str


@dataclass(frozen=True)
class Outcome:
    """``lasting`` is false for a failure that another attempt may not meet."""

    figures: Mapping[str, Any]
    error: str = ""
    lasting: bool = True


@dataclass(frozen=True)
class Job:
    """``case`` holds a hash in place of each path, and ``weather`` one for each of its years."""

    case: Mapping[str, Any]
    weather: tuple[str, ...]
    run: Run
    with_finance: bool
    version: str
    attachments: Mapping[str, Attachment]
    with_years: bool = False  # whether to add the totals that the accounts rest on

    @functools.cached_property
    def id(self) -> str:
        """The same for the same inputs, wherever their files lie."""
        inputs = [self.case, self.weather, asdict(self.run), self.with_finance, self.version]
        return fingerprint(json.dumps([*inputs, self.with_years], sort_keys=True))[:20]


class Packer:
    """Makes jobs, and reads each file once."""

    def __init__(self, weather: Sequence[str | Path] = ()) -> None:
        self._read: dict[str, Attachment] = {}
        self._weather = [os.fspath(path) for path in weather]
        self._version = version("sapg-opt")

    def pack(self, case: Case, run: Run, with_finance: bool, with_years: bool = False) -> Job:
        attachments = {}

        def attached(path: str) -> str:
            if path.startswith(BUNDLED_PREFIX) or path == FLAT_PRICES:
                return path
            if path not in self._read:
                content = read_bytes(Path(path).expanduser(), _MAX_FILE_BYTES)
                self._read[path] = Attachment(path, content, hashlib.sha256(content).hexdigest())
            attachments[self._read[path].sha256] = self._read[path]
            return self._read[path].sha256

        content = case.to_dict()
        for table, name in _file_slots(content):
            table[name] = attached(table[name])
        weather = tuple(map(attached, self._weather))
        return Job(content, weather, run, with_finance, self._version, attachments, with_years)


def _file_slots(content: Mapping[str, Any]) -> list[tuple[dict[str, Any], str]]:
    slots = []
    for key in FILE_KEYS:
        *parents, name = key.split(".")
        found: Any = functools.reduce(lambda outer, part: outer.get(part, {}), parents, content)
        tables = found if isinstance(found, list) else [found]
        slots += [(table, name) for table in tables if name in table]
    return slots


def run_job(job: Job) -> Outcome:
    """Never raise: one bad run must not end the study."""
    if job.version != version("sapg-opt"):
        error = f"A worker has sapg-opt {version('sapg-opt')}, but the study has {job.version}."
        return Outcome({}, error, lasting=False)
    with _ONE_AT_A_TIME, on_one_core(), tempfile.TemporaryDirectory(prefix="sapg-opt-") as folder:
        paths = {
            sha256: str(Path(folder, sha256[:12], Path(file.path.replace("\\", "/")).name))
            for sha256, file in job.attachments.items()
        }

        def at_home(text: str) -> str:
            for sha256, path in paths.items():
                text = text.replace(path, job.attachments[sha256].path)
            return text

        try:
            figures, notes = _run(job, paths)
        except SapgError as error:
            return Outcome({}, at_home(str(error)))
        except Exception as error:
            return Outcome({}, at_home(f"{type(error).__name__}: {error}"), lasting=False)
        texts = {"warnings": figures["warnings"], "notes": " ".join(dict.fromkeys(notes))}
        return Outcome(figures | {name: at_home(text) for name, text in texts.items()})


def _run(job: Job, paths: Mapping[str, str]) -> tuple[dict[str, Any], list[str]]:
    for sha256, path in paths.items():
        Path(path).parent.mkdir()
        Path(path).write_bytes(job.attachments[sha256].content)
    content = json.loads(json.dumps(job.case))
    for table, name in _file_slots(content):
        table[name] = paths.get(table[name], table[name])
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", InputWarning)
        weather = [paths.get(name, name) for name in job.weather] or None
        result = job.run(case_from_dict(content), weather=weather)
        figures = _figures(result)
        if job.with_finance:
            books = finance(result)
            figures |= {f"finance_{name}": value for name, value in books.indicators.items()}
            figures["finance_npv_name"] = books.npv_name
            if job.with_years:
                figures["sold_years"] = [year.as_row() for year in books.project.years]
        figures["warnings"] = "\n".join(result.warnings)
    warned = [str(one.message) for one in caught if one.category is InputWarning]
    return json.loads(json.dumps(figures, allow_nan=False)), [*result.notes, *warned]


def _figures(result: YearRecord) -> dict[str, Any]:
    figures = {**result.design, **result.annual, **result.economics}
    if result.objective:
        names = ("name", "value", "bound", "gap")
        figures |= {f"objective_{name}": result.objective[name] for name in names}
    if result.alternatives:
        figures["choice"] = result.alternatives[0].name
    if worst := result.analysis.get("worst_scenario"):
        figures["worst_scenario"] = worst
    if result.verification:
        figures["verification_error"] = result.verification["relative_error"]
    return figures
