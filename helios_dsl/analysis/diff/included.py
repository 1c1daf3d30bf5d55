"""What a file means to those that include it: its `let`s, covers, rates, models, currency and period."""

from collections.abc import Iterator, Sequence
from contextlib import suppress

from helios_dsl import spec
from helios_dsl.analysis.diff.facts import Change, period_change
from helios_dsl.analysis.diff.pairing import Pair
from helios_dsl.analysis.diff.proof import Prover
from helios_dsl.analysis.diff.wording import list_changes, movement
from helios_dsl.analysis.explain.describing import quantity_text
from helios_dsl.clauses.compiler import Compilation
from helios_dsl.clauses.options import reinstated_share
from helios_dsl.clauses.premiums import line_of
from helios_dsl.clauses.stream import Stream, words_of
from helios_dsl.diagnostics import HeliosError
from helios_dsl.terms.build import allocated, combine
from helios_dsl.terms.payoff import ONE
from helios_dsl.terms.steps import Layer
from helios_dsl.terms.treaty import Contract, Cover, Quantity, Treaty
from helios_dsl.text.currencies import CURRENCIES
from helios_dsl.text.numbers import decimal_text


def covers_as_contracts(treaty: Treaty) -> Treaty:
    """Each cover as the contract that another file would make of it, with no premium yet."""

    def contract(cover: Cover) -> Contract:
        paid = [layer for layer in cover.layers if layer.has_paid_reinstatements]
        shares = [reinstated_share(layer, treaty.period) for layer in paid]
        return Contract(
            name=cover.name,
            title=None,
            term=cover.term,
            deemed=cover.term,
            base=cover.term,
            placed=ONE,
            premium=None,
            deposit=None,
            line=line_of(Stream(cover.term, cover.span, borrowed=cover.steps)),
            flows={},
            reinstated_share=combine("+", shares) if shares else None,
            protects_premium=False,
            steps=cover.steps,
            needs=frozenset(),
            statement=spec.ContractStatement(cover.statement.name, cover.statement.cover, span=cover.span),
        )

    return treaty._replace(contracts={name: contract(cover) for name, cover in treaty.covers.items()})


def included_differences(old: Compilation, new: Compilation, covers: Sequence[Pair]) -> Iterator[Change]:
    """The changes between two files with no contract that alter any includer, whatever the losses."""
    before, after = old.treaty, new.treaty
    if before.currency != after.currency:
        yield Change(None, f"the currency changes from {before.currency or 'none'} to {after.currency or 'none'}")
    if before.period != after.period:
        yield period_change(before.period, after.period)
    yield from (Change(None, text) for _, text in _changed_figures(old, new))
    lets = ({**each.parameters, **each.lists} for each in (before, after))
    for kind, had, has in (("let", *lets), ("model", before.models, after.models)):
        yield from (Change(None, f"`{kind} {name}` is added") for name in has if name not in had)
        yield from (Change(None, f"`{kind} {name}` is removed") for name in had if name not in has)
    for name in sorted(before.lists.keys() & after.parameters.keys() | before.parameters.keys() & after.lists.keys()):
        yield Change(None, f"`{name}` becomes {'a list' if name in after.lists else 'an amount'}")
    for name, model in after.models.items():
        if before.models.get(name, model).sources != model.sources:
            yield Change(None, f"`model {name}` changes")
    for pair in covers:
        if not (pair.old and pair.new):
            yield Change(pair.name, f"the cover is {'added' if pair.new else 'removed'}")
        elif pair.old.term.grain != pair.new.term.grain:
            yield Change(pair.name, f"it pays by {pair.new.term.grain} where it paid by {pair.old.term.grain}")


def unproved_for_includers(cover: Pair, prover: Prover) -> bool:
    """Whether an includer may see a change: it can read each amount, its allocation, and the limit for a rate."""
    old, new = cover
    if not old or not new or old.term.grain != new.term.grain:
        return False
    parts = [{layer.part for layer in each.layers} - {None} for each in (old, new)]
    return (
        bool(old.line and new.line and old.line != new.line)
        or parts[0] != parts[1]
        or _for_the_term(old) != _for_the_term(new)
        or not prover.same(old.term, new.term)
        or not prover.same(allocated(old.term), allocated(new.term))
    )


def _for_the_term(cover: Contract) -> list[object]:
    """Its steps, if any tells a term from a year. They are one here, but may not be in an includer's period."""
    marks = [(step.options.term_limit, isinstance(step, Layer) and step.for_the_term) for step in cover.steps]
    is_marked = any(limit is not None or for_the_term for limit, for_the_term in marks)
    return [*marks, *(step.paid for step in cover.steps)] if is_marked else []


def notes_for_includers(old: Compilation, new: Compilation, prover: Prover, *, every: bool) -> Iterator[str]:
    """Notes on two files with contracts. Unless `every`, names in use are left to the verdict."""
    before, after = old.treaty, new.treaty
    changed = [text for name, text in _changed_figures(old, new) if every or name not in after.uses]
    earlier = covers_as_contracts(before).contracts
    for name, cover in covers_as_contracts(after).contracts.items():
        if name in earlier and (every or name not in after.uses):
            pair = Pair(earlier[name], cover)
            alike = all(prover.same(amount.old, amount.new) for amount in pair.amounts())
            if not alike or earlier[name].term.grain != cover.term.grain or unproved_for_includers(pair, prover):
                changed.append(f"`cover {name}` is not proved the same")
    yield from (f"{text}; that matters to any file that includes this one" for text in changed)
    models = [{name: model.sources for name, model in treaty.models.items()} for treaty in (before, after)]
    if models[0] != models[1]:
        yield "the loss models differ; they are no term of a contract, so they are not compared"


def _changed_figures(old: Compilation, new: Compilation) -> Iterator[tuple[str | None, str]]:
    """Each `let` of both files that has changed, by name, and then each exchange rate."""
    # With no `currency`, the includer's decides what a plain number is, and how an amount with a sign converts.
    is_fixed = all(file.wording.of_kind(spec.CurrencyStatement) for file in (old, new))
    for name, now in new.treaty.parameters.items():
        was = old.treaty.parameters.get(name, now)
        if was.value != now.value:
            yield name, movement(f"`{name}`", was, now)
        elif was.kind != now.kind and ("ratio" in (was.kind, now.kind) or not is_fixed):
            texts = _unit_text(was, old), _unit_text(now, new)
            if texts[0] != texts[1]:
                yield name, f"`{name}` changes from {texts[0]} to {texts[1]}"
    yield from list_changes(old.treaty, new.treaty)
    before, after = _rates(old), _rates(new)
    for code in sorted({*before, *after}):
        if before.get(code) != after.get(code):
            yield None, f"the rate for {code} changes from {before.get(code, 'none')} to {after.get(code, 'none')}"


def _unit_text(quantity: Quantity, file: Compilation) -> str:
    return quantity_text(quantity) + (f" {file.treaty.currency}" if quantity.kind == "money" else "")


def _rates(file: Compilation) -> dict[str, str]:
    """The price of each currency in the file's own, however the rates are written."""
    statements = file.wording.of_kind(spec.RateStatement)
    own, rates = file.treaty.currency, {}
    for code in CURRENCIES if statements else ():
        with suppress(HeliosError):
            rates[code] = f"{decimal_text(file.amount(f'{code} 1', '<rate>').value or ONE)} {own}"
    for statement in statements:
        # No rate leads from this one to the file's currency, but an includer's may.
        if statement.code.text.upper() not in rates:
            rates[f"`{words_of(statement.span)}`"] = "stated"
    return {code: rate for code, rate in rates.items() if code != own}
