"""What a change of wording is worth: both files run on the very same losses."""

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from helios_dsl.analysis.diff.pairing import Pair
from helios_dsl.clauses.compiler import Compilation
from helios_dsl.diagnostics import error, plural
from helios_dsl.diagnostics.notes import Note, notes_from
from helios_dsl.dispatch import RunOptions, model_named, run, run_all
from helios_dsl.models.model import LossModel
from helios_dsl.results.precision import error_size, to_its_error
from helios_dsl.results.result import Result, parts_of, trial_evaluation_of
from helios_dsl.results.sample import Sample
from helios_dsl.results.summary import figure, quoted_premium, term_keys
from helios_dsl.results.tables import DisplayTable, as_text, heading_of, without_repeats
from helios_dsl.terms.flows import FLOWS
from helios_dsl.terms.treaty import Contract
from helios_dsl.text.money import money_writer


def price_of_change(
    old: Compilation, new: Compilation, pairs: Sequence[Pair], losses: object, options: RunOptions
) -> dict[str, Any]:
    """The mean of each amount under each file, as JSON. A model that both define is the new file's."""
    currencies = {each.treaty.currency for each in (old, new)} - {None}
    if len(currencies) > 1:
        message = f"the files are in {old.treaty.currency} and {new.treaty.currency}, so no losses are common to both"
        raise error("two-currencies", message, "compare them without losses, or run each on losses of its own")
    if isinstance(losses, str):
        only_old = losses.strip() in old.treaty.models.keys() - new.treaty.models.keys()
        losses = LossModel.from_terms(model_named(old if only_old else new, losses))
    if old.treaty.period == new.treaty.period:
        after, before = run_all([new, old], losses, options)
    else:
        # Each period orders the losses, and cuts them into trials, in its own way.
        after, before = (run(each, losses, options) for each in (new, old))
    amounts = dict(_amounts(before, after, pairs, same_trials=old.treaty.period == new.treaty.period))
    notes = notes_from([*before.diagnostics, *after.diagnostics])
    if before.trials != after.trials and before.method == after.method:
        counts = f"{before.trials} trials, and the new into {after.trials}"
        notes.append(Note(f"the old period cuts these losses into {counts}"))
    if before.term_years != after.term_years:
        terms = f"{plural(before.term_years, 'year')}, and the new for {after.term_years}"
        notes.append(Note(f"the old figures are for {terms}, so the change is not like for like", "warning"))
    head = {"method": after.method, "trials": after.trials, "currency": next(iter(currencies), None)}
    return head | term_keys(new.treaty.period) | {"amounts": amounts, "notes": list(dict.fromkeys(notes))}


def _amounts(before: Result, after: Result, pairs: Sequence[Pair], *, same_trials: bool) -> Iterator[tuple[str, Any]]:
    def row(names: Sequence[str | None], old: float | None, new: float | None, is_sampled: bool) -> dict[str, Any]:
        """`names` are the amount's in each file, and `old` and `new` its means."""
        change = None if old is None or new is None or not math.isfinite(new - old) else new - old
        sampling = _error_of_change(before, after, *names) if is_sampled and same_trials else None
        return {"old": figure(old), "new": figure(new), "change": change, "standard_error": sampling} | {
            f"{side}_standard_error": figure(result[name].standard_error) if name else None
            for side, result, name in zip(("old", "new"), (before, after), names, strict=True)
        }

    def compared(old: str | None, new: str | None) -> dict[str, Any]:
        """An amount's row. One that a file does not have is 0 there."""
        return row([old, new], before[old].mean if old else 0.0, after[new].mean if new else 0.0, is_sampled=True)

    if parts_of(before).treaty.subject != parts_of(after).treaty.subject:
        yield "subject", compared("subject", "subject")
    for pair in pairs:
        yield pair.name, compared(*(contract and contract.name for contract in pair))
        sides = list(zip((before, after), pair, strict=True))
        old, new = (quoted_premium(contract, result) if contract else 0.0 for result, contract in sides)
        for kind in ("expenses", *FLOWS, "net_cost"):
            names = [_name_in(result, contract, kind) for result, contract in sides]
            if kind == "premium" and (old or new):
                # Only a swing varies from trial to trial.
                yield f"{pair.name}.premium", row(names, old, new, is_sampled=any(names) and None not in (old, new))
            elif any(names) and (kind == "expenses" or None not in (old, new)):
                yield f"{pair.name}.{kind}", compared(*names)
    programmes = ["", *(f"{name}." for name in parts_of(after).treaty.programmes)]
    for name in (prefix + total for prefix in programmes for total in ("ceded", "net", "net.total_cost")):
        if name in before and name in after:
            yield name, compared(name, name)


def _name_in(result: Result, contract: Contract | None, flow: str) -> str | None:
    return f"{contract.name}.{flow}" if contract and f"{contract.name}.{flow}" in result else None


def _error_of_change(before: Result, after: Result, old: str | None, new: str | None) -> float | None:
    """The standard error, from the change in each trial, which varies far less than either amount does."""
    if before.method != after.method or after.method not in ("table", "simulate"):
        return None
    if any(name and result[name].standard_error in (None, math.inf) for result, name in ((before, old), (after, new))):
        return None
    nothing = 0 * after["subject"].values
    changes = (after[new].values if new else nothing) - (before[old].values if old else nothing)
    return Sample(changes, trial_evaluation_of(after, "pricing").cache.batches.trials.weights).standard_error


def price_table(price: Mapping[str, Any]) -> str:
    amounts = price["amounts"]
    money = money_writer(max((row["new"] for row in amounts.values() if isinstance(row["new"], float)), default=0))
    keys = ["old", "new", "change", *(["standard_error"] if any(r["standard_error"] for r in amounts.values()) else [])]
    header = ["mean", *(key.replace("standard_error", "std error") for key in keys)]

    def cell(row: Mapping[str, Any], key: str) -> str:
        errors = {side: error_size(row[f"{side}_standard_error"]) for side in ("old", "new")}
        # Runs on different trials have no error of the change, and nothing in their own errors cancels.
        of_change = sum(errors.values()) if row["standard_error"] is None else row["standard_error"]
        return to_its_error(money, row[key], errors.get(key, of_change))

    # A cash flow that does not move is left out.
    shown = [name for name in without_repeats(amounts, ()) if "." not in name or amounts[name]["change"] != 0]
    rows = [[name, *(cell(amounts[name], key) for key in keys)] for name in shown]
    # A change is known far better than the two means, so their rounded figures need not differ by it.
    is_rounded = any(amounts[name][f"{side}_standard_error"] for name in shown for side in ("old", "new"))
    return as_text([DisplayTable(heading_of(price) + " (each rounded to its own error)" * is_rounded, header, rows)])
