"""One trial's statement of account, laid out for reading."""

from typing import Any

from helios_dsl.results.result import Result, parts_of, trial_evaluation_of
from helios_dsl.results.tables import DisplayTable, without_repeats
from helios_dsl.terms.detail import details
from helios_dsl.terms.nodes import OCCURRENCE
from helios_dsl.terms.predicates import column_key
from helios_dsl.text.money import money_writer

_HEADINGS = {"expenses": "of it expenses", "limit_left": "limit left", "reinstatement_premium": "reinst. premium"}
_MOST_LABELS = 4


def statement_tables(result: Result, trial: str, title: str) -> list[DisplayTable]:
    """The occurrences; each contract's expenses, limit and reinstatement premium, if it has them; the cash flows."""
    treaty, _, outputs = parts_of(result)
    unit = "term" if result.term_years > 1 else "year"
    rows = result.statement(trial)
    cache = trial_evaluation_of(result, "a statement").cache
    index = cache.batches.trials.index_of(trial)
    totals = {name: float(cache.series(output.annual)[index : index + 1][0]) for name, output in outputs.items()}
    money = money_writer(totals["subject"])
    read = {*totals, "trial.year", "input.trial"} | {f"{name}.limit_left" for name in treaty.contracts}
    telling = _labels([{key: cell for key, cell in row.items() if key not in read} for row in rows])
    labels = {**({"trial.year": "year"} if result.term_years > 1 else {}), **{key: key for key in telling}}

    def table(heading: str, names: list[str], headings: list[str]) -> DisplayTable:
        body = [
            [str(number), *(str(row[key]) for key in labels), *(money(row[name]) for name in names)]
            for number, row in enumerate(rows, 1)
        ]
        last = [unit, *("" for _ in labels), *(money(totals[name]) if name in totals else "" for name in names)]
        return DisplayTable(heading, ["", *labels.values(), *headings], [*body, last], 1 + len(labels))

    roles = {name: outputs[name].role for name in without_repeats(outputs, treaty.contracts)}
    paid = [name for name, role in roles.items() if role in ("subject", "contract", "ceded", "net")]
    spread = [name for name, detail in details(outputs, OCCURRENCE).items() if detail.is_allocated and name in paid]
    currency = f", in {treaty.currency}" if treaty.currency else ""
    whole = "a year's or the term's" if result.term_years > 1 else "the year's"
    allocation = f" (* paid on {whole} total, and shown pro rata)" if spread else ""
    tables = [table(f"{title}{currency}{allocation}", paid, [f"{name}*" if name in spread else name for name in paid])]
    for name in treaty.contracts:
        extras = [key for key in _HEADINGS if rows and f"{name}.{key}" in rows[0]]
        if extras:
            names = [name, *(f"{name}.{key}" for key in extras)]
            tables.append(
                table(name, names, ["recovery*" if name in spread else "recovery", *(_HEADINGS[key] for key in extras)])
            )
    cash = {
        f"{name}.{kind}": float(amount)
        for name, contract in treaty.contracts.items()
        for kind, amount in contract.premiums(totals.get(f"{name}.premium")).items()
    }
    cash |= {name: totals[name] for name, role in roles.items() if role in ("flow", "account")}
    flows = [[name, money(amount)] for name, amount in cash.items()]
    order = {name: place for place, name in enumerate(treaty.contracts)}
    flows.sort(key=lambda flow: order.get(flow[0].partition(".")[0], len(order)))
    return [*tables, DisplayTable(f"Cash flows of the {unit}", ["", "amount"], flows)] if flows else tables


def _labels(rows: list[dict[str, Any]]) -> list[str]:
    """The few input columns that best tell the occurrences apart."""
    keys = [key for key in (rows[0] if rows else ()) if any(str(row[key]) for row in rows)]
    keys = [key for key in keys if column_key(key) != "trial" and "loss" not in column_key(key)]
    named = [key for key in keys if column_key(key).startswith(("date", "event", "peril"))]
    varying = [key for key in keys if key not in named and len({row[key] for row in rows}) > 1]
    chosen = {*[*named, *varying][:_MOST_LABELS]}
    return [key for key in keys if key in chosen]
