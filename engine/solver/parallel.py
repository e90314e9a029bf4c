"""Spreading chunks of work over one shared pool of threads, or over any executor."""

import os
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Executor, Future, ThreadPoolExecutor
from functools import cache
from typing import TypeVar

Chunk = TypeVar("Chunk")
Outcome = TypeVar("Outcome")
Progress = Callable[[float], object]  # called with the share done; it may raise to stop the work

THREADS = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


@cache
def _shared_pool(process: int) -> Executor:
    """One for each process: a forked child inherits its parent's pool, but not the threads."""
    return ThreadPoolExecutor(THREADS, thread_name_prefix="frachiv")


def in_order(
    work: Callable[[Chunk], Outcome], chunks: Iterable[Chunk], executor: Executor | None = None
) -> Iterator[Outcome]:
    """Few chunks wait in the shared pool at a time, so one caller cannot hold up another."""
    window = 2 * THREADS if executor is None else 1024
    waiting: deque[Future[Outcome]] = deque()
    try:
        for chunk in chunks:
            waiting.append((executor or _shared_pool(os.getpid())).submit(work, chunk))
            if len(waiting) >= window:
                yield waiting.popleft().result()
        while waiting:
            yield waiting.popleft().result()
    finally:
        for future in waiting:
            future.cancel()
