"""A tree as a list of stages: simplified, each distinct subtree once, each array dropped after its last use."""

from collections import Counter
from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import NamedTuple

from helios_dsl.analysis.explain.describing import describe
from helios_dsl.engines.requests import Backend, Want
from helios_dsl.engines.vector.kernels import Pieces, Ramps, kernel_for
from helios_dsl.engines.vector.pruning import prunable
from helios_dsl.engines.vector.residue import Residue, residues
from helios_dsl.terms import needs
from helios_dsl.terms.build import total
from helios_dsl.terms.nodes import (
    OCCURRENCE,
    TRIAL,
    YEAR,
    Combine,
    HourPeriods,
    Map,
    Rank,
    Resolution,
    Running,
    Select,
    Spread,
    Subject,
    Term,
    Total,
    rewrite,
    walk,
)
from helios_dsl.terms.simplify import Simplifier

_LINK = 8
# A block has fewer rows if it would hold more amounts than this at once.
_MOST_AMOUNTS = 1 << 22


class PrunedStep(NamedTuple):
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
    # A pruned stage takes these steps on only the amounts above its threshold, and totals the last by year or trial.
    threshold: float | None
    steps: tuple[PrunedStep, ...]


class Plan:
    def __init__(self, wants: Sequence[Want], backend: Backend = "auto") -> None:
        # numpy is the faster for the stages that matter at the size of a block: see docs/performance.md.
        self.use_numexpr = backend == "numexpr"
        simplify = Simplifier()
        roots = [simplify(total(term, OCCURRENCE) if measure == "largest" else term) for term, measure in wants]
        # A payoff that never falls keeps the largest amount the largest, so it need only be applied to that one.
        self.after_largest: dict[int, Ramps] = {}
        for index, root in enumerate(roots):
            kernel = self._kernel(root) if wants[index].measure == "largest" else None
            if isinstance(root, Map) and isinstance(kernel, Ramps) and kernel.keeps_order:
                roots[index], self.after_largest[index] = root.input, kernel
        everything = walk(roots)
        if any(isinstance(term, Combine) and len(term.operands) > _LINK + 1 for term in everything):
            chained: dict[Term, Term] = {}
            everything = walk(roots := [rewrite(root, _chained, chained) for root in roots])
        pruned = prunable(everything, simplify)
        reads = {term: (pruned[term].base,) if term in pruned else term.inputs for term in everything}
        needed = set(roots)
        for term in reversed(everything):
            needed.update(reads[term] if term in needed else ())
        for term in needed:
            # What is worked out in any case is quicker to add up than to work out again.
            if term in pruned and term.inputs[0] in needed:
                reads[term] = term.inputs
                del pruned[term]
            # The total of a spread's basis is often a stage already.
            if isinstance(term, Spread) and (wholes := Total(term.basis, term.input.grain)) in needed:
                reads[term] = (*term.inputs, wholes)
            # A trial's total is always added up from those of its years, which may be a stage too.
            if isinstance(term, Total) and term.to == TRIAL and (by_year := Total(term.input, YEAR)) in needed:
                reads[term] = (by_year,)
                pruned.pop(term, None)
        terms = _scheduled([term for term in everything if term in needed], reads)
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

    def block_rows(self, most: int) -> int:
        """Few enough that memory does not grow with the arrays that the plan holds at once."""
        held, peak = 0, 1
        is_large = [stage.term.resolution < Resolution.YEAR for stage in self.stages]
        for slot, stage in enumerate(self.stages):
            held += is_large[slot]
            peak = max(peak, held)
            held -= sum(is_large[each] for each in stage.finished)
        # A power of two, since a table's indexes are kept by block, and should serve plans that are much alike.
        return min(most, 1 << max((_MOST_AMOUNTS // peak).bit_length() - 1, 0))

    def _kernel(self, term: Term) -> Ramps | Pieces | None:
        return kernel_for(term.payoff, self.use_numexpr) if isinstance(term, Map | Running | HourPeriods) else None

    def _steps(self, root: Term, base: Term) -> tuple[PrunedStep, ...]:
        terms = [base, *walk([root], stop={base})]
        return tuple(PrunedStep(term, tuple(map(terms.index, term.inputs)), self._kernel(term)) for term in terms[1:])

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


def _chained(term: Term) -> Term:
    """A long sum as a chain of short ones, which adds in the same order, and need not hold every operand at once."""
    if not isinstance(term, Combine) or len(term.operands) <= _LINK + 1:
        return term
    chain = term.operands[0]
    for start in range(1, len(term.operands), _LINK):
        chain = Combine(term.operator, (chain, *term.operands[start : start + _LINK]))
    return chain


def _scheduled(terms: Sequence[Term], reads: Mapping[Term, Sequence[Term]]) -> list[Term]:
    """Each term after those that it reads, and each sum as soon as it can be, which frees its operands."""
    sums: dict[Term, list[Term]] = {}
    for term in terms:
        for each in reads[term] if isinstance(term, Combine) else ():
            sums.setdefault(each, []).append(term)
    order: dict[Term, None] = {}
    pending = list(reversed(terms))
    while pending:
        if (term := pending.pop()) in order:
            continue
        if missing := [each for each in reads[term] if each not in order]:
            pending += [term, *missing]
            continue
        order[term] = None
        pending += [each for each in sums.get(term, ()) if all(operand in order for operand in reads[each])]
    return list(order)


def _reads_order(term: Term) -> bool:
    return needs.reads(term).order and not (isinstance(term, Rank) and term.by == "size")


def _table_facts(terms: Sequence[Term]) -> set[Term]:
    """The terms that only pick and total losses. An index of one holds nothing that a contract pays."""
    facts: set[Term] = set()
    for term in terms:
        if isinstance(term, Subject) or (isinstance(term, Total | Select) and term.input in facts):
            facts.add(term)
    return facts


def plan_text(plan: Plan, names: Sequence[str]) -> str:
    """The plan in words, for `helios explain --plan`. `names` has one name for each of its wants."""
    lines = []
    for slot, stage in enumerate(plan.stages):
        reads = f" <- {', '.join(f's{each + 1}' for each in stage.inputs)}" if stage.inputs else ""
        answers = f"  => {', '.join(names[index] for index in stage.answers)}" if stage.answers else ""
        label = f"s{slot + 1}"
        if stage.threshold is not None:
            grain = stage.term.inputs[0].grain
            lines.append(_line(label, grain, f"keep the amounts above {stage.threshold:,.0f}{reads}"))
            label = reads = ""
        for step in stage.steps:
            lines += [_line("", step.term.grain, describe(step.term)), *_expression(step.kernel)]
        lines += [_line(label, stage.term.grain, describe(stage.term) + reads + answers), *_expression(stage.kernel)]
    return "\n".join(lines)


def _line(label: str, grain: object, work: str) -> str:
    return f"  {label:<5}{grain!s:<12}{work}"


def _expression(kernel: Ramps | Pieces | None) -> list[str]:
    return [_line("", "", f"numexpr: {kernel.expression}")] if kernel and kernel.expression else []
