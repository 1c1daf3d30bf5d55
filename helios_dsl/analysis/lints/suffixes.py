"""Amounts that have lost their k or M."""

from collections.abc import Iterator, Mapping, Sequence
from fractions import Fraction
from typing import NamedTuple

from helios_dsl.analysis.explain.describing import amount_text
from helios_dsl.clauses.compiler import Compilation
from helios_dsl.diagnostics import Diagnostic, warning
from helios_dsl.syntax.literals import read_number
from helios_dsl.syntax.phrases import Phrase
from helios_dsl.terms.nodes import Subject, walk
from helios_dsl.terms.payoff import ZERO
from helios_dsl.terms.treaty import Contract, Cover

_CHAINS = ("contract", "cover", "bare")
_LIMITS = frozenset({"limit", "part", "occurrence_limit", "aal"})
_PRICES = frozenset({"premium", "minimum_premium", "deposit_premium", "minimum_and_deposit"})
_HOLDERS = _LIMITS | _PRICES | {"attachment", "aad", "franchise", "surplus"}
# A file whose amounts are all below this may be written in thousands or millions.
_LARGE = 100_000
_HUGE = 1_000_000
_SMALL = 10_000


class _Figure(NamedTuple):
    """An amount of money in a contract or a cover."""

    role: str
    amount: Phrase
    value: Fraction
    # The layer or clause that it is written in.
    within: Phrase


def lost_suffixes(compilation: Compilation) -> Iterator[Diagnostic]:
    statements = compilation.wording.statements
    lets = {each.words[0].text: each.phrases[0] for each in statements if each.kind == "let"}
    lets = {name: amount for name, amount in lets.items() if name not in compilation.overrides}
    written = [(each, list(_figures(each, compilation))) for each in statements if each.kind in _CHAINS]
    large = sorted(figure.value for _, figures in written for figure in figures if figure.value >= _LARGE)
    # Beside small amounts and no suffix at all, a premium income of 200000 is more likely in thousands too.
    if large and large[-1] < _HUGE and not any(_has_suffix(figure) for _, figures in written for figure in figures):
        large = []
    typical = large[len(large) // 2] if large else ZERO
    reported = set()
    for statement, figures in written:
        bare = [(figure, *number) for figure in figures for number in _bare_numbers(figure, lets)]
        if bare:
            named = _named(statement, compilation)
            by_index = any(isinstance(each, Subject) and each.index for each in walk([named.term]))
            unlimited = bool(named.layers) and all(layer.limit is None for layer in named.layers)
            for figure, literal, value in bare:
                neighbour = _neighbour(figure, figures, typical, by_index=by_index)
                ratio = _telling_ratio(figure, value, figures, unlimited=unlimited)
                if neighbour >= value * ratio and literal.span not in reported:
                    reported.add(literal.span)
                    yield _warning(literal, value, figure, neighbour)


def _has_suffix(figure: _Figure) -> bool:
    return figure.amount.kind == "number" and read_number(figure.amount.words[0]).has_suffix


def _neighbour(figure: _Figure, figures: Sequence[_Figure], typical: Fraction, *, by_index: bool) -> Fraction:
    """The amount to compare it with, or 0 if none is large enough to tell."""
    # An index may be a wind speed or a magnitude, or be kept in millions.
    if by_index and figure.role == "franchise":
        return ZERO
    if by_index and figure.role == "pays":
        figures = [each for each in figures if each.role != "franchise" or each.value >= _HUGE]
    elif by_index and figure.role not in _PRICES:
        figures, typical = [each for each in figures if each.within is figure.within], ZERO
    largest = max(each.value for each in figures)
    if largest >= _LARGE:
        return largest
    # A contract that writes a small amount with its k is small on purpose, whatever the others are.
    suffixed = [each for each in figures if _has_suffix(each)]
    near = (each.value for each in suffixed if each.within is figure.within or figure.role in _PRICES)
    return max((value for value in near if value >= _SMALL), default=ZERO) if suffixed else typical


def _telling_ratio(figure: _Figure, value: Fraction, figures: Sequence[_Figure], *, unlimited: bool) -> int:
    """How much larger a neighbour must be. A small deductible under a large limit is ordinary; the reverse is not."""
    if value < 1_000:
        return 100 if figure.role in _LIMITS or (unlimited and figure.role in _PRICES) else 1_000
    own_layer = (each for each in figures if each.within is figure.within and each.role == "attachment")
    return 1_000 if figure.role == "limit" and any(each.value >= 1_000 * value for each in own_layer) else 100_000


def _figures(statement: Phrase, compilation: Compilation) -> Iterator[_Figure]:
    stack = [statement]
    while stack:
        within = stack.pop()
        for phrase in within.items:
            if not isinstance(phrase, Phrase) or phrase.kind in ("where", "during"):
                continue
            if phrase.kind not in _HOLDERS:
                stack.append(phrase)
                continue
            amounts = phrase.phrases[:1] if phrase.kind in _PRICES else phrase.phrases
            for amount in amounts[1:] if phrase.kind == "surplus" else amounts:
                kind, value = compilation.evaluate(amount)
                if value and kind != "ratio" and not phrase.has("on_line"):
                    is_payout = phrase.kind == "franchise" and amount is not amounts[0]
                    yield _Figure("pays" if is_payout else phrase.kind, amount, value, within)


def _bare_numbers(figure: _Figure, lets: Mapping[str, Phrase]) -> Iterator[tuple[Phrase, Fraction]]:
    """The small numbers with no suffix that stand for money in it, through its `let`s."""
    stack, seen = [figure.amount], set()
    while stack:
        phrase = stack.pop()
        match phrase.kind:
            case "number":
                number = read_number(phrase.words[0])
                if not number.has_suffix and not number.is_percent and 0 < number.value < _SMALL:
                    yield phrase, number.value
            case "name" if (name := phrase.span.text) in lets and name not in seen:
                seen.add(name)
                stack.append(lets[name])
            case "part_of_amount":
                stack.append(phrase.phrases[-1])
            case "bracketed" | "expression":
                stack += phrase.phrases
            case "product" if figure.value < _SMALL:
                # Either factor may be a count, such as members times a rate, so a product tells only if it is small.
                stack.append(next((each for each in phrase.phrases if each.kind == "name"), phrase.phrases[0]))


def _named(statement: Phrase, compilation: Compilation) -> Contract | Cover:
    name = "ceded" if statement.kind == "bare" else statement.words[0].text
    return compilation.treaty.contracts.get(name) or compilation.treaty.covers[name]


def _warning(literal: Phrase, value: Fraction, figure: _Figure, neighbour: Fraction) -> Diagnostic:
    # A fixed sum is a small part of the industry loss that sets it off.
    most = neighbour / 10 if figure.role == "pays" and neighbour >= 10**9 else 10 * neighbour
    fitting = (choice for choice in ((10**9, "bn"), (10**6, "M")) if value * choice[0] <= most)
    size, suffix = next(fitting, (10**3, "k"))
    text = literal.span.text
    meant = text + suffix if text[-1].isdigit() else amount_text(value * size)
    inside = literal.span.source is figure.amount.span.source and literal.span.start >= figure.amount.span.start
    return warning(
        "lost-suffix",
        f"`{text}` is tiny beside {amount_text(neighbour)}, and may have lost its suffix",
        f"did you mean `{meant}`?",
        literal.span,
        [] if inside and literal.span.end <= figure.amount.span.end else [(figure.amount.span, "used here")],
    )
