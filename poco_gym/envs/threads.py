"""Sharing a large batch's rows with one more thread. Rows are independent, so the numbers do not change."""

import os
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import cache

#: Episodes x loads below which waking a thread costs more than it saves.
SMALLEST_SHARED = 16_000
_OWN_SHARE = 0.56  # The caller starts at once, and the other thread has to wake first.


@cache
def _second_thread() -> ThreadPoolExecutor | None:
    """Return a thread that sleeps between steps, unless this process is meant to keep to one core."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    if cores < 2 or "1" in (os.environ.get("OMP_NUM_THREADS"), os.environ.get("NUMBA_NUM_THREADS")):
        return None
    return ThreadPoolExecutor(1, "poco-gym")


if hasattr(os, "register_at_fork"):  # A child inherits the executor but not its thread.
    os.register_at_fork(after_in_child=_second_thread.cache_clear)


def share_rows(work: Callable[[int, int, int], None], rows: int) -> None:
    """Cover ``rows`` with calls of ``work(first, stop, part)``, where ``part`` is 0 or 1."""
    split = round(_OWN_SHARE * rows)
    try:
        thread = _second_thread() if split < rows else None
        other = thread.submit(work, split, rows, 1) if thread else None
    except RuntimeError:  # The interpreter is shutting down, or may start no thread.
        other = None
    if other is None:
        work(0, rows, 0)
        return
    work(0, split, 0)
    if other.cancel():  # The other core is busy, with torch perhaps. Do not wait for it.
        work(split, rows, 1)
    else:
        other.result()
