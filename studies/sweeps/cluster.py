"""Do runs on a Dask cluster, whose workers need gridbid and none of the input files."""

import threading
import time
import warnings
from collections import deque
from collections.abc import Generator, Iterator
from contextlib import suppress
from functools import lru_cache
from importlib.util import find_spec
from typing import TYPE_CHECKING

from ...data.errors import InputError
from .blas import one_thread
from .job import Outcome, unpacked

if TYPE_CHECKING:
    from distributed import Client, Future

_CONNECT_SECONDS = 10
_SECONDS_WITHOUT_WORKERS = 300
_RUNS_PER_THREAD = 3  # in flight: enough to hide the network's delay
_ONE_AT_A_TIME = threading.Lock()  # IPOPT's linear solver and Python's warnings are process-wide
_job = lru_cache(maxsize=1)(unpacked)


def require_dask() -> None:
    if find_spec("distributed") is None:
        raise InputError("needs Dask; run pip install 'gridbid[dask]'", "scheduler")


def on_cluster(packed: bytes, numbers: list[int], address: str) -> Generator[Outcome, None, None]:
    """Yield each outcome as it comes. Runs start in the order of `numbers`."""
    from distributed import Client

    try:
        client = Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"cannot reach {address}: {error}", "scheduler") from None
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Sending large graph")
            # A task's result, unlike scattered data, is made again if its worker dies.
            job = client.submit(bytes, packed, pure=False)
        suspects = []
        for outcome in _outcomes(client, job, deque(numbers)):
            if outcome.status == "crashed":
                suspects.append(outcome.run)
            else:
                yield outcome
        for number in suspects:  # Dask blames every run that a dead worker held, so try each alone
            yield from _outcomes(client, job, deque([number]))
    except InputError:
        raise
    except Exception as error:
        cause = f"the cluster failed ({type(error).__name__}: {error})"
        raise InputError(cause, "scheduler") from None
    finally:
        client.close()


def _outcomes(client: "Client", job: "Future[bytes]", waiting: deque[int]) -> Iterator[Outcome]:
    from distributed import KilledWorker, wait

    running: dict[Future[Outcome], int] = {}
    staffed = time.monotonic()
    while waiting or running:
        if threads := sum(client.nthreads().values()):
            staffed = time.monotonic()
        elif time.monotonic() - staffed > _SECONDS_WITHOUT_WORKERS:
            raise InputError(f"has had no worker for {_SECONDS_WITHOUT_WORKERS} s", "scheduler")
        while waiting and len(running) < _RUNS_PER_THREAD * max(threads, 1):
            number = waiting.popleft()
            future = client.submit(_outcome, job, number, pure=False, priority=len(waiting))
            running[future] = number
        with client.as_current(), suppress(TimeoutError):
            wait(list(running), timeout=1, return_when="FIRST_COMPLETED")
        for future in [future for future in running if future.done()]:
            number = running.pop(future)
            try:
                yield future.result(timeout=_SECONDS_WITHOUT_WORKERS)
            except KilledWorker:
                yield Outcome(number, "crashed", "each worker that tried it died")


def _outcome(packed: bytes, number: int) -> Outcome:
    with _ONE_AT_A_TIME, one_thread():
        return _job(packed).outcome(number)
