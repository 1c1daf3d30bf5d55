"""A compiled file as an ri_info and ri_scope pair."""

import re
from collections.abc import Iterator, Mapping, Sequence
from typing import Literal, assert_never

from helios_dsl import spec
from helios_dsl.clauses.binding import without_errors
from helios_dsl.clauses.compiler import Compilation
from helios_dsl.clauses.stream import words_of
from helios_dsl.diagnostics import Diagnostic, HeliosError, error, listed
from helios_dsl.oed import cessions
from helios_dsl.oed.cessions import Cession, Inuring
from helios_dsl.oed.chains import ChainExporter
from helios_dsl.oed.findings import OedFindings, one_line, shown
from helios_dsl.oed.oasis import case_difference, compare_with_oasis, names_each_risk
from helios_dsl.oed.priorities import Key, PriorityOrder, in_tiers
from helios_dsl.oed.records import LayerTerms, Record, lacking_keys
from helios_dsl.oed.scopes import Scopes, UnsayableError, between
from helios_dsl.oed.writing import write_records
from helios_dsl.terms.calendar import Period, inception, month_day, years_in
from helios_dsl.terms.payoff import ONE, ZERO
from helios_dsl.terms.treaty import Contract, Treaty
from helios_dsl.text.spreadsheet import inert

_IMPORTED_NAME = re.compile(r"(fac|qs|ss|pr|cxl|axl)_([1-9][0-9]{0,8})")


def export_oed(
    compilation: Compilation, folder: str, renames: Mapping[str, str] | None = None, *, lossy: bool = False
) -> tuple[Diagnostic, ...]:
    """Writes both files, and says what was left out. Unless `lossy`, raises if that changes what is paid."""
    findings = OedFindings(lossy=lossy)
    treaty = without_errors(compilation).treaty
    contracts = _cessions(compilation, Scopes(renames or {}, treaty.period, findings), findings)
    priorities = in_tiers(contracts) or _untangled(contracts, treaty, findings)
    records = list(_records(treaty, contracts, priorities, findings))
    compare_with_oasis(records, findings)
    _name_the_rest(treaty, records, findings)
    diagnostics = findings.settle()
    if not records:
        nothing = error("nothing-to-export", "there is no contract that OED can say", "nothing was written")
        raise HeliosError([*diagnostics, *nothing.diagnostics])
    write_records(records, folder)
    return diagnostics


def _cessions(compilation: Compilation, scopes: Scopes, findings: OedFindings) -> dict[str, list[Cession]]:
    """Each contract that OED can say, after those that it is net of."""
    treaty = compilation.treaty
    chains = ChainExporter(compilation, scopes, findings)
    members = set(treaty.structures[""])
    found: dict[str, list[Cession]] = {}
    inuring: set[Inuring] = set()
    for name in (name for name in dict.fromkeys([*compilation.order, *treaty.contracts]) if name in members):
        contract = treaty.contracts[name]
        try:
            pieces = _pieces(contract, chains, compilation)
            net_of = {each for piece in pieces for each in piece.net_of}
            _require_present(contract, pieces, found)
            known = inuring | net_of
            if both := sorted(each.contract for each in net_of if each._replace(deemed=not each.deemed) in known):
                cause = f"`{both[0]}` inures both as placed and as `deemed`"
                raise UnsayableError(contract.span, cause, "in OED a contract inures to all others alike")
            found[name], inuring = pieces, known
        except UnsayableError as fault:
            _leave_out(name, fault, findings)
    return found


def _pieces(contract: Contract, chains: ChainExporter, compilation: Compilation) -> list[Cession]:
    statement, treaty = contract.statement, compilation.treaty
    for clause in statement.clauses:
        if _in_oed(clause) == "refused":
            raise UnsayableError(clause.span, f"OED has no `{words_of(clause.span)}`", "remove the clause")
    if years_in(treaty.period) > 1 and not contract.own_dates:
        cause = "OED has no `period` of several years, in each of which the terms start again"
        raise UnsayableError(contract.span, cause, "write a contract for each year, with `effective` dates")
    pieces = chains.sum(statement.cover)
    pieces = [whole] if (whole := cessions.merged(pieces)) else pieces
    if cap := statement.clause(spec.LossRatioCap):
        if not contract.placed:
            raise UnsayableError(cap.span, "a contract that is 0% placed has no premium to cap", "write it `with aal`")
        record, net_of = chains.single(pieces, cap.span)
        limit = compilation.value(cap.ratio) * (contract.premium or ZERO) / contract.placed
        pieces = [Cession(cessions.with_aggregate(record, LayerTerms(limit), cap.span), net_of)]
    if dates := contract.own_dates or (treaty.period if treaty.period and treaty.period.is_short else None):
        pieces = [piece._replace(record=between(piece.record, *dates, contract.span)) for piece in pieces]
    for index, piece in enumerate(pieces):
        record = cessions.shares_first(piece.record) if piece.record.placed > 1 else piece.record
        if max(record.scope.values()) > 1:
            raise UnsayableError(contract.span, "OED's percents are at most 100%", "load the losses instead")
        if lacking := lacking_keys(record):
            cause = f"by OED's rule CR5, its scope must also give {listed(lacking)}"
            raise UnsayableError(contract.span, cause, f"add `and {lacking[0]} = ...` to its `where`")
        if record.has_annual_terms and _spans_two_years(record, treaty.period):
            cause = "its annual terms start again within its dates, and in OED they would not"
            raise UnsayableError(contract.span, cause, "give the file a `period` that holds those dates")
        pieces[index] = piece._replace(record=record)
    return pieces


def _spans_two_years(record: Record, period: Period | None) -> bool:
    days = filter(None, (record.inception, record.expiry))
    return len({day.year - (month_day(day) < inception(period)) for day in days}) > 1


def _require_present(contract: Contract, pieces: Sequence[Cession], present: Mapping[str, object]) -> None:
    if missing := sorted({each.contract for piece in pieces for each in piece.net_of} - present.keys()):
        names = listed(f"`{name}`" for name in missing)
        raise UnsayableError(contract.span, f"it is net of {names}, which cannot be exported", f"see to {names} first")


def _leave_out(name: str, fault: UnsayableError, findings: OedFindings) -> None:
    findings.omit(f"cannot export `{name}`: {fault.cause}", fault.hint, "the contract is left out", span=fault.span)


def _untangled(contracts: dict[str, list[Cession]], treaty: Treaty, findings: OedFindings) -> dict[Key, int]:
    """Takes out of `contracts` each one that no priority fits."""
    order = PriorityOrder()
    for name, pieces in list(contracts.items()):
        try:
            _require_present(treaty.contracts[name], pieces, contracts)
            order.add(name, pieces, treaty.contracts[name].span)
        except UnsayableError as fault:
            _leave_out(name, fault, findings)
            del contracts[name]
    return order.priorities


def _records(
    treaty: Treaty, contracts: Mapping[str, Sequence[Cession]], priorities: Mapping[Key, int], findings: OedFindings
) -> Iterator[Record]:
    deemed = {each.contract for pieces in contracts.values() for p in pieces for each in p.net_of if each.deemed}
    keys = [(name, index) for name in treaty.contracts for index in range(len(contracts.get(name, ())))]
    for (name, index), number in zip(keys, _numbers(keys), strict=True):
        contract, pieces = treaty.contracts[name], contracts[name]
        record = pieces[index].record
        if name in deemed:
            record = cessions.shares_first(record)._replace(deemed=ONE)
            message = f"`deemed {name}` is written as DeemedPercentPlaced 1, which Oasis may ignore"
            findings.warn("oasis-differs", message)
        placed = record.placed * contract.placed
        # The premium of a sum goes with the layer whose reinstatements are charged on it.
        charged = max(range(len(pieces)), key=lambda each: any(pieces[each].record.reinstatements or ()))
        if not record.uses_dates and treaty.period:
            record = record._replace(inception=treaty.period.start, expiry=treaty.period.end)
        yield _typed(record, name)._replace(
            number=number,
            name=one_line(contract.title or "").strip() or name,
            priority=priorities[name, index],
            placed=placed,
            premium=(contract.premium or ZERO) / placed if placed and index == charged else ZERO,
            currency=treaty.currency or "",
        )
        _name_premium_clauses(contract, findings)


def _numbers(keys: Sequence[Key]) -> Sequence[int]:
    """The numbers that an import put in the names, if they all have one; else 1, 2, 3."""
    numbers = [int(match[2]) for name, _ in keys if (match := _IMPORTED_NAME.fullmatch(name))]
    return numbers if len(set(numbers)) == len(keys) else range(1, len(keys) + 1)


def _typed(record: Record, name: str) -> Record:
    """The record with the ReinsType on which Oasis applies the most of its terms."""
    levels = [record.level] if record.risk.bites else ["LOC", "POL", "LGR", "ACC"]
    level = next((each for each in levels if names_each_risk(record._replace(level=each))), "")
    was_surplus = name.startswith("ss_") and level and not record.type and not record.occurrence.attachment
    if was_surplus or len(set(record.scope.values())) > 1:
        return record._replace(type="SS", level=level or record.level)
    if record.type:
        return record
    if record.risk.bites:
        if name.lower().startswith("fac") and level and not record.occurrence.bites:
            return record._replace(type="FAC")
        return record._replace(type="PR")
    if record.occurrence.attachment or record.has_franchise:
        return record._replace(type="CXL")
    if not record.has_terms or (not record.aggregate.attachment and set(record.scope.values()) != {ONE}):
        return record._replace(type="QS")
    return record._replace(type="AXL" if record.aggregate.bites else "CXL")


def _in_oed(clause: spec.Clause) -> Literal["carried", "left out", "refused"]:
    """What an export does with a clause. It is left out only if no recovery depends on it."""
    match clause:
        case spec.PremiumClause():
            return "carried" if clause.kind == "premium" else "left out"
        case spec.Placed() | spec.LossRatioCap():
            return "carried"
        case spec.FlatCommission() | spec.SlidingCommission() | spec.ProfitCommission():
            return "left out"
        case spec.Brokerage() | spec.NoClaimsBonus() | spec.SwingPremium() | spec.AdditionalPremium():
            return "left out"
        case spec.Expenses():
            return "carried" if clause.treatment == "excluded" else "refused"
        case spec.Effective():
            return "carried" if clause.attaching_by is None else "refused"
        case spec.LossCorridor():
            return "refused"
    assert_never(clause)


def _name_premium_clauses(contract: Contract, findings: OedFindings) -> None:
    for clause in contract.statement.clauses:
        if _in_oed(clause) == "left out":
            is_minimum = isinstance(clause, spec.PremiumClause) and clause.is_minimum
            hint = "ReinsPremium is the premium after any minimum" if is_minimum else "no recovery depends on it"
            message = f"OED has no place for `{words_of(clause.span)}`; it is left out"
            findings.warn("left-out", message, hint, span=clause.span)


def _name_the_rest(treaty: Treaty, records: Sequence[Record], findings: OedFindings) -> None:
    if treaty.programmes:
        first, *others = treaty.programmes.values()
        outside = [f"programme `{each.name}`" for each in others]
        outside += [f"contract `{name}`" for name in treaty.contracts if name not in first.contracts]
        if outside:
            message = f"OED holds one programme, so only `{first.name}` is exported, without {listed(outside, most=99)}"
            findings.warn("left-out", message, "to export another, put it first")
    if records and not treaty.currency:
        findings.warn("left-out", "ReinsCurrency is blank, and OED requires it", "give the file a `currency`")
    if any(record.uses_dates for record in records):
        message = "OED's dates are real ones, so a loss in another year is not read as if it were in this one"
        findings.note("assumed", message)
    if cased := case_difference(records):
        findings.warn("oasis-differs", cased, "spell each value exactly as the exposure does")
    for value in {value: None for record in records for row in record.scope for _, value in row}:
        if inert(value) != value:
            message = f"{shown(value)} is written after an apostrophe, so that no spreadsheet runs it as a formula"
            findings.warn("oasis-differs", message, "Helios takes the apostrophe off on import; other programs may not")
    kinds = {"model": treaty.models, "example": treaty.examples, "require": treaty.requirements}
    if unwritten := [f"`{word}`" for word, statements in kinds.items() if statements]:
        findings.note("left-out", f"OED has no place for {listed(unwritten)}; no recovery depends on that")
    if treaty.parameters:
        findings.note("left-out", f"each `let` is written as its value: {listed(treaty.parameters)}")
