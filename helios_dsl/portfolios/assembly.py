"""From holdings to the passes that run them, with every check that the holdings must pass together."""

import itertools
from collections.abc import Hashable, Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from helios_dsl.diagnostics import Diagnostic, HeliosError, error, plural
from helios_dsl.dispatch import checked_against
from helios_dsl.engines.suitability import Suitability
from helios_dsl.losses.currency import StatedCurrency, refuse_clash
from helios_dsl.losses.layout import Batches
from helios_dsl.losses.multiyear import MultiYearLosses
from helios_dsl.losses.trials import Trials
from helios_dsl.models.model import LossModel
from helios_dsl.models.simulation import Simulation
from helios_dsl.portfolios.alignment import OwnTrials, PaddedLosses, are_alike, common_trials, places_among
from helios_dsl.portfolios.events import check_rates, check_seasons
from helios_dsl.portfolios.holdings import Basis, Faults, Holding, Position, label_of, or_fault, position_of
from helios_dsl.portfolios.listing import Listing
from helios_dsl.portfolios.passes import Pass
from helios_dsl.portfolios.sources import BookSource, SourceReader
from helios_dsl.results.default_trials import DEFAULT_TRIALS
from helios_dsl.terms.calendar import years_in
from helios_dsl.terms.needs import Needs, needs_of
from helios_dsl.threads import in_threads


class HoldingGroup(NamedTuple):
    """Holdings whose losses are laid out alike."""

    positions: Sequence[Position]
    source: BookSource
    needs: Needs
    # None for a model.
    own: Batches | None

    @property
    def labels(self) -> list[str]:
        return [each.label for each in self.positions]


class Assembly(NamedTuple):
    """A book that is ready to run."""

    basis: Basis
    reader: SourceReader
    positions: Mapping[str, Position] = {}
    sources: Mapping[Hashable, BookSource] = {}
    groups: tuple[HoldingGroup, ...] = ()
    passes: tuple[Pass, ...] = ()
    # The years that the tables have in common, if there are any tables.
    table_trials: Trials | None = None
    currencies: tuple[StatedCurrency, ...] = ()
    notes: tuple[Diagnostic, ...] = ()

    @property
    def trials(self) -> Trials:
        return next((x for x in self.passes if x.batches.method == "table"), self.passes[0]).batches.trials._replace(
            names=self.table_trials.names if self.table_trials and self.years == 1 else ()
        )

    @property
    def years(self) -> int:
        return years_in(self.groups[0].needs.period)

    @property
    def tables(self) -> list[OwnTrials]:
        return [OwnTrials(each.positions[0].label, each.own) for each in self.groups if each.own]

    @property
    def tables_by_catalogue(self) -> dict[str, list[Pass]]:
        found: dict[str, list[Pass]] = {}
        for run in (each for each in self.passes if each.batches.method == "table"):
            found.setdefault(run.source.origin.catalogue or "", []).append(run)
        return found

    @property
    def drawn_by_catalogue(self) -> dict[str, list[Pass]]:
        found: dict[str, list[Pass]] = {}
        for run in self.passes:
            for catalogue in dict.fromkeys(table.catalogue for table in run.source.common.values()):
                found.setdefault(catalogue, []).append(run)
        return found

    def extended(self, listing: Listing, faults: Faults) -> "Assembly":
        """With these holdings too. The passes that there are stay, unless a new table changes the trials."""
        positions, sources = dict(self.positions), dict(self.sources)
        new = list(_positions(listing, positions, self.basis, faults))
        groups = self._groups(list(self.reader.opened(new, sources, faults)), faults)
        whole = self._replace(positions=positions, sources=sources, groups=(*self.groups, *groups))
        whole = whole._replace(currencies=whole._agreed(groups, faults), notes=(*self.notes, *listing.notes))
        whole._raise_any(groups, faults)
        if not positions:
            raise error("no-contract", "the book has no holdings", "give it at least one")
        if any(each.common for key, each in sources.items() if key not in self.sources):
            check_rates(common := [table for source in sources.values() for table in source.common.values()])
            check_seasons(common)
        if tables := whole.tables:
            whole = whole._replace(table_trials=common_trials(tables, self.reader.trials))
        if not whole._keeps_trials_of(self):
            groups, whole = list(whole.groups), whole._replace(passes=())
        passes = {id(group): whole._pass(group, None, faults) for group in groups if group.own}
        whole._raise_any(groups, faults)
        counts = [x.batches.trials.size for x in (*whole.passes, *passes.values()) if x]
        count = counts[0] if counts else self.reader.trials or DEFAULT_TRIALS
        passes |= {id(group): whole._pass(group, count, faults) for group in groups if not group.own}
        whole._raise_any(groups, faults)
        return whole._replace(passes=(*whole.passes, *filter(None, (passes[id(group)] for group in groups))))

    def _raise_any(self, groups: Sequence[HoldingGroup], faults: Faults) -> None:
        """A book with a fault is not run, so the other holdings are tried now for those that a run would find."""
        for group in groups if faults else ():
            with faults.of(*group.labels):
                batches = group.own or ((run := self._pass(group, 1, faults)) and run.batches)
                for layout in itertools.islice(batches.layouts(), 1) if batches else ():
                    for position in group.positions:
                        with faults.of(position.label):
                            Suitability([position.output.annual], position.risk_terms).check(layout)
        faults.raise_any()

    def _keeps_trials_of(self, before: "Assembly") -> bool:
        """A book of models alone keeps its trials if it has just as many as its first table."""
        old, new = before.table_trials, self.table_trials
        if new is None:
            return True
        if old is None:
            return bool(before.passes) and new.size == before.trials.size * self.years
        return are_alike(old, new) and (old.weights is new.weights or np.array_equal(old.weights, new.weights))  # type: ignore[arg-type]

    def _groups(self, opened: Sequence[tuple[Position, BookSource]], faults: Faults) -> list[HoldingGroup]:
        members: dict[Hashable, tuple[BookSource, list[Position]]] = {}
        for position, source in opened:
            period, treaty = position.treaty.period, position.treaty
            key = id(source), period and period.start, years_in(period), treaty.currency, treaty.expense_column
            members.setdefault(key, (source, []))[1].append(position)
        found = in_threads(lambda each: or_fault(_group, *each), list(members.values()), self.reader.threads)
        for (_, positions), group in zip(members.values(), found, strict=True):
            if isinstance(group, HeliosError):
                faults.add(group.diagnostics, [each.label for each in positions])
        return [group for group in found if isinstance(group, HoldingGroup)]

    def _agreed(self, groups: Sequence[HoldingGroup], faults: Faults) -> tuple[StatedCurrency, ...]:
        """Each currency that is stated, once the new groups are found to agree with the book in that and in years."""
        currencies = {each.spelled: each for each in self.currencies}
        for group in groups:
            with faults.of(*group.labels):
                if (years := years_in(group.needs.period)) != self.years:
                    first = self.groups[0].positions[0]
                    message = f"the period is {plural(years, 'year')}, but that of {first.label} is {self.years}"
                    raise error("bad-period", message, "a book adds up terms of one length; make a book of each")
                for stated in _currencies(group):
                    refuse_clash(currencies.values(), stated)
                    currencies.setdefault(stated.spelled, stated)
        return tuple(currencies.values())

    def _pass(self, group: HoldingGroup, count: int | None, faults: Faults) -> Pass | None:
        source, trials = group.source, self.table_trials
        with faults.of(*group.labels):
            if isinstance(model := source.losses, LossModel):
                notes = [x for each in group.positions for x in checked_against(model, [each.treaty])]
                drawn = Simulation(model, count or 0, source.stream, years_in(group.needs.period), source.common)
                batches = MultiYearLosses(drawn).batches(group.needs._replace(dates=True))
                return Pass(group.positions, source, batches, None, [*source.notes, *notes])
            assert group.own is not None
            assert trials is not None
            batches = MultiYearLosses(PaddedLosses(group.own, trials)).batches(group.needs)
            return Pass(group.positions, source, batches, places_among(group.own.trials, trials), ())
        return None


def _positions(listing: Listing, known: dict[str, Position], basis: Basis, faults: Faults) -> Iterator[Position]:
    """Those that are sound, each of which is added to `known`."""
    for holding, place in listing.rows:
        if not isinstance(holding, Holding):
            message = f"a holding is of type {type(holding).__name__}"
            raise error("bad-option", message, "give helios.Holding(name, program, losses)")
        with faults.of(label := label_of(holding.name, place)):
            position = position_of(holding, label, basis)
            if (other := known.setdefault(position.name, position)) is not position:
                raise error("defined-twice", f"{other.label} has that name already", "give each its own name")
            yield position


def _group(source: BookSource, positions: Sequence[Position]) -> HoldingGroup:
    treaty = positions[0].treaty
    needs = needs_of((root for each in positions for root in each.treaty.roots), treaty.period)
    needs = needs._replace(currency=treaty.currency, risks=any(each.risk_terms for each in positions))
    own = None if isinstance(source.losses, LossModel) else source.losses.batches(needs)
    return HoldingGroup(positions, source, needs, own)


def _currencies(group: HoldingGroup) -> Iterator[StatedCurrency]:
    if group.needs.currency:
        yield StatedCurrency(group.needs.currency, f"in the contract of {group.positions[0].label}")
    yield from group.own.currencies if group.own else ()
    if isinstance(model := group.source.losses, LossModel):
        yield from model.currencies
        yield from (stated for source in model.sources if source.events for stated in source.events.currencies)
