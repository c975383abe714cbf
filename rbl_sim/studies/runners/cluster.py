"""Workers of a Dask cluster. Jobs carry their own files, so no disk need be shared."""

import logging
import pickle
import threading
from collections.abc import Iterable, Iterator
from concurrent.futures import CancelledError
from contextlib import suppress
from itertools import islice
from typing import Any

from rbl_sim.config.extras import require_extra
from rbl_sim.errors import InputError, SimulationError
from rbl_sim.plugin.transfer import PluginBundle
from rbl_sim.studies.runners.job import Job, Outcome, execute
from rbl_sim.studies.runners.package import simulator_digest

_CONNECT_TIMEOUT, _FIRST_WORKER_TIMEOUT = 15, 600  # s, chosen by hand
_QUEUED = 3  # jobs per worker thread, so that none waits for the network
_PYBULLET_LOCK = threading.Lock()  # PyBullet's settings and the plugins are per process

logger = logging.getLogger(__name__)


class ClusterRunner:
    """Connects when it first has work. Dask itself retries a job whose worker dies."""

    def __init__(self, address: str) -> None:
        require_extra("cluster", "--cluster", "distributed")
        import distributed

        self._dask, self._address = distributed, address
        self._client: Any = None
        # As bytes, since Dask looks for tasks inside the containers of an argument.
        self._plugins = pickle.dumps(PluginBundle.of_registered())

    def run(self, jobs: Iterable[Job]) -> Iterator[tuple[Job, Outcome]]:
        waiting = iter(jobs)
        running: dict[Any, Job] = {}
        capacity, closed = 1, getattr(self._dask.client, "ClosedClientError", OSError)
        while True:
            fresh = list(islice(waiting, max(capacity - len(running), 0)))
            if not (fresh or running):
                return
            try:
                for job in fresh:
                    client = self._connected()
                    arguments = job, simulator_digest(), self._plugins
                    running[client.submit(_execute, *arguments, pure=False)] = job
                with suppress(TimeoutError):  # look again, in case workers have joined
                    self._dask.wait(list(running), timeout=1, return_when="FIRST_COMPLETED")
                done = [
                    (running.pop(one), self._result(one)) for one in list(running) if one.done()
                ]
                capacity = _QUEUED * max(sum(self._client.nthreads().values()), 1)
            except (CancelledError, OSError, closed) as error:
                lost = f"lost the scheduler at {self._address} ({error!r})"
                raise SimulationError(f"{lost}; the same command resumes a study") from None
            yield from done

    def close(self) -> None:
        if self._client is not None:
            with suppress(OSError):
                self._client.close(timeout=5)

    def _connected(self) -> Any:
        if self._client is None:
            try:
                self._client = self._dask.Client(self._address, timeout=_CONNECT_TIMEOUT)
                if not self._client.nthreads():
                    logger.warning("the cluster has no worker yet; waiting for one")
                    self._client.wait_for_workers(1, timeout=_FIRST_WORKER_TIMEOUT)
            except (OSError, ValueError) as error:
                raise InputError(
                    f"--cluster {self._address}: {error}. Start a Dask scheduler and workers, "
                    "and give the scheduler's address, such as tcp://127.0.0.1:8786"
                ) from None
        return self._client

    def _result(self, future: Any) -> Outcome:
        try:
            outcome: Outcome = future.result()
        except self._dask.KilledWorker:
            return Outcome("died", "its workers died")
        except (ImportError, RuntimeError) as error:  # the scheduler unpickles each job too
            raise InputError(
                f"the cluster cannot read a job ({str(error).splitlines()[0]}); install rbl-sim on "
                "the scheduler and on every worker"
            ) from None
        return outcome


def _execute(job: Job, digest: str, plugins: bytes) -> Outcome:
    if digest != simulator_digest():
        raise InputError("a worker has another version of rbl-sim; install the same one everywhere")
    with _PYBULLET_LOCK, pickle.loads(plugins).installed():
        return execute(job)
