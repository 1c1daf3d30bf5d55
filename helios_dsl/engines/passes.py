"""One pass over all the trials of a source, in this process or on a cluster."""

import math
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, nullcontext

import numpy as np

from helios_dsl.arrays import Floats
from helios_dsl.engines.cluster import on_cluster
from helios_dsl.engines.job import Job, PartFindings
from helios_dsl.engines.requests import Settings, Want
from helios_dsl.engines.series import ScratchFile, Series, Spilled
from helios_dsl.losses.layout import Batches, Layout, Progress
from helios_dsl.terms.nodes import YEAR
from helios_dsl.threads import Answer, Item, in_threads, keep_freed_memory

# numpy asks for huge pages, which are quick to get, only for an array of at least so many figures.
_HUGE = 1 << 19


def run_pass(
    job: Job, batches: Batches, settings: Settings, scratch: ScratchFile | None = None
) -> tuple[list[Series], list[PartFindings]]:
    """For wants by trial or by year: each answer for all the trials, or for a `sum` its one figure."""
    keep_freed_memory()
    answers = _Answers(job.wants, batches, scratch)
    if settings.has_cluster:
        findings = []
        for first, size, found, finding in on_cluster(job, batches, settings):
            with answers.part(first, size) as places:
                for place, answer in zip(places, found, strict=True):
                    place[:] = answer
            findings.append(finding)
        return answers.collected(), findings

    def run(part: Callable[[], Layout]) -> PartFindings:
        layout = part()
        with answers.part(layout.first, layout.size) as places:
            return job.fill(layout, places, settings.threads)

    # A thread reads or draws a part, lays it out and runs it, all while it is in the cache.
    findings = with_progress(run, batches.parts, settings.threads, settings.progress)
    return answers.collected(), findings


def with_progress(
    work: Callable[[Item], Answer], items: Sequence[Item], threads: int | None, progress: Progress | None
) -> list[Answer]:
    """As `in_threads`, with a display of how many of several items are done."""
    with progress(len(items)) if progress and len(items) > 1 else nullcontext(lambda: None) as advance:

        def run(item: Item) -> Answer:
            found = work(item)
            advance()
            return found

        return in_threads(run, items, threads)


def _arrays(sizes: Sequence[int]) -> Iterator[Floats]:
    """Empty arrays, of which the small ones share an allocation."""
    free = np.empty(0)
    for index, size in enumerate(sizes):
        if size > len(free):
            free = np.empty(size if size >= _HUGE else min(sum(sizes[index:]), 4 * _HUGE // size * size))
        yield free[:size]
        free = free[size:]


class _Answers:
    """Where the parts of a pass put what they find: in memory, or in the scratch file if there is one."""

    def __init__(self, wants: Sequence[Want], batches: Batches, scratch: ScratchFile | None) -> None:
        # How many figures each want has for one trial.
        self._widths = [batches.years if (term.grain, measure) == (YEAR, "values") else 1 for term, measure in wants]
        is_sum = [want.measure == "sum" for want in wants]
        sizes = [batches.trials.size * width for width, each in zip(self._widths, is_sum, strict=True) if not each]
        made: Iterator[Floats | Spilled] = map(scratch.series, sizes) if scratch else _arrays(sizes)
        self._kept: list[Floats | Spilled | list[float]] = [[] if each else next(made) for each in is_sum]

    @contextmanager
    def part(self, first: int, size: int) -> Iterator[list[Floats]]:
        places = [
            kept[first * width : (first + size) * width]
            if isinstance(kept, np.ndarray)
            else np.empty(1 if isinstance(kept, list) else size * width)
            for kept, width in zip(self._kept, self._widths, strict=True)
        ]
        yield places
        for kept, place, width in zip(self._kept, places, self._widths, strict=True):
            if isinstance(kept, Spilled):
                kept.write(first * width, place)
            elif isinstance(kept, list):
                kept.append(place[0])

    def collected(self) -> list[Series]:
        for kept in self._kept:
            if isinstance(kept, np.ndarray):
                kept.flags.writeable = False
        return [np.array([math.fsum(kept)]) if isinstance(kept, list) else kept for kept in self._kept]
