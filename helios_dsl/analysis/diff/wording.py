"""How one contract's wording changed, term by term, with every `let` and `cover` worked out."""

from collections.abc import Iterator, Mapping, Sequence
from difflib import SequenceMatcher
from fractions import Fraction
from typing import NamedTuple

from helios_dsl import spec
from helios_dsl.analysis.explain.describing import quantity_text
from helios_dsl.clauses.compiler import Compilation
from helios_dsl.diagnostics import listed
from helios_dsl.spec.writing import Writer
from helios_dsl.terms.treaty import Contract, Quantity, Treaty

_MOST_PARTS = 400


class Part(NamedTuple):
    """A term, an option, a condition or a clause. Parts of one kind are compared with one another."""

    kind: object
    text: str
    figures: tuple[tuple[str, Quantity], ...] = ()


def movement(what: str, old: Quantity, new: Quantity) -> str:
    rises = new.value is None or (old.value is not None and new.value > old.value)
    return f"{what} {'rises' if rises else 'falls'} from {quantity_text(old)} to {quantity_text(new)}"


def list_changes(old: Treaty, new: Treaty) -> Iterator[tuple[str, str]]:
    """The name of each list of both files that gains or loses values, and which."""
    for name, after in new.lists.items():
        before = old.lists.get(name, after)
        for verb, own, other in (("gains", after, before), ("loses", before, after)):
            known = {(value.folded, value.number) for value in other}
            if values := [f"`{value.text}`" for value in own if (value.folded, value.number) not in known]:
                yield name, f"`{name}` {verb} {listed(values)}"


class TermTexts(Writer):
    """Writes each amount as its value. `renamed` gives the names by which the other file knows this one's contracts."""

    def __init__(self, compilation: Compilation, renamed: Mapping[str, str]) -> None:
        self._compilation = compilation
        self._renamed = renamed

    def name(self, name: spec.Name) -> str:
        return self._renamed.get(name.text, name.text)

    def figure(self, amount: spec.Amount) -> str:
        return quantity_text(self._compilation.evaluate(amount))

    def list_name(self, name: spec.Name) -> str:
        return f"[{', '.join(value.text for value in self._compilation.treaty.lists[name.text])}]"

    def parts(self, contract: Contract) -> list[Part]:
        """A contract's parts in the order written, with each cover's in the place where it is first named."""
        statement = contract.statement
        clauses = [self._part(each, spec.clause_name(each), self.clause(each)) for each in statement.clauses]
        parts: list[Part] = []
        covers, opened = self._compilation.treaty.covers, set[str]()
        stack = [self._parts_of(statement.cover)]
        while stack and len(parts) < _MOST_PARTS:
            part = next(stack[-1], None)
            if part is None:
                stack.pop()
            elif isinstance(part, Part):
                parts.append(part)
            elif part.text in covers and part.text not in opened:
                opened.add(part.text)
                stack.append(self._parts_of(covers[part.text].statement.cover))
        return parts + clauses

    def prices(self, contract: Contract) -> list[str]:
        """The premium and its minimum as written, if it has a minimum."""
        prices = contract.statement.premiums
        if not any(price.is_minimum for price in prices):
            return []
        return sorted((self.clause(price) for price in prices if price.kind != "deposit premium"), reverse=True)

    def _parts_of(self, cover: spec.ChainSum) -> Iterator[Part | spec.Name]:
        """Its own parts, and the names that it reads."""
        yield from (Part("sign", "-") for chain in cover.chains if chain.subtracted)
        for link in (link for chain in cover.chains for link in chain.links):
            head = link.head
            if isinstance(head, spec.Group):
                yield from self._parts_of(head.sum)
            elif isinstance(head, spec.TermSpec):
                kind = head.basis if isinstance(head, spec.LayerTerm) else type(head)
                yield self._part(head, kind, self.term(head))
            elif not isinstance(head, spec.SubjectOrigin):
                if not (isinstance(head, spec.NamedOrigin) and head.name.text in self._compilation.treaty.covers):
                    yield Part(type(head), self.origin(head))
                yield from (each.name for each in spec.find(spec.NamedOrigin, head))
            for option in link.option_list:
                yield self._part(option, type(option), self.option(option))
            yield from (Part(type(each), self.narrowing(each)) for each in link.narrowings)

    def _part(self, piece: spec.Spec, kind: object, text: str) -> Part:
        """A piece as a part, which has figures only where they say all that its words do."""
        figures = {each.name: self._compilation.evaluate(each.amount) for each in spec.figures(piece)}
        if spec.find(spec.ColumnFigure, piece):
            return Part(kind, text)
        if isinstance(piece, spec.LayerTerm) and not piece.per and not piece.for_the_term:
            figures = {"the limit": Quantity("money", None), "the attachment": Quantity("money", Fraction(0))} | figures
            return Part(kind, text, tuple((f"{name} of the {kind} layer", each) for name, each in figures.items()))
        written = [value for value in piece._values if value]
        return Part(kind, text, tuple(figures.items()) if len(written) == len(figures) == 1 else ())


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
    before, after = ([(name, each.kind == "ratio") for name, each in part.figures] for part in (old, new))
    if before == after:
        figures = zip(old.figures, new.figures, strict=True)
        moved = [movement(name, one, other) for (name, one), (_, other) in figures if one.value != other.value]
    return moved or [f"`{old.text}` becomes `{new.text}`"]
