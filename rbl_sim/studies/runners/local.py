"""Worker processes on this machine.

A pool of the standard library fails completely when one worker dies, and cannot stop one that
hangs. Here each worker has its own pipe, so the job at fault is known and the others go on.
"""

import multiprocessing
import os
import signal
import sys
import threading
import time
from collections.abc import Iterable, Iterator
from contextlib import suppress
from multiprocessing.connection import Connection, wait
from types import ModuleType

from rbl_sim.plugin.transfer import PluginBundle
from rbl_sim.studies.runners.job import Job, Outcome, execute, timed_out

TRIES = 3  # attempts at a job whose worker dies; chosen by hand
# A run stops itself at its timeout. A worker that sends no message for twice that time plus
# this grace period is assumed to hang. A worker sends heartbeats while it compiles.
GRACE = 60.0  # s
# Each is set to 1. The workers already fill the cores, and the last keeps them from importing
# modules from the current folder as they start, which may be untrusted.
_WORKER_VARIABLES = (
    *("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "OPENCV_FOR_THREADS_NUM"),
    "PYTHONSAFEPATH",
)


_STARTING = threading.Lock()  # starting a worker changes the state of the whole process


class _Worker:
    def __init__(self, plugins: PluginBundle | None = None) -> None:
        context = multiprocessing.get_context("spawn")
        self.pipe, child_pipe = context.Pipe()
        arguments = child_pipe, plugins or PluginBundle()
        self.process = context.Process(target=_serve, args=arguments, daemon=True)
        with _STARTING:
            self._start()
        child_pipe.close()
        self.job: Job | None = None
        self.tries, self.deadline = 0, 0.0

    def _start(self) -> None:
        unset = [name for name in _WORKER_VARIABLES if name not in os.environ]
        os.environ.update(dict.fromkeys(unset, "1"))
        # Ctrl-C is for the parent to act on. An ignored signal stays so in the child.
        in_main = threading.current_thread() is threading.main_thread()
        handler = signal.signal(signal.SIGINT, signal.SIG_IGN) if in_main else None
        # A spawned process runs its parent's main module again, unless that module has no file.
        main, sys.modules["__main__"] = sys.modules["__main__"], ModuleType("__main__")
        try:
            self.process.start()
        finally:
            sys.modules["__main__"] = main
            if in_main:
                signal.signal(signal.SIGINT, handler)
            for name in unset:
                del os.environ[name]

    def begin(self, job: Job, tries: int) -> None:
        self.job, self.tries = job, tries
        self.extend_deadline(job)
        with suppress(OSError):  # if it has died, the next read detects that
            self.pipe.send(job)

    def extend_deadline(self, job: Job) -> None:
        self.deadline = time.monotonic() + 2 * job.timeout + GRACE

    def stop(self) -> None:
        self.process.kill()
        self.process.join()
        self.pipe.close()


class LocalRunner:
    """Starts up to ``count`` workers as they are needed, and keeps them between calls."""

    def __init__(self, count: int) -> None:
        self._count, self._plugins = count, PluginBundle.of_registered()
        self._workers: list[_Worker] = []

    def run(self, jobs: Iterable[Job]) -> Iterator[tuple[Job, Outcome]]:
        waiting = iter(jobs)
        self._dispatch(waiting)
        while busy := [worker for worker in self._workers if worker.job]:
            soonest = min(worker.deadline for worker in busy)
            wait([worker.pipe for worker in busy], max(soonest - time.monotonic(), 0))
            done = [result for worker in busy if (result := self._collect(worker))]
            self._dispatch(waiting)
            yield from done

    def close(self) -> None:
        while self._workers:
            self._workers.pop().stop()

    def _dispatch(self, waiting: Iterator[Job]) -> None:
        while sum(bool(worker.job) for worker in self._workers) < self._count:
            job = next(waiting, None)
            if job is None:
                return
            self._idle_worker().begin(job, 1)

    def _idle_worker(self) -> _Worker:
        idle = next((worker for worker in self._workers if not worker.job), None)
        if idle is None:
            self._workers.append(idle := _Worker(self._plugins))
        return idle

    def _collect(self, worker: _Worker) -> tuple[Job, Outcome] | None:
        """A worker's job and its outcome, once the job has ended."""
        job = worker.job
        assert job is not None
        try:
            if worker.pipe.poll():
                message = worker.pipe.recv()
                if isinstance(message, Outcome):
                    worker.job = None
                    return job, message
                worker.extend_deadline(job)
            if time.monotonic() < worker.deadline:
                return None
            outcome = timed_out(job)
        except (EOFError, OSError):
            worker.process.join(GRACE)
            outcome = Outcome("died", f"its worker ended with code {worker.process.exitcode}")
        worker.stop()
        self._workers.remove(worker)
        if outcome.status == "died" and worker.tries < TRIES:
            self._idle_worker().begin(job, worker.tries + 1)
            return None
        return job, outcome


def _serve(pipe: Connection, plugins: PluginBundle) -> None:
    """The main loop of a worker. It sends outcomes, and None as a heartbeat."""
    os.dup2(2, 1)  # standard output is for the parent's results
    threading.Thread(target=_die_with_parent, daemon=True).start()
    from rbl_sim.compiled import on_compile

    with suppress(EOFError, OSError), on_compile(lambda _: pipe.send(None)):
        while True:
            job = pipe.recv()
            with plugins.installed():
                pipe.send(execute(job))


def _die_with_parent() -> None:
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(1)
