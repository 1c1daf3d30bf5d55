"""Spreading a pass over a dask.distributed cluster. The figures are those of one process."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, nullcontext, suppress
from functools import partial
from typing import Any, NamedTuple

import attrs

from helios_dsl.arrays import Floats
from helios_dsl.diagnostics import HeliosError, error
from helios_dsl.engines.job import Job, PartFindings
from helios_dsl.engines.requests import Settings
from helios_dsl.extras import require_extra
from helios_dsl.losses.layout import Batches, Layout
from helios_dsl.losses.slicing import detached, in_runs
from helios_dsl.terms.needs import needs_of
from helios_dsl.threads import Answer

Part = Callable[[], Layout]

_MOST_TASKS = 512
_ROWS_IN_TASK = 1 << 20
_CONNECT_SECONDS = 10


class PartAnswers(NamedTuple):
    """What a worker found for the `size` trials from `first`."""

    first: int
    size: int
    answers: list[Floats]
    findings: PartFindings


@contextmanager
def connected(address: str | None) -> Iterator[Any]:
    """A client of the scheduler at this address, if there is one."""
    if address is None:
        yield None
        return
    require_extra("cluster", "running on a cluster", "distributed")
    from distributed import Client

    try:
        client = Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)  # type: ignore[no-untyped-call]
    except (OSError, ValueError) as cause:
        hint = "give the address that `dask scheduler` printed, such as tcp://127.0.0.1:8786"
        raise error("cluster-failed", f"cannot reach a scheduler at {address}: {cause}", hint) from None
    try:
        yield client
    finally:
        # If the scheduler has gone, the run has said so already.
        with suppress(OSError):
            client.close()  # type: ignore[no-untyped-call]


def on_cluster(job: Job, batches: Batches, settings: Settings) -> Iterator[PartAnswers]:
    """Each part's answers, in order."""
    parts = _slices(batches, job) if batches.is_in_memory else batches.parts
    return answers_from([partial(_run_part, job, part) for part in parts], settings)


def answers_from(works: Sequence[Callable[[], Answer]], settings: Settings) -> Iterator[Answer]:
    """What each gives on a worker, in order. Dask runs again whatever a lost worker was running or holding."""
    client = settings.client
    try:
        client.wait_for_workers(1, timeout=_CONNECT_SECONDS)
    except TimeoutError:
        raise error("cluster-failed", "the cluster has no workers", "start one with `dask worker ADDRESS`") from None
    step = -(-len(works) // _MOST_TASKS)
    # Opaque to Dask, which would otherwise look through the jobs and the parts for keys of its own.
    tasks = [partial(_run_each, works[start : start + step]) for start in range(0, len(works), step)]
    futures = [client.submit(task, pure=False) for task in tasks][::-1]
    try:
        with settings.progress(len(futures)) if settings.progress else nullcontext(lambda: None) as advance:
            while futures:
                pieces = _result(futures[-1])
                futures.pop().release()
                yield from pieces
                advance()
    finally:
        if futures and client.status == "running":
            with suppress(OSError):
                client.cancel(futures)


def _result(future: Any) -> list[Any]:
    try:
        return future.result()
    except (HeliosError, MemoryError):
        raise
    except Exception as cause:
        hint = (
            "the scheduler must stay up; every worker needs this version of Helios, and the loss files at the same path"
        )
        raise error("cluster-failed", f"the cluster failed: {type(cause).__name__}: {cause}", hint) from cause


def _run_each(works: Sequence[Callable[[], Answer]]) -> list[Answer]:
    return [work() for work in works]


def _run_part(job: Job, part: Part) -> PartAnswers:
    layout = part()
    return PartAnswers(layout.first, layout.size, *job.answers(layout, 1))


def _slices(batches: Batches, job: Job) -> list[Part]:
    """A table in memory, as parts that each carry only their own rows, and the columns that the job reads."""
    keys = needs_of((want.term for want in job.wants), None).columns or frozenset()
    runs = [part() for part in in_runs(batches, _ROWS_IN_TASK)]
    if not keys <= runs[0].columns.keys():
        job.answers(runs[0], 1)
    return [partial(attrs.evolve, detached(run, keys)) for run in runs]
