"""Running cells on this machine's cores."""

import os
import shutil
import signal
import tempfile
import threading
from collections import deque
from collections.abc import Sequence
from concurrent.futures import FIRST_COMPLETED, Future, wait
from contextlib import suppress
from multiprocessing import Pipe
from typing import Any

from joblib import cpu_count
from joblib.externals.loky import BrokenProcessPool, ProcessPoolExecutor

from poco_gym.sweeps.cells import Cell
from poco_gym.sweeps.inputs import Inputs
from poco_gym.sweeps.work import ONE_THREAD, Outcome, Outcomes, run_cell


def run_locally(cells: Sequence[Cell], inputs: Inputs, jobs: int | None = None) -> Outcomes:
    """Run ``jobs`` cells at a time, by default one a core.

    Each worker is a pool of its own: a shared pool would fail every cell when one process crashes.
    """
    waiting = deque(cells)
    running: dict[Future[Outcome], tuple[Cell, Any]] = {}
    lifeline, held = Pipe(duplex=False)
    with (
        tempfile.TemporaryDirectory(prefix="poco-gym-", ignore_cleanup_errors=True) as scratch,
        lifeline,
        held,
    ):

        def new_pool() -> Any:
            return ProcessPoolExecutor(1, initializer=_prepare, initargs=(lifeline, scratch), env=ONE_THREAD)

        pools = [new_pool() for _ in range(min(jobs or cpu_count(), len(cells)))]
        idle = list(pools)
        try:
            while waiting or running:
                while waiting and idle:
                    cell, pool = waiting.popleft(), idle.pop()
                    running[pool.submit(run_cell, cell, *inputs.of(cell))] = cell, pool
                for future in wait(running, return_when=FIRST_COMPLETED).done:
                    cell, pool = running.pop(future)
                    try:
                        outcome = future.result()
                    except BrokenProcessPool:
                        outcome = "Its process crashed or was killed, perhaps for want of memory."
                        pools.remove(pool)
                        pool.shutdown()
                        pools.append(pool := new_pool())
                    idle.append(pool)
                    yield cell, outcome
        finally:
            for pool in pools:
                pool.shutdown(kill_workers=pool not in idle)


def _prepare(lifeline: Any, scratch: str) -> None:
    """Make a worker end with the driver, however that ends: only the driver holds the pipe's other end."""

    def watch() -> None:
        with suppress(EOFError, OSError):
            lifeline.recv()
        shutil.rmtree(scratch, ignore_errors=True)
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)  # The driver answers Ctrl-C for all.
    tempfile.tempdir = scratch
    threading.Thread(target=watch, daemon=True).start()
