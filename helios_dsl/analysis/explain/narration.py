"""A chain in sentences, from the losses that it starts from to what it pays."""

from collections.abc import Iterator
from operator import itemgetter
from typing import assert_never

from helios_dsl import spec
from helios_dsl.analysis.explain.describing import amount_text, condition_text, describe, index_text, ratio_text
from helios_dsl.clauses.compiler import Compilation
from helios_dsl.diagnostics import listed, plural
from helios_dsl.terms.predicates import AllOf
from helios_dsl.terms.steps import Layer, Reinstatements, Step
from helios_dsl.text.numbers import decimal_text


class Narrator:
    """Tells chains in sentences. Those in brackets are part 1, part 2 and so on, and are told last."""

    def __init__(self, compilation: Compilation) -> None:
        self._compilation = compilation
        self._parts: list[spec.ChainSum] = []

    def sentences(self, cover: spec.ChainSum) -> list[str]:
        told = list(self._tell(cover, "it"))
        for number, part in enumerate(self._parts, 1):
            told += self._tell(part, f"part {number}")
        return [sentence[0].upper() + sentence[1:] for sentence in told]

    def ratio(self, amount: spec.Amount) -> str:
        return ratio_text(self._compilation.value(amount))

    def money(self, amount: spec.Amount) -> str:
        return amount_text(self._compilation.evaluate(amount).value)

    def _tell(self, cover: spec.ChainSum, it: str) -> Iterator[str]:
        links = _links(cover)
        if len(links) == 1 and not links[0].narrowings and isinstance(group := links[0].head, spec.Group):
            cover, links = group.sum, []
        if not links:
            yield f"{it} pays {self._sum(cover)}."
            return
        head = links[0].head
        start = "the subject losses" if isinstance(head, spec.TermSpec) else self._origin(head)
        verb = "starts from" if any(isinstance(link.head, spec.TermSpec) for link in links) else "pays"
        yield f"{it} {verb} {start}{self._narrowing(links[0], ', only where {}')}."
        then = ""
        for link in links:
            if link is not links[0] and (narrowing := self._narrowing(link, "only where {}")):
                yield f"of that, {it} takes the amounts {narrowing}."
            if isinstance(link.head, spec.TermSpec):
                step = self._compilation.step(link)
                yield f"{then}{self._term(link.head, step, it)}."
                told = sorted((self._option(x, step) for x in link.option_list), key=itemgetter(0))
                yield from (sentence for _, sentence in told if sentence)
                then = "then, of that: "

    def _narrowing(self, link: spec.Link, form: str) -> str:
        tests = tuple(map(self._compilation.predicate, link.narrowings))
        return form.format(condition_text(AllOf(tests) if len(tests) > 1 else tests[0])) if tests else ""

    def _sum(self, cover: spec.ChainSum) -> str:
        nouns = ((" less " if x.subtracted else " plus ") + self._noun(spec.ChainSum((x,))) for x in cover.chains)
        return "".join(nouns).removeprefix(" plus ")

    def _noun(self, cover: spec.ChainSum) -> str:
        match _links(cover):
            case [spec.Link(spec.SubjectOrigin() | spec.NamedOrigin() | spec.ColumnOrigin() as head, narrowings=())]:
                return self._origin(head)
        self._parts.append(cover)
        return f"part {len(self._parts)}"

    def _origin(self, origin: spec.Origin) -> str:
        match origin:
            case spec.SubjectOrigin():
                return "the subject losses"
            case spec.ColumnOrigin():
                amounts = "each occurrence's value" if origin.by_event else "the amounts"
                return f"{amounts} in column {origin.column}"
            case spec.NamedOrigin(name=name):
                paid = f"the reinstatement premium of {name.text}" if origin.flow else f"what {name.text} pays"
                return paid + " (as if 100% placed)" * origin.deemed
            case spec.Allocated():
                return f"{self._origin(origin.origin)} (spread back to the rows)"
            case spec.NetOf():
                return f"the subject losses less {listed(map(self._origin, origin.payers), most=1000)}"
            case spec.Extreme():
                return f"the {origin.which} of {listed(map(self._noun, origin.arguments), most=1000)}"
            case spec.Group():
                return self._noun(origin.sum)
        assert_never(origin)

    def _term(self, term: spec.TermSpec, step: Step, it: str) -> str:
        match term:
            case spec.LayerTerm():
                assert isinstance(step, Layer)
                return _layer(step, it)
            case spec.ShareTerm(share=share) | spec.ScaleTerm(scale=share):
                return f"{it} pays {self.ratio(share)} of each amount"
            case spec.ColumnShareTerm():
                return f"{it} pays the part of each amount that column {term.column} gives"
            case spec.SurplusTerm():
                count = self._compilation.evaluate(term.lines).value
                lines = "unlimited lines" if count is None else f"up to {decimal_text(count)} line{'s' * (count != 1)}"
                return (
                    f"on each risk {it} pays the same part of the loss as it takes of {term.column}: "
                    f"{lines} in excess of a retained line of {self.money(term.line)}"
                )
            case spec.FranchiseTerm():
                paid = self.money(term.pays) if term.pays else "the whole amount"
                test = "above" if term.over else "of at least"
                return f"on each occurrence {test} {self.money(term.threshold)} {it} pays {paid}"
            case spec.RankedTerm():
                return f"in each year {it} pays {describe(step.paid)}"
            case spec.SlidingPayoutTerm():
                points = listed((f"{self.money(x.payout)} at {self.money(x.index)}" for x in term.points), most=100)
                return (
                    f"on each occurrence {it} pays {points}, in a straight line between those, "
                    "level beyond the last, and nothing short of the first"
                )
        assert_never(term)

    def _option(self, option: spec.Option, step: Step) -> tuple[int, str]:
        """An option's place in the order in which the options act, and its sentence."""
        whole = "100% of the layer" if isinstance(step, Layer) and step.part is not None else "that"

        unit = "period" if step.options.hours else "occurrence"

        def only_for(test: spec.Condition | None) -> str:
            return f"where {condition_text(self._compilation.predicate(test))}, " if test else ""

        def capped(amount: spec.Amount, span: str, test: spec.Condition | None = None) -> str:
            cap = self._compilation.evaluate(amount).value
            return "" if cap is None else f"{only_for(test)}{whole} is capped at {amount_text(cap)} for {span}."

        match option:
            case spec.IndexOption():
                assert step.options.deflator is not None
                return 0, (
                    f"the attachment and the limit grow with {index_text(step.options.deflator)}, "
                    "weighted by the payments; its other terms count in base money."
                )
            case spec.HoursOption():
                hours = plural(int(self._compilation.value(option.hours)), "hour")
                applies = f"to the one period of {hours} in each event that pays most"
                if option.divisible:
                    applies = f"to each of as many periods of {hours}, none overlapping, as pay most for the event"
                others = "otherwise, " if not option.only_for and len(step.options.hours) > 1 else ""
                return 0, f"{others}{only_for(option.only_for)}the layer is applied {applies}."
            case spec.RiskWarranty():
                risks = plural(int(self._compilation.value(option.count)), "risk")
                keys = f", counting each {listed(step.options.risk_keys)} once" if option.per else ""
                return 1, f"that is paid only where the {unit} hits at least {risks}{keys}."
            case spec.OccurrenceLimit():
                return 2 if option.only_for else 3, capped(option.amount, f"each {unit}", option.only_for)
            case spec.AnnualDeductible():
                return 4, f"the cedant keeps the first {self.money(option.amount)} of {whole} in each year."
            case spec.ReinstatementOption():
                assert step.options.reinstatements is not None
                return 6, _reinstatements(step.options.reinstatements)
            case spec.AnnualLimit():
                return 5 if option.only_for else 7, capped(option.amount, "each year", option.only_for)
            case spec.TermLimit():
                return 8, capped(option.amount, "the whole term")
        assert_never(option)


def _links(cover: spec.ChainSum) -> list[spec.Link]:
    """The links of one chain, in the order that they apply, through needless brackets. A sum has none."""
    if len(cover.chains) > 1:
        return []
    first, *others = reversed(cover.chains[0].links)
    if isinstance(first.head, spec.Group) and not first.narrowings and (inner := _links(first.head.sum)):
        return [*inner, *others]
    return [first, *others]


def _layer(layer: Layer, it: str) -> str:
    keys, span = listed(layer.keys), "the whole term" if layer.for_the_term else "the year"
    place = {
        "risk": f"on the total of each {keys} in an occurrence" if keys else "on each risk",
        "occurrence": "on each occurrence",
        "aggregate": f"on {span}'s total for each {keys}" if keys else f"on {span}'s total",
        "running aggregate": f"on {span}'s running total, loss by loss,",
    }[layer.kind]
    limit = None if layer.limit is None else f"up to {amount_text(layer.limit)}"
    limit = f"up to the amount in column {layer.limit_column}" if layer.limit_column else limit
    if layer.attachment or layer.attachment_column:
        column = layer.attachment_column
        above = f"the amount in column {column}" if column else amount_text(layer.attachment)
        paid = f"{limit or 'everything'} in excess of {above}"
    else:
        paid = f"the whole amount, {limit}" if limit else "the whole amount"
    if layer.part is not None:
        return f"{place} {it} takes {ratio_text(layer.part)} of a layer that pays {paid}"
    return f"{place} {it} pays {paid}"


def _reinstatements(terms: Reinstatements) -> str:
    if terms.times == 0:
        return "the limit is not reinstated."
    tiers = [
        {None: "without end", 1: "once", 2: "twice"}.get(tier.times, f"{tier.times} times")
        + (f" at {ratio_text(tier.price)} of the premium" if tier.price else " free of charge")
        for tier in terms.tiers
        if tier.times != 0
    ]
    pro_rata = f", pro rata as to amount{' and time' * terms.pro_rata_time}" if terms.are_paid else ""
    return f"the limit is reinstated {', then '.join(tiers)}{pro_rata}."
