"""Run the variants of a case, saving each at once and skipping those already saved."""

import json
from collections.abc import Sequence
from contextlib import closing
from dataclasses import dataclass
from pathlib import Path

from sapg_opt.api.run_choice import Run
from sapg_opt.case.case_file import Case
from sapg_opt.errors import InputError
from sapg_opt.files import write_atomically
from sapg_opt.progress import task
from sapg_opt.studies.jobs import Job, Outcome, Packer
from sapg_opt.studies.variants import Variant
from sapg_opt.studies.workers import open_workers


@dataclass
class Execution:
    """``reused`` counts the runs that were read back from ``folder``."""

    case: Case
    packer: Packer
    folder: Path | None
    workers: int | None
    scheduler: str | None
    reused: int = 0

    def run(
        self, variants: Sequence[Variant], run: Run, with_finance: bool, with_years: bool = False
    ) -> list[Outcome]:
        """Return an outcome for each variant. Equal variants share one run."""
        planned: list[Job | Outcome] = []
        for variant in variants:
            try:
                case = variant.of(self.case, optimized=run.name == "optimize")
                planned.append(self.packer.pack(case, run, with_finance, with_years))
            except InputError as error:
                planned.append(Outcome({}, str(error)))
        jobs = {job.id: job for job in planned if isinstance(job, Job)}
        if not jobs and planned and isinstance(planned[0], Outcome):
            raise InputError(f"No run of the study is valid. The first: {planned[0].error}")

        done = {name: saved for name in jobs if (saved := self._saved(name))}
        self.reused += len(done)
        if left := [job for name, job in jobs.items() if name not in done]:
            workers = open_workers(self.workers, self.scheduler, len(left))
            with closing(workers), task("Running the study", len(left)) as advance:
                for job, outcome in workers.outcomes(left):
                    done[job.id] = outcome
                    self._save(job.id, outcome)
                    advance()
        return [done[one.id] if isinstance(one, Job) else one for one in planned]

    def _save(self, name: str, outcome: Outcome) -> None:
        if self.folder is not None and outcome.lasting:
            content = json.dumps({"figures": outcome.figures, "error": outcome.error}, indent=1)
            write_atomically(self.folder / f"{name}.json", content)

    def _saved(self, name: str) -> Outcome | None:
        """A damaged file counts as none, so its run is done again."""
        if self.folder is None:
            return None
        try:
            saved = json.loads((self.folder / f"{name}.json").read_text(encoding="utf-8"))
            return Outcome(dict(saved["figures"]), str(saved["error"]))
        except (OSError, ValueError, KeyError, TypeError, RecursionError):
            return None
