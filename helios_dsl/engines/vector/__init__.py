"""The fast engine for tables and simulations: a plan of numpy stages, run on cache-sized blocks."""

import math
from collections.abc import Sequence

from helios_dsl.arrays import Floats
from helios_dsl.engines.suitability import remembered
from helios_dsl.engines.vector.block import Block, Parts, cut_into_blocks
from helios_dsl.engines.vector.execution import Execution, Indexes
from helios_dsl.engines.vector.plan import Plan
from helios_dsl.engines.vector.reading import Reading
from helios_dsl.losses.layout import Layout
from helios_dsl.threads import in_threads


class VectorEngine:
    def __init__(self, plan: Plan, block_rows: int) -> None:
        self._plan = plan
        self._block_rows = plan.block_rows(block_rows)

    def fill(self, layout: Layout, answers: Sequence[Floats], threads: int | None) -> None:
        key = "blocks", self._block_rows
        used_before = key in layout.indexes
        blocks: list[tuple[Parts, Indexes]] = remembered(
            layout, key, lambda: [(parts, {}) for parts in cut_into_blocks(layout, self._block_rows)]
        )
        reading = Reading(layout)

        def run(block: tuple[Parts, Indexes]) -> dict[int, float]:
            parts, indexes = block
            return Execution(self._plan, Block(layout, parts), reading, indexes if used_before else None).run(answers)

        sums = in_threads(run, blocks, threads)
        for index in sums[0]:
            answers[index][0] = math.fsum(each[index] for each in sums)
