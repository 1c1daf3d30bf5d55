"""A chain in sentences, from the losses that it starts from to what it pays."""

from collections.abc import Iterator
from fractions import Fraction

from helios_dsl.analysis.explain.describing import amount_text, condition_text, ranked_text, ratio_text
from helios_dsl.clauses.compiler import Compilation
from helios_dsl.clauses.terms import TERM_KINDS
from helios_dsl.diagnostics import listed, plural
from helios_dsl.syntax.literals import read_text
from helios_dsl.syntax.phrases import Phrase
from helios_dsl.terms.amounts import decimal_text
from helios_dsl.terms.payoff import ZERO
from helios_dsl.terms.predicates import AllOf
from helios_dsl.terms.treaty import Layer, Reinstatements

_OPTION_ORDER = ("least_risks", "occurrence_limit", "aad", "reinstatements", "aal")


class Narrator:
    """Chains in brackets are called part 1, part 2 and so on, and are told after the chain that reads them."""

    def __init__(self, compilation: Compilation) -> None:
        self._compilation = compilation
        self._parts: list[Phrase] = []

    def sentences(self, cover: Phrase) -> list[str]:
        told = list(self._tell(cover, "it"))
        for number, part in enumerate(self._parts, 1):
            told += self._tell(part, f"part {number}")
        return [sentence[0].upper() + sentence[1:] for sentence in told]

    def ratio(self, phrase: Phrase) -> str:
        return ratio_text(self._value(phrase))

    def _money(self, phrase: Phrase) -> str:
        return amount_text(self._compilation.evaluate(phrase).value)

    def _value(self, phrase: Phrase) -> Fraction:
        return self._compilation.evaluate(phrase).value or ZERO

    def _tell(self, phrase: Phrase, it: str) -> Iterator[str]:
        links = _links(phrase)
        if len(links) == len(links[0].phrases if links else ()) == 1 and links[0].phrases[0].kind == "group":
            phrase, links = links[0].phrases[0].phrases[0], []
        if not links:
            yield f"{it} pays {self._sum(phrase)}."
            return
        head = links[0].phrases[0]
        start = "the subject losses" if head.kind in TERM_KINDS else self._origin(head)
        if any(link.phrases[0].kind in TERM_KINDS for link in links):
            yield f"{it} starts from {start}{self._narrowing(links[0], ', only where {}')}."
        else:
            yield f"{it} pays {start}{self._narrowing(links[0], ', only where {}')}."
        then = ""
        for link in links:
            if link is not links[0] and (narrowing := self._narrowing(link, "only where {}")):
                yield f"of that, {it} takes the amounts {narrowing}."
            if (head := link.phrases[0]).kind in TERM_KINDS:
                yield f"{then}{self._term(head, it)}."
                yield from self._options(head, link.find("options"))
                then = "then, of that: "

    def _narrowing(self, link: Phrase, form: str) -> str:
        narrowings = [phrase for phrase in link.phrases if phrase.kind in ("where", "during")]
        tests = tuple(map(self._compilation.predicate, narrowings))
        return form.format(condition_text(AllOf(tests) if len(tests) > 1 else tests[0])) if tests else ""

    def _sum(self, phrase: Phrase) -> str:
        first, *others = phrase.phrases
        signs = [" plus " if item.kind == "PLUS" else " less " for item in phrase.items[1::2]]
        return self._noun(first) + "".join(sign + self._noun(chain) for sign, chain in zip(signs, others, strict=True))

    def _noun(self, phrase: Phrase) -> str:
        links = _links(phrase)
        if len(links) == 1 and len(links[0].phrases) == 1:
            head = links[0].phrases[0]
            if head.kind in ("subject", "reference", "deemed", "column", "event_column"):
                return self._origin(head)
        self._parts.append(phrase)
        return f"part {len(self._parts)}"

    def _origin(self, phrase: Phrase) -> str:
        match phrase.kind:
            case "subject":
                return "the subject losses"
            case "column":
                return f"the amounts in column {read_text(phrase.words[0])}"
            case "event_column":
                return f"each occurrence's value in column {read_text(phrase.words[0])}"
            case "reference":
                name, *attribute = (word.text for word in phrase.words)
                return f"the reinstatement premium of {name}" if attribute else f"what {name} pays"
            case "deemed":
                return f"{self._origin(phrase.phrases[0])} (as if 100% placed)"
            case "allocated":
                return f"{self._origin(phrase.phrases[0])} (spread back to the rows)"
            case "net_of":
                return f"the subject losses less {listed(map(self._origin, phrase.phrases), most=1000)}"
            case "extreme":
                which = "lesser" if phrase.has("LESSER") else "greater"
                return f"the {which} of {listed(map(self._noun, phrase.phrases), most=1000)}"
        return self._noun(phrase.phrases[0])

    def _term(self, phrase: Phrase, it: str) -> str:
        figures = phrase.phrases
        match phrase.kind:
            case "share" | "scale":
                return f"{it} pays {self.ratio(figures[0])} of each amount"
            case "share_column":
                return f"{it} pays the part of each amount that column {read_text(phrase.words[0])} gives"
            case "surplus":
                count = self._compilation.evaluate(figures[0]).value
                lines = "unlimited lines" if count is None else f"up to {decimal_text(count)} line{'s' * (count != 1)}"
                return (
                    f"on each risk {it} pays the same part of the loss as it takes of {read_text(phrase.words[0])}: "
                    f"{lines} in excess of a retained line of {self._money(figures[1])}"
                )
            case "franchise":
                paid = self._money(figures[1]) if len(figures) > 1 else "the whole amount"
                test = "above" if phrase.has("OVER") else "of at least"
                return f"on each occurrence {test} {self._money(figures[0])} {it} pays {paid}"
            case "from_occurrence" | "first" | "largest":
                by, test = "size" if phrase.kind == "largest" else "time", ">=" if phrase.has("FROM") else "<="
                return f"in each year {it} pays {ranked_text(by, test, int(self._value(figures[0])) if figures else 1)}"
        return _layer(self._compilation.layer(phrase, None), it)

    def _options(self, term: Phrase, options: Phrase | None) -> Iterator[str]:
        for option in sorted(options.phrases if options else (), key=lambda each: _OPTION_ORDER.index(each.kind)):
            if option.kind == "reinstatements":
                layer = self._compilation.layer(term, options)
                assert layer.reinstatements is not None
                yield _reinstatements(layer.reinstatements)
                continue
            figure = self._money(option.phrases[0])
            whole = "100% of the layer" if term.phrases and term.phrases[0].has("part") else "that"
            if option.kind == "least_risks":
                risks = plural(int(self._value(option.phrases[0])), "risk")
                yield f"that is paid only where the occurrence hits at least {risks}."
            elif option.kind == "aad":
                yield f"the cedant keeps the first {figure} of {whole} in each year."
            elif figure != "unlimited":
                yield f"{whole} is capped at {figure} for each {'year' if option.kind == 'aal' else 'occurrence'}."


def _links(phrase: Phrase) -> list[Phrase]:
    """Those of one chain, in the order that they apply, through needless brackets. A sum has none."""
    if phrase.kind == "sum":
        return _links(phrase.phrases[0]) if len(phrase.phrases) == 1 else []
    first, *others = reversed(phrase.phrases)
    if len(first.phrases) == 1 and first.phrases[0].kind == "group" and (inner := _links(first.phrases[0].phrases[0])):
        return [*inner, *others]
    return [first, *others]


def _layer(layer: Layer, it: str) -> str:
    keys = listed(layer.keys)
    place = {
        "risk": f"on the total of each {keys} in an occurrence" if keys else "on each risk",
        "occurrence": "on each occurrence",
        "aggregate": f"on the year's total for each {keys}" if keys else "on the year's total",
        "running aggregate": "on the year's running total, loss by loss,",
    }[layer.kind]
    limit = None if layer.limit is None else f"up to {amount_text(layer.limit)}"
    if layer.attachment:
        paid = f"{limit or 'everything'} in excess of {amount_text(layer.attachment)}"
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
