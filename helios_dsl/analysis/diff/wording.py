"""How one contract's wording changed, term by term, with every `let` and `cover` worked out."""

from collections.abc import Iterator, Mapping, Sequence
from difflib import SequenceMatcher
from fractions import Fraction
from typing import NamedTuple

from helios_dsl.clauses.compiler import Compilation
from helios_dsl.syntax.formatter.spelling import words_in
from helios_dsl.syntax.phrases import Phrase
from helios_dsl.terms.amounts import money_text, percent_text
from helios_dsl.terms.treaty import Contract, Quantity

_AMOUNTS = ("number", "name", "unlimited", "bracketed", "negative", "part_of_amount")
_LAYERS = ("risk", "occurrence", "aggregate", "running_aggregate")
# Phrases that only hold terms together.
_JOINTS = ("contract", "bare", "cover", "sum", "chain", "link", "options", "group")
# Terms with one figure, and what to call it.
_FIGURES = {
    "share": "the share",
    "scale": "the scale",
    "aad": "the annual aggregate deductible",
    "aal": "the annual aggregate limit",
    "occurrence_limit": "the occurrence limit",
    "placed": "the part placed",
    "commission": "the commission",
    "loss_ratio_cap": "the loss ratio cap",
    "no_claims_bonus": "the no claims bonus",
}
_MINIMUMS = ("minimum_premium", "minimum_and_deposit")
_MOST_PARTS = 400


class Part(NamedTuple):
    kind: str
    text: str
    figures: tuple[tuple[str, Quantity], ...] = ()


def quantity_text(quantity: Quantity) -> str:
    is_ratio = quantity.kind == "ratio" and quantity.value is not None
    return percent_text(quantity.value or Fraction(0)) if is_ratio else money_text(quantity.value)


def movement(what: str, old: Quantity, new: Quantity) -> str:
    rises = new.value is None or (old.value is not None and new.value > old.value)
    return f"{what} {'rises' if rises else 'falls'} from {quantity_text(old)} to {quantity_text(new)}"


class TermTexts:
    """`renamed` gives the names by which the other file knows this one's contracts."""

    def __init__(self, compilation: Compilation, renamed: Mapping[str, str]) -> None:
        self._compilation = compilation
        self._renamed = renamed
        statements = compilation.wording.statements
        self._statements = {
            each.words[0].text if each.words else "ceded": each
            for each in statements
            if each.kind in ("contract", "cover", "bare")
        }

    def parts(self, contract: Contract) -> list[Part]:
        """In the order written, with each cover's in the place where it is first named."""
        parts: list[Part] = []
        opened = set()
        stack = [self._statements[contract.name]]
        while stack and len(parts) < _MOST_PARTS:
            phrase = stack.pop()
            if phrase.kind in _JOINTS:
                stack += reversed(phrase.phrases)
                parts += [Part("sign", "-") for item in phrase.items if item.kind == "MINUS"]
                continue
            if phrase.kind != "subject" and not self._is_cover(phrase):
                parts.append(Part(phrase.kind, self._text(phrase), self._figures(phrase)))
            for each in phrase.descendants():
                if isinstance(each, Phrase) and self._is_cover(each) and each.words[0].text not in opened:
                    opened.add(each.words[0].text)
                    stack.append(self._statements[each.words[0].text])
        return parts

    def prices(self, contract: Contract) -> list[str]:
        """The premium and its minimum as written, if it has a minimum."""
        if not contract.clauses.keys() & _MINIMUMS:
            return []
        clauses = self._statements[contract.name].phrases[1:]
        return sorted((self._text(each) for each in clauses if each.kind in ("premium", *_MINIMUMS)), reverse=True)

    def whole_cover(self, contract: Contract) -> str:
        return self._text(self._statements[contract.name].phrases[0])

    def _is_cover(self, phrase: Phrase) -> bool:
        return phrase.kind == "reference" and phrase.words[0].text in self._compilation.treaty.covers

    def _quantity(self, amount: Phrase) -> Quantity:
        return self._compilation.amount(amount.span.text, "<amount>")

    def _figures(self, phrase: Phrase) -> tuple[tuple[str, Quantity], ...]:
        if phrase.kind in _FIGURES:
            return ((_FIGURES[phrase.kind], self._quantity(phrase.phrases[0])),)
        if phrase.kind not in _LAYERS or phrase.has("per"):
            return ()
        figures = {"limit": Quantity("money", None), "attachment": Quantity("money", Fraction(0))}
        figures |= {each.kind: self._quantity(each.phrases[0]) for each in phrase.phrases[0].phrases}
        layer = phrase.kind.replace("_", " ")
        return tuple((f"the {name} of the {layer} layer", quantity) for name, quantity in figures.items())

    def _text(self, phrase: Phrase) -> str:
        """On one line, with each amount as its value."""
        amounts: dict[int, Phrase] = {}
        for each in phrase.descendants():
            if isinstance(each, Phrase) and each.kind in _AMOUNTS:
                amounts.setdefault(each.span.start, each)
        text, done = "", 0
        for token, spelling, spaced in words_in(phrase):
            if token.span.start < done:
                continue
            if amount := amounts.get(token.span.start):
                spelling, done = quantity_text(self._quantity(amount)), amount.span.end
            text += " " * spaced + (self._renamed.get(spelling, spelling) if token.kind == "NAME" else spelling)
        return text.strip()


def changes_between(old: Sequence[Part], new: Sequence[Part]) -> Iterator[str]:
    matcher = SequenceMatcher(None, [part.text for part in old], [part.text for part in new], autojunk=False)
    edits = [edit for edit in matcher.get_opcodes() if edit[0] != "equal"]
    gone = [part for _, start, end, _, _ in edits for part in old[start:end]]
    fresh = [part for _, _, _, start, end in edits for part in new[start:end]]
    for part in list(fresh):
        if twin := next((each for each in gone if each.text == part.text), None):
            gone.remove(twin)
            fresh.remove(part)
            yield f"`{part.text}` comes at another place in the order of the terms"
    swapped = len(gone) == len(fresh) == len(edits) == 1
    for part in fresh:
        before = next((each for each in gone if each.kind == part.kind or swapped), None)
        if before is None:
            yield f"`{part.text}` is added"
        else:
            gone.remove(before)
            yield from _altered(before, part)
    yield from (f"`{part.text}` is removed" for part in gone)


def _altered(old: Part, new: Part) -> list[str]:
    moved = []
    if [(name, each.kind == "ratio") for name, each in old.figures] == [
        (name, each.kind == "ratio") for name, each in new.figures
    ]:
        figures = zip(old.figures, new.figures, strict=True)
        moved = [movement(name, one, other) for (name, one), (_, other) in figures if one.value != other.value]
    return moved or [f"`{old.text}` becomes `{new.text}`"]
