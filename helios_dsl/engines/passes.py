"""One pass over all the trials of a source, in this process or on a cluster."""

import math
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import nullcontext
from typing import NamedTuple

import numpy as np

from helios_dsl.arrays import Floats
from helios_dsl.engines.audit import AuditEngine
from helios_dsl.engines.requests import Engine, Settings, Want, answer_size
from helios_dsl.engines.suitability import Suitability, Unmatched
from helios_dsl.engines.vector import VectorEngine
from helios_dsl.engines.vector.plan import Plan
from helios_dsl.losses.layout import Batches, Layout
from helios_dsl.threads import in_threads, keep_freed_memory


class Findings(NamedTuple):
    """What one part showed besides its amounts."""

    unmatched: Unmatched
    # Whether a trial has several occurrences that only the file puts in order.
    unordered: bool


class Job:
    """The work of a pass, for one part at a time. It can be pickled."""

    def __init__(self, wants: Sequence[Want], suitability: Suitability | None, settings: Settings) -> None:
        plan = Plan(wants, settings.backend)
        self._engine: Engine = AuditEngine(wants) if settings.audit else VectorEngine(plan, settings.block_rows)
        self._suitability = suitability
        self.wants = wants
        self.order_dependent = plan.depends_on_order()

    def fill(self, layout: Layout, answers: Sequence[Floats], threads: int | None) -> Findings:
        unmatched = self._suitability.check(layout) if self._suitability else {}
        self._engine.fill(layout, answers, threads)
        starts = layout.trial_starts
        unordered = bool(self.order_dependent) and not layout.ordered and bool((starts[1:] - starts[:-1] > 1).any())
        return Findings(unmatched, unordered)

    def answers(self, layout: Layout, threads: int | None) -> tuple[list[Floats], Findings]:
        keep_freed_memory()
        answers = [np.empty(answer_size(want, layout)) for want in self.wants]
        return answers, self.fill(layout, answers, threads)


def run_pass(job: Job, batches: Batches, settings: Settings) -> tuple[list[Floats], list[Findings]]:
    """For wants by trial: each answer for all the trials, or for a `sum` its one figure."""
    keep_freed_memory()
    summed = [want.measure == "sum" for want in job.wants]
    answers = [np.empty(1 if is_sum else batches.trials.size) for is_sum in summed]
    sums: dict[int, list[Floats]] = {}

    def places(first: int, size: int) -> list[Floats]:
        own = [
            np.empty(1) if is_sum else whole[first : first + size]
            for whole, is_sum in zip(answers, summed, strict=True)
        ]
        sums[first] = own
        return own

    if settings.client is not None:
        from helios_dsl.engines.cluster import on_cluster

        findings = []
        for first, size, found, finding in on_cluster(job, batches, settings):
            for place, answer in zip(places(first, size), found, strict=True):
                place[:] = answer
            findings.append(finding)
    else:
        shown = settings.progress if len(batches.parts) > 1 else None
        with shown(len(batches.parts)) if shown else nullcontext(lambda: None) as advance:

            def run(layout: Layout, threads: int | None) -> Findings:
                finding = job.fill(layout, places(layout.first, layout.size), threads)
                advance()
                return finding

            if batches.method == "simulate" and len(batches.parts) > 1:
                # Drawing is most of the work, so each thread draws its own blocks.
                findings = in_threads(lambda part: run(part(), 1), batches.parts, settings.threads)
            else:
                findings = [run(layout, settings.threads) for layout in read_ahead(batches.parts)]
    for index in np.flatnonzero(summed).tolist():
        answers[index][0] = math.fsum(own[index][0] for own in sums.values())
    return answers, findings


def read_ahead(parts: Sequence[Callable[[], Layout]]) -> Iterator[Layout]:
    """Each part's layout in order, with the next one loading meanwhile."""
    if len(parts) == 1:
        yield parts[0]()
        return
    with ThreadPoolExecutor(1) as reader:
        coming = [reader.submit(parts[0])]
        for part in parts[1:]:
            coming.append(reader.submit(part))
            yield coming.pop(0).result()
        yield coming.pop().result()
