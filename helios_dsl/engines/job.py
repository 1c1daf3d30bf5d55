"""The work of a pass over the losses, for one part at a time."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from helios_dsl.arrays import Floats
from helios_dsl.engines.audit import AuditEngine
from helios_dsl.engines.requests import Settings, Want
from helios_dsl.engines.suitability import Suitability, Unmatched
from helios_dsl.engines.vector import VectorEngine
from helios_dsl.engines.vector.plan import Plan
from helios_dsl.losses.findings import Findings
from helios_dsl.losses.layout import Layout
from helios_dsl.threads import keep_freed_memory

_MOST_ROWS, _MOST_AMOUNTS = 1 << 18, 1 << 23


class PartFindings(NamedTuple):
    """What one part showed besides its amounts."""

    table: Findings
    unmatched: Unmatched
    # Whether a trial has several occurrences that only the file puts in order.
    unordered: bool


class Job:
    """A plan for some wants, with the checks that come before it. It can be pickled."""

    def __init__(self, wants: Sequence[Want], suitability: Suitability | None, settings: Settings) -> None:
        plan = Plan(wants, settings.backend)
        self._engine = AuditEngine(wants) if settings.audit else VectorEngine(plan, settings.block_rows)
        self._suitability = suitability
        self.wants = wants
        # The rows that a part may have if every answer is by row.
        self.part_rows = min(_MOST_ROWS, _MOST_AMOUNTS // max(len(wants), 1) + 1)
        self.order_dependent = plan.depends_on_order()

    def fill(self, layout: Layout, answers: Sequence[Floats], threads: int | None) -> PartFindings:
        """Writes each want's answer for this layout into its array."""
        unmatched = self._suitability.check(layout) if self._suitability else {}
        self._engine.fill(layout, answers, threads)
        unordered = bool(self.order_dependent) and not layout.ordered and _has_several_in_a_year(layout)
        return PartFindings(
            self._suitability.findings(layout) if self._suitability else Findings(), unmatched, unordered
        )

    def answers(self, layout: Layout, threads: int | None) -> tuple[list[Floats], PartFindings]:
        keep_freed_memory()
        answers = [np.empty(_answer_size(want, layout)) for want in self.wants]
        return answers, self.fill(layout, answers, threads)


def _has_several_in_a_year(layout: Layout) -> bool:
    if layout.occurrences > layout.size * layout.years:
        return True
    return bool((np.diff(layout.trial_starts if layout.year_starts is None else layout.year_starts) > 1).any())


def _answer_size(want: Want, layout: Layout) -> int:
    if want.measure == "sum":
        return 1
    if want.measure == "largest":
        return layout.size
    sizes = len(layout.loss), layout.occurrences, layout.size * layout.years, layout.size
    return sizes[want.term.resolution]
