"""The two OED files as records. Each field is carried over, or named in a finding."""

from collections.abc import Iterable, Sequence
from datetime import timedelta
from fractions import Fraction

from helios_dsl import limits
from helios_dsl.diagnostics import error, listed
from helios_dsl.oed import perils
from helios_dsl.oed.csv_io import Line, read_sheet
from helios_dsl.oed.findings import OedFindings, shown
from helios_dsl.oed.records import FILTERS, RISK_KEYS, TYPES, Filter, LayerTerms, Reach, Record, float_id
from helios_dsl.terms.calendar import Period
from helios_dsl.terms.predicates import fold_text

_AMOUNTS = (
    *("CededPercent", "RiskLimit", "RiskAttachment", "OccLimit", "OccAttachment", "OccFranchiseDed"),
    *("OccReverseFranchise", "AggLimit", "AggAttachment", "AggPeriod", "PlacedPercent"),
    *("ReinsPremium", "DeemedPercentPlaced", "ReinsFXrate", "TreatyShare"),
)
_HISTORY = ("OriginalCurrency", "RateOfExchange", "OEDVersion")
_INFO_FIELDS = (
    *("ReinsNumber", "ReinsLayerNumber", "ReinsName", "ReinsPeril", "ReinsInceptionDate", "ReinsExpiryDate"),
    *("ReinsCurrency", "InuringPriority", "ReinsType", "RiskLevel", "AttachmentBasis", "UseReinsDates"),
    *("Reinstatement", "ReinstatementCharge", *_AMOUNTS, *_HISTORY),
)
# The first version of OED kept RiskLevel in the scope file.
_SCOPE_FIELDS = ("ReinsNumber", *FILTERS, "CededPercent", "RiskLevel", *_HISTORY)
_NEUTRAL = {
    **dict.fromkeys(["OccFranchiseDed", "OccReverseFranchise", "AggLimit", "AggAttachment"], 0),
    "AggPeriod": 365,
    "ReinsPremium": 0,
    "DeemedPercentPlaced": 0,
    "ReinsFXrate": 1,
    "TreatyShare": 1,
}
_YES, _NO = ("Y", "YES", "TRUE", "1"), ("N", "NO", "FALSE", "0")


def read_records(info_path: str, scope_path: str, findings: OedFindings) -> list[Record]:
    info = read_sheet(info_path, _INFO_FIELDS, _AMOUNTS, findings)
    if not any(line.text("ReinsType") for line in info):
        hint = "give the reinsurance info file first and the scope file second"
        raise error("missing-column", f"{info_path} has no contract with a ReinsType", hint)
    scope = read_sheet(scope_path, _SCOPE_FIELDS, ["CededPercent"], findings)
    if any("ReinsType" in line.cells for line in scope) and not any(map(_filter, scope)):
        raise error("missing-column", f"{scope_path} is an info file, not a scope file", "give the scope file second")
    scopes: dict[int, list[Line]] = {}
    for line in scope:
        scopes.setdefault(line.integer("ReinsNumber"), []).append(line)
    records: dict[str, Record] = {}
    for line in info:
        number = line.integer("ReinsNumber")
        if number not in scopes:
            hint = "add one; a row with only its ReinsNumber filled covers every loss"
            raise line.fault("ReinsNumber", f"which has no row in {scope_path}", hint)
        record = _record(line, scopes[number], findings)
        if records.setdefault(record.label, record) is not record:
            hint = "give each layer of a treaty its own ReinsLayerNumber, or remove the repeated row"
            raise line.fault("ReinsNumber", "as on an earlier line", hint)
    if orphans := sorted(scopes.keys() - {record.number for record in records.values()}):
        findings.warn("left-out", f"the scope rows of ReinsNumber {listed(orphans)} have no contract in {info_path}")
    _check_spellings(scope, findings)
    _name_idle_fields(info, scope, findings)
    return list(records.values())


def _record(line: Line, scope: Sequence[Line], findings: OedFindings) -> Record:
    record = Record(
        number=line.integer("ReinsNumber"),
        layer=line.integer("ReinsLayerNumber") if line.text("ReinsLayerNumber") else None,
        name=line.text("ReinsName"),
        type=line.choice("ReinsType", TYPES),
        priority=line.integer("InuringPriority"),
        level=_level(line, scope),
        risk=_band(line, "Risk"),
        franchise=line.amount("OccFranchiseDed"),
        reverse_franchise=line.amount("OccReverseFranchise"),
        occurrence=_band(line, "Occ"),
        aggregate=_band(line, "Agg"),
        placed=line.part("PlacedPercent", 1),
        deemed=line.part("DeemedPercentPlaced", 0),
        premium=line.amount("ReinsPremium"),
        currency=line.text("ReinsCurrency").upper(),
    )
    if record.risk.bites and not record.level:
        raise line.fault("RiskLevel", "but the contract has risk terms", f"write {listed(RISK_KEYS, 'or')}")
    if 0 < record.reverse_franchise <= record.franchise:
        raise line.fault("OccReverseFranchise", "so no loss passes both franchises", "put it above OccFranchiseDed")
    record = record._replace(perils=_perils(line, record, findings), scope=_scope(line, scope, record, findings))
    record = _with_dates(line, record, findings)
    record = record._replace(reinstatements=_reinstatements(line, record, findings))
    _name_unsupported_terms(line, record, findings)
    return record


def _band(line: Line, prefix: str) -> LayerTerms:
    return LayerTerms(line.amount(prefix + "Limit") or None, line.amount(prefix + "Attachment"))


def _level(line: Line, scope: Sequence[Line]) -> str:
    level = ""
    for each in (line, *scope):
        stated = "" if each.text("RiskLevel").upper() == "SEL" else each.choice("RiskLevel", tuple(RISK_KEYS), "")
        if level and stated not in ("", level):
            raise each.fault("RiskLevel", f"but another row of this contract says {level}", "give a contract one level")
        level = level or stated
    return level


def _perils(line: Line, record: Record, findings: OedFindings) -> frozenset[str] | None:
    covered: set[str] = set()
    for code in perils.split_codes(line.text("ReinsPeril")):
        members = perils.members(code)
        if members is None:
            hint = "write codes such as WTC or QQ1, joined by `;`, or AA1 for every peril"
            raise line.fault("ReinsPeril", f"and {shown(code)} is not an OED peril", hint)
        covered |= members
    if not covered:
        findings.warn("assumed", "ReinsPeril is blank, and is read as every peril", about=record.label)
    return frozenset(covered) if covered and covered != perils.SINGLE else None


def _filter(line: Line) -> Filter:
    return tuple((field, line.cells[field]) for field in FILTERS if field in line.cells)


def _scope(line: Line, rows: Sequence[Line], record: Record, findings: OedFindings) -> dict[Filter, Fraction]:
    ceded = line.part("CededPercent", 1)
    if record.type != "SS":
        if any(row.part("CededPercent", 1) not in (1, ceded) for row in rows):
            message = "the scope file's CededPercent is left out: OED reads it only for a surplus treaty (SS)"
            findings.warn("left-out", message, about=record.label)
        return dict.fromkeys(map(_filter, rows), ceded)
    if ceded != 1:
        message = "the info file's CededPercent is left out: a surplus treaty takes it from its scope rows"
        findings.warn("left-out", message, about=record.label)
    if not all(row.text("CededPercent") for row in rows):
        message = "a scope row of this surplus treaty has no CededPercent, so it cedes 100%, as is OED's default"
        findings.warn("assumed", message, about=record.label)
    by_part: dict[Fraction, list[Line]] = {}
    for row in rows:
        by_part.setdefault(row.part("CededPercent", 1), []).append(row)
    taken = Reach()
    for group in by_part.values():
        if clash := next((row for row in group if taken.meets([_filter(row)])), None):
            hint = "name each risk of a surplus treaty once, with the same fields on every row"
            raise clash.fault("CededPercent", "but another row may take the same risk at another percent", hint)
        taken.add(map(_filter, group))
    return {_filter(row): part for part, group in by_part.items() for row in group}


def _with_dates(line: Line, record: Record, findings: OedFindings) -> Record:
    flag = line.text("UseReinsDates").upper()
    used = flag in _YES or (flag not in _NO and line.choice("UseReinsDates", ("Y", "N"), "N") == "Y")
    start, end = line.day("ReinsInceptionDate"), line.day("ReinsExpiryDate")
    if start and end and end < start:
        raise line.fault("ReinsExpiryDate", "which is before inception", "correct one of the dates")
    if start and end and end == Period(start, end).renewal:
        end -= timedelta(days=1)
        message = (
            "ReinsExpiryDate is the anniversary of inception, so the last day covered is taken to be the day before"
        )
        findings.note("assumed", message, record.label)
    if used and not (start and end):
        field = "ReinsExpiryDate" if start else "ReinsInceptionDate"
        raise line.fault(field, "but UseReinsDates is Y", "give both dates, or set UseReinsDates to N")
    if line.choice("AttachmentBasis", ("LO", "RA"), "LO") == "RA":
        message = "AttachmentBasis is RA, and Helios does not read the day on which each policy began"
        if used:
            hint = "list the policies that attach in the scope file, and set UseReinsDates to N"
            findings.omit(message, hint, "it covers the losses that occur between its dates", record.label)
        else:
            findings.warn("left-out", f"{message}; with UseReinsDates N, every policy attaches", about=record.label)
            effect = (
                "covers only the policies that begin between its dates" if start and end else "stops without both dates"
            )
            message = f"Oasis applies AttachmentBasis RA whatever UseReinsDates says, and {effect}"
            findings.warn("oasis-differs", message, about=record.label)
    if not used and (start or end):
        dates = (
            f"ReinsInceptionDate ({start or 'blank'}) and ReinsExpiryDate ({line.day('ReinsExpiryDate') or 'blank'})"
        )
        findings.note("no-effect", f"UseReinsDates is N, so {dates} exclude no loss", record.label)
    return record._replace(inception=start, expiry=end, uses_dates=used)


def _reinstatements(line: Line, record: Record, findings: OedFindings) -> tuple[Fraction, ...] | None:
    written = [text for text in line.text("ReinstatementCharge").split(";") if text.strip()]
    prices = [line.number("ReinstatementCharge", text, is_part=True) for text in written]
    label = record.label
    if not line.text("Reinstatement"):
        if any(prices):
            message = "ReinstatementCharge is given, but Reinstatement is blank"
            findings.omit(message, "give the number of reinstatements", "the layer has no annual cap", label)
        return None
    count = line.integer("Reinstatement")
    if count > limits.REINSTATEMENTS:
        hint = "for unlimited reinstatements, leave it blank"
        raise line.fault("Reinstatement", f"which is past the limit of {limits.REINSTATEMENTS:,}", hint)
    if len(prices) not in (0, 1, count):
        raise line.fault("ReinstatementCharge", f"but Reinstatement is {count}", "give one charge, or one for each")
    if any(price > 10 for price in prices):
        raise line.fault("ReinstatementCharge", "which is over 1000%", "OED's percents are fractions: 100% is 1")
    if record.risk.limit is None and record.occurrence.limit is None:
        message = f"Reinstatement ({count}) and ReinstatementCharge are left out: there is no limit to reinstate"
        findings.note("no-effect", message, label)
        return None
    reinstated = record._replace(reinstatements=())
    if record.risk.limit and record.occurrence.limit:
        if record.type not in ("PR", "FAC", "CXL"):
            message = "Reinstatement may be of RiskLimit or of OccLimit"
            findings.omit(message, "give the annual cap as AggLimit", "the reinstatements are left out", label)
            return None
        field = "RiskLimit" if reinstated.reinstates_risk else "OccLimit"
        findings.warn("assumed", f"Reinstatement is taken to be of {field}, as is usual on this type", about=label)
    if reinstated.reinstates_risk and (record.occurrence.attachment or record.has_franchise):
        message = "Helios cannot reinstate RiskLimit after an OccAttachment or a franchise"
        findings.omit(message, "give the annual cap as AggLimit", "the reinstatements are left out", label)
        return None
    if not count:
        message = "Reinstatement is 0, so the contract pays its limit only once in a year"
        findings.warn("assumed", message, "if the 0 only fills the cell, make it blank", label)
    elif not prices:
        findings.warn("assumed", "ReinstatementCharge is blank, so the reinstatements are written as free", about=label)
    return tuple(prices if len(prices) == count else (prices or [Fraction(0)]) * count)


def _name_unsupported_terms(line: Line, record: Record, findings: OedFindings) -> None:
    label = record.label
    days = line.amount("AggPeriod", 365)
    if days not in (365, 366):
        message = f"AggPeriod is {shown(line.text('AggPeriod'))} days"
        start, end = record.inception, record.expiry
        if not record.aggregate.bites:
            findings.note("no-effect", f"{message}, but there are no aggregate terms", label)
        elif record.uses_dates and start and end and (end - start).days < days:
            findings.note("no-effect", f"{message}, which holds the whole of the contract's dates", label)
        else:
            hint = "in Helios, aggregate terms run for the contract year"
            findings.omit(message, hint, "the aggregate terms run for a year", label)
    if line.amount("ReinsFXrate", 1) != 1:
        message = f"ReinsFXrate is {shown(line.text('ReinsFXrate'))}, and OED does not say to which currency"
        if record.has_terms:
            hint = "convert the contract's amounts to the currency of the losses, and set the rate to 1"
            findings.omit(message, hint, "the amounts are taken as they stand", label)
        else:
            findings.warn("left-out", f"{message}; it is left out", about=label)
    if line.part("TreatyShare", 1) != 1:
        message = f"TreatyShare ({shown(line.text('TreatyShare'))}) is left out: it is one reinsurer's line"
        hint = "the figures are the cedant's; for that reinsurer's, multiply them by it"
        findings.warn("left-out", message, hint, label)


def _check_spellings(scope: Iterable[Line], findings: OedFindings) -> None:
    spellings: dict[tuple[str, str], str] = {}
    for line in scope:
        for field, value in _filter(line):
            if len(value.splitlines()) > 1 or any(ord(character) < 32 for character in value):
                raise line.fault(field, "which holds a line break or a control character", "remove it")
            if spellings.setdefault((field, fold_text(value)), value) != value:
                both = f"{shown(spellings[field, fold_text(value)])} and {shown(value)}"
                message = f"{field} is spelled both {both}, which Helios takes for one value and Oasis for two"
                findings.omit(message, "spell them alike, or rename one here and in the losses", "they are one value")
            if float_id(value):
                findings.note("assumed", f"the values of {field} that end in `.0` are matched as numbers too")
            if value.upper() in ("NULL", "NAN", "NONE", "N/A", "#N/A", "-", "*"):
                message = f"{field} is {shown(value)} on some scope rows, and is matched as that text"
                findings.warn("assumed", message, "to match every value, leave the cell blank")


def _name_idle_fields(info: Sequence[Line], scope: Sequence[Line], findings: OedFindings) -> None:
    filled = {field for line in (*info, *scope) for field in line.cells}
    idle = [
        field
        for field, neutral in _NEUTRAL.items()
        if field in filled and all(line.number(field, line.text(field) or str(neutral)) == neutral for line in info)
    ]
    if "AttachmentBasis" in filled and all(line.text("AttachmentBasis").upper() != "RA" for line in info):
        idle.append("AttachmentBasis")
    if idle:
        findings.note("no-effect", f"only OED's default is given for {listed(idle)}; that changes nothing")
    if history := [field for field in _HISTORY if field in filled]:
        findings.note("no-effect", f"left out, as a record of how the files were made: {listed(history)}")
