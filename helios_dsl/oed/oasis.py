"""Where Oasis would not pay what the OED specification, and so Helios, says."""

from collections.abc import Iterator, Sequence

from helios_dsl.diagnostics import listed
from helios_dsl.oed.findings import Findings
from helios_dsl.oed.records import RISK_KEYS, Reach, Record


def compare_with_oasis(records: Sequence[Record], findings: Findings) -> None:
    reaches: dict[int, dict[str, Reach]] = {}
    for record in records:
        reaches.setdefault(record.priority, {}).setdefault(record.level, Reach()).add(record.scope)
    for record in records:
        if fields := list(_ignored_fields(record)):
            message = f"Helios applies {listed(fields)}, which Oasis may ignore on type {record.type}"
            findings.warn("oasis-differs", message, about=record.label)
        if record.type in ("FAC", "SS") and not names_each_risk(record):
            message = "OED wants each scope row of a FAC or SS contract to name one risk at its RiskLevel"
            findings.warn(
                "oasis-differs", f"{message}; here a row takes every loss that it matches", about=record.label
            )
        levels = reaches[record.priority]
        if any(reach.meets(record.scope) for level, reach in levels.items() if level != record.level):
            message = (
                f"at InuringPriority {record.priority}, contracts of different RiskLevel may cover one loss; "
                "Helios gives them all the same input, but Oasis takes each level net of those before it"
            )
            hint = "if one inures to another, give it a lower priority"
            findings.warn("oasis-differs", message, hint, record.label)


def names_each_risk(record: Record) -> bool:
    keys = RISK_KEYS.get(record.level)
    return keys is not None and all(keys[-1] in dict(row) for row in record.scope)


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
