"""Running blocks of numpy work side by side."""

import os
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor, wait
from contextlib import suppress
from contextvars import ContextVar, copy_context
from functools import cache
from typing import Any, Generic, TypeVar

Item = TypeVar("Item")
Answer = TypeVar("Answer")

# Past this, threads queue for the interpreter lock and for memory more than they work.
MOST_THREADS = 8
_IN_POOL = ContextVar("in_pool", default=False)


class cached_property(Generic[Answer]):
    """As that of `functools`, which before Python 3.12 has one lock for all instances, so that threads take turns."""

    def __init__(self, compute: Callable[[Any], Answer]) -> None:
        self._compute = compute
        self.__doc__ = compute.__doc__

    def __get__(self, instance: object, owner: type | None = None) -> Answer:
        if instance is None:
            return self  # type: ignore[return-value]
        return vars(instance).setdefault(self._compute.__name__, self._compute(instance))


def default_threads() -> int:
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    return min(cores, MOST_THREADS)


def in_threads(work: Callable[[Item], Answer], items: Sequence[Item], threads: int | None = None) -> list[Answer]:
    """The answers in order. If several items fail, the first one's error is raised, however they raced."""
    if (count := _thread_count(threads, items)) <= 1:
        return list(map(work, items))
    waiting, answers, faults = deque(enumerate(items)), dict[int, Answer](), dict[int, BaseException]()

    def serve() -> None:
        _IN_POOL.set(True)
        with suppress(IndexError):
            while not faults:
                index, item = waiting.popleft()
                try:
                    answers[index] = work(item)
                except BaseException as fault:
                    faults[index] = fault

    # This thread works too. Woken for each answer by `map`, it made a run of small blocks a third slower.
    pool = _pool(os.getpid(), (threads or default_threads()) - 1)
    helpers = [pool.submit(serve) for _ in range(count - 1)]
    try:
        copy_context().run(serve)
    finally:
        waiting.clear()
        # A helper that has not begun is queued behind another caller's, and there is nothing left for it to do.
        wait([each for each in helpers if not each.cancel()])
    if faults:
        raise faults[min(faults)]
    return [answers[index] for index in range(len(items))]


def as_needed(work: Callable[[Item], Answer], items: Sequence[Item], threads: int | None = None) -> Iterator[Answer]:
    """As `in_threads`, for answers too large to hold together: each thread works only one item ahead."""
    if (count := _thread_count(threads, items)) <= 1:
        yield from map(work, items)
        return
    with ThreadPoolExecutor(count, initializer=_IN_POOL.set, initargs=(True,)) as pool:
        coming: deque[Future[Answer]] = deque()
        for item in items:
            coming.append(pool.submit(work, item))
            if len(coming) > count:
                yield coming.popleft().result()
        while coming:
            yield coming.popleft().result()


def prefetched(items: Iterable[Item]) -> Iterator[Item]:
    """The same items, none of which is None, with the next one being made meanwhile."""
    iterator = iter(items)
    with ThreadPoolExecutor(1) as pool:
        coming = pool.submit(lambda: next(iterator, None))
        while (item := coming.result()) is not None:
            coming = pool.submit(lambda: next(iterator, None))
            yield item


@cache
def _pool(process: int, threads: int) -> ThreadPoolExecutor:
    """Kept, since starting a thread is a tenth of a quick run. A forked process has none of its parent's threads."""
    return ThreadPoolExecutor(threads)


def _thread_count(threads: int | None, items: Sequence[object]) -> int:
    if _IN_POOL.get():
        # The pool that this thread is in has the cores already.
        return 1
    return min(threads or default_threads(), len(items))


@cache
def keep_freed_memory() -> None:
    """glibc hands freed memory back to the system until it has seen one larger allocation freed.

    Without this, each block's arrays are faulted in afresh, which takes longer than working on them.
    """
    bytes(30 << 20)
