"""What each name stands for, as the statements are compiled."""

from collections.abc import Collection, Mapping

from helios_dsl import spec
from helios_dsl.clauses.names import where_defined
from helios_dsl.clauses.setting import Setting
from helios_dsl.clauses.stream import Stream
from helios_dsl.diagnostics import HeliosError, Span, did_you_mean, error
from helios_dsl.terms.build import fixed, scaled, total
from helios_dsl.terms.detail import as_it_falls_due
from helios_dsl.terms.payoff import ZERO
from helios_dsl.terms.predicates import Value
from helios_dsl.terms.treaty import Contract, Quantity, Split


def already_reported() -> HeliosError:
    """Stops a statement that leans on a faulty one, and adds no message to the first."""
    return HeliosError(())


class Scope:
    def __init__(self, definitions: Mapping[str, spec.Definition], broken: Collection[str], complete: bool) -> None:
        self._definitions = definitions
        self._broken = broken
        self._complete = complete
        self.parameters: dict[str, Quantity] = {}
        self.contracts: dict[str, Contract] = {}
        self.lists: dict[str, tuple[Value, ...]] = {}
        # Each cover in each setting, and the contracts whose recoveries it reads.
        self.covers: dict[tuple[str, Setting], tuple[Stream, frozenset[str]]] = {}
        self.settings: dict[str, Setting] = {}
        self.multiples: dict[str, float] = {}
        self.uses: dict[str, list[Span]] = {}

    def find(self, word: spec.Name, *kinds: str) -> str:
        """The name, once it is known to be one of these kinds of statement."""
        name = word.text
        statement = self._definitions.get(name)
        if statement is None:
            if name in self._broken or not self._complete:
                raise already_reported()
            known = [each for each, defined in self._definitions.items() if spec.keyword_of(defined) in kinds]
            otherwise = f"define it with `{kinds[0]} {name} = ...`"
            if name.lower() in ("net", "ceded", "gross"):
                otherwise = "write `subject`, or `net of` and the contracts' names"
            raise error("unknown-name", f"`{name}` is not defined", did_you_mean(name, known, otherwise), word.span)
        self.uses.setdefault(name, []).append(word.span)
        if spec.keyword_of(statement) not in kinds:
            wanted = " or ".join(f"a `{kind}`" for kind in kinds)
            message = f"`{name}` is a `{spec.keyword_of(statement)}`, but {wanted} is needed here"
            hint = f"name {wanted}"
            raise error("wrong-kind", message, hint, word.span, [(where_defined(statement), "defined here")])
        return name

    def parameter(self, word: spec.Name) -> Quantity:
        name = self.find(word, "let")
        if name in self.lists:
            hint = f"a list is for a test, as in `where peril in {name}`"
            raise error("wrong-kind", f"`{name}` is a list, but an amount is needed here", hint, word.span)
        if name not in self.parameters:
            raise already_reported()
        return self.parameters[name]

    def values(self, word: spec.Name) -> tuple[Value, ...]:
        if word.text not in self._definitions and word.text not in self._broken and self._complete:
            hint = f"for that one value write `in ({word.text})`; for a list, define `let {word.text} = [a, b]`"
            raise error("unknown-name", f"there is no list `{word.text}`", hint, word.span)
        name = self.find(word, "let")
        if name in self.parameters:
            hint = f"write the list in square brackets, as in `let {name} = [wind, hail]`"
            raise error("wrong-kind", f"`{name}` is an amount, but a list is needed here", hint, word.span)
        if name not in self.lists:
            raise already_reported()
        return self.lists[name]

    def premium(self, word: spec.Name) -> Quantity:
        contract = self._contract(self.find(word, "contract"))
        if contract.premium is None:
            lack = "a premium that swings with its recovery" if contract.is_priced else "no premium"
            hint = "an amount can read only a fixed premium: give it one, or write the figure"
            raise error("no-premium", f"`{contract.name}` has {lack}", hint, word.span)
        return Quantity("money", contract.premium)

    def stream(self, reference: spec.NamedOrigin, setting: Setting) -> tuple[Stream, frozenset[str]]:
        """What a name pays, and the contracts whose recoveries that is made of."""
        flow, deemed = reference.flow, reference.deemed
        name = self.find(reference.name, *(("contract",) if flow or deemed else ("contract", "cover")))
        if (name, setting) in self.covers:
            stream, contracts = self.covers[name, setting]
            return stream._replace(steps=(), borrowed=stream.all_steps), contracts
        contract = self._contract(name)
        if flow:
            stream = _reinstatement_premium(contract, flow, reference.span, deemed)
        else:
            term = contract.deemed if deemed else contract.term
            split = contract.split
            if split and not deemed:
                split = Split(*(scaled(part, contract.placed) for part in split))
            if split and setting.treatment == "excluded":
                term, split = split.loss, None
            stream = Stream(
                term, reference.span, needs=contract.needs, is_premium=contract.protects_premium, split=split
            )
        is_dated = setting.sees_all_of(self.settings[name])
        return stream._replace(multiple=self.multiples[name], is_dated=is_dated), frozenset({name})

    def _contract(self, name: str) -> Contract:
        if name not in self.contracts:
            raise already_reported()
        return self.contracts[name]


def _reinstatement_premium(contract: Contract, attribute: spec.Name, span: Span, deemed: bool) -> Stream:
    if attribute.text.lower() != "reinstatement_premium":
        hint = f"a chain can start from `{contract.name}` or `{contract.name}.reinstatement_premium`"
        raise error("unknown-name", f"a chain cannot start from `{attribute.text}`", hint, attribute.span)
    if "reinstatement_premium" not in contract.flows:
        lacks = "premium" if contract.reinstated_share else "reinstatements"
        message = f"`{contract.name}` has no {lacks}, so it has no reinstatement premium"
        raise error("no-premium", message, f"give `{contract.name}` its {lacks}", span)
    term = contract.flows["reinstatement_premium"].amount
    if deemed:
        if not contract.placed:
            raise error("out-of-range", f"`{contract.name}` is 0% placed", "drop `deemed`, or place a part", span)
        term = scaled(term, 1 / contract.placed, span) if contract.reinstated_share else fixed(ZERO, grain=term.grain)
    # So that `allocated` gives each occurrence the premium that it ran up.
    return Stream(
        total(as_it_falls_due(term), term.grain), span, needs=contract.needs | {contract.name}, is_premium=True
    )
