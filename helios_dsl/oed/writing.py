"""Records as the two OED files."""

import os
from collections.abc import Iterator, Sequence
from fractions import Fraction

from helios_dsl.diagnostics import error
from helios_dsl.files import atomic_path
from helios_dsl.oed import perils
from helios_dsl.oed.records import FILTERS, Record
from helios_dsl.terms.payoff import ONE, ZERO
from helios_dsl.text.numbers import decimal_text
from helios_dsl.text.spreadsheet import csv_text

INFO_FILE, SCOPE_FILE = "ri_info.csv", "ri_scope.csv"


def write_records(records: Sequence[Record], folder: str) -> None:
    """Writes both files. Neither takes its place until both are written."""
    rows = [_info_row(record) for record in records]
    info = csv_text([rows[0], *(row.values() for row in rows)])
    scope = csv_text([("ReinsNumber", *FILTERS, "CededPercent"), *(row for r in records for row in _scope_rows(r))])
    try:
        os.makedirs(folder, exist_ok=True)
    except (OSError, ValueError) as cause:
        message = f"cannot make the folder {folder}: {getattr(cause, 'strerror', None) or cause}"
        raise error("unwritable-file", message, "name a folder, not a file; nothing was changed") from None
    with (
        atomic_path(os.path.join(folder, INFO_FILE)) as info_path,
        atomic_path(os.path.join(folder, SCOPE_FILE)) as scope_path,
    ):
        info_path.write_bytes(info.encode("utf-8"))
        scope_path.write_bytes(scope.encode("utf-8"))


def _info_row(record: Record) -> dict[str, str]:
    prices = record.reinstatements or ()
    return {
        "ReinsNumber": str(record.number),
        "ReinsLayerNumber": "1",
        "ReinsName": record.name,
        "ReinsPeril": ";".join(perils.shortest(record.perils)),
        "ReinsInceptionDate": str(record.inception or ""),
        "ReinsExpiryDate": str(record.expiry or ""),
        "CededPercent": _number(ONE if record.type == "SS" else next(iter(record.scope.values()))),
        "RiskLimit": _number(record.risk.limit),
        "RiskAttachment": _number(record.risk.attachment),
        "OccLimit": _number(record.occurrence.limit),
        "OccAttachment": _number(record.occurrence.attachment),
        "OccFranchiseDed": _number(record.franchise),
        "OccReverseFranchise": _number(record.reverse_franchise),
        "AggLimit": _number(record.aggregate.limit),
        "AggAttachment": _number(record.aggregate.attachment),
        "PlacedPercent": _number(record.placed),
        "ReinsCurrency": record.currency,
        "InuringPriority": str(record.priority),
        "ReinsType": record.type,
        "Reinstatement": "" if record.reinstatements is None else str(len(prices)),
        "ReinstatementCharge": ";".join(map(_number, prices if len(set(prices)) > 1 else prices[:1])),
        "ReinsPremium": _number(record.premium),
        "DeemedPercentPlaced": _number(record.deemed),
        "UseReinsDates": "Y" if record.uses_dates else "N",
        "RiskLevel": record.level,
    }


def _scope_rows(record: Record) -> Iterator[list[str]]:
    for row, part in record.scope.items():
        ceded = _number(part) if record.type == "SS" else ""
        yield [str(record.number), *(dict(row).get(field, "") for field in FILTERS), ceded]


def _number(value: Fraction | None) -> str:
    return decimal_text(value or ZERO)
