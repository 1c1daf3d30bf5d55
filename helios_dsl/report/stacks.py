"""The layers of a treaty, stacked only where they read the same amount."""

from collections.abc import Iterable, Iterator, Sequence
from fractions import Fraction
from typing import NamedTuple

from helios_dsl.analysis.explain.describing import amount_text, condition_text, describe, ratio_text
from helios_dsl.diagnostics import listed, plural
from helios_dsl.terms.nodes import Combine, Select, Subject, Term
from helios_dsl.terms.predicates import AllOf, Predicate
from helios_dsl.terms.steps import Layer
from helios_dsl.terms.treaty import Contract, Treaty


class StackedLayer(NamedTuple):
    name: str
    layer: Layer
    # The part of the layer that the contract pays. None where the layer only feeds other terms.
    share: Fraction | None

    @property
    def top(self) -> Fraction | None:
        return None if self.layer.limit is None else self.layer.attachment + self.layer.limit


class Stack(NamedTuple):
    programme: str
    heading: str
    reads: str
    # From the bottom up. They do not overlap.
    blocks: list[StackedLayer]
    # The names and captions of the whole file, which its own must be told from.
    names: tuple[str, ...]


def purchases(treaty: Treaty) -> dict[str, list[Contract]]:
    """The contracts bought together, by a caption that is empty where the file has no programmes."""
    if not treaty.programmes:
        return {"": list(treaty.contracts.values())}
    found = {
        f"Programme {name}": [treaty.contracts[each] for each in programme.contracts]
        for name, programme in treaty.programmes.items()
    }
    bought = {name for programme in treaty.programmes.values() for name in programme.contracts}
    spare = [contract for name, contract in treaty.contracts.items() if name not in bought]
    return found | {"In no programme": spare} if spare else found


def inuring_steps(contracts: Iterable[Contract]) -> list[list[Contract]]:
    """The contracts in steps, each a step after the last of those that it needs."""
    waiting, steps = list(contracts), []
    while waiting:
        names = {contract.name for contract in waiting}
        steps.append([contract for contract in waiting if not contract.needs & names - {contract.name}])
        placed = {contract.name for contract in steps[-1]}
        waiting = [contract for contract in waiting if contract.name not in placed]
    return steps


def stacks_of(treaty: Treaty) -> list[Stack]:
    stacks, names = [], (*treaty.contracts, *treaty.covers, *purchases(treaty))
    for caption, contracts in purchases(treaty).items():
        ordered = [contract for step in inuring_steps(contracts) for contract in step]
        alike: dict[tuple[str, Term, object], list[StackedLayer]] = {}
        for block in {(x.name, x.layer.id): x for contract in ordered for x in blocks_of(contract)}.values():
            layer, options = block.layer, block.layer.options
            alike.setdefault((_heading(layer), layer.read, (options.deflator, options.hours)), []).append(block)
        for (heading, *_), blocks in alike.items():
            stacks += [
                Stack(caption, heading, what_it_reads(treaty, lane[0]), lane, names)
                for lane in _without_overlap(blocks)
            ]
    return stacks


def blocks_of(contract: Contract) -> list[StackedLayer]:
    """A contract's layers. One that only feeds it goes by the name of the cover that it was written in.

    One with a figure from a column is at no one height, and has no block.
    """
    blocks = []
    for layer in (each for each in contract.layers if not each.has_column_figure):
        share = layer.share * contract.placed if layer.is_last and layer.share is not None else None
        blocks.append(StackedLayer(layer.id.owner if share is None else contract.name, layer, share))
    return blocks


def band_text(layer: Layer) -> str:
    return f"{amount_text(layer.limit)} xs {amount_text(layer.attachment)}".replace("_", ",")


def terms_of(block: StackedLayer) -> Iterator[str]:
    layer, options = block.layer, block.layer.options
    if block.share is None:
        yield "further terms apply"
    elif block.share != 1:
        yield f"{ratio_text(round(block.share, 5) or block.share)} ceded"
    if options.reinstatements and (times := options.reinstatements.times) is not None:
        yield plural(times, "reinstatement") if times else "no reinstatement"
    elif options.reinstatements:
        yield "unlimited reinstatements"
    amounts = [
        ("occurrence limit", options.occurrence_limit),
        ("AAD", options.aad),
        ("AAL", options.aal),
        ("term limit", options.term_limit),
        *(("occurrence sublimit", each.cap) for each in options.occurrence_sublimits),
        *(("annual sublimit", each.cap) for each in options.annual_sublimits),
    ]
    yield from (f"{word} {amount_text(amount)}".replace("_", ",") for word, amount in amounts if amount is not None)
    if options.least_risks:
        keys = f" by {listed(options.risk_keys)}" if options.risk_keys else ""
        yield f"at least {plural(options.least_risks, 'risk')}{keys}"
    if options.hours:
        yield " or ".join(dict.fromkeys(f"{each.hours} hours{' divisible' * each.divisible}" for each in options.hours))
    if options.deflator:
        yield f"indexed by {options.deflator.column}"
    if layer.read != layer.input:
        yield "expenses in addition"


def what_it_reads(treaty: Treaty, block: StackedLayer) -> str:
    term, conditions = block.layer.read, list[Predicate]()
    while (source := _source(treaty, term)) is None and isinstance(term, Select):
        conditions.insert(0, term.condition)
        term = term.input
    source = source or f"on an earlier term of {block.name}"
    if not conditions:
        return source
    return f"{source}, where {condition_text(AllOf(tuple(conditions)) if conditions[1:] else conditions[0])}"


def _source(treaty: Treaty, term: Term) -> str | None:
    if isinstance(term, Subject):
        return f"on {describe(term)}"
    if term == treaty.subject:
        return "on the losses with their expenses"
    for named in treaty.named.values():
        if named.term is term:
            return f"on {named.name}"
    if isinstance(term, Combine) and term.span:
        words = " ".join(word for line in term.span.text.splitlines() for word in line.partition("#")[0].split())
        return words if words.lower().startswith("net of") else f"on {words}"
    for named in treaty.named.values():
        for layer in named.layers:
            if layer.paid is term:
                return f"on what {band_text(layer)} pays"
    return None


def _heading(layer: Layer) -> str:
    whole = "the term" if layer.for_the_term else "the year"
    money = ", indexed" if layer.options.deflator else ""
    if layer.keys:
        return f"Each {listed(layer.keys)}, in {'an occurrence' if layer.kind == 'risk' else whole}{money}"
    return (f"Each {layer.kind}" if layer.kind in ("risk", "occurrence") else f"{whole.capitalize()}'s total") + money


def _without_overlap(blocks: Sequence[StackedLayer]) -> list[list[StackedLayer]]:
    lanes: list[list[StackedLayer]] = []
    for block in sorted(blocks, key=lambda block: block.layer.attachment):
        free = (lane for lane in lanes if (top := lane[-1].top) is not None and top <= block.layer.attachment)
        if (lane := next(free, None)) is None:
            lanes.append([block])
        else:
            lane.append(block)
    return lanes
