"""A tree as a list of stages: simplified, each distinct subtree once, each array dropped after its last use."""

from collections import Counter
from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

from helios_dsl.engines.requests import Backend, Want
from helios_dsl.engines.vector.kernels import Pieces, Ramps, kernel_for
from helios_dsl.engines.vector.pruning import prunable
from helios_dsl.engines.vector.residue import Residue, residues
from helios_dsl.terms import needs
from helios_dsl.terms.build import total
from helios_dsl.terms.nodes import OCCURRENCE, Map, Rank, Running, Select, Subject, Term, Total, walk
from helios_dsl.terms.simplify import Simplifier


class Step(NamedTuple):
    """Elementwise work inside a pruned stage. Its inputs count from the stage's own input, which is 0."""

    term: Term
    inputs: tuple[int, ...]
    kernel: Ramps | Pieces | None


class Stage(NamedTuple):
    term: Term
    # The stages that it reads, and those that nothing after it reads.
    inputs: tuple[int, ...]
    finished: tuple[int, ...]
    # The wants that it answers.
    answers: tuple[int, ...]
    kernel: Ramps | Pieces | None
    # A pruned stage takes these steps on only the amounts above its threshold, and totals the last by trial.
    threshold: float | None
    steps: tuple[Step, ...]


class Plan:
    def __init__(self, wants: Sequence[Want], backend: Backend = "auto") -> None:
        # numpy is the faster for the stages that matter at the size of a block: see docs/performance.md.
        self.use_numexpr = backend == "numexpr"
        simplify = Simplifier()
        roots = [simplify(total(term, OCCURRENCE) if measure == "largest" else term) for term, measure in wants]
        everything = walk(roots)
        pruned = prunable(everything, simplify)
        reads = {term: (pruned[term].base,) if term in pruned else term.inputs for term in everything}
        needed = set(roots)
        for term in reversed(everything):
            needed.update(reads[term] if term in needed else ())
        terms = [term for term in everything if term in needed]
        slots = {term: slot for slot, term in enumerate(terms)}
        inputs = [tuple(slots[each] for each in reads[term]) for term in terms]
        last_reader = {slot: slot for slot in slots.values()}
        last_reader |= {each: slot for slot, read in enumerate(inputs) for each in read}
        answers: dict[Term, list[int]] = {}
        for index, root in enumerate(roots):
            answers.setdefault(root, []).append(index)
        self.stages = [
            Stage(
                term,
                inputs[slot],
                tuple(each for each in {*inputs[slot], slot} if last_reader[each] == slot),
                tuple(answers.get(term, ())),
                self._kernel(term),
                pruned[term].threshold if term in pruned else None,
                self._steps(term.inputs[0], pruned[term].base) if term in pruned else (),
            )
            for slot, term in enumerate(terms)
        ]
        # After the stages, so that pickle meets each term after its inputs and never recurses deeply.
        self.measures = [want.measure for want in wants]
        self.roots = roots
        self.pruned_reads = Counter((stage.inputs[0], stage.threshold) for stage in self.stages if stage.steps)
        self.table_facts = _table_facts(terms)

    def _kernel(self, term: Term) -> Ramps | Pieces | None:
        return kernel_for(term.payoff, self.use_numexpr) if isinstance(term, Map | Running) else None

    def _steps(self, root: Term, base: Term) -> tuple[Step, ...]:
        terms = [base, *walk([root], stop={base})]
        return tuple(Step(term, tuple(map(terms.index, term.inputs)), self._kernel(term)) for term in terms[1:])

    @cached_property
    def residues(self) -> dict[Term, Residue]:
        return residues(self.roots)

    def depends_on_order(self) -> list[int]:
        """The wants that another order of the occurrences could change."""
        ordered: set[int] = set()
        for slot, stage in enumerate(self.stages):
            terms = [stage.term, *(step.term for step in stage.steps)]
            if any(map(_reads_order, terms)) or ordered & set(stage.inputs):
                ordered.add(slot)
        return [index for slot in ordered for index in self.stages[slot].answers]


def _reads_order(term: Term) -> bool:
    return needs.reads(term).order and not (isinstance(term, Rank) and term.by == "size")


def _table_facts(terms: Sequence[Term]) -> set[Term]:
    """The terms that only pick and total losses. An index of one holds nothing that a contract pays."""
    facts: set[Term] = set()
    for term in terms:
        if isinstance(term, Subject) or (isinstance(term, Total | Select) and term.input in facts):
            facts.add(term)
    return facts
