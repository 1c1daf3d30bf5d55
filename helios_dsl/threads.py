"""Running blocks of numpy work side by side."""

import itertools
import os
import threading
from collections.abc import Callable, Sequence
from functools import cache
from typing import TypeVar

Item = TypeVar("Item")
Answer = TypeVar("Answer")

# Past this, threads queue for the interpreter lock and for memory more than they work.
_MOST_THREADS = 8


def default_threads() -> int:
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    return min(cores, _MOST_THREADS)


def in_threads(work: Callable[[Item], Answer], items: Sequence[Item], threads: int | None = None) -> list[Answer]:
    """The answers in order. If several items fail, the first one's error is raised, however they raced."""
    count = min(threads or default_threads(), len(items))
    if count <= 1:
        return [work(item) for item in items]
    answers: dict[int, Answer] = {}
    failures: dict[int, BaseException] = {}
    tickets = itertools.count()

    def serve() -> None:
        while not failures and (index := next(tickets)) < len(items):
            try:
                answers[index] = work(items[index])
            except BaseException as failure:
                failures[index] = failure

    helpers = [threading.Thread(target=serve, daemon=True) for _ in range(count - 1)]
    try:
        for helper in helpers:
            helper.start()
        serve()
        for helper in helpers:
            helper.join()
    except BaseException as interruption:
        failures[-1] = interruption
    if failures:
        raise failures[min(failures)]
    return [answers[index] for index in range(len(items))]


@cache
def keep_freed_memory() -> None:
    """glibc hands freed memory back to the system until it has seen one larger allocation freed.

    Without this, each block's arrays are faulted in afresh, which takes longer than working on them.
    """
    bytes(30 << 20)
