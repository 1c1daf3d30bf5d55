"""A tree as a list of stages: simplified, each distinct subtree once, each array dropped after its last use."""

from collections import Counter
from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

from helios_dsl.engines.requests import Backend, Want
from helios_dsl.engines.vector.kernels import Pieces, Ramps, kernel_for
from helios_dsl.engines.vector.residue import Residue, residues
from helios_dsl.engines.vector.size_index import threshold_for
from helios_dsl.terms.build import total
from helios_dsl.terms.nodes import OCCURRENCE, TRIAL, Gate, Map, Rank, Running, Select, Subject, Term, Total, walk
from helios_dsl.terms.simplify import Simplifier


class Stage(NamedTuple):
    term: Term
    # The stages that it reads, and those that nothing after it reads.
    inputs: tuple[int, ...]
    finished: tuple[int, ...]
    # The wants that it answers.
    answers: tuple[int, ...]
    kernel: Ramps | Pieces | None
    # For a payoff and its yearly total in one stage: it visits only the amounts above this.
    threshold: float | None


class Plan:
    def __init__(self, wants: Sequence[Want], backend: Backend = "auto") -> None:
        simplify = Simplifier()
        roots = [simplify(total(term, OCCURRENCE) if measure == "largest" else term) for term, measure in wants]
        terms = walk(roots)
        # numpy is the faster for every kind of stage at the size of a block: see docs/performance.md.
        self.use_numexpr = backend == "numexpr"
        readers = Counter([*roots, *(each for term in terms for each in term.inputs)])
        fused = {term: term.inputs[0] for term in terms if _can_prune(term) and readers[term.inputs[0]] == 1}
        absorbed = set(fused.values())
        terms = [term for term in terms if term not in absorbed]
        slots = {term: slot for slot, term in enumerate(terms)}
        inputs = [tuple(slots[each] for each in fused.get(term, term).inputs) for term in terms]
        last_reader = {slot: slot for slot in slots.values()} | {
            each: slot for slot, read in enumerate(inputs) for each in read
        }
        answers: dict[Term, list[int]] = {}
        for index, root in enumerate(roots):
            answers.setdefault(root, []).append(index)
        self.stages = []
        for slot, term in enumerate(terms):
            paying = fused.get(term, term)
            payoff = paying.payoff if isinstance(paying, Map | Running) else None
            self.stages.append(
                Stage(
                    term,
                    inputs[slot],
                    tuple(each for each in {*inputs[slot], slot} if last_reader[each] == slot),
                    tuple(answers.get(term, ())),
                    kernel_for(payoff, self.use_numexpr) if payoff else None,
                    threshold_for(float(payoff.attachment or 0)) if payoff and term in fused else None,
                )
            )
        # After the stages, so that pickle meets each term after its inputs and never recurses deeply.
        self.measures = [want.measure for want in wants]
        self.roots = roots
        self.pruned_reads = Counter(
            (stage.inputs[0], stage.threshold) for stage in self.stages if stage.threshold is not None
        )
        self.table_facts = _table_facts(terms)

    @cached_property
    def residues(self) -> dict[Term, Residue]:
        return residues(self.roots)

    def depends_on_order(self) -> list[int]:
        """The wants that another order of the occurrences could change."""
        ordered: set[int] = set()
        for slot, stage in enumerate(self.stages):
            term = stage.term
            if (
                isinstance(term, Running)
                or (isinstance(term, Rank) and term.by == "time")
                or ordered & set(stage.inputs)
            ):
                ordered.add(slot)
        return [index for slot in ordered for index in self.stages[slot].answers]


def _can_prune(term: Term) -> bool:
    if not (isinstance(term, Total) and term.to == TRIAL and isinstance(term.input, Map)):
        return False
    payoff = term.input.payoff
    return not term.input.grain.keys and payoff.is_continuous and bool(payoff.attachment)


def _table_facts(terms: Sequence[Term]) -> set[Term]:
    """The terms that only pick and total losses. An index of one holds nothing that a contract pays."""
    facts: set[Term] = set()
    for term in terms:
        picks = isinstance(term, Total) or (isinstance(term, Select) and not isinstance(term.condition, Gate))
        if isinstance(term, Subject) or (picks and term.inputs[0] in facts):
            facts.add(term)
    return facts
