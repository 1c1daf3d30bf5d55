"""The comparison of two files: a proof, or else a year that shows a difference, or else no verdict."""

from collections.abc import Iterator, Sequence
from math import inf
from typing import Literal, NamedTuple

from helios_dsl.analysis.diff.budget import Budget
from helios_dsl.analysis.diff.evaluate import Evaluator, Evidence, YearDifference, evidence_of
from helios_dsl.analysis.diff.facts import Change, minimum_note, notes_on, stated_differences, timing_note
from helios_dsl.analysis.diff.included import (
    covers_as_contracts,
    included_differences,
    notes_for_includers,
    unproved_for_includers,
)
from helios_dsl.analysis.diff.pairing import Pair, PairedAmount, paired, paired_by_name, totals
from helios_dsl.analysis.diff.proof import Prover
from helios_dsl.analysis.diff.search import CounterexampleSearch
from helios_dsl.analysis.diff.shrink import Shrinker
from helios_dsl.analysis.diff.wording import TermTexts, changes_between, list_changes, movement
from helios_dsl.analysis.diff.years import common_period, loss_text
from helios_dsl.clauses.compiler import Compilation
from helios_dsl.diagnostics import HeliosError, listed
from helios_dsl.terms.calendar import Period, years_in

# Each is a few seconds' work.
_PROOF_STEPS, _SEARCH_STEPS, _SHRINK_STEPS = 1_000_000, 3_000_000, 500_000
_MANY_TERMS = 100


class Witness(NamedTuple):
    """A year on which the files differ. Joined by commas, its losses read as a scenario or in an example."""

    losses: tuple[str, ...]
    finding: YearDifference
    # A "term" where a file has several years, and otherwise a "year".
    trial: str

    @property
    def scenario(self) -> str:
        return ", ".join(self.losses)


class Comparison(NamedTuple):
    verdict: Literal["same", "different", "unknown"]
    changes: tuple[Change, ...]
    witness: Witness | None
    # The amounts that are neither proved the same nor shown to differ.
    undecided: tuple[str, ...]
    notes: tuple[str, ...]
    pairs: tuple[Pair, ...]


def compare(old: Compilation, new: Compilation, effort: float = 1) -> Comparison:
    """Whether two files mean the same. It raises if either has errors. `effort` scales the search for a witness."""
    if errors := [*old.errors, *new.errors]:
        raise HeliosError(dict.fromkeys(errors))
    before, after = old.treaty, new.treaty
    # A file with no contract is there to be included, and its names are all that it means.
    is_included = not before.contracts and not after.contracts
    if is_included:
        before, after = covers_as_contracts(before), covers_as_contracts(after)
    periods = before.period, after.period
    roots = [contract.term for treaty in (before, after) for contract in treaty.contracts.values()]
    prover = Prover(roots, Budget(_PROOF_STEPS), periods)
    pairs = paired_by_name(before, after) if is_included else paired(before, after, prover)
    stated = list(included_differences(old, new, pairs) if is_included else stated_differences(before, after, pairs))
    wordings = TermTexts(old, {pair.old.name: pair.name for pair in pairs if pair.old}), TermTexts(new, {})
    by_contract = [pair.amounts() for pair in pairs]
    amounts = [amount for own in by_contract for amount in own]
    suspects = [amount for amount in amounts if not prover.same(amount.old, amount.new)]
    refuse_alike = prover.same_refusals([each.old for each in amounts], [each.new for each in amounts])
    notes = [] if is_included else list(notes_on(before, after, pairs))
    if is_included:
        unlike = {pair.name for pair in pairs if unproved_for_includers(pair, prover)}
        suspects += [amount for amount in amounts if amount.name in unlike and amount not in suspects]
    elif stated or suspects:
        # Otherwise the totals are sums of amounts that are proved the same, and need no proof of their own.
        sums = totals(before, after) if len(pairs) > 1 else []
        moved = [amount for amount in sums if not prover.same(amount.old, amount.new)]
        if any(amount.kind == "recovery" for amount in suspects):
            notes += [f"`{each.name}`, the total, is the same on all losses" for each in sums if each not in moved]
        amounts, suspects = [*amounts, *sums], [*suspects, *moved]
    unproved = set(suspects)
    is_same = not stated and not suspects and refuse_alike
    for pair, own in zip(pairs, by_contract, strict=True):
        if pair.old and pair.new:
            timing = None if own[0] in unproved else timing_note(pair.old, pair.new, prover, _trial(periods))
            notes += filter(None, [timing, minimum_note(pair.old, pair.new, wordings)])
    if not is_included:
        notes += notes_for_includers(old, new, prover, every=is_same)
    contracts = () if is_included else tuple(pairs)
    if is_same:
        return Comparison("same", (), None, (), tuple(notes), contracts)
    witness = None
    common = common_period(periods)
    if (suspects or not refuse_alike) and (common is None or common.start <= common.end):
        witness = _first_witness(amounts, suspects, periods, new, effort)
    shown = {figure.amount for figure in witness.finding.figures} if witness else set()
    undecided = tuple(amount.name for amount in suspects if amount not in shown)
    if not refuse_alike and not witness:
        notes.append("one file may refuse a year, for a negative amount or a mixed occurrence, that the other takes")
    altered = [
        pair
        for pair, own in zip(pairs, by_contract, strict=True)
        if unproved.intersection(own) or any(each.contract == pair.name for each in stated) or not refuse_alike
    ]
    places = {pair.name: place for place, pair in enumerate(pairs)}
    found = dict.fromkeys([*_reworded(old, new, wordings, altered, suspects), *stated])
    changes = tuple(sorted(found, key=lambda change: places.get(change.contract or "", -1)))
    verdict: Literal["different", "unknown"] = "different" if stated or witness else "unknown"
    return Comparison(verdict, changes, witness, undecided, tuple(notes), contracts)


def _trial(periods: Sequence[Period | None]) -> str:
    return "term" if max(map(years_in, periods)) > 1 else "year"


def _first_witness(
    amounts: Sequence[PairedAmount],
    suspects: Sequence[PairedAmount],
    periods: tuple[Period | None, Period | None],
    reader: Compilation,
    effort: float,
) -> Witness | None:
    """A year that shows a difference. In a large file, the suspect that others may only follow is tried first."""
    wanted = max(map(evidence_of, suspects), default=Evidence.REFUSAL)
    evaluator = Evaluator(amounts, suspects or amounts, periods)
    if evaluator.size > _MANY_TERMS and len(suspects) > 1:
        first = min(suspects, key=lambda each: (-evidence_of(each), each.old.depth + each.new.depth))
        witness = _witness(Evaluator(amounts, [first], periods), wanted, reader, effort / 10)
        if witness and witness.finding.evidence >= wanted:
            return witness
    return _witness(evaluator, wanted, reader, effort)


def _witness(evaluator: Evaluator, wanted: Evidence, reader: Compilation, effort: float) -> Witness | None:
    search = CounterexampleSearch(evaluator, wanted, Budget(effort * _SEARCH_STEPS))
    search.run()
    if not search.evidence:
        return None
    shrinker = Shrinker(evaluator, search.evidence, search.amounts, Budget(_SHRINK_STEPS))
    unbounded = Budget(inf)
    # What is reported is what the text itself gives when it is read back, as a user's paste would be.
    for year in (shrinker.shrunk(search.year), search.year):
        losses = tuple(map(loss_text, year))
        try:
            rows = reader.scenario(", ".join(losses))
        except HeliosError:
            continue
        finding = evaluator.finding(evaluator.engines(rows, unbounded), unbounded)
        if finding.evidence:
            return Witness(losses, finding, _trial(evaluator.periods))
    return None


def _reworded(
    old: Compilation,
    new: Compilation,
    wordings: tuple[TermTexts, TermTexts],
    altered: Sequence[Pair],
    suspects: Sequence[PairedAmount],
) -> Iterator[Change]:
    for name, value in new.treaty.parameters.items():
        earlier = old.treaty.parameters.get(name, value)
        if earlier.value != value.value and name in new.treaty.uses:
            yield Change(None, movement(f"`{name}`", earlier, value))
    yield from (Change(None, text) for name, text in list_changes(old.treaty, new.treaty) if name in new.treaty.uses)
    moved = {amount.name.partition(".")[0] for amount in suspects}
    for before, after in altered:
        if not (before and after):
            continue
        texts = list(changes_between(wordings[0].parts(before), wordings[1].parts(after)))
        if not texts and after.name in moved and (before.premium, before.deposit) == (after.premium, after.deposit):
            covers = wordings[0].sum(before.statement.cover), wordings[1].sum(after.statement.cover)
            inuring = sorted(after.needs & moved)
            if covers[0] != covers[1]:
                texts.append(f"`{covers[0]}` becomes `{covers[1]}`")
            elif inuring:
                texts.append(f"its own terms stand, but it follows {listed(f'`{name}`' for name in inuring)}")
            else:
                texts.append("its own terms stand, but what they read has changed")
        yield from (Change(after.name, text) for text in texts)
