"""Contracts that together pay more than the loss. The warning gives a year on which they do."""

from collections.abc import Iterator, Sequence
from fractions import Fraction
from itertools import takewhile
from math import ceil

from helios_dsl.analysis.bounds.repeated import Run, Trier
from helios_dsl.analysis.explain.describing import amount_text
from helios_dsl.analysis.kinds import holds, keys_in, kinds_of_loss, number, predicates_in, values_read
from helios_dsl.analysis.lints.bands import Band, BandScopes, source_key, untotalled
from helios_dsl.clauses.names import where_defined
from helios_dsl.diagnostics import Diagnostic, listed, warning
from helios_dsl.terms import nodes
from helios_dsl.terms.build import annual, combine
from helios_dsl.terms.calendar import years_in
from helios_dsl.terms.needs import factors_in, reads_dates
from helios_dsl.terms.nodes import Resolution, Term, walk
from helios_dsl.terms.payoff import ZERO
from helios_dsl.terms.treaty import Contract, Row, Treaty

# In steps of the tree worked out.
_EFFORT = 20_000
_DEEPEST_TRIED = 100
_MOST_BANDS = 400


def over_ceded(bands: Sequence[Band], treaty: Treaty) -> Iterator[Diagnostic]:
    claiming = [band for band in bands if band.first and not _is_set_by_data(band)]
    rivals = _rivals(claiming[:_MOST_BANDS], treaty)
    if not rivals:
        return
    names = {name for band in rivals for name in (band.contract.name, *band.contract.needs)}
    contracts = [each for name, each in treaty.contracts.items() if name in names and not each.protects_premium]
    search = _OverlapSearch(contracts, treaty)
    for run in search.years(rivals):
        paid, lost = search.paid(search.ceded, run), run.rows[0].loss * run.times * run.copies
        if paid > lost:
            *others, last = search.payers(contracts, run)
            payers = listed(f"`{contract.name}`" for contract in (*others, last))
            yield warning(
                "over-ceded",
                f"{payers} can pay more than the loss: {amount_text(paid)} on {search.told(run)}",
                f"if the others inure to `{last.name}`, add `on net of {others[0].name}`; "
                "put alternatives in separate `programme`s"
                if others
                else "check its shares and amounts",
                where_defined(last.statement),
                [(where_defined(other.statement), "this pays too") for other in others[:3]],
            )
            return


def _is_set_by_data(band: Band) -> bool:
    """Whether it is a cover on an index, or a layer from columns. The search takes those columns as 0."""
    is_on_a_column = isinstance(band.source, nodes.Subject) and band.source.column
    return bool(is_on_a_column or (band.layer and band.layer.has_column_figure))


def _rivals(bands: Sequence[Band], treaty: Treaty) -> list[Band]:
    """The bands that may claim the same money as others. Most programmes have none, and need no search."""
    if sum(band.share for band in bands) <= 1:
        return []
    scopes = BandScopes(bands, treaty.period)
    taken = [_taken_off(band.source) for band in bands]
    keys = [source_key(band.source) for band in bands]
    own = [(_core(band.contract.term), _core(band.contract.deemed)) for band in bands]
    claims = [band.share for band in bands]
    for i, one in enumerate(bands):
        for j, other in enumerate(bands[:i]):
            if (
                scopes.of_band[i] & scopes.of_band[j]
                and not (keys[i] == keys[j] and _stacked(one, other))
                and taken[i].isdisjoint(own[j])
                and taken[j].isdisjoint(own[i])
            ):
                # Shares of different losses cannot simply be added up, so those are always tried.
                claims[i] += other.share if keys[i] == keys[j] else 1
                claims[j] += one.share if keys[i] == keys[j] else 1
    return [band for band, claim in zip(bands, claims, strict=True) if claim > 1]


def _taken_off(source: Term) -> set[Term]:
    return set(map(_core, source.operands[1:])) if isinstance(source, nodes.Combine) else set()


def _core(term: Term) -> Term:
    term = untotalled(term)
    return term.input if isinstance(term, nodes.Spread) and not term.whole else term


def _stacked(one: Band, other: Band) -> bool:
    layers = [band.layer for band in (one, other) if band.layer]
    if len(layers) < 2 or len({(layer.kind, layer.keys, layer.for_the_term) for layer in layers}) > 1:
        return False
    lower, upper = sorted(layers, key=lambda layer: layer.attachment)
    return lower.limit is not None and lower.attachment + lower.limit <= upper.attachment


class _OverlapSearch:
    """Years of equal losses. Other columns of amounts and of shares are 0, since only the data can say more."""

    def __init__(self, contracts: Sequence[Contract], treaty: Treaty) -> None:
        self.ceded = combine("+", [annual(contract.term) for contract in contracts])
        self._terms = terms = walk([self.ceded])
        self._period = treaty.period
        self._years = years_in(treaty.period)
        self._dated = self._years > 1 or any(reads_dates(term) or isinstance(term, nodes.HourPeriods) for term in terms)
        self._own_keys = keys_in(terms) - values_read(terms)
        self._trier = Trier(self._own_keys, _EFFORT, self._years)
        zeroed = [term.column for term in terms if isinstance(term, nodes.Subject) and term.column is not None]
        zeroed += [x.column for x in factors_in(terms) if isinstance(x, nodes.ColumnShare | nodes.ColumnAmount)]
        self._zeros = dict.fromkeys(zeroed, number(ZERO))

    def paid(self, term: Term, run: Run) -> Fraction:
        return sum(self._trier.amounts(term, [run]) or (), ZERO)

    def payers(self, contracts: Sequence[Contract], run: Run) -> list[Contract]:
        """The contracts that pay on this year, and any that cannot be told in the effort allowed."""
        trier = Trier(self._own_keys, _EFFORT, self._years)
        tried = [each for each in contracts if each.term.depth <= _DEEPEST_TRIED]
        idle = {each.name for each in tried if trier.amounts(annual(each.term), [run]) == [ZERO]}
        return [contract for contract in contracts if contract.name not in idle]

    def years(self, rivals: Sequence[Band]) -> Iterator[Run]:
        def claims(kind: Row) -> tuple[bool, ...]:
            return tuple(all(holds(condition, kind) for condition in band.conditions) for band in rivals)

        insured = {column for factor in factors_in(self._terms) for column in factor.columns}
        distinct: dict[object, Row] = {}
        for kind in kinds_of_loss(predicates_in(self._terms), self._period, self._terms):
            distinct.setdefault((claims(kind), *(kind.cells[key] for key in insured)), kind)
        kinds = sorted(distinct.values(), key=lambda kind: -sum(claims(kind)))[:8]
        years = (
            Run((kind._replace(loss=size, cells={**kind.cells, **self._zeros, "loss": number(size)}),), times, copies)
            for size, times, copies in self._warranted_shapes()
            for kind in kinds
        )
        return takewhile(lambda _: not self._trier.is_spent, years)

    def _warranted_shapes(self) -> Iterator[tuple[Fraction, int, int]]:
        """Each shape, and then with the risks that a warranty asks for: as the same total, and as the same losses."""
        gates = [term for term in self._terms if isinstance(term, nodes.Gate)]
        warranties = {term.least_risks for term in self._terms if isinstance(term, nodes.HourPeriods)}
        counts = sorted(warranties | {gate.number for gate in gates if not isinstance(gate.count, nodes.Rank)})
        for size, times, copies in self._shapes():
            yield size, times, copies
            for risks in counts:
                if risks > copies:
                    yield from ((size * copies / risks, times, risks), (size, times, risks))

    def _shapes(self) -> Iterator[tuple[Fraction, int, int]]:
        """The size of the losses, how many occurrences there are, and how many risks each has."""
        points: dict[Resolution, set[Fraction]] = {resolution: set() for resolution in Resolution}
        for term in self._terms:
            if isinstance(term, nodes.Map | nodes.Running | nodes.HourPeriods):
                is_annual = isinstance(term, nodes.Running) or term.resolution == Resolution.YEAR
                resolution = Resolution.TRIAL if is_annual else term.resolution
                points[Resolution.RISK if term.grain.keys else resolution].update(term.payoff.breakpoints[1:])
        by_risk = sorted(points[Resolution.RISK], reverse=True)
        by_occurrence = sorted(points[Resolution.OCCURRENCE], reverse=True)
        by_trial = sorted(points[Resolution.TRIAL], reverse=True)
        every = sorted(set[Fraction]().union(*points.values()))
        yield from ((size, 1, 1) for size in every or [Fraction(100)])
        for stretch in (Fraction(1), Fraction(5, 4), Fraction(2)):
            for size in (stretch * point for point in by_risk):
                yield from ((size, 1, ceil(stretch * top / size)) for top in by_occurrence if top > size)
            for size in (stretch * point for point in (*by_risk, *by_occurrence)):
                yield from ((size, ceil(stretch * top / size), 1) for top in by_trial if top > size)
            yield from ((stretch * size, 1, 1) for size in every if stretch != 1)
        for factor in (10, 1_000, 1_000_000) if every else ():
            yield factor * every[-1], 1, 1
            for size in (*by_risk, *by_occurrence):
                yield from ((size, factor, 1), (size, 1, factor))

    def told(self, run: Run) -> str:
        row = run.rows[0]
        shown = [(key, value) for key, value in row.cells.items() if key not in self._zeros and key != "loss"]
        cells = [f"{key} = {value.text}" for key, value in shown] + ([f"date = {row.day}"] if self._dated else [])
        size = amount_text(row.loss) + (f" ({', '.join(cells)})" if cells else "")
        count = run.times * run.copies
        if count == 1:
            return f"one loss of {size}"
        occurrences = "one occurrence" if run.times == 1 else f"{run.times:,} occurrences"
        where = f"in {occurrences}" if run.copies > 1 else "in a year"
        return f"{count:,} losses of {size} {where}, which come to {amount_text(count * row.loss)}"
