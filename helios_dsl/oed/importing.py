"""An ri_info and ri_scope pair as the text of a contract file."""

import os
import re
import textwrap
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from datetime import timedelta
from itertools import groupby

from helios_dsl.clauses import compile_source
from helios_dsl.clauses.binding import without_errors
from helios_dsl.diagnostics import Diagnostic, HeliosError, error
from helios_dsl.files import source_from_text
from helios_dsl.oed.findings import OedFindings, one_line, shown
from helios_dsl.oed.oasis import case_difference, compare_with_oasis
from helios_dsl.oed.reading import read_records
from helios_dsl.oed.records import Reach, Record
from helios_dsl.oed.wording import input_links, joined, outer_links, pays_by_row
from helios_dsl.spec.writing import quoted
from helios_dsl.syntax.formatter import format_source
from helios_dsl.syntax.vocabulary import REFUSED_NAMES, RESULT_NAMES
from helios_dsl.terms.calendar import COMMON_YEAR, Period, calendar_year, month_day
from helios_dsl.text.currencies import CURRENCIES
from helios_dsl.text.money import money_text, percent_text

_PLAIN_NAME = re.compile(r"[a-z][a-z0-9_]*")
_GENERATED_NAME = re.compile(r"(fac|qs|ss|pr|cxl|axl|net_after)_[0-9].*|.*_input")


def import_oed(info_path: str, scope_path: str, *, lossy: bool = False) -> tuple[str, tuple[Diagnostic, ...]]:
    """The contract file, and what was left out or assumed. Unless `lossy`, raises if that changes what is paid."""
    findings = OedFindings(lossy=lossy)
    records = sorted(read_records(info_path, scope_path, findings), key=lambda record: record.priority)
    facts = [*_currency(records, findings), *_period(records, findings)]
    inuring = _inuring(records)
    for record in records:
        _name_readings(record, findings, inures=record.label in inuring)
    compare_with_oasis(records, findings)
    if message := case_difference(records):
        findings.note("oasis-differs", message)
    diagnostics = findings.settle()
    files = " and ".join(shown(os.path.basename(path)) for path in (info_path, scope_path))
    heading = [*_comment(f"Imported from the OED files {files}."), *_remarks(findings, None)]
    paragraphs = ["\n".join(heading), "\n".join(facts), *_statements(records, inuring, findings)]
    return _checked("\n\n".join(filter(None, paragraphs)) + "\n"), diagnostics


def _checked(text: str) -> str:
    try:
        source = source_from_text(text, "the imported contract")
        without_errors(compile_source(source))
    except HeliosError as fault:
        if fault.diagnostics[0].code != "limit-exceeded":
            raise
        hint = (
            "tag the risks and scope by ReinsTag; for a percent on each risk, add it to the losses for `share column`"
        )
        raise error("limit-exceeded", fault.diagnostics[0].message, hint) from None
    return format_source(source)


def _currency(records: Sequence[Record], findings: OedFindings) -> list[str]:
    """The `currency` statement. Only a contract with a limit or an attachment depends on its currency."""
    stated = [record for record in records if record.currency]
    counts = Counter(record.currency for record in [each for each in stated if each.has_terms] or stated)
    if not counts:
        return []
    code = counts.most_common(1)[0][0]
    for record in stated:
        if record.currency != code:
            message = f"ReinsCurrency is {shown(record.currency)}, but other contracts are in {shown(code)}"
            if record.has_terms:
                hint = "convert the amounts to the currency of the losses"
                findings.omit(message, hint, "its amounts are not converted", record.label)
            else:
                findings.warn("left-out", f"{message}; only its premium is affected", about=record.label)
    if code not in CURRENCIES:
        findings.warn("left-out", f"ReinsCurrency {shown(code)} is no current ISO 4217 code, and is left out")
        return []
    return [f"currency {code}"]


def _period(records: Sequence[Record], findings: OedFindings) -> list[str]:
    """The contract year, if one holds all the dates that matter."""
    dated = [(each, Period(each.inception, each.expiry)) for each in records if each.inception and each.expiry]
    spans = [dates for record, dates in dated if record.uses_dates or not dates.is_short]
    year = None
    if spans:
        hull = Period(min(dates.start for dates in spans), max(dates.end for dates in spans))
        if hull.start.year == hull.end.year:
            year = calendar_year(hull.start.year)
        elif hull.end < hull.renewal:
            year = Period(hull.start, hull.renewal - timedelta(days=1))
            for record in records:
                if record.has_annual_terms and not record.uses_dates and record.inception != year.start:
                    message = f"its annual terms run from {year.start}, where the other contracts' year starts"
                    findings.warn("assumed", message, about=record.label)
    for record, dates in dated:
        if record.has_annual_terms and not year:
            if record.uses_dates and dates.start.year != dates.end.year:
                message = "its annual terms would start again on 1 January, since no one year holds every contract"
                hint = "import the contracts of each contract year apart"
                findings.omit(message, hint, "they run by calendar year", record.label)
            elif not record.uses_dates and month_day(dates.start) != month_day(COMMON_YEAR.start):
                findings.warn("assumed", "its annual terms run by calendar year", about=record.label)
    return [f"period {year.start} to {year.end}"] if year else []


def _inuring(records: Sequence[Record]) -> set[str]:
    """The contracts whose recoveries may reduce what a later one reads."""
    later, found = Reach(), set[str]()
    for _, group in groupby(reversed(records), key=lambda record: record.priority):
        level = list(group)
        found |= {record.label for record in level if later.meets(record.scope)}
        later.add(row for record in level for row in record.scope)
    return found


def _name_readings(record: Record, findings: OedFindings, *, inures: bool) -> None:
    """Reports the reading that is taken wherever the specification leaves a choice."""
    label = record.label
    if record.deemed:
        message = f"DeemedPercentPlaced is {percent_text(record.deemed)}"
        if inures and record.deemed not in (1, record.placed):
            hint = "OED does not say whether that is the notional part or the whole that inures: set it to 0 or 1"
            findings.omit(message, hint, "the contract inures at PlacedPercent", label)
        else:
            effect = "it inures at that percent, but " if inures else ""
            message += f", which marks the contract as notional; {effect}its recovery counts as real at PlacedPercent"
            findings.warn("assumed", message, "if nothing was bought, set PlacedPercent to 0", label)
    if record.premium and record.placed != 1:
        findings.warn("assumed", "ReinsPremium is taken to be for 100%, before PlacedPercent", about=label)
    if record.has_franchise and (record.occurrence.attachment or record.risk.bites):
        message = "the franchise tests the occurrence's total after any risk terms, and before OccAttachment"
        findings.warn("assumed", message, about=label)
    if inures and record.aggregate.bites:
        message = "the aggregate terms erode occurrence by occurrence, so later priorities gain in that order"
        findings.warn("assumed", message, about=label)


def _names(records: Sequence[Record]) -> dict[str, str]:
    """Each contract's name, by label: ReinsName where that can be a name, else the type and the number."""
    names, numbers = Counter(record.name for record in records), Counter(record.number for record in records)
    found = {}
    for record in records:
        name = record.name
        taken = (
            names[name] > 1 or name.lower() in REFUSED_NAMES or name in RESULT_NAMES or _GENERATED_NAME.fullmatch(name)
        )
        if taken or not _PLAIN_NAME.fullmatch(name):
            name = f"{record.type.lower()}_{record.number}"
            name += f"_{record.layer}" if numbers[record.number] > 1 and record.layer is not None else ""
        found[record.label] = name
    return found


def _statements(records: Sequence[Record], inuring: set[str], findings: OedFindings) -> Iterator[str]:
    names = _names(records)
    source = None
    for priority, group in groupby(records, key=lambda record: record.priority):
        level = list(group)
        reads = f"read {source}" if source else "read the subject losses"
        yield f"# Inuring priority {priority}: contracts that {reads}."
        is_last = priority == records[-1].priority
        for record in level:
            yield from _contract(record, names[record.label], source, findings, running=not is_last)
        if not is_last:
            taken = [_recovery(record, names, inures=record.label in inuring) for record in level]
            net = " - ".join([source, *taken]) if source else "net of " + ", ".join(taken)
            source = f"net_after_{priority}"
            yield f"cover {source} = {net}"


def _recovery(record: Record, names: Mapping[str, str], *, inures: bool) -> str:
    deemed = inures and record.deemed == 1 != record.placed
    return f"{'' if pays_by_row(record) else 'allocated '}{'deemed ' if deemed else ''}{names[record.label]}"


def _contract(record: Record, name: str, source: str | None, findings: OedFindings, *, running: bool) -> Iterator[str]:
    inner = input_links(record, source)
    if record.reverse_franchise:
        yield f"cover {name}_input = {joined(inner)}"
        inner = [f"{name}_input"]
    title = f" {quoted(one_line(record.name))}" if record.name not in ("", name) else ""
    clauses = [f"premium {money_text(record.premium)}"] if record.premium else []
    clauses += [f"placed {percent_text(record.placed)}"] if record.placed != 1 else []
    origin = [f"ReinsNumber {record.label}", f"type {record.type}"]
    origin += [f"RiskLevel {record.level}"] if record.level else []
    yield "\n".join(
        [
            f"# {', '.join(origin)}.",
            *_remarks(findings, record.label),
            f"contract {name}{title} = {joined(outer_links(record, inner, running=running))}",
            *clauses,
        ]
    )


def _remarks(findings: OedFindings, about: str | None) -> Iterator[str]:
    for finding in findings.about(about):
        lead = "NOT CARRIED OVER" if finding.code == "not-carried" else finding.severity.title()
        yield from _comment(f"{lead}: {finding.message}.")


def _comment(text: str) -> list[str]:
    return textwrap.wrap(one_line(text), 100, initial_indent="# ", subsequent_indent="#   ", break_on_hyphens=False)
