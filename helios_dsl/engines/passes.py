"""One pass over all the trials of a source, in this process or on a cluster."""

import math
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, nullcontext
from typing import NamedTuple

import numpy as np

from helios_dsl.arrays import Floats
from helios_dsl.engines.audit import AuditEngine
from helios_dsl.engines.requests import Engine, Settings, Want, answer_size
from helios_dsl.engines.series import ScratchFile, Series, Spilled
from helios_dsl.engines.suitability import Suitability, Unmatched
from helios_dsl.engines.vector import VectorEngine
from helios_dsl.engines.vector.plan import Plan
from helios_dsl.losses.layout import Batches, Layout
from helios_dsl.threads import in_threads, keep_freed_memory


class PartFindings(NamedTuple):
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

    def fill(self, layout: Layout, answers: Sequence[Floats], threads: int | None) -> PartFindings:
        unmatched = self._suitability.check(layout) if self._suitability else {}
        self._engine.fill(layout, answers, threads)
        starts = layout.trial_starts
        unordered = bool(self.order_dependent) and not layout.ordered and bool((starts[1:] - starts[:-1] > 1).any())
        return PartFindings(unmatched, unordered)

    def answers(self, layout: Layout, threads: int | None) -> tuple[list[Floats], PartFindings]:
        keep_freed_memory()
        answers = [np.empty(answer_size(want, layout)) for want in self.wants]
        return answers, self.fill(layout, answers, threads)


def run_pass(
    job: Job, batches: Batches, settings: Settings, scratch: ScratchFile | None = None
) -> tuple[list[Series], list[PartFindings]]:
    """For wants by trial: each answer for all the trials, or for a `sum` its one figure."""
    keep_freed_memory()
    answers = _Answers(job.wants, batches.trials.size, scratch)
    if settings.client is not None:
        from helios_dsl.engines.cluster import on_cluster

        findings = []
        for first, size, found, finding in on_cluster(job, batches, settings):
            with answers.part(first, size) as places:
                for place, answer in zip(places, found, strict=True):
                    place[:] = answer
            findings.append(finding)
        return answers.collected(), findings
    shown = settings.progress if len(batches.parts) > 1 else None
    with shown(len(batches.parts)) if shown else nullcontext(lambda: None) as advance:

        def run(layout: Layout, threads: int | None) -> PartFindings:
            with answers.part(layout.first, layout.size) as places:
                finding = job.fill(layout, places, threads)
            advance()
            return finding

        if batches.method == "simulate" and len(batches.parts) > 1:
            # Drawing is most of the work, so each thread draws its own blocks.
            findings = in_threads(lambda part: run(part(), 1), batches.parts, settings.threads)
        else:
            findings = [run(layout, settings.threads) for layout in read_ahead(batches.parts)]
    return answers.collected(), findings


class _Answers:
    """Where the parts of a pass put what they find: in memory, or in the scratch file if there is one."""

    def __init__(self, wants: Sequence[Want], trials: int, scratch: ScratchFile | None) -> None:
        self._kept: list[Floats | Spilled | list[float]] = [
            [] if want.measure == "sum" else scratch.series(trials) if scratch else np.empty(trials) for want in wants
        ]

    @contextmanager
    def part(self, first: int, size: int) -> Iterator[list[Floats]]:
        places = [
            kept[first : first + size]
            if isinstance(kept, np.ndarray)
            else np.empty(1 if isinstance(kept, list) else size)
            for kept in self._kept
        ]
        yield places
        for kept, place in zip(self._kept, places, strict=True):
            if isinstance(kept, Spilled):
                kept.write(first, place)
            elif isinstance(kept, list):
                kept.append(place[0])

    def collected(self) -> list[Series]:
        for kept in self._kept:
            if isinstance(kept, np.ndarray):
                kept.flags.writeable = False
        return [np.array([math.fsum(kept)]) if isinstance(kept, list) else kept for kept in self._kept]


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
