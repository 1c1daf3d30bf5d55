"""One trial's statement of account, laid out for reading."""

from typing import Any

from helios_dsl.results.result import Result, parts_of, trial_evaluation_of
from helios_dsl.results.tables import DisplayTable
from helios_dsl.terms.detail import details
from helios_dsl.terms.nodes import OCCURRENCE
from helios_dsl.terms.predicates import column_key
from helios_dsl.text.money import money_writer

_HEADINGS = {"limit_left": "limit left", "reinstatement_premium": "reinst. premium"}
_MOST_LABELS = 4


def statement_tables(result: Result, trial: str, title: str) -> list[DisplayTable]:
    """The occurrences; each contract's limit and reinstatement premium, if it has them; the year's cash flows."""
    treaty, _, outputs = parts_of(result)
    rows = result.statement(trial)
    cache = trial_evaluation_of(result, "a statement").cache
    index = cache.batches.trials.index_of(trial)
    totals = {name: float(cache.series(output.annual)[index : index + 1][0]) for name, output in outputs.items()}
    money = money_writer(totals["subject"])
    read = set(totals) | {f"{name}.limit_left" for name in treaty.contracts}
    labels = _labels([{key: cell for key, cell in row.items() if key not in read} for row in rows])

    def table(heading: str, names: list[str], headings: list[str]) -> DisplayTable:
        body = [
            [str(number), *(str(row[key]) for key in labels), *(money(row[name]) for name in names)]
            for number, row in enumerate(rows, 1)
        ]
        last = ["year", *("" for _ in labels), *(money(totals[name]) if name in totals else "" for name in names)]
        return DisplayTable(heading, ["", *labels, *headings], [*body, last], 1 + len(labels))

    paid = [name for name, output in outputs.items() if output.role in ("subject", "contract", "ceded", "net")]
    spread = [name for name, detail in details(outputs, OCCURRENCE).items() if detail.is_allocated and name in paid]
    currency = f", in {treaty.currency}" if treaty.currency else ""
    allocation = " (* paid on the year's total, and shown pro rata)" if spread else ""
    tables = [table(f"{title}{currency}{allocation}", paid, [f"{name}*" if name in spread else name for name in paid])]
    for name in treaty.contracts:
        extras = [key for key in _HEADINGS if rows and f"{name}.{key}" in rows[0]]
        if extras:
            names = [name, *(f"{name}.{key}" for key in extras)]
            tables.append(
                table(name, names, ["recovery*" if name in spread else "recovery", *(_HEADINGS[key] for key in extras)])
            )
    flows = [
        [f"{name}.{kind}", money(float(amount))]
        for name, contract in treaty.contracts.items()
        for kind, amount in contract.premiums().items()
    ]
    flows += [[name, money(totals[name])] for name, output in outputs.items() if output.role in ("flow", "account")]
    order = {name: place for place, name in enumerate(treaty.contracts)}
    flows.sort(key=lambda flow: order.get(flow[0].partition(".")[0], len(order)))
    return [*tables, DisplayTable("Cash flows of the year", ["", "amount"], flows)] if flows else tables


def _labels(rows: list[dict[str, Any]]) -> list[str]:
    """The few input columns that best tell the occurrences apart."""
    keys = [key for key in (rows[0] if rows else ()) if any(str(row[key]) for row in rows)]
    keys = [key for key in keys if column_key(key) != "trial" and "loss" not in column_key(key)]
    named = [key for key in keys if column_key(key).startswith(("date", "event", "peril"))]
    varying = [key for key in keys if key not in named and len({row[key] for row in rows}) > 1]
    chosen = {*[*named, *varying][:_MOST_LABELS]}
    return [key for key in keys if key in chosen]
