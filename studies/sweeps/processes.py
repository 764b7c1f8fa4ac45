"""Do runs in processes on this machine.

The standard library's pools do not fit: one dead worker breaks them without saying which run it
had, their workers outlive a killed parent, and they run the user's script again in each worker.
"""

import os
import pickle
import subprocess
import sys
import threading
from collections import deque
from collections.abc import Generator
from concurrent.futures import FIRST_COMPLETED, ThreadPoolExecutor, wait
from contextlib import suppress
from queue import SimpleQueue
from typing import IO, cast

from ...data.errors import InputError
from .blas import ONE_THREAD
from .job import Outcome, unpacked

_SERVE = f"import sys; sys.path[:] = sys.argv[1:]; from {__name__} import serve; serve()"
_ATTEMPTS = 2
_DEAD = (EOFError, OSError, pickle.UnpicklingError)


def local_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def in_processes(packed: bytes, numbers: list[int], count: int) -> Generator[Outcome, None, None]:
    """Yield each outcome as it comes. Neighbours in `numbers` mostly go to the same worker."""
    workers = [_Worker(packed) for _ in range(count)]
    batches = {worker: deque[int]() for worker in workers}
    batches[workers[0]].extend(numbers)
    threads = ThreadPoolExecutor(count)
    try:
        idle, busy = workers, {}
        while True:
            for worker in idle:
                if batch := batches[worker] or _refilled(batches[worker], *batches.values()):
                    busy[threads.submit(worker.outcome, batch.popleft())] = worker
            if not busy:
                return
            finished = wait(busy, return_when=FIRST_COMPLETED).done
            idle = [busy.pop(future) for future in finished]
            yield from (future.result() for future in finished)
    finally:
        for worker in workers:
            worker.dismiss()
        threads.shutdown()
        for worker in workers:
            worker.reap()


def _refilled(empty: deque[int], *batches: deque[int]) -> deque[int]:
    """Take over the later half of the longest batch."""
    longest = max(batches, key=len)
    for _ in range((len(longest) + 1) // 2):
        empty.appendleft(longest.pop())
    return empty


class _Worker:
    """One process, which is started again if it dies."""

    def __init__(self, packed: bytes) -> None:
        self._packed = packed
        self._process: subprocess.Popen[bytes] | None = None
        self._dismissed = False
        self._lock = threading.Lock()

    def outcome(self, number: int) -> Outcome:
        for _ in range(_ATTEMPTS):
            started = self._process is not None
            try:
                if not started:
                    self._start()
                    started = True
                return cast(Outcome, self._ask(number))
            except _DEAD:
                ending = self.reap()
        if not started:
            raise InputError(f"a worker process could not start ({ending}); use one worker")
        return Outcome(number, "crashed", f"its process died {_ATTEMPTS} times ({ending})")

    def dismiss(self) -> None:
        with self._lock:
            self._dismissed = True
            if self._process:
                self._process.kill()

    def reap(self) -> str:
        with self._lock:
            process, self._process = self._process, None
        if process is None:
            return "no process"
        with suppress(OSError), process:  # closes its pipes, which ends it
            pass
        code = process.wait()
        return f"signal {-code}" if code < 0 else f"exit status {code}"

    def _start(self) -> None:
        with self._lock:
            if self._dismissed:
                raise EOFError
            self._process = subprocess.Popen(
                [sys.executable, "-c", _SERVE, *map(str, sys.path)],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                env=os.environ | ONE_THREAD,
                start_new_session=True,  # Ctrl-C is for the parent, and is no crash of a run
            )
        self._ask(self._packed)

    def _ask(self, message: object) -> object:
        process = self._process
        if not (process and process.stdin and process.stdout):
            raise EOFError
        _send(process.stdin, message)
        return pickle.load(process.stdout)


def serve() -> None:
    """A worker's life: take the job, then answer each run's number with its outcome."""
    requests, answers = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # what strategies and solvers print must stay out of the answers
    inbox: SimpleQueue[bytes | int] = SimpleQueue()

    def listen() -> None:
        with suppress(*_DEAD):
            while True:
                inbox.put(pickle.load(requests))
        os._exit(1)  # the parent is gone, so stop even in the middle of a run

    threading.Thread(target=listen, daemon=True).start()
    job = unpacked(cast(bytes, inbox.get()))
    with suppress(BrokenPipeError):
        _send(answers, "ready")
        while True:
            outcome = job.outcome(cast(int, inbox.get()))
            sys.stdout.flush()
            _send(answers, outcome)


def _send(pipe: IO[bytes], message: object) -> None:
    pickle.dump(message, pipe)
    pipe.flush()
