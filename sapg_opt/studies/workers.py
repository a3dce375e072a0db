"""Where the runs of a study are done: in this process, in local ones, or on a Dask cluster."""

import logging
import signal
from collections import Counter, deque
from collections.abc import Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, CancelledError, Future, wait
from typing import Any

import loky

from sapg_opt.cores import allowed_cores
from sapg_opt.errors import InputError, SolveError, warn
from sapg_opt.studies.jobs import Job, Outcome, run_job

_CLIENT_LOG = logging.getLogger("distributed.client")
_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")
_CONNECT_S = 10
_IDLE_S = 20  # after which a process ends itself, so that none outlives a killed study


class Workers:
    """Runs jobs in this process. Subclasses run them elsewhere."""

    attempts = 1

    def room(self) -> int:
        """Return how many jobs to have out at once."""
        return 1

    def submit(self, job: Job) -> Future[Outcome]:
        future: Future[Outcome] = Future()
        future.set_result(run_job(job))
        return future

    def close(self) -> None:
        """Stop what is still running."""

    def outcomes(self, jobs: Sequence[Job]) -> Iterator[tuple[Job, Outcome]]:
        """Yield each job as it ends.

        A dying process takes its neighbours' jobs with it, so those are tried again one at a time.
        """
        waiting, suspects = deque(jobs), deque[Job]()
        running: dict[Future[Outcome], Job] = {}
        failures = Counter[str]()
        while waiting or suspects or running:
            queue, room = (suspects, 1) if suspects or failures else (waiting, self.room())
            while queue and len(running) < room:
                job = queue.popleft()
                running[self.submit(job)] = job
            for future in wait(running, timeout=1.0, return_when=FIRST_COMPLETED).done:
                job = running.pop(future)
                try:
                    outcome = future.result()
                except CancelledError:
                    raise SolveError("The connection to the scheduler was lost.") from None
                except Exception as error:
                    failures[job.id] += 1
                    if failures[job.id] < self.attempts:
                        suspects.append(job)
                        continue
                    reason = " ".join(f"{type(error).__name__}: {error}".split())
                    outcome = Outcome({}, f"The worker failed. {reason}", lasting=False)
                failures.pop(job.id, None)
                yield job, outcome


class LocalWorkers(Workers):
    attempts = 3

    def __init__(self, count: int) -> None:
        self._count = count
        self._pool = self._new_pool()
        self._futures: list[Future[Outcome]] = []

    def _new_pool(self) -> Any:
        return loky.ProcessPoolExecutor(
            self._count,
            timeout=_IDLE_S,
            env=_ONE_THREAD,
            initializer=signal.signal,
            initargs=(signal.SIGINT, signal.SIG_IGN),  # Ctrl-C is the parent's to handle
        )

    def room(self) -> int:
        return self._count

    def submit(self, job: Job) -> Future[Outcome]:
        try:
            future = self._pool.submit(run_job, job)
        except loky.BrokenProcessPool:
            self._pool = self._new_pool()
            future = self._pool.submit(run_job, job)
        self._futures = [*(one for one in self._futures if not one.done()), future]
        return future

    def close(self) -> None:
        self._pool.shutdown(kill_workers=not all(one.done() for one in self._futures))


class ClusterWorkers(Workers):
    """Dask itself gives the job of a lost worker to another."""

    def __init__(self, address: str) -> None:
        try:
            from distributed import Client
        except ImportError:
            raise InputError("A scheduler needs Dask: pip install 'sapg-opt[cluster]'.") from None
        if not isinstance(address, str) or not address.strip():
            raise InputError("scheduler: expected an address, such as tcp://127.0.0.1:8786.")
        try:
            self._client = Client(address, timeout=_CONNECT_S, set_as_default=False)
        except (OSError, ValueError) as error:
            raise InputError(f"Cannot reach a Dask scheduler at {address}: {error}") from None
        _CLIENT_LOG.addFilter(_has_no_traceback)
        self._executor = self._client.get_executor(pure=False)
        if not self._client.nthreads():
            warn(f"The scheduler at {address} has no workers; the study waits for one.")

    def room(self) -> int:
        return 2 * max(len(self._asking(self._client.nthreads)), 1)

    def submit(self, job: Job) -> Future[Outcome]:
        return self._asking(self._executor.submit, run_job, job)

    def _asking(self, request: Any, *arguments: Any) -> Any:
        try:
            if self._client.status == "running":
                return request(*arguments)
        except (OSError, RuntimeError):
            pass
        raise SolveError("The connection to the scheduler was lost.")

    def close(self) -> None:
        self._client.close()
        _CLIENT_LOG.removeFilter(_has_no_traceback)


def _has_no_traceback(record: logging.LogRecord) -> bool:
    """Dask logs one for each call that a lost scheduler breaks. The study says it once."""
    return not record.exc_info


def open_workers(count: int | None, scheduler: str | None, jobs: int) -> Workers:
    if scheduler is not None:
        return ClusterWorkers(scheduler)
    count = min(count or allowed_cores(), jobs)
    return LocalWorkers(count) if count > 1 else Workers()
