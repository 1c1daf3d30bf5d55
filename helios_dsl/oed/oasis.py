"""Where Oasis (oasislmf 2.5) would not pay what the OED specification, and so Helios, says."""

from collections.abc import Iterator, Sequence

from helios_dsl.diagnostics import listed
from helios_dsl.oed.findings import OedFindings
from helios_dsl.oed.records import RISK_KEYS, Reach, Record, lacking_keys

_PARTS = {"ACC": {"PolNumber", "LocNumber"}, "POL": {"LocNumber"}}


def compare_with_oasis(records: Sequence[Record], findings: OedFindings) -> None:
    reaches: dict[int, dict[str, Reach]] = {}
    for record in records:
        reaches.setdefault(record.priority, {}).setdefault(record.level, Reach()).add(record.scope)
    for record in records:
        for message in _differences(record):
            findings.warn("oasis-differs", message, about=record.label)
        levels = reaches[record.priority]
        if any(reach.meets(record.scope) for level, reach in levels.items() if level != record.level):
            message = (
                f"at InuringPriority {record.priority}, contracts of different RiskLevel may cover one loss; "
                "Helios gives them all the same input, but Oasis takes each level net of those before it"
            )
            hint = "if one inures to another, give it a lower priority"
            findings.warn("oasis-differs", message, hint, record.label)


def case_difference(records: Sequence[Record]) -> str | None:
    """What to say of scope values that have letters, if any has."""
    fields = {field: None for each in records for row in each.scope for field, x in row if x.lower() != x.upper()}
    return f"Oasis matches {listed(fields)} with case, and Helios without" if fields else None


def names_each_risk(record: Record) -> bool:
    """Whether each scope row names a risk of its RiskLevel, and no part of one."""
    keys, parts = RISK_KEYS.get(record.level), _PARTS.get(record.level, set())
    return keys is not None and all(keys[-1] in row and parts.isdisjoint(row) for row in map(dict, record.scope))


def _differences(record: Record) -> Iterator[str]:
    if record.type == "AXL":
        yield "Oasis stops on ReinsType AXL"
    elif fields := list(_ignored_fields(record)):
        yield f"Helios applies {listed(fields)}, which Oasis may ignore on type {record.type}"
    if record.perils is not None:
        yield "Oasis ignores ReinsPeril, and applies the contract to every peril"
    if lacking := lacking_keys(record):
        yield f"a scope row has no {listed(lacking)}, so Oasis's validation refuses it by OED's rule CR5"
    if record.type in ("FAC", "SS") and not names_each_risk(record):
        effect = "takes each portfolio as one risk"
        if record.level:
            effect = "stops"
        elif not all("PortNumber" in dict(row) for row in record.scope):
            effect = "cedes nothing for a row with no PortNumber"
        yield (
            "OED wants each scope row of a FAC or SS contract to name one risk at its RiskLevel; "
            f"here a row takes every loss that it matches, but Oasis {effect}"
        )


def _ignored_fields(record: Record) -> Iterator[str]:
    terms = {
        "RiskLimit": record.type == "CXL" and record.risk.limit,
        "RiskAttachment": record.type in ("CXL", "QS") and record.risk.attachment,
        "OccLimit": record.type == "FAC" and record.occurrence.limit,
        "OccAttachment": record.type in ("FAC", "QS", "SS") and record.occurrence.attachment,
        "OccFranchiseDed": record.franchise,
        "OccReverseFranchise": record.reverse_franchise,
        "AggLimit": record.aggregate.limit,
        "AggAttachment": record.aggregate.attachment,
        "Reinstatement": record.reinstatements is not None,
        "the contract's dates": record.uses_dates,
    }
    return (field for field, ignored in terms.items() if ignored)
